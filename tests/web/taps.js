// A thumb that counts. A press or a filled field is one tap, and a drop-down is two.

import { button, dialog, expect, field, go } from "./harness.js";

export class Thumb {
  taps = 0;

  constructor(page) {
    this.page = page;
  }

  async tap(target) {
    this.taps += 1;
    await target.tap();
  }

  /** The dialog, while one is open, since nothing behind it can be reached. */
  async #reach() {
    return (await dialog(this.page).count()) ? dialog(this.page) : this.page;
  }

  go(view) {
    return go(this.page, view, (link) => this.tap(link));
  }

  async press(name) {
    await this.tap(button(await this.#reach(), name));
  }

  /** Presses a button, and waits for the dialog that it opens. */
  async open(name, title) {
    await this.press(name);
    await expect(this.page.getByRole("dialog", { name: title })).toBeVisible();
  }

  async fill(values) {
    for (const [name, value] of Object.entries(values)) {
      const control = field(await this.#reach(), name);
      const isList = await control.evaluate((node) => node.matches("select"));
      this.taps += isList ? 2 : 1;
      if (isList) await control.selectOption(value);
      else if (typeof value === "boolean") await control.setChecked(value);
      else await control.fill(value);
    }
  }

  /** Fills in the dialog, presses its main button, and waits until it has closed. */
  async submit(action, values = {}) {
    await this.fill(values);
    await this.press(action);
    await expect(this.page.getByRole("dialog")).toHaveCount(0);
  }
}
