// The list of looks, and the dialogs that record, make and change one.

/** @import { Row } from "../core/types.js" */
import { get, request } from "../core/api.js";
import { config, save } from "../core/config.js";
import { h, whenChanged } from "../core/dom.js";
import { live, refreshStatus } from "../core/live.js";
import { messageOf } from "../core/words.js";
import { card, button, heading, labelled, report, toast } from "../parts/controls.js";
import { openDialog } from "../parts/dialog.js";
import { box, item, itemButton, library, numberIn } from "./library.js";
import { painter } from "./painter.js";
import { consoleNote } from "./panel.js";

/** The gateway ends a preview after two minutes without a word. */
const RENEW_PREVIEW_MS = 60_000;

/** @param {Row | undefined} look */
const fadeSeconds = (look) => Number(look?.fade_ms ?? 1000) / 1000;

/**
 * The boxes for a look's name and fade, and the way to save it.
 * @param {Row} [look]
 */
function lookForm(look) {
  const name = box(look?.name, { autocapitalize: "sentences" });
  const fade = box(fadeSeconds(look), { inputmode: "decimal" });
  /** @param {object} content */
  async function store(content) {
    const json = {
      name: name.value.trim(),
      fade_ms: Math.round(Number(numberIn(fade) ?? 0) * 1000),
    };
    if (!(json.fade_ms >= 0)) throw new Error("give the fade as a number of seconds");
    if (json.name !== look?.name && library.names().includes(json.name))
      throw new Error(`there is a look or a show named ${json.name} already`);
    report(`${json.name} is saved`, await save("POST", "looks", { json: { ...json, ...content } }));
  }
  const node = h("div", "fields two", labelled("Name", name), labelled("Fade, seconds", fade));
  return { node, store };
}

function recordLook() {
  const form = lookForm();
  return openDialog({
    title: "Record what shows",
    body: [form.node, h("p", "help", "Each fixture is saved as it shows when you press Save.")],
    action: "Save",
    submit: () => form.store({}),
  });
}

/** @param {Row} [look] */
async function makeLook(look) {
  const from = look && String(look.name);
  const form = lookForm(look);
  /** @type {Promise<unknown>} */
  let sending = Promise.resolve();
  let isQueued = false;
  // Requests take turns, and one that waits sends the newest colours. Saving shows any failure.
  const preview = () => {
    if (isQueued) return;
    isQueued = true;
    const send = () => {
      isQueued = false;
      return request("PUT", "preview", { json: { from, fixtures: paint.changes() } });
    };
    sending = sending.then(send).catch(() => {});
  };
  const paint = painter(from ? await get(`looks/${encodeURIComponent(from)}`) : undefined, preview);
  const note = consoleNote(live.status.universes);
  const renewal = setInterval(preview, RENEW_PREVIEW_MS);
  preview();
  await openDialog({
    title: from ? `Change ${from}` : "Make a look",
    body: [note && h("p", { class: "note", "data-tone": "warn" }, note), form.node, paint.node],
    action: "Save",
    submit: () => form.store({ from, fixtures: paint.changes() }),
  });
  clearInterval(renewal);
  await sending;
  await request("DELETE", "preview");
  await refreshStatus();
}

/** @param {string} name */
async function removeLook(name) {
  report(`${name} is removed`, await save("DELETE", `looks/${encodeURIComponent(name)}`));
}

/** @param {AbortSignal} signal */
export function looksCard(signal) {
  const list = h("ul", "items");
  const show = whenChanged(list, (/** @type {Row[]} */ looks) =>
    looks.map((look) => {
      const name = String(look.name);
      const edit = itemButton("Change", name, () => makeLook(look));
      const remove = itemButton("Remove", name, () => removeLook(name));
      return item(name, `Fades in ${fadeSeconds(look)} s`, edit, remove);
    }),
  );
  config.changed.watch(() => show(config.setup?.look ?? []), signal);
  // The dialog's own button must not stay busy while the preview ends.
  const start = () => void makeLook().catch((error) => toast(messageOf(error), "bad"));
  const make = button("Make a look", start, "primary");
  const record = button("Record what shows", recordLook);
  return card("Saved looks", heading("h2", "Saved looks", make, record), list);
}
