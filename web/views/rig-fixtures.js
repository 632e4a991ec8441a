// Rig's fixtures: a lamp in its mixed colour, a strip as a ribbon, and a matrix as its picture.

/** @import { Fixture } from "../core/fixtures.js" */
/** @import { Inspector } from "./inspector.js" */
import { config } from "../core/config.js";
import { h, keyedList, setText, setTone } from "../core/dom.js";
import { cellCount, fixtures, nameOf, rowOf } from "../core/fixtures.js";
import { live } from "../core/live.js";
import { dimming } from "../core/summary.js";
import { dotted } from "../core/words.js";
import { button } from "../parts/controls.js";
import { ledCaption, ledFaultsIn } from "../parts/led-faults.js";
import { fixtureGrid } from "../parts/leds.js";
import { guarded } from "../parts/login.js";
import { editFixture } from "./fixture-editor.js";

const LAMP_SIZE = 56;

/** @param {Fixture} fixture */
function sizeOf(fixture) {
  if (fixture.matrix) return "matrix";
  const cells = cellCount(fixture);
  return cells > 16 ? "long" : cells > 8 ? "double" : cells > 1 ? "short" : "lamp";
}

/** @param {Fixture} fixture */
function faultOf({ spans }) {
  const chips = spans.flatMap((span) => live.chips.get(span.chip) ?? []);
  if (chips.some(({ bus }) => live.status.buses[bus].fault)) return "Bus fault";
  return chips.some(({ fault }) => fault) ? "No answer" : "";
}

/**
 * @param {Fixture} fixture
 * @param {Inspector} details
 */
function fixtureTile(fixture, details) {
  const size = sizeOf(fixture);
  const grid = fixtureGrid(fixture, {
    pick: (cell) => details.showFixture(fixture, cell, grid),
    open: details.focus,
    largest: size === "lamp" ? LAMP_SIZE : undefined,
  });
  const type = h("span", "help");
  const caption = button(
    "",
    guarded(() => editFixture(fixture)),
    "caption",
  );
  caption.append(h("span", {}, nameOf(fixture)), " ", type);
  const node = h("div", `chip board ${size}`, caption, grid.node);
  const update = () => {
    const fault = faultOf(fixture);
    const chip = live.chips.get(fixture.spans[0].chip);
    const caution = ledCaption(ledFaultsIn(fixture)) || (chip && dimming(chip, live.status));
    setTone(node, fault ? "bad" : caution ? "warn" : "idle");
    // The addresses are known only to someone who has logged in.
    const row = config.setup && rowOf(config.setup, fixture);
    const address = row ? `${row.universe}/${row.slot}` : `#${fixture.number}`;
    setText(type, dotted(address, fault || caution || (size !== "lamp" && fixture.type_name)));
  };
  return { node, update };
}

/**
 * @param {Inspector} details
 * @param {AbortSignal} signal
 */
export function fixtureTiles(details, signal) {
  const node = h("section", { class: "fixtures", "aria-label": "Fixtures" });
  /** @type {(() => void)[]} */
  let updates = [];
  const show = keyedList(
    node,
    (/** @type {Fixture} */ fixture) => fixture,
    (fixture) => {
      const tile = fixtureTile(fixture, details);
      return { node: tile.node, update: () => updates.push(tile.update) };
    },
  );
  const showFaults = () => updates.forEach((update) => update());
  // A status comes twice a second, and is no reason to compare the layouts again.
  fixtures.changed.watch(() => {
    updates = [];
    show(fixtures.all);
    showFaults();
  }, signal);
  live.statusChanged.watch(showFaults, signal);
  config.changed.watch(showFaults, signal);
  return node;
}
