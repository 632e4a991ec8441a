import { readFileSync } from "node:fs";
import { PHONE } from "./browser.js";
import {
  button,
  dialog,
  expect,
  expectShown,
  field,
  go,
  needsStage,
  press,
  submit,
  test,
} from "./harness.js";

test.describe("on a phone", () => {
  test.use(PHONE);

  test("a newcomer gets from --init to a lit chip", async ({ page, ledgate, desk }) => {
    needsStage();
    // The stage's own address: off loopback there is a password, and the context is not secure.
    await ledgate.start(["run", "--config", "ledgate.toml", "--init", "10.77.0.1:8080"]);
    const password = readFileSync(`${ledgate.folder}/admin-password`, "utf8").trim();
    await page.goto(ledgate.url);

    await press(page, "Add lights");
    await field(page, "Admin password").fill(password);
    await press(dialog(page), "Log in");
    await expect(button(page, /^\/dev\/spidev0.0/)).toHaveAttribute("aria-pressed", "true");
    await field(page, "Product").selectOption("lv52511");
    await press(page, /^Virtual/);
    await submit(page, "Add", { Name: "Bar", Chips: "2" });

    await expect(page.getByText("No signal · send to 10.77.0.1")).toBeVisible();
    desk.artnet(3, [255, 0, 0, ...Array(21).fill(0), 0, 0, 200]);
    await page.getByRole("link", { name: /1 that nothing listens to/ }).click();
    await expect(page.locator(".tile").first()).toContainText("Art-Net10.77.0.1");
    await press(page, "Use for universe 1");
    const [first, second] = (await ledgate.status()).buses[0].chips;
    await expectShown(ledgate, first.name, [255, 0, 0]);
    await expectShown(ledgate, second.name, [0, 0, 200]);
    expect(ledgate.file).toContain("# An empty rig.");
  });
});

test("Add lights lights every model, with no console", async ({ page, ledgate, open }) => {
  test.slow();
  await open("rig", {});
  const { models } = await ledgate.get("catalog");
  for (const { name, outputs, asks } of models) {
    await test.step(name, async () => {
      await press(page, "Add lights");
      if (outputs) await press(dialog(page), "Dimmer");
      await field(page, "Product").selectOption(name);
      await field(page, "Name").fill("First");
      await field(page, outputs ? "How many" : "Pixels").fill("1");
      await expect(field(page, "Current (mA)").filter({ visible: true })).toHaveCount(
        asks.length && 1,
      );
      await press(page, /^Virtual/);
      await press(page, "Add and check");
      const isLit = async () => (await ledgate.shown("First", 5))?.some(Boolean);
      // A dimmer blinks, so a look once a second could miss it every time.
      await expect.poll(isLit, { intervals: [70] }).toBe(true);
      if (!outputs) await submit(page, "Close");

      await go(page, "Set-up");
      await press(page, "Edit bus");
      await press(page, "Remove");
      await expect(dialog(page)).toContainText(
        `its 1 ${outputs ? "chip" : "strip"} and 1 fixture.`,
      );
      await submit(page, "Remove");
      await go(page, "Rig");
    });
  }
  await expect(page.getByText("There are no lights yet")).toBeVisible();
});
