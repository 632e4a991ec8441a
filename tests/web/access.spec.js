import { readFileSync, writeFileSync } from "node:fs";
import {
  dialog,
  expect,
  field,
  go,
  ledColour,
  press,
  region,
  RIG,
  submit,
  test,
  upload,
} from "./harness.js";

const PASSWORD = "Bühne frei 2 go";

test("watching is open, and changing needs the password", async ({ page, desk, open }) => {
  const locked = { ...RIG, http: { require_password: true } };
  await open("rig", locked, { LEDGATE_ADMIN_PASSWORD: PASSWORD });
  desk.artnet(0, [255]);
  desk.artnet(4, [255]);
  await expect.poll(() => ledColour(page, "Fixture 1", 1)).toBe("red");
  await go(page, "Patch");
  await expect(page.getByText("Patch needs the admin password")).toBeVisible();

  await go(page, "Inputs");
  await press(page, "Listen to Art-Net 4");
  await field(page, "Admin password").fill("a guess");
  await press(dialog(page), "Log in");
  await expect(dialog(page).getByRole("alert")).toContainText("wrong");
  await submit(page, "Log in", { "Admin password": PASSWORD });
  await expect(region(page, "Universe 2")).toContainText("Art-Net 4");

  await page.reload();
  await go(page, "Patch");
  await expect(field(page, "Chip of row 1")).toHaveValue("a");
  await press(page, "Log out");
  await expect(page.getByText("Patch needs the admin password")).toBeVisible();
});

test("the password is changed, and can be shown", async ({ page, ledgate, open }) => {
  writeFileSync(`${ledgate.folder}/admin-password`, "the first one\n");
  await open("setup", { ...RIG, http: { require_password: true } });
  await press(page, "Enter the password");
  await field(page, "Show it").check();
  await expect(field(page, "Admin password")).toHaveAttribute("type", "text");
  await submit(page, "Log in", { "Admin password": "the first one" });

  await press(page, "Change password");
  await field(page, "New password").fill("short");
  await press(dialog(page), "Change");
  await expect(dialog(page).getByRole("alert")).toContainText("at least 8");
  await submit(page, "Change", { "New password": PASSWORD });
  expect(readFileSync(`${ledgate.folder}/admin-password`, "utf8")).toBe(`${PASSWORD}\n`);
  await page.reload();
  await expect(region(page, "Wiring")).toBeVisible();
});

test("markup in labels and source names stays text", async ({ page, desk, open }) => {
  const markup = "<img src=x onerror=alert(1)>";
  await open("rig", {
    ...RIG,
    node: { name: markup },
    universe: [{ ...RIG.universe[0], label: markup }],
    patch: [{ ...RIG.patch[0], label: markup }],
  });
  desk.sacn(1, [255], { name: markup });
  const expectText = async (within, times) => {
    await expect(within.getByText(markup).filter({ visible: true })).toHaveCount(times);
    await expect(page.locator("[onerror]")).toHaveCount(0);
  };
  await expectText(page.getByRole("banner"), 1);
  for (const [view, times] of Object.entries({ Rig: 2, Inputs: 2, "Set-up": 2, Trace: 2 })) {
    await go(page, view);
    await expectText(page.getByRole("main"), times);
  }
  await go(page, "Patch");
  await expect(field(page, "Label of row 1")).toHaveValue(markup);
  await upload(page, "Import CSV", `${markup}.csv`, `universe,slot,chip,label\n1,1,a,${markup}\n`);
  await expectText(dialog(page), 2);
});
