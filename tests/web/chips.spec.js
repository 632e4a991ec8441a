// Finding chips on an I2C bus.

import AxeBuilder from "@axe-core/playwright";
import { button, dialog, expect, field, press, RIG, submit, test } from "./harness.js";

const HOUSE = { name: "house", kind: "i2c", device: "sim" };
const shelf = (address) => ({
  name: `shelf-${address}`,
  model: "pca9955b",
  bus: "house",
  address,
  current_percent: 30,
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
  await field(dialog(page), "Address 0x02").uncheck();
  expect((await new AxeBuilder({ page }).setLegacyMode().analyze()).violations).toEqual([]);
  await submit(page, "Add");
  expect((await ledgate.get("setup")).chip).toEqual([
    shelf(1),
    { ...shelf(0x15), name: "shelf-2" },
  ]);
});
