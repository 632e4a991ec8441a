// The LEDs of a chip, or the pixels of a fixture, in their live colours. Each is one pixel of a
// canvas, which the style sheet enlarges and rounds, so that thousands cost little.

/** @import { Fixture } from "../core/fixtures.js" */
/** @import { Chip } from "../core/types.js" */
/** @import { Cells, Shape } from "./cells.js" */
import { cellCount, cellName, fixtureLevels, nameOf } from "../core/fixtures.js";
import { chipLevels, levelAt } from "../core/live.js";
import { channelsPerLed } from "../core/rows.js";
import { CellGrid } from "./cells.js";

/** @type {Record<string, number[]>} How much red, green and blue each emitter is shown with. */
const TINTS = {
  r: [1, 0, 0],
  g: [0, 1, 0],
  b: [0, 0, 1],
  w: [1, 0.84, 0.63],
  c: [0.75, 0.87, 1],
  a: [1, 0.55, 0],
  u: [0.4, 0, 0.9],
  x: [0, 0, 0],
};
/** So that an unlit LED can be seen. */
const UNLIT = [36, 39, 46];
/** A low duty looks much brighter on an LED than the same number does on a screen. */
const GAMMA = 0.6;
const LIFTS = Array.from({ length: 256 }, (_, peak) => (Math.max(peak, 1) / 255) ** (GAMMA - 1));
const TALLEST_MATRIX = 320;
/** A strip with more LEDs than this is drawn as a ribbon. */
const MOST_DISCS = 16;
const RIBBON_HEIGHT = 28;

/**
 * @param {string} emitters
 * @param {number} count
 * @param {number[] | null} pixels Which pixel on the wire each cell shows, if not its own.
 * @returns {Cells["paint"]}
 */
function painter(emitters, count, pixels = null) {
  const tints = [...emitters].map((letter) => TINTS[letter]);
  return (context, { columns }, levels) => {
    const image = context.createImageData(columns, Math.ceil(count / columns));
    for (let cell = 0; cell < count; cell++) {
      const first = (pixels ? pixels[cell] : cell) * tints.length;
      let red = 0;
      let green = 0;
      let blue = 0;
      for (let n = 0; n < tints.length; n++) {
        const level = levelAt(levels, first + n);
        red += level * tints[n][0];
        green += level * tints[n][1];
        blue += level * tints[n][2];
      }
      const peak = Math.max(red, green, blue);
      const lift = peak > 255 ? 255 / peak : LIFTS[Math.round(peak)];
      const unlit = Math.max(0, 1 - (peak * lift) / 128);
      image.data[4 * cell] = red * lift + unlit * UNLIT[0];
      image.data[4 * cell + 1] = green * lift + unlit * UNLIT[1];
      image.data[4 * cell + 2] = blue * lift + unlit * UNLIT[2];
      image.data[4 * cell + 3] = 255;
    }
    context.putImageData(image, 0, 0);
  };
}

/** @param {Chip} chip */
export const ledCount = (chip) => chip.outputs / channelsPerLed(chip);

/**
 * @param {number} columns
 * @param {number} available
 * @param {number} largest
 * @returns {Shape}
 */
function squares(columns, available, largest) {
  const fitting = Math.min(available / columns, largest);
  // Whole pixels keep each disc on its colour.
  const size = fitting < 4 ? fitting : Math.floor(fitting);
  return { columns, width: size, height: size };
}

/**
 * Rows of whole eights, because that is how a board's outputs are counted.
 * @param {number} count
 * @param {number} available
 * @param {number} largest
 */
function inRows(count, available, largest) {
  const fitting = Math.max(8, Math.floor(available / (count > MOST_DISCS ? 20 : 15) / 8) * 8);
  const columns = count <= fitting ? count : Math.ceil(count / Math.ceil(count / fitting) / 8) * 8;
  return squares(columns, available, largest);
}

/**
 * One unbroken band, or as few as give each LED a pixel of the screen.
 * @param {number} count
 * @param {number} available
 * @returns {Shape}
 */
function ribbon(count, available) {
  const columns = Math.ceil(count / Math.ceil(count / available));
  return { columns, width: available / columns, height: RIBBON_HEIGHT };
}

/** @typedef {{ pick: (n: number) => void, open?: (n: number) => void, largest?: number }} Options */

/**
 * @param {Chip} chip
 * @param {Options} options
 */
export function ledGrid(chip, { pick, open, largest = 38 }) {
  const count = ledCount(chip);
  const isRibbon = chip.strip && count > MOST_DISCS;
  return new CellGrid(isRibbon ? "leds ribbon" : "leds", {
    label: `LEDs of ${chip.name}`,
    count,
    pick,
    open,
    pixelEach: true,
    shape: (available) => (isRibbon ? ribbon(count, available) : inRows(count, available, largest)),
    levels: () => chipLevels(chip.name),
    describe: (led) => `LED ${led + 1}`,
    paint: painter(chip.colours || "w", count),
  });
}

/**
 * A fixture as the console sees it: a matrix the right way up, and anything else from its first slot.
 * @param {Fixture} fixture
 * @param {Options} options
 */
export function fixtureGrid(fixture, { pick, open, largest = 38 }) {
  const count = cellCount(fixture);
  const { matrix, columns, rows } = fixture;
  const isRibbon = !matrix && count > MOST_DISCS;
  return new CellGrid(isRibbon ? "leds ribbon" : "leds", {
    label: `Lights of ${nameOf(fixture)}`,
    count,
    pick,
    open,
    pixelEach: true,
    shape(available) {
      if (matrix) return squares(columns, available, Math.min(largest, TALLEST_MATRIX / rows));
      return isRibbon ? ribbon(count, available) : inRows(count, available, largest);
    },
    levels: () => fixtureLevels(fixture),
    describe: (cell) => cellName(fixture, cell),
    paint: painter(fixture.emitters, count, fixture.pixels),
  });
}
