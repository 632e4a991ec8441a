// Turns what the user says about lights into edits. The gateway works out channels and slots.

/** @import { Edit, Model, Row, Value } from "./types.js" */
import { matrixKeys } from "./matrix.js";

export const MOST_SECTIONS = 32;
const MOST_LAMPS = 1024;

/** @type {{ name: string, shape: "line" | "matrix" | "lamp", emitters?: string }[]} */
export const KINDS = [
  { name: "Strip", shape: "line" },
  { name: "Matrix", shape: "matrix" },
  { name: "Dimmer", shape: "lamp", emitters: "w" },
  { name: "RGB", shape: "lamp", emitters: "rgb" },
  { name: "RGBW", shape: "lamp", emitters: "rgbw" },
  { name: "Tunable white", shape: "lamp", emitters: "wc" },
];

/** @param {Row} answers */
export const kindOf = ({ kind }) => KINDS.find(({ name }) => name === kind) ?? KINDS[0];

/** @type {(value: Value | undefined, what: string, most?: number) => number} */
function whole(value, what, most = 1_000_000) {
  if (value === undefined) throw new Error(`fill in the number of ${what}`);
  if (Number.isInteger(value) && Number(value) >= 1 && Number(value) <= most) return Number(value);
  throw new Error(`the number of ${what} must be from 1 to ${most.toLocaleString("en")}`);
}

/**
 * The pixels of each section of a strip. Those that are not given share the rest evenly.
 * @param {Row} answers
 * @param {Model} model
 */
export function sectionSizes(answers, { outputs }) {
  const length = whole(answers.sections ?? 1, "sections", MOST_SECTIONS);
  const given = Array.from({ length }, (_, n) => answers[`pixels ${n + 1}`]);
  const sizes = given.map((size) => (size === undefined ? 0 : whole(size, "pixels")));
  const channels = outputs ? outputs * whole(answers.chips ?? 1, "chips") : 0;
  const fitting = Math.floor(channels / String(answers.emitters ?? "rgb").length);
  let open = sizes.filter((size) => !size).length;
  if (!open && answers.pixels === undefined) return sizes;
  const total = whole(answers.pixels ?? (fitting || undefined), "pixels");
  let rest = sizes.reduce((left, size) => left - size, total);
  if (open ? rest < open : rest !== 0) {
    throw new Error(`the sections need ${total - rest + open} pixels, but there are ${total}`);
  }
  return sizes.map((size) => {
    if (size) return size;
    const share = Math.ceil(rest / open);
    [rest, open] = [rest - share, open - 1];
    return share;
  });
}

/**
 * @param {Row} answers
 * @param {Model} model
 * @returns {Row[]}
 */
function fixturesOf(answers, model) {
  const { shape } = kindOf(answers);
  if (shape === "lamp") return Array(whole(answers.many, "lights", MOST_LAMPS)).fill({});
  if (shape === "line") {
    const sizes = sectionSizes(answers, model);
    return sizes.map((pixels, n) => ({ pixels, label: answers[`label ${n + 1}`] }));
  }
  const columns = whole(answers.columns, "columns");
  return [{ pixels: columns * whole(answers.rows, "rows"), columns, ...matrixKeys(answers) }];
}

/**
 * @param {Row} answers
 * @param {Model} model
 * @param {Row} bus
 * @param {string} newSupply The name for a supply that the answers add.
 * @returns {Edit[]}
 */
export function addEdits(answers, model, bus, newSupply) {
  const kind = kindOf(answers);
  const { name = kind.name, emitters = kind.emitters, order, bits, number, amps } = answers;
  const fixtures = fixturesOf(answers, model).map((fixture, n) => ({
    ...fixture,
    ...{ emitters, order, bits },
    number: typeof number === "number" ? number + n : number,
  }));
  const supply = amps === undefined ? answers.supply : newSupply;
  const own = model.keys.filter((key) => key.name !== "pixels").map((key) => key.name);
  const chip = { ...picked(answers, [...own, "address", "channel_ma"]), model: model.name, supply };
  const { universe, slot = universe === undefined ? undefined : 1 } = answers;
  const add = { add: { name, bus, chip, fixtures, universe, slot } };
  if (amps === undefined) return [add];
  if (typeof amps !== "number" || amps <= 0) throw new Error("give the supply's amps as a number");
  return [{ set: { table: "supply", name: supply, keys: { budget_ma: 1000 * amps } } }, add];
}

/** @type {(row: Row, names: string[]) => Row} */
export const picked = (row, names) => Object.fromEntries(names.map((name) => [name, row[name]]));

/**
 * The keys that differ, as an edit takes them: null removes a key.
 * @param {Row} before
 * @param {Row} after
 */
export function changedKeys(before, after) {
  const differs = (/** @type {string} */ name) => String(before[name]) !== String(after[name]);
  const names = Object.keys({ ...before, ...after }).filter(differs);
  return Object.fromEntries(names.map((name) => [name, after[name] ?? null]));
}

/**
 * The edits for a fixture's form, which has `swap`, and `pixels` or `rows`, beside the keys of its row.
 * @param {number} fixture
 * @param {Row} before
 * @param {Row} after
 */
export function fixtureEdits(fixture, before, after) {
  const { pixels, rows, universe, slot, swap, ...keys } = changedKeys(before, after);
  const isReshaped = before.rows !== undefined && (rows !== undefined || "columns" in keys);
  if (isReshaped) delete keys.columns;
  /** @type {Edit[]} */
  const edits = [{ set: { fixture, keys } }];
  if (typeof keys.number === "number") fixture = keys.number;
  if (isReshaped) {
    const columns = whole(after.columns, "columns");
    const cells = columns * whole(after.rows, "rows");
    edits.push({ resize: { fixture, columns, pixels: cells * Number(after.group ?? 1) } });
  } else if (pixels !== undefined) {
    edits.push({ resize: { fixture, pixels: whole(after.pixels, "pixels") } });
  }
  if (swap) edits.push({ swap: [fixture, Number(swap)] });
  else if (universe !== undefined || slot !== undefined) {
    const isWhole = after.universe !== undefined && after.slot !== undefined;
    edits.push({ move: { fixture, ...(isWhole && picked(after, ["universe", "slot"])) } });
  }
  return edits;
}

/**
 * The order in which lights really take their colours.
 * @param {string} assumed Such as "grb".
 * @param {Record<string, string>} seen What lit for each colour that was sent, for all but one.
 */
export function trueOrder(assumed, seen) {
  const unseen = [...assumed].find((letter) => !Object.values(seen).includes(letter));
  return [...assumed].map((letter) => seen[letter] ?? unseen).join("");
}
