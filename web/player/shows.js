// The shows: recording, uploading and downloading them, with progress.

/** @import { Show } from "./types.js" */
import { ApiError, authorization, request } from "../core/api.js";
import { h, setOptions, setText, whenChanged } from "../core/dom.js";
import { live, refreshStatus } from "../core/live.js";
import { dotted, messageOf } from "../core/words.js";
import { button, card, download, heading, labelled, toast } from "../parts/controls.js";
import { openDialog } from "../parts/dialog.js";
import { box, item, itemButton, library, readLibrary } from "./library.js";

/** @param {string} name */
const pathOf = (name) => `shows/${encodeURIComponent(name)}`;

/** @param {number} seconds */
const length = (seconds) =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

/**
 * A name's box, with a warning while it names a show that would be replaced.
 * @param {string} text
 */
function nameField(text) {
  const input = box(text, { autocapitalize: "sentences" });
  const caution = h("p", "caution");
  const check = () => {
    const isTaken = library.shows.some(({ name }) => name === input.value.trim());
    setText(caution, isTaken ? "This replaces the show of that name, and cannot be undone." : "");
  };
  input.addEventListener("input", check);
  check();
  return { nodes: [labelled("Name", input), caution], name: () => input.value.trim() };
}

/**
 * `fetch` cannot tell how much of a body it has sent, and this takes longer than `request` waits.
 * @param {XMLHttpRequest} transfer
 * @param {string} method
 * @param {string} path
 * @param {File} [file]
 * @returns {Promise<Blob>}
 */
function send(transfer, method, path, file) {
  return new Promise((resolve, reject) => {
    transfer.open(method, `api/v1/${path}`);
    transfer.responseType = "blob";
    const header = authorization();
    if (header) transfer.setRequestHeader("Authorization", header);
    transfer.addEventListener("loadend", async () => {
      const { status, response } = transfer;
      if (status === 200) return resolve(response);
      const refusal = await new Response(response).json().catch(() => ({}));
      reject(new ApiError(status, refusal.error ?? "the transfer broke off: try again"));
    });
    transfer.send(file);
  });
}

/** @param {XMLHttpRequestEventTarget} source */
function progressOf(source) {
  const bar = h("progress", { "aria-label": "Progress", hidden: true });
  source.addEventListener("progress", ({ loaded, total }) => {
    Object.assign(bar, { hidden: false, max: total, value: loaded });
  });
  return bar;
}

/** @param {File} file */
async function upload(file) {
  const field = nameField(file.name.replace(/\.fseq$/i, ""));
  const universe = h("select");
  const ids = live.status.universes.map(({ id }) => id).sort((a, b) => a - b);
  setOptions(
    universe,
    ids.map((id) => [String(id), String(id)]),
  );
  const slots = box(510, { inputmode: "numeric" });
  const transfer = new XMLHttpRequest();
  const note = h("p", { class: "help", role: "status" });
  transfer.upload.addEventListener("load", () => setText(note, "The gateway is checking it."));
  await openDialog({
    title: `Upload ${file.name}`,
    body: [
      ...field.nodes,
      h(
        "div",
        "fields even",
        labelled("First universe", universe),
        labelled("Slots in each", slots),
      ),
      progressOf(transfer.upload),
      note,
    ],
    action: "Upload",
    async submit() {
      const query = new URLSearchParams({ slots: slots.value.trim() });
      if (universe.value) query.set("universe", universe.value);
      const path = `${pathOf(field.name())}?${query}`;
      await send(transfer, "PUT", path, file).finally(() => setText(note, ""));
      await readLibrary();
      toast(`${field.name()} is uploaded.`);
    },
  });
  transfer.abort();
}

/** @param {string} name */
async function fetchShow(name) {
  const transfer = new XMLHttpRequest();
  toast(`Downloading ${name}.`, "idle", progressOf(transfer));
  await download(new Response(await send(transfer, "GET", pathOf(name))), `${name}.fseq`);
  toast(`${name} is downloaded.`);
}

/** @param {string} name */
const removeShow = (name) =>
  openDialog({
    title: `Remove ${name}?`,
    body: [h("p", {}, "A show is not part of the backup, and this cannot be undone.")],
    action: "Remove",
    danger: true,
    submit: () => request("DELETE", pathOf(name)).then(readLibrary),
  });

function startRecording() {
  const field = nameField("");
  return openDialog({
    title: "Record a show",
    body: [
      ...field.nodes,
      h("p", "help", "All that the console sends is recorded until you stop it."),
    ],
    action: "Start",
    submit: () =>
      request("POST", "recording", { json: { name: field.name() } }).then(refreshStatus),
  });
}

async function stopRecording() {
  const { name, seconds, error } = await (await request("DELETE", "recording")).json();
  await refreshStatus();
  const text = `${length(seconds)} of ${name} is recorded${error ? `, and no more: ${error}` : ""}.`;
  toast(text, error ? "bad" : "good");
}

/** @param {AbortSignal} signal */
export function showsCard(signal) {
  const list = h("ul", "items");
  const show = whenChanged(list, (/** @type {Show[]} */ shows) =>
    shows.map(({ name, seconds, universe, damage }) =>
      item(
        name,
        damage
          ? `It cannot be played: ${damage}.`
          : dotted(length(seconds), universe !== null && `from universe ${universe}`),
        itemButton("Download", name, () => fetchShow(name)),
        itemButton("Remove", name, () => removeShow(name)),
      ),
    ),
  );
  library.changed.watch(() => show(library.shows), signal);

  const record = button("Record a show", startRecording);
  const recorded = h("span", "grow");
  const recording = h(
    "div",
    { class: "note actions", "data-tone": "bad", hidden: true },
    recorded,
    button("Stop recording", stopRecording),
  );
  live.statusChanged.watch(() => {
    const now = live.status.player.recording;
    if (now) setText(recorded, `Recording ${now.name}, ${length(now.seconds)}`);
    else if (!recording.hidden) readLibrary();
    recording.hidden = !now;
    record.hidden = Boolean(now);
  }, signal);

  const chooser = h("input", { type: "file", accept: ".fseq", hidden: true });
  chooser.addEventListener("change", () => {
    const file = chooser.files?.[0];
    // The same file, once mended, must count as a new choice.
    chooser.value = "";
    if (file) upload(file).catch((error) => toast(messageOf(error), "bad"));
  });
  const choose = button("Upload FSEQ", () => chooser.click());
  return card("Shows", heading("h2", "Shows", record, choose, chooser), recording, list);
}
