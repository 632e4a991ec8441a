// A whole venue from an empty rig, on a phone.

import { PHONE } from "./browser.js";
import { button, dialog, expect, expectShown, test } from "./harness.js";
import { Thumb } from "./taps.js";

test.use(PHONE);

test("a bar, a strip, a matrix, downlights and tunable whites take 65 taps", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("rig", {});
  const thumb = new Thumb(page);
  const addBus = async (values) => {
    await thumb.fill(values);
    await thumb.press("Virtual chips");
    await thumb.submit("Add");
  };

  await thumb.fill({ "Your chip": "lv52511" });
  await thumb.open("Add its bus");
  await addBus({});
  await thumb.open("Add chips");
  await thumb.submit("Add", { Name: "bar", "How many": "20" });

  await thumb.go("Set-up");
  for (const [bus, kind, chips] of [
    ["bus-2", "spi", { Model: "ws2812b", Name: "cove", Pixels: "300" }],
    ["bus-3", "spi", { Model: "ws2812b", Name: "panel", Pixels: "256" }],
    ["bus-4", "i2c", { Model: "pca9685", Name: "down", "How many": "2" }],
  ]) {
    await thumb.open("Add a bus");
    await addBus({ Kind: kind });
    await thumb.tap(button(page.getByRole("group", { name: `Bus ${bus}` }), "Add chips"));
    await expect(dialog(page)).toBeVisible();
    await thumb.submit("Add", chips);
  }

  await thumb.go("Rig");
  for (const kind of [undefined, undefined, "Matrix", "RGBW", "Tunable white"]) {
    await thumb.open("Add fixtures");
    if (kind) await thumb.press(kind);
    await thumb.submit("Add");
  }
  expect(thumb.taps).toBeLessThanOrEqual(65);

  const { patch, universe } = await ledgate.get("setup");
  expect(patch).toMatchObject([
    { chip: "bar-1", count: 480, run_on: true },
    { chip: "cove", count: 900, wrap: 510 },
    { chip: "panel", columns: 16, serpentine: true },
    ...Array(4).fill({ chip: "down-1", emitters: "rgbw" }),
    ...Array(8).fill({ chip: "down-2", emitters: "wc" }),
  ]);
  for (const { artnet } of universe) desk.artnet(artnet, Array(512).fill(255));
  for (const chip of ["bar-20", "cove", "panel"]) await expectShown(ledgate, chip, [255, 255, 255]);
  await expectShown(ledgate, "down-2", Array(16).fill(4096));
});
