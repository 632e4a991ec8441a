// How far patch rows reach on the console. Only the gateway knows how a row is laid out, so it is
// asked, and its answers are kept until the configuration changes.

/** @import { Row } from "./types.js" */
import { request } from "./api.js";
import { fingerprint } from "./compare.js";
import { live } from "./live.js";
import { SLOTS } from "./rows.js";
import { Topic } from "./topic.js";

/**
 * @typedef {{ universe: number, slot: number }} Address
 * @typedef {{ slots: number, slots_per_cell: number, last: Address }} Extent
 */

/** Tells of answers to `knownExtent`. */
export const extentsArrived = new Topic();

/** @type {Map<string, Extent | null>} By fingerprint. It is null for a row that has no layout. */
let known = new Map();
let revision = "";
/** @type {Row[]} */
let wanted = [];
let asking = false;

function current() {
  if (revision !== live.status.config.revision) known = new Map();
  revision = live.status.config.revision;
  return known;
}

/** @param {Row[]} rows */
export async function extentsOf(rows) {
  const extents = current();
  const patch = rows.filter((row) => !extents.has(fingerprint(row)));
  if (patch.length) {
    const answers = await (await request("POST", "layout", { json: { patch } })).json();
    patch.forEach((row, n) => extents.set(fingerprint(row), answers[n]));
  }
  return rows.map((row) => extents.get(fingerprint(row)) ?? null);
}

async function askForWanted() {
  asking = true;
  try {
    // The rest of the table asks before this goes on.
    await Promise.resolve();
    while (wanted.length) {
      const rows = wanted;
      wanted = [];
      await extentsOf(rows);
      extentsArrived.emit();
    }
  } catch {
    // The table's next change asks again, and the banners tell of a gateway that is gone.
    wanted = [];
  }
  asking = false;
}

/**
 * For drawing, which cannot wait: undefined until `extentsArrived`.
 * @param {Row} row
 */
export function knownExtent(row) {
  const extent = current().get(fingerprint(row));
  if (extent !== undefined) return extent;
  wanted.push(row);
  if (!asking) askForWanted();
  return undefined;
}

/**
 * The slot after a row's last.
 * @param {Extent | null | undefined} extent
 * @returns {Address | undefined}
 */
export function slotAfter(extent) {
  if (!extent) return undefined;
  const { universe, slot } = extent.last;
  return slot < SLOTS ? { universe, slot: slot + 1 } : { universe: universe + 1, slot: 1 };
}

/**
 * The last slot of a universe that leaves no cell of a row split, for its `wrap`.
 * @param {Extent} extent
 * @param {number} slot The row's first.
 */
export function wrapFor({ slots_per_cell }, slot) {
  const usual = SLOTS - (SLOTS % slots_per_cell);
  return slot <= usual ? usual : SLOTS;
}

/**
 * The ids of the universes that a row lies in.
 * @param {Row} row
 * @param {Extent} extent
 */
export function universesOf(row, { last }) {
  const first = Number(row.universe);
  return Array.from({ length: last.universe - first + 1 }, (_, n) => first + n);
}
