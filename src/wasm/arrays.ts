// Runs the WebAssembly kernels on ordinary typed arrays. Even with copying in and out, they take a fifth of the time of
// the same loop in JavaScript, and V8 need not compile them again after a garbage collection.

import { indexStrings } from "./distinct.js";
import { type Heap, withHeap } from "./heap.js";

/** From this many rows on, a kernel is worth the cost of copying. */
export const MANY_ROWS = 1024;
/** A block of this many rows stays in the processor's cache between the copy and the kernel. */
export const BLOCK_ROWS = 1 << 14;
/** Larger arrays are left to the caller, so that the heap stays small. */
export const MAX_BYTES = 32 << 20;

export interface ArrayKind<A> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): A;
}

/** Allocates a typed array, whose contents may be left over from earlier use. */
export type Allocate = <A>(kind: ArrayKind<A>, length: number) => A;

export interface Strings {
  readonly offsets: Int32Array;
  readonly bytes: Uint8Array;
}

/** Whether the test holds for any block of rows. It gets the address of the block's offsets. */
export function anyBlock(
  offsets: Int32Array,
  test: (heap: Heap, at: number, first: number, rows: number) => boolean,
): boolean {
  for (let first = 0; first < offsets.length - 1; first += BLOCK_ROWS) {
    const block = offsets.subarray(first, first + BLOCK_ROWS + 1);
    if (withHeap((heap) => test(heap, heap.put(block), first, block.length - 1))) return true;
  }
  return false;
}

export function ascends(offsets: Int32Array): boolean {
  return !anyBlock(offsets, ({ kernels }, at, _, rows) => kernels.ascends(at, rows) === 0);
}

/** Whether any null row has a non-empty range of bytes or elements. */
export function hidesContent(offsets: Int32Array, validity: Uint8Array): boolean {
  return anyBlock(offsets, (heap, at, first, rows) => {
    return heap.kernels.hidesContent(at, heap.put(validity.subarray(first, first + rows)), rows) === 1;
  });
}

/** Copies offsets to `to[start]` and on, each with `distance` added. */
export function shiftInto(to: Int32Array, start: number, offsets: Int32Array, distance: number): void {
  if (distance === 0) to.set(offsets, start);
  else if (offsets.length < 128) for (let i = 0; i < offsets.length; i++) to[start + i] = offsets[i] + distance;
  else {
    anyBlock(offsets, (heap, at, first, rows) => {
      heap.kernels.shift(at, rows, distance);
      to.set(new Int32Array(heap.bytes.buffer, at, rows + 1), start + first);
      return false;
    });
  }
}

/** The offsets of `rows` values that are each `length` long. */
export function evenOffsets(rows: number, length: number): Int32Array {
  const offsets = new Int32Array(rows + 1);
  if (rows < MANY_ROWS) for (let row = 1; row <= rows; row++) offsets[row] = row * length;
  else if (length > 0) {
    withHeap((heap) => {
      const at = heap.reserveOffsets(BLOCK_ROWS);
      for (let first = 0; first < rows; first += BLOCK_ROWS) {
        const block = offsets.subarray(first, first + BLOCK_ROWS + 1);
        heap.kernels.evenOffsets(at, block.length - 1, first * length, length);
        heap.copyTo(block, at);
      }
    });
  }
  return offsets;
}

/** Whether each string is valid UTF-8. Undefined if some are too large. */
export function areUtf8({ offsets, bytes }: Strings): boolean | undefined {
  let isTooLarge = false;
  const isFaulty = anyBlock(offsets, (heap, at, first, rows) => {
    const content = bytes.subarray(offsets[first], offsets[first + rows]);
    if (content.length > MAX_BYTES) return (isTooLarge = true);
    return !isUtf8InHeap(heap, at, heap.put(content) - offsets[first], rows);
  });
  return isTooLarge ? undefined : !isFaulty;
}

/** Like `areUtf8`, for strings in the heap. `text` is the address that the offsets are relative to. */
export function isUtf8InHeap({ kernels, view }: Heap, offsets: number, text: number, rows: number): boolean {
  const first = view.getInt32(offsets, true);
  const size = view.getInt32(offsets + 4 * rows, true) - first;
  if (kernels.countAtLeast(text + first, size, 0x80) === 0) return true;
  return kernels.isUtf8(text + first, size) === 1 && kernels.splitsCharacter(offsets, text, rows) === 0;
}

/** Fills `to` with the values at `rows`, each `width` bytes. False if an array is too large or a row out of range. */
export function gatherFixed(values: ArrayBufferView, width: number, rows: Uint32Array, to: ArrayBufferView): boolean {
  if (Math.max(values.byteLength, rows.byteLength, to.byteLength) > MAX_BYTES) return false;
  return withHeap((heap) => {
    const [from, indexes, result] = [heap.put(values), heap.put(rows), heap.reserve(to.byteLength)];
    if (!heap.kernels.gatherFixed(from, values.byteLength / width, width, indexes, rows.length, result)) return false;
    heap.copyTo(to, result);
    return true;
  });
}

/** As `gatherFixed`, for strings. */
export function gatherStrings({ offsets, bytes }: Strings, rows: Uint32Array, allocate: Allocate): Strings | undefined {
  const content = bytes.subarray(offsets[0], offsets[offsets.length - 1]);
  if (Math.max(content.length, offsets.byteLength, rows.byteLength) > MAX_BYTES) return undefined;
  return withHeap((heap) => {
    const [from, indexes, ends] = [heap.put(offsets), heap.put(rows), heap.reserveOffsets(rows.length)];
    const size = heap.kernels.gatherEnds(from, offsets.length - 1, indexes, rows.length, ends);
    if (size < 0 || size > MAX_BYTES) return undefined;
    const [text, to] = [heap.put(content) - offsets[0], heap.reserve(size)];
    heap.kernels.gatherBytes(from, text, indexes, rows.length, to);
    return {
      offsets: heap.copyTo(allocate(Int32Array, rows.length + 1), ends),
      bytes: heap.copyTo(allocate(Uint8Array, size), to),
    };
  });
}

/** Groups equal strings, in order of first appearance. Undefined for more than `most` groups, or too much text. */
export function groupStrings(
  { offsets, bytes }: Strings,
  most: number,
): { groupOf: Uint32Array; firstRows: Uint32Array } | undefined {
  const rows = offsets.length - 1;
  const content = bytes.subarray(offsets[0], offsets[rows]);
  if (Math.max(content.length, offsets.byteLength) > MAX_BYTES) return undefined;
  return withHeap((heap) => {
    const found = indexStrings(heap, heap.put(offsets), heap.put(content) - offsets[0], rows, most);
    const words = (address: number, count: number): Uint32Array =>
      new Uint32Array(heap.take(address, 4 * count).buffer);
    return found && { groupOf: words(found.indexes, rows), firstRows: words(found.firsts, found.size) };
  });
}

/** A counting sort of rows by group. `starts` has each group's offset in `order`, then the number of rows. */
export function sortByGroup(groupOf: Uint32Array, groups: number): { order: Uint32Array; starts: Int32Array } {
  return withHeap((heap) => {
    const [from, order, starts] = [heap.put(groupOf), heap.reserve(groupOf.byteLength), heap.zeros(4 * (groups + 2))];
    heap.kernels.sortByGroup(from, groupOf.length, groups, starts, order);
    return {
      order: new Uint32Array(heap.take(order, groupOf.byteLength).buffer),
      starts: heap.takeOffsets(starts, groups),
    };
  });
}
