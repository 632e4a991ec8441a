// What Add fixtures asks, what it proposes, and the rows that the answers stand for.

/** @import { Free } from "../core/proposal.js" */
/** @import { Bus, Row, Setup } from "../core/types.js" */
import { h, setOptions } from "../core/dom.js";
import { extentsOf } from "../core/extents.js";
import { address, freeAddress, startingAt, unbroken, wire } from "../core/proposal.js";
import { channelIndex, freeName } from "../core/rows.js";
import { count } from "../core/words.js";
import { choices, headed } from "../parts/choices.js";
import { labelled } from "../parts/controls.js";
import { wiringKeys, wiringPicker, WIRINGS } from "../parts/wiring.js";
import { bestBus, KINDS, kindPicture, squarest } from "./fixture-kinds.js";

/**
 * A box whose placeholder is the proposal, which holds until something is typed.
 * @param {string} label
 */
function proposed(label, inputmode = "numeric") {
  const input = h("input", { inputmode, autocomplete: "off", autocapitalize: "off" });
  const text = () => input.value.trim() || input.placeholder;
  return {
    input,
    node: labelled(label, input),
    text,
    /** @param {string | number} proposal */
    propose(proposal) {
      input.placeholder = String(proposal);
      return text();
    },
    /** @param {number} proposal */
    number(proposal, least = 1) {
      input.placeholder = String(Math.max(proposal, least));
      if (/^\d{1,9}$/.test(text()) && Number(text()) >= least) return Number(text());
      throw new Error(`${label} must be a whole number from ${least}`);
    },
  };
}

export class Questions {
  kind = KINDS[0];
  wiring = WIRINGS[0];
  /** Once the user has said where they are wired, a change of kind leaves that alone. */
  busChosen = false;
  many = proposed("How many");
  pixels = proposed("Pixels in each");
  columns = proposed("Columns");
  rows = proposed("Rows");
  name = proposed("Name", "text");
  chip = h("select");
  channel = proposed("From channel", "text");
  universe = proposed("From universe");
  slot = proposed("From slot");
  emitters = proposed("Emitters", "text");
  order = proposed("The console sends", "text");
  firstNumber = proposed("First number");
  wide = h("input", { type: "checkbox" });

  /**
   * @param {Map<Bus, Free[]>} free For each bus that has free outputs.
   * @param {() => void} changed
   */
  constructor(free, changed) {
    this.free = free;
    this.bus = bestBus(this.kind, free);
    const kinds = choices("What they are", (name) => this.#setKind(name), "kinds");
    kinds.offer(
      KINDS.map((kind) => ({ value: kind.name, text: kind.name, picture: kindPicture(kind) })),
    );
    this.buses = choices("Where they are wired", (name) => {
      this.busChosen = true;
      this.#setBus([...free.keys()].find((bus) => bus.name === name) ?? this.bus);
    });
    this.buses.offer(
      [...free].map(([{ name }, outputs]) => {
        const total = outputs.reduce((sum, each) => sum + each.count, 0);
        return { value: name, text: name, help: `${count(total, "channel")} free` };
      }),
    );
    this.pictures = wiringPicker(this.wiring, (wiring) => (this.wiring = wiring));
    const letters =
      "Letters: r g b, w white, c cool white, a amber, u ultraviolet, and x to skip one. A white " +
      "that the console does not send is made from red, green and blue.";
    this.more = h(
      "details",
      {},
      h("summary", {}, "Colours, 16 bits and number"),
      h("div", "fields pairs", this.emitters.node, this.order.node, this.firstNumber.node),
      h("p", "help", letters),
      h("label", "tick", this.wide, "16 bits: a coarse and a fine slot for each level"),
    );
    this.node = h(
      "div",
      { class: "stack proposals", oninput: changed, onclick: changed },
      headed("What they are", kinds.node),
      headed("Where they are wired", this.buses.node),
      h(
        "div",
        "fields pairs",
        ...[this.many, this.name, this.pixels, this.columns, this.rows].map((box) => box.node),
      ),
      this.pictures,
      h(
        "div",
        "fields pairs",
        labelled("From chip", this.chip),
        this.channel.node,
        this.universe.node,
        this.slot.node,
      ),
      this.more,
    );
    kinds.press(this.kind.name);
    this.#setKind(this.kind.name);
    this.#setBus(this.bus);
  }

  /** @param {string} name */
  #setKind(name) {
    this.kind = KINDS.find((kind) => kind.name === name) ?? this.kind;
    const { shape, asksEmitters } = this.kind;
    this.pixels.node.hidden = shape !== "line";
    for (const node of [this.columns.node, this.rows.node, this.pictures])
      node.hidden = shape !== "matrix";
    this.emitters.input.value = "";
    this.order.input.value = "";
    if (asksEmitters) this.more.open = true;
    if (!this.busChosen) this.#setBus(bestBus(this.kind, this.free));
  }

  /** @param {Bus} bus */
  #setBus(bus) {
    this.bus = bus;
    this.buses.press(bus.name);
    const names = new Set(this.free.get(bus)?.map(({ chip }) => chip.name));
    setOptions(
      this.chip,
      [...names].map((name) => [name, name]),
    );
  }

  /** The free outputs from the chosen one on. */
  #outputs() {
    const all = this.free.get(this.bus) ?? [];
    const { chip, first } = all.find((each) => each.chip.name === this.chip.value) ?? all[0];
    const channel = this.channel.propose(first + 1);
    const outputs = startingAt(all, chip.name, channelIndex(chip, channel));
    if (!outputs.length) throw new Error(`chip ${chip.name} has no free channel ${channel}`);
    return outputs;
  }

  /**
   * How many fixtures there are, and how many pixels each has. The proposal fills what is free: of
   * the first chip for lamps, and of all that follow each other for anything longer.
   * @param {Free[]} outputs
   * @param {number} size The channels of a pixel.
   */
  #sizes(outputs, size) {
    if (this.kind.shape === "lamp") {
      return { many: this.many.number(Math.floor(outputs[0].count / size)), pixels: 1 };
    }
    const many = this.many.number(1);
    const room = Math.floor(unbroken(this.bus, outputs) / size / many);
    if (this.kind.shape === "line") return { many, pixels: this.pixels.number(room) };
    const columns = this.columns.number(squarest(room));
    return { many, columns, pixels: columns * this.rows.number(Math.floor(room / columns)) };
  }

  /**
   * The rows that the answers stand for. It throws if there are none.
   * @param {Setup} setup
   */
  async newRows(setup) {
    const outputs = this.#outputs();
    const emitters = this.emitters.propose(
      this.kind.emitters ?? (outputs[0].chip.colours || "rgb"),
    );
    this.order.propose(emitters.replaceAll("x", ""));
    const { many, pixels, columns } = this.#sizes(outputs, emitters.length);
    /** @type {Row} */
    const alike = {
      count: pixels * emitters.length,
      emitters,
      order: this.order.input.value.trim() || undefined,
      bits: this.wide.checked ? 16 : undefined,
      ...(columns ? { columns, ...wiringKeys(this.wiring) } : {}),
    };
    const places = wire(this.bus, outputs, pixels * emitters.length, many);
    const names = this.#names(setup.patch, many, this.kind.label(outputs[0].chip));
    const rows = places.map((place, n) => ({ ...place, ...alike, ...names[n] }));
    return this.#addressed(setup, rows);
  }

  /**
   * A label and a number for each new fixture.
   * @param {Row[]} patch
   * @param {number} many
   * @param {string} proposal
   */
  #names(patch, many, proposal) {
    const stem = this.name.propose(proposal);
    // Rows that give no number have the lowest that are free.
    let highest = patch.length;
    for (const row of patch) highest = Math.max(highest, Number(row.number ?? 0));
    const first = this.firstNumber.number(highest + 1);
    const taken = patch.map(({ label }) => ({ name: label }));
    if (many === 1 && !taken.some(({ name }) => name === stem))
      return [{ label: stem, number: first }];
    const names = [];
    for (let number = first; number < first + many; number++) {
      const label = freeName(taken, `${stem} 1`);
      taken.push({ name: label });
      names.push({ label, number });
    }
    return names;
  }

  /**
   * @param {Setup} setup
   * @param {Row[]} rows They are alike.
   */
  async #addressed(setup, rows) {
    const anywhere = { universe: 1, slot: 1 };
    const [extent] = await extentsOf([{ ...rows[0], ...anywhere }]);
    // Its letters are wrong, and the gateway will say how when it checks the rows.
    if (!extent) return rows.map((row) => ({ ...row, ...anywhere }));
    const free = await freeAddress(setup, rows.length * extent.slots);
    const universe = this.universe.number(free.universe, 0);
    const within = universe === free.universe ? free : await freeAddress(setup, 1, universe);
    return address(rows, extent, { universe, slot: this.slot.number(within.slot) });
  }
}
