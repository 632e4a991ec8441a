// Takes the manual's picture of the demo: Rig on a wide screen, beside a Trace on a phone.
// Usage: tests/rig/stage node tests/web/picture.js. LEDGATE names the binary.

import { join } from "node:path";
import { chromium } from "@playwright/test";
import { launchOptions, PHONE } from "./browser.js";
import { Ledgate } from "./ledgate.js";

const WIDE = { viewport: { width: 1060, height: 740 }, colorScheme: "dark" };
const STYLE = `
  body { margin: 0; padding: 20px; display: flex; align-items: center; gap: 24px; }
  img { height: 740px; border: 1px solid #666; border-radius: 10px; }
  img + img { border: 8px solid #333; border-radius: 28px; }`;

const ledgate = new Ledgate();
const browser = await chromium.launch(launchOptions);

async function screen(options, view, awaited) {
  const page = await browser.newPage(options);
  await page.goto(`${ledgate.url}#/${view}`);
  await page.getByText(awaited).first().waitFor();
  await page.waitForTimeout(1000);
  return `<img src="data:image/png;base64,${(await page.screenshot()).toString("base64")}">`;
}

try {
  await ledgate.start(["demo"]);
  const { number } = (await ledgate.get("fixtures")).find(({ label }) => label === "Shelves");
  const wide = await screen(WIDE, "rig", "LED open");
  const phone = await screen(PHONE, `trace?fixture=${number}&pixel=7`, "is open");
  const page = await browser.newPage({ viewport: { width: 1502, height: 796 } });
  await page.setContent(`<style>${STYLE}</style>${wide}${phone}`);
  const path = join(import.meta.dirname, "../../docs/page.png");
  await page.screenshot({ path, omitBackground: true });
} finally {
  await browser.close();
  await ledgate.remove();
}
