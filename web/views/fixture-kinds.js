// The kinds of fixture that Add fixtures offers, and which bus suits each.

/** @import { Free } from "../core/proposal.js" */
/** @import { Bus, Chip } from "../core/types.js" */
import { h } from "../core/dom.js";

/**
 * @typedef {object} Kind
 * @property {string} name
 * @property {"line" | "matrix" | "lamp"} shape
 * @property {string} [emitters] By default the chip's own colours.
 * @property {boolean} [asksEmitters]
 * @property {(chip: Chip) => string} label What such fixtures are called unless the user says.
 */

/** @type {Kind[]} */
export const KINDS = [
  { name: "Strip or bar", shape: "line", label: (chip) => (chip.strip ? "Strip" : "Bar") },
  { name: "Matrix", shape: "matrix", label: () => "Matrix" },
  { name: "RGB", shape: "lamp", emitters: "rgb", label: () => "RGB" },
  { name: "RGBW", shape: "lamp", emitters: "rgbw", label: () => "RGBW" },
  { name: "Tunable white", shape: "lamp", emitters: "wc", label: () => "White" },
  { name: "Dimmer", shape: "lamp", emitters: "w", label: () => "Dimmer" },
  {
    name: "Other colours",
    shape: "lamp",
    emitters: "rgbwau",
    asksEmitters: true,
    label: () => "Lamp",
  },
];

/** @param {Kind} kind */
export function kindPicture({ shape, emitters }) {
  const letters = emitters ?? (shape === "line" ? "rgbrg" : "rgbgbrbrg");
  const dots = [...letters].map((letter) => h("i", { "data-colour": letter }));
  return h("span", { class: `dots ${shape}`, "aria-hidden": "true" }, ...dots);
}

/**
 * The width of the squarest matrix that has all these pixels, or else of the largest square.
 * @param {number} pixels
 */
export function squarest(pixels) {
  const side = Math.floor(Math.sqrt(pixels));
  for (let rows = side; rows > 1 && rows >= side / 2; rows--) {
    if (pixels % rows === 0) return pixels / rows;
  }
  return side;
}

/**
 * The first of the buses whose next free chip is most likely to carry such fixtures.
 * @param {Kind} kind
 * @param {Map<Bus, Free[]>} free It is not empty.
 */
export function bestBus({ shape, emitters }, free) {
  /** @param {Free[]} outputs */
  const fit = ([{ chip, count }]) => {
    if (shape === "lamp")
      return chip.strip ? 0 : chip.colours === (emitters === "rgb" ? "rgb" : "") ? 2 : 1;
    if (!chip.colours) return 0;
    const isSquare = chip.strip && Number.isInteger(Math.sqrt(count / chip.colours.length));
    if (shape === "line") return isSquare ? 1 : 2;
    return isSquare ? 3 : chip.strip ? 2 : 1;
  };
  return [...free].reduce((best, next) => (fit(next[1]) > fit(best[1]) ? next : best))[0];
}
