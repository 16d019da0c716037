// Matching the rows of an earlier batch with those of a later one, by their values in some fields.

import type { Batch, Column } from "../../log/values/column.js";
import { filterBatch } from "../columns/batch.js";
import { groupRows } from "../columns/group.js";
import { concat } from "../columns/kernels.js";
import type { FieldAlignment } from "./align.js";

/** A column in which -0.0 differs from 0.0: where there is one, the numbers get their signs beside them. */
function withSignedZeros(column: Column): Column {
  if (column.layout === "struct") return { ...column, children: column.children.map(withSignedZeros) };
  if (column.layout === "list") return { ...column, elements: withSignedZeros(column.elements) };
  if (column.layout !== "number") return column;
  const { values, length, validity } = column;
  if (!(values instanceof Float32Array || values instanceof Float64Array)) return column;
  const signs = new Uint8Array(length);
  for (let row = 0; row < length; row++) signs[row] = Number(Object.is(values[row], -0));
  if (!signs.includes(1)) return column;
  return { layout: "struct", length, validity, children: [column, { ...column, values: signs }] };
}

/**
 * The group of each row of either side, where rows of a group have the same values in these fields; and the number of
 * groups. In a key, as in SQL, -0.0 equals 0.0.
 */
export function groupSides(
  fields: readonly FieldAlignment[],
  left: Batch,
  right: Batch,
  { isKey = false } = {},
): [Uint32Array, Uint32Array, number] {
  const columns = fields.map(({ before, after }) =>
    concat([before(left.columns, left.length), after(right.columns, right.length)]),
  );
  const { groupOf, firstRows } = groupRows(isKey ? columns : columns.map(withSignedZeros), left.length + right.length);
  return [groupOf.subarray(0, left.length), groupOf.subarray(left.length), firstRows.length];
}

function sizesOf(groupOf: Uint32Array, groups: number): Uint32Array {
  const sizes = new Uint32Array(groups);
  for (let row = 0; row < groupOf.length; row++) sizes[groupOf[row]]++;
  return sizes;
}

/** For each side, 1 at the rows that have no equal left on the other. */
export function unmatched(fields: readonly FieldAlignment[], left: Batch, right: Batch): Uint8Array[] {
  const [leftGroups, rightGroups, groups] = groupSides(fields, left, right);
  const surplus = (own: Uint32Array, other: Uint32Array): Uint8Array => {
    const partners = sizesOf(other, groups);
    const mask = new Uint8Array(own.length);
    for (let row = 0; row < own.length; row++) {
      if (partners[own[row]] > 0) partners[own[row]]--;
      else mask[row] = 1;
    }
    return mask;
  };
  return [surplus(leftGroups, rightGroups), surplus(rightGroups, leftGroups)];
}

/** The rows of each side, pair by pair, whose key each side has once. With more, any pairing would be a guess. */
export function uniquePairs(key: readonly FieldAlignment[], left: Batch, right: Batch): [Uint32Array, Uint32Array] {
  const [leftGroups, rightGroups, groups] = groupSides(key, left, right, { isKey: true });
  const [leftSizes, rightSizes] = [sizesOf(leftGroups, groups), sizesOf(rightGroups, groups)];
  const paired = leftGroups.filter((group) => leftSizes[group] === 1 && rightSizes[group] === 1);
  const rowsIn = (groupOf: Uint32Array): Uint32Array => {
    const rowOf = new Uint32Array(groups);
    for (let row = 0; row < groupOf.length; row++) rowOf[groupOf[row]] = row;
    return paired.map((group) => rowOf[group]);
  };
  return [rowsIn(leftGroups), rowsIn(rightGroups)];
}

export function withoutRows(batch: Batch, rows: Iterable<number>): Batch {
  const mask = new Uint8Array(batch.length).fill(1);
  for (const row of rows) mask[row] = 0;
  return filterBatch(batch, mask);
}
