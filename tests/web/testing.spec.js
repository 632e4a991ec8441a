import { expect, expectShown, field, go, press, test } from "./harness.js";

const banner = (page) => page.getByText("A test overrides the console");

test("each pattern overrides the console, under a banner", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("test");
  desk.artnet(0, [1, 2, 3]);
  await field(page, "Give the console control again after").selectOption("5 minutes");
  await press(page, "Red");
  await expect(banner(page)).toContainText("solid on the whole rig");
  await expectShown(ledgate, "b", [128, 0, 0]);

  await press(page, "By output");
  await field(page, "Chip or strip").selectOption("a");
  await expectShown(ledgate, "b", [0, 0, 0]);
  await page.getByRole("button", { name: "Blackout" }).click();
  await expectShown(ledgate, "a", [0, 0, 0]);
  await page.getByRole("button", { name: "Chase" }).click();
  await expect.poll(async () => (await ledgate.shown("a", 24)).filter(Boolean).length).toBe(1);

  await page.getByRole("button", { name: "Identify" }).click();
  await field(page, "Channel").selectOption("R1");
  await press(page, "Next channel");
  await expect(banner(page)).toContainText("identify on a G1");
  // It blinks, so a look once a second could miss it every time.
  await expect.poll(() => ledgate.shown("a"), { intervals: [70] }).toEqual([1, 127, 3]);

  await go(page, "Inputs");
  await press(page, "End test");
  await expect(banner(page)).toBeHidden();
  await expectShown(ledgate, "a", [1, 2, 3]);
});

test("a test times out, and the console has control again", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("test");
  desk.artnet(0, [1, 2, 3]);
  await field(page, "Give the console control again after").selectOption("10 seconds");
  await press(page, "Blue");
  await expect(page.getByRole("timer")).toHaveText(/^0:(10|0\d)$/);
  await expect(banner(page)).toBeHidden();
  await expectShown(ledgate, "a", [1, 2, 3]);
});

test("a long strip's channel is typed, not listed", async ({ page, ledgate, open }) => {
  const bus = [{ name: "cove", kind: "spi", device: "sim" }];
  const chip = [{ name: "strip", model: "apa102", bus: "cove", pixels: 5000 }];
  await open("test?chip=strip", { bus, chip });
  await field(page, "Channel").fill("G9000");
  await page.keyboard.press("Enter");
  await expect(page.getByText("The channels of strip are R1 to B5000.")).toBeVisible();
  await field(page, "Channel").fill("G4000");
  await press(page, "Next channel");
  await page.getByRole("button", { name: /^Solid/ }).click();
  await expect.poll(async () => (await ledgate.status()).test?.channel).toBe("B4000");
  expect(await page.locator("option").count()).toBeLessThan(20);
});
