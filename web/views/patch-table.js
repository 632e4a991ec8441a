// The patch's rows as a table of boxes, a page at a time so that thousands of rows stay quick.
// A phone shows only each row's name and address.

/** @import { Extent } from "../core/extents.js" */
/** @import { Key, Problem, Row } from "../core/types.js" */
import { fingerprint } from "../core/compare.js";
import { config } from "../core/config.js";
import { h, keyedList, setText, whenChanged } from "../core/dom.js";
import { draft } from "../core/draft.js";
import { followExtents } from "../core/extents.js";
import { fixtures } from "../core/fixtures.js";
import { live } from "../core/live.js";
import { textOf, valueOf } from "../core/rows.js";
import { someOf, title, wordsOf } from "../core/words.js";
import { button } from "../parts/controls.js";
import { addUniverse } from "../parts/editors.js";
import { openForm, textBox } from "../parts/form.js";
import { editFixture } from "./fixture-editor.js";
import { rowSelection } from "./patch-many.js";

const PAGE_ROWS = 50;
/** The keys that have a column. The others are behind each row's Options button. */
export const COLUMNS = ["universe", "slot", "chip", "channel", "count", "label"];

/**
 * @param {number} index
 * @param {Row} row
 */
const replaced = (index, row) => draft.rows.map((other, n) => (n === index ? row : other));

/**
 * The values that a row has beside its columns, in words.
 * @param {Row} row
 */
export function optionsOf(row) {
  const given = config.catalog.tables.patch.filter(
    (key) =>
      ![...COLUMNS, "number"].includes(key.name) &&
      ![key.default, ""].includes(textOf(row[key.name])),
  );
  return given
    .map(
      ({ name }) => name.replaceAll("_", " ") + (row[name] === true ? "" : ` ${textOf(row[name])}`),
    )
    .join(", ");
}

/**
 * @param {number} index
 * @param {boolean} withColumns
 */
function editOptions(index, withColumns) {
  const opened = draft.rows[index];
  // The table may follow another editor's change while the dialog is open.
  const place = () => {
    const print = fingerprint(opened);
    const now =
      draft.rows[index] === opened
        ? index
        : draft.rows.findIndex((row) => fingerprint(row) === print);
    if (now < 0) throw new Error("someone else has just changed or removed this row");
    return now;
  };
  return openForm({
    title: `${withColumns ? "Row" : "Options of row"} ${index + 1}`,
    action: "Done",
    isDraft: true,
    table: "patch",
    row: opened,
    fields: () => ({
      main: config.catalog.tables.patch.filter(
        ({ name }) => withColumns || !COLUMNS.includes(name),
      ),
    }),
    edit: (_, row) => ({ index: place(), tables: { patch: replaced(place(), row) } }),
    save: (_, row) => draft.set(replaced(place(), row)),
  });
}

/**
 * @param {number} index
 * @param {Key} key
 */
function cell(index, key) {
  const box = textBox(key);
  box.name = key.name;
  box.setAttribute("aria-label", `${title(key.name)} of row ${index + 1}`);
  box.setAttribute("aria-describedby", `problems-${index}`);
  if (key.name === "chip") box.setAttribute("list", "chip-names");
  box.addEventListener("input", () => {
    draft.set(
      replaced(index, { ...draft.rows[index], [key.name]: valueOf(key, box.value) }),
      `${index} ${key.name}`,
    );
  });
  /** @type {(row: Row, problems: Problem[]) => void} */
  const update = (row, problems) => {
    // Text that stands for the value already, such as "1." or "Bar ", is still being typed.
    if (valueOf(key, box.value) !== row[key.name]) box.value = textOf(row[key.name]);
    if (key.name === "label") box.placeholder = row.number ? `Fixture ${row.number}` : "";
    box.setAttribute("aria-invalid", String(problems.some((problem) => problem.key === key.name)));
  };
  return { node: h("td", key.name, box), update };
}

/** @type {(row: Row, extent?: Extent) => string} */
function ending(row, extent) {
  if (!extent) return "";
  const { universe, slot } = extent.last;
  return universe === row.universe ? String(slot) : `${universe}/${slot}`;
}

/**
 * A change to the running fixture would overtake the table's edits, so while there are any, the
 * row is edited instead.
 * @param {number} index
 */
function openRow(index) {
  const isRunning = !draft.dirty && !live.status.config.file_differs;
  const fixture = isRunning && fixtures.all.find(({ row }) => row === index + 1);
  return fixture ? editFixture(fixture) : editOptions(index, true);
}

/** @param {number} index */
function nameAt(index) {
  const { label, number } = draft.rows[index];
  return textOf(label ?? `Fixture ${number ?? index + 1}`);
}

/**
 * @param {number} index
 * @param {{ node: Node, update: () => void }} tick
 * @param {{ all: Extent[] }} extents
 */
function tableRow(index, tick, extents) {
  const cells = config.catalog.tables.patch
    .filter(({ name }) => COLUMNS.includes(name))
    .map((key) => cell(index, key));
  const [universe, slot, ...rest] = cells.map(({ node }) => node);
  const end = h("td", "end");
  const line = button("", () => openRow(index), "quiet");
  const [name, address] = [h("strong"), h("span")];
  line.append(name, " ", address);
  const options = button("", () => editOptions(index, false), "quiet");
  const remove = button("×", () => draft.set(draft.rows.filter((_, n) => n !== index)), {
    class: "quiet square",
    "aria-label": `Remove row ${index + 1}`,
  });
  const messages = h("td", { colspan: 10, class: "error", id: `problems-${index}` });
  const complaint = h("tr", "complaint", messages);
  const showMessages = whenChanged(
    messages,
    (
      /** @type {{ texts: string[], overlap?: string, missing: unknown }} */ {
        texts,
        overlap,
        missing,
      },
    ) => [
      ...texts.map((text) => h("p", {}, text)),
      overlap && h("p", "caution", overlap),
      typeof missing === "number" &&
        button(`Add universe ${missing}`, () => addUniverse(missing), "small"),
    ],
  );
  const node = h(
    "tbody",
    { "data-index": index },
    h(
      "tr",
      {},
      h("th", { scope: "row" }, h("label", "tick", tick.node, h("span", {}, String(index + 1)))),
      h("td", "line", line),
      universe,
      slot,
      end,
      ...rest,
      h("td", "options", options),
      h("td", "remove", remove),
    ),
    complaint,
  );
  const update = () => {
    const row = draft.rows[index];
    const problems = draft.problems.filter(
      (problem) => problem.table === "patch" && problem.row === index + 1,
    );
    for (const each of cells) each.update(row, problems);
    const last = ending(row, extents.all[index]);
    setText(end, last);
    setText(name, nameAt(index));
    setText(
      address,
      `${row.universe}/${row.slot}${last && last !== String(row.slot) ? ` to ${last}` : ""}`,
    );
    tick.update();
    const given = optionsOf(row);
    setText(options, given || "Options");
    options.setAttribute("aria-label", `Options of row ${index + 1}${given && `: ${given}`}`);
    options.classList.toggle("set", given !== "");
    const fresh = complaint.hidden && problems.length > 0;
    const shares = (extents.all[index]?.shares ?? []).map(nameAt);
    const overlap = shares.length ? `Shares slots with ${someOf(shares)}.` : "";
    complaint.hidden = !problems.length && !overlap;
    const missing = problems.some(({ key }) => key === "universe") && row.universe;
    showMessages({ texts: problems.map(wordsOf), overlap, missing });
    // On a phone, the bar or the keyboard may cover it.
    if (fresh && node.contains(document.activeElement))
      complaint.scrollIntoView({ block: "nearest" });
  };
  return { node, update };
}

/**
 * Whether a row has every word of a search: in its chip or label, or as `2/17` for a slot.
 * @param {Row} row
 * @param {string[]} words
 * @param {Extent} [extent]
 */
function matches(row, words, extent) {
  const text = `${textOf(row.chip)} ${textOf(row.label)}`.toLowerCase();
  return words.every((word) => {
    const address = /^(\d+)\/(\d*)$/.exec(word);
    if (!address) return text.includes(word);
    /** @type {(universe: unknown, slot: unknown) => number} */
    const order = (universe, slot) => Number(universe) * 1000 + Number(slot);
    const last = extent?.last ?? row;
    return (
      order(row.universe, row.slot) <= order(address[1], address[2] || 512) &&
      order(address[1], address[2] || 1) <= order(last.universe, last.slot)
    );
  });
}

/** @param {AbortSignal} signal */
export function patchTable(signal) {
  const extents = followExtents(signal);
  let page = 0;
  /** @type {number[]} The places of the rows that the search finds. */
  let found = [];
  const search = h("input", {
    type: "search",
    "aria-label": "Find rows",
    placeholder: "Find a name, or 1/25",
    oninput: () => turnTo(0),
  });
  const [position, names, nothing] = [
    h("span", "help"),
    h("datalist", { id: "chip-names" }),
    h("p", "empty"),
  ];
  /** @type {(text: string, label: string, by: number) => HTMLButtonElement} */
  const pager = (text, label, by) =>
    button(text, () => turnTo(page + by), { class: "square", "aria-label": label });
  const [back, on] = [pager("‹", "Previous page", -1), pager("›", "Next page", 1)];
  const titles = [
    "Row",
    "Universe",
    "Slot",
    "To",
    "Chip or strip",
    "Channel",
    "Count",
    "Label",
    "Options",
  ];
  const table = h(
    "table",
    { class: "patch", "aria-label": "Patch", onkeydown: moveByKey },
    h("thead", {}, h("tr", {}, ...titles.map((text) => h("th", { scope: "col" }, text)), h("td"))),
  );
  const selection = rowSelection(show);
  const head = /** @type {Element} */ (table.tHead);
  // The head is the list's first item, because the list owns all of the table's children.
  const showRows = keyedList(
    table,
    (/** @type {number} */ index) => index,
    (index) => (index < 0 ? { node: head } : tableRow(index, selection.tickBox(index), extents)),
  );
  const showNames = whenChanged(names, (/** @type {string[]} */ chips) =>
    chips.map((value) => h("option", { value })),
  );

  /** @param {EventTarget | null} target */
  const indexOf = (target) =>
    Number(target instanceof HTMLInputElement ? target.closest("tbody")?.dataset.index : NaN);

  function show() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    // A row stays while it is being typed in, even if the search no longer finds it.
    const editing = indexOf(document.activeElement);
    found = draft.rows.flatMap((row, n) =>
      n === editing || matches(row, words, extents.all[n]) ? [n] : [],
    );
    page = Math.max(0, Math.min(page, Math.ceil(found.length / PAGE_ROWS) - 1));
    const [from, to] = [page * PAGE_ROWS, Math.min(found.length, (page + 1) * PAGE_ROWS)];
    selection.update(found);
    showRows([-1, ...found.slice(from, to)]);
    back.hidden = on.hidden = position.hidden = found.length <= PAGE_ROWS;
    setText(position, `${from + 1}–${to} of ${found.length}`);
    table.hidden = !found.length;
    nothing.hidden = found.length > 0;
    setText(
      nothing,
      draft.rows.length ? "No row matches." : "Nothing is patched yet. Start with Add lights.",
    );
  }

  /** @param {number} wanted */
  function turnTo(wanted) {
    page = wanted;
    show();
  }

  /**
   * @param {number} index
   * @param {string | null} [key]
   */
  function focus(index, key) {
    if (!found.includes(index)) search.value = "";
    show();
    turnTo(Math.floor(found.indexOf(index) / PAGE_ROWS));
    const row = table.querySelector(`[data-index="${index}"]`);
    const target = row?.querySelector(
      COLUMNS.includes(key ?? "") ? `[name=${key}]` : ".options button",
    );
    if (!(target instanceof HTMLElement)) return;
    // A phone shows no boxes.
    if (!target.offsetParent) return void editOptions(index, true);
    target.focus();
    if (target instanceof HTMLInputElement) target.select();
  }

  /**
   * Up, down and Enter move along a column, as in a spreadsheet. The chip's box needs the arrows
   * for its list of names.
   * @param {KeyboardEvent} event
   */
  function moveByKey(event) {
    const { target, key, shiftKey } = event;
    const by = { ArrowUp: -1, ArrowDown: 1, Enter: shiftKey ? -1 : 1 }[key];
    if (!by || !(target instanceof HTMLInputElement) || !target.name) return;
    if (target.list && key !== "Enter") return;
    event.preventDefault();
    const next = found[found.indexOf(indexOf(target)) + by];
    if (next !== undefined) focus(next, target.name);
  }

  let problemsShown = 0;
  const showProblem = () => {
    const problems = draft.problems.filter((problem) => problem.table === "patch");
    const { row, key } = problems[problemsShown++ % problems.length];
    focus((row ?? 1) - 1, key);
  };

  draft.changed.watch(show, signal);
  extents.changed.watch(show, signal);
  live.statusChanged.watch(() => showNames([...live.chips.keys()]), signal);
  const node = h(
    "div",
    "card",
    h("div", "actions finder", search, position, back, on),
    selection.node,
    table,
    nothing,
    names,
  );
  return { node, focus, showProblem };
}
