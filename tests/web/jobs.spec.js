// Everyday jobs on a phone, each from the Rig view and within a number of taps.

import { PHONE } from "./browser.js";
import { button, dialog, expect, expectShown, field, region, test as base } from "./harness.js";
import { Thumb } from "./taps.js";

const test = base.extend({ thumb: ({ page }, use) => use(new Thumb(page)) });
test.use(PHONE);

const upTo = (last) => Array.from({ length: last }, (_, n) => n + 1);

/** A bar of 20 chips with a row each on universe 1, and downlights on universe 6. */
const VENUE = {
  universe: upTo(6).map((id) => ({ id, artnet: id, sacn: id })),
  bus: [
    { name: "bar", kind: "spi3", device: "sim" },
    { name: "ceiling", kind: "i2c", device: "sim" },
  ],
  chip: [
    ...upTo(20).map((n) => ({ name: `bar-${n}`, model: "lv52511", bus: "bar", address: n - 1 })),
    { name: "down", model: "pca9685", bus: "ceiling" },
  ],
  patch: [
    ...upTo(20).map((n) => ({ universe: 1, slot: 24 * n - 23, chip: `bar-${n}`, count: 24 })),
    { universe: 6, slot: 1, chip: "down", count: 16 },
  ],
};

const column = async (ledgate, table, key) =>
  (await ledgate.get("setup"))[table].map((row) => row[key]);

test("everything moves up by one universe in 4 taps", async ({
  page,
  ledgate,
  desk,
  open,
  thumb,
}) => {
  await open("rig", VENUE);
  await thumb.go("Set-up");
  await thumb.open("Move all");
  await expect(dialog(page)).toContainText("Art-Net 1 to 6 becomes 2 to 7");
  await thumb.submit("Move");
  expect(thumb.taps).toBeLessThanOrEqual(4);
  expect(await column(ledgate, "universe", "sacn")).toEqual([2, 3, 4, 5, 6, 7]);
  desk.artnet(2, [1, 2, 3]);
  await expectShown(ledgate, "bar-1", [1, 2, 3]);

  await thumb.open("Move all");
  await thumb.fill({ "By how many universes": "-2" });
  await expect(dialog(page)).toContainText("sACN 2 cannot go to 0: it counts from 1.");
  await thumb.submit("Move", { sACN: false });
  expect(await column(ledgate, "universe", "artnet")).toEqual([0, 1, 2, 3, 4, 5]);
});

test("a console that counts from 0 is recognised", async ({ page, ledgate, desk, open, thumb }) => {
  await open("rig", VENUE);
  for (const n of upTo(6)) desk.artnet(n - 1, [n, n, n]);
  await thumb.go("Inputs");
  await expect(
    page.getByText("sends Art-Net 0 to 5, and the gateway listens to 1 to 6"),
  ).toBeVisible();
  await expect(button(page, "Use for universe 6")).toBeHidden();
  await thumb.press("Move all to Art-Net 0 to 5");
  await expectShown(ledgate, "bar-1", [1, 1, 1]);
  await expect(page.getByText("Nothing listens to these")).toBeHidden();
  expect(await column(ledgate, "universe", "sacn")).toEqual(upTo(6));
});

test("20 chips get one current in 6 taps", async ({ page, ledgate, open, thumb }) => {
  const chip = VENUE.chip.map((row, n) =>
    n === 3 ? { ...row, current_percent: 80, full_on: true } : row,
  );
  await open("rig", { ...VENUE, chip });
  await thumb.go("Set-up");
  await thumb.open("Change many");
  await thumb.open("Next", "Change 20 chips");
  await expect(field(page, "Current (%)")).toHaveAttribute("placeholder", "Mixed");
  await thumb.submit("Save", { "Current (%)": "50" });
  expect(thumb.taps).toBeLessThanOrEqual(6);
  expect(await column(ledgate, "chip", "current_percent")).toEqual([
    ...Array(20).fill(50),
    undefined,
  ]);
  expect(await column(ledgate, "chip", "full_on")).toEqual(chip.map((row) => row.full_on));
});

test("20 rows get one curve in 6 taps", async ({ page, ledgate, desk, open, thumb }) => {
  await open("rig", VENUE);
  await thumb.go("Patch");
  await thumb.fill({ "Find rows": "bar" });
  await thumb.open("Change 20 rows");
  await thumb.press("Square");
  await thumb.submit("Done");
  await thumb.press("Apply");
  expect(thumb.taps).toBeLessThanOrEqual(6);
  desk.artnet(1, [128, 255, 0]);
  await expectShown(ledgate, "bar-1", [64, 255, 0]);
  expect(await column(ledgate, "patch", "curve")).toEqual([...Array(20).fill("square"), undefined]);

  await thumb.fill({ "Select row 2": true, "Select row 3": true });
  await thumb.open("Move", "Move 2 rows");
  await thumb.press("By how many universes: up");
  await thumb.submit("Done", { "By how many slots": "-24" });
  await expect(button(page, "Fixture 3 2/25 to 48")).toBeVisible();
  await thumb.press("Remove");
  await expect(button(page, /^Fixture [23] /)).toHaveCount(0);
  await expect(button(page, "Change 18 rows")).toBeVisible();
});

test("a removed universe and its 20 rows are back in 2 taps", async ({
  page,
  ledgate,
  open,
  thumb,
}) => {
  await open("setup", VENUE);
  const before = ledgate.file;
  await thumb.open(/^Universe 1 /);
  await thumb.open("Remove", "Remove universe 1?");
  await thumb.submit("Remove");
  expect(await column(ledgate, "patch", "chip")).toEqual(["down"]);

  thumb.taps = 0;
  await thumb.go("History");
  await expect(region(page, "Saved changes")).toContainText(
    /Removed universe 1.Removed 20 fixtures/,
  );
  await thumb.tap(button(page.getByRole("main"), "Undo"));
  expect(thumb.taps).toBeLessThanOrEqual(2);
  await expect(region(page, "Saved changes")).toContainText("Added 20 fixtures");
  expect(ledgate.file).toBe(before);
});
