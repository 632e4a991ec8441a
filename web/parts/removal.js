// The dialog that removes a bus, a chip, a supply or a universe, and says what goes with it.

/** @import { Part } from "../core/edits.js" */
/** @import { Row, Setup } from "../core/types.js" */
import { problemsOf } from "../core/api.js";
import { without } from "../core/compare.js";
import { change, currentSetup, findModel } from "../core/config.js";
import { h } from "../core/dom.js";
import { removePart } from "../core/edits.js";
import { isStrip } from "../core/places.js";
import { textOf } from "../core/rows.js";
import { count, someOf } from "../core/words.js";
import { report } from "./controls.js";
import { openDialog } from "./dialog.js";

/** @type {(part: Part, row: Row) => string} */
export const nounOf = (part, row) => (isStrip(findModel(row.model)) ? "strip" : part);

/**
 * The rows that start elsewhere and run on into a part. Only the gateway knows how far a row
 * reaches, so it is asked which ones it would refuse.
 * @param {Part} part
 * @param {Row} row
 */
async function rowsReaching(part, row) {
  /** @type {Row[]} */
  let left = [];
  /** @param {Setup} setup */
  const edit = (setup) => {
    const tables = removePart(setup, part, row);
    left = tables.patch;
    return tables;
  };
  const refused = async (/** @type {Parameters<typeof change>[0]} */ tried) =>
    change(tried, { dryRun: true }).then(() => [], problemsOf);
  const problems = await refused(edit);
  // A file that was edited by hand may have mistakes of its own, and those rows must stay.
  if (problems.length && (await refused(() => ({}))).length) return [];
  const numbers = new Set(problems.filter((p) => p.table === "patch").map((p) => p.row));
  return left.filter((_, n) => numbers.has(n + 1));
}

/**
 * @param {Setup} setup
 * @param {Part} part
 * @param {Row} row
 * @param {Row[]} reaching
 */
function consequences(setup, part, row, reaching) {
  const left = removePart(setup, part, row);
  if (part === "supply") return ["Its lights are then no longer dimmed to spare it."];
  const chips = part === "bus" ? setup.chip.filter(({ bus }) => bus === row.name) : [];
  const rows = setup.patch.length - left.patch.length;
  const triggers = setup.trigger.filter(
    ({ universe }) => part === "universe" && universe === row.id,
  );
  const own = [
    chips.length && count(chips.length, nounOf("chip", chips[0])),
    rows && count(rows, "fixture"),
    triggers.length && count(triggers.length, "trigger"),
  ].filter(Boolean);
  const masters = without(left.patch, setup.patch).length;
  const names = someOf(reaching.map(({ label, chip }) => textOf(label || chip)));
  const texts = [];
  if (own.length) texts.push(`This also removes its ${own.join(" and ")}.`);
  if (reaching.length === 1) texts.push(`1 fixture runs on into it, and goes too: ${names}.`);
  if (reaching.length > 1)
    texts.push(`${reaching.length} fixtures run on into it, and go too: ${names}.`);
  if (masters)
    texts.push(`${count(masters, "fixture loses its", "fixtures lose their")} master slot.`);
  return texts.length ? texts : ["Nothing else uses it."];
}

/**
 * Resolves to whether the part was removed.
 * @param {Part} part
 * @param {Row} row
 */
export async function confirmRemoval(part, row) {
  const reaching = await rowsReaching(part, row);
  const texts = consequences(await currentSetup(), part, row, reaching);
  /** @param {Setup} setup */
  const edit = (setup) => {
    const tables = removePart(setup, part, row);
    return { ...tables, patch: without(tables.patch, reaching) };
  };
  return openDialog({
    title: `Remove ${nounOf(part, row)} ${row.name ?? row.id}?`,
    body: texts.map((text) => h("p", {}, text)),
    action: "Remove",
    danger: true,
    submit: async () => report("Removed", await change(edit)),
  });
}
