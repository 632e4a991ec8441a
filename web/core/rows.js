// Plain functions on the configuration's rows: values, channels and slots.

/** @import { Chip, Key, Row, Value } from "./types.js" */

export const SLOTS = 512;

/** @param {Value | undefined} value */
export const textOf = (value) => (Array.isArray(value) ? value.join(", ") : String(value ?? ""));

/**
 * The value that typed text stands for. Text that is not what the key takes stays text, so that
 * the gateway can say what is wrong with it.
 * @param {Pick<Key, "kind">} key
 * @param {string} typed
 * @returns {Value | undefined}
 */
export function valueOf({ kind }, typed) {
  const text = typed.trim();
  /** @param {string} word */
  const number = (word) =>
    /^(-?\d{1,15}(\.\d+)?|0x[\da-f]{1,8})$/i.test(word) ? Number(word) : word;
  const words = text.split(/[\s,]+/).filter(Boolean);
  if (text === "") return undefined;
  switch (kind.type) {
    case "integer":
    case "integer_or_text":
      return number(text);
    case "number":
      // Many phones' number pads have a comma and no point.
      return number(text.replace(/,(\d\d?)$/, ".$1"));
    case "per_colour":
      return words.length === 1 ? number(words[0]) : words.map(number);
    case "number_list":
      return words.map(number);
    case "text_list":
      return text === "none" ? [] : words;
    default:
      return text;
  }
}

/**
 * @param {Chip} chip
 * @param {number} n Among its outputs and then its controls, from 0.
 */
export function channelName(chip, n) {
  if (n >= chip.outputs) return chip.controls[n - chip.outputs];
  const size = chip.colours.length;
  return size
    ? `${chip.colours[n % size].toUpperCase()}${Math.floor(n / size) + 1}`
    : String(n + 1);
}

/**
 * The place from 0 of a channel that is given by number or by name.
 * @param {Chip} chip
 * @param {Value} given
 */
export function channelIndex(chip, given = 1) {
  const text = textOf(given).toLowerCase();
  if (chip.controls.includes(text)) return chip.outputs + chip.controls.indexOf(text);
  const [, letter, led] = /^([a-z])(\d*)$/.exec(text) ?? [];
  if (!chip.colours.includes(letter)) return Number(text) - 1;
  return chip.colours.length * (Number(led || 1) - 1) + chip.colours.indexOf(letter);
}

/** @param {Chip} chip */
export const channelsPerLed = (chip) => chip.colours.length || 1;

/**
 * The lowest whole number from `from` that no row has under `key`.
 * @param {Row[]} rows
 * @param {string} key
 * @param {number} from
 */
export function freeNumber(rows, key, from) {
  const taken = new Set(rows.map((row) => row[key]));
  while (taken.has(from)) from++;
  return from;
}

/**
 * `name` if no row has it, or else the next free one: wall-2 follows wall-1 and wall.
 * @param {Row[]} rows
 * @param {string} name
 */
export function freeName(rows, name) {
  const taken = new Set(rows.map((row) => row.name));
  while (taken.has(name)) {
    const [, stem, digits] = /^(.*?)(\d{1,9})$/.exec(name) ?? ["", `${name}-`, "1"];
    name = stem + String(Number(digits) + 1).padStart(digits.length, "0");
  }
  return name;
}
