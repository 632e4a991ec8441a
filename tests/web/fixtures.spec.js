import { PHONE } from "./browser.js";
import { dialog, expect, expectShown, field, go, pickCell, press } from "./harness.js";
import { region, submit, test } from "./harness.js";
import { Thumb } from "./taps.js";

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
  await press(page, "Add fixtures");
  await press(dialog(page), "Matrix");
  await expect(dialog(page).getByRole("status")).toContainText("slot 1 to universe 1 slot 18");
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

test("Add fixtures says what does not fit, and changes nothing", async ({
  page,
  ledgate,
  open,
}) => {
  await open("patch", RIG);
  const before = ledgate.file;
  await press(page, "Add fixtures");
  await press(dialog(page), "RGBW");
  await field(dialog(page), "How many").fill("4");
  const outcome = dialog(page).getByRole("status");
  await expect(outcome).toContainText("bus house has room for only 3 of 4 channels");
  await field(dialog(page), "How many").fill("1");
  await field(dialog(page), "From slot").fill("3");
  await expect(outcome).toContainText("partly overlaps");
  await dialog(page).getByText("Colours, 16 bits and number").click();
  await field(dialog(page), "Emitters").fill("rgbww");
  await expect(outcome).toContainText("w for the warm white and c for the cool one");
  await press(dialog(page), "Add");
  await expect(dialog(page).getByRole("alert")).toContainText("not a list of emitters");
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

test.describe("on a phone", () => {
  test.use(PHONE);

  test("the proposals patch a bar, a strip, a matrix and lamps", async ({
    page,
    ledgate,
    open,
  }) => {
    const many = (count, model, on) =>
      Array.from({ length: count }, (_, address) => ({
        name: `${on}-${address + 1}`,
        model,
        bus: on,
        address,
      }));
    await open("rig", {
      bus: [bus("bar", "spi3"), bus("cove", "spi"), bus("logo", "spi"), bus("house", "i2c")],
      chip: [
        ...many(20, "lv52511", "bar"),
        { name: "strip", model: "ws2812b", bus: "cove", pixels: 300 },
        { name: "panel", model: "ws2812b", bus: "logo", pixels: 256 },
        ...many(2, "pca9685", "house"),
      ],
    });
    const thumb = new Thumb(page);
    for (const kind of [undefined, undefined, "Matrix", "RGBW", "Tunable white"]) {
      await thumb.open("Add fixtures", "Add fixtures");
      if (kind) await thumb.press(kind);
      await thumb.submit("Add");
    }
    expect(thumb.taps).toBe(13);

    const { patch, universe } = await ledgate.get("setup");
    expect(universe.map(({ id }) => id)).toEqual([1, 2, 3, 4, 5]);
    expect(patch.map(({ number }) => number)).toEqual(patch.map((_, n) => n + 1));
    expect([0, 1, 2, 3, 6, 7, 14].map((n) => patch[n])).toMatchObject([
      { label: "Bar", universe: 1, slot: 1, chip: "bar-1", count: 480, run_on: true },
      { label: "Strip", universe: 2, slot: 1, chip: "strip", count: 900, wrap: 510 },
      { label: "Matrix", universe: 4, slot: 1, count: 768, columns: 16, serpentine: true },
      { label: "RGBW 1", universe: 5, slot: 259, chip: "house-1", channel: 1, emitters: "rgbw" },
      { label: "RGBW 4", universe: 5, slot: 271, chip: "house-1", channel: 13 },
      { label: "White 1", universe: 5, slot: 275, chip: "house-2", channel: 1, emitters: "wc" },
      { label: "White 8", universe: 5, slot: 289, chip: "house-2", channel: 15 },
    ]);
    expect(
      (await ledgate.status()).config.warnings.filter(({ table }) => table === "patch"),
    ).toEqual([]);
    await go(page, "Patch");
    await expect(page.getByText("3/390")).toBeAttached();
  });
});
