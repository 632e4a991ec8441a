// How fast a bus is, in a technician's words.

/** @import { Bus } from "./types.js" */
import { count } from "./words.js";

/** No console sends more, so a larger figure would say nothing. */
const PLENTY = 1000;
/** A level that has waited this long shows as lag, whatever the bus's clock promises. */
const LAG_MS = 250;

/**
 * The share of its time that a bus needs when every level changes in every frame.
 * @param {Bus} bus
 */
export const loadOf = (bus) => bus.worst_flush_ms / bus.deadline_ms;

/** @param {Bus} bus */
export const keepsUp = (bus) => loadOf(bus) <= 1 && bus.oldest_unsent_ms < LAG_MS;

/** @param {number} rate */
const framesASecond = (rate) => `${count(Math.round(rate), "frame")} a second`;

/**
 * The most that a bus can show when every level changes.
 * @param {Bus} bus
 */
export function topRate(bus) {
  const rate = Math.floor(1000 / bus.worst_flush_ms);
  if (rate < 1) return "Under 1 frame a second";
  return rate > PLENTY ? `Over ${framesASecond(PLENTY)}` : `Up to ${framesASecond(rate)}`;
}

/** @param {Bus} bus */
export function verdictOf(bus) {
  if (bus.fault) return "Has a fault";
  return keepsUp(bus) ? "Keeps up" : "Falls behind";
}
