// The dialogs that add, change and remove buses, chips, universes and settings.

/** @import { Part } from "../core/edits.js" */
/** @import { Model, Row, Section, Setup } from "../core/types.js" */
/** @import { Field, Form } from "./form.js" */
import { addressesOf, addressText, findAddress, isAddressed } from "../core/address.js";
import { get } from "../core/api.js";
import { change, config, currentSetup } from "../core/config.js";
import { Clash, mergeValues, nextUniverse, placeOf, replacePart } from "../core/edits.js";
import { currentFixtures } from "../core/fixtures.js";
import { live } from "../core/live.js";
import { NUMBERED } from "../core/protocols.js";
import { resized, resizing } from "../core/resize.js";
import { freeName, freeNumber, textOf } from "../core/rows.js";
import { count, title } from "../core/words.js";
import { button, report } from "./controls.js";
import { arrange, openForm } from "./form.js";
import { confirmRemoval } from "./removal.js";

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
  help: "A longer one gets the universes that it needs",
};

/** @param {unknown} name */
export const findModel = (name) => config.catalog.models.find((model) => model.name === name);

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
  const form = { title: `${title(part)} ${row.name ?? row.id}`, table: part, row, fields, aside };
  return openExisting(form, (setup, merge) => {
    const index = placeOf(setup, part, row);
    const before = setup[part][index];
    const { resize = true, ...after } = merge(before);
    const tables = replacePart(setup, part, index, after);
    const wanted = part === "chip" && resize && resizing(before, after);
    if (!wanted) return { index, tables };
    const following = resized({ ...setup, ...tables }, wanted);
    return { index, tables: following.then((more) => ({ ...tables, ...more })) };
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
    title: `Add a ${part}`,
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

/**
 * @param {Model} [model] Offer only the kinds of bus that it works on.
 * @returns {Promise<Form["fields"]>}
 */
async function busFields(model) {
  /** @type {{ device: string, path: string }[]} */
  const devices = await get("devices");
  const { buses } = live.status;
  const { tables, bus_kinds, models } = config.catalog;
  const kinds = bus_kinds.filter(({ name }) => !model || name in model.addresses);
  return (row, changed) => {
    const kind = bus_kinds.find(({ name }) => name === row.kind);
    const found = devices.filter(({ device }) => device === kind?.device).map(({ path }) => path);
    if (row.device === undefined || (changed && row.device !== "sim")) {
      row.device = found.find((path) => !buses.some(({ device }) => device === path));
    }
    const fitting = models.filter(({ addresses }) => textOf(row.kind) in addresses);
    const none = `The gateway has no ${kind?.device.toUpperCase()} device: enable it in its board's settings (raspi-config on a Raspberry Pi), or try virtual chips`;
    return arrange([...tables.bus, ...(kind?.keys ?? [])], {
      name: {},
      kind: {
        options: kinds.map(({ name }) => [name, title(name)]),
        help: `How the chips are wired. For ${fitting.map(({ name }) => name.toUpperCase()).join(", ")}`,
        reshapes: true,
      },
      device: {
        offers: [["sim", "Virtual chips"], ...found.map((path) => [path, path])],
        help: found.length ? "The paths are the devices found on the gateway" : none,
      },
      line: {},
    });
  };
}

/** @param {Model} [model] The chip that the bus is for. */
export async function addBus(model) {
  const { bus } = await currentSetup();
  const kind = config.catalog.bus_kinds.find(({ name }) => !model || name in model.addresses);
  return addPart("bus", { name: freeName(bus, "bus-1"), kind: kind?.name }, await busFields(model));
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
export function addressOf(setup, row) {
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

/**
 * @param {Setup} setup
 * @param {Row} row
 * @returns {Partial<Field>}
 */
function addressField(setup, row) {
  const addresses = addressesFor(setup, row);
  const texts = addresses.map(addressText);
  if (addresses[0]?.wire === undefined) return { help: "The number strapped on its address pins" };
  return {
    // A number pad has no x.
    kind: { type: "integer_or_text" },
    default: texts[0],
    help: `The one that its address pins set, from ${texts[0]} to ${texts.at(-1)}`,
    show: (address) => addressOf(setup, { ...row, address }),
    read: (text) => addresses[texts.indexOf(text.trim().toLowerCase())]?.pins,
  };
}

/**
 * @param {Setup} setup
 * @param {boolean} isNew
 * @returns {Form["fields"]}
 */
function chipFields(setup, isNew) {
  const { tables, models } = config.catalog;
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
        help: buses.length
          ? "The bus that it is on"
          : `It needs a bus of kind ${kinds}: add that first`,
        reshapes: true,
      },
      address: addressField(setup, row),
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

/**
 * @param {Row} bus
 * @param {Model} [wanted] By default, that of the bus's last chip, or the first that fits.
 */
export async function addChip(bus, wanted) {
  const setup = await currentSetup();
  const last = setup.chip.filter((chip) => chip.bus === bus.name).at(-1);
  const fitting = [wanted, findModel(last?.model), ...config.catalog.models];
  const model = fitting.find((each) => each && textOf(bus.kind) in each.addresses);
  const row = {
    name: freeName(setup.chip, textOf(last?.name ?? "chip-1")),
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

/** @type {Form["fields"]} */
const universeFields = () =>
  arrange(config.catalog.tables.universe, {
    id: {},
    label: {},
    ...Object.fromEntries(NUMBERED.map((protocol) => [protocol, {}])),
    on_loss: {},
    merge: {},
  });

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
