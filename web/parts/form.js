// Forms that are generated from the catalog's keys, and checked by the gateway as they are filled in.

/** @import { Key, List, Problem, Row, Section, Setup, Value } from "../core/types.js" */
/** @import { Dialog } from "./dialog.js" */
import { problemsOf } from "../core/api.js";
import { change } from "../core/config.js";
import { fill, h, setOptions, setText } from "../core/dom.js";
import { textOf, valueOf } from "../core/rows.js";
import { capital, inPageWords, sentence, title, valueTitle } from "../core/words.js";
import { isOfAddress, problemList } from "./controls.js";
import { openDialog } from "./dialog.js";

const CHECK_AFTER_MS = 300;
const MIXED = "Mixed";
/** In a form for many, one field may be wrong for each of them. */
const MAX_FIELD_PROBLEMS = 2;

/** @type {Record<string, string[][]>} The usual values of keys that take any text. */
const OFFERS = {
  emitters: [
    ["w", "Dimmer"],
    ["wc", "Tunable white"],
    ["rgb", "RGB"],
    ["rgbw", "RGBW"],
  ],
  curve: [
    ["linear", "Linear"],
    ["square", "Square"],
    ["cie1931", "CIE 1931"],
    ["gamma 2.2", "Gamma 2.2"],
  ],
};

/**
 * A key, and how to ask for it: `options` are the only values, each with its text, and `offers`
 * are values to take with one tap. One that `reshapes` decides which other fields there are.
 * One that is `mixed` stands for several values that differ, until it is touched.
 * `show` and `read` spell a value in another way than the file does.
 * @typedef {Key & { label?: string, options?: string[][], offers?: string[][], reshapes?: boolean, mixed?: boolean, show?: (value: Value | undefined) => string, read?: (text: string) => Value | undefined }} Field
 */

let fieldsMade = 0;

/**
 * A box for typing a key's value.
 * @param {Key} key
 */
export function textBox({ kind, default: usual }) {
  const inputmode = { integer: "numeric", number: "decimal" }[kind.type];
  return h("input", {
    inputmode,
    placeholder: usual ?? undefined,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
  });
}

/**
 * @param {Field} field
 * @param {Value | undefined} value
 * @param {(value: Value | undefined) => void} set
 */
function control(field, value, set) {
  if (field.kind.type === "flag") {
    const box = h("input", { type: "checkbox" });
    box.addEventListener("change", () => set(box.checked));
    box.checked = textOf(value ?? field.default ?? false) === "true";
    box.indeterminate = field.mixed ?? false;
    return box;
  }
  const options =
    field.options ?? field.kind.options?.map((option) => [option, valueTitle(field, option)]);
  if (options) {
    const select = h("select");
    select.addEventListener("change", () => set(select.value || undefined));
    const chosen = field.mixed ? "" : textOf(value ?? field.default ?? "");
    const known = options.some(([option]) => option === chosen);
    setOptions(
      select,
      known ? options : [[chosen, field.mixed ? MIXED : chosen || "Choose"], ...options],
    );
    // Once touched there is no way back to the differing values but Cancel.
    select.options[0].disabled = field.mixed ?? false;
    select.value = chosen;
    return select;
  }
  const box = textBox(field);
  box.value = Array.isArray(value) && !value.length ? "none" : (field.show ?? textOf)(value);
  if (field.mixed) box.placeholder = MIXED;
  box.addEventListener("input", () => {
    box.placeholder = field.default ?? "";
    set(field.read?.(box.value) ?? valueOf(field, box.value));
  });
  return box;
}

/**
 * @param {Field} field
 * @param {Value | undefined} value
 * @param {(value: Value | undefined) => void} set
 */
export function makeField(field, value, set) {
  const id = `field-${++fieldsMade}`;
  const input = control(field, value, set);
  const hint = {
    per_colour: "One number, or three for red, green and blue.",
    number_list: "One number for each, with spaces between.",
    text_list: "Names with commas between, or none.",
  }[field.kind.type];
  const help = h("p", "help", sentence(inPageWords(field.help)), hint && ` ${hint}`);
  const error = h("p", "error");
  input.id = id;
  input.setAttribute("aria-describedby", `${id}-notes`);
  const offers = (field.offers ?? OFFERS[field.name])?.map(([offered, text]) => {
    const onclick = () => set((input.value = offered));
    return h("button", { type: "button", class: "small", onclick }, text);
  });
  const node = h(
    "div",
    field.kind.type === "flag" ? "field flag" : "field",
    h("label", { for: id, class: "label" }, field.label ?? title(field.name)),
    input,
    offers && h("div", "actions", ...offers),
    h("div", { id: `${id}-notes`, class: "notes" }, error, help),
  );
  /** @param {Problem[]} problems */
  const show = (problems) => {
    const messages = [...new Set(problems.map(({ message }) => inPageWords(message)))];
    setText(error, capital(messages.slice(0, MAX_FIELD_PROBLEMS).join("; ")));
    input.setAttribute("aria-invalid", String(problems.length > 0));
    if (problems.length) node.closest("details")?.setAttribute("open", "");
  };
  return { node, input, show };
}

/**
 * @typedef {object} Form
 * @property {string} title
 * @property {string} action
 * @property {List | Section} table
 * @property {Row} row The values to begin with.
 * @property {(row: Row, changed?: string) => { main: Field[], more?: Field[] }} fields May set values that follow from the one `changed`.
 * @property {(setup: Setup, row: Row) => { tables: Partial<Setup> | Promise<Partial<Setup>>, index?: number }} edit The change, and the row's place in it.
 * @property {(edit: Parameters<typeof change>[0], row: Row) => unknown} save
 * @property {Dialog["aside"]} [aside]
 */

/**
 * Edits one row or table in a dialog.
 * @param {Form} form
 */
export async function openForm(form) {
  const row = { ...form.row };
  const [main, more, others] = [h("div", "fields"), h("div", "fields"), h("div", "stack")];
  const details = h("details", {}, h("summary", {}, "More settings"), more);
  /** @type {Map<string, ReturnType<typeof makeField>>} */
  const fields = new Map();
  let timer = 0;
  /** @type {number | undefined} */
  let index;

  /** @param {Setup} setup */
  const edit = (setup) => {
    const made = form.edit(setup, row);
    index = made.index;
    return made.tables;
  };

  /** @param {Problem} problem */
  const isHere = (problem) =>
    problem.table === form.table && (index === undefined || problem.row === index + 1);

  /**
   * @param {Problem[]} problems
   * @param {Problem[]} warnings
   */
  const show = (problems, warnings = []) => {
    for (const [name, field] of fields)
      field.show(problems.filter((p) => isHere(p) && p.key === name));
    const rest = problems.filter((problem) => !isHere(problem) || !fields.has(problem.key ?? ""));
    const advice = warnings.filter(isHere).map(({ message }) => ({ message }));
    fill(others, problemList(rest, "bad"), problemList(advice, "warn"));
  };

  const check = async () => {
    const asked = timer;
    const answer = await change(edit, { dryRun: true }).then(
      ({ warnings }) => ({ problems: [], warnings }),
      (error) => ({ problems: problemsOf(error), warnings: [] }),
    );
    if (asked === timer) show(answer.problems, answer.warnings);
  };

  const cancelCheck = () => {
    clearTimeout(timer);
    timer = 0;
  };

  /** @param {string} [changed] */
  const build = (changed) => {
    const before = [...fields.keys()];
    const wanted = form.fields(row, changed);
    fields.clear();
    /** @param {Field} field */
    const make = (field) => {
      const made = makeField(field, row[field.name], (value) => {
        row[field.name] = value;
        if (field.reshapes) build(field.name);
        cancelCheck();
        timer = setTimeout(check, CHECK_AFTER_MS);
      });
      fields.set(field.name, made);
      return made.node;
    };
    fill(main, ...wanted.main.map(make));
    fill(more, ...(wanted.more ?? []).map(make));
    details.hidden = !wanted.more?.length;
    details.open ||= Boolean(wanted.more?.some(({ name }) => row[name] !== undefined));
    for (const name of before) if (!fields.has(name)) delete row[name];
    if (changed) fields.get(changed)?.input.focus();
  };

  /** What the last press of Save was warned of. A second press saves it regardless. */
  let warnedOf = "[]";

  const warnsOfAddress = async () => {
    const { warnings } = await change(edit, { dryRun: true });
    const dangers = JSON.stringify(warnings.filter(isOfAddress));
    if (dangers === "[]" || dangers === warnedOf) return false;
    warnedOf = dangers;
    show([], warnings);
    others.append(h("p", {}, `Press ${form.action} again to keep it regardless.`));
    others.scrollIntoView({ block: "nearest" });
    return true;
  };

  const submit = async () => {
    cancelCheck();
    try {
      if (fields.has("listen") && (await warnsOfAddress())) return false;
      await form.save(edit, row);
      return true;
    } catch (error) {
      show(problemsOf(error));
      const wrong = main.parentElement?.querySelector("[aria-invalid=true]");
      if (wrong instanceof HTMLElement) wrong.focus();
      else others.scrollIntoView({ block: "nearest" });
      return false;
    }
  };

  build();
  others.setAttribute("aria-live", "polite");
  const { action, aside } = form;
  const done = await openDialog({
    title: form.title,
    body: [main, details, others],
    action,
    submit,
    aside,
  });
  cancelCheck();
  return done;
}

/**
 * Splits fields into those that are named or required, in the names' order, and the rest.
 * @param {Key[]} keys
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
