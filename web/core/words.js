// Turns the API's names and numbers into words.

/** @import { Catalog, Key, Problem, Protocol, Universe, Value } from "./types.js" */
import { PROTOCOLS } from "./protocols.js";

/** @type {Record<string, string>} */
const TITLES = {};

/**
 * The title of a key, a kind of bus, a table or a value.
 * @param {string} name
 */
export const title = (name) =>
  Object.hasOwn(TITLES, name) ? TITLES[name] : capital(name.replaceAll("_", " "));

/**
 * A key's value. A flag is on or off.
 * @param {Pick<Key, "name" | "kind"> | undefined} key
 * @param {Value | undefined} value
 */
export function valueTitle(key, value) {
  if (typeof value === "boolean") return value ? "on" : "off";
  if (Array.isArray(value)) return value.join(", ") || "none";
  const text = String(value ?? "");
  return key?.kind.options ? title(text) : text;
}

/**
 * A name with a capital inside it, such as sACN, is spelt as it should be already.
 * @param {string} text
 */
export const capital = (text) =>
  /^.[A-Z]/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);

/** @param {Catalog} catalog */
export function learnNames({ titles, tables, bus_kinds, models }) {
  const keys = [...Object.values(tables), ...[...bus_kinds, ...models].map((each) => each.keys)];
  for (const { name, title } of [...keys.flat(), ...bus_kinds]) TITLES[name] = title;
  Object.assign(TITLES, titles);
}

/**
 * A message of the gateway's, with a capital and a full stop.
 * @param {string} text
 */
export const sentence = (text) => capital(text) + (/[.?!]$/.test(text) ? "" : ".");

/**
 * @param {number} n
 * @param {string} one
 */
export const count = (n, one, many = `${one}s`) =>
  `${n.toLocaleString("en")} ${n === 1 ? one : many}`;

/**
 * The first few of a list, and how many more there are.
 * @param {string[]} names
 */
export function someOf(names, most = 4) {
  const shown = names.slice(0, most).join(", ");
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}

/**
 * Rising numbers, as "0 to 5, 8".
 * @param {number[]} numbers
 */
export function ranges(numbers) {
  /** @type {{ first: number, last: number }[]} */
  const runs = [];
  for (const n of numbers) {
    const run = runs.at(-1);
    if (run?.last === n - 1) run.last = n;
    else runs.push({ first: n, last: n });
  }
  return someOf(
    runs.map(({ first, last }) => (first === last ? `${first}` : `${first} to ${last}`)),
  );
}

/**
 * Where a console is to send.
 * @param {{ addresses: string[] }} status
 */
export const ownAddress = ({ addresses }) => addresses.slice(0, 2).join(" or ") || "this gateway";

/** @param {number} hz */
export const frequency = (hz) => (hz >= 1e6 ? `${hz / 1e6} MHz` : `${hz / 1e3} kHz`);

/** @param {unknown[]} parts Those that are empty are left out. */
export const dotted = (...parts) => parts.filter(Boolean).join(" · ");

/** @param {Record<Protocol, unknown>} universe */
export function listensTo(universe) {
  const given = Object.keys(PROTOCOLS).filter((protocol) => (universe[protocol] ?? null) !== null);
  return dotted(...given.map((protocol) => `${PROTOCOLS[protocol]} ${universe[protocol]}`));
}

/** @param {Pick<Universe, "id" | "label">} universe */
export const universeName = ({ id, label }) => dotted(`Universe ${id}`, label);

/**
 * A problem that the page itself has found has only a message.
 * @param {Problem} problem
 */
export const wordsOf = ({ words, message }) => words ?? sentence(message);

/** @param {Problem} problem */
export function placed(problem) {
  const words = wordsOf(problem);
  return problem.place && !words.includes(problem.place) ? `${problem.place}: ${words}` : words;
}

/**
 * A problem in an uploaded file. Whoever mends that needs its lines, and its own words.
 * @param {Problem} problem
 */
export const placedInFile = (problem) =>
  problem.line ? `Line ${problem.line}: ${problem.message}` : placed(problem);

/** @param {unknown} error */
export const messageOf = (error) =>
  sentence(error instanceof Error ? error.message : String(error));
