// Turns the API's names and numbers into words.

/** @import { Catalog, Key, Problem, Protocol, Universe, Value } from "./types.js" */
import { PROTOCOLS } from "./protocols.js";

/** @type {Record<string, string>} */
const TITLES = {
  id: "Number",
  led: "LED",
  ipv6: "IPv6",
  gpio: "GPIO chip",
  http: "Page and API",
  spi3: "3-wire SPI",
  spi2: "2-wire SPI",
  spi: "SPI for strips",
  i2c: "I2C",
  onewire: "One wire",
  pwm: "PWM",
  stby_line: "STBY line",
  ledon_line: "LEDON line",
  sim_open: "Simulate an open LED",
  sim_shorted: "Simulate a shorted LED",
  sim_overheated: "Simulate overheating",
  cie1931: "CIE 1931",
  htp: "HTP",
  ltp: "LTP",
  mdns: "mDNS",
  rdm: "RDM",
  rdm_maker: "RDM maker",
};

/** @type {Record<string, string>} */
const UNITS = { ms: "ms", hz: "Hz", khz: "kHz", ma: "mA", ohms: "Ω", volts: "V", percent: "%" };

/**
 * The title of a key, a table or a kind of bus: `clock_hz` is "Clock (Hz)".
 * @param {string} name
 */
export function title(name) {
  if (Object.hasOwn(TITLES, name)) return TITLES[name];
  const words = name.split("_").map((word, n) => {
    if (n > 0 && Object.hasOwn(UNITS, word)) return `(${UNITS[word]})`;
    return word === "pwm" ? "PWM" : word;
  });
  return capital(words.join(" "));
}

/**
 * A key's value. A colour order is an abbreviation, and a flag is on or off.
 * @param {Key | undefined} key
 * @param {Value | undefined} value
 */
export function valueTitle(key, value) {
  if (typeof value === "boolean") return value ? "on" : "off";
  if (Array.isArray(value)) return value.join(", ") || "none";
  const text = String(value ?? "");
  if (!key?.kind.options) return text;
  return key.name.endsWith("order") ? text.toUpperCase() : title(text);
}

/**
 * A name with a capital inside it, such as sACN, is spelt as it should be already.
 * @param {string} text
 */
export const capital = (text) =>
  /^.[A-Z]/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);

/** @type {Map<string, string>} What the page calls the things that the file has other names for. */
const pageNames = new Map();
/** @type {Set<string>} */
const tableNames = new Set();
/** @type {Set<string>} */
const keyNames = new Set();

/** @param {Catalog} catalog */
export function learnNames({ tables, bus_kinds, models }) {
  Object.assign(TITLES, PROTOCOLS);
  for (const table of Object.keys(tables)) tableNames.add(table);
  const keys = [...Object.values(tables), ...[...bus_kinds, ...models].map((each) => each.keys)];
  const names = keys.flat().map(({ name }) => name);
  for (const name of names) keyNames.add(name);
  // A key such as `address` is a word, and reads well as it is.
  const codes = names.filter((name) => name.includes("_") || Object.hasOwn(PROTOCOLS, name));
  for (const name of [...codes, ...bus_kinds.map((kind) => kind.name)]) {
    pageNames.set(name, title(name));
  }
  for (const { name } of models) pageNames.set(name, name.toUpperCase());
}

/** The user's own names are in quotes or in a list. Those, and paths, count as one word. */
const WORD = /"(?:[^"\\]|\\.)*"|use one of .*|under \[\w+\]|[\w/=-]+(?:\.\w+)*/g;
const SETTING = /^(\w+)\.(\w+)$/;
const ASSIGNMENT = /"(?:[^"\\]|\\.)*"|(add )?(\w+) = ("\w*"|\w+)/g;

/**
 * A message of the gateway's, with its keys, models and kinds of bus named as the page shows them.
 * @param {string} message
 */
export function inPageWords(message) {
  /** @type {(word: string, at: number) => string} */
  const rename = (word, at) => {
    const setting = SETTING.exec(word);
    if (setting && tableNames.has(setting[1])) return `${title(setting[1])} › ${title(setting[2])}`;
    if (word.startsWith("under [")) return `in Set-up › ${title(word.slice(7, -1))}`;
    // The host's user groups have the names of buses.
    return message.endsWith("usually ", at) ? word : (pageNames.get(word) ?? word);
  };
  /** @type {(found: string, add?: string, key?: string, value?: string) => string} */
  const withoutSign = (found, add, key = "", value = "") => {
    if (!keyNames.has(key)) return found;
    const shown = value.replaceAll('"', "");
    return add ? `set ${title(key)} to ${shown}` : `${title(key)} set to ${shown}`;
  };
  return message.replace(ASSIGNMENT, withoutSign).replace(WORD, rename);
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
 * A problem, with the thing that it is in.
 * @param {Problem} problem
 */
export function placed({ table, row, name, message }) {
  const text = inPageWords(message);
  if (!table || (name && text.includes(`"${name}"`))) return capital(text);
  const which = name ?? (row && `row ${row}`);
  return `${[title(table), which].filter(Boolean).join(" ")}: ${text}`;
}

/**
 * A problem in an uploaded file. Whoever mends that needs its lines, and its own words.
 * @param {Problem} problem
 */
export const placedInFile = (problem) =>
  problem.line ? `Line ${problem.line}: ${problem.message}` : placed(problem);

/** @param {unknown} error */
export const messageOf = (error) =>
  sentence(inPageWords(error instanceof Error ? error.message : String(error)));
