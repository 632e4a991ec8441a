// Set-up's cards for backups and the gateway itself.

/** @import { Changed } from "../core/types.js" */
import { access, isStale, problemsOf, request, revisionOf } from "../core/api.js";
import { save } from "../core/config.js";
import { h } from "../core/dom.js";
import { live } from "../core/live.js";
import { placedInFile } from "../core/words.js";
import {
  button,
  card,
  download,
  fileButton,
  heading,
  problemList,
  report,
} from "../parts/controls.js";
import { openDialog } from "../parts/dialog.js";
import { changePassword, restart } from "../parts/gateway.js";

/** The file's revision, which can be had even when its tables cannot be read. */
const fileRevision = async () => revisionOf(await request("GET", "config"));

async function backUp() {
  const name = `${live.status.name}-${new Date().toISOString().slice(0, 10)}.toml`;
  await download(await request("GET", "config"), name.replaceAll(" ", "-"));
}

/**
 * @param {string} name
 * @param {ArrayBuffer} body
 */
async function restore(name, body) {
  let revision = await fileRevision();
  const submit = async () => {
    try {
      report("Restored", await save("PUT", "config", { body, revision }));
    } catch (error) {
      if (!isStale(error)) throw error;
      revision = await fileRevision();
      throw new Error(
        "someone else has just changed the configuration: restoring now replaces their change too",
        { cause: error },
      );
    }
  };
  try {
    const response = await request("PUT", "config?dry_run=true", { body, revision });
    /** @type {Changed} */
    const { warnings, restart_needed } = await response.json();
    const later = restart_needed.map((setting) => ({
      message: `it changes ${setting}, which takes a restart`,
    }));
    const text =
      "The file is sound. It replaces every bus, chip, universe, patch row and setting, at once.";
    await openDialog({
      title: `Restore ${name}?`,
      body: [h("p", {}, text), problemList([...later, ...warnings], "warn")],
      action: "Restore",
      danger: true,
      submit,
    });
  } catch (error) {
    await openDialog({
      title: `Cannot restore ${name}`,
      body: [
        problemList(problemsOf(error), "bad", placedInFile),
        h("p", {}, "Nothing has changed."),
      ],
    });
  }
}

export function backupCard() {
  const actions = [button("Back up", backUp), fileButton("Restore", ".toml,.txt,.bak", restore)];
  const text =
    "One file holds the whole configuration, with its comments and without the password.";
  return card("Backup", heading("h2", "Backup", ...actions), h("p", "help", text));
}

export function gatewayCard() {
  const { version, page_urls } = live.status;
  const password = access.needed && button("Change password", changePassword);
  return card(
    "Gateway",
    heading("h2", "Gateway", password, button("Restart", restart)),
    h("p", "help", `ledgate ${version}. This page is at ${page_urls.join(" or ")}`),
  );
}
