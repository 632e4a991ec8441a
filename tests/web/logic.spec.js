// The page's pure logic, without a browser or a gateway.

import { expect, test } from "@playwright/test";
import { addressesOf, readAddress } from "../../web/core/address.js";
import { Clash, mergeValues, removePart, replacePart } from "../../web/core/edits.js";
import { addEdits, fixtureEdits, sectionSizes, trueOrder } from "../../web/core/lights.js";
import {
  matrixAnswers,
  matrixKeys,
  panelWirings,
  tilings,
  WIRINGS,
} from "../../web/core/matrix.js";
import { placesFor } from "../../web/core/places.js";
import { channelIndex, channelName, freeName, valueOf } from "../../web/core/rows.js";
import { dimming, summaryOf } from "../../web/core/summary.js";
import { ranges } from "../../web/core/words.js";

const STRIP = {
  name: "ws2812b",
  addresses: { spi: [0] },
  keys: [{ name: "pixels" }],
  outputs: null,
};
const BOARD = {
  name: "pca9685",
  addresses: { i2c: [0, 1, 20, 41] },
  i2c_addresses: [0x40, 0x41, 0x54, 0x69],
  keys: [{ name: "invert" }],
  outputs: 16,
};

/** As it goes over the wire, without the keys that are undefined. */
const sent = (value) => JSON.parse(JSON.stringify(value));

test("sections share the pixels that are left", () => {
  expect(sectionSizes({ pixels: 100, sections: 3 }, STRIP)).toEqual([34, 33, 33]);
  expect(sectionSizes({ pixels: 100, sections: 3, "pixels 2": 80 }, STRIP)).toEqual([10, 80, 10]);
  expect(sectionSizes({ sections: 2, "pixels 1": 5, "pixels 2": 7 }, STRIP)).toEqual([5, 7]);
  expect(sectionSizes({ chips: 20 }, { outputs: 24 })).toEqual([160]);
  for (const [answers, mistake] of [
    [{}, "fill in the number of pixels"],
    [{ pixels: "ten" }, "the number of pixels must be from 1"],
    [{ pixels: 10, sections: 33 }, "the number of sections must be from 1 to 32"],
    [{ pixels: 10, sections: 2, "pixels 1": 10 }, "the sections need 11 pixels, but there are 10"],
    [{ pixels: 10, sections: 2, "pixels 1": 4, "pixels 2": 4 }, "need 8 pixels, but there are 10"],
  ]) {
    expect(() => sectionSizes(answers, STRIP)).toThrow(mistake);
  }
});

test("lamps get numbers that count on, and a new supply comes first", () => {
  const answers = { kind: "Dimmer", many: 2, number: 101, invert: true, amps: 2.5 };
  const fixtures = [101, 102].map((number) => ({ emitters: "w", number }));
  const chip = { model: "pca9685", invert: true, supply: "new" };
  expect(sent(addEdits(answers, BOARD, { name: "house" }, "new"))).toEqual([
    { set: { table: "supply", name: "new", keys: { budget_ma: 2500 } } },
    { add: { name: "Dimmer", bus: { name: "house" }, chip, fixtures } },
  ]);
  expect(() => addEdits({ ...answers, amps: "10 A" }, BOARD, {}, "")).toThrow("amps as a number");
});

test("a fixture's form sends only what has changed, under its new number", () => {
  const before = { label: "Cove", universe: 1, slot: 1, pixels: 50, max: 9, balance: [1, 2, 3] };
  const after = { ...before, max: undefined, balance: [1, 2, 3], number: 8, pixels: 60, slot: 4 };
  expect(fixtureEdits(3, before, after)).toEqual([
    { set: { fixture: 3, keys: { max: null, number: 8 } } },
    { resize: { fixture: 8, pixels: 60 } },
    { move: { fixture: 8, universe: 1, slot: 4 } },
  ]);
  const resize = { fixture: 3, columns: 8, pixels: 32 };
  expect(fixtureEdits(3, { columns: 4, rows: 4 }, { columns: 8, rows: 4 }).at(-1)).toEqual({
    resize,
  });
  expect(fixtureEdits(3, before, { ...before, swap: "5" }).at(-1)).toEqual({ swap: [3, 5] });
});

test("two answers find every order of three colours, whichever was assumed", () => {
  const orders = ["rgb", "rbg", "grb", "gbr", "brg", "bgr"];
  for (const real of orders) {
    for (const assumed of orders) {
      const lights = (colour) => real[assumed.indexOf(colour)];
      expect(trueOrder(assumed, { r: lights("r"), g: lights("g") })).toBe(real);
    }
  }
});

test("a picture is offered as each common size of panel that tiles it", () => {
  const offered = (columns, rows) => tilings({ columns, rows }).map(({ panel }) => panel);
  expect(offered(32, 16)).toEqual(["16×16", "32×8", "8×8", "16×8"]);
  expect(offered(20, 5)).toEqual(["10×5"]);
  expect(offered(7, 3)).toEqual([]);
  expect(offered(undefined, "x")).toEqual([]);
});

test("a matrix's keys give back the pictures that made them", () => {
  for (const tiling of tilings({ columns: 32, rows: 16 })) {
    for (const way of panelWirings(tiling)) {
      for (const wiring of WIRINGS) {
        const answers = {
          columns: 32,
          rows: 16,
          panel: tiling.panel,
          wiring: wiring.name,
          way: way.name,
        };
        expect(matrixAnswers({ columns: 32, ...matrixKeys(answers) }, 16)).toEqual(answers);
      }
    }
  }
});

test("lights are proposed for a bus with room or a free header pin, never for HDMI", () => {
  const kinds = ["spi", "i2c"].map((name) => ({ name, device: name }));
  const devices = [
    { device: "spi", path: "/dev/spidev0.0", preselect: true },
    { device: "spi", path: "/dev/spidev1.0", preselect: true },
    { device: "i2c", path: "/dev/i2c-20", preselect: false },
  ];
  const setup = {
    bus: [{ name: "Cove", kind: "spi", device: "/dev/spidev0.0" }],
    chip: [{ name: "Cove", model: "ws2812b", bus: "Cove" }],
    patch: [{ chip: "Cove" }],
  };
  const offered = (model) =>
    placesFor(model, setup, devices, kinds).map(({ text, likely }) =>
      likely ? `[${text}]` : text,
    );
  expect(offered(STRIP)).toEqual(["After Cove", "[/dev/spidev1.0]", "Virtual"]);
  expect(offered({ ...STRIP, name: "apa102" })).toEqual(["[/dev/spidev1.0]", "Virtual"]);
  expect(offered(BOARD)).toEqual(["/dev/i2c-20", "Virtual"]);
  setup.bus[0].device = "sim";
  expect(offered(STRIP)).toEqual(["After Cove", "/dev/spidev0.0", "/dev/spidev1.0", "[Virtual]"]);
});

test("an I2C address is read as hexadecimal", () => {
  const read = (text) => readAddress(addressesOf(BOARD, "i2c"), text)?.wire;
  expect(["41", "0x41", " 41h", "0X69", "20", ""].map(read)).toEqual([
    0x41,
    0x41,
    0x41,
    0x69,
    undefined,
    undefined,
  ]);
});

test("a supply's chips follow its new name, and outlast it", () => {
  const setup = { supply: [{ name: "a" }], chip: [{ name: "x", supply: "a" }], patch: [] };
  expect(replacePart(setup, "supply", 0, { name: "b" }).chip).toEqual([{ name: "x", supply: "b" }]);
  expect(removePart(setup, "supply", { name: "a" })).toEqual({
    supply: [],
    chip: [{ name: "x" }],
    patch: [],
  });
});

test("two editors' values merge, unless both changed one key", () => {
  expect(mergeValues({ a: 1, b: 1 }, { a: 2, b: 1 }, { a: 1, b: 3 }, {})).toEqual({ a: 2, b: 3 });
  expect(() => mergeValues({ a: 1 }, { a: 2 }, { a: 3 }, {})).toThrow(Clash);
  expect(mergeValues({ a: 1 }, { a: 2 }, { a: 3 }, { a: 3 })).toEqual({ a: 2 });
});

test("typed text becomes a value, or stays text for the gateway to refuse", () => {
  const read = (type, text) => valueOf({ kind: { type } }, text);
  expect(read("number", "2,5")).toBe(2.5);
  expect(read("integer", " ")).toBeUndefined();
  expect(read("integer", "12x")).toBe("12x");
  expect(read("per_colour", "1, 2 3")).toEqual([1, 2, 3]);
});

test("names count on, and channels are named both ways", () => {
  expect(freeName([{ name: "wall" }, { name: "wall-2" }], "wall")).toBe("wall-3");
  expect(ranges([0, 1, 2, 8])).toBe("0 to 2, 8");
  const chip = { outputs: 8, colours: "rgbw", controls: ["current_r"] };
  for (let n = 0; n < 9; n++) expect(channelIndex(chip, channelName(chip, n))).toBe(n);
});

test("Rig says where to send, and which budget dims a light", () => {
  const universes = [{ state: "waiting", sources: [] }];
  const status = { universes, unheard: [], buses: [], addresses: ["10.0.0.9"] };
  expect(summaryOf(status)).toEqual({ tone: "warn", text: "No signal · send to 10.0.0.9" });
  const played = { ...status, universes: [{ ...universes[0], played: true }] };
  expect(summaryOf(played)).toEqual({ tone: "good", text: "No console" });
  const said = (budget_factor, ofSupply) =>
    dimming({ supply: "a", budget_factor }, { supplies: [{ name: "a", budget_factor: ofSupply }] });
  expect(said(1, 1)).toBe("");
  expect(said(0.4, 0.4)).toBe('Dimmed to 40 % by supply "a"');
  expect(said(0.001, 1)).toBe("Put out by its bus's budget");
});
