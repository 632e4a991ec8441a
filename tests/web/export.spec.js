import { dialog, download, expect, press, RIG, test } from "./harness.js";

const LABEL = "<img src=x> door";

const OVERLAPPING = {
  ...RIG,
  patch: [
    { universe: 1, slot: 1, chip: "a", count: 24, label: LABEL },
    { universe: 1, slot: 1, chip: "b", count: 24 },
  ],
};

test("each export is downloaded beside its warnings", async ({ page, open }) => {
  await open("patch", OVERLAPPING);
  await press(page, "Export for a console");
  const section = (name) => dialog(page).getByRole("region", { name, exact: true });
  await expect(section("MVR")).toContainText("2 shares slots with fixture 1");
  await expect(section("QLC+")).toContainText("2 is left out");

  expect(await download(page, "Download MVR")).toContain("GeneralSceneDescription.xml");
  expect(await download(page, "Download QLC+")).toContain("ledgate-RGB-x8.qxf");
  expect(await download(page, "Download Sheet as CSV")).toMatch(/^\uFEFFnumber,label,/);

  const sheet = await page.context().newPage();
  await sheet.setContent(await download(page, "Download Sheet to print"));
  await expect(sheet.getByRole("cell", { name: LABEL })).toBeVisible();
  await expect(sheet.getByRole("row")).toHaveCount(3);
});
