// Lays the timetable out as a week. Times stay in the gateway's zone, whatever the browser's is.

/** @import { Planned, Player } from "./types.js" */

const DAY_MS = 86_400_000;
/** The clocks may differ by this much before that is worth a warning. */
const TOLERANCE_MS = 120_000;

/**
 * A time's reading on the gateway's wall clock, as if that were UTC.
 * @param {string} time RFC 3339.
 */
const onTheWall = (time) => Date.parse(`${time.slice(0, 19)}Z`);

/** @param {number} wall */
const weekday = (wall) =>
  new Date(wall).toLocaleDateString("en", { weekday: "short", timeZone: "UTC" });

/**
 * The start of the gateway's present day.
 * @param {string} time
 */
export const midnightBefore = (time) => `${time.slice(0, 10)}T00:00:00${time.slice(19)}`;

/**
 * When a choice ends, with the day unless that is within 24 hours.
 * @param {Player} player
 */
export function clockTime({ until, time }) {
  if (!until) return "";
  const isSoon = onTheWall(until) - onTheWall(time) < DAY_MS;
  return `${isSoon ? "" : `${weekday(onTheWall(until))} `}${until.slice(11, 16)}`;
}

/**
 * Seven days from today. Each part's `start` and `end` are fractions of its day.
 * @param {Planned[]} plan
 * @param {string} now
 */
export function weekOf(plan, now) {
  const today = onTheWall(midnightBefore(now));
  return Array.from({ length: 7 }, (_, n) => {
    const midnight = today + n * DAY_MS;
    /** @param {string} time */
    const fraction = (time) => Math.min(1, Math.max(0, (onTheWall(time) - midnight) / DAY_MS));
    const parts = plan
      .map((planned) => ({ ...planned, start: fraction(planned.from), end: fraction(planned.to) }))
      .filter(({ start, end, play }) => end > start && play !== "off");
    return { name: weekday(midnight), parts, now: n === 0 ? fraction(now) : undefined };
  });
}

/**
 * A warning if the gateway's clock is not the browser's, or nothing.
 * @param {string} time The gateway's.
 * @param {number} now The browser's.
 */
export function clockWarning(time, now) {
  if (Math.abs(Date.parse(time) - now) < TOLERANCE_MS) return "";
  return (
    `The gateway's clock says ${time.slice(0, 10)} ${time.slice(11, 16)}, which is not this ` +
    "device's time. The timetable follows the gateway. Connect it to a time server, or fit a clock with a battery."
  );
}
