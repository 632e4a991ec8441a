// Looks, the timetable, shows and the staff page, on a phone.

import { readFileSync } from "node:fs";
import AxeBuilder from "@axe-core/playwright";
import { PHONE } from "./browser.js";
import { button, dialog, expect, expectShown, field, press, region } from "./harness.js";
import { RIG, submit, test, toast, upload } from "./harness.js";
import { Thumb } from "./taps.js";

const ADMIN = "house lights up";
const STAFF = "behind the bar";
const SHOW = readFileSync(new URL("../shows/v2-zstd.fseq", import.meta.url));
const RED = { name: "Red", fade_ms: 0, fixtures: "1=ff0000" };

test.use({ ...PHONE, timezoneId: "Europe/Berlin" });

async function expectNoViolation(page) {
  const { violations } = await new AxeBuilder({ page }).setLegacyMode().analyze();
  expect(violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`))).toEqual(
    [],
  );
}

test("three looks, a timetable and a staff password take 30 taps", async ({
  page,
  open,
  ledgate,
}) => {
  await page.addInitScript((text) => sessionStorage.setItem("ledgate.password", text), ADMIN);
  await open(
    "rig",
    { ...RIG, http: { require_password: true } },
    { LEDGATE_ADMIN_PASSWORD: ADMIN },
  );
  const thumb = new Thumb(page);
  await thumb.go("Looks");
  for (const [name, colour, levels] of [
    ["Evening", "#ff8000", [255, 128, 0]],
    ["Late", "#0000c8", [0, 0, 200]],
    ["<b>Party<b", "#00ff00", [0, 255, 0]],
  ]) {
    await thumb.open("Make a look", "Make a look");
    await thumb.fill({ Name: name, Colour: colour });
    await expectShown(ledgate, "a", levels);
    await thumb.submit("Save");
  }
  await expectShown(ledgate, "a", [0, 0, 0]);
  await thumb.open("Add a period", "Add a period");
  await expect(dialog(page)).toContainText("Times are in Europe/Berlin");
  await expectNoViolation(page);
  await thumb.submit("Save", { From: "16:30", To: "22:00" });
  await thumb.open("Add a period", "Add a period");
  await thumb.submit("Save", { To: "01:00", "Master, %": "40" });
  await thumb.open("Set the staff password", "Set the staff password");
  await thumb.submit("Save", { "Staff password": STAFF });
  console.log(`three looks, a timetable and a staff password: ${thumb.taps} taps`);
  expect(thumb.taps).toBeLessThanOrEqual(30);

  const week = page.getByRole("list", { name: "The coming week" });
  await expect(week.getByRole("img", { name: "Evening, 16:30 to 22:00, at 100 %" })).toHaveCount(7);
  await expect(
    week.getByRole("img", { name: "Late, 22:00 to 01:00, at 40 %" }).first(),
  ).toBeVisible();
  expect(ledgate.file).toContain('zone = "Europe/Berlin"');
  await expectNoViolation(page);

  await page.goto(`${ledgate.url}staff`);
  await field(page, "Staff password").fill(STAFF);
  await press(page, "Log in");
  await press(page, "<b>Party<b");
  await field(page, "Master").fill("20");
  await expectShown(ledgate, "a", [0, 51, 0]);
  await page.reload();
  await expect(button(page, "<b>Party<b")).toHaveAttribute("aria-pressed", "true");
  await expectNoViolation(page);
  await press(page, "Back to the timetable");
  await expect(page.getByRole("status").first()).toContainText("by the timetable");
});

test("Rig says what plays, and a console takes over", async ({ page, open, ledgate, desk }) => {
  await open("rig", { ...RIG, timetable: { otherwise: "Red" }, look: [RED] });
  await expect(page.getByText('The player plays "Red", by the timetable')).toBeVisible();
  await expect(page.getByText(/No signal|Waiting for/)).toHaveCount(0);
  desk.artnet(0, [1, 2, 3]);
  const line = page.getByText("but a console has control");
  await expect(line).toBeVisible();
  expect(await line.evaluate((node) => node.scrollWidth <= node.clientWidth)).toBe(true);
  await line.click();
  await press(page, "Record what shows");
  await submit(page, "Save", { Name: "From the console" });
  expect(ledgate.file).toContain("1=010203,000000");
  await press(toast(page), "Undo");
  await expect(region(page, "Saved looks")).not.toContainText("From the console");
});

test("a show is uploaded, played, downloaded and recorded", async ({ page, open, ledgate }) => {
  await open("looks");
  await upload(page, "Upload FSEQ", "Wave.fseq", SHOW.subarray(0, 900));
  await press(dialog(page), "Upload");
  await expect(dialog(page)).toContainText("cut off");
  await press(dialog(page), "Cancel");
  await upload(page, "Upload FSEQ", "Wave.fseq", SHOW);
  await submit(page, "Upload");
  await press(region(page, "Now"), "Wave");
  await expect.poll(async () => (await ledgate.shown("a"))[1]).toBeGreaterThan(0);
  const [file] = await Promise.all([page.waitForEvent("download"), press(page, "Download Wave")]);
  expect(readFileSync(await file.path())).toEqual(SHOW);

  await press(page, "Record a show");
  await submit(page, "Start", { Name: "Take 1" });
  await expect(region(page, "Shows")).toContainText(/Recording Take 1, 0:0[1-9]/);
  await press(page, "Stop recording");
  await expect(button(page, "Remove Take 1")).toBeVisible();
});

test("a trigger is added, and a wrong clock is warned of", async ({
  page,
  open,
  ledgate,
  desk,
}) => {
  await page.clock.setFixedTime(new Date("2031-01-01T00:00:00Z"));
  await open("looks", { ...RIG, universe: [...RIG.universe, { id: 9, artnet: 9 }], look: [RED] });
  await expect(region(page, "Timetable")).toContainText("which is not this device's time");
  await press(page, "Add a trigger");
  await submit(page, "Save", { When: "9", "Line or slot": "2" });
  desk.artnet(9, [0, 255]);
  await expectShown(ledgate, "a", [255, 0, 0]);
  await press(page, "Remove Red");
  await expect(toast(page)).toContainText('Trigger 1 plays "Red"');
});
