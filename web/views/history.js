// History: the saved changes, each with its undo, and what has happened.

/** @import { Tone } from "../core/dom.js" */
/** @import { Event, Version } from "../core/types.js" */
import { isStale, request, revisionOf } from "../core/api.js";
import { catchUp } from "../core/config.js";
import { h, keyedList, setOptions, setText, setTone, whenChanged } from "../core/dom.js";
import { live } from "../core/live.js";
import { count, messageOf, sentence } from "../core/words.js";
import { button, card, download, heading, report } from "../parts/controls.js";
import { openDialog } from "../parts/dialog.js";

const ASK_EVERY_MS = 2000;
const FIRST_VERSIONS = 3;
const EVENTS_AT_A_TIME = 50;
/** A gateway's clock that is further than this from the browser's is taken for wrong. */
const CLOCKS_AGREE_MS = 60_000;

/** @type {Record<Event["level"], Tone>} */
const TONES = { info: "idle", warning: "warn", error: "bad" };
const KINDS = [
  ["", "Everything"],
  ["fault", "Faults"],
  ["source", "Sources"],
  ["change", "Changes"],
  ["test", "Tests"],
  ["player", "The player"],
  ["gateway", "The gateway"],
];

/** What to add to the gateway's times. A board that is off the internet seldom knows the time. */
let clockError = 0;

/** @param {Response} response */
function setClockBy(response) {
  const error = Date.now() - Date.parse(response.headers.get("Date") ?? "");
  if (Math.abs(error - clockError) > CLOCKS_AGREE_MS) clockError = error;
}

/** @param {string} time */
function when(time) {
  const date = new Date(Date.parse(time) + clockError);
  const isToday = date.toDateString() === new Date().toDateString();
  const day = date.toLocaleDateString("en-GB", {
    weekday: "short",
    day: "numeric",
    month: "short",
  });
  return `${isToday ? "Today" : day} ${date.toLocaleTimeString("en-GB")}`;
}

/** @param {string} message */
const told = (message) => (message.startsWith("ledgate ") ? `${message}.` : sentence(message));

/**
 * @param {Version[]} undone The newest first.
 * @param {number} to
 * @param {string} revision The one that the list showed.
 */
async function undo(undone, to, revision) {
  const submit = async () => {
    try {
      const response = await request("POST", "undo", { json: { to }, revision });
      report(`Undid ${count(undone.length, "change")}`, await response.json());
    } catch (error) {
      if (!isStale(error)) throw error;
      const why = live.status.config.file_differs
        ? "the file has been edited by hand: reload it first"
        : "someone else has just made a change: look at the list again";
      throw new Error(why, { cause: error });
    } finally {
      await catchUp();
    }
  };
  if (undone.length === 1) return submit();
  const changes = undone.flatMap((version) => version.changes);
  return openDialog({
    title: `Undo ${undone.length} changes?`,
    body: [
      h("p", {}, "The changes after this one are undone with it."),
      h("ul", "note", ...changes.map((change) => h("li", {}, told(change)))),
    ],
    action: "Undo them",
    danger: true,
    submit,
  });
}

/** @param {AbortSignal} signal */
function changesCard(signal) {
  /** @type {Version[]} */
  let versions = [];
  let revision = "";
  let showsAll = false;
  const list = h("ul", "items");
  const note = h("p", "help");
  const more = button("Show older changes", () => {
    showsAll = true;
    show();
  });

  /** @type {(version: Version, place: number) => HTMLElement} */
  const item = ({ time, changes }, place) => {
    const action = () => undo(versions.slice(0, place + 1), versions[place + 1].number, revision);
    return h(
      "li",
      "item",
      h(
        "div",
        "grow",
        ...changes.map((change) => h("p", {}, told(change))),
        h("span", "help", when(time)),
      ),
      place ? button("Undo from here", action, "small") : button("Undo", action, "primary"),
    );
  };
  const showList = whenChanged(list, (/** @type {Version[]} */ shown) => shown.map(item));

  function show() {
    // The oldest version is what the oldest change began with.
    const changes = versions.slice(0, -1);
    showList(showsAll ? changes : changes.slice(0, FIRST_VERSIONS));
    more.hidden = showsAll || changes.length <= FIRST_VERSIONS;
    setText(
      note,
      changes.length
        ? "An undo is a change too, and can be undone."
        : "Nothing has been changed yet.",
    );
  }

  let asking = false;
  const ask = async () => {
    if (asking) return;
    asking = true;
    try {
      const response = await request("GET", "versions");
      setClockBy(response);
      versions = await response.json();
      revision = revisionOf(response);
      show();
    } catch (error) {
      setText(note, messageOf(error));
    } finally {
      asking = false;
    }
  };
  more.hidden = true;
  live.statusChanged.watch(() => revision === `"${live.status.config.revision}"` || ask(), signal);
  return card("Saved changes", h("h2", {}, "Saved changes"), list, more, note);
}

/** @param {Event} event */
function eventItem({ time, level, message }) {
  const label = level === "info" ? when(time) : `${when(time)} · ${level}`;
  const node = h(
    "li",
    "item",
    h("div", "grow", h("p", {}, told(message)), h("span", "help", label)),
  );
  setTone(node, TONES[level]);
  return { node };
}

/** @param {AbortSignal} signal */
function eventsCard(signal) {
  /** @type {Event[]} The newest first. */
  let events = [];
  let most = EVENTS_AT_A_TIME;
  const list = h("ul", "items events");
  const note = h("p", "help");
  const kind = h("select", { "aria-label": "Show", onchange: show });
  setOptions(kind, KINDS);
  const more = button("Show older events", () => {
    most += EVENTS_AT_A_TIME;
    show();
  });
  const showEvents = keyedList(list, (event) => event, eventItem);

  function show() {
    const wanted = events.filter((event) => [event.kind, ""].includes(kind.value));
    showEvents(wanted.slice(0, most));
    more.hidden = wanted.length <= most;
    setText(note, wanted.length ? "" : "There are none.");
  }

  let askedAt = -Infinity;
  const ask = async () => {
    askedAt = Infinity;
    try {
      const response = await request("GET", "events");
      setClockBy(response);
      events = (await response.json()).reverse();
      show();
    } catch (error) {
      setText(note, messageOf(error));
    } finally {
      askedAt = performance.now();
    }
  };
  more.hidden = true;
  live.statusChanged.watch(() => performance.now() - askedAt < ASK_EVERY_MS || ask(), signal);
  return card("What happened", heading("h2", "What happened", kind), list, more, note);
}

async function downloadReport() {
  const name = `${live.status.name}-report-${new Date().toISOString().slice(0, 10)}.txt`;
  await download(await request("GET", "report"), name.replaceAll(" ", "-"));
}

/** @param {AbortSignal} signal */
export function historyView(signal) {
  return h(
    "div",
    "stack",
    h("h1", "unseen", "History"),
    h("div", "actions", button("Download a report", downloadReport)),
    h("div", "columns", changesCard(signal), eventsCard(signal)),
  );
}
