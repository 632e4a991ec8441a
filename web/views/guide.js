// The steps from an empty configuration to a lit chip, shown in Rig until they are done.

/** @import { Child } from "../core/dom.js" */
import { listen, startTest } from "../core/actions.js";
import { change, config, currentSetup } from "../core/config.js";
import { h, setOptions, whenChanged } from "../core/dom.js";
import { live } from "../core/live.js";
import { PROTOCOLS } from "../core/protocols.js";
import { count, listensTo, ownAddress } from "../core/words.js";
import { button, card, labelled, report } from "../parts/controls.js";
import { addBus, addChip, addUniverse, findModel } from "../parts/editors.js";
import { guarded } from "../parts/login.js";
import { openInOrder } from "./patch-in-order.js";

/** Once the guide has been needed, it stays for its last step, until it is closed. */
let following = false;
/** It starts as the part that most people have. */
let modelName = "ws2812b";

/**
 * A step's button. It goes when its step is done, so the next step's takes over the focus.
 * @param {string} text
 * @param {() => unknown} action
 */
function stepButton(text, action, kind = "primary") {
  const run = async () => {
    await guarded(action)();
    const next = document.querySelector(".guide button.primary");
    if (!node.isConnected && next instanceof HTMLElement) next.focus();
  };
  const node = button(text, run, kind);
  return node;
}

function chooseModel() {
  const select = h("select");
  select.addEventListener("change", () => (modelName = select.value));
  setOptions(
    select,
    config.catalog.models.map(({ name, title }) => [name, title]),
  );
  select.value = modelName;
  return labelled("Your chip", select);
}

const addFirstChip = async () => addChip((await currentSetup()).bus[0], findModel(modelName));

const patchAll = async () =>
  openInOrder((await currentSetup()).patch, "Patch", async (edit) => {
    report("Patched", await change(({ patch }) => ({ patch: edit(patch) })));
  });

const lightUp = () => startTest({ pattern: "solid", colour: [128, 128, 128], seconds: 10 });

/** What the steps depend on. The guide is rebuilt only when this changes. */
function progress() {
  const { buses, universes, unheard, inputs } = live.status;
  // Without the password the patch is unknown, and a rig that may be complete gets no guide.
  const done = [buses.length, live.chips.size, universes.length, config.setup?.patch.length ?? 1];
  return {
    step: [...done, 0].indexOf(0),
    results: [
      buses.map(({ name }) => name).join(", "),
      count(live.chips.size, "chip"),
      universes.length === 1 ? listensTo(universes[0]) : count(universes.length, "universe"),
      count(done[3], "row"),
    ],
    heard: universes.length
      ? []
      : unheard.slice(0, 4).map(({ protocol, universe }) => ({ protocol, universe })),
    ports: inputs
      .filter(({ listening }) => listening.length)
      .map(
        ({ protocol, listening }) =>
          `${PROTOCOLS[protocol]} on port ${listening[0].split(":").at(-1)}`,
      ),
    address: ownAddress(live.status),
    receiving: universes.some(({ state }) => state === "live"),
  };
}

/**
 * @param {ReturnType<typeof progress>} now
 * @param {() => void} close
 * @returns {{ name: string, text: string, controls: () => Child[] }[]}
 */
function steps({ heard, ports, address, receiving }, close) {
  const send = `Send from the console to ${address}: ${ports.join(", or ") || "first enable a protocol in Set-up"}.`;
  const listenButtons = () =>
    heard.map(({ protocol, universe }) =>
      stepButton(`Listen to ${PROTOCOLS[protocol]} ${universe}`, async () =>
        report("Listening", await listen(protocol, universe)),
      ),
    );
  return [
    {
      name: "Say how your chips are wired",
      text: "Chips hang on a bus: the wires from the gateway. With no hardware at hand, choose virtual chips.",
      controls: () => [
        chooseModel(),
        stepButton("Add its bus", () => addBus(findModel(modelName))),
      ],
    },
    {
      name: "Add the chips",
      text: "Each has a name, and the address that is strapped on its pins.",
      controls: () => [stepButton("Add chips", addFirstChip)],
    },
    {
      name: "Listen to the console",
      text: heard.length
        ? "A console is sending already."
        : `${send} What arrives shows here, or you can type its number.`,
      controls: () => [
        ...listenButtons(),
        stepButton("Add a universe", addUniverse, heard.length ? "" : "primary"),
      ],
    },
    {
      name: "Patch slots to channels",
      text: "The patch says which slot drives which channel. Patch whole chips here, or use Add fixtures below for downlights, matrices and the like.",
      controls: () => [stepButton("Patch the chips", patchAll)],
    },
    {
      name: "Light it",
      text: `${receiving ? "The console is in control: raise its faders." : send} If an LED stays dark, pick it below and trace it.`,
      controls: () => [
        stepButton("Light everything for 10 s", lightUp),
        button("Close the guide", close),
      ],
    },
  ];
}

/** @param {AbortSignal} signal */
export function guide(signal) {
  const list = h("ol", "guide");
  const node = card("First steps", h("h2", {}, "From here to a lit chip"), list);
  const close = () => {
    following = false;
    node.hidden = true;
  };
  const show = whenChanged(list, (/** @type {ReturnType<typeof progress>} */ now) =>
    steps(now, close).map(({ name, text, controls }, n) => {
      const title = h("h3", {}, name);
      if (n < now.step) return h("li", "done", title, h("p", "help", now.results[n]));
      if (n > now.step) return h("li", {}, title);
      return h(
        "li",
        { "aria-current": "step" },
        title,
        h("p", "help", text),
        h("div", "actions", ...controls()),
      );
    }),
  );
  const update = () => {
    const now = progress();
    following ||= now.step < now.results.length;
    node.hidden = !following;
    if (following) show(now);
  };
  live.statusChanged.watch(update, signal);
  config.changed.watch(update, signal);
  return node;
}
