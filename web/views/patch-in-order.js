// The dialog that patches chips one after another, from a universe and a slot.

/** @import { Extent } from "../core/extents.js" */
/** @import { Row } from "../core/types.js" */
import { change, currentSetup } from "../core/config.js";
import { h, setOptions } from "../core/dom.js";
import { withUniversesFor } from "../core/edits.js";
import { extentsOf, slotAfter } from "../core/extents.js";
import { live } from "../core/live.js";
import { channelIndex, inOrder, textOf } from "../core/rows.js";
import { count, listensTo, universeName } from "../core/words.js";
import { button, labelled, previewNote } from "../parts/controls.js";
import { openDialog } from "../parts/dialog.js";

/**
 * The slot after the last row that ends in a universe.
 * @param {(Extent | null)[]} extents
 * @param {number} universe
 */
function firstFreeSlot(extents, universe) {
  let free = 1;
  for (const next of extents.map(slotAfter)) {
    if (next?.universe === universe) free = Math.max(free, next.slot);
  }
  return free;
}

/**
 * @param {Row[]} rows The patch as it is.
 * @param {string} action The main button's text.
 * @param {(edit: (rows: Row[]) => Row[]) => unknown} use Takes the change to the patch.
 */
export async function openInOrder(rows, action, use) {
  const setup = await currentSetup();
  const extents = await extentsOf(rows);
  const patched = new Set(rows.map((row) => row.chip));
  const choices = [...live.chips.values()].map((chip) => ({
    chip,
    box: h("input", { type: "checkbox", checked: !patched.has(chip.name) }),
  }));
  const [universe, slot] = [h("select"), h("input", { inputmode: "numeric", value: 1 })];
  const { universes: existing } = live.status;
  const fresh = Math.max(0, ...existing.map(({ id }) => id)) + 1;
  setOptions(universe, [
    ...existing.map((each) => [String(each.id), universeName(each)]),
    [String(fresh), `New universe ${fresh}`],
  ]);
  const free = slotAfter(extents.at(-1));
  const offered = [...universe.options].some(({ value }) => value === String(free?.universe));
  if (free && offered && choices.some(({ box }) => box.checked)) {
    universe.value = String(free.universe);
    slot.value = String(free.slot);
  }
  // On `input`, so that the preview, which follows the same event, sees the new slot.
  universe.addEventListener("input", () => {
    const ticked = new Set(choices.filter(({ box }) => box.checked).map(({ chip }) => chip.name));
    const others = extents.filter((_, n) => !ticked.has(textOf(rows[n].chip)));
    slot.value = String(firstFreeSlot(others, Number(universe.value)));
  });

  const plan = () => {
    const chips = choices.filter(({ box }) => box.checked).map(({ chip }) => chip);
    const from = Number(slot.value);
    if (!chips.length) throw new Error("tick the chips to patch");
    if (!Number.isInteger(from) || from < 1 || from > 512)
      throw new Error("the slot must be from 1 to 512");
    const added = inOrder(chips, Number(universe.value), from);
    const byName = new Map(chips.map((chip) => [chip.name, chip]));
    /** @param {Row} row A row for one of a chip's controls stays. */
    const stays = (row) => {
      const chip = byName.get(textOf(row.chip));
      return !chip || channelIndex(chip, row.channel) >= chip.outputs;
    };
    return {
      added,
      stays,
      universes: withUniversesFor(setup.universe, added).slice(setup.universe.length),
    };
  };

  const describe = () => {
    const { added, stays, universes } = plan();
    const [first, last] = [added[0], added[added.length - 1]];
    const replaced = rows.filter((row) => !stays(row)).length;
    const made = universes.map((each) => `${each.id} (${listensTo(each)})`).join(", ");
    return [
      `${count(added.length, "row")}, from universe ${first.universe} slot ${first.slot} to universe ${last.universe} slot ${last.slot + last.count - 1}.`,
      replaced && `This replaces the ${count(replaced, "row")} of these chips.`,
      made && `It adds universe ${made} at once.`,
    ]
      .filter(Boolean)
      .join(" ");
  };

  const { node: preview, update } = previewNote(describe);
  /** @type {(text: string, wanted: (name: string) => boolean) => HTMLElement} */
  const tick = (text, wanted) =>
    button(
      text,
      () => {
        for (const { chip, box } of choices) box.checked = wanted(chip.name);
        update();
      },
      "small",
    );
  const list = h(
    "div",
    "ticks",
    ...choices.map(({ chip, box }) => h("label", {}, box, h("span", {}, chip.name))),
  );
  const body = h(
    "div",
    { class: "stack", oninput: update },
    h("div", "fields two", labelled("From universe", universe), labelled("From slot", slot)),
    h(
      "div",
      "actions",
      h("span", "label grow", "Chips"),
      tick("All", () => true),
      tick("Unpatched", (name) => !patched.has(name)),
      tick("None", () => false),
    ),
    list,
    preview,
  );

  const submit = async () => {
    const { added, stays, universes } = plan();
    if (universes.length)
      await change((now) => ({ universe: withUniversesFor(now.universe, added) }));
    await use((now) => [...now.filter(stays), ...added]);
  };
  return openDialog({ title: "Patch in order", body: [body], action, submit });
}
