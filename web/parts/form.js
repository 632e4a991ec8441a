// Forms that are generated from the catalog's keys, and checked by the gateway as they are filled in.

/** @import { Changed, Fix, List, Problem, Row, Section, Setup, Value } from "../core/types.js" */
/** @import { Tone } from "../core/dom.js" */
/** @import { Dialog } from "./dialog.js" */
import { problemsOf } from "../core/api.js";
import { change } from "../core/config.js";
import { fill, h, keyedList } from "../core/dom.js";
import { live } from "../core/live.js";
import { placed, wordsOf } from "../core/words.js";
import { isDanger, problemList } from "./controls.js";
import { openDialog } from "./dialog.js";
import { makeField } from "./field.js";
import { fixButton } from "./messages.js";

export { ask, askNumber, makeField, textBox } from "./field.js";

/** @typedef {import("./field.js").Field} Field */

const CHECK_AFTER_MS = 300;
const MAX_WARNINGS = 4;

/** @typedef {Parameters<typeof change>[0]} Editor */

/**
 * @typedef {object} Form
 * @property {string} title
 * @property {string} action
 * @property {List | Section} [table] Not given if the answers reach into several tables.
 * @property {Row} row The values to begin with.
 * @property {(row: Row, changed?: string) => { main: Field[], more?: Field[] }} fields May set values that follow from the one `changed`.
 * @property {(setup: Setup, row: Row) => { tables: ReturnType<Editor>, index?: number }} edit The change, and the row's place in it.
 * @property {(edit: Editor, row: Row) => unknown} save
 * @property {boolean} [isDraft] Saving only changes the patch table, which is applied later.
 * @property {Dialog["aside"]} [aside]
 * @property {Dialog["aside"]} [lead] What stands above the fields.
 */

/**
 * Edits one row or table in a dialog, which says beforehand what the change will do.
 * @param {Form} form
 */
export async function openForm(form) {
  const row = { ...form.row };
  const [main, more] = [h("div", "fields"), h("div", "fields")];
  const outcome = h("div", { class: "stack outcome", "aria-live": "polite" });
  const details = h("details", {}, h("summary", {}, "More settings"), more);
  /** @type {Map<string, ReturnType<typeof makeField> & { key: number }>} */
  let fields = new Map();
  let fieldsMade = 0;
  let timer = 0;
  /** @type {number | undefined} */
  let index;
  /** @type {Fix | undefined} The remedy that was pressed. It holds the form's own change too. */
  let remedy;
  /** What the last press of Save was warned of. A second press saves it regardless. */
  let warnedOf = "";

  /** @param {Setup} setup */
  const edit = (setup) => {
    const made = form.edit(setup, row);
    index = made.index;
    return made.tables;
  };

  /** @param {Problem} problem */
  const isHere = ({ table, row }) =>
    !form.table || (table === form.table && (index === undefined || row === index + 1));

  /** @param {Fix} fix */
  const useRemedy = async (fix) => {
    remedy = fix;
    main.closest("form")?.requestSubmit();
  };

  /** @param {Problem} warning */
  const warningNote = (warning) => {
    const words = form.table || warning.side_effect ? wordsOf(warning) : placed(warning);
    const fix = !form.isDraft && warning.side_effect && fixButton(warning.fix, useRemedy);
    return h("p", { class: "note", "data-tone": "warn" }, words, " ", fix);
  };

  /** @type {(problems: Problem[], answer?: Changed, tone?: Tone) => void} */
  const show = (problems, answer, tone = "bad") => {
    for (const [name, field] of fields)
      field.show(problems.filter((p) => isHere(p) && p.key === name));
    const rest = problems.filter((p) => !isHere(p) || !fields.has(p.key ?? ""));
    const known = new Set(live.status.config.warnings.map(wordsOf));
    const warnings = answer?.warnings ?? [];
    const dangers = warnings.filter(isDanger);
    const advice = warnings.filter(form.table ? isHere : (each) => !known.has(wordsOf(each)));
    fill(
      outcome,
      problemList(rest, tone),
      ...(dangers.length ? dangers : advice).slice(0, MAX_WARNINGS).map(warningNote),
      answer?.summary && h("p", "note", answer.summary),
    );
    // What was just shown has taken room from the fields.
    if (main.contains(document.activeElement))
      document.activeElement?.scrollIntoView({ block: "nearest" });
  };

  const check = async () => {
    const asked = timer;
    const answer = await change(edit, { dryRun: true }).catch(problemsOf);
    if (asked !== timer) return;
    // What the page itself objects to is mostly an answer that is still to come.
    if (Array.isArray(answer)) show(answer, undefined, answer[0].words ? "bad" : "idle");
    else show([], answer);
  };

  const cancelCheck = () => {
    clearTimeout(timer);
    timer = 0;
  };

  const [showMain, showMore] = [main, more].map((parent) =>
    keyedList(
      parent,
      ({ key }) => key,
      (/** @type {{ key: number, node: Element }} */ { node }) => ({ node }),
    ),
  );

  /** @param {string} [changed] That field is kept as it is, since it may be being typed in. */
  const build = (changed) => {
    const before = fields;
    const wanted = form.fields(row, changed);
    fields = new Map();
    /** @param {Field} field */
    const make = (field) => {
      /** @param {Value | undefined} value */
      const set = (value) => {
        row[field.name] = value;
        if (field.reshapes) build(field.name);
        cancelCheck();
        // A remedy that is on show belongs to the values before this one.
        outcome.querySelectorAll("button").forEach((stale) => stale.remove());
        timer = setTimeout(check, CHECK_AFTER_MS);
      };
      const kept = field.name === changed && before.get(changed);
      const made = kept || { ...makeField(field, row[field.name], set), key: ++fieldsMade };
      fields.set(field.name, made);
      return made;
    };
    showMain(wanted.main.map(make));
    showMore((wanted.more ?? []).map(make));
    details.hidden = !wanted.more?.length;
    if (form.table)
      details.open ||= Boolean(wanted.more?.some(({ name }) => row[name] !== undefined));
    for (const name of before.keys()) if (!fields.has(name)) delete row[name];
  };

  const warnsFirst = async () => {
    // Saving meets the same mistake, and reports it.
    const answer = await change(edit, { dryRun: true }).catch(() => undefined);
    const dangers = answer?.warnings.filter(isDanger).map(wordsOf).join();
    if (!dangers || dangers === warnedOf) return false;
    warnedOf = dangers;
    show([], answer);
    outcome.prepend(h("p", {}, `Press ${form.action} again to keep it regardless.`));
    return true;
  };

  const submit = async () => {
    cancelCheck();
    const fixed = remedy?.body;
    remedy = undefined;
    try {
      if (!fixed && !form.isDraft && (await warnsFirst())) return false;
      await form.save(fixed ? () => fixed : edit, row);
      return true;
    } catch (error) {
      show(problemsOf(error));
      const wrong = main.parentElement?.querySelector("[aria-invalid=true]");
      if (wrong instanceof HTMLElement) wrong.focus();
      return false;
    }
  };

  build();
  const { title, action, aside, lead } = form;
  const body = [lead?.(() => main.closest("dialog")?.close()), main, details];
  const done = await openDialog({ title, body, outcome, action, submit, aside });
  cancelCheck();
  return done;
}

/**
 * Splits fields into those that are named or required, in the names' order, and the rest.
 * @param {Field[]} keys
 * @param {Record<string, Partial<Field>>} named What to add to each of the first fields.
 * @returns {{ main: Field[], more: Field[] }}
 */
export function arrange(keys, named) {
  const first = Object.entries(named).flatMap(([name, extra]) =>
    keys.filter((key) => key.name === name).map((key) => ({ ...key, ...extra })),
  );
  const rest = keys.filter((key) => !(key.name in named));
  return {
    main: [...first, ...rest.filter((key) => key.required)],
    more: rest.filter((key) => !key.required),
  };
}
