// The pictures of a matrix's panels and wiring, and the dialog that checks them.

/** @import { Fixture } from "../core/fixtures.js" */
/** @import { Wiring } from "../core/matrix.js" */
/** @import { Row } from "../core/types.js" */
/** @import { Field } from "./form.js" */
import { endTest, startTest } from "../core/actions.js";
import { change, currentSetup } from "../core/config.js";
import { fill, h } from "../core/dom.js";
import { nameOf, rowOf } from "../core/fixtures.js";
import { changedKeys } from "../core/lights.js";
import { matrixAnswers, matrixKeys, panelWirings } from "../core/matrix.js";
import { tilingOf, tilings, WIRINGS } from "../core/matrix.js";
import { messageOf } from "../core/words.js";
import { toast } from "./controls.js";
import { openDialog } from "./dialog.js";
import { ask, makeField } from "./form.js";

const WALK_SECONDS = 600;

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: Element[]) => Element} */
function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/** @param {Element[]} parts */
const picture = (...parts) => svg("svg", { viewBox: "0 0 40 40", "aria-hidden": "true" }, ...parts);

/**
 * The wire, from a dot at its start. It is drawn from the top left by rows, and then turned.
 * @param {Wiring} wiring
 * @param {boolean} isOneLine
 */
function wiringChoice({ name, start, vertical, serpentine }, isOneLine = false) {
  const lines = isOneLine ? [20] : [8, 16, 24, 32];
  const wire = serpentine ? "M8 8H32V16H8V24H32V32H8" : lines.map((y) => `M8 ${y}H32`).join("");
  const returns = serpentine ? [] : lines.slice(1).map((y) => `M32 ${y - 8}L8 ${y}`);
  const turns = [
    start.endsWith("right") && "matrix(-1 0 0 1 40 0)",
    start.startsWith("bottom") && "matrix(1 0 0 -1 0 40)",
    vertical && "matrix(0 1 1 0 0 0)",
  ];
  const drawing = svg(
    "g",
    { transform: turns.filter(Boolean).join(" ") },
    svg("path", { d: wire }),
    svg("path", { d: returns.join(""), class: "return" }),
    svg("circle", { cx: 8, cy: lines[0], r: 4 }),
  );
  return { value: name, text: name, picture: picture(drawing), unseen: true };
}

/** @type {(answers: Row, across: number, down: number) => Element} */
function panelsPicture({ columns, rows }, across, down) {
  const scale = 38 / Math.max(Number(columns), Number(rows));
  const [width, height] = [scale * Number(columns), scale * Number(rows)];
  const [left, top] = [20 - width / 2, 20 - height / 2];
  let d = "";
  for (let n = 0; n <= across; n++) d += `M${left + (n * width) / across} ${top}v${height}`;
  for (let n = 0; n <= down; n++) d += `M${left} ${top + (n * height) / down}h${width}`;
  return picture(svg("path", { d }));
}

/**
 * The questions about a matrix whose `columns` and `rows` are among the answers.
 * @param {Row} answers
 */
export function matrixFields(answers) {
  const several = tilings(answers).map(({ panel, across, down }) => ({
    value: panel,
    text: `${across * down} of ${panel}`,
    picture: panelsPicture(answers, across, down),
  }));
  const tiling = tilingOf(answers);
  /** @type {Field[]} */
  const fields = [];
  if (several.length) {
    const one = { value: "", text: "One panel", picture: panelsPicture(answers, 1, 1) };
    fields.push(
      ask("panel", "Panels", { buttons: [one, ...several], look: "kinds", reshapes: true }),
    );
  }
  /** @type {(name: string, label: string, wirings: Wiring[], help?: string) => void} */
  const addPictures = (name, label, wirings, help) => {
    if (!wirings.some((wiring) => wiring.name === answers[name])) answers[name] = wirings[0].name;
    const buttons = wirings.map((wiring) => wiringChoice(wiring, wirings.length === 2));
    fields.push(ask(name, label, { buttons, help, look: "wirings" }));
  };
  const help = "As seen from the front. The dot is where the data goes in.";
  addPictures("wiring", tiling ? "Wiring inside a panel" : "Wiring", WIRINGS, help);
  if (tiling) addPictures("way", "From panel to panel", panelWirings(tiling));
  return fields;
}

/**
 * Runs a light through a matrix, and saves each picture that the user tries.
 * @param {Fixture} fixture
 */
export async function checkWiring(fixture) {
  const { number, rows } = fixture;
  /** @type {Row} */
  const answers = matrixAnswers(rowOf(await currentSetup(), fixture) ?? {}, rows);
  const questions = h("div", "stack");
  const walk = () => startTest({ pattern: "walk", fixtures: [number], seconds: WALK_SECONDS });
  let saved = matrixKeys(answers);
  const rewire = async () => {
    const wanted = matrixKeys(answers);
    await change(() => [{ set: { fixture: number, keys: changedKeys(saved, wanted) } }]);
    saved = wanted;
    await walk();
  };
  /** Changes take turns, so that the last picture is the one that stays. */
  let turn = walk();
  await turn;
  /** @param {Field} field */
  const question = (field) =>
    makeField(field, answers[field.name], (value) => {
      answers[field.name] = value;
      if (field.reshapes) fill(questions, ...matrixFields(answers).map(question));
      turn = turn.then(rewire).catch((error) => toast(messageOf(error), "bad"));
    }).node;
  fill(questions, ...matrixFields(answers).map(question));
  const advice =
    "The light should start at the top left and cross each row to the right. " +
    "If it does not, pick another picture: that is saved at once.";
  await openDialog({
    title: `Wiring of ${nameOf(fixture)}`,
    body: [h("p", {}, advice), questions],
  });
  await turn;
  await endTest();
}
