// Buttons, toasts, headings and the other small pieces that every view uses.

/** @import { Attributes, Child, Tone } from "../core/dom.js" */
/** @import { Changed, Problem } from "../core/types.js" */
import { isStale } from "../core/api.js";
import { save } from "../core/config.js";
import { byId, h, setText } from "../core/dom.js";
import { messageOf, placed, wordsOf } from "../core/words.js";

const TOAST_MS = 10_000;
/** In characters. A longer one would fill a phone, and the dialog has shown it already. */
const LONGEST_SUMMARY = 140;
const MAX_PROBLEMS_SHOWN = 20;

const toastHeight = new ResizeObserver(([{ contentRect }]) =>
  document.documentElement.style.setProperty("--toast", `${contentRect.height}px`),
);

/**
 * @param {string} text
 * @param {Tone} tone
 * @param {Child} [action]
 */
export function toast(text, tone = "good", action) {
  const node = h("div", { class: "banner", "data-tone": tone }, h("span", "grow", text), action);
  byId("toasts").replaceChildren(node);
  toastHeight.observe(byId("toasts"));
  setTimeout(() => node.remove(), TOAST_MS);
}

/** @param {string} revision The change's own, so that nobody else's later change is undone. */
async function undo(revision) {
  try {
    await save("POST", "undo", { json: {}, revision: `"${revision}"` });
    toast("Undone.");
  } catch (error) {
    if (!isStale(error)) throw error;
    toast("There has been another change since. Undo it in Set-up › History.", "bad");
  }
}

/**
 * Whether a warning is of other lights than those changed, or of an address that locks someone out.
 * @param {Problem} warning
 */
export const isDanger = ({ key, side_effect }) =>
  side_effect || key === "listen" || key === "require_password";

/**
 * Says what came of an accepted change.
 * @param {string} what
 * @param {Changed & { undoable?: boolean }} changed
 */
export function report(what, changed) {
  const { revision, saved, restart_needed, warnings, summary, undoable } = changed;
  const unsaved = saved ? "" : " There is no file, so it lasts until ledgate ends.";
  const brief = summary && summary.length <= LONGEST_SUMMARY ? ` ${summary}` : "";
  const restart = restart_needed.length ? " That takes a restart." : "";
  const dangers = warnings
    .filter(isDanger)
    .map((warning) => ` ${wordsOf(warning)}`)
    .slice(0, 2)
    .join("");
  toast(
    `${what}.${brief}${unsaved}${restart}${dangers}`,
    restart || dangers ? "warn" : "good",
    undoable && button("Undo", () => undo(revision), "small"),
  );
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
 * @param {Tone} tone
 * @param {(problem: Problem) => string} inWords
 * @param {(problem: Problem) => Child} [action]
 */
export function problemList(problems, tone, inWords = placed, action) {
  const distinct = [...new Map(problems.map((problem) => [inWords(problem), problem]))];
  const items = distinct
    .slice(0, MAX_PROBLEMS_SHOWN)
    .map(([text, problem]) => h("li", {}, text, " ", action?.(problem)));
  const more = distinct.length - items.length;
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

/** What a view that needs lights shows while there are none. */
export const noChips = () =>
  h("p", "empty", "There are no lights yet. ", h("a", { href: "#/rig" }, "Add them in Rig"), ".");
