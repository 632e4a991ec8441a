// The player's names for the API's types.

/**
 * @import * as Api from "../../tests/web/api.js"
 * @typedef {Api.PlayerStatus} Player
 * @typedef {Api.ShowSummary} Show
 * @typedef {Api.PlannedPlay} Planned
 */

export {};
