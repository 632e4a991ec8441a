// The ways to wire a matrix and to tile it from panels, and the patch keys that say so.

/** @import { Row } from "./types.js" */

/** @typedef {{ name: string, start: string, vertical: boolean, serpentine: boolean }} Wiring */

const CORNERS = ["top_left", "top_right", "bottom_left", "bottom_right"];
/** The sizes in which panels are commonly sold. */
const PANELS = ["16×16", "32×8", "8×32", "8×8", "32×16", "16×8"];

/** @type {Wiring[]} The commonest is first. */
export const WIRINGS = [true, false].flatMap((serpentine) =>
  [false, true].flatMap((vertical) =>
    CORNERS.map((start) => {
      const lines = `${serpentine ? "Serpentine" : "Parallel"} ${vertical ? "columns" : "rows"}`;
      return { name: `${lines} from the ${start.replace("_", " ")}`, start, vertical, serpentine };
    }),
  ),
);

/** @param {unknown} panel Such as "16×16". */
const sizeOf = (panel) => String(panel).split("×").map(Number);

/**
 * The ways to make a picture of several panels: those of common sizes, and then halves.
 * @param {Row} answers
 */
export function tilings({ columns, rows, panel: chosen }) {
  const [width, height] = [Number(columns), Number(rows)];
  const halves = [`${width / 2}×${height}`, `${width}×${height / 2}`];
  const found = [];
  for (const panel of new Set([...PANELS, ...halves, String(chosen)])) {
    const [wide, high] = sizeOf(panel);
    const [across, down] = [width / wide, height / high];
    const fits = [wide, high, across, down].every(Number.isInteger);
    if (fits && across * down > 1) found.push({ panel, across, down });
  }
  return found;
}

/**
 * The ways from panel to panel. A single line of panels has only its two ends to start from.
 * @param {{ across: number, down: number }} tiling
 * @returns {Wiring[]}
 */
export function panelWirings({ across, down }) {
  if (across > 1 && down > 1) return WIRINGS;
  const vertical = across === 1;
  const names = vertical ? ["Top to bottom", "Bottom to top"] : ["Left to right", "Right to left"];
  const starts = ["top_left", vertical ? "bottom_left" : "top_right"];
  return names.map((name, n) => ({ name, start: starts[n], vertical, serpentine: false }));
}

/** @param {Row} answers */
export const tilingOf = (answers) => tilings(answers).find(({ panel }) => panel === answers.panel);

/**
 * The keys for a matrix's answers. A key at its default is undefined.
 * @param {Row} answers
 * @returns {Row}
 */
export function matrixKeys(answers) {
  const tiling = tilingOf(answers);
  const ways = tiling ? panelWirings(tiling) : [];
  /** @type {(prefix: string, wiring?: Wiring) => Row} */
  const keys = (prefix, wiring) => ({
    [`${prefix}start`]: wiring?.start === CORNERS[0] ? undefined : wiring?.start,
    [`${prefix}vertical`]: wiring?.vertical || undefined,
    [`${prefix}serpentine`]: wiring?.serpentine || undefined,
  });
  return {
    ...keys("", WIRINGS.find(({ name }) => name === answers.wiring) ?? WIRINGS[0]),
    panel: tiling && sizeOf(tiling.panel),
    ...keys("panel_", ways.find(({ name }) => name === answers.way) ?? ways[0]),
  };
}

/**
 * The answers that a matrix's row stands for.
 * @param {Row} row
 * @param {number} rows
 */
export function matrixAnswers(row, rows) {
  /** @param {string} prefix */
  const wiringOf = (prefix) =>
    WIRINGS.find(
      ({ start, vertical, serpentine }) =>
        start === (row[`${prefix}start`] ?? CORNERS[0]) &&
        vertical === Boolean(row[`${prefix}vertical`]) &&
        serpentine === Boolean(row[`${prefix}serpentine`]),
    ) ?? WIRINGS[0];
  const panel = Array.isArray(row.panel) ? row.panel.join("×") : undefined;
  const answers = { columns: row.columns, rows, panel, wiring: wiringOf("").name };
  const tiling = tilingOf(answers);
  const ways = tiling ? panelWirings(tiling) : [];
  const way = wiringOf("panel_");
  if (ways.length !== 2) return { ...answers, way: way.name };
  const isFromFarEnd = way.start.includes(ways[0].vertical ? "bottom" : "right");
  return { ...answers, way: ways[Number(isFromFarEnd)].name };
}
