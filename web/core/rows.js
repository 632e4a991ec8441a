// Plain functions on the configuration's rows: values, channels and slots.

/** @import { Chip, Key, Row, Value } from "./types.js" */

const SLOTS = 512;

/** @param {Value | undefined} value */
export const textOf = (value) => (Array.isArray(value) ? value.join(", ") : String(value ?? ""));

/**
 * The value that typed text stands for. Text that is not what the key takes stays text, so that
 * the gateway can say what is wrong with it.
 * @param {Key} key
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
  return chip.rgb ? `${"RGB"[n % 3]}${Math.floor(n / 3) + 1}` : String(n + 1);
}

/**
 * The place from 0 of a channel that is given by number or by name.
 * @param {Chip} chip
 * @param {Value} given
 */
export function channelIndex(chip, given = 1) {
  const text = textOf(given).toLowerCase();
  if (chip.controls.includes(text)) return chip.outputs + chip.controls.indexOf(text);
  const named = /^([rgb])(\d*)$/.exec(text);
  return named ? 3 * (Number(named[2] || 1) - 1) + "rgb".indexOf(named[1]) : Number(text) - 1;
}

/** @param {Chip} chip */
export const channelsPerLed = (chip) => (chip.rgb ? 3 : 1);

/**
 * How a patch row's channels take their slots.
 * @param {Row} row
 * @param {Chip | undefined} chip
 */
function layout(row, chip) {
  const [count, group] = [Number(row.count ?? 1), Number(row.group ?? 1)];
  const usual = chip?.rgb && count % 3 === 0 ? "rgb" : "r";
  const order = textOf(row.order ?? usual).toLowerCase();
  const [size, width] = [order.length, row.bits === 16 ? 2 : 1];
  const pixels = count / size;
  /** @param {number} n How many slots into the row its nth channel's level starts. */
  const offset = (n) => {
    const pixel = Math.floor(n / size);
    const place = Math.floor((row.reverse ? pixels - 1 - pixel : pixel) / group);
    return (place * size + order.indexOf("rgbw"[n % size])) * width;
  };
  return { count, width, offset, slots: Math.ceil(pixels / group) * size * width };
}

/**
 * The universe and the slot that lie `offset` slots into a row.
 * @param {Row} row
 * @param {number} offset
 */
function slotAt(row, offset) {
  const [index, wrap] = [Number(row.slot) - 1 + offset, Number(row.wrap ?? Infinity)];
  return { universe: Number(row.universe) + Math.floor(index / wrap), slot: (index % wrap) + 1 };
}

/**
 * @param {Row} row
 * @param {Chip | undefined} chip
 */
export const lastSlot = (row, chip) => slotAt(row, layout(row, chip).slots - 1);

/**
 * The slot after a row's last.
 * @param {Row | undefined} row
 * @param {Map<string, Chip>} chips
 */
export function slotAfter(row, chips) {
  const last = row && lastSlot(row, chips.get(textOf(row.chip)));
  if (!last || !Number.isInteger(last.slot + last.universe)) return undefined;
  return last.slot < SLOTS
    ? { ...last, slot: last.slot + 1 }
    : { universe: last.universe + 1, slot: 1 };
}

/** @typedef {{ chip: string, channel: string, master?: boolean }} Fed */

/**
 * What each slot of a universe feeds; slot 1 comes first.
 * @param {Row[]} rows
 * @param {Map<string, Chip>} chips
 * @param {number} universe
 */
export function feeds(rows, chips, universe) {
  /** @type {Fed[][]} */
  const fed = Array.from({ length: SLOTS }, () => []);
  for (const row of rows) {
    const chip = chips.get(textOf(row.chip));
    if (!chip) continue;
    const first = channelIndex(chip, row.channel);
    /** @param {number} n */
    const target = (n) => ({ chip: chip.name, channel: channelName(chip, first + n) });
    if ((row.master_universe ?? row.universe) === universe) {
      fed[Number(row.master_slot) - 1]?.push({ ...target(0), master: true });
    }
    if (row.universe !== universe && !row.wrap) continue;
    const { count, width, offset } = layout(row, chip);
    for (let n = 0; n < count * width; n++) {
      const channel = Math.floor(n / width);
      const at = slotAt(row, offset(channel) + (n % width));
      if (at.universe === universe) fed[at.slot - 1]?.push(target(channel));
    }
  }
  return fed;
}

/**
 * Rows that give chips consecutive slots. A chip is split between universes only if it is larger
 * than one, and then between two LEDs.
 * @param {Chip[]} chips
 * @param {number} universe
 * @param {number} slot
 */
export function inOrder(chips, universe, slot) {
  const rows = [];
  for (const chip of chips) {
    const whole = chip.outputs <= SLOTS ? chip.outputs : channelsPerLed(chip);
    for (let done = 0; done < chip.outputs;) {
      if (slot + whole - 1 > SLOTS) [universe, slot] = [universe + 1, 1];
      const count = Math.min(chip.outputs - done, Math.floor((SLOTS - slot + 1) / whole) * whole);
      rows.push({ universe, slot, chip: chip.name, channel: done + 1, count });
      slot += count;
      done += count;
    }
  }
  return rows;
}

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
