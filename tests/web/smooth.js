// Measures how smoothly the page runs while every channel of a large rig changes 44 times a second.
// Usage: node tests/web/smooth.js [strip]. LEDGATE names the binary.

import { createSocket } from "node:dgram";
import { chromium } from "@playwright/test";
import { launchOptions, PHONE, WIDE } from "./browser.js";
import { artDmx } from "./desk.js";
import { Ledgate } from "./ledgate.js";

const IS_STRIP = process.argv[2] === "strip";
const STRIP_PIXELS = 5000;
const UNIVERSES = IS_STRIP ? Math.ceil(STRIP_PIXELS / 170) : 8;
const CHIPS_EACH = 21;
const CHANNELS_EACH = 24;
const DESK_HZ = 44;
const SECONDS = 10;
/** The first is tall enough to have every chip in sight, since only those are painted. */
const SCREENS = [
  { name: "1920x2200", options: { viewport: { width: 1920, height: 2200 } }, slowdown: 1 },
  { name: "1360x860", options: WIDE, slowdown: 1 },
  { name: "phone, CPU / 4", options: PHONE, slowdown: 4 },
];

const upTo = (count) => Array.from({ length: count }, (_, n) => n);

function strip() {
  return {
    universe: upTo(UNIVERSES).map((u) => ({ id: u + 1, artnet: u })),
    bus: [{ name: "strip", kind: "spi", device: "sim", clock_hz: 12_000_000 }],
    chip: [{ name: "strip", model: "apa102", bus: "strip", pixels: STRIP_PIXELS }],
    patch: [{ universe: 1, slot: 1, chip: "strip", count: 3 * STRIP_PIXELS, wrap: 510 }],
  };
}

function wall() {
  const places = upTo(UNIVERSES).flatMap((u) => upTo(CHIPS_EACH).map((n) => [u, n]));
  return {
    universe: upTo(UNIVERSES).map((u) => ({ id: u + 1, artnet: u })),
    bus: upTo(UNIVERSES).map((u) => ({ name: `bus-${u}`, kind: "spi3", device: "sim" })),
    chip: places.map(([u, n]) => ({
      name: `${u}-${n}`,
      model: "lv52511",
      bus: `bus-${u}`,
      address: n,
    })),
    patch: places.map(([u, n]) => ({
      universe: u + 1,
      slot: n * CHANNELS_EACH + 1,
      chip: `${u}-${n}`,
      count: CHANNELS_EACH,
    })),
  };
}

/** Runs in the page: the times between its frames, and how often new levels came. */
async function watch(seconds) {
  const { live } = await import("/core/live.js");
  const [gaps, nextFrame] = [[], () => new Promise(requestAnimationFrame)];
  let updates = 0;
  live.levelsChanged.addEventListener("change", () => updates++);
  const start = await nextFrame();
  for (let last = start; last - start < seconds * 1000; last += gaps.at(-1)) {
    gaps.push((await nextFrame()) - last);
  }
  gaps.sort((a, b) => a - b);
  const tenths = (n) => Number(n.toFixed(1));
  return {
    "frames/s": tenths(gaps.length / seconds),
    "p99 gap (ms)": tenths(gaps[Math.floor(gaps.length * 0.99)]),
    "worst gap (ms)": tenths(gaps.at(-1)),
    "level updates/s": tenths(updates / seconds),
  };
}

async function measure(browser, url) {
  const results = {};
  for (const { name, options, slowdown } of SCREENS) {
    const page = await browser.newPage(options);
    const session = await page.context().newCDPSession(page);
    await session.send("Emulation.setCPUThrottlingRate", { rate: slowdown });
    for (const view of ["rig", "inputs"]) {
      await page.goto(`${url}#/${view}`);
      await page.locator("canvas:not([width='0'])").first().waitFor();
      await page.evaluate(watch, 2);
      results[`${view}, ${name}`] = await page.evaluate(watch, SECONDS);
    }
    await page.close();
  }
  return results;
}

const ledgate = new Ledgate();
const socket = createSocket("udp4");
const browser = await chromium.launch(launchOptions);
let [frame, timer] = [0, undefined];
try {
  const rig = IS_STRIP ? strip() : wall();
  await ledgate.run(rig);
  timer = setInterval(() => {
    frame++;
    for (const u of upTo(UNIVERSES)) {
      const levels = upTo(512).map((slot) => (3 * frame + 86 * slot + 30 * u) % 256);
      socket.send(artDmx(u, levels), ledgate.ports.artnet, "127.0.0.1");
    }
  }, 1000 / DESK_HZ);
  const channels = rig.patch.reduce((sum, { count }) => sum + count, 0);
  console.log(`${channels} channels, Chromium ${browser.version()}`);
  console.table(await measure(browser, ledgate.url));
} finally {
  clearInterval(timer);
  socket.close();
  await browser.close();
  await ledgate.remove();
}
