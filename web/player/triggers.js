// The triggers: a slot that rises, or a contact that closes.

/** @import { Row } from "../core/types.js" */
import { change, config, currentSetup } from "../core/config.js";
import { h, setOptions, whenChanged } from "../core/dom.js";
import { button, card, heading, labelled, report } from "../parts/controls.js";
import { openDialog } from "../parts/dialog.js";
import { box, item, itemButton, numberIn, playSelect, removeButton, replaced } from "./library.js";

const BACK = "Back to the timetable";

/** @param {Row} trigger */
const causeOf = ({ universe, slot, line }) =>
  line === undefined ? `Slot ${slot} of universe ${universe}` : `Contact on GPIO line ${line}`;

/** @param {Row} [old] */
async function editTrigger(old) {
  const setup = await currentSetup();
  const play = playSelect(old?.play, [["timetable", BACK]]);
  const where = h("select");
  const universes = setup.universe.map(({ id }) => [String(id), `A slot of universe ${id} rises`]);
  setOptions(where, [["", "A contact joins a GPIO line to ground"], ...universes]);
  where.value = String(old?.universe ?? "");
  const number = box(old?.slot ?? old?.line, { inputmode: "numeric" });
  await openDialog({
    title: old ? "Change the trigger" : "Add a trigger",
    body: [labelled("When", where), labelled("Line or slot", number), labelled("Play", play)],
    action: "Save",
    aside: removeButton("trigger", old),
    async submit() {
      const cause = where.value
        ? { universe: Number(where.value), slot: numberIn(number), line: undefined }
        : { universe: undefined, slot: undefined, line: numberIn(number) };
      const row = { ...old, play: play.value, ...cause };
      const changed = await change(({ trigger }) => ({ trigger: replaced(trigger, old, row) }));
      report("The trigger is saved", changed);
    },
  });
}

/** @param {AbortSignal} signal */
export function triggersCard(signal) {
  const list = h("ul", "items");
  const show = whenChanged(list, (/** @type {Row[]} */ triggers) =>
    triggers.map((trigger) => {
      const cause = causeOf(trigger);
      const effect = trigger.play === "timetable" ? BACK : `Plays ${trigger.play}`;
      return item(
        cause,
        effect,
        itemButton("Change", cause, () => editTrigger(trigger)),
      );
    }),
  );
  config.changed.watch(() => show(config.setup?.trigger ?? []), signal);
  const add = button("Add a trigger", () => editTrigger());
  return card("Triggers", heading("h2", "Triggers", add), list);
}
