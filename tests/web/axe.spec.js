// axe's rules on every view and its dialogs, wide and on a phone.

import AxeBuilder from "@axe-core/playwright";
import { PHONE, WIDE } from "./browser.js";
import { dialog, expect, go, region, RIG, test, VIEWS } from "./harness.js";

/** This rule is off unless it is asked for. */
const RULES = { "label-content-name-mismatch": { enabled: true } };

const DIALOGS = {
  Rig: [/^Fixture 1/],
  Patch: [/^Add lights/, /^Options of row 1/, /^Change 2 rows/, /^Export for a console/],
  "Set-up": [/^Add chips/, /^Change many$/, /^Move all/],
};

/** A rig with a fault, options and enough universes for their overview. */
const BUSY = {
  universe: [1, 2, 3, 4].map((id) => ({ id, sacn: id })),
  bus: [...RIG.bus, { name: "gone", kind: "spi", device: "/dev/spidev99.9" }],
  chip: [...RIG.chip, { name: "strip", model: "apa102", bus: "gone", pixels: 10 }],
  patch: [
    { ...RIG.patch[0], curve: "square" },
    { universe: 2, slot: 1, chip: "b", count: 24 },
  ],
};

const SCREENS = { "wide and light": WIDE, "dark, on a phone": { ...PHONE, colorScheme: "dark" } };

async function expectNoViolation(page, where) {
  const axe = new AxeBuilder({ page }).setLegacyMode().options({ rules: RULES });
  const { violations } = await axe.analyze();
  const found = violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
  expect.soft(found, where).toEqual([]);
}

for (const [name, screen] of Object.entries(SCREENS)) {
  test.describe(name, () => {
    test.use(screen);

    test("every view passes axe", async ({ page, desk, open }) => {
      await open("inputs", BUSY);
      desk.sacn(1, [255]);
      desk.artnet(77, [255]);
      await expect(region(page, "Nothing listens to these")).toBeVisible();
      for (const view of VIEWS) {
        await go(page, view);
        if (view === "Trace") await expect(region(page, "The way")).toContainText("Last write");
        await expectNoViolation(page, view);
        // A dialog differs on a phone only in its width.
        for (const opener of (screen === WIDE && DIALOGS[view]) || []) {
          await page.getByRole("button", { name: opener }).first().click();
          await expect(dialog(page)).toBeVisible();
          await expectNoViolation(page, `${view}: ${opener}`);
          await page.keyboard.press("Escape");
        }
      }
    });
  });
}
