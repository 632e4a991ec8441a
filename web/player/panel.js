// What plays now: big buttons and a master. The Looks view and the staff page both show it.

/** @import { Player } from "./types.js" */
import { h, keyedList, setText } from "../core/dom.js";
import { clockTime } from "./week.js";

/**
 * @param {(choice: { play?: string, master?: number }) => Promise<unknown>} choose It shows its own failures.
 */
export function playerPanel(choose) {
  const words = h("p", { role: "status" });
  const buttons = h("div", "looks");
  const percent = h("output");
  const slider = h("input", { type: "range", min: 0, max: 100, "aria-label": "Master" });
  const back = h(
    "button",
    { type: "button", onclick: () => choose({ play: "timetable" }) },
    "Back to the timetable",
  );

  // One request is under way at a time, and the next has the slider's newest position.
  let isSending = false;
  slider.addEventListener("input", async () => {
    setText(percent, `${slider.value} %`);
    if (isSending) return;
    isSending = true;
    for (let sent = ""; sent !== slider.value;) {
      sent = slider.value;
      await choose({ master: Number(sent) });
    }
    isSending = false;
  });

  const showButtons = keyedList(
    buttons,
    (/** @type {{ play: string, isOn: boolean }} */ { play }) => play,
    ({ play }) => {
      const onclick = () => choose({ play });
      const node = h("button", { type: "button", onclick }, play === "off" ? "Off" : play);
      return { node, update: ({ isOn }) => node.setAttribute("aria-pressed", String(isOn)) };
    },
  );

  /**
   * @param {Player} player
   * @param {string[]} names The looks and the shows.
   */
  function update(player, names) {
    const until = player.is_chosen && player.until ? `, until ${clockTime(player)}` : "";
    setText(words, `${player.words}${until}.`);
    showButtons(
      [...new Set([...names, "off"])].map((play) => ({ play, isOn: play === player.play })),
    );
    back.disabled = !player.is_chosen;
    if (isSending) return;
    slider.value = String(player.master);
    setText(percent, `${Math.round(player.master)} %`);
  }

  const master = h("label", "master", h("span", {}, "Master"), slider, percent);
  return { node: h("div", "stack", words, buttons, master, back), update };
}

/**
 * Says where a console keeps the player from showing, or nothing.
 * @param {{ state: string }[]} universes
 */
export function consoleNote(universes) {
  const live = universes.filter(({ state }) => state === "live").length;
  if (!live) return "";
  const where = live === universes.length ? "" : ` of ${live} of the ${universes.length} universes`;
  return `A console has control${where}. The player shows there when the console stops sending.`;
}
