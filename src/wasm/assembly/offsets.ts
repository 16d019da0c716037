// Checks and shifts 32-bit offsets, four at a time, and sorts rows by group. `count` rows have `count + 1` offsets.

import { setWord, wordAt } from "./memory";

export function ascends(offsets: usize, count: u32): bool {
  let row: u32 = 0;
  for (; row + 4 <= count; row += 4) {
    if (v128.any_true(i32x4.lt_s(v128.load(offsets + 4 * row, 4), v128.load(offsets + 4 * row)))) return false;
  }
  for (; row < count; row++) if (i32(wordAt(offsets, row + 1)) < i32(wordAt(offsets, row))) return false;
  return true;
}

export function shift(offsets: usize, count: u32, distance: i32): void {
  const distances = i32x4.splat(distance);
  for (const last = offsets + 4 * count; offsets <= last; offsets += 16) {
    v128.store(offsets, i32x4.add(v128.load(offsets), distances));
  }
}

/** Writes the offsets of rows that are each `length` long, starting at `first`. */
export function evenOffsets(offsets: usize, count: u32, first: i32, length: i32): void {
  const steps = i32x4.splat(4 * length);
  let four = i32x4.add(i32x4.splat(first), i32x4.mul(i32x4(0, 1, 2, 3), i32x4.splat(length)));
  for (const last = offsets + 4 * count; offsets <= last; offsets += 16, four = i32x4.add(four, steps)) {
    v128.store(offsets, four);
  }
}

/** Whether any null row, whose byte of `validity` is 0, has a non-empty range. */
export function hidesContent(offsets: usize, validity: usize, count: u32): bool {
  let row: u32 = 0;
  for (; row + 4 <= count; row += 4) {
    const valid = i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(v128.load32_zero(validity + row)));
    const covers = v128.xor(v128.load(offsets + 4 * row, 4), v128.load(offsets + 4 * row));
    if (v128.any_true(v128.andnot(covers, i32x4.neg(valid)))) return true;
  }
  for (; row < count; row++) {
    if (load<u8>(validity + row) === 0 && wordAt(offsets, row + 1) !== wordAt(offsets, row)) return true;
  }
  return false;
}

/**
 * Writes the rows in the order of their groups to `order`. `starts` comes as `groups + 2` zeros, and its first
 * `groups + 1` become the offsets of the groups in `order`.
 */
export function sortByGroup(groupOf: usize, count: u32, groups: u32, starts: usize, order: usize): void {
  for (let row: u32 = 0; row < count; row++) {
    const slot = wordAt(groupOf, row) + 2;
    setWord(starts, slot, wordAt(starts, slot) + 1);
  }
  for (let slot: u32 = 2; slot <= groups; slot++)
    setWord(starts, slot, wordAt(starts, slot) + wordAt(starts, slot - 1));
  for (let row: u32 = 0; row < count; row++) {
    const slot = wordAt(groupOf, row) + 1;
    const place = wordAt(starts, slot);
    setWord(order, place, row);
    setWord(starts, slot, place + 1);
  }
}
