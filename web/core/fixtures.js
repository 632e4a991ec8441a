// The running fixtures as the gateway describes them, and where their levels are.

/** @import { Row, Setup } from "./types.js" */
import { get } from "./api.js";
import { chipLevels, live } from "./live.js";
import { Topic } from "./topic.js";

/** @typedef {import("./types.js").Fixture} Fixture */

/** @type {Record<string, string>} */
export const EMITTERS = {
  r: "Red",
  g: "Green",
  b: "Blue",
  w: "White",
  c: "Cool white",
  a: "Amber",
  u: "Ultraviolet",
};

export const fixtures = {
  /** @type {Fixture[]} */
  all: [],
  changed: new Topic(),
};

let revision = "";
/** @type {Promise<unknown>} */
let reading = Promise.resolve();

/** Resolves when they are those of the running configuration. Readings take turns. */
export async function currentFixtures() {
  const wanted = live.status.config.revision;
  if (wanted !== revision) {
    revision = wanted;
    const read = async () => {
      fixtures.all = await get("fixtures");
      fixtures.changed.emit();
    };
    // After a failure, the next status is the cue to ask again.
    reading = reading.then(read).catch(() => (revision = ""));
  }
  await reading;
  return fixtures.all;
}

export function followFixtures() {
  live.statusChanged.watch(currentFixtures);
  return reading;
}

/** @param {unknown} number */
export const findFixture = (number) => fixtures.all.find((each) => each.number === Number(number));

/** @param {Pick<Fixture, "label" | "number">} fixture */
export const nameOf = ({ label, number }) => label || `Fixture ${number}`;

/**
 * A row that gives no number is known by its place.
 * @type {(setup: Setup, fixture: Fixture) => Row | undefined}
 */
export function rowOf({ patch }, { number, row }) {
  const placed = patch[row - 1];
  if (placed && (placed.number ?? number) === number) return placed;
  return patch.find((each) => each.number === number);
}

/** @param {Fixture} fixture */
export const cellCount = ({ columns, rows }) => columns * rows;

/**
 * @param {Fixture} fixture
 * @param {number} cell From 0.
 */
export function cellName({ matrix, columns }, cell) {
  if (!matrix) return `Pixel ${cell + 1}`;
  return `Row ${Math.floor(cell / columns) + 1}, column ${(cell % columns) + 1}`;
}

/**
 * Its channels' levels in the order of the wire, as two hexadecimal digits each, if they are known.
 * @param {Fixture} fixture
 */
export function fixtureLevels({ spans }) {
  let all = "";
  for (const { chip, channel, count } of spans) {
    const levels = chipLevels(chip);
    if (levels === undefined) return undefined;
    all += levels.slice(2 * (channel - 1), 2 * (channel - 1 + count));
  }
  return all;
}

/**
 * Each emitter's letter, and its place among a pixel's channels.
 * @param {Fixture} fixture
 */
export function emittersOf({ emitters }) {
  const all = [...emitters].map((letter, place) => ({ letter, place }));
  return all.filter(({ letter }) => letter !== "x");
}

/** @param {Fixture} fixture */
export const pixelCount = ({ spans, emitters }) =>
  spans.reduce((sum, { count }) => sum + count, 0) / emitters.length;
