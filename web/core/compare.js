// Compares versions of the patch.

/** @import { Row } from "./types.js" */
import { config } from "./config.js";
import { textOf } from "./rows.js";

/** @type {WeakMap<Row, string>} Rows are never changed in place. */
const prints = new WeakMap();

/**
 * Equal for rows that mean the same. The file, a sheet and the table each may or may not spell out
 * a default. The number is left out, because the gateway gives one to a row that has none.
 * @param {Row} row
 */
export function fingerprint(row) {
  const known = prints.get(row);
  if (known) return known;
  const keys = config.catalog.tables.patch.filter(({ name }) => name !== "number");
  const print = JSON.stringify(keys.map((key) => textOf(row[key.name] ?? key.default ?? "")));
  prints.set(row, print);
  return print;
}

/** @type {(a: Row, b: Row) => boolean} */
const numbersAgree = (a, b) => (a.number ?? b.number) === (b.number ?? a.number);

/**
 * @param {Row[]} a
 * @param {Row[]} b
 */
export function sameRows(a, b) {
  return (
    a.length === b.length &&
    a.every((row, n) => numbersAgree(row, b[n]) && fingerprint(row) === fingerprint(b[n]))
  );
}

/**
 * The rows of `rows` that `others` does not have.
 * @param {Row[]} rows
 * @param {Row[]} others
 */
export function without(rows, others) {
  /** @type {Map<string, Row[]>} */
  const unmatched = new Map(others.map((other) => [fingerprint(other), []]));
  for (const other of others) unmatched.get(fingerprint(other))?.push(other);
  return rows.filter((row) => {
    const alike = unmatched.get(fingerprint(row)) ?? [];
    const match = alike.findIndex((other) => numbersAgree(row, other));
    if (match >= 0) alike.splice(match, 1);
    return match < 0;
  });
}
