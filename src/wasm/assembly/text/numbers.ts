// Reads numbers such as "-123.45" and "1.5e-07": no leading zero, no grouping, and digits that fit a long.

import { byteAt } from "./cells";
import { TEXT } from "./layout";

/** What `readNumber` has read: all the digits as one whole number, and how many of them stand after the point. */
export let unscaled: u64 = 0;
export let scale: u32 = 0;
let wholeDigits: u32 = 0;
export let isNegative = false;
export let hasPoint = false;
/** It has at most 15 digits and no exponent, like the `PlainNumber` of `src/ingest/values/numbers.ts`. */
export let isPlain = false;

const DIGIT_RANGE = memory.data<u8>([48, 9]);
/** The largest power of ten that a double holds exactly. */
const MAX_SCALE: u32 = 22;
const FIVES = memory.data(8 * (MAX_SCALE + 1), 8);
const TENS = memory.data(8 * (MAX_SCALE + 1), 8);
for (let n: u32 = 0, power: u64 = 1; n <= MAX_SCALE; n++, power *= 5) {
  store<u64>(n << 3, power, FIVES);
  store<f64>(n << 3, f64(power) * f64(1 << n), TENS);
}

/** Up to 10 ** 19. */
export function powerOfTen(n: u32): u64 {
  return load<u64>(n << 3, FIVES) << n;
}

export function digitCount(value: u64): u32 {
  const estimate = (u32(64 - clz(value)) * 1233) >> 12;
  return estimate + u32(value >= powerOfTen(estimate));
}

/** For a plain number, without reading it: its whole digits, plus 256 times its scale. Otherwise 0. */
// @inline
export function plainShape(start: u32, end: u32, point: u32): i32 {
  const first = start + u32(byteAt(start) === 45);
  const length = end - first;
  const digits = i8x16.sub(v128.load(first, TEXT), v128.load8_splat(DIGIT_RANGE, 0));
  // The end counts as something other than a digit.
  const others = i8x16.bitmask(i8x16.gt_u(digits, v128.load8_splat(DIGIT_RANGE, 1))) | (1 << length);
  const whole = u32(ctz(others));
  if (length > 16 || whole - 1 > 14 || (byteAt(first) === 48 && whole > 1)) return 0;
  if (whole === length) return whole;
  const places = length - whole - 1;
  const isFraction = byteAt(first + whole) === point && places > 0 && u32(ctz(others & (others - 1))) === length;
  return isFraction ? whole | (places << 8) : 0;
}

/** Whether it is a code such as "00501". */
export function isPaddedWhole(start: u32, end: u32): bool {
  if (end - start - 2 > 13 || byteAt(start) !== 48) return false;
  for (let at = start; at < end; at++) if (byteAt(at) - 48 > 9) return false;
  return true;
}

// @inline
export function readNumber(start: u32, end: u32, point: u32): bool {
  isNegative = byteAt(start) === 45;
  const first = start + u32(isNegative);
  const isRead = end - first - 1 < 8 && readShort(first, end - first, point);
  return (isRead || readLong(first, end, point)) && (byteAt(first) !== 48 || wholeDigits === 1);
}

/** Reads up to eight characters at once, with no branch that depends on how many there are. */
// @inline
function readShort(first: u32, length: u32, point: u32): bool {
  let digits = (load<u64>(first, TEXT) ^ 0x3030303030303030) << (64 - 8 * length);
  const others = ((digits + 0x7676767676767676) | digits) & 0x8080808080808080;
  let after: u32 = 0;
  let before = length;
  if (others !== 0) {
    const place = ctz(others) - 7;
    after = 7 - (u32(place) >> 3);
    before = length - after - 1;
    if ((others & (others - 1)) !== 0 || after === 0 || before === 0 || byteAt(first + before) !== point) return false;
    digits = ((digits >> (place + 8)) << (place + 8)) | ((digits & ((u64(1) << place) - 1)) << 8);
  }
  // Neighbours are joined into pairs, fours, and then eight.
  digits = ((digits * 2561) >> 8) & 0x00ff00ff00ff00ff;
  digits = ((digits * 6553601) >> 16) & 0x0000ffff0000ffff;
  unscaled = (digits * 42949672960001) >> 32;
  scale = after;
  wholeDigits = before;
  hasPoint = after > 0;
  isPlain = true;
  return true;
}

function readLong(first: u32, end: u32, point: u32): bool {
  let value: u64 = 0;
  let pointAt: u32 = 0;
  let at = first;
  for (; at < end; at++) {
    const digit = byteAt(at) - 48;
    if (digit <= 9) {
      if (value > u64(i64.MAX_VALUE / 10)) return false;
      value = value * 10 + digit;
    } else if (digit + 48 === point && pointAt === 0 && at > first) pointAt = at;
    else break;
  }
  if (at === first || i64(value) < 0 || (pointAt !== 0 && pointAt === at - 1)) return false;
  unscaled = value;
  hasPoint = pointAt !== 0;
  wholeDigits = (hasPoint ? pointAt : at) - first;
  scale = hasPoint ? at - pointAt - 1 : 0;
  isPlain = at === end && wholeDigits + scale <= 15;
  if (at < end) {
    // Only a negative exponent. Text such as "12E3" may be a code.
    if (end - at - 3 > 1 || (byteAt(at) | 32) !== 101 || byteAt(at + 1) !== 45) return false;
    const tens = end - at === 4 ? byteAt(at + 2) - 48 : 0;
    const ones = byteAt(end - 1) - 48;
    if (tens > 9 || ones > 9 || tens + ones === 0) return false;
    scale += 10 * tens + ones;
  }
  return scale <= MAX_SCALE;
}

/** From `nearestDouble`, in a common unit: the number less the double, the gap between doubles, and the last digit's worth. */
let excess: i64 = 0;
let gap: i64 = 0;
let lastPlace: i64 = 0;

/** The double that is nearest to the number, without its sign. NaN in the few cases that need more care. */
// @inline
export function toDouble(): f64 {
  // Both sides are exact, so the division rounds correctly.
  return unscaled >> 53 === 0 ? f64(i64(unscaled)) / load<f64>(scale << 3, TENS) : nearestDouble();
}

/**
 * For 16 digits or more. An estimate is corrected by how far it is from the number. That is the difference of two wide
 * products, but is itself so small that their lowest 64 bits give it exactly.
 */
function nearestDouble(): f64 {
  let bits = reinterpret<i64>(f64(i64(unscaled)) / load<f64>(scale << 3, TENS));
  const significand = (bits & ((i64(1) << 52) - 1)) | (i64(1) << 52);
  // The gap changes at a power of two.
  if (significand < (i64(1) << 52) + 4 || significand > (i64(1) << 53) - 4) return NaN;
  const shift = 1075 - (bits >> 52) - scale;
  lastPlace = i64(1) << max(shift, 0);
  gap = load<i64>(scale << 3, FIVES) << max(-shift, 0);
  excess = i64(unscaled) * lastPlace - significand * gap;
  for (; 2 * excess > gap; excess -= gap) bits++;
  for (; 2 * excess < -gap; excess += gap) bits--;
  return 2 * abs(excess) === gap ? NaN : reinterpret<f64>(bits);
}

/** How a number stands to the nearest double. */
export const enum Fit {
  /** It is how JavaScript prints the double. */
  Shortest,
  /** It is the double, printed with more digits than it needs. */
  Printed,
  /** The double has other digits. */
  Lost,
  Unknown,
}

/** `zeros` is how many of the number's digits are trailing zeros. */
export function fitInDouble(zeros: u32): Fit {
  if (digitCount(unscaled) - zeros <= 15) return Fit.Shortest;
  if (isNaN(nearestDouble())) return Fit.Unknown;
  const place = lastPlace * i64(powerOfTen(zeros));
  if (2 * abs(excess) >= place) return 2 * abs(excess) === place ? Fit.Unknown : Fit.Lost;
  const lastDigit = i64((unscaled / powerOfTen(zeros)) % 10);
  const toShorter = min(abs(excess - lastDigit * place), abs(excess + (10 - lastDigit) * place));
  return 2 * toShorter === gap ? Fit.Unknown : 2 * toShorter > gap ? Fit.Shortest : Fit.Printed;
}
