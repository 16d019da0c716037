// Copies a leaf's non-null values into the kernels' heap, and builds their dictionary and bounds there.

import { isFloating } from "../../../log/schema/type-families.js";
import { type DataType, isDecimal } from "../../../log/schema/types.js";
import type { Scalar } from "../../../log/values/column.js";
import { fromUtf8 } from "../../../log/values/text.js";
import { contentOf, slice } from "../../columns/kernels.js";
import { withEmptyNulls } from "../../columns/take.js";
import { indexNumbers, indexStrings } from "../../wasm/distinct.js";
import type { Heap } from "../../wasm/heap.js";
import { Physical } from "../format/constants.js";
import type { StoredType } from "./file-schema.js";
import type { FlatColumn, Leaf } from "./leaves.js";

/** As in parquet-java and parquet-rs. */
const MAX_DICTIONARY_BYTES = 1 << 20;
/** About as many values as fill a dictionary page, and as many as 16 bits can number. */
const MAX_DICTIONARY_ENTRIES = 1 << 16;
/** From this many values on, a sample tells well enough that a dictionary would have too many entries. */
const MIN_SAMPLED_VALUES = 1 << 13;

export interface HeapValues {
  readonly stored: StoredType;
  readonly count: number;
  /** The address of the numbers, or of the strings' offsets. */
  readonly start: number;
  /** Bytes per number in the heap: 1 for booleans, 16 for wide decimals, or else as stored. 0 for strings. */
  readonly width: number;
  /** For strings, the address that the offsets are relative to. */
  readonly text: number;
}

export interface PageDictionary {
  readonly entries: HeapValues;
  /** The address of each value's 32-bit dictionary index. */
  readonly indexes: number;
}

export function putValues(heap: Heap, { column: all, validity, present: count }: Leaf, stored: StoredType): HeapValues {
  // A slice keeps the layout.
  const column = count === 0 ? (slice(all, 0, 0) as FlatColumn) : all;
  const { length } = column;
  if (column.layout === "bytes") {
    const dense = count < length ? withEmptyNulls(column) : column;
    const start = heap.put(dense.offsets.subarray(0, length + 1));
    if (count < length) heap.kernels.compact(start + 4, 4, validity, length);
    return { stored, count, start, width: 0, text: heap.put(contentOf(dense)) - dense.offsets[0] };
  }
  const own = column.layout === "decimal" ? column.words.subarray(0, 4 * length) : column.values.subarray(0, length);
  const isSmall = own instanceof Int8Array || own instanceof Int16Array;
  const width = column.layout === "decimal" ? 16 : isSmall ? 4 : own.BYTES_PER_ELEMENT;
  const start = isSmall ? heap.reserve(4 * length) : heap.put(own);
  if (isSmall) new Int32Array(heap.bytes.buffer, start, length).set(own);
  if (count < length) heap.kernels.compact(start, width, validity, length);
  if (column.layout !== "decimal" || stored.physical === Physical.fixed)
    return { stored, count, start, width, text: 0 };
  if (!heap.kernels.narrowDecimals(start, count, stored.width)) throw tooManyDigits();
  heap.top = start + count * stored.width;
  return { stored, count, start, width: stored.width, text: 0 };
}

function tooManyDigits(): Error {
  return new Error("a decimal has more digits than its type");
}

function offsetAt(heap: Heap, { start }: HeapValues, index: number): number {
  return heap.view.getInt32(start + 4 * index, true);
}

/** The size of `count` values from `first` in PLAIN encoding. */
export function plainSize(heap: Heap, values: HeapValues, first: number, count: number): number {
  if (values.width > 0) return Math.ceil(count * values.stored.width);
  return 4 * count + offsetAt(heap, values, first + count) - offsetAt(heap, values, first);
}

/** Writes `count` values from `first` in PLAIN encoding, and returns the address where they end. */
export function writePlain(heap: Heap, values: HeapValues, first: number, count: number, to: number): number {
  const { stored, start, width, text } = values;
  if (width === 0) return heap.kernels.joinPlain(start + 4 * first, text, count, to);
  const from = start + first * width;
  if (stored.physical === Physical.boolean) return heap.kernels.packFlags(from, count, to);
  if (stored.physical === Physical.fixed) return heap.kernels.writeBigEndian(from, count, stored.width, to);
  heap.bytes.copyWithin(to, from, from + count * width);
  return to + count * width;
}

/** Undefined unless each value occurs at least twice on average, and the entries fit in a page. */
export function dictionaryOf(heap: Heap, values: HeapValues): PageDictionary | undefined {
  const most = Math.min(values.count >>> 1, MAX_DICTIONARY_ENTRIES);
  if (most === 0 || values.stored.physical === Physical.boolean) return undefined;
  const { top } = heap;
  const mayFit = values.count < MIN_SAMPLED_VALUES || sampleRepeats(heap, values, most);
  heap.top = top;
  const dictionary = mayFit ? indexValues(heap, values, most) : undefined;
  if (dictionary && plainSize(heap, dictionary.entries, 0, dictionary.entries.count) <= MAX_DICTIONARY_BYTES) {
    return dictionary;
  }
  heap.top = top;
  return undefined;
}

/** False if a sample repeats itself clearly less than it would if there were only `most` distinct values. */
function sampleRepeats(heap: Heap, values: HeapValues, most: number): boolean {
  const indexes = heap.reserve(4 * values.count);
  const size = heap.kernels.sampleIndexes(values.count, indexes);
  heap.top = indexes + 4 * size;
  // The fewest repeats are to be expected where all values are equally common.
  const repeats = size - most * (1 - (1 - size / values.count) ** (values.count / most));
  const allowed = Math.floor(size - repeats + 3 * Math.sqrt(Math.min(repeats, most)));
  return indexValues(heap, gather(heap, values, indexes, size), allowed) !== undefined;
}

/** Undefined if there are more than `most` distinct values. */
function indexValues(heap: Heap, values: HeapValues, most: number): PageDictionary | undefined {
  const { count, start, width, text } = values;
  if (width > 0) {
    const found = indexNumbers(heap, start, width, count, most);
    return found && { entries: { ...values, count: found.size, start: found.entries }, indexes: found.indexes };
  }
  const found = indexStrings(heap, start, text, count, most);
  return found && { entries: gather(heap, values, found.firsts, found.size), indexes: found.indexes };
}

/** Copies the values at some indexes. `indexes` is the address of `count` 32-bit integers. */
function gather(heap: Heap, values: HeapValues, indexes: number, count: number): HeapValues {
  const { kernels } = heap;
  const { count: size, start, width, text } = values;
  if (width > 0) {
    const to = heap.reserve(count * width);
    kernels.gatherFixed(start, size, width, indexes, count, to);
    return { ...values, count, start: to };
  }
  const offsets = heap.reserveOffsets(count);
  const to = heap.reserve(kernels.gatherEnds(start, size, indexes, count, offsets));
  kernels.gatherBytes(start, text, indexes, count, to);
  return { ...values, count, start: offsets, text: to };
}

/** The lowest and the highest of the values, if there are any. Binary ones are views of the heap. */
export function extremesOf(heap: Heap, values: HeapValues, type: DataType): Scalar[] {
  const { count, start, width, text } = values;
  if (count === 0) return [];
  const pair = heap.reserve(8);
  if (width === 0) heap.kernels.stringExtremes(start, text, count, pair);
  else if (isFloating(type)) heap.kernels.floatExtremes(start, width, count, pair);
  else heap.kernels.wholeExtremes(start, width, count, pair);
  return [pair, pair + 4].map((at) => scalarAt(heap, values, heap.view.getInt32(at, true), type));
}

function scalarAt(heap: Heap, values: HeapValues, index: number, type: DataType): Scalar {
  const { view } = heap;
  const { stored, text } = values;
  const at = values.start + index * values.width;
  switch (stored.physical) {
    case Physical.boolean:
      return heap.bytes[at] !== 0;
    case Physical.int32:
      return isDecimal(type) ? BigInt(view.getInt32(at, true)) : view.getInt32(at, true);
    case Physical.int64:
      return view.getBigInt64(at, true);
    case Physical.float:
      return view.getFloat32(at, true);
    case Physical.double:
      return view.getFloat64(at, true);
    case Physical.fixed: {
      const value = (view.getBigInt64(at + 8, true) << 64n) | view.getBigUint64(at, true);
      if (BigInt.asIntN(8 * stored.width, value) !== value) throw tooManyDigits();
      return value;
    }
    default: {
      const bytes = heap.bytes.subarray(text + offsetAt(heap, values, index), text + offsetAt(heap, values, index + 1));
      return type === "string" ? fromUtf8(bytes) : bytes;
    }
  }
}
