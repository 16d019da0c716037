// The few operations on raw buffers that every kernel shares.

import { DataError } from "../../log/errors.js";

/** Offsets are 32-bit, so this is the most bytes or elements that one column holds. */
const MAX_OFFSET = 0x7fffffff;

/** Up to this many bytes, a loop copies faster than making a view and calling `set`. */
const SHORT_COPY = 48;

export interface ArrayKind<A> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): A;
}

/** Gives an array, which need not be cleared. */
export type Allocate = <A>(kind: ArrayKind<A>, length: number) => A;

export const allocateFresh: Allocate = (kind, length) =>
  new kind(new ArrayBuffer(length * kind.BYTES_PER_ELEMENT), 0, length);

/** The same memory as 32-bit words. A 64-bit value is its low word then its high word, which needs no BigInt. */
export function wordsOf(values: ArrayBufferView): Int32Array {
  return new Int32Array(values.buffer, values.byteOffset, values.byteLength >>> 2);
}

export function bytesOf(values: ArrayBufferView): Uint8Array {
  return new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
}

export function copyBytes(from: Uint8Array, start: number, end: number, to: Uint8Array, at: number): void {
  if (end - start > SHORT_COPY) to.set(from.subarray(start, end), at);
  else for (let i = start; i < end; i++) to[at++] = from[i];
}

export function checkOffset(size: number): void {
  if (size <= MAX_OFFSET) return;
  throw new DataError("BATCH_TOO_LARGE", "One column of a batch would hold more than 2 GB. Use smaller batches.");
}

/** Offsets that start at 0, as Arrow's readers expect them. */
export function rebased(offsets: Int32Array, length: number): Int32Array {
  const first = offsets[0];
  if (first === 0) return offsets.subarray(0, length + 1);
  const out = new Int32Array(length + 1);
  for (let i = 0; i <= length; i++) out[i] = offsets[i] - first;
  return out;
}

export function countNulls(validity: Uint8Array | null, length: number): number {
  if (validity === null) return 0;
  let valid = 0;
  for (let i = 0; i < length; i++) valid += validity[i];
  return length - valid;
}

/** Valid where both are. */
export function bothValid(a: Uint8Array | null, b: Uint8Array | null): Uint8Array | null {
  if (a === null || b === null || a === b) return a ?? b;
  const out = new Uint8Array(a.length);
  for (let i = 0; i < out.length; i++) out[i] = a[i] & b[i];
  return out;
}

/** A bit for each byte of 0 or 1, padded to whole 64-bit words as Arrow asks. */
export function packBits(flags: Uint8Array, length: number): Uint8Array {
  const bits = new Uint8Array(((length + 63) >>> 6) << 3);
  for (let i = 0; i < length; i++) bits[i >>> 3] |= flags[i] << (i & 7);
  return bits;
}

export function unpackBits(bits: Uint8Array, offset: number, length: number): Uint8Array {
  const flags = new Uint8Array(length);
  for (let i = 0, at = offset; i < length; i++, at++) flags[i] = (bits[at >>> 3] >>> (at & 7)) & 1;
  return flags;
}

/** Stores a safe integer as the two words of a 64-bit value. */
export function setInt64(words: Int32Array, row: number, value: number): void {
  words[2 * row] = value;
  words[2 * row + 1] = Math.floor(value / 0x100000000);
}

/** A 64-bit value as a number, which is exact if and only if the result is a safe integer. */
export function int64At(words: Int32Array, row: number): number {
  return words[2 * row + 1] * 0x100000000 + (words[2 * row] >>> 0);
}
