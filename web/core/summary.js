// Rig's short texts: who is in control, and what keeps the lights from following.

/** @import { Tone } from "./dom.js" */
/** @import { Chip, Status } from "./types.js" */
import { keepsUp } from "./pace.js";
import { count, dotted, ownAddress } from "./words.js";

/**
 * @param {Status} status
 * @returns {{ tone: Tone, text: string }}
 */
export function summaryOf(status) {
  const { universes, unheard, buses } = status;
  const winners = universes.flatMap(({ sources }) => sources).filter(({ winning }) => winning);
  const names = [...new Set(winners.map(({ name, address }) => name || address))];
  const active = universes.filter(({ state }) => state === "live").length;
  const slow = buses.find((bus) => !keepsUp(bus));
  const isPlayed = universes.some(({ played }) => played);
  const isFed = universes.every(({ state, played }) => played || state === "live");
  const nobody = isPlayed ? "No console" : "No signal";
  const text = dotted(
    names.length > 1 ? count(names.length, "source") : (names[0] ?? nobody),
    slow && `${slow.name} falls behind`,
    names.length && `${active} of ${count(universes.length, "universe")} live`,
    unheard.length && `${unheard.length} that nothing listens to`,
    !names.length && !isPlayed && `send to ${ownAddress(status)}`,
  );
  return { tone: !slow && isFed && universes.length ? "good" : "warn", text };
}

/**
 * What a current budget does to the lights of a chip or strip, or nothing.
 * @param {Chip} chip
 * @param {Status} status
 */
export function dimming({ budget_factor, supply }, { supplies }) {
  if (!(budget_factor < 1)) return "";
  const isBySupply = supplies.some((each) => each.name === supply && each.budget_factor < 1);
  const percent = Math.min(99, Math.round(100 * budget_factor));
  const cause = isBySupply ? `supply "${supply}"` : "its bus's budget";
  return `${percent ? `Dimmed to ${percent} %` : "Put out"} by ${cause}`;
}
