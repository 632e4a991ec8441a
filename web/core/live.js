// The stream of status and levels, kept connected while the page is in sight.

/** @import { Chip, Levels, Status } from "./types.js" */
import { get } from "./api.js";
import { Topic } from "./topic.js";

/** A phone that walks out of range gets no error, only silence. */
const SILENCE_MS = 10_000;
const RETRY_MS = 1500;

export const live = {
  /** Nothing reads it before the first `connectionChanged` that finds the page connected. */
  status: /** @type {Status} */ ({}),
  connected: false,
  /** @type {Map<string, Chip & { bus: number, first: number }>} */
  chips: new Map(),
  statusChanged: new Topic(),
  levelsChanged: new Topic(),
  connectionChanged: new Topic(),
};

/** @type {Levels | undefined} */
let levels;
/** @type {Map<number, number>} */
let universePlaces = new Map();
/** @type {EventSource | undefined} */
let stream;
let timer = 0;

/** Levels are in the order of their own revision, so they wait for the status that has it too. */
const current = () => (levels?.revision === live.status.config.revision ? levels : undefined);

/**
 * A chip's outputs, as two hexadecimal digits each, if they are known.
 * @param {string} name
 */
export function chipLevels(name) {
  const chip = live.chips.get(name);
  return chip && current()?.buses[chip.bus]?.slice(2 * chip.first, 2 * (chip.first + chip.outputs));
}

/**
 * A universe's slots, as two hexadecimal digits each: empty before its first levels.
 * @param {number} id
 */
export function universeLevels(id) {
  const universes = current()?.universes;
  return universes && (universes[universePlaces.get(id) ?? -1] ?? "");
}

/**
 * @param {string | undefined} hex
 * @param {number} n
 */
export function levelAt(hex, n) {
  if (!hex || 2 * n + 1 >= hex.length) return 0;
  return 16 * digit(hex.charCodeAt(2 * n)) + digit(hex.charCodeAt(2 * n + 1));
}

/**
 * The value of a hexadecimal digit. `parseInt` would make a string for each of thousands of levels.
 * @param {number} code
 */
const digit = (code) => (code & 15) + (code > 57 ? 9 : 0);

/** @param {Status} status */
function accept(status) {
  // The stream and a direct request can overtake each other.
  if (live.connected && status.uptime_seconds < live.status.uptime_seconds) return;
  const reconfigured = status.config.revision !== live.status.config?.revision;
  live.status = status;
  live.chips.clear();
  status.buses.forEach(({ chips }, bus) => {
    let first = 0;
    for (const chip of chips) {
      live.chips.set(chip.name, { ...chip, bus, first });
      first += chip.outputs;
    }
  });
  universePlaces = new Map(status.universes.map(({ id }, place) => [id, place]));
  setConnected(true);
  live.statusChanged.emit();
  if (reconfigured) live.levelsChanged.emit();
}

/** @param {boolean} connected */
function setConnected(connected) {
  if (connected === live.connected) return;
  live.connected = connected;
  live.connectionChanged.emit();
}

/** Shows the result of a change without waiting for the stream, which brings it anyway. */
export async function refreshStatus() {
  await get("status?levels=false").then(accept, () => {});
}

function hangUp() {
  stream?.close();
  clearTimeout(timer);
}

function retry() {
  hangUp();
  setConnected(false);
  timer = setTimeout(connect, RETRY_MS);
}

function connect() {
  hangUp();
  timer = setTimeout(retry, SILENCE_MS);
  stream = new EventSource("api/v1/live");
  stream.addEventListener("error", retry);
  // The gateway may have restarted, and then counts its uptime from 0 again.
  stream.addEventListener("open", () => (live.status.uptime_seconds = 0));
  stream.addEventListener("status", (event) => {
    clearTimeout(timer);
    timer = setTimeout(retry, SILENCE_MS);
    accept(JSON.parse(event.data));
  });
  stream.addEventListener("levels", (event) => {
    levels = JSON.parse(event.data);
    if (live.connected) live.levelsChanged.emit();
  });
}

export function startLive() {
  // A browser has only six connections to a host for all its tabs, and a phone has a battery.
  document.addEventListener("visibilitychange", () => (document.hidden ? hangUp() : connect()));
  connect();
}
