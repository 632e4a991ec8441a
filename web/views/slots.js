// A universe's 512 slots, live, and what the picked one feeds.

/** @import { Shape } from "../parts/cells.js" */
/** @import { Fed, Feeds } from "../core/types.js" */
import { access, get } from "../core/api.js";
import { h, setText, whenChanged } from "../core/dom.js";
import { nameOf } from "../core/fixtures.js";
import { levelAt, live, universeLevels } from "../core/live.js";
import { SLOTS } from "../core/rows.js";
import { dotted } from "../core/words.js";
import { CellGrid } from "../parts/cells.js";
import { linkTo } from "../parts/controls.js";

const COLOURS = {
  patched: { ground: "#182235", full: "44 104 190", text: "#f2f5fa", zero: "#8791a3" },
  spare: { ground: "#0d0f14", full: "70 76 88", text: "#b4bcc9", zero: "#4d5564" },
};

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Shape} shape
 * @param {number} n
 * @param {number | undefined} level
 * @param {boolean} patched
 */
function paintSlot(context, { columns, width, height }, n, level, patched) {
  const [x, y] = [(n % columns) * width, Math.floor(n / columns) * height];
  const gap = Math.ceil(height / 24);

  const colours = patched ? COLOURS.patched : COLOURS.spare;
  context.clearRect(x, y, width, height);
  context.fillStyle = colours.ground;
  context.fillRect(x, y, width - gap, height - gap);
  context.fillStyle = `rgb(${colours.full} / ${(level ?? 0) / 255})`;
  context.fillRect(x, y, width - gap, height - gap);
  context.fillStyle = level ? colours.text : colours.zero;
  context.fillText(String(level ?? "·"), x + (width - gap) / 2, y + height / 2, width - gap);
}

/** @param {Fed} fed */
function destination(fed) {
  const { label, chip, channel, master } = fed;
  const text = master ? `Master of ${nameOf(fed)}` : dotted(label, `${chip} ${channel}`);
  return h("a", { href: linkTo("trace", { chip, channel }) }, text);
}

/** @param {Feeds | undefined} feeds Not known without the password. */
function destinations(feeds) {
  if (!feeds) return [];
  const { fed, count } = feeds;
  if (!count) return [h("span", "help", "Not patched")];
  return [...fed.map(destination), count > fed.length && `and ${count - fed.length} more`];
}

/**
 * @param {number} id
 * @param {AbortSignal} signal
 */
export function slotGrid(id, signal) {
  let picked = -1;
  /** @type {Feeds[] | undefined} */
  let known;
  /** What `known` is, or is about to be, true of. */
  let askedOf = "";
  const state = () => (access.allowed ? live.status.config.revision : "");
  // Asked for when first needed, so that universes out of sight cost nothing.
  const fed = () => {
    if (askedOf !== state()) ask();
    return known;
  };
  async function ask() {
    const asked = (askedOf = state());
    const answer = asked ? await get(`slots?universe=${id}`).catch(() => undefined) : undefined;
    if (asked !== askedOf) return;
    known = answer;
    grid.repaint();
    showPicked();
  }
  const [reading, links, numbers] = [
    h("span"),
    h("span", "contents"),
    h("div", { class: "numbers", "aria-hidden": "true" }),
  ];
  const footer = h("p", "reading actions", reading, links);
  const showLinks = whenChanged(links, destinations);
  const showNumbers = whenChanged(numbers, (/** @type {number} */ columns) =>
    Array.from({ length: SLOTS / columns }, (_, row) => h("span", {}, String(row * columns + 1))),
  );
  /** @param {number} n */
  const describe = (n) => {
    const levels = universeLevels(id);
    const level = levelAt(levels, n);
    return levels
      ? `Slot ${n + 1} is at ${level} (${Math.round(level / 2.55)} %)`
      : `Slot ${n + 1} has no level`;
  };
  const showPicked = () => {
    setText(
      reading,
      picked < 0 ? "Pick a slot to see what it feeds. Patched slots are blue." : describe(picked),
    );
    reading.className = picked < 0 ? "help" : "";
    if (picked >= 0) showLinks(fed()?.[picked]);
  };
  const grid = new CellGrid("slots", {
    label: `Slots of universe ${id}`,
    count: SLOTS,
    describe,
    levels: () => universeLevels(id),
    shape(available) {
      const columns = available >= 700 ? 32 : 16;
      showNumbers(columns);
      return { columns, width: available / columns, height: columns === 32 ? 22 : 19 };
    },
    pick(n) {
      picked = n;
      footer.classList.add("picked");
      showPicked();
    },
    open: () => links.querySelector("a")?.focus(),
    paint(context, shape, levels, before) {
      context.font = `${Math.floor(Math.min(shape.height * 0.54, shape.width * 0.46))}px system-ui, sans-serif`;
      [context.textAlign, context.textBaseline] = ["center", "middle"];
      for (let n = 0; n < SLOTS; n++) {
        if (levels && before?.startsWith(levels.slice(2 * n, 2 * n + 2), 2 * n)) continue;
        paintSlot(
          context,
          shape,
          n,
          levels ? levelAt(levels, n) : undefined,
          fed()?.[n].count !== 0,
        );
      }
    },
  });
  const follow = () => askedOf !== state() && grid.repaint();
  access.changed.watch(follow, signal);
  live.statusChanged.watch(follow, signal);
  live.levelsChanged.watch(() => picked >= 0 && showPicked(), signal);
  return h("div", "", h("div", "slot-sheet", numbers, grid.node), footer);
}
