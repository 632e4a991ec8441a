import {
  dialog,
  download,
  expect,
  expectShown,
  field,
  press,
  region,
  RIG,
  submit,
  test,
  upload,
} from "./harness.js";

const edit = (page, name) => page.getByRole("button", { name }).click();

test("a chip's patch follows its new name", async ({ page, ledgate, desk, open }) => {
  await open("setup");
  desk.artnet(0, [1, 2, 3]);
  await edit(page, /^a LV52511/);
  await field(page, "Address").fill("1");
  await expect(dialog(page)).toContainText(/"a"|"b"/);
  await submit(page, "Save", { Address: "5", Name: "truss" });
  await expectShown(ledgate, "truss", [1, 2, 3]);
  await expect(region(page, "Wiring")).toContainText("truss LV52511 · address 5");
});

test("chips are added from an I2C address, and a strip has none", async ({ page, open }) => {
  const bus = [
    { name: "ceiling", kind: "i2c", device: "sim" },
    { name: "cove", kind: "spi", device: "sim" },
  ];
  await open("setup", {
    bus,
    chip: [{ name: "old", model: "pca9685", bus: "ceiling", address: 0x41 }],
  });
  const add = (name) => press(page.getByRole("group", { name: `Bus ${name}` }), /^Add/);
  await add("ceiling");
  await field(page, "Address").fill("1");
  await expect(field(page, "Address")).toHaveAccessibleDescription(
    /"old" already has address 0x41/,
  );
  await submit(page, "Add", { Name: "down", Address: "40", "How many": "2" });
  await expect(region(page, "Wiring")).toContainText(/down-1 PCA9685 · address 0x40/);
  await edit(page, /^down-2 PCA9685 · address 0x42/);
  await expect(field(page, "Address")).toHaveValue("0x42");
  await submit(page, "Cancel");

  await add("cove");
  await expect(field(page, "Pixels")).toBeVisible();
  await expect(field(page, "Address")).toBeHidden();
});

test("a refused value is marked, and the form stays", async ({ page, ledgate, open }) => {
  await open("setup");
  await press(page, "Add a universe");
  await field(dialog(page), "sACN").fill("64000");
  await press(page, "Add");
  await expect(field(dialog(page), "sACN")).toHaveAccessibleDescription(/64000/);
  await submit(page, "Add", { sACN: "7", Label: "Floor" });
  expect((await ledgate.status()).universes[1]).toMatchObject({ id: 2, sacn: 7, label: "Floor" });
});

test("a setting that needs a restart says so", async ({ page, open }) => {
  await open("setup");
  await edit(page, /^Art-Net/);
  await field(page, "Enabled").uncheck();
  await submit(page, "Save");
  await expect(page.getByText(/Restart ledgate to apply .*Art-Net/)).toBeVisible();
});

test("a universe can be removed while other rows reach into it", async ({
  page,
  ledgate,
  open,
}) => {
  const universe = [...RIG.universe, { id: 2, sacn: 2 }];
  const patch = [
    { ...RIG.patch[0], master_universe: 2, master_slot: 512 },
    { universe: 1, slot: 505, chip: "b", count: 24, wrap: 510, label: "Cove" },
  ];
  const trigger = [{ play: "off", universe: 2, slot: 100 }];
  await open("setup", { ...RIG, universe, patch, trigger });
  await edit(page, /^Universe 2/);
  await press(page, "Remove");
  await expect(dialog(page)).toContainText("This also removes its 1 trigger.");
  await expect(dialog(page)).toContainText("1 fixture runs on into it, and goes too: Cove.");
  await expect(dialog(page)).toContainText("1 fixture loses its master slot.");
  await submit(page, "Remove");
  expect(await ledgate.get("setup")).toMatchObject({ universe: RIG.universe, trigger: [] });
  expect((await ledgate.get("setup")).patch).toEqual([{ ...RIG.patch[0], number: 1 }]);
});

test("a backup brings back a removed chip", async ({ page, ledgate, desk, open }) => {
  await open("setup");
  desk.artnet(0, [1, 2, 3]);
  const backup = await download(page, "Back up");
  expect(backup).toBe(ledgate.file);
  await edit(page, /^a LV52511/);
  await press(page, "Remove");
  await expect(dialog(page)).toContainText("This also removes its 1 fixture.");
  await submit(page, "Remove");
  expect(await ledgate.shown("a")).toBeUndefined();

  await upload(page, "Restore", "bad.toml", backup.replace("slot = 1", "slot = 513"));
  await expect(dialog(page)).toContainText(/Cannot restore bad.toml.*Line \d+: .*513/);
  await submit(page, "Close");
  await upload(page, "Restore", "show.toml", backup);
  await submit(page, "Restore");
  await expectShown(ledgate, "a", [1, 2, 3]);
  expect(ledgate.file).toBe(backup);
});
