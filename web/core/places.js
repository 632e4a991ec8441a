// Where new lights can be plugged in: a bus that is there, a free device, or nowhere yet.

/** @import { Catalog, Device, Model, Row, Setup } from "./types.js" */
import { textOf } from "./rows.js";
import { dotted, title } from "./words.js";

/**
 * @typedef {object} Place
 * @property {string} value
 * @property {string} text
 * @property {string} help
 * @property {string} kind
 * @property {Row} bus The name of a bus that is there, or the keys of a new one.
 * @property {boolean} likely The first such place is chosen until the user chooses.
 */

/** @param {Model | undefined} model */
export const isStrip = (model) => Boolean(model?.keys.some(({ name }) => name === "pixels"));

/**
 * @param {Model} model
 * @param {Setup} setup
 * @param {Device[]} devices
 * @param {Catalog["bus_kinds"]} busKinds
 */
export function placesFor(model, setup, devices, busKinds) {
  const kinds = busKinds.filter(({ name }) => name in model.addresses);
  // A rig that is wholly virtual is a rehearsal, which should drive no hardware unasked.
  const isRehearsal = setup.bus.length > 0 && setup.bus.every(({ device }) => device === "sim");
  /** @type {Place[]} */
  const places = [];
  for (const bus of setup.bus) {
    const [name, kind] = [textOf(bus.name), textOf(bus.kind)];
    const chips = setup.chip.filter((chip) => chip.bus === name);
    // Plain SPI has no addresses, so it carries one strip or chain.
    const isOneLine = kind === "spi" && chips.length > 0;
    if (!(kind in model.addresses) || (isOneLine && chips[0].model !== model.name)) continue;
    const isIdle = !setup.patch.some((row) => chips.some((chip) => chip.name === row.chip));
    places.push({
      value: `bus ${name}`,
      text: `${isOneLine && !isIdle ? "After" : "On"} ${name}`,
      help: bus.device === "sim" ? "virtual" : textOf(bus.device),
      kind,
      bus: { name },
      likely: isIdle || model.addresses[kind].length > 1,
    });
  }
  for (const { name: kind, device } of kinds) {
    for (const { path, label, preselect } of devices.filter((each) => each.device === device)) {
      if (setup.bus.some((bus) => bus.device === path)) continue;
      places.push({
        value: `${kind} ${path}`,
        text: path,
        help: dotted(kinds.length > 1 && title(kind), label),
        kind,
        bus: { kind, device: path },
        likely: preselect && !isRehearsal,
      });
    }
  }
  const kind = kinds[0].name;
  const bus = { kind, device: "sim" };
  return [
    ...places,
    { value: "sim", text: "Virtual", help: "no hardware", kind, bus, likely: isRehearsal },
  ];
}
