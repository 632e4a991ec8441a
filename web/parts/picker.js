// Chooses a chip and one of its channels, from lists or by touching an LED.

/** @import { Chip } from "../core/types.js" */
/** @import { CellGrid } from "./cells.js" */
import { fill, h, setOptions, whenChanged } from "../core/dom.js";
import { live } from "../core/live.js";
import { channelIndex, channelName, channelsPerLed } from "../core/rows.js";
import { button, labelled, linkTo, toast } from "./controls.js";
import { ledGrid } from "./leds.js";

/** A chip with more channels than this has a box to type one in, in place of a list. */
const MAX_LISTED = 64;
/** The place that stands for all of a chip's channels. */
const ALL = -1;

/** @typedef {{ chip: string, channel: string }} Place An empty name stands for all. */

/**
 * @param {object} options
 * @param {"test" | "trace"} options.view A test can take all chips or channels, and no control.
 * @param {URLSearchParams} options.params The place to begin with. The address follows the choice.
 * @param {AbortSignal} options.signal
 * @param {() => void} options.changed
 */
export function channelPicker({ view, params, signal, changed }) {
  const forTest = view === "test";
  const chips = h("select", { onchange: () => choose(index) });
  const list = h("select");
  list.addEventListener("change", () => choose(list.selectedIndex + lowest));
  const box = h("input", { autocomplete: "off", spellcheck: "false", onchange: chooseTyped });
  const channelField = h("div");
  const board = h("div", "board");
  /** @type {CellGrid | undefined} */
  let grid;
  const lowest = forTest ? ALL : 0;
  /** The chosen channel, from 0. */
  let index = lowest;

  const chosenChip = () => live.chips.get(chips.value);
  /** @param {Chip | undefined} chip */
  const countOf = (chip) => (chip ? chip.outputs + (forTest ? 0 : chip.controls.length) : 0);
  const place = () => {
    const chip = chosenChip();
    return { chip: chips.value, channel: chip && index !== ALL ? channelName(chip, index) : "" };
  };

  // A chip's status changes all the time, so only what gives it its shape is compared.
  const showChip = whenChanged(board, () => {
    const chip = chosenChip();
    const options = forTest ? [["", "All"]] : [];
    const isLong = countOf(chip) > MAX_LISTED;
    for (let n = 0; chip && !isLong && n < countOf(chip); n++) {
      options.push([channelName(chip, n), channelName(chip, n)]);
    }
    setOptions(list, options);
    fill(channelField, labelled("Channel", isLong ? box : list));
    if (!chip) return [];
    box.placeholder = forTest ? "All" : channelName(chip, 0);
    const size = channelsPerLed(chip);
    /** @param {number} led */
    const pick = (led) => choose(led * size + (Math.max(0, index) % size));
    grid = ledGrid(chip, { pick, largest: 64 });
    return [grid.node];
  });

  function show() {
    const chip = chosenChip();
    if (!(index >= lowest && index < countOf(chip))) index = lowest;
    showChip([chip?.name, chip?.model, chip?.outputs, chip?.controls]);
    list.selectedIndex = index - lowest;
    list.disabled = !chip;
    board.hidden = !chip;
    const isOutput = chip && index !== ALL && index < chip.outputs;
    grid?.select(isOutput ? Math.floor(index / channelsPerLed(chip)) : -1);
  }

  /** @param {number} wanted */
  function choose(wanted) {
    index = wanted;
    show();
    box.value = place().channel;
    box.removeAttribute("aria-invalid");
    history.replaceState(null, "", linkTo(view, place()));
    changed();
  }

  function chooseTyped() {
    const chip = chosenChip();
    const typed = box.value.trim();
    if (!chip || !typed) return choose(lowest);
    const wanted = channelIndex(chip, typed);
    if (Number.isInteger(wanted) && wanted >= 0 && wanted < countOf(chip)) return choose(wanted);
    box.setAttribute("aria-invalid", "true");
    const last = channelName(chip, chip.outputs - 1);
    toast(`The channels of ${chip.name} are ${channelName(chip, 0)} to ${last}.`, "bad");
  }

  /**
   * Walks along the channels, and on into the neighbouring chip.
   * @param {1 | -1} by
   */
  function step(by) {
    const next = index + by;
    if (next >= lowest && next < countOf(chosenChip())) return choose(next);
    chips.selectedIndex = (chips.selectedIndex + by + chips.length) % chips.length;
    choose(by > 0 ? lowest : countOf(chosenChip()) - 1);
  }

  live.statusChanged.watch(() => {
    const names = [...live.chips.keys()].map((name) => [name, name]);
    setOptions(chips, [...(forTest ? [["", "Whole rig"]] : []), ...names]);
    if (chips.isConnected) show();
  }, signal);

  const first = live.chips.get(params.get("chip") ?? "");
  const channel = params.get("channel");
  if (first) chips.value = first.name;
  if (first && channel) index = channelIndex(first, channel);
  show();
  box.value = place().channel;

  const node = h(
    "div",
    "stack",
    h(
      "div",
      "picker",
      labelled("Chip or strip", chips),
      channelField,
      button("‹", () => step(-1), { class: "square", "aria-label": "Previous channel" }),
      button("›", () => step(1), { class: "square", "aria-label": "Next channel" }),
    ),
    board,
  );
  return { node, place };
}
