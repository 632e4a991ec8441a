// Asks for the admin password.

import { access, logIn } from "../core/api.js";
import { h } from "../core/dom.js";
import { button, labelled } from "./controls.js";
import { openDialog } from "./dialog.js";

/**
 * A password's box, which can show what is typed.
 * @param {string} label
 * @param {string} autocomplete
 */
export function passwordField(label, autocomplete) {
  const input = h("input", {
    type: "password",
    autocomplete,
    autocapitalize: "off",
    spellcheck: "false",
  });
  const shown = h("input", { type: "checkbox" });
  shown.addEventListener("change", () => (input.type = shown.checked ? "text" : "password"));
  const node = h("div", "", labelled(label, input), h("label", "tick", shown, "Show it"));
  return { node, input };
}

/** Resolves to whether the user may change things, after asking for the password if need be. */
export async function unlock() {
  if (access.allowed) return true;
  const { node, input } = passwordField("Admin password", "current-password");
  const where =
    "Unless it was set with LEDGATE_ADMIN_PASSWORD, it is in the file admin-password beside the configuration. The demo prints its own.";
  return openDialog({
    title: "Log in",
    body: [node, h("p", "help", where)],
    action: "Log in",
    submit() {
      input.select();
      if (!input.value.trim()) throw new Error("type the password");
      return logIn(input.value.trim());
    },
  });
}

/**
 * An action that first asks for the password, if that is needed.
 * @param {() => unknown} action
 */
export const guarded = (action) => async () => (await unlock()) && action();

/**
 * What stands in for a view that needs the password.
 * @param {string} name
 */
export function lockedView(name) {
  return h(
    "div",
    "empty stack",
    h("h1", {}, `${name} needs the admin password`),
    h("p", {}, "You can watch Rig and Inputs without it."),
    h("p", {}, button("Enter the password", unlock, "primary")),
  );
}
