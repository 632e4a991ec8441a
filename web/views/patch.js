// Patch: the table, its tools, and the bar that applies the edits.

import { config } from "../core/config.js";
import { h, setTone, whenChanged } from "../core/dom.js";
import { draft } from "../core/draft.js";
import { extentsOf } from "../core/extents.js";
import { live } from "../core/live.js";
import { channelIndex, textOf } from "../core/rows.js";
import { count } from "../core/words.js";
import { button, fileButton, noChips, problemList, report } from "../parts/controls.js";
import { addLights } from "./add-lights.js";
import { exportCsv, importCsv } from "./patch-csv.js";
import { openExports } from "./patch-export.js";
import { patchTable } from "./patch-table.js";

/** A row that carries on from the last one: the next slots, for a chip that has no row yet. */
async function nextRow() {
  const last = draft.rows.at(-1);
  const [extent] = await extentsOf(draft.rows.slice(-1));
  const at = extent?.next ?? {
    universe: live.status.universes[0]?.id ?? 1,
    slot: 1,
  };
  const chip = live.chips.get(textOf(last?.chip));
  const next = chip && channelIndex(chip, last?.channel) + Number(last?.count ?? 1);
  if (chip && next && next < chip.outputs) {
    return {
      ...at,
      chip: chip.name,
      channel: next + 1,
      count: Math.min(Number(last?.count ?? 1), chip.outputs - next),
    };
  }
  const used = new Set(draft.rows.map((row) => row.chip));
  const free = [...live.chips.values()].find(({ name }) => !used.has(name));
  return { ...at, chip: free?.name, channel: 1, count: free?.outputs };
}

/** @param {() => void} showProblem */
function applyBar(showProblem) {
  const state = h("span", { class: "dot grow", role: "status" });
  const [undo, redo] = [button("Undo", () => draft.undo()), button("Redo", () => draft.redo())];
  const discard = button("Discard", () => draft.discard());
  const show = button("Show", showProblem, "small");
  const merge = button("Merge", () => draft.merge(), "primary");
  const apply = button(
    "Apply",
    async () => report("The patch is running", await draft.apply()),
    "primary",
  );
  const update = () => {
    const { dirty, overtaken, checking, problems } = draft;
    const inRows = problems.some(({ table }) => table === "patch");
    if (overtaken)
      setTone(
        state,
        "bad",
        "Someone else has changed the patch. Merge keeps their changes and yours.",
      );
    else if (!dirty) setTone(state, "good", `${count(draft.rows.length, "row")}, all applied`);
    else if (checking) setTone(state, "idle", "Checking");
    else if (problems.length) setTone(state, "bad", `${count(problems.length, "problem")} to fix`);
    else setTone(state, "warn", "Ready, and not applied yet");
    undo.disabled = !draft.past.length;
    redo.disabled = !draft.future.length;
    discard.disabled = !dirty;
    apply.disabled = !dirty || (inRows && !checking);
    apply.hidden = overtaken;
    merge.hidden = !overtaken;
    show.hidden = !inRows;
    node.classList.toggle("idle", !dirty && undo.disabled && redo.disabled);
  };
  const node = h(
    "div",
    "apply-bar",
    h("div", "actions grow", state, show),
    h("div", "actions", undo, redo, discard, merge, apply),
  );
  return { node, update };
}

/** @param {KeyboardEvent} event */
function shortcut(event) {
  const key = event.key.toLowerCase();
  const elsewhere =
    event.target instanceof Element && event.target.closest("dialog, [type=search]");
  if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || elsewhere) return;
  event.preventDefault();
  if (key === "y" || event.shiftKey) draft.redo();
  else draft.undo();
}

/** @param {AbortSignal} signal */
export function patchView(signal) {
  const table = patchTable(signal);
  const bar = applyBar(table.showProblem);
  const addRow = async () => {
    const row = await nextRow();
    draft.set([...draft.rows, row]);
    table.focus(draft.rows.length - 1, "slot");
  };
  const tools = h(
    "div",
    "actions",
    button("Add lights", addLights, "primary"),
    button("Export for a console", openExports),
  );
  const rowTools = h(
    "div",
    "actions",
    button("Add a row", addRow),
    fileButton("Import CSV", ".csv,.tsv,.txt,text/csv", importCsv),
    button("Export CSV", exportCsv),
  );
  const [others, empty] = [h("div"), noChips()];
  const showOthers = whenChanged(others, (/** @type {typeof draft.problems} */ problems) => [
    problemList(problems, "bad"),
  ]);
  const body = h("div", "stack", table.node, rowTools, bar.node);
  const update = () => {
    bar.update();
    showOthers(
      config.error
        ? [{ message: config.error }]
        : draft.problems.filter((problem) => problem.table !== "patch"),
    );
    empty.hidden = live.chips.size > 0 || draft.rows.length > 0;
    body.hidden = tools.hidden = !config.setup || !empty.hidden;
  };
  for (const topic of [draft.changed, config.changed, live.statusChanged])
    topic.watch(update, signal);
  addEventListener("keydown", shortcut, { signal });
  return h("div", "stack", h("h1", "unseen", "Patch"), tools, others, empty, body);
}
