// The player's answers, as the API gives them.

/**
 * @typedef {object} Player
 * @property {string | null} [play]
 * @property {number} master
 * @property {string} reason
 * @property {string} words
 * @property {boolean} is_chosen
 * @property {string | null} [until]
 * @property {string} time
 * @property {{ name: string, seconds: number } | null} [recording]
 *
 * @typedef {{ name: string, seconds: number, universe: number | null, damage: string | null }} Show
 * @typedef {{ from: string, to: string, play: string, master: number }} Planned
 */

export {};
