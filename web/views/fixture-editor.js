// The dialog for one fixture: its name, address and length, and the ways to test and trace it.

/** @import { Fixture } from "../core/fixtures.js" */
import { change, config, currentSetup } from "../core/config.js";
import { h } from "../core/dom.js";
import { fixtures, nameOf, pixelCount, rowOf } from "../core/fixtures.js";
import { fixtureEdits } from "../core/lights.js";
import { live } from "../core/live.js";
import { dotted } from "../core/words.js";
import { checkColours, hasColours } from "../parts/colour-check.js";
import { button, linkTo, report } from "../parts/controls.js";
import { chipFacts, editChip } from "../parts/editors.js";
import { ask, askNumber, openForm } from "../parts/form.js";
import { checkWiring } from "../parts/wiring.js";

/** @param {Fixture} fixture */
export async function editFixture(fixture) {
  const { number } = fixture;
  const setup = await currentSetup();
  const saved = rowOf(setup, fixture);
  const chip = setup.chip.find(({ name }) => name === saved?.chip);
  if (!saved || !chip) throw new Error("the file has been edited by hand: reload it first");
  const size = fixture.matrix ? { rows: fixture.rows } : { pixels: pixelCount(fixture) };
  const row = { ...saved, ...size };
  const sizeFields = fixture.matrix
    ? [askNumber("columns", "Columns"), askNumber("rows", "Rows")]
    : [askNumber("pixels", "Pixels")];
  const isOnStrip = live.chips.get(fixture.spans[0].chip)?.strip;
  const isLamp = !isOnStrip && size.pixels === 1;
  const others = fixtures.all.filter((other) => other.number !== number);
  const options = [
    ["", "No other"],
    ...others.map((other) => [String(other.number), nameOf(other)]),
  ];
  const main = [
    ask("label", "Name", { default: `Fixture ${number}` }),
    askNumber("universe", "Universe", { default: "Next free", look: "half first" }),
    askNumber("slot", "Slot", { default: "Next free" }),
    ...(isLamp ? [] : sizeFields),
    ...(others.length ? [ask("swap", "Swap address with", { options, look: "half" })] : []),
  ];
  const more = config.catalog.tables.patch.filter(
    (key) => !main.some(({ name }) => name === key.name),
  );

  /** @param {() => void} close */
  function lead(close) {
    /** @type {(text: string, action: () => unknown) => HTMLElement} */
    const instead = (text, action) =>
      button(text, () => {
        close();
        return action();
      });
    /** @param {string} view */
    const link = (view) =>
      h("a", { class: "button", href: linkTo(view.toLowerCase(), { fixture: number }) }, view);
    return h(
      "div",
      "actions",
      link("Test"),
      link("Trace"),
      hasColours(fixture) && instead("Check colours", () => checkColours(fixture)),
      fixture.matrix && instead("Check wiring", () => checkWiring(fixture)),
      chip && instead(chipFacts(setup, chip), () => editChip(chip)),
    );
  }

  /** @param {() => void} close */
  function aside(close) {
    const remove = async () => {
      const changed = await change((now) => {
        const gone = rowOf(now, fixture);
        const patch = now.patch.filter((other) => other !== gone);
        // A strip that nothing lights would keep its bus from another product.
        const isSpare = isOnStrip && !patch.some((other) => other.chip === gone?.chip);
        return { patch, chip: now.chip.filter(({ name }) => !isSpare || name !== gone?.chip) };
      });
      close();
      report(`Removed ${nameOf(fixture)}, whose LEDs now stay dark`, changed);
    };
    return button("Remove", remove, "danger");
  }

  return openForm({
    title: dotted(nameOf(fixture), fixture.type_name),
    action: "Save",
    row,
    lead,
    aside,
    fields: () => ({ main, more }),
    edit: (_, now) => ({ tables: fixtureEdits(number, row, now) }),
    save: async (edit) => report("Changed", await change(edit)),
  });
}
