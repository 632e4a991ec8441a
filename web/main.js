// Starts the page, and shows the view that the address names.

import { access, checkAccess } from "./core/api.js";
import { followConfig, loadCatalog } from "./core/config.js";
import { byId, fill, h } from "./core/dom.js";
import { draft } from "./core/draft.js";
import { followFixtures } from "./core/fixtures.js";
import { live, startLive } from "./core/live.js";
import { startBanners } from "./parts/banners.js";
import { lockedView } from "./parts/login.js";
import { looksView } from "./player/view.js";
import { historyView } from "./views/history.js";
import { inputsView } from "./views/inputs.js";
import { patchView } from "./views/patch.js";
import { rigView } from "./views/rig.js";
import { setupView } from "./views/setup.js";
import { testView } from "./views/test.js";
import { traceView } from "./views/trace.js";

const RETRY_MS = 1500;

/**
 * @typedef {object} View
 * @property {string} path
 * @property {string} name
 * @property {(signal: AbortSignal, params: URLSearchParams) => Node} make The signal is aborted when the view is left.
 * @property {boolean} [open] The view needs no password.
 */

/** @type {View[][]} The views under each tab of index.html, which links to the first of them. */
const TABS = [
  [{ path: "#/rig", name: "Rig", make: rigView, open: true }],
  [{ path: "#/looks", name: "Looks", make: looksView }],
  [{ path: "#/patch", name: "Patch", make: patchView }],
  [
    { path: "#/inputs", name: "Inputs", make: inputsView, open: true },
    { path: "#/test", name: "Test", make: testView },
    { path: "#/trace", name: "Trace", make: traceView },
  ],
  [
    { path: "#/setup", name: "Settings", make: setupView },
    { path: "#/history", name: "History", make: historyView },
  ],
];

let leave = new AbortController();

function wanted() {
  const asked = location.hash.split("?")[0].replace(/^#\/?/, "#/");
  return TABS.flat().find(({ path }) => path === asked) ?? TABS[0][0];
}

function showView() {
  const view = wanted();
  const siblings = TABS.find((views) => views.includes(view)) ?? [view];
  leave.abort();
  leave = new AbortController();
  const params = new URLSearchParams(location.hash.split("?")[1]);
  const links = siblings.map(({ path, name }) =>
    h("a", { href: path, "aria-current": path === view.path && "page" }, name),
  );
  fill(
    byId("view"),
    links.length > 1 && h("nav", { class: "siblings", "aria-label": "Views" }, ...links),
    view.open || access.allowed ? view.make(leave.signal, params) : lockedView(view.name),
  );
  document.title = `${view.name} · ${live.status.name}`;
  for (const tab of byId("tabs").children) {
    const isCurrent = tab.getAttribute("href") === siblings[0].path;
    tab.setAttribute("aria-current", isCurrent ? "page" : "false");
  }
}

async function reachGateway() {
  startLive();
  for (;;) {
    const answers = await Promise.allSettled([loadCatalog(), checkAccess()]);
    if (answers.every(({ status }) => status === "fulfilled")) break;
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
  await new Promise((resolve) =>
    live.connectionChanged.watch(() => live.connected && resolve(true)),
  );
}

fill(
  byId("view"),
  h(
    "p",
    "empty",
    "Connecting to the gateway. If this lasts, check the network, and close other copies of this page.",
  ),
);
await reachGateway();
await followFixtures();
draft.start();
followConfig();
startBanners();
showView();

addEventListener("hashchange", () => {
  showView();
  scrollTo(0, 0);
  byId("view").focus({ preventScroll: true });
});
access.changed.addEventListener("change", () => wanted().open || showView());
// A gateway that has restarted may have another password, or none. If it is gone again, the next
// connection asks again.
live.connectionChanged.addEventListener(
  "change",
  () => live.connected && checkAccess().catch(() => {}),
);
