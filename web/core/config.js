// The configuration's tables, kept current, and the one way in which the page changes them.

/** @import { Options } from "./api.js" */
/** @import { Catalog, Changed, Edit, Setup } from "./types.js" */
import { access, get, isStale, request, revisionOf } from "./api.js";
import { live, refreshStatus } from "./live.js";
import { learnProtocols } from "./protocols.js";
import { Topic } from "./topic.js";
import { learnNames, messageOf } from "./words.js";

/** How often a change is made afresh because another editor got in first. */
const ATTEMPTS = 3;

export const config = {
  /** It is loaded before any view opens. */
  catalog: /** @type {Catalog} */ ({}),
  /** @type {Setup | undefined} */
  setup: undefined,
  revision: "",
  /** Why the last reading failed. */
  error: "",
  changed: new Topic(),
};

/** @type {Promise<unknown>} */
let reading = Promise.resolve();

/** Reads the tables again. Readings take turns, so that an old one never lands last. */
export function readSetup() {
  const read = async () => {
    try {
      const response = await request("GET", "setup");
      /** @type {Setup} */
      const setup = await response.json();
      Object.assign(config, { setup, revision: revisionOf(response), error: "" });
      return setup;
    } catch (error) {
      config.error = messageOf(error);
      throw error;
    } finally {
      config.changed.emit();
    }
  };
  const result = reading.then(read);
  reading = result.catch(() => {});
  return result;
}

export const currentSetup = async () => config.setup ?? readSetup();

/** Catches up with a change that has just been made. A failure shows as `config.error`. */
export const catchUp = () => Promise.allSettled([readSetup(), refreshStatus()]);

/**
 * Sends a request that changes the configuration, and catches up with it.
 * @param {string} method
 * @param {string} path
 * @param {Options} options
 * @returns {Promise<Changed & { undoable: boolean }>}
 */
export async function save(method, path, options = {}) {
  const before = options.revision?.replaceAll('"', "") ?? live.status.config.revision;
  const changed = await (await request(method, path, options)).json();
  await catchUp();
  // A request that changes nothing makes no version, so an undo would take back an earlier one.
  return { ...changed, undoable: changed.revision !== before };
}

/**
 * Sends the tables, or the list of edits, that `edit` makes of the current tables. If those turn out
 * to be stale, `edit` is given the new ones: it must then keep the other editor's work, or throw.
 * @param {(setup: Setup) => Partial<Setup> | Edit[] | Promise<Partial<Setup>>} edit
 * @returns {Promise<Changed>}
 */
export async function change(edit, { dryRun = false } = {}) {
  for (let attempt = 1; ; attempt++) {
    const setup = config.setup ?? (await readSetup());
    try {
      // The tables may be read again while `edit` waits, and the change is based on the old ones.
      const { revision } = config;
      const options = { json: await edit(setup), revision };
      const [method, path] = Array.isArray(options.json) ? ["POST", "edits"] : ["PUT", "setup"];
      if (!dryRun) return await save(method, path, options);
      return await (await request(method, `${path}?dry_run=true`, options)).json();
    } catch (error) {
      if (!isStale(error) || attempt === ATTEMPTS) throw error;
      await readSetup();
    }
  }
}

/** @param {unknown} name */
export const findModel = (name) => config.catalog.models.find((model) => model.name === name);

export async function loadCatalog() {
  config.catalog = await get("catalog");
  learnProtocols(config.catalog);
  learnNames(config.catalog);
}

/** Reads the tables whenever the gateway says that they have changed, or the user logs in. */
export function followConfig() {
  let seen = "";
  const follow = () => {
    const { revision, file_differs, reload_error } = live.status.config;
    const now = JSON.stringify([
      revision,
      file_differs,
      reload_error,
      access.allowed,
      live.connected,
    ]);
    if (now === seen) return;
    seen = now;
    if (access.allowed && live.connected) {
      readSetup().catch((error) => {
        // Without an answer, the next status is the cue to ask again.
        if (error.status === 0) seen = "";
      });
    } else if (!access.allowed) {
      config.setup = undefined;
      config.changed.emit();
    }
  };
  for (const topic of [live.statusChanged, live.connectionChanged, access.changed])
    topic.watch(follow);
}
