import {
  button,
  dialog,
  download,
  expect,
  expectShown,
  field,
  go,
  press,
  region,
  RIG,
  submit,
  test,
  toast,
} from "./harness.js";

test("the morning shows who came and went, and a report has it", async ({ page, desk, open }) => {
  await open("history");
  const events = region(page, "What happened");
  await expect(events).toContainText(/ledgate \S+ has started/);
  desk.sacn(1, [1], { name: "<b>Night desk" });
  await expect(events).toContainText('sACN source "<b>Night desk" at 127.0.0.1 is sending');
  desk.unplug();
  await expect(events.getByRole("listitem").first()).toContainText(
    /is gone from universe 1.*Today/,
  );
  await field(page, "Show").selectOption("Faults");
  await expect(events.getByRole("listitem")).toHaveCount(0);
  expect(await download(page, "Download a report")).toMatch(/is valid.*Night desk.*lv52511/s);
});

test("several changes are undone together", async ({ page, ledgate, open }) => {
  await open("setup");
  const before = ledgate.file;
  for (const values of [{ "Current (%)": "50" }, { Name: "truss" }]) {
    await page.getByRole("button", { name: /^a LV52511/ }).click();
    await dialog(page).getByText("More settings").click();
    await submit(page, "Save", values);
  }
  await go(page, "History");
  await press(page, "Undo from here");
  await expect(dialog(page)).toContainText('Renamed chip "a" to "truss".');
  await expect(dialog(page)).toContainText('Changed Current (%) of chip "a" to 50.');
  await submit(page, "Undo them");
  expect(ledgate.file).toBe(before);
});

test("a toast undoes only its own change", async ({ page, ledgate, open }) => {
  await open("setup");
  const rename = async (values) => {
    await page.getByRole("button", { name: /^Universe 1/ }).click();
    await submit(page, "Save", values);
  };
  await rename({ Label: "Mine" });
  await page.request.put(`${ledgate.url}api/v1/setup`, { data: { node: { name: "Theirs" } } });
  await press(toast(page), "Undo");
  await expect(toast(page)).toContainText("There has been another change since");
  expect(ledgate.file).toMatch(/Mine.*Theirs|Theirs.*Mine/s);

  await rename({});
  await expect(toast(page)).toHaveText("Changed.");
});

test.describe("with a connection that drops", () => {
  test.use({ tolerated: /net::ERR_/ });

  test("Restart applies a setting, and keeps the look", async ({ page, ledgate, desk }) => {
    await ledgate.run(RIG);
    await ledgate.stop();
    // The page must come back at the same port.
    await ledgate.run({ ...RIG, http: { listen: new URL(ledgate.url).host } });
    await page.goto(`${ledgate.url}#/setup`);
    desk.artnet(0, [1, 2, 3]);
    await expectShown(ledgate, "a", [1, 2, 3]);
    desk.unplug();
    await page.getByRole("button", { name: /^Art-Net/ }).click();
    await field(page, "Enabled").uncheck();
    await submit(page, "Save");
    await press(page, "Restart now");
    await submit(page, "Restart");
    await expect(button(page, "Restart now")).toBeHidden();
    await go(page, "History");
    await expect(region(page, "What happened")).toContainText(/has started.*was asked to restart/);
    await expectShown(ledgate, "a", [1, 2, 3]);
  });
});
