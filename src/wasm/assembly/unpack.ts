// Reads Parquet's RLE/bit-packing hybrid encoding.

import { readVarint } from "./memory";

/** A value of this many bits fits in a word, wherever in a byte it starts. */
const MAX_VECTOR_WIDTH: u32 = 25;

/** Gives a byte for each level. False if the runs hold fewer than `count`. */
export function unpackLevels(from: usize, end: usize, width: u32, to: usize, count: u32): bool {
  return unpackRuns<u8>(from, end, width, to, count);
}

/** Gives a word for each index. False if the runs hold fewer than `count`. */
export function unpackIndexes(from: usize, end: usize, width: u32, to: usize, count: u32): bool {
  return unpackRuns<u32>(from, end, width, to, count);
}

/** Whether the first run repeats `level` at least `count` times, as on a page without nulls. */
export function repeatsLevel(from: usize, end: usize, level: u32, count: u32): bool {
  const header = readVarint(from);
  const value = usize(header >> 32);
  return header !== 0 && !(header & 1) && u32(header) >> 1 >= count && value < end && u32(load<u8>(value)) === level;
}

/** Gives a byte for each bit. */
export function unpackBits(from: usize, to: usize, count: u32): void {
  for (let i: u32 = 0; i < count; i += 8) {
    const bits = u32(load<u8>(from + (i >> 3)));
    // The multiplication moves each of four bits to the lowest bit of its own byte.
    store<u32>(to + i, ((bits & 15) * 0x204081) & 0x01010101);
    store<u32>(to + i, ((bits >> 4) * 0x204081) & 0x01010101, 4);
  }
}

function unpackRuns<T>(from: usize, end: usize, width: u32, to: usize, count: u32): bool {
  if (width > 8 * sizeof<T>()) return false;
  while (count > 0) {
    const header = readVarint(from);
    from = usize(header >> 32);
    const length = u32(header) >> 1;
    if (length === 0 || from > end) return false;
    let taken: u32;
    if (header & 1) {
      taken = u32(min(u64(count), u64(length) * 8));
      // Some writers leave out the padding of the last group.
      const bytes = (u64(taken) * width + 7) >> 3;
      if (bytes > u64(end - from)) return false;
      if (sizeof<T>() === 1 && width === 1) unpackBits(from, to, taken);
      else if (sizeof<T>() === 4 && width <= MAX_VECTOR_WIDTH) unpackWords(from, width, to, taken);
      else unpackGroups<T>(from, width, to, taken);
      from += usize(bytes);
    } else {
      taken = min(count, length);
      const bytes = (width + 7) >> 3;
      if (bytes > end - from) return false;
      fill<T>(to, u32(load<u64>(from) & ((u64(1) << (8 * bytes)) - 1)), taken);
      from += bytes;
    }
    to += taken * sizeof<T>();
    count -= taken;
  }
  return true;
}

/** Unpacks eight values at a time. Each lane takes its value's four bytes, and is shifted by a multiplication. */
function unpackWords(from: usize, width: u32, to: usize, count: u32): void {
  const lowBits = i32x4.mul(i32x4(0, 1, 2, 3), i32x4.splat(width));
  // The second four start at bit 0 or 4 of a byte.
  const highBits = i32x4.add(lowBits, i32x4.splat((width & 1) << 2));
  const lowBytes = bytesAt(lowBits);
  const highBytes = bytesAt(highBits);
  const lowFactors = factorsToBit7(lowBits);
  const highFactors = factorsToBit7(highBits);
  const mask = i32x4.splat((1 << width) - 1);
  for (const end = to + 4 * count; to < end; to += 32, from += width) {
    const low = i32x4.mul(i8x16.swizzle(v128.load(from), lowBytes), lowFactors);
    const high = i32x4.mul(i8x16.swizzle(v128.load(from + (width >> 1)), highBytes), highFactors);
    v128.store(to, v128.and(i32x4.shr_u(low, 7), mask));
    v128.store(to, v128.and(i32x4.shr_u(high, 7), mask), 16);
  }
}

/** For each lane's bit position, the indexes of the four bytes from there on. */
function bytesAt(bits: v128): v128 {
  return i32x4.add(i32x4.mul(i32x4.shr_u(bits, 3), i32x4.splat(0x01010101)), i32x4.splat(0x03020100));
}

/** For each lane's bit position, the power of two that moves it to bit 7 of its byte. */
function factorsToBit7(bits: v128): v128 {
  const powers = i8x16(-128, 64, 32, 16, 8, 4, 2, 1, 0, 0, 0, 0, 0, 0, 0, 0);
  return v128.and(i8x16.swizzle(powers, v128.and(bits, i32x4.splat(7))), i32x4.splat(255));
}

function unpackGroups<T>(from: usize, width: u32, to: usize, count: u32): void {
  const mask = (u64(1) << width) - 1;
  const step = u64(width);
  const end = to + count * sizeof<T>();
  if (width <= 16) {
    // Four values start at bit 0 or 4 of a byte, so one load holds them.
    for (let half: u32 = 0; to < end; to += 4 * sizeof<T>(), half += width) {
      const bits = load<u64>(from + (half >> 1)) >> u64((half & 1) << 2);
      store<T>(to, u32(bits & mask));
      store<T>(to, u32((bits >> step) & mask), sizeof<T>());
      store<T>(to, u32((bits >> (2 * step)) & mask), 2 * sizeof<T>());
      store<T>(to, u32((bits >> (3 * step)) & mask), 3 * sizeof<T>());
    }
  } else {
    for (let bit: u64 = 0; to < end; to += sizeof<T>(), bit += step) {
      store<T>(to, u32((load<u64>(from + usize(bit >> 3)) >> (bit & 7)) & mask));
    }
  }
}

function fill<T>(to: usize, value: u32, count: u32): void {
  const values = sizeof<T>() === 1 ? i8x16.splat(i8(value)) : i32x4.splat(value);
  for (const end = to + count * sizeof<T>(); to < end; to += 16) v128.store(to, values);
}
