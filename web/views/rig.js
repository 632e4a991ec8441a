// Rig: the fixtures, or every bus and chip, with live LEDs, whether each bus keeps up, and faults.

/** @import { Tone } from "../core/dom.js" */
/** @import { Bus, Chip, Problem, Status } from "../core/types.js" */
/** @import { Inspector } from "./inspector.js" */
import { h, keyedList, setText, setTone, whenChanged } from "../core/dom.js";
import { fixtures } from "../core/fixtures.js";
import { live } from "../core/live.js";
import { keepsUp, loadOf, topRate, verdictOf } from "../core/pace.js";
import { dimming, summaryOf } from "../core/summary.js";
import { count, dotted, frequency, title } from "../core/words.js";
import { choices } from "../parts/choices.js";
import { button, card, linkTo } from "../parts/controls.js";
import { ledCaption, ledFaultNotes } from "../parts/led-faults.js";
import { ledCount, ledGrid } from "../parts/leds.js";
import { guarded } from "../parts/login.js";
import { faultNote, warningList } from "../parts/messages.js";
import { playerLine } from "../player/view.js";
import { addLights } from "./add-lights.js";
import { inspector } from "./inspector.js";
import { fixtureTiles } from "./rig-fixtures.js";

/** With more chips than this, each is drawn smaller. */
const MANY_CHIPS = 48;

/**
 * @param {Bus} bus
 * @returns {Tone}
 */
const toneOf = (bus) => (bus.fault ? "bad" : keepsUp(bus) ? "good" : "warn");

/**
 * A fault of the file, the password or the player has a banner instead.
 * @param {Status["faults"][number]} fault
 */
const isOnBus = ({ bus }) => bus !== "";

/**
 * @param {Chip} chip
 * @param {Inspector} details
 */
function chipTile(chip, details) {
  const grid = ledGrid(chip, {
    pick: (led) => details.showChip(chip, led, grid),
    open: details.focus,
  });
  const model = h("span", "help");
  const size = ledCount(chip) > 16 ? "long" : ledCount(chip) > 8 ? "double" : "";
  const node = h(
    "div",
    `chip board ${size}`,
    h("div", "caption", h("span", "", chip.name), model),
    grid.node,
  );
  /** @param {Chip} now */
  const update = (now) => {
    const { fault, led_faults } = now;
    const dimmed = dimming(now, live.status);
    const leds = ledCaption(led_faults ?? []);
    setTone(node, fault ? "bad" : leds || dimmed ? "warn" : "idle");
    setText(model, fault ? "No answer" : leds || dimmed || chip.model.toUpperCase());
  };
  return { node, update };
}

/** @param {Bus} bus */
function troubles(bus) {
  return dotted(
    loadOf(bus) > 1 &&
      "Fast effects will stutter: move some lights to another bus, or raise its clock if they allow that",
    bus.deadline_misses && count(bus.deadline_misses, "late frame"),
    bus.errors && count(bus.errors, "error"),
  );
}

/**
 * @param {Bus} first
 * @param {Inspector} details
 */
function busCard(first, details) {
  const [name, wiring, figures] = [
    h("h2", "dot", first.name),
    h("span", "help"),
    h("span", "help"),
  ];
  const [chips, trouble] = [h("div", "chips"), h("p", "caution")];
  const meter = h("div", {
    class: "meter",
    role: "meter",
    "aria-label": "How busy the bus is",
  });
  const head = h("div", "bus-head", h("div", "", name, wiring), h("div", "load", figures, meter));
  const node = card(`Bus ${first.name}`, head, trouble, chips);
  const showChips = keyedList(
    chips,
    (/** @type {Chip} */ chip) => [chip.name, chip.model, chip.outputs],
    (chip) => chipTile(chip, details),
  );
  /** @param {Bus} bus */
  const update = (bus) => {
    const device = bus.device === "sim" ? "virtual" : bus.device;
    setText(wiring, dotted(title(bus.kind), bus.clock_hz && frequency(bus.clock_hz), device));
    setText(figures, dotted(topRate(bus), verdictOf(bus)));
    setText(trouble, troubles(bus));
    setTone(node, toneOf(bus));
    /** @param {number} ms */
    const percent = (ms) => Math.min(100, Math.ceil((100 * ms) / bus.deadline_ms));
    meter.style.setProperty("--now", `${percent(bus.last_flush_ms)}%`);
    meter.style.setProperty("--worst", `${percent(bus.worst_flush_ms)}%`);
    meter.setAttribute("aria-valuenow", String(percent(bus.last_flush_ms)));
    const leds = bus.chips.reduce((sum, chip) => sum + Math.max(8, ledCount(chip)), 0);
    node.dataset.size = leds > 32 ? "large" : leds > 8 ? "medium" : "small";
    showChips(bus.chips);
  };
  return { node, update };
}

/**
 * @param {AbortSignal} signal
 * @param {URLSearchParams} params
 */
export function rigView(signal, params) {
  const details = inspector(signal);
  const summary = h("a", { class: "summary dot", href: "#/inputs" });
  const [buses, advice] = [h("div", "buses"), h("div", "stack")];
  const faults = h("div", { class: "stack", role: "alert" });
  const ledNotes = ledFaultNotes();
  const showFaults = keyedList(faults, (fault) => fault, faultNote);
  const showBuses = keyedList(
    buses,
    (/** @type {Bus} */ { name }) => name,
    (bus) => busCard(bus, details),
  );
  const showAdvice = whenChanged(advice, (/** @type {Problem[]} */ problems) => [
    warningList(problems),
  ]);
  const hint = h(
    "p",
    "help",
    "The colours are the levels last sent. Tap a light to change or trace it.",
  );
  const lights = fixtureTiles(details, signal);
  let wanted = params.get("show");
  const switcher = choices("Show", (show) => {
    wanted = show;
    history.replaceState(null, "", linkTo("rig", { show }));
    details.close();
    update();
  });
  switcher.offer([
    { value: "fixtures", text: "Fixtures" },
    { value: "chips", text: "Wiring" },
  ]);
  const add = () => button("Add lights", guarded(addLights), "primary");
  const tools = h("div", "heading", switcher.node, add());
  const first = "Say what they are, how large, and where they are plugged in.";
  const empty = h(
    "div",
    "empty stack",
    h("h2", {}, "There are no lights yet"),
    h("p", {}, first),
    h("p", {}, add()),
  );
  function update() {
    const { status, chips } = live;
    const { tone, text } = summaryOf(status);
    setTone(summary, tone, text);
    showFaults(status.faults.filter(isOnBus));
    ledNotes.update();
    showAdvice([...status.notices.map((message) => ({ message })), ...status.config.warnings]);
    const byChip = wanted === "chips" || !fixtures.all.length;
    switcher.press(byChip ? "chips" : "fixtures");
    switcher.node.hidden = !fixtures.all.length;
    summary.hidden = tools.hidden = hint.hidden = !chips.size;
    empty.hidden = chips.size > 0;
    lights.hidden = byChip;
    buses.hidden = !byChip;
    showBuses(byChip ? status.buses : []);
    buses.classList.toggle("dense", chips.size > MANY_CHIPS);
  }
  live.statusChanged.watch(update, signal);
  fixtures.changed.watch(update, signal);
  return h(
    "div",
    "stack",
    h("h1", "unseen", "Rig"),
    faults,
    empty,
    summary,
    playerLine(signal),
    tools,
    lights,
    buses,
    ledNotes.node,
    advice,
    hint,
    details.node,
  );
}
