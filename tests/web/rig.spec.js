import { writeFileSync } from "node:fs";
import { PHONE } from "./browser.js";
import {
  expect,
  field,
  ledColour,
  needsStage,
  pickCell,
  press,
  region,
  RIG,
  test,
} from "./harness.js";

test("LEDs follow the console, and lead to their trace", async ({ page, desk, open }) => {
  await open("rig?show=chips");
  await expect(page.getByText("No signal")).toBeVisible();
  await expect(region(page, "Bus wall")).toContainText("frames a second · Keeps up");

  desk.sacn(1, [255, 0, 0, 0, 255, 200], { name: "Front of house" });
  await expect(page.getByText("Front of house")).toBeVisible();
  await expect.poll(() => ledColour(page, "a", 1)).toBe("red");
  expect(await ledColour(page, "a", 2)).toBe("green blue");
  expect(await ledColour(page, "b", 1)).toBe("dark");
  desk.sacn(1, [0, 0, 0, 0, 0, 201], { name: "Front of house" });
  await expect.poll(() => ledColour(page, "a", 1)).toBe("dark");

  await pickCell(field(page, "LEDs of a"), 2, 8);
  await page.getByRole("link", { name: "Trace B2 201" }).click();
  await expect(region(page, "Verdict")).toContainText("ledgate has sent level 201");
});

test("a bus that is too slow says so in frames a second", async ({ page, open }) => {
  const bus = [{ name: "wall", kind: "spi", device: "sim", clock_hz: 10_000 }];
  const chip = [{ name: "strip", model: "apa102", bus: "wall", pixels: 200 }];
  await open("rig", { bus, chip });
  await expect(region(page, "Bus wall")).toContainText("Up to 1 frame a second · Falls behind");
});

test("a missing device shows with its remedy", async ({ page, ledgate, open }) => {
  await open("rig", { ...RIG, bus: [{ ...RIG.bus[0], device: "/dev/spidev99.9" }] });
  await expect(page.getByRole("link", { name: "1 fault" })).toBeVisible();
  const [{ words }] = (await ledgate.status()).faults;
  expect(words).toMatch(/Fixture 1.*spidev99\.9/);
  await expect(page.getByRole("alert")).toHaveText(words);
});

test("dimmers that stop answering are named, and a new board is offered", async ({
  page,
  ledgate,
  open,
}) => {
  needsStage();
  // The stand-in for i2c-dev keeps a byte for each address that is not to acknowledge.
  const answerAt = (...addresses) => {
    const silent = Buffer.alloc(128, addresses.length ? 1 : 0);
    for (const address of addresses) silent[address] = 0;
    writeFileSync(process.env.BUSTAP_FAULTS, silent, { flag: "r+" });
  };
  const dimmer = (n) => ({ universe: 1, slot: n, chip: "board", channel: n, label: `Dimmer ${n}` });
  const rig = {
    universe: RIG.universe,
    bus: [{ name: "house", kind: "i2c", device: "/dev/i2c-1" }],
    chip: [{ name: "board", model: "pca9685", bus: "house" }],
    patch: [1, 2, 3, 4, 5, 6].map(dimmer),
  };
  await open("rig", rig, { LD_PRELOAD: process.env.BUSTAP });
  await expect(page.getByRole("link", { name: "No faults" })).toBeVisible();
  try {
    answerAt(0x41);
    await expect(page.getByRole("alert")).toContainText("Dimmers 1 to 6 do not answer");
    await expect(region(page, "Fixtures").getByText("No answer")).toHaveCount(6);
    await press(page.getByRole("alert"), /0x41/);
    await expect(page.getByRole("link", { name: "No faults" })).toBeVisible();
    expect(ledgate.file).toMatch(/address = (1|65|0x41)$/m);
  } finally {
    answerAt();
  }
});

test("the demo opens on a rig that moves", async ({ page, ledgate }) => {
  needsStage();
  await ledgate.start(["demo"]);
  await page.goto(ledgate.url);
  await expect(page.getByText("5 of 5 universes live")).toBeVisible();
  await expect(region(page, "Fixtures")).toContainText(/RGB matrix 16×16.*Downlight 1 \d+\/\d+/);
  await press(page, "Wiring");
  const seen = new Set();
  await expect.poll(async () => seen.add(await ledColour(page, "wall-1", 1)).size).toBe(3);
});

test.describe("on a phone", () => {
  test.use(PHONE);

  test("the lights come first, and a strip is a ribbon", async ({ page, open }) => {
    await open("rig", {
      universe: RIG.universe,
      bus: [{ name: "cove", kind: "spi", device: "sim" }],
      chip: [{ name: "cove", model: "ws2812b", bus: "cove", pixels: 150 }],
      patch: [{ universe: 1, slot: 31, chip: "cove", count: 450, label: "Cove" }],
    });
    await expect(region(page, "Fixtures")).toContainText("Cove 1/31");
    const canvas = field(page, "Lights of Cove").locator("canvas");
    await expect(canvas).toHaveAttribute("width", "150");
    await expect(canvas).toHaveAttribute("height", "1");
    expect((await canvas.boundingBox()).y).toBeLessThan(250);
  });
});

test.describe("when the network drops while a page loads", () => {
  test.use({ tolerated: /net::ERR_/ });

  for (const [path, title] of [
    ["", "the page"],
    ["staff", "the staff's page"],
  ])
    test(`${title} offers to load again`, async ({ page, ledgate, open }) => {
      await open("rig");
      await page.route("**/core/dom.js", (route) => route.abort(), { times: 1 });
      await page.goto("about:blank");
      await page.goto(ledgate.url + path);
      const again = page.getByRole("link", { name: "load the page again" });
      await again.click();
      await expect(again).toBeHidden();
      await expect(page.getByRole("button").first()).toBeVisible();
    });
});

test.describe("when the gateway restarts", () => {
  test.use({ tolerated: /net::ERR_/ });

  test("the page says so, and comes back", async ({ page, ledgate, desk, open }) => {
    await open("rig");
    await expect(page.getByText("No faults")).toBeVisible();
    await ledgate.stop();
    await expect(page.getByText("No connection to the gateway")).toBeVisible();
    await ledgate.run({ ...RIG, http: { listen: new URL(ledgate.url).host } });
    desk.artnet(0, [0, 255, 0]);
    await expect.poll(() => ledColour(page, "Fixture 1", 1)).toBe("green");
    await expect(page.getByText("No connection to the gateway")).toBeHidden();
  });
});
