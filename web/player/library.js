// The looks and shows that can be played, and the forms' ways to choose one.

/** @import { Row } from "../core/types.js" */
/** @import { Show } from "./types.js" */
import { get } from "../core/api.js";
import { change, config } from "../core/config.js";
import { h, setOptions } from "../core/dom.js";
import { Topic } from "../core/topic.js";
import { button, report } from "../parts/controls.js";

export const library = {
  /** @type {Show[]} */
  shows: [],
  changed: new Topic(),
  names: () => [
    ...(config.setup?.look ?? []).map(({ name }) => String(name)),
    ...library.shows.map(({ name }) => name),
  ],
};

/** After a failure the list stays as it was, and the page's banner says that the gateway is gone. */
export async function readLibrary() {
  if (config.setup) library.shows = await get("shows").catch(() => library.shows);
  library.changed.emit();
}

/**
 * A list of everything that can be played.
 * @param {unknown} chosen
 * @param {string[][]} [more] Further options, each a value and its text.
 */
export function playSelect(chosen, more = []) {
  const select = h("select");
  const options = [...library.names().map((name) => [name, name]), ["off", "Off"], ...more];
  const isMissing = chosen && !options.some(([value]) => value === chosen);
  setOptions(select, isMissing ? [[String(chosen), `${chosen} (missing)`], ...options] : options);
  if (chosen !== undefined) select.value = String(chosen);
  return select;
}

/**
 * A box for a number or a text, which may be empty.
 * @param {unknown} value
 * @param {import("../core/dom.js").Attributes} attributes
 */
export const box = (value, attributes = {}) =>
  h("input", { value: String(value ?? ""), autocapitalize: "off", ...attributes });

/**
 * What is typed into a box for a number. Anything else is sent as text, for the gateway to refuse.
 * @param {HTMLInputElement} input
 */
export function numberIn(input) {
  const text = input.value.trim().replace(",", ".");
  if (!text) return undefined;
  return Number.isFinite(Number(text)) ? Number(text) : text;
}

/**
 * Replaces one row of a table, adds one, or removes one. It fails if someone else has changed it.
 * @param {Row[]} rows
 * @param {Row | undefined} old
 * @param {Row | undefined} row
 */
export function replaced(rows, old, row) {
  const place = old
    ? rows.findIndex((each) => JSON.stringify(each) === JSON.stringify(old))
    : rows.length;
  if (place < 0)
    throw new Error("someone else has changed this meanwhile: close it, and look again");
  return [...rows.slice(0, place), ...(row ? [row] : []), ...rows.slice(place + 1)];
}

/**
 * The Remove button of a row's dialog.
 * @param {"period" | "trigger"} table
 * @param {Row | undefined} row
 */
export const removeButton = (table, row) => (/** @type {() => void} */ close) =>
  row &&
  button(
    "Remove",
    async () => {
      const edit = await change((setup) => ({ [table]: replaced(setup[table], row, undefined) }));
      report(`The ${table} is removed`, edit);
      close();
    },
    "danger",
  );

/**
 * One line of a card's list.
 * @param {string} name
 * @param {string} facts
 * @param {import("../core/dom.js").Child[]} actions
 */
export const item = (name, facts, ...actions) =>
  h(
    "li",
    "item",
    h("div", "grow", h("strong", {}, name), h("span", "help", facts)),
    h("div", "actions", ...actions),
  );

/**
 * A small button whose name tells which line it is on.
 * @param {string} text
 * @param {string} name
 * @param {() => unknown} action
 */
export const itemButton = (text, name, action) =>
  button(text, action, { class: "small", "aria-label": `${text} ${name}` });
