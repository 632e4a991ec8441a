// Test: patterns that override the console on the rig, a fixture, a bus, a chip or a channel, for a limited time.

import { startTest } from "../core/actions.js";
import { fill, h, setOptions } from "../core/dom.js";
import { EMITTERS, fixtures } from "../core/fixtures.js";
import { levelAt, live } from "../core/live.js";
import { messageOf, title } from "../core/words.js";
import { button, card, labelled, noChips, toast } from "../parts/controls.js";
import { subjectPicker, testOf } from "../parts/subject.js";

const PATTERNS = {
  identify: "Blinks at half level",
  solid: "Holds the colour below",
  chase: "One channel after another",
  walk: "One pixel after another, from the top left",
  blackout: "Turns it off",
};
const SWATCHES = {
  Red: "#ff0000",
  Green: "#00ff00",
  Blue: "#0000ff",
  Amber: "#ff8000",
  White: "#ffffff",
};
/** The emitters that no colour lights alone. */
const LONE_EMITTERS = ["w", "c", "a", "u"];
const DURATIONS = [
  ["10", "10 seconds"],
  ["60", "1 minute"],
  ["300", "5 minutes"],
  ["1800", "30 minutes"],
];

/**
 * @param {AbortSignal} signal
 * @param {URLSearchParams} params
 */
export function testView(signal, params) {
  /** @type {string[]} The patterns that have been asked for, and that the status does not show yet. */
  const asked = [];
  /** A running test follows the choices, so that one can walk along the channels. */
  const follow = () => {
    const pattern = asked.at(-1) ?? live.status.test?.pattern;
    if (pattern) run(pattern);
  };
  const picker = subjectPicker({ view: "test", params, signal, changed: follow });
  const colour = h("input", {
    type: "color",
    value: "#ffffff",
    "aria-label": "Another colour",
  });
  colour.addEventListener("change", () => showSolid(colour.value));
  // Half, because a whole rig at full white is more than many supplies can give.
  const level = h("input", {
    type: "range",
    min: 0,
    max: 100,
    value: 50,
    onchange: follow,
    oninput: showLevel,
  });
  const percent = h("output", "clock");
  const seconds = h("select", { onchange: follow });
  setOptions(seconds, DURATIONS);
  seconds.value = "60";

  function showLevel() {
    percent.value = `${level.value} %`;
  }

  /** @type {string | undefined} The only one that a solid test lights. */
  let emitter;
  /**
   * @param {string} value
   * @param {string} [letter]
   */
  function showSolid(value, letter) {
    colour.value = value;
    emitter = letter;
    return run("solid");
  }

  /** Requests take turns, so that the last choice is the one that stays. */
  let turn = Promise.resolve();
  /** @param {string} pattern */
  function run(pattern) {
    const rgb = [0, 1, 2].map((n) =>
      Math.round((levelAt(colour.value.slice(1), n) * Number(level.value)) / 100),
    );
    const subject = testOf(picker.place());
    const test = { pattern, ...subject, colour: rgb, emitter, seconds: Number(seconds.value) };
    asked.push(pattern);
    turn = turn
      .then(() => startTest(test))
      .catch((error) => toast(messageOf(error), "bad"))
      .finally(() => asked.shift());
    return turn;
  }

  const patterns = Object.entries(PATTERNS).map(([pattern, help]) => {
    const node = button("", () => run(pattern), { class: "entry", value: pattern });
    node.append(h("strong", {}, title(pattern)), " ", h("span", "help", help));
    return node;
  });
  const swatches = Object.entries(SWATCHES).map(([name, value]) => {
    const node = button("", () => showSolid(value), { class: "swatch square", "aria-label": name });
    node.style.setProperty("--colour", value);
    return node;
  });

  const loneEmitters = h("div", "actions");
  fixtures.changed.watch(() => {
    const isFitted = (/** @type {string} */ letter) =>
      fixtures.all.some(({ emitters }) => emitters.length > 1 && emitters.includes(letter));
    const only = (/** @type {string} */ letter) =>
      button(`Only ${EMITTERS[letter].toLowerCase()}`, () => showSolid("#ffffff", letter));
    fill(loneEmitters, ...LONE_EMITTERS.filter(isFitted).map(only));
  }, signal);

  const empty = noChips();
  const body = h(
    "div",
    "columns",
    card(
      "What to test",
      h("h2", {}, "What to test"),
      picker.node,
      labelled("Give the console control again after", seconds),
    ),
    card(
      "Pattern",
      h("h2", {}, "Pattern"),
      h("div", "patterns", ...patterns),
      h("div", "swatches", ...swatches, colour),
      loneEmitters,
      h("div", "level", labelled("Level of the solid colour", level), percent),
    ),
  );
  showLevel();
  live.statusChanged.watch(() => {
    body.hidden = !live.chips.size;
    empty.hidden = !body.hidden;
    for (const node of patterns)
      node.setAttribute("aria-pressed", String(node.value === live.status.test?.pattern));
  }, signal);
  return h("div", "stack", h("h1", "unseen", "Test"), empty, body);
}
