import { readFileSync } from "node:fs";
import { PHONE } from "./browser.js";
import {
  button,
  dialog,
  expect,
  expectShown,
  field,
  go,
  ledColour,
  needsStage,
  press,
  region,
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

    await field(page, "Your chip").selectOption("lv52511");
    await press(page, "Add its bus");
    await field(page, "Admin password").fill(password);
    await press(dialog(page), "Log in");
    await expect(field(dialog(page), "Device")).toHaveValue("/dev/spidev0.0");
    await press(page, "Virtual chips");
    await submit(page, "Add");
    await press(page, "Add chips");
    await submit(page, "Add", { "How many": "2" });

    await expect(region(page, "First steps")).toContainText("Send from the console to 10.77.0.1");
    desk.artnet(3, [255, 0, 0, ...Array(21).fill(0), 0, 0, 200]);
    await press(page, "Listen to Art-Net 3");
    await press(page, "Patch the chips");
    await submit(page, "Patch");
    await expectShown(ledgate, "chip-1", [255, 0, 0]);
    await expectShown(ledgate, "chip-2", [0, 0, 200]);

    await press(page, "Close the guide");
    await expect(region(page, "First steps")).toBeHidden();
    await expect.poll(() => ledColour(page, "Fixture 1", 1)).toBe("red");
    expect(ledgate.file).toContain("# An empty rig.");
    await go(page, "Inputs");
    await expect(page.locator(".tile").first()).toContainText("Art-Net10.77.0.1");
  });
});

test("the guide lights every model, with no console", async ({ page, ledgate, open }) => {
  test.slow();
  await open("rig", {});
  const { models } = await ledgate.get("catalog");
  for (const { name } of models) {
    await test.step(name, async () => {
      await field(page, "Your chip").selectOption(name);
      await press(page, "Add its bus");
      await press(page, "Virtual chips");
      await submit(page, "Add");
      await press(page, "Add chips");
      await expect(field(dialog(page), "Model")).toHaveValue(name);
      const pixels = await field(dialog(page), "Pixels").count();
      await submit(page, "Add", pixels ? { Pixels: "8" } : {});
      if (name === models[0].name) {
        await press(page, "Add a universe");
        await submit(page, "Add");
      }
      await press(page, "Patch the chips");
      await submit(page, "Patch");
      await press(page, "Light everything for 10 s");
      // An RGBW pixel makes grey with its white LED alone.
      const lit = name === "sk6812w" ? 3 : 0;
      await expect.poll(async () => (await ledgate.shown("chip-1", 4))[lit]).toBeGreaterThan(0);

      await go(page, "Set-up");
      await press(page, "Edit bus");
      await press(page, "Remove");
      await expect(dialog(page)).toContainText("This also removes its 1 chip and 1 patch row.");
      await submit(page, "Remove");
      await go(page, "Rig");
    });
  }
  await expect(button(page, "Add its bus")).toBeVisible();
});
