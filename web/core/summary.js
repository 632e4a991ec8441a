// The one line above Rig's lights: who is in control, and what keeps the lights from following.

/** @import { Tone } from "./dom.js" */
/** @import { Status } from "./types.js" */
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
  const text = dotted(
    names.length > 1 ? count(names.length, "source") : (names[0] ?? "No signal"),
    slow && `${slow.name} falls behind`,
    names.length && `${active} of ${count(universes.length, "universe")} live`,
    unheard.length && `${unheard.length} that nothing listens to`,
    !names.length && `send to ${ownAddress(status)}`,
  );
  return { tone: !slow && active > 0 && active === universes.length ? "good" : "warn", text };
}
