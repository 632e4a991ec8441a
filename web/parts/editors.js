// The dialogs that add, change and remove buses, chips, universes and settings.

/** @import { Part } from "../core/edits.js" */
/** @import { Model, Row, Section, Setup } from "../core/types.js" */
/** @import { Field, Form } from "./form.js" */
import { get } from "../core/api.js";
import { change, config, currentSetup } from "../core/config.js";
import { Clash, mergeValues, nextUniverse, placeOf, replacePart } from "../core/edits.js";
import { live } from "../core/live.js";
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
    return { index, tables: replacePart(setup, part, index, merge(setup[part][index])) };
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
    const none = `This host has no ${kind?.device.toUpperCase()} device: enable it in the host's settings (raspi-config on a Raspberry Pi), or try virtual chips`;
    return arrange([...tables.bus, ...(kind?.keys ?? [])], {
      name: {},
      kind: {
        options: kinds.map(({ name }) => [name, title(name)]),
        help: `How the chips are wired. For ${fitting.map(({ name }) => name.toUpperCase()).join(", ")}`,
        reshapes: true,
      },
      device: {
        offers: [["sim", "Virtual chips"], ...found.map((path) => [path, path])],
        help: found.length ? "The paths are the devices found on this host" : none,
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
 * The settings of the address pins that no chip on a row's bus has, lowest first.
 * @param {Setup} setup
 * @param {Row} row
 */
function freeAddresses(setup, row) {
  const kind = textOf(setup.bus.find(({ name }) => name === row.bus)?.kind);
  const taken = setup.chip.filter(({ bus }) => bus === row.bus).map(({ address }) => address ?? 0);
  return (findModel(row.model)?.addresses[kind] ?? []).filter((pins) => !taken.includes(pins));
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
    if (isNew && (changed || row.address === undefined)) row.address = freeAddresses(setup, row)[0];
    const several = isNew && freeAddresses(setup, row).length > 1;
    const kinds = Object.keys(addresses).map(title).join(" or ");
    return arrange([...tables.chip, ...(model?.keys ?? []), ...(several ? [COPIES] : [])], {
      name: {},
      model: { options: models.map((each) => [each.name, each.title]), reshapes: true },
      bus: {
        options: buses.map(({ name, kind }) => [textOf(name), `${name} (${title(textOf(kind))})`]),
        help: buses.length
          ? "The bus that it is on"
          : `It needs a bus of kind ${kinds}: add that first`,
        reshapes: true,
      },
      address: {},
      copies: {},
    });
  };
}

/**
 * @param {Setup} setup
 * @param {Row} values
 */
function copiesOf(setup, { copies = 1, ...first }) {
  const later = freeAddresses(setup, first).filter((pins) => pins > Number(first.address ?? 0));
  if (!Number.isInteger(copies) || Number(copies) < 1 || Number(copies) > later.length + 1) {
    throw new Error(
      `from this address on, the bus has room for ${count(later.length + 1, "such chip")}`,
    );
  }
  const rows = [first];
  for (const address of later.slice(0, Number(copies) - 1)) {
    rows.push({ ...first, address, name: freeName([...setup.chip, ...rows], textOf(first.name)) });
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
export const editChip = async (row) =>
  editPart("chip", row, chipFields(await currentSetup(), false));

/** @type {Form["fields"]} */
const universeFields = () =>
  arrange(config.catalog.tables.universe, {
    id: {},
    label: {},
    artnet: {},
    sacn: {},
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
