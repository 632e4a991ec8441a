// The bar that shows the LED picked in Rig, with its levels and the ways on from it.

/** @import { Fixture } from "../core/fixtures.js" */
/** @import { Chip } from "../core/types.js" */
/** @import { CellGrid } from "../parts/cells.js" */
import { startTest } from "../core/actions.js";
import { fill, h, setText } from "../core/dom.js";
import { cellCount, cellName, emittersOf } from "../core/fixtures.js";
import { fixtureLevels, nameOf } from "../core/fixtures.js";
import { chipLevels, levelAt, live } from "../core/live.js";
import { channelName, channelsPerLed } from "../core/rows.js";
import { dotted } from "../core/words.js";
import { button, linkTo } from "../parts/controls.js";
import { guarded } from "../parts/login.js";
import { editFixture } from "./fixture-editor.js";

const IDENTIFY_SECONDS = 10;

/** @typedef {ReturnType<typeof inspector>} Inspector */

/**
 * @typedef {object} Picked
 * @property {string} name
 * @property {CellGrid} grid
 * @property {number} cell
 * @property {() => string | undefined} levels
 * @property {{ index: number, name: string, colour?: string, href: string }[]} channels Each `index` is among `levels`.
 * @property {HTMLElement[]} actions
 */

/**
 * @param {{ chip: string } | { fixtures: number[] }} subject
 */
function identifyButton(subject) {
  const identify = () => startTest({ pattern: "identify", ...subject, seconds: IDENTIFY_SECONDS });
  return button("Identify", guarded(identify));
}

/** @param {AbortSignal} signal */
export function inspector(signal) {
  /** @type {Picked | undefined} */
  let picked;
  /** @type {HTMLElement[]} One for each of the picked channels. */
  let readings = [];
  const name = h("strong", "grow");
  const channels = h("div", "actions channels");
  const actions = h("span", "contents");

  const close = () => {
    if (node.contains(document.activeElement)) picked?.grid.node.focus();
    picked?.grid.select(-1);
    picked = undefined;
    node.hidden = true;
  };
  /** @type {(text: string, label: string, action: () => unknown) => HTMLElement} */
  const square = (text, label, action) =>
    button(text, action, { class: "square", "aria-label": label });
  const node = h(
    "aside",
    { class: "inspector", "aria-label": "Picked LED", hidden: true },
    h(
      "div",
      "actions grow",
      name,
      square("‹", "Previous LED", () => picked?.grid.pick(picked.cell - 1)),
      square("›", "Next LED", () => picked?.grid.pick(picked.cell + 1)),
      square("×", "Close", close),
    ),
    h("div", "actions", channels, actions),
  );

  const showLevels = () => {
    if (!picked) return;
    if (!picked.grid.node.isConnected) return close();
    const levels = picked.levels();
    picked.channels.forEach(({ index }, n) => setText(readings[n], String(levelAt(levels, index))));
  };
  live.levelsChanged.watch(showLevels, signal);
  live.statusChanged.watch(showLevels, signal);
  addEventListener("keydown", ({ key }) => key === "Escape" && close(), { signal });

  /** @param {Picked} now */
  function show(now) {
    if (picked?.grid !== now.grid) picked?.grid.select(-1);
    picked = now;
    readings = now.channels.map(() => h("b"));
    const links = now.channels.map(({ name, colour, href }, n) =>
      h(
        "a",
        { class: "button", href, "data-colour": colour },
        h("small", {}, `Trace ${name} `),
        readings[n],
      ),
    );
    setText(name, now.name);
    fill(channels, ...links);
    fill(actions, ...now.actions);
    node.hidden = false;
    showLevels();
  }

  /** @type {(chip: Chip, led: number, grid: CellGrid) => void} */
  function showChip(chip, led, grid) {
    const size = channelsPerLed(chip);
    const channelOf = (/** @type {unknown} */ _, /** @type {number} */ n) => {
      const index = led * size + n;
      const channel = channelName(chip, index);
      const href = linkTo("trace", { chip: chip.name, channel });
      return { index, name: channel, colour: chip.colours[n], href };
    };
    show({
      name: `${chip.name} · LED ${led + 1}`,
      grid,
      cell: led,
      levels: () => chipLevels(chip.name),
      channels: Array.from({ length: size }, channelOf),
      actions: [identifyButton({ chip: chip.name })],
    });
  }

  /** @type {(fixture: Fixture, cell: number, grid: CellGrid) => void} */
  function showFixture(fixture, cell, grid) {
    const edit = guarded(() => editFixture(fixture));
    show({
      name: dotted(nameOf(fixture), cellCount(fixture) > 1 && cellName(fixture, cell)),
      grid,
      cell,
      levels: () => fixtureLevels(fixture),
      channels: emittersOf(fixture).map(({ letter, place }) => ({
        index: (fixture.pixels?.[cell] ?? cell) * fixture.emitters.length + place,
        name: letter.toUpperCase(),
        colour: letter,
        href: linkTo("trace", { fixture: fixture.number, pixel: cell + 1, emitter: letter }),
      })),
      actions: [identifyButton({ fixtures: [fixture.number] }), button("Edit", edit, "primary")],
    });
  }

  return { node, showChip, showFixture, close, focus: () => channels.querySelector("a")?.focus() };
}
