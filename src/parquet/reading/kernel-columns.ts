// Copies a leaf's decoded values out of the heap as a column. The kernels do the common conversions on the way, and
// `convertLeaf` the rest.

import { decimalParts, isDecimal } from "../../../log/schema/types.js";
import type { Column } from "../../../log/values/column.js";
import type { Heap } from "../../wasm/heap.js";
import { Physical } from "../format/constants.js";
import { leafColumn, type LeafRead } from "./decode-job.js";

/** `StoredValues`, by heap addresses. `offsets` is 0 for values of a fixed width. */
export interface HeapValues {
  readonly start: number;
  readonly size: number;
  readonly offsets: number;
}

const DECIMAL_BYTES = 16;

export function takeColumn(
  heap: Heap,
  values: HeapValues,
  leaf: LeafRead,
  length: number,
  validity: Uint8Array | null,
): Column {
  const words = isWholeDecimal(leaf) && takeDecimals(heap, values, leaf, length);
  if (words) return { layout: "decimal", length, validity, words: new Uint32Array(words) };
  const longs = takeLongs(heap, values, leaf, length);
  if (longs) return { layout: "int64", length, validity, values: new BigInt64Array(longs) };
  const offsets = values.offsets ? heap.takeOffsets(values.offsets, length) : undefined;
  return leafColumn({ length, validity, bytes: heap.take(values.start, values.size), offsets }, leaf);
}

/** Whether the wanted type holds every decimal of the stored type, with the same unscaled value. */
function isWholeDecimal({ annotation, wanted }: LeafRead): boolean {
  if (annotation.kind !== "decimal" || wanted === undefined || !isDecimal(wanted)) return false;
  const { precision, scale } = decimalParts(wanted);
  return scale === annotation.scale && precision >= annotation.precision;
}

function takeDecimals(heap: Heap, values: HeapValues, leaf: LeafRead, length: number): ArrayBuffer | undefined {
  const { physical, width } = leaf;
  const to = heap.reserve(DECIMAL_BYTES * length);
  if (physical === Physical.int32 || physical === Physical.int64) {
    heap.kernels.widenIntegers(values.start, width, true, length, to, DECIMAL_BYTES);
  } else if (!heap.kernels.widenBigEndian(values.start, values.offsets, width, length, to)) return undefined;
  return heap.take(to, DECIMAL_BYTES * length).buffer;
}

/** Undefined unless the values are INT96 times that are well within range, or 32-bit integers wanted as longs. */
function takeLongs(heap: Heap, { start }: HeapValues, leaf: LeafRead, length: number): ArrayBuffer | undefined {
  const { physical, annotation, wanted } = leaf;
  const isTime = physical === Physical.int96 && wanted !== undefined;
  if (!isTime && !(physical === Physical.int32 && wanted === "long" && annotation.kind !== "decimal")) return undefined;
  const to = heap.reserve(8 * length);
  if (!isTime) heap.kernels.widenIntegers(start, 4, annotation.kind !== "integer" || annotation.signed, length, to, 8);
  else if (!heap.kernels.int96ToMicros(start, length, to)) return undefined;
  return heap.take(to, 8 * length).buffer;
}
