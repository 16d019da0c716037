// Turns Parquet's stored numbers into the wider ones of columns. The output may not overlap the input.

import { wordAt } from "./memory";

const JULIAN_DAY_OF_EPOCH: i64 = 2_440_588;
const MICROS_PER_DAY: i64 = 86_400_000_000;
/** The most days whose microseconds fit in 64 bits. */
const MAX_DAYS: i64 = 106_751_991;

/** Extends little-endian integers of 4 or 8 bytes to 8 or 16. */
export function widenIntegers(from: usize, width: u32, isSigned: bool, count: u32, to: usize, toWidth: u32): void {
  const end = from + count * width;
  const signs = i64x2.splat(isSigned ? -1 : 0);
  const kept = i64x2.splat(isSigned ? -1 : 0xffffffff);
  for (; from < end; from += 2 * width, to += 2 * toWidth) {
    const pair = width === 8 ? v128.load(from) : v128.and(v128.load32x2_s(from), kept);
    if (toWidth === 8) v128.store(to, pair);
    else {
      const high = v128.and(i64x2.lt_s(pair, i64x2.splat(0)), signs);
      v128.store(to, i64x2.shuffle(pair, high, 0, 2));
      v128.store(to, i64x2.shuffle(pair, high, 1, 3), 16);
    }
  }
}

/**
 * Makes 128-bit integers of big-endian ones, which lie between `offsets` or, if that is 0, take `width` bytes each.
 * An empty one is zero. False if one does not fit.
 */
export function widenBigEndian(from: usize, offsets: usize, width: u32, count: u32, to: usize): bool {
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  for (let i: u32 = 0; i < count; i++, to += 16) {
    let start = from + (offsets ? wordAt(offsets, i) : i * width);
    let size = offsets ? wordAt(offsets, i + 1) - wordAt(offsets, i) : width;
    const sign = size ? load<i8>(start) >> 7 : 0;
    for (; size > 16; size--, start++) if (load<i8>(start) !== sign || load<i8>(start, 1) >> 7 !== sign) return false;
    // The lanes past the value's size get a negative index, and so the sign.
    const order = i8x16.sub(i8x16.splat(i8(size - 1)), lanes);
    const fill = v128.and(i8x16.lt_s(order, i8x16.splat(0)), i8x16.splat(i8(sign)));
    v128.store(to, v128.or(i8x16.swizzle(v128.load(start), order), fill));
  }
  return true;
}

/**
 * An INT96 is 64 bits of nanoseconds in the day, then a 32-bit Julian day. False for a time near or past the ends of
 * the range of microseconds, or whose nanoseconds are far outside their day.
 */
export function int96ToMicros(from: usize, count: u32, to: usize): bool {
  for (const end = to + 8 * count; to < end; to += 8, from += 12) {
    const nanos = load<u64>(from);
    const days = i64(load<i32>(from, 8)) - JULIAN_DAY_OF_EPOCH;
    if (nanos >> 47 || abs(days) > MAX_DAYS - 2) return false;
    store<i64>(to, days * MICROS_PER_DAY + i64(nanos / 1000));
  }
  return true;
}
