// Compares and merges versions of the patch.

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

/**
 * Where each of `rows` stands in the order of `base`. A new or changed row comes just after the
 * last unchanged one before it.
 * @param {Row[]} rows
 * @param {Row[]} base
 */
function placesIn(rows, base) {
  const known = new Map(base.map((row, n) => [fingerprint(row), n]));
  /** @type {Map<Row, number>} */
  const places = new Map();
  let last = -1;
  for (const row of rows) {
    const place = known.get(fingerprint(row));
    last = place ?? last;
    places.set(row, place ?? last + 0.5);
  }
  return (/** @type {Row} */ row) => places.get(row) ?? 0;
}

/**
 * Both editors' changes to `base`, each in its place. A row that both changed is there twice, for
 * the user to choose.
 * @param {Row[]} base
 * @param {Row[]} mine
 * @param {Row[]} theirs
 */
export function mergeRows(base, mine, theirs) {
  const added = without(without(theirs, base), without(mine, base));
  const myPlace = placesIn(mine, base);
  const theirPlace = placesIn(theirs, base);
  const merged = [];
  let next = 0;
  for (const row of without(mine, without(base, theirs))) {
    while (next < added.length && theirPlace(added[next]) < myPlace(row)) {
      merged.push(added[next++]);
    }
    merged.push(row);
  }
  return [...merged, ...added.slice(next)];
}
