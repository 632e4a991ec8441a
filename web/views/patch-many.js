// The patch table's selection, and the buttons that change all of it at once.

/** @import { Row } from "../core/types.js" */
import { config } from "../core/config.js";
import { h, setText } from "../core/dom.js";
import { draft } from "../core/draft.js";
import { count } from "../core/words.js";
import { button } from "../parts/controls.js";
import { openShared } from "../parts/many.js";
import { moveRows } from "../parts/move.js";

/** What tells rows apart, and so is never the same for many. */
const OWN_KEYS = ["universe", "slot", "chip", "channel", "count", "label", "number"];

/** @param {() => void} changed The ticks are to be shown afresh. */
export function rowSelection(changed) {
  /** @type {Set<number>} The places of the ticked rows. */
  const ticked = new Set();
  /** @type {number[]} The places of the rows that the search finds. */
  let found = [];
  let length = draft.rows.length;

  /** With no tick, the buttons take every row that the search finds. */
  const chosen = () => (ticked.size ? [...ticked].sort((a, b) => a - b) : found);

  /** The chosen rows, and a way to change them that notices another editor. */
  const take = () => {
    const places = new Set(chosen());
    const opened = draft.rows;
    /** @param {(row: Row) => Row} edit */
    const edited = (edit) => {
      if (draft.rows !== opened) throw new Error("someone else has just changed the patch");
      return opened.map((row, n) => (places.has(n) ? edit(row) : row));
    };
    return { rows: opened.filter((_, n) => places.has(n)), edited };
  };

  const changeRows = () => {
    const { rows, edited } = take();
    /** @param {Row} changes */
    const patch = (changes) => edited((row) => ({ ...row, ...changes }));
    return openShared(
      {
        title: `Change ${count(rows.length, "row")}`,
        action: "Done",
        table: "patch",
        isDraft: true,
      },
      rows,
      config.catalog.tables.patch.filter(({ name }) => !OWN_KEYS.includes(name)),
      (_, changes) => ({ patch: patch(changes) }),
      (_, changes) => draft.set(patch(changes)),
    );
  };
  const move = () => {
    const { rows, edited } = take();
    return moveRows(rows, (edit) => draft.set(edited(edit)));
  };
  const removeRows = () => draft.set(draft.rows.filter((_, n) => !ticked.has(n)));

  const all = h("input", { type: "checkbox", "aria-label": "Select all rows" });
  all.addEventListener("change", () => {
    ticked.clear();
    if (all.checked) for (const index of found) ticked.add(index);
    changed();
  });
  const change = button("", changeRows, "small");
  const remove = button("Remove", removeRows, "small danger");
  const node = h(
    "div",
    "actions selection",
    h("label", "tick", all, "All"),
    change,
    button("Move", move, "small"),
    remove,
  );

  /** @param {number[]} nowFound */
  const update = (nowFound) => {
    found = nowFound;
    // Ticks are known by their rows' places, which adding or removing a row changes.
    if (draft.rows.length !== length) ticked.clear();
    length = draft.rows.length;
    // A row that the search hides must not be changed unseen.
    const shown = new Set(found);
    for (const index of ticked) if (!shown.has(index)) ticked.delete(index);
    all.checked = ticked.size === found.length;
    all.indeterminate = ticked.size > 0 && !all.checked;
    setText(change, `Change ${count(chosen().length, "row")}`);
    remove.hidden = !ticked.size;
    node.hidden = !found.length || draft.rows.length < 2;
  };

  /** @param {number} index */
  const tickBox = (index) => {
    const box = h("input", { type: "checkbox", "aria-label": `Select row ${index + 1}` });
    box.addEventListener("change", () => {
      if (box.checked) ticked.add(index);
      else ticked.delete(index);
      changed();
    });
    return { node: box, update: () => (box.checked = ticked.has(index)) };
  };
  return { node, update, tickBox };
}
