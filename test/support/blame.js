import { expect } from "vitest";
import { canonical } from "./rows.js";

/** Rows as sorted text. A column that is null counts as one that does not exist. */
const textsOf = (rows) =>
  rows.map((row) => canonical(Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null)))).sort();

function without(texts, others) {
  const left = [...texts];
  for (const text of others) if (left.includes(text)) left.splice(left.indexOf(text), 1);
  return left;
}

/**
 * Checks blame's changes against the table's rows at each version: those that match must be exactly the difference of
 * two multisets, and any other must be the far side of an update, and a row of its version.
 */
export function expectChangesBetween(versions, changes, matches = () => true) {
  versions.forEach((rows, version) => {
    const sides = { before: versions[version - 1] ?? [], after: rows };
    const own = changes.filter((change) => change.version === version);
    for (const [side, other] of [
      ["before", "after"],
      ["after", "before"],
    ]) {
      const listed = own.flatMap((change) => change[side] ?? []);
      const net = without(textsOf(sides[side].filter(matches)), textsOf(sides[other]));
      expect(textsOf(listed.filter(matches)), `${side} version ${version}`).toEqual(net);
      expect(without(textsOf(listed), textsOf(sides[side]))).toEqual([]);
    }
    expect(own.filter(({ before, after }) => ![before, after].some((row) => row && matches(row)))).toEqual([]);
  });
}
