// Whole venues from an empty rig, on a phone, each within a number of taps.

import { PHONE } from "./browser.js";
import { button, dialog, expect, expectShown, region, test, toast } from "./harness.js";
import { Thumb } from "./taps.js";

test.use(PHONE);

/** Opens Add lights and answers it in order: a string is a button, and an object fills fields. */
async function answer(thumb, ...answers) {
  await thumb.open("Add lights", "Add lights");
  for (const each of answers)
    await (each.constructor === Object ? thumb.fill(each) : thumb.press(each));
}

async function add(thumb, ...answers) {
  await answer(thumb, ...answers);
  await thumb.submit("Add");
}

const VIRTUAL = /^Virtual/;

test("a bar, a strip, a matrix, downlights and tunable whites take 40 taps", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("rig", {});
  const thumb = new Thumb(page);
  await add(thumb, { Product: "lv52511", Name: "Bar", Chips: "20" }, VIRTUAL);
  await add(thumb, { Name: "Cove", Pixels: "300" }, VIRTUAL);
  await add(thumb, "Matrix", { Name: "Logo", Columns: "16", Rows: "16" }, VIRTUAL);
  await add(thumb, "RGBW", { Name: "Down", "How many": "4" }, VIRTUAL);
  await add(thumb, "Tunable white", { Name: "White", "How many": "8" });
  console.log(`${thumb.taps} taps`);
  expect(thumb.taps).toBeLessThanOrEqual(40);

  const { patch, universe, chip } = await ledgate.get("setup");
  const [bar, cove, logo, down, white] = chip.slice(19).map(({ name }) => name);
  expect(chip).toHaveLength(24);
  expect(patch).toMatchObject([
    { label: "Bar", count: 480, run_on: true },
    { label: "Cove", count: 900, wrap: 510 },
    { label: "Logo", columns: 16, serpentine: true },
    ...Array(4).fill({ chip: down, emitters: "rgbw" }),
    ...Array(8).fill({ chip: white, emitters: "wc" }),
  ]);
  for (const { artnet } of universe) desk.artnet(artnet, Array(512).fill(255));
  for (const name of [bar, cove, logo]) await expectShown(ledgate, name, [255, 255, 255]);
  await expectShown(ledgate, white, Array(16).fill(4096));
});

test("shelves, a wall, a string and dimmers, and six changes to them, take 70 taps", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("rig", {});
  const thumb = new Thumb(page);
  const shelves = {
    "Section 1": "Gin",
    "Section 2": "Rum",
    "Section 3": "Rye",
    "Section 4": "Port",
  };
  const size = { Name: "Shelves", Pixels: "240", "Named sections": "4" };
  await add(thumb, size, shelves, VIRTUAL, { "New supply (A)": "10" });
  await add(thumb, { Name: "Counter", Pixels: "90" }, VIRTUAL, "Shelves supply");
  await add(thumb, "Matrix", { Name: "Wall", Columns: "32", Rows: "16" }, "2 of 16×16", VIRTUAL);

  await answer(thumb, { Product: "ws2811", Name: "String", Pixels: "50" }, VIRTUAL);
  await thumb.open("Add and check", "Which colour do you see?");
  // A BRG string shows the first byte of a pixel as blue, and the second as red.
  for (const [levels, seen] of [
    [[128, 0, 0], "Blue"],
    [[0, 128, 0], "Red"],
  ]) {
    await expectShown(ledgate, "String", levels);
    await thumb.press(seen);
  }
  await expect(toast(page)).toContainText("String is wired BRG");
  await add(thumb, "Dimmer", { "How many": "6" }, VIRTUAL);

  const edit = (name) => thumb.open(new RegExp(`^${name} \\d+/`));
  const rows = async () =>
    Object.fromEntries((await ledgate.get("setup")).patch.map((row) => [row.label, row]));
  const address = ({ universe, slot }) => ({ universe, slot });
  const built = await rows();

  await edit("Counter");
  await thumb.submit("Save", { Name: "Bar front" });
  await edit("Dimmer 1");
  await thumb.submit("Save", { "Swap address with": "Dimmer 2" });
  await edit("Dimmer 1");
  await thumb.open(/^PCA9685/, "Chip Dimmer");
  await thumb.fill({ Address: "41" });
  await expect(dialog(page)).toContainText("That is 0x41");
  await thumb.submit("Save");
  await edit("Rum");
  await thumb.submit("Save", { Pixels: "70" });

  const { chip, supply, universe } = await ledgate.get("setup");
  expect(supply).toEqual([{ name: "Shelves supply", budget_ma: 10_000 }]);
  expect(chip).toMatchObject([
    { name: "Shelves", model: "ws2812b", pixels: 250, supply: "Shelves supply" },
    { name: "Counter", model: "ws2812b", pixels: 90, supply: "Shelves supply" },
    { name: "Wall", pixels: 512 },
    { name: "String", model: "ws2811", pixels: 50, wire_order: "brg" },
    { name: "Dimmer", model: "pca9685", address: 1 },
  ]);
  const changed = await rows();
  expect(changed).toMatchObject({
    Rum: { count: 210 },
    Rye: { channel: 391, count: 180 },
    "Bar front": address(built.Counter),
    Wall: { columns: 32, panel: [16, 16], serpentine: true },
    "Dimmer 1": address(built["Dimmer 2"]),
    "Dimmer 2": address(built["Dimmer 1"]),
  });
  const { warnings } = (await ledgate.status()).config;
  expect(warnings.filter(({ code }) => code === "shared_slots")).toEqual([]);
  // The wall's 17th pixel is the first of its second panel.
  const { artnet } = universe.find(({ id }) => id === changed.Wall.universe);
  desk.artnet(artnet, [...Array(changed.Wall.slot - 1 + 3 * 16).fill(0), 9]);
  await expect.poll(async () => (await ledgate.shown("Wall", 1536)).indexOf(9)).toBe(3 * 256);

  await thumb.go("Patch");
  await thumb.open("Export for a console");
  const [file] = await Promise.all([page.waitForEvent("download"), thumb.press("Download MVR")]);
  expect(file.suggestedFilename()).toMatch(/\.mvr$/);
  await thumb.submit("Close");
  await thumb.go("History");
  await thumb.tap(button(region(page, "Saved changes"), "Undo"));
  await expect.poll(async () => (await rows()).Rum.count).toBe(180);
  console.log(`${thumb.taps} taps`);
  expect(thumb.taps).toBeLessThanOrEqual(70);
});
