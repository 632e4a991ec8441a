// Set-up: buses, chips, supplies, universes, settings and backups.

/** @import { Row, Section, Setup } from "../core/types.js" */
import { config } from "../core/config.js";
import { h, keyedList, setText, whenChanged } from "../core/dom.js";
import { live } from "../core/live.js";
import { PROTOCOLS } from "../core/protocols.js";
import { textOf } from "../core/rows.js";
import { dotted, listensTo, someOf, title, valueTitle } from "../core/words.js";
import { button, card, heading, problemList } from "../parts/controls.js";
import {
  addBus,
  addChip,
  addSupply,
  addUniverse,
  chipFacts,
  editBus,
  editChip,
  editSection,
  editSupply,
  editUniverse,
} from "../parts/editors.js";
import { findChips } from "../parts/find-chips.js";
import { changeChips, changeUniverses } from "../parts/many.js";
import { warningList } from "../parts/messages.js";
import { moveUniverses } from "../parts/move.js";
import { backupCard, gatewayCard } from "./setup-saving.js";

const sectionNames = () =>
  /** @type {Section[]} */ (["node", ...Object.keys(PROTOCOLS), "output", "http"]);

/** @typedef {{ name: string, facts: string, edit: () => unknown }} Entry */

/**
 * A row that opens its editor.
 * @param {Entry} first
 */
function entry(first) {
  let { edit } = first;
  const [name, facts] = [h("strong"), h("span", "help")];
  const node = button("", () => edit(), "entry");
  node.append(name, " ", facts);
  /** @param {Entry} now */
  const update = (now) => {
    edit = now.edit;
    setText(name, now.name);
    setText(facts, now.facts);
  };
  return { node, update };
}

function entryList() {
  const node = h("div", "entries");
  return { node, show: keyedList(node, ({ name }) => name, entry) };
}

/** @typedef {{ setup: Setup, bus: Row, chips: Row[] }} Wired */

/** @param {Wired} first */
function busGroup(first) {
  let { bus } = first;
  const [facts, chips] = [h("span", "help"), entryList()];
  const find = button("Find chips", () => findChips(bus), "small");
  const add = button("", () => addChip(bus), "small");
  const actions = h(
    "div",
    "actions",
    button("Edit bus", () => editBus(bus), "small"),
    add,
    find,
  );
  const head = h("div", "item", h("div", "grow", h("h3", {}, textOf(bus.name)), facts), actions);
  /** @param {Wired} now */
  const update = (now) => {
    bus = now.bus;
    // Plain SPI has no addresses, so it carries one strip or chain.
    add.hidden = bus.kind === "spi" && now.chips.length > 0;
    setText(add, bus.kind === "spi" ? "Add a strip" : "Add chips");
    find.hidden = bus.kind !== "i2c";
    setText(facts, dotted(title(textOf(bus.kind)), bus.device === "sim" ? "virtual" : bus.device));
    chips.show(
      now.chips.map((chip) => ({
        name: textOf(chip.name),
        facts: chipFacts(now.setup, chip),
        edit: () => editChip(chip),
      })),
    );
  };
  return {
    node: h(
      "div",
      { class: "group", role: "group", "aria-label": `Bus ${bus.name}` },
      head,
      chips.node,
    ),
    update,
  };
}

/**
 * @param {Row} row
 * @returns {Entry}
 */
const universeEntry = (row) => ({
  name: dotted(`Universe ${row.id}`, row.label),
  facts: dotted(listensTo(row), `on loss: ${row.on_loss ?? "hold"}`, row.scene && "has a scene"),
  edit: () => editUniverse(row),
});

/**
 * @param {Setup} setup
 * @param {Section} table
 * @returns {Entry}
 */
function sectionEntry(setup, table) {
  const given = config.catalog.tables[table]
    .filter(({ name }) => setup[table][name] !== undefined)
    .map((key) => `${title(key.name)}: ${valueTitle(key, setup[table][key.name])}`);
  return {
    name: title(table),
    facts: dotted(...given) || "Defaults",
    edit: () => editSection(table, setup[table]),
  };
}

/** @param {AbortSignal} signal */
export function setupView(signal) {
  const [buses, universes, sections, notes] = [
    h("div"),
    entryList(),
    entryList(),
    h("div", "stack"),
  ];
  const showBuses = keyedList(buses, (/** @type {Wired} */ { bus }) => bus.name, busGroup);
  const showNotes = whenChanged(
    notes,
    (
      /** @type {{ error: string, warnings: typeof live.status.config.warnings }} */ {
        error,
        warnings,
      },
    ) => [problemList(error ? [{ message: error }] : [], "bad"), warningList(warnings)],
  );
  const none = h(
    "p",
    "help",
    "A bus is the wires to a strip or to some chips. Add lights, in Rig, makes the bus for you.",
  );
  const manyChips = button("Change many", changeChips, "small");
  const manyUniverses = button("Change many universes", changeUniverses, "small");
  const move = button("Move all", moveUniverses, "small");
  const rig = card(
    "Wiring",
    heading("h2", "Wiring", button("Add a bus", addBus)),
    h("div", "actions", manyChips),
    none,
    buses,
  );
  const inputs = card(
    "Universes",
    heading(
      "h2",
      "Universes",
      button("Add a universe", () => addUniverse()),
    ),
    h("div", "actions", move, manyUniverses),
    universes.node,
  );
  const supplies = entryList();
  const power = card(
    "Supplies",
    heading("h2", "Supplies", button("Add a supply", addSupply)),
    supplies.node,
  );
  const settings = card("Settings", heading("h2", "Settings"), sections.node);
  const update = () => {
    const { setup } = config;
    rig.hidden = power.hidden = inputs.hidden = settings.hidden = !setup;
    if (!setup) return;
    manyChips.hidden = setup.chip.length < 2;
    move.hidden = setup.universe.length < 2;
    manyUniverses.hidden = move.hidden;
    none.hidden = setup.bus.length > 0;
    showBuses(
      setup.bus.map((bus) => ({
        setup,
        bus,
        chips: setup.chip.filter((chip) => chip.bus === bus.name),
      })),
    );
    supplies.show(
      setup.supply.map((row) => ({
        name: textOf(row.name),
        facts: dotted(
          `${Number(row.budget_ma) / 1000} A`,
          someOf(
            setup.chip.filter(({ supply }) => supply === row.name).map(({ name }) => textOf(name)),
          ),
        ),
        edit: () => editSupply(row),
      })),
    );
    universes.show(setup.universe.map(universeEntry));
    sections.show(sectionNames().map((table) => sectionEntry(setup, table)));
  };
  config.changed.watch(update, signal);
  live.statusChanged.watch(
    () => showNotes({ error: config.error, warnings: live.status.config.warnings }),
    signal,
  );
  const side = h("div", "stack", inputs, settings, backupCard(), gatewayCard());
  return h(
    "div",
    "stack",
    h("h1", "unseen", "Set-up"),
    notes,
    h("div", "columns", h("div", "stack", rig, power), side),
  );
}
