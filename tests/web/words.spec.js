// The page names things as it shows them, and never as the file does.

import { dialog, expect, field, go, press, region, RIG, submit, test } from "./harness.js";

const FILES_WORDS = /\[|\w_\w|\w = |line \d|quotes|\b(artnet|sacn|spi3|lv52511)\b|SACN|Rgb/;

/** Each is a button, the values to give its form, and what the first field must then say. */
const MISTAKES = [
  [/^Add a bus/, { Name: "" }, /Fill in its name/],
  [/^Add a bus/, { Name: "wall" }, /Another bus is already named "wall"/],
  [/^Edit bus/, { "Clock (Hz)": "9000000" }, /too fast for LV52511 on 3-wire SPI/],
  [/^a LV52511/, { Name: "b" }, /Another chip is already named "b"/],
  [/^a LV52511/, { "Current (mA)": "5" }, /Current \(mA\) needs Resistor \(Ω\)/],
  [/^a LV52511/, { "Current (%)": "1 2" }, /three of them for red, green and blue/],
  [/^Add a universe/, { "Art-Net": "0" }, /Another universe listens to Art-Net 0/],
  [/^Add a universe/, { Number: "1" }, /There is a universe 1 already/],
  [/^Add a universe/, { sACN: "0" }, /sACN cannot be 0/],
];

test("forms and their mistakes use the page's words", async ({ page, open }) => {
  await open("setup");
  for (const [name, values, said] of MISTAKES) {
    await page.getByRole("button", { name }).click();
    await dialog(page).getByText("More settings").click();
    for (const [label, value] of Object.entries(values))
      await field(dialog(page), label).fill(value);
    await expect(dialog(page)).toContainText(said);
    await expect(dialog(page)).not.toContainText(FILES_WORDS, { useInnerText: true });
    await submit(page, "Cancel");
  }
});

test("a second bus, a row and a trace are told of in the page's words", async ({ page, open }) => {
  const bus = [...RIG.bus, { name: "real", kind: "spi", device: "/dev/spidev99.9" }];
  await open("setup", { ...RIG, bus, output: { on_start: "hold" } });
  await press(page, "Add a bus");
  await field(dialog(page), "Device").fill("/dev/spidev99.9");
  await expect(dialog(page)).toContainText("Another bus already uses /dev/spidev99.9");
  await submit(page, "Cancel");
  await go(page, "Patch");
  await field(page, "Slot of row 1").fill("500");
  await expect(field(page, "Slot of row 1")).toHaveAccessibleDescription(
    /or set Wrap to 510 to run on/,
  );
  await go(page, "Trace");
  await expect(region(page, "The way")).toContainText("it is held until its first levels");
});

test("a warning names its place, and a colour order is in capitals", async ({ page, open }) => {
  const universe = [{ ...RIG.universe[0], id: 7, on_loss: "scene" }];
  const bus = [{ name: "cove", kind: "spi", device: "sim" }];
  await open("setup", { universe, bus });
  await expect(page.getByText("Universe 7: no scene is recorded")).toBeVisible();
  await press(region(page, "Wiring"), "Add a strip");
  await field(page, "Model").selectOption("apa102");
  await expect(field(page, "Wire order").locator("option").first()).toHaveText("RGB");
});
