// The dialog that asks what new fixtures are, how many, and where they are wired.

/** @import { Free } from "../core/proposal.js" */
/** @import { Bus, Row, Setup } from "../core/types.js" */
import { problemsOf } from "../core/api.js";
import { change, currentSetup } from "../core/config.js";
import { h, setText, setTone } from "../core/dom.js";
import { draft } from "../core/draft.js";
import { extentsOf } from "../core/extents.js";
import { currentFixtures } from "../core/fixtures.js";
import { live } from "../core/live.js";
import { freeOutputs, withUniversesReached } from "../core/proposal.js";
import { count, inPageWords, listensTo, sentence, someOf } from "../core/words.js";
import { button, report } from "../parts/controls.js";
import { openDialog } from "../parts/dialog.js";
import { checkWiring } from "../parts/wiring.js";
import { Questions } from "./fixture-questions.js";

const CHECK_AFTER_MS = 200;

/**
 * @param {Row[]} rows
 * @param {Row[]} newUniverses
 */
async function inWords(rows, newUniverses) {
  const [first] = rows;
  const [extent] = await extentsOf(rows.slice(-1));
  const from = `universe ${first.universe} slot ${first.slot}`;
  const to = `universe ${extent?.last.universe} slot ${extent?.last.slot}`;
  const made = someOf(newUniverses.map((each) => `${each.id} (${listensTo(each)})`));
  const adds = made && ` It adds universe ${made}.`;
  return `${count(rows.length, "fixture")}, from ${from} to ${to}.${adds}`;
}

export async function addFixtures() {
  if (draft.dirty) throw new Error("apply or discard your edits in Patch first");
  await currentSetup();
  const running = await currentFixtures();
  /** @type {Map<Bus, Free[]>} */
  const free = new Map();
  for (const bus of live.status.buses) {
    const outputs = freeOutputs(bus, running);
    if (outputs.length) free.set(bus, outputs);
  }
  if (!free.size) throw new Error("no chip has a free channel: add one in Set-up first");

  const preview = h("p", { class: "note outcome", role: "status" });
  let timer = 0;
  const questions = new Questions(free, () => {
    clearTimeout(timer);
    timer = setTimeout(check, CHECK_AFTER_MS);
  });
  /** @type {{ rows: Row[], universes: Row[] }} */
  let added = { rows: [], universes: [] };

  /** @param {Setup} setup */
  async function edit(setup) {
    const rows = await questions.newRows(setup);
    const universe = await withUniversesReached(setup.universe, rows);
    added = { rows, universes: universe.slice(setup.universe.length) };
    return { universe, patch: [...setup.patch, ...rows] };
  }

  async function check() {
    const asked = timer;
    try {
      const { warnings } = await change(edit, { dryRun: true });
      const old = (await currentSetup()).patch.length;
      const advice = warnings.find(({ table, row }) => table === "patch" && Number(row) > old);
      const text = await inWords(added.rows, added.universes);
      if (asked !== timer) return;
      setText(preview, advice ? `${text} ${sentence(inPageWords(advice.message))}` : text);
      setTone(preview, advice ? "warn" : "good");
    } catch (error) {
      const text = sentence(inPageWords(problemsOf(error)[0].message));
      if (asked === timer) setTone(preview, "bad", text);
    }
  }

  async function submit() {
    clearTimeout(timer);
    const changed = await change(edit);
    report(`Added ${count(added.rows.length, "fixture")}`, changed);
  }

  /** @param {() => void} close */
  function aside(close) {
    const addAndCheck = async () => {
      await submit();
      close();
      const matrix = (await currentFixtures()).find(
        ({ number }) => number === added.rows[0].number,
      );
      if (matrix) await checkWiring(matrix);
    };
    const node = button("Add and check", addAndCheck, { hidden: true });
    questions.node.addEventListener(
      "click",
      () => (node.hidden = questions.kind.shape !== "matrix"),
    );
    return node;
  }

  await check();
  const body = [questions.node, preview];
  const done = await openDialog({ title: "Add fixtures", body, action: "Add", submit, aside });
  clearTimeout(timer);
  return done;
}
