// Makes the fixture at the end of a strip follow a change of the strip's length.

/** @import { Fixture } from "./fixtures.js" */
/** @import { Row, Setup } from "./types.js" */
import { extentsOf, wrapFor } from "./extents.js";
import { fixtures } from "./fixtures.js";
import { live } from "./live.js";
import { withUniversesReached } from "./proposal.js";
import { channelsPerLed, SLOTS, textOf } from "./rows.js";

/**
 * The fixture that ends where a strip does or would be cut by its new end, and its new count.
 * @param {Row} before The strip's table.
 * @param {Row} after
 * @returns {{ fixture: Fixture, count: number } | undefined}
 */
export function resizing(before, after) {
  const chip = live.chips.get(textOf(before.name));
  const isResized = Number.isInteger(after.pixels) && after.pixels !== before.pixels;
  if (!chip?.strip || !isResized || after.model !== before.model) return undefined;
  const outputs = Number(after.pixels) * channelsPerLed(chip);
  for (const fixture of fixtures.all) {
    const [{ chip: name, channel, count }, ...others] = fixture.spans;
    const end = channel - 1 + count;
    const room = outputs - (channel - 1);
    const whole = room - (room % fixture.emitters.length);
    const isAtEnd = end === chip.outputs || end > outputs;
    if (name === chip.name && !others.length && isAtEnd && whole > 0) {
      return { fixture, count: whole };
    }
  }
  return undefined;
}

/**
 * The patch with a fixture resized, and the universes that it then needs.
 * @param {Pick<Setup, "patch" | "universe">} tables
 * @param {{ fixture: Fixture, count: number }} resize
 */
export async function resized({ patch, universe }, { fixture, count }) {
  const index = fixture.row - 1;
  if (patch[index]?.count !== fixture.spans[0].count) {
    throw new Error("someone else has just changed the fixture on this strip");
  }
  /** @type {Row} */
  let row = { ...patch[index], count };
  const [extent] = await extentsOf([row]);
  if (extent && extent.last.slot > SLOTS) row = { ...row, wrap: wrapFor(extent, Number(row.slot)) };
  return {
    patch: patch.map((other, n) => (n === index ? row : other)),
    universe: await withUniversesReached(universe, [row]),
  };
}
