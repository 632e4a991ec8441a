// The timetable: the coming week, its periods, and its zone and place.

/** @import { Row } from "../core/types.js" */
/** @import { Planned } from "./types.js" */
import { get } from "../core/api.js";
import { change, config, currentSetup } from "../core/config.js";
import { h, setText, whenChanged } from "../core/dom.js";
import { live } from "../core/live.js";
import { dotted } from "../core/words.js";
import { button, card, heading, labelled, report } from "../parts/controls.js";
import { openDialog } from "../parts/dialog.js";
import { box, item, itemButton, library, numberIn, playSelect } from "./library.js";
import { removeButton, replaced } from "./library.js";
import { clockWarning, midnightBefore, weekOf } from "./week.js";

const browserZone = () => Intl.DateTimeFormat().resolvedOptions().timeZone;

/** @param {Row} timetable */
function placeFields(timetable) {
  const latitude = box(timetable.latitude, { placeholder: "52.52" });
  const longitude = box(timetable.longitude, { placeholder: "13.40" });
  const node = h(
    "div",
    "fields even",
    labelled("Latitude, north", latitude),
    labelled("Longitude, east", longitude),
  );
  return { node, read: () => ({ latitude: numberIn(latitude), longitude: numberIn(longitude) }) };
}

/** @param {Row} [old] */
async function editPeriod(old) {
  const setup = await currentSetup();
  const last = setup.period.at(-1);
  const unused = library.names().find((name) => setup.period.every(({ play }) => play !== name));
  const play = playSelect(old?.play ?? unused);
  const from = box(old?.from ?? last?.to ?? "17:00");
  const to = box(old?.to ?? (last ? "02:00" : "23:00"));
  const days = box(old?.days, { placeholder: "Every day" });
  const master = box(old?.master ?? 100, { inputmode: "numeric" });
  const place = placeFields(setup.timetable);
  const offerPlace = () => {
    place.node.hidden = "latitude" in setup.timetable || !/sun/i.test(from.value + to.value);
  };
  for (const input of [from, to]) input.addEventListener("input", offerPlace);
  offerPlace();
  const first = "zone" in setup.timetable ? undefined : { zone: browserZone(), otherwise: "off" };
  await openDialog({
    title: old ? "Change the period" : "Add a period",
    body: [
      labelled("Play", play),
      h("div", "fields even", labelled("From", from), labelled("To", to)),
      h("p", "help", "A time is 17:00, sunset, or sunrise+01:00. Days are like mon-thu, sun."),
      place.node,
      h("div", "fields two", labelled("Days", days), labelled("Master, %", master)),
      first &&
        h("p", "note", `Times are in ${first.zone}. Outside every period the lights are off.`),
    ],
    action: "Save",
    aside: removeButton("period", old),
    async submit() {
      const times = { from: from.value.trim(), to: to.value.trim() };
      const more = { days: days.value.trim() || undefined, master: numberIn(master) };
      const row = { play: play.value, ...times, ...more };
      const changed = await change(({ period, timetable }) => ({
        period: replaced(period, old, row),
        timetable: { ...first, ...timetable, ...(place.node.hidden ? {} : place.read()) },
      }));
      report("The period is saved", changed);
    },
  });
}

/** @param {number} place From 0. */
async function moveUp(place) {
  const changed = await change(({ period }) => {
    const rows = [...period];
    rows.splice(place - 1, 0, ...rows.splice(place, 1));
    return { period: rows };
  });
  report("The period now wins over the next", changed);
}

async function editSettings() {
  const { timetable } = await currentSetup();
  const zone = box(timetable.zone ?? browserZone());
  const otherwise = playSelect(timetable.otherwise ?? "", [["", "Each universe's On loss"]]);
  const place = placeFields(timetable);
  await openDialog({
    title: "Zone and place",
    body: [
      labelled("Time zone", zone),
      h("p", "help", `This device is in ${browserZone()}. The place gives sunrise and sunset.`),
      place.node,
      labelled("Outside every period", otherwise),
    ],
    action: "Save",
    async submit() {
      const keys = { zone: zone.value.trim(), otherwise: otherwise.value || undefined };
      const changed = await change((setup) => ({
        timetable: { ...setup.timetable, ...keys, ...place.read() },
      }));
      report("The timetable is saved", changed);
    },
  });
}

/**
 * @param {HTMLElement} node
 * @param {Record<string, number>} properties
 */
function withProperties(node, properties) {
  for (const [name, value] of Object.entries(properties))
    node.style.setProperty(`--${name}`, String(value));
  return node;
}

/** @param {ReturnType<typeof weekOf>} week */
function drawWeek(week) {
  const names = [...new Set(week.flatMap(({ parts }) => parts.map(({ play }) => play)))];
  const rows = week.map(({ name, parts, now }) => {
    const bars = parts.map(({ play, from, to, master, start, end }) => {
      const title = `${play}, ${from.slice(11, 16)} to ${to.slice(11, 16)}, at ${master} %`;
      const text = master < 100 ? `${play} ${master} %` : play;
      const bar = h("span", { title, role: "img", "aria-label": title }, text);
      return withProperties(bar, { start, end, hue: 40 + 137 * names.indexOf(play) });
    });
    const marker = now !== undefined && withProperties(h("i"), { start: now });
    return h("li", {}, h("span", "help", name), h("div", "day", ...bars, marker));
  });
  const hours = ["00:00", "06:00", "12:00", "18:00"].map((hour) => h("span", {}, hour));
  return [h("li", { "aria-hidden": "true" }, h("span"), h("div", "hours help", ...hours)), ...rows];
}

/** @param {AbortSignal} signal */
export function timetableCard(signal) {
  const warning = h("p", { class: "note", "data-tone": "warn" });
  const week = h("ul", { class: "week", "aria-label": "The coming week" });
  const list = h("ul", "items");
  const facts = h("p", "help");
  const showWeek = whenChanged(week, drawWeek);
  const showPeriods = whenChanged(list, (/** @type {Row[]} */ periods) =>
    periods.map((period, place) => {
      const name = `${period.play}, ${period.from} to ${period.to}`;
      const master = period.master !== undefined && period.master !== 100 && `${period.master} %`;
      return item(
        name,
        dotted(period.days ?? "Every day", master),
        place > 0 && itemButton("Move up", name, () => moveUp(place)),
        itemButton("Change", name, () => editPeriod(period)),
      );
    }),
  );

  /** @type {Planned[]} */
  let plan = [];
  let planFor = "";
  async function update() {
    const { player, config: running } = live.status;
    const periods = config.setup?.period ?? [];
    const zone = config.setup?.timetable.zone ?? "UTC";
    showPeriods(periods);
    week.hidden = !periods.length;
    setText(warning, live.connected ? clockWarning(player.time, Date.now()) : "");
    const rule = periods.length > 1 ? " Where periods overlap, the upper one wins." : "";
    setText(facts, `The gateway's time is ${player.time.slice(11, 16)}, in ${zone}.${rule}`);
    const from = midnightBefore(player.time);
    const wanted = running.revision + from;
    if (periods.length && wanted !== planFor) {
      planFor = wanted;
      const answer = await get(`timetable?days=8&from=${encodeURIComponent(from)}`).catch(() => {});
      // After a failure, the next status is the cue to ask again.
      if (!answer) planFor = "";
      else if (wanted === planFor) plan = answer;
    }
    showWeek(weekOf(plan, `${player.time.slice(0, 17)}00${player.time.slice(19)}`));
  }
  config.changed.watch(update, signal);
  live.statusChanged.watch(update, signal);
  const add = button("Add a period", () => editPeriod());
  const title = heading("h2", "Timetable", add, button("Zone and place", editSettings));
  return card("Timetable", title, h("div", "stack", warning, week, facts), list);
}
