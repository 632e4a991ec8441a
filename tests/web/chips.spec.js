// Finding chips on an I2C bus, and the LED faults that a chip reports.

import AxeBuilder from "@axe-core/playwright";
import { button, dialog, expect, field, press, region, RIG, submit, test } from "./harness.js";

const HOUSE = { name: "house", kind: "i2c", device: "sim" };
const shelf = (address) => ({
  name: `shelf-${address}`,
  model: "pca9955b",
  bus: "house",
  address,
  resistor_ohms: 1000,
  current_ma: 20,
});

test("chips that answer are found, and added like their neighbour", async ({
  page,
  ledgate,
  open,
}) => {
  await open("setup", { bus: [...RIG.bus, HOUSE], chip: [1, 2, 0x15].map(shelf) });
  // A virtual chip stays on its bus when it leaves the configuration.
  await page.request.put(`${ledgate.url}api/v1/setup`, { data: { chip: [shelf(1)] } });
  const house = page.getByRole("group", { name: "Bus house" });
  await expect(house).not.toContainText("shelf-2");
  await expect(button(page, "Find chips")).toHaveCount(1);

  await press(house, "Find chips");
  await expect(dialog(page)).toContainText("Found 2 new chips");
  await field(dialog(page), "Model").selectOption("is31fl3731");
  await expect(dialog(page)).toContainText("No new chip answers");
  await field(dialog(page), "Model").selectOption("pca9955b");
  // I2C reserves this address, so what answers there is in doubt.
  await expect(field(dialog(page), "Address 0x02")).not.toBeChecked();
  expect((await new AxeBuilder({ page }).setLegacyMode().analyze()).violations).toEqual([]);
  await submit(page, "Add", { "Current (mA)": "10" });
  expect((await ledgate.get("setup")).chip).toEqual([
    shelf(1),
    { ...shelf(0x15), name: "shelf-2", current_ma: 10 },
  ]);
});

test("a dead LED is named in Rig, and traced to the lamp", async ({ page, desk, open }) => {
  const lamp = (label, channel) => ({
    label,
    universe: 1,
    slot: channel,
    chip: "shelf-1",
    channel,
  });
  await open("rig", {
    universe: RIG.universe,
    bus: [HOUSE],
    chip: [{ ...shelf(1), sim_open: 7 }],
    patch: [lamp("Whisky", 6), lamp("Gin", 7)],
  });
  await expect(page.getByText("No faults")).toBeVisible();
  desk.artnet(0, Array(8).fill(128));
  await expect(page.getByText("Gin: the LED on output 7 is open")).toBeVisible();
  await expect(page.getByText("1 LED fault")).toBeVisible();
  await expect(region(page, "Fixtures").getByText("LED open")).toHaveCount(1);
  expect((await new AxeBuilder({ page }).setLegacyMode().analyze()).violations).toEqual([]);
  await press(page, "Wiring");
  await expect(region(page, "Bus house")).toContainText("LED open");

  await page.getByRole("link", { name: "Trace it" }).click();
  await expect(region(page, "The way")).toContainText("The chip reports that the LED on output 7");
});
