// How far the patch table's rows reach on the console, and which share slots. Only the gateway
// knows how a row is laid out, so it is asked.

/** @import { Row } from "./types.js" */
import { request } from "./api.js";
import { draft } from "./draft.js";
import { Topic } from "./topic.js";

/** @typedef {import("./types.js").Extent | null} Extent Null for a row with a mistake. */

/**
 * @param {Row[]} patch
 * @returns {Promise<Extent[]>}
 */
export const extentsOf = async (patch) =>
  (await request("POST", "layout", { json: { patch } })).json();

/**
 * Keeps an extent for each of the table's rows.
 * @param {AbortSignal} signal
 */
export function followExtents(signal) {
  const extents = { all: /** @type {Extent[]} */ ([]), changed: new Topic() };
  /** @type {Row[] | undefined} */
  let asked;
  let isAsking = false;
  const ask = async () => {
    // Extents are known by their rows' places, which adding or removing a row changes.
    if (extents.all.length !== draft.rows.length) extents.all = [];
    if (isAsking || asked === draft.rows) return;
    isAsking = true;
    asked = draft.rows;
    // The banners tell of a gateway that is gone.
    extents.all = await extentsOf(asked).catch(() => []);
    isAsking = false;
    ask();
    extents.changed.emit();
  };
  draft.changed.watch(ask, signal);
  return extents;
}
