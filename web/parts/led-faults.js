// What chips report of their own LEDs, for Rig and the header.

/** @import { Fixture } from "../core/fixtures.js" */
/** @import { LedFault, Status } from "../core/types.js" */
import { h, whenChanged } from "../core/dom.js";
import { fixtures, nameOf } from "../core/fixtures.js";
import { live } from "../core/live.js";
import { count, sentence } from "../core/words.js";
import { linkTo } from "./controls.js";

/** A lost supply opens every LED at once. */
const MAX_NOTES = 4;

/** @typedef {LedFault & { chip: string }} PlacedLedFault */

/**
 * @param {Status} status
 * @returns {PlacedLedFault[]}
 */
export function ledFaults({ buses }) {
  const chips = buses.flatMap((bus) => bus.chips);
  return chips.flatMap(({ name, led_faults }) =>
    (led_faults ?? []).map((fault) => ({ ...fault, chip: name })),
  );
}

/**
 * @param {PlacedLedFault} fault
 * @param {Fixture} fixture
 */
const isIn = ({ chip, output }, { spans }) =>
  spans.some(
    (span) =>
      span.chip === chip &&
      (output === null || (output >= span.channel && output < span.channel + span.count)),
  );

/**
 * A caption for something with these faults, or nothing.
 * @param {LedFault[]} faults
 */
export function ledCaption(faults) {
  if (faults.some(({ kind }) => kind === "overheated")) return "Too hot";
  if (faults.length === 1) return `LED ${faults[0].kind}`;
  return faults.length ? count(faults.length, "LED fault") : "";
}

/** @param {Fixture} fixture */
export function ledFaultsIn(fixture) {
  const chips = new Set(fixture.spans.map(({ chip }) => chip));
  return [...chips].flatMap((chip) =>
    (live.chips.get(chip)?.led_faults ?? []).filter((fault) => isIn({ ...fault, chip }, fixture)),
  );
}

/** @param {PlacedLedFault & { fixture?: string }} fault */
function note({ chip, output, problem, remedy, fixture }) {
  const where = fixture ?? `Chip ${chip}`;
  return h(
    "p",
    { class: "note", "data-tone": "warn" },
    h("strong", {}, `${where}: ${problem}.`),
    h("br"),
    `${sentence(remedy)} `,
    h("a", { href: linkTo("trace", { chip, channel: output ?? 1 }) }, "Trace it"),
  );
}

/** A note for each fault, which names its fixture. */
export function ledFaultNotes() {
  const node = h("div", { class: "stack", role: "status" });
  const show = whenChanged(
    node,
    (/** @type {{ first: PlacedLedFault[], more: number }} */ { first, more }) => [
      ...first.map(note),
      more > 0 && h("p", "help", `And ${count(more, "more LED fault")}, marked above.`),
    ],
  );
  const update = () => {
    const all = ledFaults(live.status);
    const first = all.slice(0, MAX_NOTES).map((fault) => {
      const fixture = fault.output !== null && fixtures.all.find((each) => isIn(fault, each));
      return { ...fault, fixture: fixture ? nameOf(fixture) : undefined };
    });
    show({ first, more: all.length - first.length });
  };
  return { node, update };
}
