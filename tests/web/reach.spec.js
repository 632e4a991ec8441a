// The page on a small phone, and without a pointer.

import { PHONE } from "./browser.js";
import {
  button,
  dialog,
  expect,
  expectShown,
  field,
  go,
  press,
  region,
  RIG,
  submit,
  tab,
  test,
  toast,
  VIEWS,
} from "./harness.js";

/** The elements that stick out sideways, of the screen or of a dialog. */
const overflowing = (page) =>
  page.evaluate((width) => {
    const scrolling = [document.documentElement, ...document.querySelectorAll("dialog .body")];
    return scrolling.filter((node) => node.scrollWidth > width).map((node) => node.tagName);
  }, page.viewportSize().width);

for (const width of [320, 390]) {
  test.describe(`on a phone ${width} pixels wide`, () => {
    test.use({ ...PHONE, viewport: { width, height: 700 } });

    test("nothing scrolls sideways", async ({ page, desk, open }) => {
      const long = "Upstage_left_truss_number_twelve";
      await open("rig", {
        node: { name: long },
        universe: [{ ...RIG.universe[0], label: long }],
        bus: [...RIG.bus, { name: long, kind: "spi", device: "/dev/spidev99.9" }],
        chip: [...RIG.chip, { name: long, model: "apa102", bus: long, pixels: 100 }],
        patch: [{ ...RIG.patch[0], label: long, curve: "gamma 2.2", order: "grb" }],
      });
      desk.sacn(1, [255], { name: long + long });
      desk.artnet(77, [255]);
      await expect(page.getByText(/1 that nothing listens to/)).toBeVisible();
      await field(page, `Lights of ${long}`).tap();
      await press(page, "Identify");
      await expect(button(page, "End test")).toBeInViewport();

      const dialogs = {
        Patch: ["Add lights", new RegExp(`^${long} 1/1`)],
        "Set-up": ["Add a bus"],
      };
      for (const view of VIEWS) {
        await go(page, view);
        if (view === "Trace") await expect(region(page, "The way")).toContainText("Last write");
        await expect(tab(page, view)).toBeInViewport({ ratio: 0.99 });
        expect(await overflowing(page), view).toEqual([]);
        for (const name of dialogs[view] ?? []) {
          await press(page, name);
          await expect(button(dialog(page), "Cancel")).toBeInViewport({ ratio: 1 });
          expect(await overflowing(page), String(name)).toEqual([]);
          await submit(page, "Cancel");
        }
      }
    });

    test("a toast covers no button, and undoes its change", async ({ page, ledgate, open }) => {
      const patch = [1, 2, 3, 4].map((n) => ({ universe: 1, slot: n, chip: "a", channel: n }));
      await open("patch", { ...RIG, patch });
      const before = ledgate.file;
      await press(page, "Fixture 1 1/1");
      await submit(page, "Save", { Name: "Cove" });
      await expect(toast(page)).toContainText("Changed.");
      const { y: top, height } = await toast(page).boundingBox();
      expect(top + height).toBeLessThanOrEqual((await page.locator("#tabs").boundingBox()).y);
      const viewEnd = () =>
        page.evaluate(() => {
          scrollTo(0, document.body.scrollHeight);
          return document.querySelector("main > :last-child").getBoundingClientRect().bottom;
        });
      await expect.poll(viewEnd).toBeLessThanOrEqual(top);
      await press(toast(page), "Undo");
      await expect(toast(page)).toHaveText("Undone.");
      expect(ledgate.file).toBe(before);
    });

    test("a new row opens in a form, which names its mistake", async ({ page, open }) => {
      await open("patch");
      await press(page, "Add a row");
      await field(dialog(page), "Slot").fill("513");
      await expect(field(dialog(page), "Slot")).toHaveAccessibleDescription(/513/);
    });
  });
}

/** Presses Tab until `target` has the focus, and then the given keys. */
async function tabTo(page, target, ...keys) {
  await expect(target).toBeVisible();
  for (let n = 0; !(await target.evaluate((node) => node === document.activeElement)); n++) {
    if (n > 80) throw new Error(`Tab never reaches ${target}`);
    await page.keyboard.press("Tab");
  }
  for (const key of keys) await page.keyboard.press(key);
}

test("the keyboard alone patches a chip and traces an LED", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("rig");
  desk.artnet(0, [0, 0, 0, 0, 0, 0, 70, 80, 90, 100]);
  await expect(region(page, "Fixtures")).toBeVisible();
  await tabTo(page, tab(page, "Patch"), "Enter");
  await tabTo(page, button(page, "Add lights"), "Enter");
  await expect(dialog(page)).toBeVisible();
  await page.keyboard.press("Escape");
  await expect(button(page, "Add lights")).toBeFocused();

  await tabTo(page, button(page, "Add a row"), "Enter");
  await tabTo(page, field(page, "Slot of row 2"), "4", "ArrowUp", "9", "Control+z");
  await expect(field(page, "Slot of row 1")).toBeFocused();
  await expect(field(page, "Slot of row 1")).toHaveValue("1");
  await tabTo(page, button(page, "Apply"), "Enter");
  await expectShown(ledgate, "b", [0, 0, 0, 70]);

  await tabTo(page, tab(page, "Rig"), "Enter");
  await tabTo(page, field(page, "Lights of Fixture 2"), "Home", "ArrowRight", "Enter", "Enter");
  await expect(region(page, "Verdict")).toContainText("ledgate has sent level 70");
});

test("the keyboard alone adds lights", async ({ page, ledgate, open }) => {
  await open("rig", {});
  await tabTo(page, button(page, "Add lights"), "Enter");
  await tabTo(page, field(page, "Pixels"), "1", "2");
  await tabTo(page, button(page, /^Virtual/), "Space");
  await tabTo(page, button(page, "Add"), "Enter");
  await expect(field(page, "Lights of Strip")).toBeVisible();
  expect((await ledgate.get("setup")).chip).toMatchObject([{ pixels: 12 }]);
});
