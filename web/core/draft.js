// The patch as it is being edited: its rows, their history, and what the gateway says of them.

/** @import { Problem, Row, Setup } from "./types.js" */
import { problemsOf, request } from "./api.js";
import { sameRows } from "./compare.js";
import { change, config } from "./config.js";
import { Topic } from "./topic.js";

const STORED_DRAFT = "ledgate.draft";
const CHECK_AFTER_MS = 250;
const MAX_UNDO = 200;

/** Rows are never changed in place, so a step of the history costs only a list of references. */
class Draft {
  /** @type {Row[]} The gateway's rows, when the editing began. */
  base = [];
  /** @type {Row[]} */
  rows = [];
  /** @type {Row[][]} */
  past = [];
  /** @type {Row[][]} */
  future = [];
  /** @type {Problem[]} */
  problems = [];
  dirty = false;
  /** Someone else has changed the patch since the editing began. */
  overtaken = false;
  checking = false;
  changed = new Topic();
  #lastCell = "";
  #timer = 0;
  #asking = false;
  /** @type {Row[] | undefined} The rows that are being applied. */
  #sending;

  /** Takes up the edits that a reload of the page interrupted, and follows the gateway's patch. */
  start() {
    const stored = JSON.parse(sessionStorage.getItem(STORED_DRAFT) ?? "null");
    if (stored) Object.assign(this, { base: stored.base, rows: stored.rows, dirty: true });
    config.changed.watch(() => this.#follow());
    addEventListener("beforeunload", (event) => {
      this.#store();
      if (this.dirty) event.preventDefault();
    });
  }

  #follow() {
    const theirs = config.setup?.patch;
    if (!theirs) return;
    const known = [this.base, this.rows, this.#sending].find(
      (rows) => rows && sameRows(rows, theirs),
    );
    // Theirs are the same rows, with the numbers that the gateway has given them.
    const gainedNumbers = known?.some((row, n) => row.number !== theirs[n].number);
    if (gainedNumbers && this.rows === known) this.rows = theirs;
    if (known) this.base = gainedNumbers ? theirs : known;
    else if (!this.dirty) this.#restart(theirs, theirs);
    this.overtaken = !known && this.dirty;
    this.#settle();
  }

  /**
   * The history goes too, because undoing would take back the other editor's work unseen.
   * @param {Row[]} base
   * @param {Row[]} rows
   */
  #restart(base, rows) {
    Object.assign(this, { base, rows, past: [], future: [], problems: [], overtaken: false });
    this.#lastCell = "";
  }

  /**
   * @param {Row[]} rows
   * @param {string} cell Edits of one cell that follow each other are undone as one.
   */
  set(rows, cell = "") {
    if (!cell || cell !== this.#lastCell) this.past = [...this.past.slice(1 - MAX_UNDO), this.rows];
    // Problems are known by their row's number, which only a change to a cell leaves true.
    if (!cell) this.problems = [];
    [this.rows, this.future, this.#lastCell] = [rows, [], cell];
    this.#settle();
  }

  /**
   * @param {Row[][]} from
   * @param {Row[][]} to
   */
  #travel(from, to) {
    const rows = from.pop();
    if (!rows) return;
    to.push(this.rows);
    [this.rows, this.problems, this.#lastCell] = [rows, [], ""];
    this.#settle();
  }

  undo() {
    this.#travel(this.past, this.future);
  }

  redo() {
    this.#travel(this.future, this.past);
  }

  discard() {
    if (!this.overtaken || !config.setup) return this.set(this.base);
    this.#restart(config.setup.patch, config.setup.patch);
    this.#settle();
  }

  async merge() {
    const theirs = config.setup?.patch ?? this.base;
    const json = { base: this.base, mine: this.rows, theirs };
    const merged = await (await request("POST", "merge", { json })).json();
    // A cell that was edited meanwhile must not be lost, so Merge is then offered again.
    if (json.mine !== this.rows) return;
    this.#restart(theirs, merged);
    this.#settle();
  }

  /**
   * @param {Row[]} rows
   * @returns {(setup: Setup) => Partial<Setup>}
   */
  #replaceWith(rows) {
    return (setup) => {
      if (sameRows(setup.patch, this.base)) return { patch: rows };
      throw new Error("someone else has changed the patch: merge their changes with yours first");
    };
  }

  async apply() {
    const rows = (this.#sending = this.rows);
    this.#lastCell = "";
    try {
      return await change(this.#replaceWith(rows));
    } finally {
      this.#sending = undefined;
    }
  }

  #settle() {
    this.dirty = !sameRows(this.rows, this.base);
    if (!this.dirty && this.overtaken && config.setup)
      this.#restart(config.setup.patch, config.setup.patch);
    this.checking = this.dirty && !this.overtaken;
    if (!this.checking) this.problems = [];
    if (!this.dirty) this.#store();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(), CHECK_AFTER_MS);
    this.changed.emit();
  }

  #store() {
    sessionStorage.removeItem(STORED_DRAFT);
    if (!this.dirty) return;
    try {
      sessionStorage.setItem(STORED_DRAFT, JSON.stringify({ base: this.base, rows: this.rows }));
    } catch {
      // A patch that is too large for the storage lasts as long as the page does.
    }
  }

  /** One dry run at a time: on a small host, checking a large patch is slower than typing. */
  async #check() {
    this.#store();
    if (this.#asking || !this.checking) return;
    const [rows, timer] = [this.rows, this.#timer];
    this.#asking = true;
    const problems = await change(this.#replaceWith(rows), { dryRun: true }).then(
      () => [],
      problemsOf,
    );
    this.#asking = false;
    // Every change sets a new timer, so a different one means that the answer is out of date.
    if (timer !== this.#timer && config.setup && !config.error) {
      this.#timer = setTimeout(() => this.#check(), CHECK_AFTER_MS);
      return;
    }
    [this.problems, this.checking] = [this.checking ? problems : [], false];
    this.changed.emit();
  }
}

export const draft = new Draft();
