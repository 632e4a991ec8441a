// One field of a form: the control that suits a key, with its label, its help and its mistakes.

/** @import { Key, Problem, Value } from "../core/types.js" */
/** @import { Choice } from "./choices.js" */
import { h, setOptions, setText } from "../core/dom.js";
import { textOf, valueOf } from "../core/rows.js";
import { sentence, title, valueTitle, wordsOf } from "../core/words.js";
import { choices } from "./choices.js";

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
 * How to ask for a key.
 * @typedef {object} Asking
 * @property {string} [label]
 * @property {string[][]} [options] The only values, each with its text, for a drop-down.
 * @property {Choice[]} [buttons] The only values, for a row of buttons.
 * @property {string[][]} [offers] Values to take with one tap.
 * @property {string} [look] A class for the field.
 * @property {boolean} [reshapes] The value decides which other fields there are.
 * @property {boolean} [mixed] The field stands for several values that differ, until it is touched.
 * @property {(value: Value | undefined) => string} [show] Spells a value otherwise than the file.
 * @property {(text: string) => Value | undefined} [read] The opposite of `show`.
 * @property {(value: Value | undefined) => string} [echo] Says how the value is understood.
 */

/** @typedef {Omit<Key, "title" | "help"> & { help?: string } & Asking} Field */

/** @type {(name: string, label: string, rest?: Partial<Field>) => Field} A question that is no key. */
export const ask = (name, label, rest) => ({ name, label, kind: { type: "text" }, ...rest });

/** @type {typeof ask} */
export const askNumber = (name, label, rest) =>
  ask(name, label, { kind: { type: "integer" }, look: "half", ...rest });

let fieldsMade = 0;

/**
 * A box for typing a key's value.
 * @param {Field} key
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
  if (field.buttons) {
    const group = choices(field.label ?? "", (chosen) => set(chosen || undefined));
    group.offer(field.buttons);
    group.press(textOf(value));
    return group.node;
  }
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
  const echo = h("p", { role: "status" }, field.echo?.(value));
  const input = control(field, value, (now) => {
    setText(echo, field.echo?.(now) ?? "");
    set(now);
  });
  const hint = {
    per_colour: "One number, or one for each colour.",
    number_list: "One number for each, with spaces between.",
    text_list: "Names with commas between, or none.",
  }[field.kind.type];
  const help = h("p", "help", field.help && sentence(field.help), hint && ` ${hint}`);
  const error = h("p", "error");
  input.id = id;
  input.setAttribute("aria-describedby", `${id}-notes`);
  const offers = (field.offers ?? OFFERS[field.name])?.map(([offered, text]) => {
    const onclick = () => {
      if (input instanceof HTMLInputElement) input.value = offered;
      set(offered);
    };
    return h("button", { type: "button", class: "small", onclick }, text);
  });
  const node = h(
    "div",
    `field ${field.kind.type === "flag" ? "flag" : (field.look ?? "")}`,
    h("label", { for: id, class: "label" }, field.label ?? title(field.name)),
    input,
    offers && h("div", "actions", ...offers),
    h("div", { id: `${id}-notes`, class: "notes" }, error, field.echo && echo, help),
  );
  /** @param {Problem[]} problems */
  const show = (problems) => {
    const messages = [...new Set(problems.map(wordsOf))];
    setText(error, messages.slice(0, MAX_FIELD_PROBLEMS).join(" "));
    input.setAttribute("aria-invalid", String(problems.length > 0));
    if (problems.length) node.closest("details")?.setAttribute("open", "");
  };
  return { node, input, show };
}
