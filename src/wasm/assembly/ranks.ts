// Builds and sorts the keys of a Z-curve. For each value, `markNumbers` and `markStrings` find the first of the sorted
// `bounds` that is not below it, or else the last, and write that bound's word of `marks` to `to`.

import { isBefore, isWideBelow, keyAt } from "./extremes";
import { setWord, wordAt } from "./memory";

/** For floats, and for signed whole numbers of 1, 2, 4, 8 or 16 bytes. */
export function markNumbers(
  values: usize,
  width: u32,
  areFloats: bool,
  count: u32,
  bounds: usize,
  size: u32,
  marks: usize,
  to: usize,
): void {
  if (areFloats && width === 4) markAs<f32>(values, count, bounds, size, marks, to);
  else if (areFloats) markAs<f64>(values, count, bounds, size, marks, to);
  else if (width === 1) markAs<i8>(values, count, bounds, size, marks, to);
  else if (width === 2) markAs<i16>(values, count, bounds, size, marks, to);
  else if (width === 4) markAs<i32>(values, count, bounds, size, marks, to);
  else if (width === 8) markAs<i64>(values, count, bounds, size, marks, to);
  else markAs<v128>(values, count, bounds, size, marks, to);
}

function isBelow<T>(a: usize, b: usize): u32 {
  if (sizeof<T>() === 16) return u32(isWideBelow(a, b));
  else if (isFloat<T>()) return u32(keyAt<T>(a) < keyAt<T>(b)) & u32(load<T>(a) !== load<T>(b));
  else return u32(keyAt<T>(a) < keyAt<T>(b));
}

/** Searches for two values at once, and without branches, so that the processor need not wait for each step. */
function markAs<T>(values: usize, count: u32, bounds: usize, size: u32, marks: usize, to: usize): void {
  for (let i: u32 = 0; i < count; i += 2) {
    const value = values + i * sizeof<T>();
    let first: u32 = 0;
    let second: u32 = 0;
    for (let left = size; left > 1; left -= left >> 1) {
      const half = left >> 1;
      const middle = bounds + (half - 1) * sizeof<T>();
      first += half & (0 - isBelow<T>(middle + first * sizeof<T>(), value));
      second += half & (0 - isBelow<T>(middle + second * sizeof<T>(), value + sizeof<T>()));
    }
    setWord(to, i, wordAt(marks, first));
    setWord(to, i + 1, wordAt(marks, second));
  }
}

/** The offsets at `ends` are those of the bounds and then of the values, relative to `text`. */
export function markStrings(ends: usize, text: usize, count: u32, size: u32, marks: usize, to: usize): void {
  for (let i: u32 = 0; i < count; i++) {
    let first: u32 = 0;
    for (let left = size; left > 1; left -= left >> 1) {
      const half = left >> 1;
      first += half & (0 - u32(isBefore(ends, text, first + half - 1, size + i)));
    }
    setWord(to, i, wordAt(marks, first));
  }
}

/**
 * A stable radix sort of unsigned words. Writes their order to `order`, and sorts `keys` too. Needs 16 bytes a key at
 * `pairs`, and four times 256 words of zeros at `counts`.
 */
export function sortKeys(keys: usize, count: u32, pairs: usize, counts: usize, order: usize): void {
  let from = pairs;
  let to = pairs + 8 * count;
  for (let i: u32 = 0; i < count; i++) {
    setWord(from, 2 * i, wordAt(keys, i));
    setWord(from, 2 * i + 1, i);
    for (let byte: u32 = 0; byte < 4; byte++) {
      const slot = 256 * byte + load<u8>(keys + 4 * i + byte);
      setWord(counts, slot, wordAt(counts, slot) + 1);
    }
  }
  for (let byte: u32 = 0; byte < 4; byte++, counts += 4 * 256) {
    if (wordAt(counts, load<u8>(from + byte)) === count) continue;
    // Each count becomes the address of the next pair with that byte.
    for (let digit: u32 = 0, at = to; digit < 256; digit++) {
      const size = 8 * wordAt(counts, digit);
      setWord(counts, digit, u32(at));
      at += size;
    }
    for (let pair = from; pair < from + 8 * count; pair += 8) {
      const digit = load<u8>(pair + byte);
      const at = wordAt(counts, digit);
      store<u64>(at, load<u64>(pair));
      setWord(counts, digit, at + 8);
    }
    const sorted = to;
    to = from;
    from = sorted;
  }
  for (let i: u32 = 0; i < count; i++) {
    setWord(keys, i, wordAt(from, 2 * i));
    setWord(order, i, wordAt(from, 2 * i + 1));
  }
}
