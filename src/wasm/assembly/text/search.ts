// Searches of the whole text, sixteen bytes at a time.

import { sameBytes } from "./cells";
import { TEXT, VALUES } from "./layout";

export function countByte(end: u32, byte: u32): u32 {
  const wanted = i8x16.splat(i8(byte));
  let count: u32 = 0;
  let at: u32 = 0;
  for (; at + 16 <= end; at += 16) count += popcnt(i8x16.bitmask(i8x16.eq(v128.load(at, TEXT), wanted)));
  for (; at < end; at++) count += u32(load<u8>(at, TEXT) === byte);
  return count;
}

/** Where the word in VALUES, which is not empty, is next found. -1 if it is not. */
export function findWord(at: u32, end: u32, length: u32): i32 {
  const first = v128.load8_splat(VALUES);
  const last = v128.load8_splat(VALUES + length - 1);
  for (; at + length <= end; at += 16) {
    const both = v128.and(i8x16.eq(v128.load(at, TEXT), first), i8x16.eq(v128.load(at + length - 1, TEXT), last));
    for (let places = i8x16.bitmask(both); places !== 0; places &= places - 1) {
      const start = at + ctz(places);
      if (start + length <= end && sameBytes(TEXT + start, VALUES, length)) return start;
    }
  }
  return -1;
}
