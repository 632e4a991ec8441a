// The traffic that nothing listens to, and the ways to take it.

/** @import { Shift } from "../core/shift.js" */
/** @import { Protocol, Status } from "../core/types.js" */
import { listen } from "../core/actions.js";
import { change } from "../core/config.js";
import { h, keyedList, setText, setTone, whenChanged } from "../core/dom.js";
import { live } from "../core/live.js";
import { NUMBERED, PROTOCOLS } from "../core/protocols.js";
import { findShift, numbersOf, QUIET_SECONDS, shifted } from "../core/shift.js";
import { dotted, ranges } from "../core/words.js";
import { button, card, report } from "../parts/controls.js";
import { guarded } from "../parts/login.js";

/** How many universes without a signal are offered as the home of stray traffic. */
const MAX_HOMES = 3;
/** A media server may send or announce hundreds of universes. */
const FIRST_SHOWN = 6;
const MAX_SHOWN = 256;

/** @typedef {{ protocol: Protocol, number: number, from: string, silent: number[] }} Stray */

/**
 * The traffic, and the announcements, that nothing listens to.
 * @param {Status} status
 * @returns {Stray[]}
 */
function strays({ unheard, announced, universes }) {
  const silent = universes
    .filter(({ state }) => state !== "live")
    .slice(0, MAX_HOMES)
    .map(({ id }) => id);
  const found = unheard.map(({ protocol, universe, address, silent_seconds }) => {
    const quiet = silent_seconds > QUIET_SECONDS && `last heard ${silent_seconds.toFixed(0)} s ago`;
    const from = dotted(`From ${address}`, quiet);
    // Where a universe's number is its id, no other universe can take it.
    return { protocol, number: universe, from, silent: NUMBERED.includes(protocol) ? silent : [] };
  });
  const offered = announced.flatMap(({ protocol, name, address, universes: numbers }) => {
    const known = new Set([
      ...numbersOf(universes, protocol),
      ...found.filter((stray) => stray.protocol === protocol).map(({ number }) => number),
    ]);
    const from = `Announced by ${name || "a source"} at ${address}`;
    return numbers
      .filter((number) => !known.has(number))
      .map((number) => ({ protocol, number, from, silent }));
  });
  return [...found, ...offered];
}

/** @param {Stray} first */
function strayRow({ protocol, number }) {
  const name = `${PROTOCOLS[protocol]} ${number}`;
  const [from, homes] = [h("span", "help"), h("span", "contents")];
  /** @param {number} [id] */
  const take = (id) =>
    guarded(async () => report(`Listening to ${name}`, await listen(protocol, number, id)));
  const showHomes = whenChanged(homes, (/** @type {number[]} */ ids) =>
    ids.map((id) => button(`Use for universe ${id}`, take(id))),
  );
  const actions = h(
    "div",
    "actions",
    homes,
    button("Listen", take(), { class: "primary", "aria-label": `Listen to ${name}` }),
  );
  return {
    node: h("li", "item", h("div", "grow", h("strong", {}, name), from), actions),
    /** @param {Stray} stray */
    update(stray) {
      setText(from, stray.from);
      showHomes(stray.silent);
    },
  };
}

/** @param {Shift} shift */
function shiftOffer({ protocol, by, listening, sent }) {
  const name = PROTOCOLS[protocol];
  const wanted = ranges(listening.map((n) => n + by));
  const move = async () => {
    const changed = await change(({ universe }) => {
      // Moving what someone else has moved already would be one too far.
      if (String(numbersOf(universe, protocol)) !== String(listening))
        throw new Error("someone else has just changed the universes");
      return { universe: shifted(universe, [protocol], by) };
    });
    report(`Listening to ${name} ${wanted}`, changed);
  };
  const facts = `The console sends ${name} ${ranges(sent)}, and the gateway listens to ${ranges(listening)}.`;
  const node = h(
    "li",
    "item",
    h(
      "div",
      "grow",
      h("strong", {}, `${name} is out by ${Math.abs(by)}`),
      h(
        "span",
        "help",
        `${facts} Unless the console is wrong, move every universe ${by > 0 ? "up" : "down"}.`,
      ),
    ),
    button(`Move all to ${name} ${wanted}`, guarded(move), "primary wraps"),
  );
  return { node };
}

/** @param {AbortSignal} signal */
export function strayCard(signal) {
  const shifts = h("ul", "items");
  const list = h("ul", "items");
  const offset = h(
    "p",
    {},
    "DDP channels arrive, and none lands on a universe. ",
    h("a", { href: "#/trace" }, "Trace offers the sender's offset."),
  );
  let most = FIRST_SHOWN;
  const more = button("", () => {
    most = MAX_SHOWN;
    update();
  });
  const node = card(
    "Nothing listens to these",
    h("h2", "dot", "Nothing listens to these"),
    offset,
    shifts,
    list,
    more,
  );
  setTone(node, "warn");
  const showShifts = keyedList(shifts, (shift) => shift, shiftOffer);
  const showStrays = keyedList(list, ({ protocol, number }) => [protocol, number], strayRow);

  function update() {
    const offers = NUMBERED.flatMap((protocol) => findShift(live.status, protocol) ?? []);
    const found = strays(live.status);
    // Beside a shift, giving one number to one universe would send levels to the wrong fixtures.
    for (const stray of found) {
      if (offers.some(({ protocol }) => protocol === stray.protocol)) stray.silent = [];
    }
    // A DDP sender knows no universes. If all of its channels miss, it starts at another offset.
    const { universes } = live.status;
    const lands = universes.some(({ sources }) =>
      sources.some(({ protocol }) => protocol === "ddp"),
    );
    offset.hidden = lands || !universes.length || !found.some(({ protocol }) => protocol === "ddp");
    const unexplained = found.filter(
      (stray) =>
        (offset.hidden || stray.protocol !== "ddp") &&
        !offers.some(
          ({ protocol, sent }) => protocol === stray.protocol && sent.includes(stray.number),
        ),
    );
    showShifts(offers);
    showStrays(unexplained.slice(0, most));
    setText(more, `Show ${Math.min(unexplained.length, MAX_SHOWN) - most} more`);
    more.hidden = most === MAX_SHOWN || unexplained.length <= most;
    node.hidden = !found.length;
  }
  live.statusChanged.watch(update, signal);
  return node;
}
