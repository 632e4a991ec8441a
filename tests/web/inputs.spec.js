import { PHONE } from "./browser.js";
import {
  button,
  expect,
  expectShown,
  field,
  pickCell,
  press,
  region,
  RIG,
  test,
} from "./harness.js";

test("a universe shows its sources and its slots", async ({ page, desk, open }) => {
  await open("inputs");
  const universe = region(page, "Universe 1");
  await expect(universe).toContainText("Nothing has arrived yet");

  desk.sacn(1, [0, 0, 0, 0, 51], { name: "Main", priority: 120 });
  desk.sacn(1, [0, 0, 0, 0, 255], { name: "Backup" });
  const source = (name) => universe.getByRole("listitem").filter({ hasText: name });
  await expect(source("Main")).toContainText(/priority 120.*In control/);
  await expect(source("Backup")).toContainText("Standing by");

  await pickCell(field(page, "Slots of universe 1"), 5, 32);
  await expect(universe).toContainText("Slot 5 is at 51 (20 %)");
  await expect(universe.getByRole("link", { name: "a G2" })).toBeVisible();
  await pickCell(field(page, "Slots of universe 1"), 25, 32);
  await expect(universe).toContainText("Not patched");

  desk.unplug();
  await expect(universe).toContainText("Every source is gone. It shows the last levels.");
});

test("one click listens to stray traffic", async ({ page, ledgate, desk, open }) => {
  await open("inputs");
  desk.sacn(9, [1]);
  await press(page, "Listen to sACN 9");
  await expect(region(page, "Universe 2")).toContainText(/sACN 9.*Live/);
  await expect(region(page, "Nothing listens to these")).toBeHidden();

  // A console that counts from 1.
  desk.artnet(1, [10, 20, 30]);
  await press(page, "Use for universe 1");
  await expectShown(ledgate, "a", [10, 20, 30]);
});

/** Universes 1 to `last`, each on the Art-Net number of its id. */
const universes = (last) => Array.from({ length: last }, (_, n) => ({ id: n + 1, artnet: n + 1 }));

test("traffic beside that which is listened to is no shift", async ({ page, desk, open }) => {
  await open("inputs", { universe: universes(3) });
  for (const number of [0, 1, 2, 3, 20]) desk.artnet(number, [1]);
  await expect(button(page, "Listen to Art-Net 20")).toBeVisible();
  await expect(region(page, "Universe 3")).toContainText("Live");
  await expect(page.getByText("is out by")).toBeHidden();
});

test.describe("on a phone", () => {
  test.use(PHONE);

  test("a large rig fits in a few screens", async ({ page, desk, open }) => {
    await open("inputs", { universe: universes(42) });
    for (let number = 1; number <= 41; number++) desk.artnet(number, [number]);
    for (let number = 100; number < 130; number++) desk.artnet(number, [1]);
    await expect(region(page, "All universes")).toContainText(/Live: 41 .* Waiting: 1/);
    await expect(button(page, "Show 24 more")).toBeVisible();
    expect((await page.getByRole("main").boundingBox()).height).toBeLessThan(3000);

    await press(page, "Universe 37: Live");
    await pickCell(field(page, "Slots of universe 37"), 1, 16);
    await expect(region(page, "Universe 37")).toContainText("Slot 1 is at 37");
    await expect(region(page, "Universe 1")).toBeHidden();
  });
});

test("a sender whose packets are dropped is named, with a remedy", async ({ page, desk, open }) => {
  await open("inputs");
  const card = region(page, "Packets that are not used");
  await expect(card).toBeHidden();
  desk.sacn(1, [255], { name: "Blind <desk>", options: 0x80 });
  await expect(card).toContainText("Blind <desk> at 127.0.0.1 sends preview data");
  await expect(card).toContainText("Take it out of preview");
});

test("DDP shows as a source, and its surplus bytes get a universe", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("inputs", { ...RIG, ddp: { enabled: true, listen: "127.0.0.1:0" } });
  desk.ddp(0, [10, 20, 30]);
  await expect(region(page, "Universe 1")).toContainText(/DDP 1.*Live.*DDP · priority 100/);
  await expectShown(ledgate, "a", [10, 20, 30]);
  desk.ddp(510, [1]);
  await press(page, "Listen to DDP 2");
  await expect(region(page, "Universe 2")).toContainText(/DDP 2.*Live/);
});

test("DDP that starts at another channel leads to its offset", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("inputs", { ...RIG, ddp: { enabled: true, listen: "127.0.0.1:0" } });
  desk.ddp(6000, [10, 20, 30]);
  await expect(page.getByText("DDP channels arrive, and none lands")).toBeVisible();
  await expect(button(page, /^Listen/)).toBeHidden();
  await page.getByRole("link", { name: /^Trace offers/ }).click();
  await region(page, "Verdict").getByRole("button").click();
  await expectShown(ledgate, "a", [10, 20, 30]);
});
