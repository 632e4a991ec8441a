// A chip's address, as the page shows it: on I2C the one on the wire, as in faults and
// datasheets, and elsewhere the number strapped on its pins. The file may give either.

/** @import { Model, Value } from "./types.js" */

/** @typedef {{ pins: number, wire?: number }} Address */

/**
 * The addresses that a model can have on a kind of bus, lowest first.
 * @param {Model | undefined} model
 * @param {string} kind
 * @returns {Address[]}
 */
export function addressesOf(model, kind) {
  const wires = kind === "i2c" ? model?.i2c_addresses : undefined;
  return (model?.addresses[kind] ?? []).map((pins, n) => ({ pins, wire: wires?.[n] }));
}

/**
 * The address that a value of the file stands for. 0 is always the lowest.
 * @param {Address[]} addresses
 * @param {Value | undefined} given
 */
export const findAddress = (addresses, given = 0) =>
  given === 0
    ? addresses.at(0)
    : (addresses.find(({ pins }) => pins === given) ??
      addresses.find(({ wire }) => wire === given));

/** @param {Address} address */
export const addressText = ({ pins, wire }) =>
  wire === undefined ? String(pins) : `0x${wire.toString(16).padStart(2, "0")}`;

/**
 * Whether there is anything to show. A strip has no address.
 * @param {Address[]} addresses
 */
export const isAddressed = (addresses) => addresses.length > 1 || addresses[0]?.wire !== undefined;

/**
 * The address that typed text stands for. Boards are labelled in hexadecimal, so 41 is 0x41
 * wherever the model has that address. Other numbers are those strapped on the pins.
 * @param {Address[]} addresses
 * @param {string} typed
 */
export function readAddress(addresses, typed) {
  const hex = /^(?:0x)?([\da-f]{1,2})h?$/i.exec(typed.trim())?.[1];
  return addresses.find(({ wire }) => hex && wire === parseInt(hex, 16));
}
