// The dialogs that add, change and remove buses, chips, strips, supplies, universes and settings.

/** @import { Address } from "../core/address.js" */
/** @import { Part } from "../core/edits.js" */
/** @import { Device, Model, Row, Section, Setup } from "../core/types.js" */
/** @import { Field, Form } from "./form.js" */
import {
  addressesOf,
  addressText,
  findAddress,
  isAddressed,
  readAddress,
} from "../core/address.js";
import { get } from "../core/api.js";
import { change, config, currentSetup, findModel } from "../core/config.js";
import { Clash, mergeValues, nextUniverse, placeOf, replacePart } from "../core/edits.js";
import { currentFixtures, fixtures, pixelCount } from "../core/fixtures.js";
import { changedKeys } from "../core/lights.js";
import { live } from "../core/live.js";
import { isStrip } from "../core/places.js";
import { NUMBERED } from "../core/protocols.js";
import { freeName, freeNumber, textOf } from "../core/rows.js";
import { capital, count, dotted, title } from "../core/words.js";
import { button, report } from "./controls.js";
import { arrange, ask, askNumber, openForm } from "./form.js";
import { confirmRemoval, nounOf } from "./removal.js";

/** @type {Field} Not a key of the file: the form adds that many chips. */
const COPIES = {
  name: "copies",
  label: "How many",
  kind: { type: "integer" },
  default: "1",
  help: "Further chips take the next free names and addresses",
};

/** @type {Field} Not a key of the file: the fixture follows a change of a strip's length. */
const RESIZE = {
  name: "resize",
  label: "Resize the fixture at its end too",
  kind: { type: "flag" },
  default: "true",
  help: "",
};

/** @param {string} kind Of a bus that has no device. */
export function enableHint(kind) {
  const device = config.catalog.bus_kinds.find(({ name }) => name === kind)?.device.toUpperCase();
  return `The gateway has no free ${device} device: enable one in its board's settings (raspi-config on a Raspberry Pi)`;
}

/**
 * The edit that makes the fixture at a strip's end follow a change of the strip's length.
 * @param {Row} before
 * @param {Row} after
 */
function resizeEdit(before, after) {
  const growth = Number(after.pixels) - Number(before.pixels);
  const outputs = live.chips.get(textOf(before.name))?.outputs;
  const last = fixtures.all.find(
    ({ spans: [span] }) => span.chip === before.name && span.channel + span.count - 1 === outputs,
  );
  const pixels = last ? pixelCount(last) + growth : 0;
  const isResized = last && growth && pixels > 0 && after.model === before.model;
  return isResized && { resize: { fixture: last.number, pixels } };
}

/**
 * A form for values that exist. It saves only those that the user changes, and stops once before
 * replacing one that someone else has changed meanwhile.
 * @param {Pick<Form, "title" | "table" | "row" | "fields" | "aside">} form
 * @param {(setup: Setup, merge: (theirs: Row) => Row) => ReturnType<Form["edit"]>} edit
 */
function openExisting(form, edit) {
  /** @type {Row} */
  const accepted = {};
  return openForm({
    ...form,
    action: "Save",
    edit: (setup, row) => edit(setup, (theirs) => mergeValues(form.row, row, theirs, accepted)),
    async save(tables) {
      try {
        report("Changed", await change(tables));
      } catch (error) {
        if (error instanceof Clash) Object.assign(accepted, error.theirs);
        throw error;
      }
    },
  });
}

/**
 * @param {Part} part
 * @param {Row} row
 * @param {Form["fields"]} fields
 */
function editPart(part, row, fields) {
  /** @param {() => void} close */
  const aside = (close) =>
    button("Remove", async () => (await confirmRemoval(part, row)) && close(), "danger");
  const form = {
    title: `${capital(nounOf(part, row))} ${row.name ?? row.id}`,
    table: part,
    row,
    fields,
    aside,
  };
  return openExisting(form, (setup, merge) => {
    const index = placeOf(setup, part, row);
    const before = setup[part][index];
    const { resize = true, ...after } = merge(before);
    const resizing = part === "chip" && resize && resizeEdit(before, after);
    // The gateway makes a strip's sections follow its length and its product.
    const isOtherStrip = isStrip(findModel(before.model)) && after.model !== before.model;
    if (!resizing && !isOtherStrip)
      return { index, tables: replacePart(setup, part, index, after) };
    const set = { table: part, name: before.name, keys: changedKeys(before, after) };
    if (resizing) delete set.keys.pixels;
    return { index, tables: resizing ? [resizing, { set }] : [{ set }] };
  });
}

/**
 * @param {Part} part
 * @param {Row} row
 * @param {Form["fields"]} fields
 * @param {(setup: Setup, row: Row) => Row[]} expand The rows that the form's values stand for.
 */
function addPart(part, row, fields, expand = (_, values) => [values]) {
  return openForm({
    title: `Add a ${nounOf(part, row)}`,
    action: "Add",
    table: part,
    row,
    fields,
    edit: (setup, values) => ({
      index: setup[part].length,
      tables: { [part]: [...setup[part], ...expand(setup, values)] },
    }),
    save: async (tables) => report("Added", await change(tables)),
  });
}

/** @returns {Promise<Form["fields"]>} */
async function busFields() {
  /** @type {Device[]} */
  const devices = await get("devices");
  const { buses } = live.status;
  const free = devices.filter(({ path }) => !buses.some(({ device }) => device === path));
  const { tables, bus_kinds, models } = config.catalog;
  return (row, changed) => {
    const kind = bus_kinds.find(({ name }) => name === row.kind);
    const found = free.filter(({ device }) => device === kind?.device);
    if (row.device === undefined || (changed && row.device !== "sim")) {
      row.device = found.find(({ preselect }) => preselect)?.path;
    }
    const fitting = models.filter(({ addresses }) => textOf(row.kind) in addresses);
    return arrange([...tables.bus, ...(kind?.keys ?? [])], {
      name: {},
      kind: {
        options: bus_kinds.map(({ name }) => [name, title(name)]),
        help: `For ${fitting.map(({ name }) => name.toUpperCase()).join(", ")}`,
        reshapes: true,
      },
      device: {
        offers: [
          ["sim", "Virtual"],
          ...found.map(({ path, label }) => [path, dotted(path, label)]),
        ],
        help: found.some(({ preselect }) => preselect) ? "" : enableHint(textOf(row.kind)),
      },
      line: {},
    });
  };
}

export async function addBus() {
  const { bus } = await currentSetup();
  return addPart("bus", { name: freeName(bus, "bus-1"), kind: "spi" }, await busFields());
}

/** @param {Row} row */
export const editBus = async (row) => editPart("bus", row, await busFields());

/**
 * @param {Setup} setup
 * @param {Row} row A chip.
 */
function addressesFor(setup, row) {
  const kind = textOf(setup.bus.find(({ name }) => name === row.bus)?.kind);
  return addressesOf(findModel(row.model), kind);
}

/**
 * A chip's address as text, or nothing if it has none.
 * @param {Setup} setup
 * @param {Row} row
 */
function addressOf(setup, row) {
  const addresses = addressesFor(setup, row);
  const address = findAddress(addresses, row.address);
  if (!address) return textOf(row.address);
  return isAddressed(addresses) ? addressText(address) : "";
}

/**
 * The addresses that no chip on a row's bus has, lowest first. Chips of different models clash by
 * their addresses on the wire.
 * @param {Setup} setup
 * @param {Row} row
 */
function freeAddresses(setup, row) {
  const neighbours = setup.chip.filter(({ bus }) => bus === row.bus);
  const taken = new Set(neighbours.map((chip) => addressOf(setup, chip) || "0"));
  return addressesFor(setup, row).filter((address) => !taken.has(addressText(address)));
}

/** @type {(setup: Setup, chip: Row) => string} */
export function chipFacts(setup, chip) {
  const address = addressOf(setup, chip);
  return dotted(
    textOf(chip.model).toUpperCase(),
    chip.pixels && count(Number(chip.pixels), "pixel"),
    chip.chain && `chain of ${chip.chain}`,
    address && `address ${address}`,
  );
}

/** @param {Address[]} addresses */
export function addressField(addresses) {
  if (addresses[0]?.wire === undefined) {
    return askNumber("address", "Address", { help: "The number strapped on its pins" });
  }
  const texts = addresses.map(addressText).sort();
  // It is text, because a number pad has no x.
  return ask("address", "Address", {
    kind: { type: "integer_or_text" },
    default: addressText(addresses[0]),
    help: `From ${texts[0]} to ${texts.at(-1)}`,
    show(value) {
      const found = value !== undefined && findAddress(addresses, value);
      return found ? addressText(found) : textOf(value);
    },
    read: (text) => readAddress(addresses, text)?.pins,
    echo(value) {
      const found = value !== undefined && findAddress(addresses, value);
      return found ? `That is ${addressText(found)}, with its pins set to ${found.pins}.` : "";
    },
  });
}

/**
 * @param {Setup} setup
 * @param {boolean} isNew
 * @returns {Form["fields"]}
 */
function chipFields(setup, isNew) {
  const { tables, models } = config.catalog;
  const supplies = setup.supply.map(({ name }) => [textOf(name), textOf(name)]);
  return (row, changed) => {
    const model = findModel(row.model);
    const addresses = model?.addresses ?? {};
    const buses = setup.bus.filter(({ kind }) => textOf(kind) in addresses);
    if (!buses.some(({ name }) => name === row.bus)) row.bus = buses[0]?.name;
    if (isNew && (changed || row.address === undefined))
      row.address = freeAddresses(setup, row)[0]?.pins;
    const several = isNew && freeAddresses(setup, row).length > 1;
    const kinds = Object.keys(addresses).map(title).join(" or ");
    const addressed = isAddressed(addressesFor(setup, row));
    if (!addressed) delete row.address;
    const keys = tables.chip.filter(({ name }) => addressed || name !== "address");
    return arrange([...keys, ...(model?.keys ?? []), ...(several ? [COPIES] : [])], {
      name: {},
      model: { options: models.map((each) => [each.name, each.title]), reshapes: true },
      bus: {
        options: buses.map(({ name, kind }) => [textOf(name), `${name} (${title(textOf(kind))})`]),
        help: buses.length ? "" : `It needs a bus of kind ${kinds}: add that first`,
        reshapes: true,
      },
      address: addressField(addressesFor(setup, row)),
      supply: { options: [["", "None"], ...supplies] },
      ...Object.fromEntries((model?.asks ?? []).map((name) => [name, {}])),
      copies: {},
    });
  };
}

/**
 * @param {Setup} setup
 * @param {Row} values
 */
function copiesOf(setup, { copies = 1, ...first }) {
  if (copies === 1) return [first];
  if (!Number.isInteger(copies) || Number(copies) < 1) throw new Error("add at least 1 chip");
  const start = findAddress(addressesFor(setup, first), first.address);
  // The gateway says what is wrong with the address.
  if (!start) return [first];
  const later = freeAddresses(setup, first).filter(({ pins }) => pins > start.pins);
  if (Number(copies) > later.length + 1) {
    const room = count(later.length + 1, "such chip");
    throw new Error(`from address ${addressText(start)} on, the bus has room for ${room}`);
  }
  // Several chips are all numbered: down-1 and down-2.
  const typed = textOf(first.name);
  const name = !typed || /\d$/.test(typed) ? first.name : freeName(setup.chip, `${typed}-1`);
  /** @type {Row[]} */
  const rows = [{ ...first, name }];
  for (const { pins } of later.slice(0, Number(copies) - 1)) {
    rows.push({ ...first, address: pins, name: freeName([...setup.chip, ...rows], textOf(name)) });
  }
  return rows;
}

/** @param {Row} bus */
export async function addChip(bus) {
  const setup = await currentSetup();
  const last = setup.chip.filter((chip) => chip.bus === bus.name).at(-1);
  const fitting = [findModel(last?.model), ...config.catalog.models];
  const model = fitting.find((each) => each && textOf(bus.kind) in each.addresses);
  const row = {
    name: freeName(setup.chip, textOf(last?.name ?? (isStrip(model) ? "strip-1" : "chip-1"))),
    model: model?.name,
    bus: bus.name,
  };
  return addPart("chip", row, chipFields(setup, true), copiesOf);
}

/** @param {Row} row */
export async function editChip(row) {
  const fields = chipFields(await currentSetup(), false);
  const hasFixture = (await currentFixtures()).some(({ spans }) => spans[0].chip === row.name);
  return editPart("chip", row, (now, changed) => {
    const { main, more } = fields(now, changed);
    const isResizable = hasFixture && main.some(({ name }) => name === "pixels");
    return { main: isResizable ? [...main, RESIZE] : main, more };
  });
}

const supplyFields = () => ({ main: config.catalog.tables.supply });

export const addSupply = () => addPart("supply", {}, supplyFields);

/** @param {Row} row */
export const editSupply = (row) => editPart("supply", row, supplyFields);

/** @type {Form["fields"]} */
const universeFields = (row) => {
  // Looks take the place of new scenes, so only a universe that has a scene is asked about it.
  const hasScene = row.scene !== undefined || row.on_loss === "scene";
  const keys = config.catalog.tables.universe.filter(({ name }) => hasScene || name !== "scene");
  const losses = keys.find(({ name }) => name === "on_loss")?.kind.options ?? [];
  const offered = losses.filter((loss) => hasScene || loss !== "scene");
  return arrange(keys, {
    id: {},
    label: {},
    ...Object.fromEntries(NUMBERED.map((protocol) => [protocol, {}])),
    on_loss: { options: offered.map((loss) => [loss, title(loss)]) },
    merge: {},
  });
};

/** @param {number} [id] By default, the lowest that is free. */
export async function addUniverse(id) {
  const { universe } = await currentSetup();
  return addPart(
    "universe",
    nextUniverse(universe, id ?? freeNumber(universe, "id", 1)),
    universeFields,
  );
}

/** @param {Row} row */
export const editUniverse = (row) => editPart("universe", row, universeFields);

/**
 * @param {Section} table
 * @param {Row} row
 */
export function editSection(table, row) {
  const fields = () => ({ main: config.catalog.tables[table] });
  return openExisting({ title: title(table), table, row, fields }, (setup, merge) => ({
    tables: { [table]: merge(setup[table]) },
  }));
}
