// Runs the kernels that test rows on ordinary typed arrays. Each gives a byte a row, 0 or 1. In `outcomes`, bits 0, 1
// and 2 are the result for less, equal and greater.

import { anyBlock, BLOCK_ROWS, MAX_BYTES, type Strings } from "./arrays.js";
import { type Heap, withHeap } from "./heap.js";

/** Compares integers of 1, 2 or 4 words with the one in `other`. */
export function compareIntegers(words: Int32Array, width: number, other: Int32Array, outcomes: number): Uint8Array {
  const results = new Uint8Array(words.length / width);
  for (let first = 0; first < results.length; first += BLOCK_ROWS) {
    const block = words.subarray(first * width, (first + BLOCK_ROWS) * width);
    const rows = block.length / width;
    withHeap((heap) => {
      const [from, to] = [heap.put(block), heap.reserve(rows)];
      if (width === 1) heap.kernels.compareInts(from, rows, other[0], outcomes, to);
      else if (width === 2) heap.kernels.compareLongs(from, rows, other[0], other[1], outcomes, to);
      else heap.kernels.compareDecimals(from, rows, heap.put(other), outcomes, to);
      results.set(heap.bytes.subarray(to, to + rows), first);
    });
  }
  return results;
}

/** Undefined if some strings are too large. */
export function compareTexts(strings: Strings, other: Uint8Array, outcomes: number): Uint8Array | undefined {
  return testStrings(strings, (heap, offsets, text, _, rows) => {
    const to = heap.reserve(rows);
    heap.kernels.compareStrings(offsets, text, rows, heap.put(other), other.length, outcomes, to);
    return to;
  });
}

/** Which of the `wanted` strings match a LIKE pattern. Undefined if some are too large. */
export function matchTexts(strings: Strings, steps: Int16Array, wanted: Uint8Array | null): Uint8Array | undefined {
  return testStrings(strings, (heap, offsets, text, first, rows) => {
    const flags = wanted ? heap.put(wanted.subarray(first, first + rows)) : heap.reserve(rows);
    if (!wanted) heap.bytes.fill(1, flags, flags + rows);
    heap.kernels.matchLike(offsets, text, rows, heap.put(steps), steps.length, flags);
    return flags;
  });
}

/** `test` returns the address of its results for a block of rows. */
function testStrings(
  { offsets, bytes }: Strings,
  test: (heap: Heap, offsets: number, text: number, first: number, rows: number) => number,
): Uint8Array | undefined {
  const results = new Uint8Array(offsets.length - 1);
  const isTooLarge = anyBlock(offsets, (heap, at, first, rows) => {
    const content = bytes.subarray(offsets[first], offsets[first + rows]);
    if (content.length > MAX_BYTES) return true;
    const flags = test(heap, at, heap.put(content) - offsets[first], first, rows);
    results.set(heap.bytes.subarray(flags, flags + rows), first);
    return false;
  });
  return isTooLarge ? undefined : results;
}

/** The positions at which a mask holds `value`. Undefined if it is too large. */
export function positionsOf(mask: Uint8Array, value: number): Uint32Array | undefined {
  if (4 * mask.length > MAX_BYTES) return undefined;
  return withHeap((heap) => {
    const [from, to] = [heap.put(mask), heap.reserve(4 * mask.length)];
    return new Uint32Array(heap.take(to, 4 * heap.kernels.findBytes(from, mask.length, value, to)).buffer);
  });
}
