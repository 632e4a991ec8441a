// The dialog that looks for chips on an I2C bus, and adds those that answer.

/** @import { Model, Row, Setup } from "../core/types.js" */
import { addressesOf, addressText } from "../core/address.js";
import { problemsOf, request } from "../core/api.js";
import { change, config, currentSetup, findModel } from "../core/config.js";
import { fill, h, setOptions } from "../core/dom.js";
import { freeName, textOf } from "../core/rows.js";
import { count, sentence } from "../core/words.js";
import { button, labelled, problemList, report } from "./controls.js";
import { openDialog } from "./dialog.js";
import { makeField } from "./form.js";

/** @typedef {{ pins: number, text: string, doubt?: string, box: HTMLInputElement }} Found */

/**
 * @param {Row} bus
 * @param {Model} model
 * @returns {Promise<Found[]>}
 */
async function search(bus, model) {
  const json = { bus: bus.name, model: model.name };
  /** @type {{ addresses: number[], doubtful: { address: number, reason: string }[] }} */
  const { addresses, doubtful } = await (await request("POST", "find-chips", { json })).json();
  return addressesOf(model, "i2c")
    .filter(({ wire = -1 }) => addresses.includes(wire))
    .map((address) => {
      const doubt = doubtful.find((each) => each.address === address.wire)?.reason;
      const box = h("input", { type: "checkbox", checked: !doubt });
      return { pins: address.pins, text: addressText(address), doubt, box };
    });
}

/** @param {Found[]} found */
function results(found) {
  if (!found.length) {
    const remedy = "Check the chips' power, their address pins, and the pull-ups on SDA and SCL.";
    return [h("p", {}, `No new chip answers. ${remedy}`)];
  }
  const doubt =
    "Another kind of device can have the same address, so add only those that you know.";
  return [
    h("p", {}, `Found ${count(found.length, "new chip")}. ${doubt}`),
    ...found.flatMap(({ text, doubt, box }) => [
      h("label", "tick", box, `Address ${text}`),
      doubt && h("p", "caution", sentence(doubt)),
    ]),
  ];
}

/**
 * The chips with the new ones, which take the settings of the bus's last chip of their model.
 * @param {Setup} setup
 * @param {Row} bus
 * @param {string} model
 * @param {Found[]} chosen
 * @param {Row} asked
 */
function withChips(setup, bus, model, chosen, asked) {
  const like = setup.chip.filter((chip) => chip.bus === bus.name && chip.model === model).at(-1);
  const chips = [...setup.chip];
  for (const { pins } of chosen) {
    const name = freeName(chips, textOf(like?.name ?? `${model}-1`));
    chips.push({ ...like, ...asked, name, model, bus: bus.name, address: pins });
  }
  return chips;
}

/** @param {Row} bus */
export async function findChips(bus) {
  const { chip: chips } = await currentSetup();
  const models = config.catalog.models.filter(({ addresses }) => "i2c" in addresses);
  const select = h("select");
  setOptions(select, [["", "Choose"], ...models.map(({ name, title }) => [name, title])]);
  select.value = textOf(chips.filter((chip) => chip.bus === bus.name).at(-1)?.model);
  const outcome = h("div", { class: "stack", "aria-live": "polite" });
  /** @type {Found[]} */
  let found = [];
  let searches = 0;
  /** @type {Row} The settings that the model must be asked for. */
  let answers = {};

  const run = async () => {
    const asked = ++searches;
    const model = findModel(select.value);
    found = [];
    fill(outcome, model && h("p", "help", "Searching…"));
    if (!model) return;
    try {
      const answer = await search(bus, model);
      if (asked !== searches) return;
      found = answer;
      answers = {};
      const keys = model.keys.filter(({ name }) => found.length && model.asks.includes(name));
      const fields = keys.map((key) =>
        makeField(key, undefined, (now) => (answers[key.name] = now)),
      );
      fill(outcome, ...results(found), ...fields.map(({ node }) => node));
    } catch (error) {
      if (asked === searches) fill(outcome, problemList(problemsOf(error), "bad"));
    }
  };

  const submit = async () => {
    const chosen = found.filter(({ box }) => box.checked);
    if (!chosen.length) throw new Error("there is no chip to add");
    const edit = (/** @type {Setup} */ setup) => ({
      chip: withChips(setup, bus, select.value, chosen, answers),
    });
    report(`Added ${count(chosen.length, "chip")}`, await change(edit));
  };

  select.addEventListener("change", run);
  void run();
  const help = "Only this model's addresses are tried. Chips that are lit stay as they are.";
  return openDialog({
    title: `Find chips on ${bus.name}`,
    body: [labelled("Model", select), h("p", "help", help), outcome],
    action: "Add",
    submit,
    aside: () => button("Search again", run),
  });
}
