// The senders whose packets have no effect, with why and what to do.

/** @import { DroppedSender } from "../core/types.js" */
import { h, keyedList, setText, setTone } from "../core/dom.js";
import { live } from "../core/live.js";
import { PROTOCOLS } from "../core/protocols.js";
import { QUIET_SECONDS } from "../core/shift.js";
import { count, dotted } from "../core/words.js";
import { card } from "../parts/controls.js";

const TITLE = "Packets that are not used";

function senderRow() {
  const problem = h("strong");
  const remedy = h("span");
  const facts = h("span", "help");
  return {
    node: h("li", "item", h("div", "grow", problem, remedy, facts)),
    /** @param {DroppedSender} sender */
    update(sender) {
      const { name, address, protocol, universe, packets, silent_seconds } = sender;
      setText(problem, `${name ? `${name} at ${address}` : address} ${sender.problem}`);
      setText(remedy, `${sender.remedy[0].toUpperCase()}${sender.remedy.slice(1)}.`);
      setText(
        facts,
        dotted(
          universe !== null && `${PROTOCOLS[protocol]} ${universe}`,
          count(packets, "packet"),
          silent_seconds > QUIET_SECONDS && `last heard ${silent_seconds.toFixed(0)} s ago`,
        ),
      );
    },
  };
}

/** @param {AbortSignal} signal */
export function droppedCard(signal) {
  const list = h("ul", "items");
  const node = card(TITLE, h("h2", "dot", TITLE), list);
  const showSenders = keyedList(
    list,
    (/** @type {DroppedSender} */ { protocol, reason, address }) => [protocol, reason, address],
    senderRow,
  );
  function update() {
    // Traffic that nothing listens to has a card of its own.
    const senders = live.status.dropped_senders
      .filter(({ reason }) => reason !== "unheard_universe")
      .sort((a, b) => Number(b.loses_levels) - Number(a.loses_levels));
    showSenders(senders);
    setTone(node, senders.some((sender) => sender.loses_levels) ? "warn" : "idle");
    node.hidden = !senders.length;
  }
  live.statusChanged.watch(update, signal);
  return node;
}
