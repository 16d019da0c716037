// Finding the distinct ones among values that are in the heap.

import type { Heap } from "./heap.js";

/** Unknown in advance, so that no fixed input collides every time. No result depends on it. */
export const SEED = (Math.random() * 2 ** 32) | 0;

export interface Distinct {
  readonly size: number;
  /** The address of a word for each value: which of the distinct ones it is, as they first appear. */
  readonly indexes: number;
}

/** A table with at least twice as many slots as `most`. */
function tableFor(heap: Heap, most: number): [address: number, bits: number] {
  const bits = 33 - Math.clz32(most - 1);
  return [heap.zeros(4 << bits), bits];
}

/** Undefined if they are more than `most`, which is at least 1. `entries` is the address of the distinct numbers. */
export function indexNumbers(
  heap: Heap,
  values: number,
  width: number,
  count: number,
  most: number,
): (Distinct & { readonly entries: number }) | undefined {
  const [table, bits] = tableFor(heap, most);
  const [indexes, entries] = [heap.reserve(4 * count), heap.reserve(width * most)];
  const size = heap.kernels.indexFixed(values, width, count, most, table, bits, SEED, indexes, entries);
  return size < 0 ? undefined : { size, indexes, entries };
}

/** As `indexNumbers`. `firsts` is the address of a word for each distinct string: the first value that has it. */
export function indexStrings(
  heap: Heap,
  offsets: number,
  text: number,
  count: number,
  most: number,
): (Distinct & { readonly firsts: number }) | undefined {
  const [table, bits] = tableFor(heap, most);
  const [indexes, firsts, keys] = [heap.reserve(4 * count), heap.reserve(4 * most), heap.reserve(8 * most)];
  const size = heap.kernels.indexBytes(offsets, text, count, most, table, bits, SEED, indexes, firsts, keys);
  return size < 0 ? undefined : { size, indexes, firsts };
}
