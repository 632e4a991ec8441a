// The patch to and from a spreadsheet.

/** @import { Changed, Row } from "../core/types.js" */
import { isStale, problemsOf, request } from "../core/api.js";
import { without } from "../core/compare.js";
import { config, readSetup } from "../core/config.js";
import { h } from "../core/dom.js";
import { draft } from "../core/draft.js";
import { textOf } from "../core/rows.js";
import { count, placedInFile, title } from "../core/words.js";
import { download, problemList, toast } from "../parts/controls.js";
import { openDialog } from "../parts/dialog.js";
import { COLUMNS, optionsOf } from "./patch-table.js";

const PREVIEW_ROWS = 100;

export async function exportCsv() {
  await download(await request("GET", "patch.csv?bom=true"), "patch.csv");
  if (draft.dirty)
    toast("That is the running patch, without the edits that are not applied yet.", "warn");
}

/** @param {Row[]} rows */
function preview(rows) {
  const now = draft.rows;
  const added = new Set(without(rows, now));
  const lines = rows
    .slice(0, PREVIEW_ROWS)
    .map((row) =>
      h(
        "tr",
        added.has(row) ? "new" : "",
        ...COLUMNS.map((name) => h("td", {}, textOf(row[name]))),
        h("td", {}, optionsOf(row)),
      ),
    );
  const head = h("tr", {}, ...[...COLUMNS, "options"].map((name) => h("th", {}, title(name))));
  return [
    h(
      "p",
      {},
      `${count(rows.length, "row")}: ${added.size} new or changed, in green. ${without(now, rows).length} of the table's ${now.length} will go.`,
    ),
    h(
      "div",
      { class: "preview", tabindex: 0 },
      h("table", {}, h("thead", {}, head), h("tbody", {}, ...lines)),
    ),
    rows.length > PREVIEW_ROWS && h("p", "help", `These are the first ${PREVIEW_ROWS}.`),
  ];
}

/**
 * @param {ArrayBuffer} body
 * @returns {Promise<Changed & { rows: Row[] }>}
 */
async function readSheet(body) {
  const ask = async () =>
    (await request("PUT", "patch.csv?dry_run=true", { body, revision: config.revision })).json();
  return ask().catch((error) => (isStale(error) ? readSetup().then(ask) : Promise.reject(error)));
}

/**
 * The gateway reads the file. Its rows then go into the table, where they can be undone.
 * @param {string} name
 * @param {ArrayBuffer} bytes
 */
export async function importCsv(name, bytes) {
  try {
    const { rows, warnings } = await readSheet(bytes);
    await openDialog({
      title: `Import ${name}`,
      wide: true,
      body: [
        problemList(warnings, "warn", placedInFile),
        ...preview(rows),
        h("p", "help", "The rig does not change until you press Apply."),
      ],
      action: "Replace the table",
      submit: () => draft.set(rows),
    });
  } catch (error) {
    await openDialog({
      title: `Cannot import ${name}`,
      body: [
        problemList(problemsOf(error), "bad", placedInFile),
        h("p", {}, "Nothing has changed."),
      ],
    });
  }
}
