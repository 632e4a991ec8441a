// The staff page: the looks, the master, and nothing else. It remembers its password.

import { ApiError, request } from "../core/api.js";
import { byId, h, setText } from "../core/dom.js";
import { consoleNote, playerPanel } from "./panel.js";

const STORED_PASSWORD = "ledgate.staff";
const POLL_MS = 3000;

const failure = h("p", { class: "note", "data-tone": "bad", role: "alert" });
const note = h("p", { class: "note", "data-tone": "warn" });
const input = h("input", { type: "password", autocomplete: "current-password" });
const login = h(
  "form",
  { class: "stack", hidden: true },
  h("label", "field", h("span", "label", "Staff password"), input),
  h("button", "primary", "Log in"),
);
const panel = playerPanel((json) => attempt(() => send("PUT", "player", json)));
panel.node.hidden = true;
byId("loading").replaceWith(failure, note, login, panel.node);

/** @type {string[]} */
let names = [];

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [json]
 */
async function send(method, path, json) {
  const password = localStorage.getItem(STORED_PASSWORD);
  return (await request(method, path, { json, password })).json();
}

/** @param {() => Promise<import("./types.js").Player>} ask */
async function attempt(ask) {
  try {
    panel.update(await ask(), names);
    setText(failure, "");
    login.hidden = true;
    panel.node.hidden = false;
  } catch (error) {
    const isRefused = error instanceof ApiError && error.status === 401;
    if (!isRefused) return setText(failure, `That did not work: ${Object(error).message}.`);
    setText(failure, localStorage.getItem(STORED_PASSWORD) ? "The password is wrong." : "");
    localStorage.removeItem(STORED_PASSWORD);
    login.hidden = false;
    panel.node.hidden = true;
  }
}

const refresh = () =>
  attempt(async () => {
    const player = await send("GET", "player");
    const lists = await Promise.all([send("GET", "looks"), send("GET", "shows")]);
    names = lists.flat().map(({ name }) => name);
    const status = await send("GET", "status?levels=false");
    setText(byId("name"), status.name);
    setText(note, consoleNote(status.universes));
    return player;
  });

/** A phone in a pocket asks nothing, and neither does one that waits for its password. */
const poll = () => !document.hidden && login.hidden && refresh();

login.addEventListener("submit", (event) => {
  event.preventDefault();
  localStorage.setItem(STORED_PASSWORD, input.value.trim());
  refresh();
});
document.addEventListener("visibilitychange", poll);
setInterval(poll, POLL_MS);
refresh();
