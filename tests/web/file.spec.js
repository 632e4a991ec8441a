import { expect, press, RIG, test } from "./harness.js";

test("a damaged file is replaced with the running rig", async ({ page, ledgate }) => {
  await ledgate.run(RIG);
  await ledgate.stop();
  const good = ledgate.file;
  ledgate.file = good.slice(0, good.lastIndexOf("="));
  await ledgate.start(["run", "--config", "ledgate.toml", "--init", "127.0.0.1:0"]);
  await page.goto(`${ledgate.url}#/rig`);
  await expect(page.getByText(/^The file ledgate.toml cannot be used/)).toBeVisible();
  await press(page, "Save the running rig");
  await expect(page.getByText("No faults").first()).toBeVisible();
  expect(ledgate.file).toBe(good);
});
