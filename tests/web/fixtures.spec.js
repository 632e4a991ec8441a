import { PHONE } from "./browser.js";
import { button, dialog, expect, expectShown, field, go, pickCell, press } from "./harness.js";
import { region, submit, test, toast } from "./harness.js";

const bus = (name, kind) => ({ name, kind, device: "sim" });

/** An RGBW downlight, and a 3×2 matrix that is wired from its bottom left. */
const RIG = {
  universe: [{ id: 1, artnet: 0 }],
  bus: [bus("house", "i2c"), bus("stage", "spi")],
  chip: [
    { name: "lamps", model: "pca9685", bus: "house" },
    { name: "panel", model: "apa102", bus: "stage", pixels: 6 },
  ],
  patch: [
    { universe: 1, slot: 1, chip: "lamps", count: 4, emitters: "rgbw", label: "Door" },
    {
      universe: 1,
      slot: 5,
      chip: "panel",
      count: 18,
      columns: 3,
      start: "bottom_left",
      label: "Logo",
    },
  ],
};

/** For each cell of a fixture, row by row, the letters of the colours that are bright in it. */
async function picture(page, name) {
  const canvas = field(page, `Lights of ${name}`).locator("canvas");
  return canvas.evaluate((node) => {
    if (!node.width) return [];
    const { data } = node.getContext("2d").getImageData(0, 0, node.width, node.height);
    const bright = (cell) => [..."rgb"].filter((_, n) => data[4 * cell + n] > 150).join("");
    return Array.from({ length: data.length / 4 }, (_, cell) => bright(cell));
  });
}

const choice = (page, name) => dialog(page).getByRole("button", { name });

test("Rig shows a lamp in its mixed colour, and a matrix the right way up", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("rig", RIG);
  desk.artnet(0, [255, 0, 200, 0, ...[255, 0, 0], ...Array(12).fill(0), ...[0, 255, 0]]);
  await expectShown(ledgate, "panel", [0, 0, 0, 0, 0, 0, 0, 255, 0, 255]);
  await expect.poll(() => picture(page, "Logo")).toEqual(["r", "", "", "", "", "g"]);
  expect(await picture(page, "Door")).toEqual(["rb"]);
  await expect(region(page, "Fixtures")).toContainText("RGB matrix 3×2");

  await press(page, "Wiring");
  await expect(field(page, "LEDs of lamps")).toBeVisible();
  await press(page, "Fixtures");
  await pickCell(field(page, "Lights of Logo"), 1, 3);
  await page.getByRole("link", { name: "Trace R 255" }).click();
  await expect(region(page, "The way")).toContainText("the red of row 1, column 1 of fixture 2");
  await press(page, "Green");
  await expect(region(page, "Verdict")).toContainText("The level of slot 6 of universe 1 is 0");
});

test("a test takes a fixture or a bus, and lights the right emitters", async ({
  page,
  ledgate,
  open,
}) => {
  await open("test", RIG);
  await field(page, "Fixture").selectOption("1 · Door");
  await press(page, "Red");
  await expectShown(ledgate, "lamps", [2056, 0, 0, 0, 0]);
  await expect(page.getByText("A test overrides the console")).toContainText("solid on Door");
  await press(page, "Only white");
  await expectShown(ledgate, "lamps", [0, 0, 0, 2056, 0]);

  await press(page, "By bus");
  await field(page, "Bus").selectOption("stage");
  await press(page, "Blue");
  await expectShown(ledgate, "panel", [0, 0, 128]);
  await expectShown(ledgate, "lamps", [0, 0, 0, 0]);
});

test("a matrix's wiring is picked from pictures, and checked with a walk", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("rig", { ...RIG, patch: [] });
  await press(page, "Add lights");
  await press(dialog(page), "Matrix");
  await field(page, "Product").selectOption("apa102");
  await field(page, "Columns").fill("3");
  await field(page, "Rows").fill("2");
  await expect(dialog(page).locator(".outcome")).toContainText("18");
  await press(dialog(page), "Add and check");
  await expect(page.getByRole("dialog", { name: "Wiring of Matrix" })).toBeVisible();
  expect((await ledgate.status()).test).toMatchObject({ pattern: "walk", fixtures: [1] });

  await choice(page, "Parallel columns from the top right").click();
  await expect.poll(() => ledgate.file).toContain('start = "top_right"');
  await submit(page, "Close");
  await expect.poll(async () => (await ledgate.status()).test).toBe(null);
  desk.artnet(
    0,
    [1, 2, 3, 4, 5, 6].flatMap((n) => [n, 0, 0]),
  );
  await expectShown(
    ledgate,
    "panel",
    [3, 6, 2, 5, 1, 4].flatMap((n) => [n, 0, 0]),
  );
});

test("Add lights says what is wrong, and changes nothing", async ({ page, ledgate, open }) => {
  await open("patch", RIG);
  const before = ledgate.file;
  await press(page, "Add lights");
  await press(dialog(page), "RGBW");
  await press(dialog(page), "Add");
  await expect(dialog(page)).toContainText("Fill in the number of lights.");
  await field(dialog(page), "How many").fill("1");
  await dialog(page).getByText("More settings").click();
  await field(dialog(page), "Universe").fill("1");
  await field(dialog(page), "Slot").fill("3");
  await expect(dialog(page).locator(".outcome")).toContainText("Door");
  await field(dialog(page), "Emitters").fill("rgbww");
  await press(dialog(page), "Add");
  await expect(dialog(page)).toContainText("w for the warm white and c for the cool one");
  expect(ledgate.file).toBe(before);
});

test("a strip's fixture follows its length, unless that is unticked", async ({
  page,
  ledgate,
  open,
}) => {
  const patch = [
    { universe: 1, slot: 1, chip: "panel", count: 6, label: "Left" },
    { universe: 1, slot: 7, chip: "panel", channel: "R3", count: 12, label: "Right" },
  ];
  await open("setup", { ...RIG, patch });
  const rows = async () =>
    (await ledgate.get("setup")).patch.map(({ count, wrap }) => [count, wrap]);
  const edit = () => page.getByRole("button", { name: /^panel/ }).click();
  await edit();
  await submit(page, "Save", { Pixels: "200" });
  expect(await rows()).toEqual([
    [6, undefined],
    [594, 510],
  ]);
  expect((await ledgate.status()).universes.map(({ id }) => id)).toEqual([1, 2]);
  await edit();
  await submit(page, "Save", { Pixels: "10" });
  expect((await rows())[1][0]).toBe(24);
  await edit();
  await field(dialog(page), "Resize the fixture at its end too").uncheck();
  await submit(page, "Save", { Pixels: "20" });
  expect((await rows())[1][0]).toBe(24);
});

/** A string of 50 pixels, and six dimmers on the slots right after it. */
const CROWDED = {
  ...RIG,
  chip: [RIG.chip[0], { name: "string", model: "ws2811", bus: "stage", pixels: 50 }],
  patch: [
    { universe: 1, slot: 1, chip: "string", count: 150, label: "String" },
    ...[1, 2, 3, 4, 5, 6].map((n) => ({
      universe: 1,
      slot: 150 + n,
      chip: "lamps",
      channel: n,
      label: `Dimmer ${n}`,
    })),
  ],
};

const overlaps = async (ledgate) =>
  (await ledgate.status()).config.warnings.filter(({ code }) => code === "shared_slots");

for (const [view, opener] of Object.entries({ rig: /^String 1\/1/, setup: /^string WS2811/ })) {
  test(`a string that grows over dimmers is stopped, with a remedy, in ${view}`, async ({
    page,
    ledgate,
    open,
  }) => {
    await open(view, CROWDED);
    const before = ledgate.file;
    await press(page, opener);
    await field(page, "Pixels").fill("60");
    await press(page, "Save");
    await expect(dialog(page)).toContainText("Press Save again");
    await expect(dialog(page).locator(".outcome")).toContainText(/String.*Dimmers 1 to 6/);
    expect(ledgate.file).toBe(before);
    await submit(page, /^Move/);
    expect((await ledgate.get("setup")).patch[0].count).toBe(180);
    expect(await overlaps(ledgate)).toEqual([]);
  });
}

test("a fixture is re-addressed, traced and removed from Rig", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("rig", RIG);
  await field(page, "Lights of Door").click();
  await press(page, "Edit");
  await submit(page, "Save", { Universe: "2", Slot: "11" });
  desk.artnet(1, [...Array(10).fill(0), 255]);
  await expectShown(ledgate, "lamps", [4096, 0]);
  await press(page, /^Door 2\/11/);
  await dialog(page).getByRole("link", { name: "Trace" }).click();
  await expect(region(page, "Verdict")).toContainText("The way is clear");

  await go(page, "Rig");
  await press(page, /^Door/);
  await submit(page, "Remove");
  await expect(field(page, "Lights of Door")).toBeHidden();
  await press(toast(page), "Undo");
  await expectShown(ledgate, "lamps", [4096, 0]);
});

test("a strip goes with its last fixture, and its bus takes another product", async ({
  page,
  ledgate,
  open,
}) => {
  await open("rig", RIG);
  await press(page, /^Logo/);
  await submit(page, "Remove");
  await press(page, "Add lights");
  await expect(button(page, /^On stage/)).toHaveAttribute("aria-pressed", "true");
  await submit(page, "Add", { Pixels: "9" });
  expect((await ledgate.get("setup")).chip[1]).toMatchObject({ model: "ws2812b", bus: "stage" });
});

test("lights after a strip put it on their supply, and its sections follow its product", async ({
  page,
  ledgate,
  open,
}) => {
  await open("rig", { ...CROWDED, patch: CROWDED.patch.slice(0, 1) });
  await press(page, "Add lights");
  await press(page, "Strip");
  await field(page, "Product").selectOption("ws2811");
  await press(page, /^After stage/);
  await submit(page, "Add", { Name: "Door", Pixels: "10", "New supply (A)": "5" });
  await press(page, /^Door/);
  await press(page, /^WS2811/);
  await submit(page, "Save", { Model: "sk6812w" });
  const { chip, patch } = await ledgate.get("setup");
  expect(chip[1]).toMatchObject({ model: "sk6812w", pixels: 60, supply: "Door supply" });
  expect(patch).toMatchObject([{ count: 200 }, { slot: 201, channel: 201, count: 40 }]);
});

test("a lamp with crossed wires is put right, and the console's order stays", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("rig", RIG);
  await press(page, /^Door/);
  await press(page, "Check colours");
  for (const [n, seen] of ["White", "Green", "Blue"].entries()) {
    await expect(dialog(page)).toContainText(`colour ${n + 1} of 3`);
    await press(dialog(page), seen);
  }
  await expect(toast(page)).toContainText("Door is wired WGBR");
  desk.artnet(0, [255]);
  await expectShown(ledgate, "lamps", [0, 0, 0, 4096]);
});

test("a supply that dims a strip says so on its tile", async ({ page, desk, open }) => {
  const chip = [RIG.chip[0], { ...CROWDED.chip[1], supply: "small" }];
  await open("rig", { ...CROWDED, chip, supply: [{ name: "small", budget_ma: 1000 }] });
  desk.artnet(0, Array(150).fill(255));
  await expect(button(page, /^String/)).toContainText(/Dimmed to \d+ % by supply "small"/);
  await go(page, "Set-up");
  await press(page, /^small 1 A · string/);
  await press(page, "Remove");
  await expect(dialog(page)).toContainText("no longer dimmed");
  await submit(page, "Remove");
  await go(page, "Rig");
  await expect(button(page, /^String/)).not.toContainText("Dimmed");
});

test.describe("on a phone", () => {
  test.use(PHONE);

  test("Patch lists names and addresses, and shows shared slots", async ({
    page,
    ledgate,
    open,
  }) => {
    await open("patch", CROWDED);
    await expect(button(page, "String 1/1 to 150")).toBeInViewport();
    await expect(button(page, "Dimmer 6 1/156")).toBeInViewport();
    await press(page, "Dimmer 6 1/156");
    await field(dialog(page), "Slot").fill("2");
    await press(page, "Save");
    await expect(dialog(page)).toContainText("Press Save again");
    await submit(page, "Save");
    await expect(page.getByText("Shares slots with Dimmer 6.")).toBeVisible();
    await expect(page.getByText("Shares slots with String.")).toBeVisible();
    expect((await ledgate.get("setup")).patch[6].slot).toBe(2);
  });
});
