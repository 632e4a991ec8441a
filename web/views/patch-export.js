// The files that tell a console, or its programmer, what the rig is.

/** @import { ExportSummary } from "../core/types.js" */
import { get, request } from "../core/api.js";
import { h } from "../core/dom.js";
import { draft } from "../core/draft.js";
import { button, download, problemList } from "../parts/controls.js";
import { openDialog } from "../parts/dialog.js";

const FORMATS = {
  html: {
    title: "Sheet to print",
    help: "Numbers, addresses and slot layouts. Open it in a browser, and print it.",
  },
  sheet: { title: "Sheet as CSV", help: "The same, for a spreadsheet." },
  mvr: {
    title: "MVR",
    help: "Every fixture with its address and its GDTF profile, for consoles and visualisers.",
  },
  qlcplus: {
    title: "QLC+",
    help: "A workspace and its fixture definitions. Unzip it, and open the .qxw file.",
  },
};

/** @param {ExportSummary} summary */
function entry({ format, file_name, warnings }) {
  const { title, help } = FORMATS[format];
  const save = async () => download(await request("GET", `exports/${format}?bom=true`), file_name);
  return h(
    "section",
    { class: "stack", "aria-label": title },
    h(
      "div",
      "item",
      h("div", "grow", h("strong", {}, title), h("span", "help", help)),
      button("Download", save, { "aria-label": `Download ${title}` }),
    ),
    problemList(
      warnings.map((message) => ({ message })),
      "warn",
    ),
  );
}

export async function openExports() {
  /** @type {ExportSummary[]} */
  const summaries = await get("exports");
  const unapplied = "These are the running patch, without the edits that are not applied yet.";
  await openDialog({
    title: "Export for a console",
    body: [
      draft.dirty && h("p", { class: "note", "data-tone": "warn" }, unapplied),
      ...summaries.map(entry),
    ],
  });
}
