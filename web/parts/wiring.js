// The sixteen ways to wire a matrix as small pictures, and the dialog that checks one.

/** @import { Fixture } from "../core/fixtures.js" */
/** @import { Row } from "../core/types.js" */
import { endTest, startTest } from "../core/actions.js";
import { change, currentSetup } from "../core/config.js";
import { h } from "../core/dom.js";
import { currentFixtures, nameOf } from "../core/fixtures.js";
import { textOf } from "../core/rows.js";
import { messageOf } from "../core/words.js";
import { choices } from "./choices.js";
import { toast } from "./controls.js";
import { openDialog } from "./dialog.js";
import { fixtureGrid } from "./leds.js";

/** @typedef {{ start: string, vertical: boolean, serpentine: boolean }} Wiring */

const CORNERS = ["top_left", "top_right", "bottom_left", "bottom_right"];
const WALK_SECONDS = 600;
/** The lines of a picture, which is 40 wide and high. */
const LINES = [8, 16, 24, 32];

/** @type {Wiring[]} The commonest is first. */
export const WIRINGS = [true, false].flatMap((serpentine) =>
  [false, true].flatMap((vertical) => CORNERS.map((start) => ({ start, vertical, serpentine }))),
);

/** @param {Wiring} wiring */
function wiringName({ start, vertical, serpentine }) {
  const lines = vertical ? "columns" : "rows";
  return `${serpentine ? "Serpentine" : "Parallel"} ${lines} from the ${start.replace("_", " ")}`;
}

/**
 * The keys of a row that differ from their defaults.
 * @param {Wiring} wiring
 * @returns {Row}
 */
export const wiringKeys = ({ start, vertical, serpentine }) => ({
  start: start === CORNERS[0] ? undefined : start,
  vertical: vertical || undefined,
  serpentine: serpentine || undefined,
});

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {Element[]} children
 */
function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/**
 * The wire, from a dot at its start. It is drawn from the top left by rows, and then turned.
 * @param {Wiring} wiring
 */
function picture({ start, vertical, serpentine }) {
  const wire = serpentine ? "M8 8H32V16H8V24H32V32H8" : LINES.map((y) => `M8 ${y}H32`).join("");
  const returns = serpentine ? [] : LINES.slice(1).map((y) => `M32 ${y - 8}L8 ${y}`);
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
    svg("circle", { cx: 8, cy: 8, r: 4 }),
  );
  return svg("svg", { viewBox: "0 0 40 40", "aria-hidden": "true" }, drawing);
}

/**
 * @param {Wiring} first
 * @param {(wiring: Wiring) => unknown} chosen
 */
export function wiringPicker(first, chosen) {
  const pick = (/** @type {string} */ name) =>
    chosen(WIRINGS.find((wiring) => wiringName(wiring) === name) ?? first);
  const pictures = choices("Wiring", pick, "wirings");
  pictures.offer(
    WIRINGS.map((wiring) => {
      const text = wiringName(wiring);
      return { value: text, text, picture: picture(wiring), unseen: true };
    }),
  );
  pictures.press(wiringName(first));
  return h(
    "div",
    "field",
    h("span", "label", "Wiring"),
    pictures.node,
    h("p", "help", "As seen from the front. The dot is the first pixel on the wire."),
  );
}

/**
 * Runs a light through a matrix, and saves each wiring that the user tries.
 * @param {Fixture} fixture
 */
export async function checkWiring(fixture) {
  const { number } = fixture;
  const row = (await currentSetup()).patch[fixture.row - 1];
  const board = h("div", "board preview");
  /** @param {Fixture} shown */
  const walk = async (shown) => {
    board.replaceChildren(fixtureGrid(shown, { pick() {} }).node);
    await startTest({ pattern: "walk", fixtures: [number], seconds: WALK_SECONDS });
  };
  const running = async () => {
    const found = (await currentFixtures()).find((each) => each.number === number);
    if (!found) throw new Error("someone else has just removed this fixture");
    return found;
  };
  /** @param {Wiring} wiring */
  const rewire = async (wiring) => {
    await change(async ({ patch }) => {
      const index = (await running()).row - 1;
      const rewired = { ...patch[index], ...wiringKeys(wiring) };
      return { patch: patch.map((other, n) => (n === index ? rewired : other)) };
    });
    await walk(await running());
  };
  /** Changes take turns, so that the last picture is the one that stays. */
  let turn = walk(fixture);
  await turn;
  const wiring = {
    start: textOf(row.start ?? CORNERS[0]),
    vertical: Boolean(row.vertical),
    serpentine: Boolean(row.serpentine),
  };
  const picker = wiringPicker(wiring, (chosen) => {
    turn = turn.then(() => rewire(chosen)).catch((error) => toast(messageOf(error), "bad"));
  });
  const advice =
    "The light should start at the top left and cross each row to the right, as it does here. " +
    "If it does not, pick another picture: that is saved at once.";
  await openDialog({
    title: `Wiring of ${nameOf(fixture)}`,
    body: [h("p", {}, advice), board, picker],
  });
  await turn;
  await endTest();
}
