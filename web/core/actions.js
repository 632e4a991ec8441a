// Things that more than one view asks the gateway to do.

/** @import { Protocol } from "./types.js" */
import { request } from "./api.js";
import { change } from "./config.js";
import { refreshStatus } from "./live.js";
import { NUMBERED } from "./protocols.js";
import { freeNumber } from "./rows.js";

/** @param {{ pattern: string, fixtures?: number[], bus?: string, emitter?: string, chip?: string, channel?: string, colour?: number[], seconds?: number }} test */
export async function startTest(test) {
  const json = { ...test, chip: test.chip || undefined, channel: test.channel || undefined };
  await request("PUT", "test", { json });
  await refreshStatus();
}

export async function endTest() {
  await request("DELETE", "test");
  await refreshStatus();
}

/**
 * Listens to a console's universe.
 * @param {Protocol} protocol
 * @param {number} number
 * @param {number} [id] The universe that is to take it; by default a new one.
 */
export function listen(protocol, number, id) {
  if (!NUMBERED.includes(protocol))
    return change(({ universe }) => ({ universe: [...universe, { id: number }] }));
  return change(({ universe }) => ({
    universe:
      id === undefined
        ? [...universe, { id: freeNumber(universe, "id", 1), [protocol]: number }]
        : universe.map((row) => (row.id === id ? { ...row, [protocol]: number } : row)),
  }));
}
