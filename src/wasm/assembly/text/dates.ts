// Reads dates that are written in numbers, then perhaps a time, with seconds, a fraction, and "PM", "Z" or an offset.

import { byteAt } from "./cells";
import { TEXT, YEARS } from "./layout";

/** What `readDate` has read. */
export let days: i32 = 0;
export let hasTime = false;
/** These two are set only if there is a time. It counts from midnight, in UTC if there is a zone. */
export let hasZone = false;
export let micros: i64 = 0;

/** For each month of a common year, and from 16 on of a leap year, the days before it. */
const DAYS_BEFORE_MONTH = memory.data<u16>([
  0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365, 0, 0, 0, 0, 31, 60, 91, 121, 152, 182, 213, 244, 274, 305,
  335, 366,
]);
const HYPHEN: u32 = 45;
const POINT: u32 = 46;
const SLASH: u32 = 47;
const SPACE_AM: u32 = 0x4d4120;
const SPACE_PM: u32 = 0x4d5020;
/** More than any part of a date can be. */
const NOT_DIGITS: u32 = 10_000;
/** "0000-00-". */
const DATE_SHAPE: u64 = 0x2d30302d30303030;

/** Fills YEARS with each year's first day, times 32, plus 16 for a leap year. Call it once, when the memory is there. */
export function prepareDates(): void {
  for (let year: u32 = 1, first = -719162; year <= 9999; year++) {
    const leapDay = i32(year % (year % 100 === 0 ? 400 : 4) === 0);
    store<i32>(year << 2, (first << 5) | (leapDay << 4), YEARS);
    first += 365 + leapDay;
  }
}

/** `orders` has two bits each for "-", "." and "/", from the lowest: 1 if the day comes first, 2 if the month does. */
// @inline
export function readDate(start: u32, end: u32, orders: u32): bool {
  const digits = load<u64>(start, TEXT) ^ DATE_SHAPE;
  // A byte overflows if it is more than 9, or if it should be a hyphen and is not.
  const isIso = end - start >= 10 && (((digits + 0x7f76767f76767676) | digits) & 0x8080808080808080) === 0;
  if (!isIso) return readOtherDate(start, end, orders);
  const pairs = digits * 10 + (digits >> 8);
  const year = u32(pairs & 255) * 100 + u32((pairs >> 16) & 255);
  hasTime = end - start > 10;
  return setDay(year, u32((pairs >> 40) & 255), twoDigits(start + 8)) && (!hasTime || readTime(start + 10, end));
}

/** "2026/01/02", or "2/1/2026" with any of the three separators, if its order is known. */
function readOtherDate(start: u32, end: u32, orders: u32): bool {
  if (end - start < 8) return false;
  if (byteAt(start + 4) === SLASH && byteAt(start + 7) === SLASH) {
    const isDay = setDay(fourDigits(start), twoDigits(start + 5), twoDigits(start + 8));
    hasTime = end - start !== 10;
    return isDay && (!hasTime || readTime(start + 10, end));
  }
  const firstEnd = endOfShort(start);
  const secondEnd = endOfShort(firstEnd + 1);
  const separator = byteAt(firstEnd);
  if (separator - HYPHEN > SLASH - HYPHEN || byteAt(secondEnd) !== separator) return false;
  // "6.1.7601" may be a version.
  if (separator === POINT && secondEnd === firstEnd + 2) return false;
  const order = (orders >> (2 * (separator - HYPHEN))) & 3;
  const first = shortNumber(start, firstEnd);
  const second = shortNumber(firstEnd + 1, secondEnd);
  const isDayFirst = order === 1;
  const isDay =
    order !== 0 && setDay(fourDigits(secondEnd + 1), isDayFirst ? second : first, isDayFirst ? first : second);
  hasTime = end !== secondEnd + 5;
  return isDay && (!hasTime || readTime(secondEnd + 5, end));
}

/** False if the calendar has no such day. */
// @inline
function setDay(year: u32, month: u32, day: u32): bool {
  if (year - 1 >= 9999 || month - 1 >= 12) return false;
  const ofYear = load<i32>(year << 2, YEARS);
  const bounds = load<u32>(((ofYear & 16) + month - 1) << 1, DAYS_BEFORE_MONTH);
  const dayOfYear = (bounds & 0xffff) + day;
  days = (ofYear >> 5) + dayOfYear - 1;
  return day !== 0 && dayOfYear <= bounds >> 16;
}

function readTime(at: u32, end: u32): bool {
  const colon = endOfShort(at + 1);
  if (colon + 3 > end || (byteAt(at) !== 84 && byteAt(at) !== 32) || byteAt(colon) !== 58) return false;
  let hour = shortNumber(at + 1, colon);
  const minute = twoDigits(colon + 1);
  let second: u32 = 0;
  let fraction: u32 = 0;
  at = colon + 3;
  if (at + 3 <= end && byteAt(at) === 58) {
    second = twoDigits(at + 1);
    at += 3;
    if (at + 1 < end && byteAt(at) === 46 && byteAt(at + 1) - 48 <= 9) {
      at++;
      for (let i = 0; i < 6; i++) fraction = fraction * 10 + (at < end && byteAt(at) - 48 <= 9 ? byteAt(at++) - 48 : 0);
    }
  }
  const half = load<u32>(at, TEXT) & 0xdfdfff;
  if (at + 3 === end && (half === SPACE_AM || half === SPACE_PM) && hour - 1 < 12) {
    hour = (hour % 12) + (half === SPACE_PM ? 12 : 0);
    at = end;
  }
  if (hour > 23 || minute > 59 || second > 59) return false;
  micros = i64(hour * 3600 + minute * 60 + second) * 1_000_000 + fraction;
  hasZone = at < end;
  return !hasZone || (at + 1 === end && byteAt(at) === 90) || readOffset(at, end);
}

/** "+01", "+0100" or "+01:00". */
function readOffset(at: u32, end: u32): bool {
  const sign = byteAt(at);
  const length = end - at;
  if ((sign !== 43 && sign !== 45) || !(length === 3 || length === 5 || (length === 6 && byteAt(at + 3) === 58)))
    return false;
  const hours = twoDigits(at + 1);
  const minutes = length === 3 ? 0 : twoDigits(end - 2);
  micros += i64(hours * 60 + minutes) * (sign === 45 ? 60_000_000 : -60_000_000);
  return hours <= 14 && minutes <= 59;
}

/** Where a number of one or two digits ends. */
function endOfShort(start: u32): u32 {
  return start + 1 + u32(byteAt(start + 1) - 48 <= 9);
}

// @inline
function shortNumber(start: u32, end: u32): u32 {
  const digit = byteAt(start) - 48;
  return end - start === 2 ? twoDigits(start) : digit > 9 ? NOT_DIGITS : digit;
}

// @inline
function fourDigits(at: u32): u32 {
  return twoDigits(at) * 100 + twoDigits(at + 2);
}

// @inline
function twoDigits(at: u32): u32 {
  const tens = byteAt(at) - 48;
  const ones = byteAt(at + 1) - 48;
  return select<u32>(NOT_DIGITS, tens * 10 + ones, u32(tens > 9) | u32(ones > 9));
}
