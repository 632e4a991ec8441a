import { dialog, expect, field, press, RIG, test } from "./harness.js";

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

test("an address that cannot work takes a second press", async ({ page, ledgate, open }) => {
  await open("setup");
  const before = ledgate.file;
  await page.getByRole("button", { name: /^Page and API/ }).click();
  await field(dialog(page), "Listen").fill("192.0.2.99:8080");
  await press(dialog(page), "Save");
  await expect(dialog(page)).toContainText("Press Save again");
  await expect(dialog(page)).toContainText("this host has no such address");
  expect(ledgate.file).toBe(before);
  await press(dialog(page), "Save");
  await expect.poll(() => ledgate.file).toContain("192.0.2.99:8080");
});
