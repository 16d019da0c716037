// Comparisons on the buffers themselves: no bigints, and no decoding of strings.

import { type Comparison, comparisonHolds } from "../../../log/skipping/expression-tree.js";
import { valueAt } from "../../../log/values/column-access.js";
import type { BytesColumn, Column } from "../../../log/values/column.js";
import { bothValid } from "../../columns/buffers.js";
import { contentOf } from "../../columns/kernels.js";
import { MANY_ROWS } from "../../wasm/arrays.js";
import { compareIntegers, compareTexts } from "../../wasm/conditions.js";
import { compareValues } from "../values.js";
import { booleans, asBytesColumn, strideOf, validityOf, wideNumbersOf, wordsOf } from "./masks.js";

/** What to write for each order of two values. */
interface Outcomes {
  readonly less: number;
  readonly equal: number;
  readonly greater: number;
}

export function compareColumns(node: Comparison, left: Column, right: Column, length: number): Column {
  const { operator } = node;
  const [less, equal, greater] = [-1, 0, 1].map((order) => Number(comparisonHolds(operator, order)));
  const outcomes = { less, equal, greater };
  const results = compareMany(left, right, outcomes) ?? compareRows(node, left, right, outcomes, length);
  const [leftValid, rightValid] = [validityOf(left, length), validityOf(right, length)];
  const validity = bothValid(leftValid, rightValid);
  if (operator !== "<=>" || validity === null) return booleans(results, validity);
  for (let row = 0; row < length; row++) {
    if (validity[row] === 0) results[row] = leftValid?.[row] === rightValid?.[row] ? 1 : 0;
  }
  return booleans(results, null);
}

/** Undefined unless many whole numbers, decimals or strings are compared with one. */
function compareMany(left: Column, right: Column, { less, equal, greater }: Outcomes): Uint8Array | undefined {
  const { length } = left;
  if (length < MANY_ROWS || right.length !== 1) return undefined;
  const bits = less | (equal << 1) | (greater << 2);
  if (left.layout === "int64" || left.layout === "decimal") {
    const width = left.layout === "int64" ? 2 : 4;
    return compareIntegers(wordsOf(left).subarray(0, width * length), width, wordsOf(right), bits);
  }
  if (left.layout === "bytes") {
    const strings = { offsets: left.offsets.subarray(0, length + 1), bytes: left.bytes };
    return compareTexts(strings, contentOf(asBytesColumn(right)), bits);
  }
  if (left.layout !== "number" || !(left.values instanceof Int32Array)) return undefined;
  const other = wideNumbersOf(right);
  return other instanceof Int32Array ? compareIntegers(left.values.subarray(0, length), 1, other, bits) : undefined;
}

function compareRows(
  { operator, operands: [{ type }] }: Comparison,
  left: Column,
  right: Column,
  outcomes: Outcomes,
  length: number,
): Uint8Array {
  const results = new Uint8Array(length);
  if (left.layout === "number") compareNumbers(left, right, outcomes, results);
  else if (left.layout === "int64" || left.layout === "decimal") compareWords(left, right, outcomes, results);
  else if (left.layout === "bytes") compareBytes(left, asBytesColumn(right), outcomes, results);
  else {
    for (let row = 0; row < length; row++) {
      const a = valueAt(left, type, row * strideOf(left));
      results[row] = Number(comparisonHolds(operator, compareValues(a, valueAt(right, type, row * strideOf(right)))));
    }
  }
  return results;
}

function compareNumbers(left: Column, right: Column, { less, equal, greater }: Outcomes, results: Uint8Array): void {
  const [a, b] = [wideNumbersOf(left), wideNumbersOf(right)];
  const [strideA, strideB] = [strideOf(left), strideOf(right)];
  if (strideA === 1 && strideB === 0 && !Number.isNaN(b[0])) {
    const y = b[0];
    // A NaN fails both tests, and so comes out greater, as Spark has it.
    for (let row = 0; row < results.length; row++) results[row] = a[row] < y ? less : a[row] === y ? equal : greater;
    return;
  }
  for (let row = 0; row < results.length; row++) {
    const x = a[row * strideA];
    const y = b[row * strideB];
    if (y !== y) results[row] = x !== x ? equal : less;
    else results[row] = x < y ? less : x === y ? equal : greater;
  }
}

function compareWords(left: Column, right: Column, { less, equal, greater }: Outcomes, results: Uint8Array): void {
  const [a, b] = [wordsOf(left), wordsOf(right)];
  const top = left.layout === "int64" ? 1 : 3;
  const [strideA, strideB] = [strideOf(left) * (top + 1), strideOf(right) * (top + 1)];
  for (let row = 0, atA = 0, atB = 0; row < results.length; row++, atA += strideA, atB += strideB) {
    let word = top;
    while (word > 0 && a[atA + word] === b[atB + word]) word--;
    // Only the top word is signed. Flipping the sign bit of a lower one gives it the unsigned order.
    const flip = word === top ? 0 : 1 << 31;
    const x = a[atA + word] ^ flip;
    const y = b[atB + word] ^ flip;
    results[row] = x < y ? less : x === y ? equal : greater;
  }
}

function compareBytes(left: BytesColumn, right: BytesColumn, outcomes: Outcomes, results: Uint8Array): void {
  const { less, equal, greater } = outcomes;
  const { bytes: a, offsets: offsetsA } = left;
  const { bytes: b, offsets: offsetsB } = right;
  const [strideA, strideB] = [strideOf(left), strideOf(right)];
  for (let row = 0; row < results.length; row++) {
    const startA = offsetsA[row * strideA];
    const startB = offsetsB[row * strideB];
    const sizeA = offsetsA[row * strideA + 1] - startA;
    const sizeB = offsetsB[row * strideB + 1] - startB;
    const shared = less === greater && sizeA !== sizeB ? 0 : Math.min(sizeA, sizeB);
    let at = 0;
    while (at < shared && a[startA + at] === b[startB + at]) at++;
    const order = at < shared ? a[startA + at] - b[startB + at] : sizeA - sizeB;
    results[row] = order < 0 ? less : order === 0 ? equal : greater;
  }
}
