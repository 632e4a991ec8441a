// A row of buttons of which one is pressed: one tap, where a drop-down takes two.

/** @import { Child } from "../core/dom.js" */
import { fill, h } from "../core/dom.js";

/** @typedef {{ value: string, text: string, help?: string, picture?: Child, unseen?: boolean }} Choice */

/**
 * @param {string} label
 * @param {(value: string) => unknown} chosen
 */
export function choices(label, chosen) {
  const node = h("div", { class: "choices", role: "group", "aria-label": label });
  /** @param {string} value */
  const press = (value) => {
    for (const each of node.querySelectorAll("button")) {
      each.setAttribute("aria-pressed", String(each.value === value));
    }
  };
  /** @param {Choice} choice */
  const make = ({ value, text, help, picture, unseen }) => {
    const onclick = () => {
      press(value);
      chosen(value);
    };
    return h(
      "button",
      { type: "button", value, onclick, "aria-pressed": "false", title: unseen && text },
      picture,
      h("span", unseen ? "unseen" : "", text),
      help && " ",
      help && h("small", "help", help),
    );
  };
  /** @param {Choice[]} all */
  const offer = (all) => fill(node, ...all.map(make));
  return { node, offer, press };
}
