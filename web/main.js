// Starts the page, and shows the view that the address names.

import { access, checkAccess } from "./core/api.js";
import { followConfig, loadCatalog } from "./core/config.js";
import { byId, fill, h } from "./core/dom.js";
import { draft } from "./core/draft.js";
import { followFixtures } from "./core/fixtures.js";
import { live, startLive } from "./core/live.js";
import { startBanners } from "./parts/banners.js";
import { lockedView } from "./parts/login.js";
import { historyView } from "./views/history.js";
import { inputsView } from "./views/inputs.js";
import { patchView } from "./views/patch.js";
import { rigView } from "./views/rig.js";
import { setupView } from "./views/setup.js";
import { testView } from "./views/test.js";
import { traceView } from "./views/trace.js";

const RETRY_MS = 1500;

/**
 * `signal` is aborted when the view is left. One that is `open` needs no password.
 * @type {{ path: string, name: string, open?: boolean, make: (signal: AbortSignal, params: URLSearchParams) => Node }[]}
 */
const VIEWS = [
  { path: "#/rig", name: "Rig", make: rigView, open: true },
  { path: "#/inputs", name: "Inputs", make: inputsView, open: true },
  { path: "#/patch", name: "Patch", make: patchView },
  { path: "#/setup", name: "Set-up", make: setupView },
  { path: "#/test", name: "Test", make: testView },
  { path: "#/trace", name: "Trace", make: traceView },
  { path: "#/history", name: "History", make: historyView },
];

let leave = new AbortController();

const wanted = () => VIEWS.find(({ path }) => path === location.hash.split("?")[0]) ?? VIEWS[0];

function showView() {
  const { path, name, open, make } = wanted();
  leave.abort();
  leave = new AbortController();
  const params = new URLSearchParams(location.hash.split("?")[1]);
  fill(byId("view"), open || access.allowed ? make(leave.signal, params) : lockedView(name));
  document.title = `${name} · ${live.status.name}`;
  for (const link of document.querySelectorAll("nav a")) {
    link.setAttribute("aria-current", link.getAttribute("href") === path ? "page" : "false");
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
