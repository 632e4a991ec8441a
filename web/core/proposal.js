// Proposes channels and slots for new fixtures, and turns the choices into patch rows.

/** @import { Address, Extent } from "./extents.js" */
/** @import { Fixture } from "./fixtures.js" */
/** @import { Bus, Chip, Row, Setup } from "./types.js" */
import { withUniversesFor } from "./edits.js";
import { extentsOf, slotAfter, universesOf, wrapFor } from "./extents.js";
import { SLOTS } from "./rows.js";
import { count } from "./words.js";

const MOST_FIXTURES = 1024;
const MOST_UNIVERSES = 1024;

/** @typedef {{ chip: Chip, first: number, count: number }} Free Outputs, the first from 0. */

/**
 * The outputs of a bus that no fixture has, in the order of the wire.
 * @param {Bus} bus
 * @param {Fixture[]} fixtures
 * @returns {Free[]}
 */
export function freeOutputs(bus, fixtures) {
  const spans = fixtures.flatMap((fixture) => (fixture.bus === bus.name ? fixture.spans : []));
  spans.sort((a, b) => a.channel - b.channel);
  const free = [];
  for (const chip of bus.chips) {
    let first = 0;
    const taken = spans.filter((span) => span.chip === chip.name);
    for (const span of [...taken, { channel: chip.outputs + 1, count: 0 }]) {
      if (span.channel - 1 > first) free.push({ chip, first, count: span.channel - 1 - first });
      first = span.channel - 1 + span.count;
    }
  }
  return free;
}

/**
 * The free outputs from one of them on.
 * @param {Free[]} free
 * @param {string} chip
 * @param {number} output From 0.
 */
export function startingAt(free, chip, output) {
  const at = free.findIndex(
    (each) => each.chip.name === chip && output >= each.first && output < each.first + each.count,
  );
  if (at < 0) return [];
  const { first, count } = free[at];
  return [{ ...free[at], first: output, count: first + count - output }, ...free.slice(at + 1)];
}

/**
 * How many outputs follow each other from the first, across chips too.
 * @param {Bus} bus
 * @param {Free[]} free
 */
export function unbroken(bus, free) {
  const placeOf = (/** @type {Chip} */ chip) => bus.chips.indexOf(chip);
  let total = 0;
  for (const [n, { chip, first, count }] of free.entries()) {
    if (n > 0 && (first > 0 || placeOf(chip) !== placeOf(free[n - 1].chip) + 1)) break;
    total += count;
    if (first + count < chip.outputs) break;
  }
  return total;
}

/**
 * Gives each fixture its chip and channel. One that fits a chip is not split between two.
 * @param {Bus} bus
 * @param {Free[]} free
 * @param {number} channels Of each fixture.
 * @param {number} many
 * @returns {Row[]}
 */
export function wire(bus, free, channels, many) {
  if (many > MOST_FIXTURES) throw new Error(`add at most ${MOST_FIXTURES} fixtures at a time`);
  const left = free.map((each) => ({ ...each }));
  const rows = [];
  while (rows.length < many && left.length) {
    const { chip, first, count: here } = left[0];
    const room = channels <= chip.outputs ? here : unbroken(bus, left);
    if (room < channels) {
      left.shift();
      continue;
    }
    rows.push({ chip: chip.name, channel: first + 1, run_on: channels > here || undefined });
    for (let owed = channels; owed > 0;) {
      const taken = Math.min(owed, left[0].count);
      owed -= taken;
      left[0].first += taken;
      left[0].count -= taken;
      if (!left[0].count) left.shift();
    }
  }
  if (rows.length === many) return rows;
  const room = `${rows.length ? `only ${rows.length}` : "none"} of ${count(channels, "channel")}`;
  throw new Error(`from there on, bus ${bus.name} has room for ${room}`);
}

/**
 * Where new fixtures can start: after everything that is patched if they all fit that universe,
 * and otherwise at the start of the next.
 * @param {Setup} setup
 * @param {number} slots Of them all.
 * @param {number} [within] Look at this universe alone.
 * @returns {Promise<Address>}
 */
export async function freeAddress({ patch, universe }, slots, within) {
  const ends = (await extentsOf(patch)).map(slotAfter);
  for (const row of patch.filter(({ master_slot }) => master_slot)) {
    const master = Number(row.master_universe ?? row.universe);
    ends.push({ universe: master, slot: Number(row.master_slot) + 1 });
  }
  const lowest = Math.min(...universe.map(({ id }) => Number(id)));
  let free = { universe: within ?? (universe.length ? lowest : 1), slot: 1 };
  for (const end of ends) {
    if (!end || (within !== undefined && end.universe !== within)) continue;
    if ((end.universe - free.universe || end.slot - free.slot) > 0) free = end;
  }
  const fits = free.slot === 1 || free.slot + slots - 1 <= SLOTS;
  return fits ? free : { universe: free.universe + 1, slot: 1 };
}

/**
 * Gives rows that are alike one address after another. One that fits a universe is not split.
 * @param {Row[]} rows
 * @param {Extent} extent Of each.
 * @param {Address} from
 * @returns {Row[]}
 */
export function address(rows, extent, from) {
  const addressed = [];
  let next = from;
  for (const row of rows) {
    const overruns = (/** @type {Address} */ { slot }) => slot + extent.slots - 1 > SLOTS;
    // The first goes where it is asked to.
    if (addressed.length && overruns(next)) next = { universe: next.universe + 1, slot: 1 };
    const wrap = overruns(next) ? wrapFor(extent, next.slot) : undefined;
    addressed.push({ ...next, ...row, wrap });
    const last = next.slot - 1 + extent.slots - 1;
    const size = wrap ?? SLOTS;
    next = { universe: next.universe + Math.floor(last / size), slot: (last % size) + 2 };
  }
  return addressed;
}

/**
 * The universes, with each one added that `rows` reach and that does not exist.
 * @param {Row[]} universes
 * @param {Row[]} rows
 */
export async function withUniversesReached(universes, rows) {
  const extents = await extentsOf(rows);
  const ids = new Set(
    rows.flatMap((row, n) => (extents[n] ? universesOf(row, extents[n]) : Number(row.universe))),
  );
  if (ids.size > MOST_UNIVERSES)
    throw new Error(`that needs more than ${MOST_UNIVERSES} universes`);
  const reached = [...ids].map((universe) => ({ universe }));
  return withUniversesFor(universes, reached);
}
