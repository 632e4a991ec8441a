// Select many, change once: one form for several chips, universes or patch rows.

/** @import { Key, Row, Setup } from "../core/types.js" */
/** @import { Form } from "./form.js" */
import { change, config, currentSetup, findModel } from "../core/config.js";
import { h } from "../core/dom.js";
import { placeOf } from "../core/edits.js";
import { textOf } from "../core/rows.js";
import { count, dotted } from "../core/words.js";
import { button, report } from "./controls.js";
import { openDialog } from "./dialog.js";
import { nounOf } from "./removal.js";
import { openForm } from "./form.js";

/**
 * A form that shows the values that `rows` share, and changes only those that are touched.
 * @param {Pick<Form, "title" | "action" | "table" | "isDraft">} form
 * @param {Row[]} rows
 * @param {Key[]} keys
 * @param {(setup: Setup, changes: Row) => Partial<Setup>} edit
 * @param {(edit: Parameters<Form["save"]>[0], changes: Row) => unknown} save
 */
export function openShared(form, rows, keys, edit, save) {
  /** @type {Row} */
  const shared = {};
  for (const key of keys) {
    const values = new Set(rows.map((row) => textOf(row[key.name] ?? key.default ?? "")));
    if (values.size === 1) shared[key.name] = rows[0][key.name];
  }
  /** @param {Row} values */
  const changesIn = (values) => {
    const touched = Object.entries(values).filter(
      ([name, value]) => !(name in shared) || value !== shared[name],
    );
    return Object.fromEntries(touched);
  };
  return openForm({
    ...form,
    row: shared,
    fields: () => ({ main: keys.map((key) => ({ ...key, mixed: !(key.name in shared) })) }),
    edit: (setup, values) => ({ tables: edit(setup, changesIn(values)) }),
    save: (tables, values) => save(tables, changesIn(values)),
  });
}

/** @typedef {{ text: string, has: (row: Row) => boolean }} Group */

/**
 * Resolves to the rows that the user ticks, or to none. The first group starts ticked.
 * @param {string} title
 * @param {Row[]} rows
 * @param {(row: Row) => string} nameOf
 * @param {Group[]} groups
 */
async function choose(title, rows, nameOf, groups) {
  const boxes = rows.map((row) => h("input", { type: "checkbox", checked: groups[0].has(row) }));
  /** @param {Group} group */
  const tick = ({ has }) => rows.forEach((row, n) => (boxes[n].checked = has(row)));
  const ticked = () => rows.filter((_, n) => boxes[n].checked);
  const shortcuts = [...groups, { text: "None", has: () => false }].map((group) =>
    button(group.text, () => tick(group), "small"),
  );
  const labels = rows.map((row, n) => h("label", {}, boxes[n], h("span", {}, nameOf(row))));
  const done = await openDialog({
    title,
    body: [h("div", "actions", ...shortcuts), h("div", "ticks", ...labels)],
    action: "Next",
    submit() {
      if (!ticked().length) throw new Error("tick those that are to change");
    },
  });
  return done ? ticked() : [];
}

/**
 * @param {"chip" | "universe"} part
 * @param {Row[]} rows
 * @param {Key[]} keys
 */
function changeParts(part, rows, keys) {
  const what = count(rows.length, nounOf(part, rows[0]));
  /** @type {Parameters<typeof openShared>[3]} */
  const edit = (setup, changes) => {
    const places = new Set(rows.map((row) => placeOf(setup, part, row)));
    return { [part]: setup[part].map((row, n) => (places.has(n) ? { ...row, ...changes } : row)) };
  };
  const form = { title: `Change ${what}`, action: "Save", table: part };
  return openShared(form, rows, keys, edit, async (tables) =>
    report(`Changed ${what}`, await change(tables)),
  );
}

const EVERYTHING = { text: "All", has: () => true };
/** A bus each would be too many buttons on a larger rig. */
const MAX_BUS_GROUPS = 8;

/**
 * The chips of each model, the commonest first, and those of each bus.
 * @param {Setup} setup
 * @returns {Group[]}
 */
function chipGroups({ chip, bus }) {
  /** @param {unknown} model */
  const number = (model) => chip.filter((row) => row.model === model).length;
  const models = [...new Set(chip.map(({ model }) => model))].sort((a, b) => number(b) - number(a));
  /** @type {Group[]} */
  const groups = models.map((model) => ({
    text: `Every ${textOf(model).toUpperCase()}`,
    has: (row) => row.model === model,
  }));
  if (bus.length > 1 && bus.length <= MAX_BUS_GROUPS) {
    for (const { name } of bus) groups.push({ text: `On ${name}`, has: (row) => row.bus === name });
  }
  return groups;
}

export async function changeChips() {
  const setup = await currentSetup();
  const rows = await choose(
    "Which are to change?",
    setup.chip,
    (row) => textOf(row.name),
    chipGroups(setup),
  );
  if (!rows.length) return;
  const lists = [...new Set(rows.map(({ model }) => findModel(model)?.keys ?? []))];
  const common = lists[0].filter((key) =>
    lists.every((keys) => keys.some((k) => k.name === key.name)),
  );
  const general = config.catalog.tables.chip.filter(
    (key) => !key.required && key.name !== "address",
  );
  await changeParts("chip", rows, [...common, ...general]);
}

export async function changeUniverses() {
  const { universe } = await currentSetup();
  const nameOf = (/** @type {Row} */ { id, label }) => dotted(`Universe ${id}`, label);
  const rows = await choose("Which universes?", universe, nameOf, [EVERYTHING]);
  const keys = config.catalog.tables.universe.filter((key) => key.default);
  if (rows.length) await changeParts("universe", rows, keys);
}
