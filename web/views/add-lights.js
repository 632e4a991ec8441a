// Add lights: asks what they are, how large, and where they are plugged in.

/** @import { Place } from "../core/places.js" */
/** @import { Device, Model, Row, Setup } from "../core/types.js" */
/** @import { Field } from "../parts/form.js" */
import { startTest } from "../core/actions.js";
import { addressesOf, isAddressed } from "../core/address.js";
import { get } from "../core/api.js";
import { change, config, currentSetup, findModel } from "../core/config.js";
import { h } from "../core/dom.js";
import { currentFixtures, findFixture } from "../core/fixtures.js";
import { addEdits, kindOf, KINDS, MOST_SECTIONS, picked, sectionSizes } from "../core/lights.js";
import { isStrip, placesFor } from "../core/places.js";
import { freeName, textOf } from "../core/rows.js";
import { checkColours, hasColours } from "../parts/colour-check.js";
import { button, report } from "../parts/controls.js";
import { addressField, enableHint } from "../parts/editors.js";
import { ask, askNumber, openForm } from "../parts/form.js";
import { checkWiring, matrixFields } from "../parts/wiring.js";

/** The products that most people have. */
const USUAL = { line: "ws2812b", matrix: "ws2812b", lamp: "pca9685" };

/** @param {(typeof KINDS)[number]} kind */
function kindChoice({ name, shape, emitters }) {
  const letters = emitters ?? (shape === "line" ? "rgbrg" : "rgbgbrbrg");
  const dots = [...letters].map((letter) => h("i", { "data-colour": letter }));
  return { value: name, text: name, picture: h("span", `dots ${shape}`, ...dots) };
}

/** @type {(answers: Row, model: Model) => Field[]} */
function sizeFields(answers, model) {
  const reshapes = true;
  const { shape } = kindOf(answers);
  if (shape === "lamp") return [askNumber("many", "How many")];
  if (shape === "matrix") {
    const size = [
      askNumber("columns", "Columns", { reshapes }),
      askNumber("rows", "Rows", { reshapes }),
    ];
    return [...size, ...matrixFields(answers)];
  }
  /** @type {number[]} */
  let sizes = [];
  try {
    sizes = sectionSizes(answers, model);
  } catch {
    // The form's check says what is wrong. Until that is mended, no size is proposed.
  }
  const total = textOf(sizes.reduce((sum, size) => sum + size, 0) || undefined);
  const fields = [
    ...(isStrip(model) ? [] : [askNumber("chips", "Chips", { reshapes, default: "1" })]),
    askNumber("pixels", "Pixels", { reshapes, default: total }),
    askNumber("sections", "Named sections", { reshapes, default: "1" }),
  ];
  const sections = Math.min(Number(answers.sections), MOST_SECTIONS);
  for (let n = 1; sections > 1 && n <= sections; n++) {
    const label = `${answers.name ?? answers.kind} ${n}`;
    fields.push(
      ask(`label ${n}`, `Section ${n}`, { default: label, look: "half first" }),
      askNumber(`pixels ${n}`, `Pixels in section ${n}`, {
        reshapes,
        default: textOf(sizes[n - 1]),
      }),
    );
  }
  return fields;
}

/** @type {(answers: Row, model: Model, setup: Setup) => Field[]} */
function supplyFields(answers, model, { supply }) {
  const named = supply.map(({ name }) => ({ value: textOf(name), text: textOf(name) }));
  const buttons = [{ value: "", text: "None of these" }, ...named];
  const fields = named.length ? [ask("supply", "Supply", { buttons, reshapes: true })] : [];
  if (!answers.supply) {
    const help = "The lights are dimmed when they would draw more. Leave it empty for no limit.";
    fields.push(ask("amps", "New supply (A)", { kind: { type: "number" }, help, reshapes: true }));
  }
  const needsCurrent = (answers.supply || answers.amps) && !isStrip(model) && !model.asks.length;
  const current = config.catalog.tables.chip.filter(({ name }) => name === "channel_ma");
  return needsCurrent ? [...fields, ...current] : fields;
}

/** @param {number} number The first new fixture's. */
async function checkNew(number) {
  await currentFixtures();
  const fixture = findFixture(number);
  if (fixture?.matrix) await checkWiring(fixture);
  else if (fixture && hasColours(fixture)) await checkColours(fixture);
  else await startTest({ pattern: "identify", fixtures: [number], seconds: 10 });
}

export async function addLights() {
  const setup = await currentSetup();
  /** @type {Device[]} */
  const devices = await get("devices");
  const { models, tables, bus_kinds } = config.catalog;
  const spans = (await currentFixtures()).flatMap((fixture) => fixture.spans);
  const patched = new Set(spans.map(({ chip }) => chip));
  const idle = setup.chip.find(({ name }) => !patched.has(textOf(name)));
  // A proposal follows the other answers, until the user has made that choice.
  let isModelChosen = false;
  let isPlaceChosen = false;
  let model = models[0];
  /** @type {Place | undefined} */
  let place;
  const busKeys = () =>
    (place?.bus.kind && bus_kinds.find(({ name }) => name === place?.kind)?.keys) || [];

  /** @type {(answers: Row, changed?: string) => { main: Field[], more: Field[] }} */
  function fields(answers, changed) {
    const kind = kindOf(answers);
    isModelChosen ||= changed === "model";
    if (changed === "kind" && !isModelChosen) answers.model = USUAL[kind.shape];
    model = findModel(answers.model) ?? model;
    const places = placesFor(model, setup, devices, bus_kinds);
    isPlaceChosen ||= changed === "place";
    const chosen = places.find(({ value }) => isPlaceChosen && value === answers.place);
    place = chosen ?? places.find(({ likely }) => likely);
    answers.place = place?.value;
    const hasRoom = places.some(({ likely }) => likely);
    const addresses = addressesOf(model, place?.kind ?? "");
    const keys = [...model.keys, ...busKeys()].filter(
      ({ name }) => !["pixels", "chain"].includes(name),
    );
    const isAsked = (/** @type {Field} */ { name }) => [...model.asks, "line"].includes(name);
    // The products that suit this kind of light come first.
    const suits = (/** @type {Model} */ each) => Number(isStrip(each) === (kind.shape !== "lamp"));
    const options = [...models]
      .sort((a, b) => suits(b) - suits(a))
      .map(({ name, title }) => [name, title]);
    const main = [
      ask("kind", "What they are", {
        buttons: KINDS.map(kindChoice),
        look: "kinds",
        reshapes: true,
      }),
      ask("model", "Product", { options, reshapes: true }),
      ask("name", "Name", { default: kind.name, reshapes: true }),
      ...sizeFields(answers, model),
      ask("place", "Plugged in", {
        buttons: places,
        reshapes: true,
        help: hasRoom ? "" : enableHint(places[0].kind),
      }),
      ...(isAddressed(addresses) ? [{ ...addressField(addresses), default: "First free" }] : []),
      ...keys.filter(isAsked),
      ...supplyFields(answers, model, setup),
    ];
    const more = [
      askNumber("universe", "Universe", { default: "Next free", reshapes: true }),
      askNumber("slot", "Slot", { default: answers.universe === undefined ? "Next free" : "1" }),
      ...tables.patch.filter(({ name }) => ["emitters", "order", "bits", "number"].includes(name)),
      ...keys.filter((key) => !isAsked(key)),
    ];
    return { main, more };
  }

  let first = 0;
  let isToCheck = false;
  const andCheck = button("Add and check", () => {
    isToCheck = true;
    andCheck.form?.requestSubmit();
  });
  const done = await openForm({
    title: "Add lights",
    action: "Add",
    row: { kind: KINDS[0].name, model: idle?.model ?? USUAL.line, pixels: idle?.pixels },
    fields,
    edit(now, answers) {
      if (!place) throw new Error("choose where they are plugged in");
      const own = picked(
        answers,
        busKeys().map(({ name }) => name),
      );
      const supply = freeName(now.supply, `${answers.name ?? answers.kind} supply`);
      return { tables: addEdits(answers, model, { ...own, ...place.bus }, supply) };
    },
    async save(edit, answers) {
      const changed = await change(edit);
      first = changed.placed?.[0].number ?? 0;
      report(`Added ${answers.name ?? answers.kind}`, changed);
    },
    aside: () => andCheck,
  });
  if (done && isToCheck) await checkNew(first);
}
