// The cells of `src/ingest/text/cells.ts`, as the kernels see them.

import { ENDS, FOUND, KINDS, LIST, RESULTS, SIZES, STARTS, TEXT, VALUES } from "./layout";

export const NULL: u32 = 0;
export const BARE: u32 = 1;
export const QUOTED: u32 = 2;
export const DOUBLED: u32 = 3;
export const BACKSLASHED: u32 = 4;
export const STRING: u32 = 5;
export const ESCAPED_STRING: u32 = 6;
export const NUMBER: u32 = 7;
export const BOOLEAN: u32 = 8;
export const OBJECT: u32 = 9;
export const ARRAY: u32 = 10;

export const LF: u32 = 10;
export const CR: u32 = 13;
export const SPACE: u32 = 32;
export const QUOTE: u32 = 34;
export const BACKSLASH: u32 = 92;

export function byteAt(at: u32): u32 {
  return load<u8>(at, TEXT);
}

export function kindOf(cell: u32): u32 {
  return load<u8>(cell, KINDS);
}

export function startOf(cell: u32): u32 {
  return load<u32>(cell << 2, STARTS);
}

export function endOf(cell: u32): u32 {
  return load<u32>(cell << 2, ENDS);
}

export function sizeOf(cell: u32): u32 {
  return load<u32>(cell << 2, SIZES);
}

// @inline
export function setCell(cell: u32, kind: u32, start: u32, end: u32): void {
  store<u8>(cell, kind, KINDS);
  store<u32>(cell << 2, start, STARTS);
  store<u32>(cell << 2, end, ENDS);
}

export function listed(index: u32): u32 {
  return load<u32>(index << 2, LIST);
}

export function setFound(index: u32, value: u32): void {
  store<u32>(index << 2, value, FOUND);
}

export function setResult(index: u32, value: u32): void {
  store<u32>(index << 2, value, RESULTS);
}

/** Whether the bytes at two addresses are the same. */
// @inline
export function sameBytes(a: u32, b: u32, length: u32): bool {
  let differing = i8x16.bitmask(i8x16.ne(v128.load(a), v128.load(b)));
  for (; length > 16 && differing === 0; length -= 16) {
    a += 16;
    b += 16;
    differing = i8x16.bitmask(i8x16.ne(v128.load(a), v128.load(b)));
  }
  return differing === 0 || u32(ctz(differing)) >= length;
}

/** A bit for each kind that the listed cells have. */
export function kindsAmong(count: u32): u32 {
  let kinds: u32 = 0;
  for (let i: u32 = 0; i < count; i++) kinds |= 1 << kindOf(listed(i));
  return kinds;
}

/** Makes a null of each cell that spells the word in VALUES. */
export function markNulls(cells: u32, length: u32, inQuotesToo: bool): void {
  for (let cell: u32 = 1; cell < cells; cell++) {
    const start = startOf(cell);
    if (endOf(cell) - start !== length || !(inQuotesToo || kindOf(cell) === BARE)) continue;
    if (sameBytes(TEXT + start, VALUES, length)) store<u8>(cell, NULL, KINDS);
  }
}
