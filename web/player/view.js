// Looks: what plays without a console, and everything that decides it.

import { request } from "../core/api.js";
import { config } from "../core/config.js";
import { h, setText, setTone } from "../core/dom.js";
import { live, refreshStatus } from "../core/live.js";
import { messageOf } from "../core/words.js";
import { card, toast } from "../parts/controls.js";
import { library, readLibrary } from "./library.js";
import { looksCard } from "./looks.js";
import { consoleNote, playerPanel } from "./panel.js";
import { showsCard } from "./shows.js";
import { staffCard } from "./staff-card.js";
import { timetableCard } from "./timetable.js";
import { triggersCard } from "./triggers.js";

/** @param {AbortSignal} signal */
export function looksView(signal) {
  const panel = playerPanel((json) =>
    request("PUT", "player", { json }).then(refreshStatus, (error) =>
      toast(messageOf(error), "bad"),
    ),
  );
  const note = h("p", { class: "note", "data-tone": "warn" });
  const now = card("Now", h("h1", {}, "Looks"), h("div", "stack", note, panel.node));
  const update = () => {
    panel.update(live.status.player, library.names());
    setText(note, consoleNote(live.status.universes));
  };
  live.statusChanged.watch(update, signal);
  library.changed.watch(update, signal);
  config.changed.watch(readLibrary, signal);
  return h(
    "div",
    "columns",
    h("div", "stack", now, looksCard(signal), showsCard(signal)),
    h("div", "stack", timetableCard(signal), triggersCard(signal), staffCard()),
  );
}

/**
 * Rig's line about the player. It is hidden while there is nothing to play.
 * @param {AbortSignal} signal
 */
export function playerLine(signal) {
  const node = h("a", { class: "summary dot", href: "#/looks" });
  live.statusChanged.watch(() => {
    const { player, universes } = live.status;
    const isShowing = universes.some(({ played }) => played);
    node.hidden = player.reason === "idle";
    const ending = isShowing || player.reason === "waiting" ? "" : ", but a console has control";
    setTone(node, isShowing ? "good" : "idle", player.words + ending);
  }, signal);
  return node;
}
