// Modal dialogs, each a form with one main action.

/** @import { Child } from "../core/dom.js" */
import { problemsOf } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { button, problemList } from "./controls.js";

/**
 * @typedef {object} Dialog
 * @property {string} title
 * @property {Child[]} body
 * @property {Child} [outcome] What stays in sight below the body.
 * @property {string} [action] The main button's text. Without it, the dialog only informs.
 * @property {() => unknown} [submit] If it throws or returns false, the dialog stays open.
 * @property {boolean} [danger]
 * @property {boolean} [wide]
 * @property {(close: () => void) => Child} [aside] A further button.
 */

/**
 * Resolves when the dialog closes: to true if that was by its main action.
 * @param {Dialog} options
 * @returns {Promise<boolean>}
 */
export function openDialog({ title, body, outcome, action, submit, danger, wide, aside }) {
  const failure = h("div", { role: "alert" });
  const main = h("button", { type: "submit", class: danger ? "danger" : "primary" }, action);
  const close = () => node.close();
  /** @param {Event} event */
  const onsubmit = async (event) => {
    event.preventDefault();
    if (!action || main.hasAttribute("aria-busy")) return;
    main.setAttribute("aria-busy", "true");
    fill(failure);
    try {
      if ((await submit?.()) !== false) node.close("done");
    } catch (error) {
      fill(failure, problemList(problemsOf(error), "bad"));
      failure.scrollIntoView({ block: "nearest" });
    } finally {
      main.removeAttribute("aria-busy");
    }
  };
  const cancel = button(action ? "Cancel" : "Close", close);
  const node = h(
    "dialog",
    { "aria-label": title, class: wide ? "wide" : undefined },
    h(
      "form",
      { onsubmit, novalidate: true },
      h("h2", {}, title),
      h("div", "body stack", ...body, failure),
      outcome,
      h("footer", "actions", aside?.(close), h("span", "grow"), cancel, action && main),
    ),
  );
  document.body.append(node);
  node.showModal();
  addEventListener("hashchange", close);
  return new Promise((resolve) => {
    node.addEventListener("close", () => {
      removeEventListener("hashchange", close);
      node.remove();
      resolve(node.returnValue === "done");
    });
  });
}
