// Changes to buses, chips and universes, with what follows from them in the other tables.

/** @import { Row, Setup } from "./types.js" */
import { LOWEST, NUMBERED } from "./protocols.js";
import { freeNumber, textOf } from "./rows.js";
import { title } from "./words.js";

/** @typedef {"bus" | "chip" | "supply" | "universe"} Part */

/** For each kind of part: the key that names it, and the table and keys that refer to it. */
const NAMING = /** @type {const} */ ({
  bus: { key: "name", users: "chip", by: ["bus"] },
  chip: { key: "name", users: "patch", by: ["chip"] },
  supply: { key: "name", users: "chip", by: ["supply"] },
  universe: { key: "id", users: "patch", by: ["universe", "master_universe"] },
});

/** A change to a value that someone else has changed too. */
export class Clash extends Error {
  /**
   * @param {Row} theirs Their values of the keys that both have changed.
   */
  constructor(theirs) {
    const changes = Object.entries(theirs).map(
      ([name, value]) => `${title(name)} to ${textOf(value) || "its default"}`,
    );
    super(
      `someone else has just changed ${changes.join(" and ")}: saving now replaces that with yours`,
    );
    this.theirs = theirs;
  }
}

/**
 * `theirs`, with the values that differ between `base` and `mine`.
 * @param {Row} base What the user began with.
 * @param {Row} mine
 * @param {Row} theirs What the gateway has now.
 * @param {Row} accepted Their values that the user has chosen to replace.
 */
export function mergeValues(base, mine, theirs, accepted) {
  /** @type {(a: Row, b: Row, name: string) => boolean} */
  const differ = (a, b, name) => JSON.stringify(a[name]) !== JSON.stringify(b[name]);
  const changed = Object.keys({ ...base, ...mine }).filter((name) => differ(base, mine, name));
  const seen = { ...base, ...accepted };
  const clashes = changed.filter(
    (name) => differ(seen, theirs, name) && differ(mine, theirs, name),
  );
  if (clashes.length)
    throw new Clash(Object.fromEntries(clashes.map((name) => [name, theirs[name]])));
  return { ...theirs, ...Object.fromEntries(changed.map((name) => [name, mine[name]])) };
}

/**
 * @param {Setup} setup
 * @param {Part} part
 * @param {Row} row
 */
export function placeOf(setup, part, row) {
  const { key } = NAMING[part];
  const index = setup[part].findIndex((other) => other[key] === row[key]);
  if (index < 0) throw new Error(`someone else has just removed or renamed ${part} ${row[key]}`);
  return index;
}

/**
 * Replaces a part. Whatever refers to it follows a change of name.
 * @param {Setup} setup
 * @param {Part} part
 * @param {number} index
 * @param {Row} row
 * @returns {Partial<Setup>}
 */
export function replacePart(setup, part, index, row) {
  const { key, users, by } = NAMING[part];
  const [from, to] = [setup[part][index][key], row[key]];
  const tables = { [part]: setup[part].map((other, n) => (n === index ? row : other)) };
  if (from === to || to === undefined) return tables;
  /** @param {Row} user */
  const follow = (user) => ({
    ...user,
    ...Object.fromEntries(by.filter((name) => user[name] === from).map((name) => [name, to])),
  });
  const triggers = part === "universe" && { trigger: setup.trigger.map(follow) };
  return { ...tables, [users]: setup[users].map(follow), ...triggers };
}

/**
 * The tables without a part, and without the chips, patch rows, master slots and triggers that name it.
 * @param {Setup} setup
 * @param {Part} part
 * @param {Row} row
 */
export function removePart(setup, part, row) {
  const index = placeOf(setup, part, row);
  /** @param {Part} table */
  const rest = (table) => setup[table].filter((_, n) => table !== part || n !== index);
  if (part === "supply") {
    /** @param {Row} chip */
    const unplugged = (chip) => (chip.supply === row.name ? { ...chip, supply: undefined } : chip);
    return { supply: rest(part), chip: setup.chip.map(unplugged), patch: setup.patch };
  }
  const chip = rest("chip").filter((other) => part !== "bus" || other.bus !== row.name);
  const kept = new Set(chip.map(({ name }) => name));
  /** @param {Row} other */
  const withoutMaster = (other) =>
    part === "universe" && other.master_universe === row.id
      ? { ...other, master_universe: undefined, master_slot: undefined }
      : other;
  const patch = setup.patch
    .filter((other) => (part === "universe" ? other.universe !== row.id : kept.has(other.chip)))
    .map(withoutMaster);
  const triggers = part === "universe" && {
    trigger: setup.trigger.filter(({ universe }) => universe !== row.id),
  };
  return { bus: rest("bus"), universe: rest("universe"), chip, patch, ...triggers };
}

/**
 * The universe that comes after `previous`: each of its numbers moves on by as much as the id.
 * @param {Row[]} universes
 * @param {number} id
 * @returns {Row}
 */
export function nextUniverse(universes, id) {
  const earlier = universes.filter((universe) => Number(universe.id) < id);
  const previous = earlier.sort((a, b) => Number(a.id) - Number(b.id)).at(-1);
  /** @type {Row} */
  const model = previous ?? { id: 1, ...LOWEST };
  /** @type {Row} */
  const next = { id };
  for (const protocol of NUMBERED) {
    const from = portAddress(model[protocol]);
    if (from === undefined) continue;
    const taken = universes.map((universe) => ({ [protocol]: portAddress(universe[protocol]) }));
    next[protocol] = freeNumber(taken, protocol, from + id - Number(model.id));
  }
  return next;
}

/** @param {unknown} given A number, or "net:subnet:universe". */
export function portAddress(given) {
  if (given === undefined) return undefined;
  if (typeof given !== "string" || !given.includes(":")) return Number(given);
  const [net, subnet, universe] = given.split(":").map(Number);
  return net * 256 + subnet * 16 + universe;
}
