// The dialog that finds the order of a fixture's colours, by asking which one lights.

/** @import { Fixture } from "../core/fixtures.js" */
import { endTest, startTest } from "../core/actions.js";
import { change, currentSetup, findModel } from "../core/config.js";
import { fill, h } from "../core/dom.js";
import { EMITTERS, nameOf, rowOf } from "../core/fixtures.js";
import { trueOrder } from "../core/lights.js";
import { live } from "../core/live.js";
import { textOf } from "../core/rows.js";
import { button, report, toast } from "./controls.js";
import { openDialog } from "./dialog.js";

const TEST = { pattern: "solid", colour: [128, 128, 128], seconds: 300 };

/** @param {Fixture} fixture */
export const hasColours = ({ emitters }) => emitters.length > 1 && !emitters.includes("x");

/**
 * A strip's order is set on the strip, for all its sections. Any other is the fixture's own.
 * @param {Fixture} fixture
 * @param {Record<string, string>} seen
 */
async function saveOrder(fixture, seen) {
  const { emitters, spans, number } = fixture;
  if (trueOrder(emitters, seen) === emitters) return toast("The colours are right already.");
  const setup = await currentSetup();
  const name = spans[0].chip;
  const chip = setup.chip.find((each) => each.name === name);
  const key = findModel(chip?.model)?.keys.find((each) => each.name === "wire_order");
  const isOfStrip = key && live.chips.get(name)?.colours === emitters;
  const order = trueOrder(
    isOfStrip ? textOf(chip?.wire_order ?? key.default ?? "") : emitters,
    seen,
  );
  const set = isOfStrip
    ? { table: "chip", name, keys: { wire_order: order } }
    : {
        fixture: number,
        keys: { emitters: order, order: rowOf(setup, fixture)?.order ?? emitters },
      };
  report(`${nameOf(fixture)} is wired ${order.toUpperCase()}`, await change(() => [{ set }]));
}

/** @param {Fixture} fixture */
export async function checkColours(fixture) {
  const letters = [...fixture.emitters];
  /** @type {Record<string, string>} */
  const seen = {};
  const [step, answers] = [h("p", { role: "status" }), h("div", "choices")];

  async function askNext() {
    const done = Object.keys(seen).length;
    if (done === letters.length - 1) return answers.closest("dialog")?.close("done");
    await startTest({ ...TEST, fixtures: [fixture.number], emitter: letters[done] });
    /** @param {string} letter */
    const answer = (letter) => {
      const choose = () => {
        seen[letters[done]] = letter;
        return askNext();
      };
      return button(EMITTERS[letter], choose, { "data-colour": letter });
    };
    fill(step, `Look at ${nameOf(fixture)}: colour ${done + 1} of ${letters.length - 1}.`);
    fill(answers, ...letters.filter((letter) => !Object.values(seen).includes(letter)).map(answer));
    answers.querySelector("button")?.focus();
  }

  await askNext();
  const help =
    "If it stays dark, check its supply and data wire. Mixed colours mean another product.";
  const body = [step, answers, h("p", "help", help)];
  const isDone = await openDialog({ title: "Which colour do you see?", body });
  await endTest();
  if (isDone) await saveOrder(fixture, seen);
}
