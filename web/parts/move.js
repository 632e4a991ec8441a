// The dialogs that move many things at once: all universes, or some patch rows.

/** @import { Row } from "../core/types.js" */
import { change, currentSetup } from "../core/config.js";
import { h } from "../core/dom.js";
import { NUMBERED, PROTOCOLS } from "../core/protocols.js";
import { numbersOf, shifted } from "../core/shift.js";
import { count, ranges } from "../core/words.js";
import { button, labelled, previewNote, report } from "./controls.js";
import { openDialog } from "./dialog.js";

/**
 * A whole number with buttons beside it, because a phone's number pad may have no minus.
 * @param {string} label
 * @param {number} value
 * @param {boolean} skipZero
 */
function stepper(label, value, skipZero = false) {
  const box = h("input", { value, autocomplete: "off" });
  /** @param {1 | -1} by */
  const step = (by) => {
    const next = (Number(box.value) || 0) + by;
    box.value = String(next === 0 && skipZero ? by : next);
    box.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const node = h(
    "div",
    "stepper",
    labelled(label, box),
    button("−", () => step(-1), { class: "square", "aria-label": `${label}: down` }),
    button("+", () => step(1), { class: "square", "aria-label": `${label}: up` }),
  );
  const read = () => {
    if (!/^[+-]?\d{1,6}$/.test(box.value.trim())) throw new Error("type a whole number");
    return Number(box.value);
  };
  return { node, read };
}

/**
 * Controls, and under them what they would do.
 * @param {Node[]} controls
 * @param {() => string} describe
 */
function previewed(controls, describe) {
  const preview = previewNote(describe);
  return h("div", { class: "stack", oninput: preview.update }, ...controls, preview.node);
}

/** Changes the console's numbers. The patch refers to the universes' own, and so follows. */
export async function moveUniverses() {
  const { universe } = await currentSetup();
  const by = stepper("By how many universes", 1, true);
  const choices = NUMBERED.filter((protocol) => numbersOf(universe, protocol).length).map(
    (protocol) => ({ protocol, box: h("input", { type: "checkbox", checked: true }) }),
  );
  const ticked = () => choices.filter(({ box }) => box.checked).map(({ protocol }) => protocol);
  /** @param {Row[]} universes */
  const move = (universes) => {
    if (!ticked().length) throw new Error("tick a protocol");
    return shifted(universes, ticked(), by.read());
  };
  const describe = () => {
    const moved = move(universe);
    const lines = ticked().map((protocol) => {
      const before = ranges(numbersOf(universe, protocol));
      return `${PROTOCOLS[protocol]} ${before} becomes ${ranges(numbersOf(moved, protocol))}.`;
    });
    return `${lines.join(" ")} Every fixture keeps its slots.`;
  };
  const ticks = choices.map(({ protocol, box }) => h("label", {}, box, PROTOCOLS[protocol]));
  return openDialog({
    title: "Move all universes",
    body: [previewed([by.node, h("div", "ticks", ...ticks)], describe)],
    action: "Move",
    submit: async () => report("Moved", await change((now) => ({ universe: move(now.universe) }))),
  });
}

/**
 * @param {Row[]} rows
 * @param {(move: (row: Row) => Row) => unknown} use
 */
export function moveRows(rows, use) {
  const universes = stepper("By how many universes", 0);
  const slots = stepper("By how many slots", 0);
  /** @param {Row} row A master slot in the row's own universe goes with it. */
  const move = (row) => ({
    ...row,
    universe: Number(row.universe) + universes.read(),
    slot: Number(row.slot) + slots.read(),
  });
  const describe = () => {
    const { universe, slot } = move(rows[0]);
    return `The first goes from ${rows[0].universe}/${rows[0].slot} to ${universe}/${slot}.`;
  };
  return openDialog({
    title: `Move ${count(rows.length, "row")}`,
    body: [previewed([universes.node, slots.node], describe)],
    action: "Done",
    submit: () => use(move),
  });
}
