// Chooses what to test or trace: a fixture, a bus, or a chip's channel.

/** @import { Fixture } from "../core/fixtures.js" */
/** @import { CellGrid } from "./cells.js" */
import { fill, h, setOptions, whenChanged } from "../core/dom.js";
import { cellCount, EMITTERS, emittersOf, findFixture } from "../core/fixtures.js";
import { fixtures, nameOf } from "../core/fixtures.js";
import { live } from "../core/live.js";
import { choices } from "./choices.js";
import { button, labelled, linkTo } from "./controls.js";
import { fixtureGrid } from "./leds.js";
import { channelPicker } from "./picker.js";

/**
 * @typedef {{ fixture?: string, pixel?: string, emitter?: string, bus?: string, chip?: string, channel?: string }} Place An empty name stands for all.
 * @typedef {{ node: HTMLElement, place: () => Place }} Picker
 * @typedef {object} Options
 * @property {"test" | "trace"} view A test takes whole fixtures, and a trace one emitter.
 * @property {URLSearchParams} params The place to begin with. The address follows the choice.
 * @property {AbortSignal} signal
 * @property {() => void} changed
 */

/**
 * @param {Options} options
 * @returns {Picker}
 */
function fixturePicker({ view, params, signal, changed }) {
  const forTest = view === "test";
  const select = h("select", { onchange: choose });
  const board = h("div", "board");
  let cell = Math.max(1, Math.floor(Number(params.get("pixel"))) || 1) - 1;
  let emitter = params.get("emitter") ?? "";
  /** @type {CellGrid | undefined} */
  let grid;
  const emitters = choices("Emitter", (letter) => {
    emitter = letter;
    changed();
  });

  const showFixture = whenChanged(board, (/** @type {Fixture | undefined} */ fixture) => {
    if (!fixture) return [];
    const letters = emittersOf(fixture).map(({ letter }) => letter);
    if (!letters.includes(emitter)) emitter = letters[0];
    if (cell >= cellCount(fixture)) cell = 0;
    emitters.offer(letters.map((value) => ({ value, text: EMITTERS[value] })));
    emitters.press(emitter);
    /** @param {number} picked */
    const pick = (picked) => {
      cell = picked;
      if (forTest) grid?.select(-1);
      else changed();
    };
    grid = fixtureGrid(fixture, { pick, largest: 64 });
    if (!forTest) grid.select(cell);
    return [grid.node];
  });

  function show() {
    const fixture = findFixture(select.value);
    showFixture(fixture);
    board.hidden = !fixture;
    emitters.node.hidden = forTest || !fixture || emittersOf(fixture).length < 2;
  }

  function choose() {
    cell = 0;
    show();
    changed();
  }

  /** @param {1 | -1} by */
  function step(by) {
    select.selectedIndex = (select.selectedIndex + by + select.length) % select.length;
    choose();
  }

  let wanted = params.get("fixture");
  fixtures.changed.watch(() => {
    const options = fixtures.all.map((fixture) => [
      String(fixture.number),
      fixture.label ? `${fixture.number} · ${fixture.label}` : nameOf(fixture),
    ]);
    setOptions(select, forTest ? [["", "Whole rig"], ...options] : options);
    if (wanted && findFixture(wanted)) select.value = wanted;
    wanted = null;
    show();
  }, signal);

  const stepper = h(
    "div",
    "stepper",
    labelled("Fixture", select),
    button("‹", () => step(-1), { class: "square", "aria-label": "Previous fixture" }),
    button("›", () => step(1), { class: "square", "aria-label": "Next fixture" }),
  );
  const place = () =>
    forTest
      ? { fixture: select.value }
      : { fixture: select.value, pixel: String(cell + 1), emitter };
  return { node: h("div", "stack", stepper, emitters.node, board), place };
}

/**
 * @param {Options} options
 * @returns {Picker}
 */
function busPicker({ params, signal, changed }) {
  const select = h("select", { onchange: changed });
  live.statusChanged.watch(() => {
    const buses = live.status.buses.filter(({ chips }) => chips.length);
    setOptions(
      select,
      buses.map(({ name }) => [name, name]),
    );
  }, signal);
  select.value = params.get("bus") ?? select.value;
  select.selectedIndex = Math.max(0, select.selectedIndex);
  return { node: labelled("Bus", select), place: () => ({ bus: select.value }) };
}

/**
 * @param {Options} options
 * @returns {Picker}
 */
export function subjectPicker(options) {
  const { view, params } = options;
  const changed = () => {
    history.replaceState(null, "", linkTo(view, pickers[by].place()));
    options.changed();
  };
  /** @type {Record<string, Picker>} */
  const pickers = {
    ...(fixtures.all.length ? { fixture: fixturePicker({ ...options, changed }) } : {}),
    ...(view === "test" ? { bus: busPicker({ ...options, changed }) } : {}),
    chip: channelPicker({ ...options, changed }),
  };
  const ways = Object.keys(pickers);
  let by = ways.find((way) => params.has(way)) ?? (pickers.fixture ? "fixture" : "chip");
  const body = h("div", {}, pickers[by].node);
  const switcher = choices("Choose by", (way) => {
    by = way;
    fill(body, pickers[by].node);
    changed();
  });
  switcher.offer(
    ways.map((value) => ({ value, text: `By ${value === "chip" ? "output" : value}` })),
  );
  switcher.press(by);
  const node = h("div", "stack", ways.length > 1 && switcher.node, body);
  return { node, place: () => pickers[by].place() };
}

/**
 * A place as a test request names it.
 * @param {Place} place
 */
export const testOf = ({ fixture, bus, chip, channel }) =>
  fixture ? { fixtures: [Number(fixture)] } : { bus, chip, channel };
