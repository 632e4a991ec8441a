// The protocols, as the gateway's catalog lists them.

/** @import { Catalog, Protocol } from "./types.js" */

/** @type {Record<Protocol, string>} Each one's title. */
export const PROTOCOLS = {};

/** @type {Protocol[]} Those in which a universe gives its number. In any other, that is its id. */
export const NUMBERED = [];

/** @type {Record<Protocol, number>} The lowest number in each of those. */
export const LOWEST = {};

/** @type {Protocol[]} */
export const MULTICAST = [];

/** @param {Catalog} catalog */
export function learnProtocols({ protocols }) {
  NUMBERED.length = 0;
  MULTICAST.length = 0;
  for (const { name, title, lowest_number, multicast } of protocols) {
    PROTOCOLS[name] = title;
    if (multicast) MULTICAST.push(name);
    if (lowest_number === null) continue;
    NUMBERED.push(name);
    LOWEST[name] = lowest_number;
  }
}
