import { expect, expectShown, field, pickCell, region, RIG, test } from "./harness.js";

test("the trace names each break, until the way is clear", async ({ page, desk, open }) => {
  await open("trace?chip=b&channel=R1");
  const verdict = region(page, "Verdict");
  await expect(verdict).toContainText(/The way is broken.*No fixture has this output/);

  await field(page, "Chip or strip").selectOption("a");
  await expect(verdict).toContainText("Nothing has been received for universe 1");
  desk.artnet(1, [255]);
  await expect(verdict).toContainText("is sending Art-Net 1, which nothing listens to");

  desk.sacn(1, [0, 0, 0, 99]);
  await expect(verdict).toContainText("The level of slot 1 of universe 1 is 0");
  await pickCell(field(page, "LEDs of a"), 2, 8);
  await expect(verdict).toContainText(/The way is clear.*level 99/);
  const steps = ["Source", "Slot", "Patch", "Curve", "Register", "Last write"];
  await expect(region(page, "The way").getByRole("heading")).toHaveText(steps);

  await page.reload();
  await expect(field(page, "Channel")).toHaveValue("R2");
});

test("a verdict names its cause, and its button mends it", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("trace", { ...RIG, patch: [{ ...RIG.patch[0], label: "Cove", max: 0 }] });
  const verdict = region(page, "Verdict");
  desk.sacn(1, [200], { name: "Console" });
  await expect(verdict).toContainText(/Cove.*Max|Max.*Cove/);
  await verdict.getByRole("button").click();
  await expectShown(ledgate, "a", [200]);

  desk.sacn(1, [0], { name: "Laptop", priority: 150 });
  await expect(verdict).toContainText(/Laptop.*priority/);
  await expect(verdict).not.toContainText("Raise it on the console");
});
