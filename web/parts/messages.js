// The gateway's messages, each with the button that mends what it tells of.

/** @import { Fix, Message, Problem } from "../core/types.js" */
import { access, request } from "../core/api.js";
import { currentSetup, save } from "../core/config.js";
import { fill, h } from "../core/dom.js";
import { refreshStatus } from "../core/live.js";
import { button, problemList, report, toast } from "./controls.js";
import { guarded } from "./login.js";

/** @param {Fix} fix */
async function applyFix({ method, path, body }) {
  const options = { json: body ?? undefined };
  if (path === "edits") return report("Changed", await save(method, path, options));
  await request(method, path, options);
  await refreshStatus();
}

/** @param {Fix | null | undefined} fix */
export const fixButton = (fix, apply = applyFix) =>
  fix &&
  button(
    fix.label,
    guarded(() => apply(fix)),
    "primary wraps",
  );

/** @param {Problem[]} warnings */
export const warningList = (warnings) =>
  problemList(warnings, "warn", undefined, ({ fix }) => fixButton(fix));

/**
 * The boards that answer in place of a silent one.
 * @param {Message["subject"]} subject
 */
async function boardsFor({ chip, bus }) {
  const model = (await currentSetup()).chip.find(({ name }) => name === chip)?.model;
  /** @type {{ offers: Message[] }} */
  const { offers } = await (await request("POST", "find-chips", { json: { bus, model } })).json();
  return offers.filter(({ subject }) => subject.chip === chip);
}

/** @param {Message} fault */
export function faultNote({ code, subject, words, fix }) {
  const offers = h("div", "stack");
  const look = async () => {
    const found = await boardsFor(subject);
    fill(offers, ...found.map((offer) => h("p", {}, offer.words, " ", fixButton(offer.fix))));
    return found.length;
  };
  const lookAgain = async () => (await look()) || toast("No other board answers.", "warn");
  const isSilent = code === "no_answer";
  // The button says why a search fails. One that nobody asked for has no need to.
  if (isSilent && access.allowed) look().catch(() => {});
  const actions = h(
    "div",
    "actions",
    fixButton(fix),
    isSilent && button("Look for a new board", guarded(lookAgain), "small"),
  );
  const node = h("div", { class: "note stack", "data-tone": "bad" }, words, offers, actions);
  return { node };
}
