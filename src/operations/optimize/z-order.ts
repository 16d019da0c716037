// Ordering rows along a Z-curve. Each column's values are replaced by their rank among a sample, so that any type, and any
// skew, fills the curve evenly. The ranks' bits are then interleaved into one key.

import { yieldToEventLoop } from "../../../common/concurrency.js";
import { firstAtLeast } from "../../../common/search.js";
import type { Column } from "../../../log/values/column.js";
import { asInt32s } from "../../columns/buffers.js";
import { byteSize, concat, slice } from "../../columns/kernels.js";
import { allRows, gather, rowsWhere } from "../../columns/take.js";
import { type Heap, withHeap } from "../../wasm/heap.js";

const KEY_BITS = 32;
/** Each column gets at least two bits of the key. */
export const MAX_CURVE_COLUMNS = KEY_BITS / 2;
const RANK_BITS = 16;
const SAMPLE_ROWS = 2 ** 14;
const SAMPLE_BYTES = 4 << 20;
const ROWS_PER_STEP = 2 ** 16;
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

type CompareRows = (a: number, b: number) => number;

/** Each row's place on the curve, part by part. Every column comes in the same parts, and has a type that does not nest. */
export async function curveKeys(columns: readonly (readonly Column[])[]): Promise<Uint32Array[]> {
  const bits = Math.min(RANK_BITS, Math.floor(KEY_BITS / columns.length));
  const keys = columns[0].map(({ length }) => new Uint32Array(length));
  for (const [i, parts] of columns.entries()) {
    const markOf = (rank: number): number =>
      spread(Math.floor(rank * 2 ** bits), columns.length, columns.length - 1 - i);
    const { bounds, ranks, nullRank } = ranksIn(sampleOf(parts));
    const marks = Uint32Array.from(ranks, markOf);
    for (const [at, part] of parts.entries()) {
      for (let start = 0; start < part.length; start += ROWS_PER_STEP) {
        await yieldToEventLoop();
        addMarks(keys[at].subarray(start), slice(part, start, start + ROWS_PER_STEP), bounds, marks, markOf(nullRank));
      }
    }
  }
  return keys;
}

/** Sorts the keys, and gives the rows in that order. Rows with one key keep their order. */
export function sortKeys(keys: Uint32Array): Uint32Array {
  return withHeap((heap) => {
    const [from, order, pairs] = [heap.put(keys), heap.reserve(keys.byteLength), heap.reserve(16 * keys.length)];
    heap.kernels.sortKeys(from, keys.length, pairs, heap.zeros(4 * 4 * 256), order);
    heap.copyTo(keys, from);
    return new Uint32Array(heap.take(order, keys.byteLength).buffer);
  });
}

function sampleOf(parts: readonly Column[]): Column {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const bytes = parts.reduce((sum, part) => sum + byteSize(part), 0);
  const size = Math.min(length, SAMPLE_ROWS, Math.ceil((length * SAMPLE_BYTES) / bytes));
  if (size === length) return concat(parts);
  // Even steps could fall in with a period of the data.
  const rows = Uint32Array.from({ length: size }, (_, i) => Math.floor(((i * GOLDEN_RATIO) % 1) * length)).sort();
  let first = 0;
  return concat(
    parts.map((part) => {
      const own = rows.subarray(firstAtLeast(rows, first), firstAtLeast(rows, first + part.length));
      const sample = gather(
        part,
        own.map((row) => row - first),
      );
      first += part.length;
      return sample;
    }),
  );
}

/** The distinct values of a sample, in order. A rank is the middle of the share of rows that a value, or null, takes. */
function ranksIn(sample: Column): { bounds: Column; ranks: number[]; nullRank: number } {
  const compare = valueOrder(sample);
  const present = sample.validity ? rowsWhere(sample.validity.subarray(0, sample.length)) : allRows(sample.length);
  const sorted = Array.from(present).sort(compare);
  const nulls = sample.length - sorted.length;
  const rows: number[] = [];
  const ranks: number[] = [];
  for (let start = 0, end = 1; start < sorted.length; end++) {
    if (end < sorted.length && compare(sorted[start], sorted[end]) === 0) continue;
    rows.push(sorted[start]);
    ranks.push((nulls + (start + end) / 2) / sample.length);
    start = end;
  }
  return { bounds: gather(sample, Uint32Array.from(rows)), ranks, nullRank: nulls / 2 / sample.length };
}

/** ORs into each row's key the mark of the first bound that is not below its value, or else of the last. */
function addMarks(keys: Uint32Array, values: Column, bounds: Column, marks: Uint32Array, nullMark: number): void {
  const { validity, length } = values;
  withHeap((heap) => {
    const found = heap.reserve(4 * length);
    if (bounds.length > 0) findMarks(heap, values, bounds, heap.put(marks), found);
    const own = new Uint32Array(heap.bytes.buffer, found, length);
    for (let row = 0; row < length; row++)
      keys[row] |= bounds.length === 0 || validity?.[row] === 0 ? nullMark : own[row];
  });
}

function findMarks(heap: Heap, values: Column, bounds: Column, marks: number, to: number): void {
  // The kernels take the bounds and the values as one column.
  const both = concat([bounds, values].map((column) => ({ ...column, validity: null })));
  if (both.layout === "bytes") {
    heap.kernels.markStrings(heap.put(both.offsets), heap.put(both.bytes), values.length, bounds.length, marks, to);
  } else if (both.layout !== "struct" && both.layout !== "list") {
    const numbers = both.layout === "decimal" ? both.words : both.values;
    const width = numbers.byteLength / both.length;
    const areFloats = numbers instanceof Float32Array || numbers instanceof Float64Array;
    const start = heap.put(numbers);
    const first = start + width * bounds.length;
    heap.kernels.markNumbers(first, width, areFloats, values.length, start, bounds.length, marks, to);
  }
}

/** Moves bit i to bit `i * stride + offset`. */
function spread(rank: number, stride: number, offset: number): number {
  let key = 0;
  for (let bit = 0; rank >>> bit !== 0; bit++) key |= ((rank >>> bit) & 1) << (bit * stride + offset);
  return key;
}

function valueOrder(column: Column): CompareRows {
  switch (column.layout) {
    case "number": {
      const { values } = column;
      // NaN is the highest float.
      return (a, b) => values[a] - values[b] || Number(Number.isNaN(values[a])) - Number(Number.isNaN(values[b]));
    }
    case "int64":
      return wordOrder(asInt32s(column.values), 2);
    case "decimal":
      return wordOrder(asInt32s(column.words), 4);
    case "bytes": {
      const { bytes, offsets } = column;
      return (a, b) => {
        let left = offsets[a];
        let right = offsets[b];
        const leftEnd = offsets[a + 1];
        const rightEnd = offsets[b + 1];
        for (; left < leftEnd && right < rightEnd; left++, right++) {
          if (bytes[left] !== bytes[right]) return bytes[left] - bytes[right];
        }
        return leftEnd - left - (rightEnd - right);
      };
    }
    case "struct":
    case "list":
      throw new TypeError("A nested column has no place on the curve.");
  }
}

/** Two's complement numbers of `width` little-endian words. */
function wordOrder(words: Int32Array, width: number): CompareRows {
  return (a, b) => {
    let i = width - 1;
    let order = words[a * width + i] - words[b * width + i];
    while (order === 0 && --i >= 0) order = (words[a * width + i] >>> 0) - (words[b * width + i] >>> 0);
    return order;
  };
}
