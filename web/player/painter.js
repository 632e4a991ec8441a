// Gives the ticked fixtures a colour and a level.

import { h, setText } from "../core/dom.js";
import { fixtures, nameOf } from "../core/fixtures.js";
import { button, labelled } from "../parts/controls.js";

const WARM_WHITE = "#ffb46b";

/** @typedef {{ number: number, colour: number[] }} Painted */

/**
 * @param {string} hex As a colour input gives it.
 * @param {number} percent
 */
const dimmed = (hex, percent) =>
  [1, 3, 5].map((at) => Math.round((parseInt(hex.slice(at, at + 2), 16) * percent) / 100));

/**
 * @param {Painted[] | undefined} saved A saved look's colours. A new look starts with every fixture lit.
 * @param {() => void} onChange
 */
export function painter(saved, onChange) {
  const before = new Map(saved?.map(({ number, colour }) => [number, colour]));
  /** @type {Map<number, number[]>} Only these are sent, so a recorded strip keeps its pixels. */
  const changed = new Map();
  const colour = h("input", { type: "color", value: WARM_WHITE });
  const level = h("input", { type: "range", min: 0, max: 100, value: 100, "aria-label": "Level" });
  const percent = h("output", {}, "100 %");
  const rows = fixtures.all.map((fixture) => ({
    fixture,
    tick: h("input", { type: "checkbox", checked: true }),
    swatch: h("span", "swatch"),
  }));

  function draw() {
    setText(percent, `${level.value} %`);
    for (const { fixture, swatch } of rows) {
      const rgb = changed.get(fixture.number) ?? before.get(fixture.number) ?? [0, 0, 0];
      swatch.style.background = `rgb(${rgb.join(" ")})`;
    }
  }
  function paint() {
    for (const { fixture, tick } of rows)
      if (tick.checked) changed.set(fixture.number, dimmed(colour.value, Number(level.value)));
    draw();
  }
  for (const input of [colour, level]) {
    input.addEventListener("input", () => {
      paint();
      onChange();
    });
  }
  if (saved) draw();
  else paint();

  /** @type {(text: string, isTicked: boolean) => HTMLElement} */
  const tickAll = (text, isTicked) =>
    button(text, () => rows.forEach(({ tick }) => (tick.checked = isTicked)), "small");
  const labels = rows.map(({ fixture, tick, swatch }) =>
    h("label", {}, tick, swatch, nameOf(fixture)),
  );
  const node = h(
    "div",
    "stack",
    labelled("Colour", colour),
    h("label", "master", h("span", {}, "Level"), level, percent),
    h(
      "div",
      "actions",
      h("span", "help grow", "The ticked fixtures take each change."),
      tickAll("All", true),
      tickAll("None", false),
    ),
    h("div", "ticks", ...labels),
  );
  return { node, changes: () => [...changed].map(([number, colour]) => ({ number, colour })) };
}
