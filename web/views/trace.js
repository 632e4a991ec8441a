// Trace: one channel's whole way from the console to the chip, and where it breaks.

/** @import { Tone } from "../core/dom.js" */
/** @import { Outcome, Step, Trace } from "../core/types.js" */
import { startTest } from "../core/actions.js";
import { get } from "../core/api.js";
import { h, keyedList, setText, setTone, whenChanged } from "../core/dom.js";
import { live } from "../core/live.js";
import { messageOf, title } from "../core/words.js";
import { button, card, noChips } from "../parts/controls.js";
import { fixButton } from "../parts/messages.js";
import { subjectPicker } from "../parts/subject.js";

const IDENTIFY_SECONDS = 10;

/** @type {Record<Outcome, { tone: Tone, mark: string, headline: string }>} */
const OUTCOMES = {
  ok: { tone: "good", mark: "✓", headline: "The way is clear" },
  note: { tone: "idle", mark: "i", headline: "Mind this" },
  dark: { tone: "warn", mark: "0", headline: "This channel is dark" },
  broken: { tone: "bad", mark: "×", headline: "The way is broken" },
};

/** @param {Step} first */
function stepRow({ stage }) {
  const [mark, text] = [h("span", { class: "mark", role: "img" }), h("p")];
  const node = h(
    "li",
    {},
    mark,
    h("h3", {}, stage === "write" ? "Last write" : title(stage)),
    text,
  );
  /** @param {Step} step */
  const update = (step) => {
    setTone(node, OUTCOMES[step.outcome].tone);
    setText(mark, OUTCOMES[step.outcome].mark);
    mark.setAttribute("aria-label", step.outcome);
    setText(text, step.text);
  };
  return { node, update };
}

/**
 * @param {AbortSignal} signal
 * @param {URLSearchParams} params
 */
export function traceView(signal, params) {
  const picker = subjectPicker({ view: "trace", params, signal, changed: ask });
  const [headline, reason, level, way] = [h("h2"), h("p"), h("b"), h("ol", "way")];
  const remedy = h("div", "actions");
  const showFix = whenChanged(remedy, (/** @type {Trace["fix"]} */ fix) => [fixButton(fix)]);
  const verdict = h(
    "section",
    { class: "note verdict", "aria-label": "Verdict" },
    h("div", "grow stack", h("div", {}, headline, reason), remedy),
    h("div", "big", level, h("span", "help", "level")),
  );
  const showSteps = keyedList(way, ({ stage }, n) => [n, stage], stepRow);
  let asking = false;
  /** @type {{ chip?: string, channel?: string }} */
  let traced = {};

  async function ask() {
    const query = () => String(new URLSearchParams(picker.place()));
    const asked = query();
    if (asking || !live.chips.size) return;
    asking = true;
    /** @type {Trace | { error: unknown }} */
    const trace = await get(`trace?${asked}`).catch((error) => ({ error }));
    asking = false;
    if (asked !== query()) return ask();
    const failed = "error" in trace;
    traced = failed ? {} : { chip: trace.chip, channel: trace.channel };
    setTone(verdict, failed ? "bad" : OUTCOMES[trace.outcome].tone);
    setText(headline, failed ? "There is no trace" : OUTCOMES[trace.outcome].headline);
    setText(reason, failed ? messageOf(trace.error) : trace.words);
    showFix(failed ? null : trace.fix);
    setText(level, failed ? "?" : String(trace.level));
    showSteps(failed ? [] : trace.steps);
  }

  const identify = () =>
    traced.chip && startTest({ pattern: "identify", ...traced, seconds: IDENTIFY_SECONDS });
  const empty = noChips();
  const body = h(
    "div",
    "columns narrow-first",
    card(
      "What to trace",
      picker.node,
      h("div", "actions", button("Identify this channel", identify)),
    ),
    h("div", "stack", verdict, card("The way", way)),
  );
  live.statusChanged.watch(() => {
    body.hidden = !live.chips.size;
    empty.hidden = !body.hidden;
    ask();
  }, signal);
  return h("div", "stack", h("h1", "unseen", "Trace"), empty, body);
}
