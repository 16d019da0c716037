// Finds the minimum and maximum of one or more values. Each kernel writes their two indexes to `to`, a word each.

import { setWord, wordAt } from "./memory";

/** For signed whole numbers of 1, 4, 8 or 16 bytes. */
export function wholeExtremes(values: usize, width: u32, count: u32, to: usize): void {
  if (width === 1) extremesAs<i8>(values, count, to);
  else if (width === 4) extremesAs<i32>(values, count, to);
  else if (width === 8) extremesAs<i64>(values, count, to);
  else wideExtremes(values, count, to);
}

/** For floats of 4 or 8 bytes. NaN is the highest, and -0 is below 0. */
export function floatExtremes(values: usize, width: u32, count: u32, to: usize): void {
  if (width === 4) extremesAs<f32>(values, count, to);
  else extremesAs<f64>(values, count, to);
}

/** An integer that sorts as the value at this address does. */
export function keyAt<T>(at: usize): i64 {
  if (!isFloat<T>()) return i64(load<T>(at));
  const value = f64(load<T>(at));
  const bits = reinterpret<i64>(value);
  return isNaN(value) ? i64.MAX_VALUE : bits ^ ((bits >> 63) & i64.MAX_VALUE);
}

function extremesAs<T>(values: usize, count: u32, to: usize): void {
  let lowest = keyAt<T>(values);
  let highest = lowest;
  store<u64>(to, 0);
  for (let i: u32 = 1; i < count; i++) {
    const value = keyAt<T>(values + i * sizeof<T>());
    if (value < lowest) {
      lowest = value;
      setWord(to, 0, i);
    } else if (value > highest) {
      highest = value;
      setWord(to, 1, i);
    }
  }
}

function wideExtremes(values: usize, count: u32, to: usize): void {
  let low = values;
  let high = values;
  for (let at = values + 16; at < values + 16 * count; at += 16) {
    if (isWideBelow(at, low)) low = at;
    else if (isWideBelow(high, at)) high = at;
  }
  setWord(to, 0, u32(low - values) >> 4);
  setWord(to, 1, u32(high - values) >> 4);
}

export function isWideBelow(a: usize, b: usize): bool {
  return load<i64>(a, 8) === load<i64>(b, 8) ? load<u64>(a) < load<u64>(b) : load<i64>(a, 8) < load<i64>(b, 8);
}

/** Compares as unsigned bytes. The offsets at `ends` are relative to `text`. */
export function stringExtremes(ends: usize, text: usize, count: u32, to: usize): void {
  let low: u32 = 0;
  let high: u32 = 0;
  let lowPrefix = prefixOf(ends, text, 0);
  let highPrefix = lowPrefix;
  for (let i: u32 = 1; i < count; i++) {
    const prefix = prefixOf(ends, text, i);
    if (prefix <= lowPrefix && isBefore(ends, text, i, low)) {
      low = i;
      lowPrefix = prefix;
    } else if (prefix >= highPrefix && isBefore(ends, text, high, i)) {
      high = i;
      highPrefix = prefix;
    }
  }
  setWord(to, 0, low);
  setWord(to, 1, high);
}

/** A string's first four bytes as a number. Where two of these differ, they order the strings. */
function prefixOf(ends: usize, text: usize, index: u32): u32 {
  const start = wordAt(ends, index);
  const length = wordAt(ends, index + 1) - start;
  const word = load<u32>(text + start) & (length < 4 ? (1 << (8 * length)) - 1 : u32.MAX_VALUE);
  return rotl(word & 0xff00ff00, 8) | rotr(word & 0x00ff00ff, 8);
}

export function isBefore(ends: usize, text: usize, a: u32, b: u32): bool {
  const left = text + wordAt(ends, a);
  const right = text + wordAt(ends, b);
  const leftLength = wordAt(ends, a + 1) - wordAt(ends, a);
  const rightLength = wordAt(ends, b + 1) - wordAt(ends, b);
  const shared = min(leftLength, rightLength);
  for (let done: u32 = 0; done < shared; done += 8) {
    const difference = load<u64>(left + done) ^ load<u64>(right + done);
    if (difference === 0) continue;
    const at = done + (u32(ctz(difference)) >> 3);
    if (at < shared) return load<u8>(left + at) < load<u8>(right + at);
  }
  return leftLength < rightLength;
}
