// Moves the numbers that universes listen to, and recognises a console that counts differently.

/** @import { Protocol, Row, Status } from "./types.js" */
import { portAddress } from "./edits.js";
import { LOWEST, PROTOCOLS } from "./protocols.js";

/** Consoles may repeat unchanged levels only every few seconds. */
export const QUIET_SECONDS = 5;

/**
 * The numbers that universes listen to in a protocol, lowest first.
 * @param {Partial<Record<Protocol, unknown>>[]} universes
 * @param {Protocol} protocol
 */
export function numbersOf(universes, protocol) {
  const given = universes.map((universe) => universe[protocol] ?? undefined);
  const numbers = given.filter((n) => n !== undefined).map((n) => portAddress(n) ?? 0);
  return numbers.sort((a, b) => a - b);
}

/**
 * @param {Row[]} universes
 * @param {Protocol[]} protocols
 * @param {number} by
 */
export function shifted(universes, protocols, by) {
  for (const protocol of protocols) {
    const [first] = numbersOf(universes, protocol);
    if (first + by < LOWEST[protocol]) {
      const name = PROTOCOLS[protocol];
      throw new Error(
        `${name} ${first} cannot go to ${first + by}: it counts from ${LOWEST[protocol]}`,
      );
    }
  }
  return universes.map((universe) => {
    const moved = { ...universe };
    for (const protocol of protocols) {
      if (moved[protocol] !== undefined)
        moved[protocol] = Number(portAddress(moved[protocol])) + by;
    }
    return moved;
  });
}

/**
 * The numbers that arrive in a protocol, listened to or not. Multicast arrives only once it is
 * asked for, so an announcement counts too.
 * @param {Status} status
 * @param {Protocol} protocol
 */
function arriving({ universes, unheard, announced }, protocol) {
  const fed = universes.filter(({ sources }) => sources.some((s) => s.protocol === protocol));
  const stray = unheard.filter((u) => u.protocol === protocol && u.silent_seconds <= QUIET_SECONDS);
  return new Set([
    ...numbersOf(fed, protocol),
    ...stray.map(({ universe }) => universe),
    ...announced.filter((each) => each.protocol === protocol).flatMap((each) => each.universes),
  ]);
}

/** @typedef {{ protocol: Protocol, by: number, listening: number[], sent: number[] }} Shift */

/**
 * The smallest move that lets more universes receive, and loses nothing that is received now.
 * @param {Status} status
 * @param {Protocol} protocol
 * @returns {Shift | undefined}
 */
export function findShift(status, protocol) {
  const listening = numbersOf(status.universes, protocol);
  if (listening.length < 2) return undefined;
  const numbers = arriving(status, protocol);
  const received = listening.filter((n) => numbers.has(n));
  const known = new Set(listening);
  const moves = [...numbers].map((n) => n - listening[0]);
  /** @type {Shift | undefined} */
  let best;
  for (const by of moves.sort((a, b) => Math.abs(a) - Math.abs(b))) {
    if (!received.every((n) => known.has(n - by))) continue;
    const sent = listening.map((n) => n + by).filter((n) => numbers.has(n));
    // One stray number, far from ours, is more likely meant for another gateway.
    const convincing = sent.length > 1 || Math.abs(by) === 1;
    if (convincing && sent.length > (best?.sent ?? received).length) {
      best = { protocol, by, listening, sent };
    }
  }
  return best;
}
