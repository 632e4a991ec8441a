// Buttons, toasts, headings and the other small pieces that every view uses.

/** @import { Attributes, Child } from "../core/dom.js" */
/** @import { Changed, Problem } from "../core/types.js" */
import { byId, h, setText } from "../core/dom.js";
import { inPageWords, messageOf, placed, sentence } from "../core/words.js";

const TOAST_MS = { good: 3500, warn: 8000, bad: 10_000 };
const MAX_PROBLEMS_SHOWN = 20;

/**
 * @param {string} text
 * @param {keyof typeof TOAST_MS} tone
 */
export function toast(text, tone = "good") {
  const node = h("p", { class: "note", "data-tone": tone }, text);
  const toasts = byId("toasts");
  toasts.replaceChildren(node);
  // The bars that stick to the bottom keep their place, since a thumb may be on its way there.
  const bar = document.querySelector(".apply-bar, .inspector:not([hidden])");
  toasts.style.translate = "";
  const own = toasts.getBoundingClientRect();
  const other = bar?.getBoundingClientRect();
  if (other && other.bottom > own.top) toasts.style.translate = `0 ${other.top - own.bottom - 8}px`;
  setTimeout(() => node.remove(), TOAST_MS[tone]);
}

/**
 * Whether a warning is of an address that will fail, or lock someone out.
 * @param {Changed["warnings"][number]} warning
 */
export const isOfAddress = ({ key }) => key === "listen" || key === "require_password";

/**
 * Says what came of an accepted change.
 * @param {string} what
 * @param {Changed} changed
 */
export function report(what, { saved, restart_needed, warnings, side_effects }) {
  const unsaved = saved ? "" : " There is no file, so it lasts until ledgate ends.";
  const restart = restart_needed.length
    ? ` Restart ledgate for ${inPageWords(restart_needed.join(", "))}.`
    : "";
  const ofAddresses = warnings.filter(isOfAddress).map(({ message }) => message);
  const dangers = [...ofAddresses, ...side_effects.slice(0, 3)]
    .map((message) => ` ${sentence(inPageWords(message))}`)
    .join("");
  toast(`${what}.${unsaved}${restart}${dangers}`, restart || dangers ? "warn" : "good");
}

/**
 * A button that shows its action's failure, and ignores presses while the action runs.
 * @param {string} text
 * @param {() => unknown} action
 * @param {Attributes | string} attributes A string stands for the class.
 */
export function button(text, action, attributes = {}) {
  const onclick = async () => {
    if (node.hasAttribute("aria-busy")) return;
    node.setAttribute("aria-busy", "true");
    try {
      await action();
    } catch (error) {
      toast(messageOf(error), "bad");
    } finally {
      node.removeAttribute("aria-busy");
    }
  };
  const given = typeof attributes === "string" ? { class: attributes } : attributes;
  const node = h("button", { type: "button", onclick, ...given }, text);
  return node;
}

/**
 * A button that asks for a file.
 * @param {string} text
 * @param {string} accept
 * @param {(name: string, bytes: ArrayBuffer) => Promise<unknown>} use
 */
export function fileButton(text, accept, use) {
  const onchange = async () => {
    const file = input.files?.[0];
    try {
      const bytes = await file?.arrayBuffer();
      // The same file, once mended, must count as a new choice.
      input.value = "";
      if (file && bytes) await use(file.name, bytes);
    } catch (error) {
      toast(messageOf(error), "bad");
    }
  };
  const input = h("input", { type: "file", accept, hidden: true, onchange });
  return h(
    "span",
    "contents",
    button(text, () => input.click()),
    input,
  );
}

/**
 * @param {Response} response
 * @param {string} name
 */
export async function download(response, name) {
  const href = URL.createObjectURL(await response.blob());
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * A heading with buttons beside it.
 * @param {"h1" | "h2" | "h3"} level
 * @param {string} text
 * @param {Child[]} actions
 */
export const heading = (level, text, ...actions) =>
  h("div", "heading", h(level, {}, text), h("div", "actions", ...actions));

/**
 * @param {string} name
 * @param {Child[]} children
 */
export const card = (name, ...children) =>
  h("section", { class: "card", "aria-label": name }, ...children);

/**
 * @param {string} text
 * @param {HTMLElement} control
 */
export function labelled(text, control) {
  control.setAttribute("aria-label", text);
  return h("label", "field", h("span", "label", text), control);
}

/**
 * A note that says what a dialog's choices would do, or what is wrong with them.
 * @param {() => string} describe
 */
export function previewNote(describe) {
  const node = h("p", { class: "note", role: "status" });
  const update = () => {
    try {
      setText(node, describe());
    } catch (error) {
      setText(node, messageOf(error));
    }
  };
  update();
  return { node, update };
}

/**
 * @param {Problem[]} problems
 * @param {"bad" | "warn"} tone
 * @param {(problem: Problem) => string} inWords
 */
export function problemList(problems, tone, inWords = placed) {
  const texts = [...new Set(problems.map(inWords))];
  const items = texts.slice(0, MAX_PROBLEMS_SHOWN).map((text) => h("li", {}, text));
  const more = texts.length - items.length;
  if (more) items.push(h("li", {}, `And ${more} more.`));
  return items.length > 0 && h("ul", { class: "note", "data-tone": tone }, ...items);
}

/**
 * @param {string} view
 * @param {Record<string, string | number | undefined>} place What is empty is left out.
 */
export function linkTo(view, place) {
  const given = Object.entries(place).filter(([, value]) => value);
  return `#/${view}?${new URLSearchParams(given.map(([key, value]) => [key, String(value)]))}`;
}

/** What a view that needs chips shows while there are none. */
export const noChips = () =>
  h("p", "empty", "There are no chips yet. ", h("a", { href: "#/rig" }, "Add the first one"), ".");
