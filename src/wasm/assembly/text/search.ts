// Searches of the whole text, sixteen bytes at a time.

import { sameBytes } from "./cells";
import { TEXT, VALUES } from "./layout";

export function countByte(at: u32, end: u32, byte: u32): u32 {
  const wanted = i8x16.splat(i8(byte));
  let count: u32 = 0;
  for (; at + 16 <= end; at += 16) count += popcnt(i8x16.bitmask(i8x16.eq(v128.load(at, TEXT), wanted)));
  for (; at < end; at++) count += u32(load<u8>(at, TEXT) === byte);
  return count;
}

/** Where the word in VALUES, which is not empty, is next found. -1 if it is not. */
export function findWord(at: u32, end: u32, length: u32): i32 {
  const first = v128.load8_splat(VALUES);
  const last = v128.load8_splat(VALUES + length - 1);
  for (; at + length <= end; at += 64) {
    const a = bothEnds(at, length, first, last);
    const b = bothEnds(at + 16, length, first, last);
    const c = bothEnds(at + 32, length, first, last);
    const d = bothEnds(at + 48, length, first, last);
    if (!v128.any_true(v128.or(v128.or(a, b), v128.or(c, d)))) continue;
    const low = u32(i8x16.bitmask(a) | (i8x16.bitmask(b) << 16));
    const high = u32(i8x16.bitmask(c) | (i8x16.bitmask(d) << 16));
    for (let places = u64(low) | (u64(high) << 32); places !== 0; places &= places - 1) {
      const start = at + u32(ctz(places));
      if (start + length <= end && sameBytes(TEXT + start, VALUES, length)) return start;
    }
  }
  return -1;
}

/** The places at which a word of this length would have the right first and last bytes. */
// @inline
function bothEnds(at: u32, length: u32, first: v128, last: v128): v128 {
  return v128.and(i8x16.eq(v128.load(at, TEXT), first), i8x16.eq(v128.load(at + length - 1, TEXT), last));
}
