import {
  button,
  dialog,
  download,
  expect,
  expectShown,
  field,
  go,
  press,
  RIG,
  submit,
  test,
  upload,
} from "./harness.js";

const RAMP = Array.from({ length: 255 }, (_, n) => n + 1);

async function apply(page) {
  await press(page, "Apply");
  await expect(page.getByText("all applied")).toBeVisible();
}

test("mistakes show as they are typed, and change nothing", async ({
  page,
  ledgate,
  desk,
  open,
}) => {
  await open("patch");
  desk.artnet(0, RAMP);
  const before = ledgate.file;
  await press(page, "Add a row");
  await expect(field(page, "Slot of row 2")).toHaveValue("25");

  await field(page, "Chip of row 2").fill("a");
  await expect(field(page, "Chip of row 2")).toHaveAccessibleDescription(/row 1/);
  await expect(button(page, "Apply")).toBeDisabled();
  await field(page, "Chip of row 2").fill("b");
  await field(page, "Slot of row 2").fill("500");
  await expect(field(page, "Slot of row 2")).toHaveAccessibleDescription(/ends at 523, past 512/);
  expect(ledgate.file).toBe(before);

  await field(page, "Slot of row 2").fill("101");
  // The file keeps its `channel = 1`, which must not pass for another editor's change.
  await field(page, "Channel of row 1").fill("");
  await apply(page);
  await expectShown(ledgate, "b", [101, 102, 103]);
  expect(ledgate.file).toContain("# A comment of the user's.");
});

test("a row's options apply, and can be undone", async ({ page, ledgate, desk, open }) => {
  await open("patch");
  desk.artnet(0, RAMP);
  await press(page, "Options of row 1");
  await submit(page, "Done", { Order: "bgr" });
  await apply(page);
  await expectShown(ledgate, "a", [3, 2, 1]);

  await press(page, "Remove row 1");
  await expect(page.getByText("Nothing is patched yet")).toBeVisible();
  await press(page.getByRole("main"), "Undo");
  await press(page.getByRole("main"), "Undo");
  await press(page, "Redo");
  await expect(button(page, "Options of row 1: order bgr")).toHaveText("order bgr");
  await press(page.getByRole("main"), "Undo");
  await apply(page);
  await expectShown(ledgate, "a", [1, 2, 3]);
});

test("edits outlast a change of view and a reload", async ({ page, open }) => {
  await open("patch");
  await field(page, "Label of row 1").fill("Upstage");
  await go(page, "Rig");
  page.on("dialog", (question) => question.accept());
  await page.reload();
  await go(page, "Patch");
  await expect(field(page, "Label of row 1")).toHaveValue("Upstage");
  await press(page, "Discard");
  await expect(field(page, "Label of row 1")).toHaveValue("");
});

test("a long table is paged and searched", async ({ page, open }) => {
  const chip = [{ name: "strip", model: "apa102", bus: "wall", pixels: 40 }];
  const patch = RAMP.slice(0, 120).map((n) => ({
    universe: 1,
    slot: n,
    chip: "strip",
    channel: n,
  }));
  await open("patch", { ...RIG, bus: [{ ...RIG.bus[0], kind: "spi" }], chip, patch });
  await press(page, "Next page");
  await expect(page.getByText("51–100 of 120")).toBeVisible();
  await field(page, "Find rows").fill("1/117");
  await expect(page.getByRole("rowheader")).toHaveText(["117"]);
});

test("a sheet is previewed, imported and exported", async ({ page, ledgate, desk, open }) => {
  await open("patch");
  desk.artnet(0, RAMP);
  await upload(page, "Import CSV", "bad.csv", "universe,slot,chip\n1,1,a\n1,2,nobody\n");
  await expect(dialog(page)).toContainText(/Line 3: .*nobody/);
  await submit(page, "Close");

  const sheet = "Tour\r\nChip;Universe;Slot;Count;Label\r\na;1;11;3;Bühne\r\nb;1;21;3;=1+1\r\n";
  await upload(page, "Import CSV", "tour.csv", Buffer.from(`\ufeff${sheet}`, "utf16le"));
  await expect(dialog(page).getByRole("cell", { name: "Bühne" })).toBeVisible();
  await submit(page, "Replace the table");
  await expectShown(ledgate, "a", [1, 2, 3]);
  await apply(page);
  await expectShown(ledgate, "a", [11, 12, 13, 0]);

  const exported = await download(page, "Export CSV");
  expect(exported).toContain("'=1+1");
  await upload(page, "Import CSV", "patch.csv", exported);
  await expect(dialog(page)).toContainText("2 rows: 0 new or changed");
});
