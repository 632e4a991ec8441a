// Inputs: what arrives, from whom, and what nothing listens to.

/** @import { Tone } from "../core/dom.js" */
/** @import { Input, Source, Universe } from "../core/types.js" */
import { h, keyedList, setText, setTone } from "../core/dom.js";
import { live } from "../core/live.js";
import { MULTICAST, PROTOCOLS } from "../core/protocols.js";
import { QUIET_SECONDS } from "../core/shift.js";
import { count, dotted, listensTo, ownAddress, universeName } from "../core/words.js";
import { button, card } from "../parts/controls.js";
import { addUniverse } from "../parts/editors.js";
import { guarded } from "../parts/login.js";
import { droppedCard } from "./inputs-dropped.js";
import { strayCard } from "./inputs-strays.js";
import { slotGrid } from "./slots.js";

/** With more universes than this, one is open at a time. */
const FEW_UNIVERSES = 3;

/** @type {Record<Universe["state"] | "played", { tone: Tone, text: string, mark: string }>} */
const STATES = {
  live: { tone: "good", text: "Live", mark: "●" },
  lost: { tone: "bad", text: "Signal lost", mark: "×" },
  waiting: { tone: "warn", text: "Waiting", mark: "○" },
  played: { tone: "good", text: "Player", mark: "▶" },
};

/** @param {Universe} universe */
const stateOf = ({ state, played }) => (played && state !== "live" ? "played" : state);

/**
 * The addresses that reach an input. Nobody can send to the 0.0.0.0 on which it may listen.
 * @param {Input} input
 */
function reachedAt({ listening }) {
  const hosts = listening.map((socket) => socket.replace(/:\d+$/, ""));
  const everywhere = hosts.some((host) => host === "0.0.0.0" || host === "[::]");
  return (everywhere ? live.status.addresses : hosts).join(", ");
}

/** @param {Input} first */
function inputTile(first) {
  const [address, packets, dropped] = [h("strong"), h("span", "help"), h("span", "help")];
  const node = h(
    "div",
    "tile",
    h("span", "label dot", PROTOCOLS[first.protocol]),
    address,
    packets,
    dropped,
  );
  /** @param {Input} input */
  const update = (input) => {
    const groups =
      MULTICAST.includes(input.protocol) &&
      input.listening.length > 0 &&
      live.status.multicast_interfaces;
    const reasons = Object.entries(input.dropped).filter(([, n]) => n > 0);
    setTone(node, input.packets ? "good" : "idle");
    setText(address, reachedAt(input) || "Not enabled");
    setText(
      packets,
      dotted(
        input.listening.length && `Port ${input.listening[0].split(":").at(-1)}`,
        count(input.packets, "packet"),
        groups && (groups.length ? `multicast on ${groups.join(", ")}` : "no multicast"),
      ),
    );
    const why = reasons.map(
      ([reason, n]) => `${reason.replaceAll("_", " ")} (${n.toLocaleString("en")})`,
    );
    setText(dropped, why.length ? `Not used: ${why.join(", ")}` : "");
  };
  return { node, update };
}

function sourceRow() {
  const [name, facts, role] = [h("strong"), h("span", "help"), h("span", "pill")];
  return {
    node: h("li", "item", h("div", "grow", name, facts), role),
    /** @param {Source} source */
    update(source) {
      setText(name, source.name || source.address);
      setText(
        facts,
        dotted(
          PROTOCOLS[source.protocol],
          source.name && source.address,
          source.per_address_priority ? "priority per slot" : `priority ${source.priority}`,
          source.silent_seconds > QUIET_SECONDS
            ? `silent for ${source.silent_seconds.toFixed(0)} s`
            : `${source.rate_hz.toFixed(0)}\u00a0Hz`,
          source.sync === "synced" && "synced",
        ),
      );
      if (source.sync === "frozen") setTone(role, "bad", "Frozen: no sync");
      else
        setTone(
          role,
          source.winning ? "good" : "idle",
          source.winning ? "In control" : "Standing by",
        );
    },
  };
}

/** @param {Universe} universe */
function silence(universe) {
  const { on_loss, fading } = universe;
  const state = stateOf(universe);
  if (state === "played") return "The player shows here, until a console sends.";
  if (state === "waiting")
    return `Nothing has arrived yet. Check that the console sends this number, to ${ownAddress(live.status)}.`;
  const look = { hold: "the last levels", off: "black", full: "full", scene: "the loss scene" }[
    on_loss
  ];
  return state === "lost"
    ? `Every source is gone. It ${fading ? "is fading to" : "shows"} ${look ?? on_loss}.`
    : "";
}

/**
 * @param {Universe} first
 * @param {AbortSignal} signal
 */
function universeCard(first, signal) {
  const [name, facts, state] = [h("h2"), h("span", "help"), h("span", "pill")];
  const [sources, note] = [h("ul", "items"), h("p", "help")];
  const showSources = keyedList(
    sources,
    (/** @type {Source} */ { cid, address }) => cid ?? address,
    sourceRow,
  );
  const head = h("div", "item", h("div", "grow", name, facts), state);
  return {
    node: card(`Universe ${first.id}`, head, note, sources, slotGrid(first.id, signal)),
    /** @param {Universe} universe */
    update(universe) {
      const gaps = universe.sequence_gaps && count(universe.sequence_gaps, "sequence gap");
      setText(name, universeName(universe));
      setText(facts, dotted(listensTo(universe), universe.merge.toUpperCase(), gaps));
      const { tone, text } = STATES[stateOf(universe)];
      setTone(state, tone, text);
      setText(note, silence(universe));
      showSources(universe.sources);
    },
  };
}

/**
 * Every universe's state at a glance, as buttons that open one.
 * @param {(id: number) => void} open
 */
function overview(open) {
  const summary = h("p", "help");
  const grid = h("div", "universes");
  const node = card("All universes", h("h2", {}, "All universes"), summary, grid);
  let opened = -1;
  const showButtons = keyedList(
    grid,
    (/** @type {Universe} */ { id }) => id,
    ({ id }) => {
      const node = button(String(id), () => open(id));
      /** @param {Universe} universe */
      const update = (universe) => {
        const { tone, text, mark } = STATES[stateOf(universe)];
        setTone(node, tone);
        node.dataset.mark = mark;
        node.setAttribute("aria-label", `${universeName(universe)}: ${text}`);
        node.setAttribute("aria-pressed", String(id === opened));
      };
      return { node, update };
    },
  );
  /**
   * @param {Universe[]} universes
   * @param {number} id The one that is open.
   */
  const show = (universes, id) => {
    opened = id;
    showButtons(universes);
    const counts = Object.entries(STATES).map(([name, { text, mark }]) => {
      const n = universes.filter((universe) => stateOf(universe) === name).length;
      return n && `${mark} ${text}: ${n}`;
    });
    setText(summary, dotted(...counts));
  };
  return { node, show };
}

/**
 * @param {AbortSignal} signal
 * @param {URLSearchParams} params
 */
export function inputsView(signal, params) {
  const inputs = h("div", "fields");
  const cards = h("div", "stack");
  const empty = h(
    "p",
    "empty",
    "There are no universes yet. Add one, or send from the console and it shows here.",
  );
  let opened = Number(params.get("universe") ?? NaN);
  const all = overview((id) => {
    opened = id;
    history.replaceState(null, "", `#/inputs?universe=${id}`);
    update();
    cards.querySelector("h2")?.scrollIntoView({ block: "nearest" });
  });
  const showInputs = keyedList(inputs, ({ protocol }) => protocol, inputTile);
  /** @type {Map<number, AbortController>} Ends what follows the levels for each open card. */
  const watching = new Map();
  const showCards = keyedList(
    cards,
    (/** @type {Universe} */ { id }) => id,
    (universe) => {
      const closed = new AbortController();
      watching.set(universe.id, closed);
      return universeCard(universe, closed.signal);
    },
  );
  /** @param {Universe[]} universes */
  const showOnly = (universes) => {
    for (const [id, closed] of watching) {
      if (universes.some((universe) => universe.id === id)) continue;
      closed.abort();
      watching.delete(id);
    }
    showCards(universes);
  };
  signal.addEventListener("abort", () => showOnly([]));

  function update() {
    const { universes } = live.status;
    showInputs(live.status.inputs);
    empty.hidden = universes.length > 0;
    all.node.hidden = universes.length <= FEW_UNIVERSES;
    if (all.node.hidden) return showOnly(universes);
    const open =
      universes.find(({ id }) => id === opened) ??
      universes.find(({ state }) => state === "lost") ??
      universes[0];
    opened = open.id;
    all.show(universes, opened);
    showOnly([open]);
  }
  live.statusChanged.watch(update, signal);
  return h(
    "div",
    "stack",
    h("h1", "unseen", "Inputs"),
    inputs,
    strayCard(signal),
    droppedCard(signal),
    empty,
    all.node,
    cards,
    h("div", "actions", button("Add a universe", guarded(addUniverse))),
  );
}
