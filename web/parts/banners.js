// The header and the banners, which say on every view what must not be missed.

/** @import { Tone } from "../core/dom.js" */
/** @import { Status } from "../core/types.js" */
import { endTest } from "../core/actions.js";
import { access, logOut, request } from "../core/api.js";
import { catchUp } from "../core/config.js";
import { byId, h, keyedList, setText, setTone } from "../core/dom.js";
import { draft } from "../core/draft.js";
import { findFixture, nameOf } from "../core/fixtures.js";
import { live } from "../core/live.js";
import { capital, count, sentence, someOf, title } from "../core/words.js";
import { button, report } from "./controls.js";
import { ledFaults } from "./led-faults.js";
import { restart } from "./gateway.js";
import { guarded, unlock } from "./login.js";

/**
 * `aside` changes too often to be read out.
 * @typedef {{ id: string, tone: Tone, text: string, aside?: string, action?: [string, () => unknown] }} Banner
 */

async function reload() {
  try {
    report("The file is running", await (await request("POST", "reload")).json());
  } finally {
    await catchUp();
  }
}

async function rewrite() {
  try {
    report("The running rig is saved", await (await request("POST", "rewrite")).json());
  } finally {
    await catchUp();
  }
}

/** @param {NonNullable<Status["test"]>} test */
function subjectOf({ fixtures, bus, chip, channel }) {
  const names = fixtures.map((number) => nameOf(findFixture(number) ?? { number, label: "" }));
  if (names.length) return someOf(names);
  if (bus !== null) return `bus ${bus}`;
  return chip === null ? "the whole rig" : [chip, channel].filter(Boolean).join(" ");
}

/**
 * Those that stay in sight however far the page is scrolled.
 * @param {Status} status
 * @returns {Banner[]}
 */
function urgent({ test }) {
  if (!live.connected) {
    return [
      {
        id: "offline",
        tone: "bad",
        text: "No connection to the gateway, so this may be out of date. Trying again.",
      },
    ];
  }
  if (!test) return [];
  const seconds = Math.ceil(test.seconds_left);
  return [
    {
      id: "test",
      tone: "warn",
      text: `A test overrides the console: ${test.pattern} on ${subjectOf(test)}.`,
      aside: `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`,
      action: ["End test", endTest],
    },
  ];
}

/** @param {Status} status */
function others({ locate, config, faults }) {
  /** @type {Banner[]} */
  const banners = [];
  if (locate)
    banners.push({
      id: "locate",
      tone: "good",
      text: "A console is locating this gateway: this is the one.",
    });
  for (const { place, words } of faults.filter(({ place }) =>
    ["password", "player"].includes(place),
  ))
    banners.push({ id: place, tone: "bad", text: words });
  const fileFault = faults.find(({ place }) => place === "file");
  if (fileFault) {
    const text = fileFault.words;
    banners.push({ id: "file", tone: "bad", text, action: ["Save the running rig", rewrite] });
  }
  if (config.reload_error) {
    const text = `The file was not loaded, and the rig runs on as it was. ${sentence(config.reload_error)}`;
    banners.push({ id: "refused", tone: "bad", text, action: ["Reload the file", reload] });
  } else if (fileFault) {
    const text = "If you have mended the file, or put it back, load it instead.";
    banners.push({ id: "mended", tone: "warn", text, action: ["Reload the file", reload] });
  } else if (config.file_differs) {
    const text =
      "The file has been edited by hand, and is not running yet. Patch and Set-up show it, and saving there loads it too.";
    banners.push({ id: "edited", tone: "warn", text, action: ["Reload the file", reload] });
  }
  if (config.restart_needed.length) {
    banners.push({
      id: "restart",
      tone: "warn",
      text: `Restart ledgate to apply ${config.restart_needed.map((setting) => setting.split(".").map(title).join(" › ")).join(", ")}.`,
      action: ["Restart now", restart],
    });
  }
  return banners;
}

/** @param {string} id */
function bannerList(id) {
  return keyedList(
    byId(id),
    (/** @type {Banner} */ banner) => banner.id,
    ({ tone, action }) => {
      const [text, aside] = [
        h("span", "grow"),
        h("span", { class: "clock", role: "timer", "aria-live": "off" }),
      ];
      return {
        node: h(
          "div",
          { class: "banner", "data-tone": tone },
          text,
          aside,
          action && button(action[0], guarded(action[1]), "small"),
        ),
        update(banner) {
          setText(text, capital(banner.text));
          setText(aside, banner.aside ?? "");
        },
      };
    },
  );
}

/**
 * @param {string} view
 * @param {boolean} marked
 */
function markTab(view, marked) {
  document.querySelector(`#tabs a[href="#/${view}"]`)?.classList.toggle("marked", marked);
}

export function startBanners() {
  const [showUrgent, showOthers] = [bannerList("urgent"), bannerList("banners")];
  const show = () => {
    const { status, connected } = live;
    showUrgent(urgent(status));
    showOthers(others(status));
    setText(byId("name"), status.name);
    const faults = status.faults.length;
    const deadLeds = ledFaults(status).length;
    const health = byId("health");
    if (!connected) setTone(health, "bad", "Offline");
    else if (faults) setTone(health, "bad", count(faults, "fault"));
    else if (deadLeds) setTone(health, "warn", count(deadLeds, "LED fault"));
    else setTone(health, "good", "No faults");
    document.body.classList.toggle("offline", !connected);
    markTab("inputs", status.unheard.length > 0);
  };
  live.statusChanged.watch(show);
  live.connectionChanged.watch(show);
  draft.changed.watch(() => markTab("patch", draft.dirty));

  const lock = byId("lock");
  lock.addEventListener("click", () => (access.allowed ? logOut() : unlock()));
  access.changed.watch(() => {
    lock.hidden = !access.needed;
    setText(lock, access.allowed ? "Log out" : "Log in");
  });
}
