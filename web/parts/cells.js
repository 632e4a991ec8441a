// A grid of live cells on a canvas, to be picked by touch, mouse or keyboard. Only grids that are
// in sight, and whose levels have changed, are painted.

import { h } from "../core/dom.js";
import { live } from "../core/live.js";

/** A finer canvas costs a phone more than the eye gains. */
const MAX_PIXEL_RATIO = 2;
/** In CSS pixels. Narrower cells are shown as plain squares. */
const SMALLEST_DISC = 7;

/**
 * @typedef {{ columns: number, width: number, height: number }} Shape A cell's size is in pixels.
 * @typedef {object} Cells
 * @property {string} label
 * @property {number} count
 * @property {(width: number) => Shape} shape In CSS pixels, for the width that there is.
 * @property {() => string | undefined} levels
 * @property {(context: CanvasRenderingContext2D, shape: Shape, levels: string, before?: string) => void} paint
 * @property {boolean} [pixelEach] A cell is one pixel of the canvas, however large it is shown.
 * @property {(n: number) => string} describe
 * @property {(n: number) => void} pick
 * @property {(n: number) => void} [open] Enter was pressed.
 */

/** @type {WeakMap<Element, CellGrid>} */
const grids = new WeakMap();
/** @type {Set<CellGrid>} */
const inSight = new Set();
let frame = 0;

function paintSoon() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    for (const grid of inSight) grid.paint();
  });
}

live.levelsChanged.watch(paintSoon);

const sizes = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) grids.get(target)?.resize(contentRect.width);
  paintSoon();
});

const sight = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      const grid = grids.get(target);
      if (grid && isIntersecting) inSight.add(grid);
      else if (grid && inSight.delete(grid)) grid.release();
    }
    paintSoon();
  },
  { rootMargin: "200px" },
);

export class CellGrid {
  #cells;
  #canvas = h("canvas", { width: 0, height: 0 });
  #cursor = h("div", { class: "cursor", hidden: true });
  /** @type {Shape} In the canvas's own pixels, which are whole so that cells have sharp edges. */
  #shape = { columns: 1, width: 0, height: 0 };

  /** @type {string | undefined} */
  #painted;
  #selected = -1;

  /**
   * @param {string} kind Its class.
   * @param {Cells} cells
   */
  constructor(kind, cells) {
    this.#cells = cells;
    // The grid's height follows from its width, so the width is watched on an element with none.
    const ruler = h("div");
    this.node = h(
      "div",
      {
        class: `cells ${kind}`,
        tabindex: 0,
        role: "slider",
        "aria-label": cells.label,
        "aria-valuemin": 1,
        "aria-valuemax": cells.count,
        "aria-valuenow": 1,
        onclick: (event) => this.#click(event),
        onkeydown: (event) => this.#key(event),
      },
      ruler,
      this.#canvas,
      this.#cursor,
    );
    grids.set(ruler, this).set(this.node, this);
    sizes.observe(ruler);
    sight.observe(this.node);
  }

  /** @param {number} available */
  resize(available) {
    if (!available) return;
    const ratio = Math.min(devicePixelRatio, MAX_PIXEL_RATIO);
    const { columns, width, height } = this.#cells.shape(available);
    this.#shape = { columns, width: Math.round(width * ratio), height: Math.round(height * ratio) };
    if (this.#cells.pixelEach) this.#shape = { columns, width: 1, height: 1 };
    this.node.classList.toggle("fine", width < SMALLEST_DISC);
    const { style } = this.node;
    style.setProperty("--width", `${width}px`);
    style.setProperty("--height", `${height}px`);
    style.setProperty("--columns", String(columns));
    style.setProperty("--rows", String(Math.ceil(this.#cells.count / columns)));
    this.repaint();
    this.select(this.#selected);
  }

  /** Paints every cell afresh, for a change that the levels do not show. */
  repaint() {
    this.#painted = undefined;
    paintSoon();
  }

  /** Gives the canvas's memory back. */
  release() {
    this.#canvas.width = 0;
    this.#painted = undefined;
  }

  paint() {
    const [levels, shape, canvas] = [this.#cells.levels(), this.#shape, this.#canvas];
    if (levels === undefined || levels === this.#painted || !shape.width) return;
    if (this.#painted === undefined) {
      canvas.width = shape.columns * shape.width;
      canvas.height = Math.ceil(this.#cells.count / shape.columns) * shape.height;
    }
    const context = canvas.getContext("2d");
    if (context) this.#cells.paint(context, shape, levels, this.#painted);
    this.#painted = levels;
  }

  /** @param {number} n From 0, or -1 for none. */
  select(n) {
    this.#selected = n;
    this.#cursor.hidden = n < 0;
    if (n < 0) return;
    const { columns } = this.#shape;
    this.#cursor.style.translate = `${(n % columns) * 100}% ${Math.floor(n / columns) * 100}%`;
    this.node.setAttribute("aria-valuenow", String(n + 1));
    this.node.setAttribute("aria-valuetext", this.#cells.describe(n));
  }

  /** @param {number} n */
  pick(n) {
    this.select(Math.max(0, Math.min(n, this.#cells.count - 1)));
    this.#cells.pick(this.#selected);
    this.#cursor.scrollIntoView({ block: "nearest" });
  }

  /** @param {MouseEvent} event */
  #click({ clientX, clientY }) {
    const { left, top, width, height } = this.#canvas.getBoundingClientRect();
    const { columns } = this.#shape;
    const rows = Math.ceil(this.#cells.count / columns);
    const column = Math.min(Math.floor(((clientX - left) / width) * columns), columns - 1);
    this.pick(Math.floor(((clientY - top) / height) * rows) * columns + column);
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const [{ columns }, { count, open }, at] = [this.#shape, this.#cells, this.#selected];
    const vertical = columns < count ? columns : 1;
    const step = {
      ArrowLeft: -1,
      ArrowRight: 1,
      ArrowUp: -vertical,
      ArrowDown: vertical,
      Home: -count,
      End: count,
      Enter: 0,
      " ": 0,
    }[event.key];
    if (step === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (event.key === "Enter" && at >= 0) open?.(at);
    else this.pick(at < 0 && event.key !== "End" ? 0 : at + step);
  }
}
