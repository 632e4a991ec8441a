// What every journey has: a gateway, a desk, and pages that fail it on any error or CSP violation.

import { readFileSync } from "node:fs";
import { test as base, expect } from "@playwright/test";
import { Desk } from "./desk.js";
import { Ledgate } from "./ledgate.js";

export { expect };

/** Two virtual LV52511s, of which `a` has the first 24 slots of Art-Net 0 and sACN 1. */
export const RIG = {
  universe: [{ id: 1, artnet: 0, sacn: 1 }],
  bus: [{ name: "wall", kind: "spi3", device: "sim" }],
  chip: ["a", "b"].map((name, address) => ({ name, model: "lv52511", bus: "wall", address })),
  patch: [{ universe: 1, slot: 1, chip: "a", channel: 1, count: 24 }],
};

export const VIEWS = ["Rig", "Inputs", "Patch", "Set-up", "Test", "Trace", "History"];

/** Chromium logs every refusal by the API, though the page expects these and explains them. */
const REFUSAL = /^Failed to load resource: .* status of (401|409|412|422) /;

export const test = base.extend({
  /** What else a journey expects the console to say. */
  tolerated: [undefined, { option: true }],

  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from it.
  ledgate: async ({}, use) => {
    const ledgate = new Ledgate();
    await use(ledgate);
    await ledgate.remove();
  },

  desk: async ({ ledgate }, use) => {
    const desk = new Desk(ledgate);
    await use(desk);
    desk.close();
  },

  // It names `ledgate` so that the pages are closed before the gateway stops.
  context: async ({ context, ledgate, tolerated }, use) => {
    const errors = [];
    context.on("weberror", (error) => errors.push(error.error().stack));
    context.on("console", (message) => {
      const text = message.text();
      const refusal = REFUSAL.test(text) && message.location().url.includes("/api/v1/");
      if (message.type() === "error" && !refusal && !tolerated?.test(text)) errors.push(text);
    });
    context.on("request", (request) => {
      if (
        !request
          .url()
          .replace(/^blob:/, "")
          .startsWith(ledgate.url)
      )
        errors.push(`a request to ${request.url()}`);
    });
    await context.addInitScript(() =>
      addEventListener("securitypolicyviolation", (event) =>
        console.error(`CSP violation: ${event.violatedDirective}`),
      ),
    );
    await use(context);
    const found = [...errors];
    await Promise.all(context.pages().map((page) => page.close()));
    expect(found).toEqual([]);
  },

  /** Starts the gateway on some tables, and opens a view. */
  open: ({ page, ledgate }, use) =>
    use(async (view, tables = RIG, variables = {}) => {
      await ledgate.run(tables, variables);
      await page.goto(`${ledgate.url}#/${view}`);
    }),
});

/** For a journey that listens on every address, or opens a bus device. */
export const needsStage = () => test.skip(!process.env.STAGE, "run it under tests/rig/stage");

export const button = (within, name) => within.getByRole("button", { name, exact: true });
export const press = (within, name) => button(within, name).click();
export const field = (within, name) => within.getByLabel(name, { exact: true });
export const region = (page, name) => page.getByRole("region", { name, exact: true });
export const dialog = (page) => page.getByRole("dialog").last();
export const tab = (page, name) =>
  page.getByRole("navigation").getByRole("link", { name, exact: true });

/** The tab of each view that has none of its own. */
const TAB_OF = { Inputs: "Check", Test: "Check", Trace: "Check", History: "Set-up" };

/** Opens a view, by way of its tab if the view's own link is not in sight. */
export async function go(page, view, click = (link) => link.click()) {
  await expect(page.locator("#tabs [aria-current=page]")).toBeVisible();
  const isCurrent = async () => (await tab(page, view).getAttribute("aria-current")) === "page";
  const needsTab = !(await tab(page, view).count());
  if (needsTab) await click(tab(page, TAB_OF[view]));
  if (!needsTab || !(await isCurrent())) await click(tab(page, view));
  await expect(tab(page, view)).toHaveAttribute("aria-current", "page");
}

export const toast = (page) => page.locator("#toasts");

/** Fills in the dialog, presses its main button, and waits until it has closed. */
export async function submit(page, action, values = {}) {
  for (const [name, value] of Object.entries(values)) {
    const control = field(dialog(page), name);
    if (await control.evaluate((node) => node.matches("select"))) await control.selectOption(value);
    else await control.fill(value);
  }
  await press(dialog(page), action);
  await expect(page.getByRole("dialog")).toHaveCount(0);
}

export async function upload(page, action, name, bytes) {
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), press(page, action)]);
  await chooser.setFiles({ name, mimeType: "text/plain", buffer: Buffer.from(bytes) });
}

export async function download(page, action) {
  const [file] = await Promise.all([page.waitForEvent("download"), press(page, action)]);
  return readFileSync(await file.path(), "utf8");
}

export const expectShown = (ledgate, chip, levels) =>
  expect.poll(() => ledgate.shown(chip, levels.length)).toEqual(levels);

/** Which of red, green and blue are bright in the middle of an LED of a chip or fixture with eight. */
export async function ledColour(page, name, led) {
  const grid = field(page, `LEDs of ${name}`).or(field(page, `Lights of ${name}`));
  const canvas = grid.locator("canvas");
  const pixel = await canvas.evaluate((node, n) => {
    const at = [(node.width * (n - 0.5)) / 8, node.height / 2];
    return [...node.getContext("2d").getImageData(...at, 1, 1).data];
  }, led);
  return ["red", "green", "blue"].filter((_, n) => pixel[n] > 150).join(" ") || "dark";
}

/** Clicks the nth cell, from 1, in the first row of a grid. */
export async function pickCell(grid, n, columns) {
  const canvas = grid.locator("canvas");
  await expect(canvas).not.toHaveAttribute("width", "0");
  const { width } = await canvas.boundingBox();
  await canvas.click({ position: { x: (width * (n - 0.5)) / columns, y: 10 } });
}
