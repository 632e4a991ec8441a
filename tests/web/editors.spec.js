// Two people on the page, or one on the page and one in the file.

import { button, dialog, expect, field, press, RIG, submit, test } from "./harness.js";

async function secondPage(page) {
  const other = await page.context().newPage();
  await other.goto(page.url());
  return other;
}

test("two editors of the patch keep both changes", async ({ page, ledgate, open }) => {
  await open("patch");
  await field(page, "Label of row 1").fill("Mine");
  const other = await secondPage(page);
  await press(other, "Add a row");
  await press(other, "Apply");

  await expect(page.getByText("Someone else has changed the patch")).toBeVisible();
  await expect(button(page, "Apply")).toBeHidden();
  await press(page, "Merge");
  await press(page, "Apply");
  await expect(field(other, "Label of row 1")).toHaveValue("Mine");
  expect((await ledgate.get("setup")).patch).toMatchObject([{ label: "Mine" }, { chip: "b" }]);
});

test("merged rows keep their places", async ({ page, ledgate, open }) => {
  const patch = [1, 2, 3, 4].map((n) => ({ universe: 1, slot: n, chip: "a", channel: n }));
  await open("patch", { ...RIG, patch });
  await field(page, "Label of row 3").fill("Mine");
  const other = await secondPage(page);
  await field(other, "Label of row 1").fill("Theirs");
  await field(other, "Label of row 2").fill("Theirs too");
  await press(other, "Apply");
  await press(page, "Merge");
  await press(page, "Apply");
  await expect(field(other, "Label of row 3")).toHaveValue("Mine");
  expect((await ledgate.get("setup")).patch.map(({ slot }) => slot)).toEqual([1, 2, 3, 4]);
});

test("a form warns before it replaces another's value", async ({ page, ledgate, open }) => {
  await open("setup");
  const other = await secondPage(page);
  for (const each of [page, other]) await each.getByRole("button", { name: "Universe 1" }).click();
  await submit(other, "Save", { Label: "Theirs", sACN: "5" });

  await field(page, "Label").fill("Mine");
  await press(page, "Save");
  await expect(dialog(page)).toContainText("has just changed Label to Theirs");
  await expect(button(page, "Save")).not.toHaveAttribute("aria-busy");
  expect(ledgate.file).toContain("Theirs");
  await submit(page, "Save");
  expect((await ledgate.get("setup")).universe).toMatchObject([{ label: "Mine", sacn: 5 }]);
});

test("a hand edit is announced, and never overwritten", async ({ page, ledgate, open }) => {
  await open("patch");
  await field(page, "Label of row 1").fill("From the page");
  ledgate.file += '\n[node]\nname = "By hand"\n';
  await expect(page.getByText("The file has been edited by hand")).toBeVisible();
  await press(page, "Apply");
  await expect(page.getByRole("banner")).toContainText("By hand");
  const good = ledgate.file;
  expect(good).toContain("From the page");

  ledgate.file = `${good}\n[[[`;
  await press(page, "Reload the file");
  await expect(page.getByText("The file was not loaded")).toBeVisible();
  ledgate.file = good.replace("From the page", "Mended");
  await press(page, "Reload the file");
  await expect(field(page, "Label of row 1")).toHaveValue("Mended");
  await expect(button(page, "Reload the file")).toBeHidden();
});
