// Reads ISO dates and times: "2026-01-02", then perhaps "T03:04", seconds, a fraction, and "Z" or an offset.

import { byteAt } from "./cells";
import { TEXT, YEARS } from "./layout";

/** What `readDate` has read. */
export let days: i32 = 0;
/** These two are set only if there is a time. It counts from midnight, in UTC if there is a zone. */
export let hasZone = false;
export let micros: i64 = 0;

/** For each month of a common year, and from 16 on of a leap year, the days before it. */
const DAYS_BEFORE_MONTH = memory.data<u16>([
  0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365, 0, 0, 0, 0, 31, 60, 91, 121, 152, 182, 213, 244, 274, 305,
  335, 366,
]);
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

// @inline
export function readDate(start: u32, end: u32): bool {
  const digits = load<u64>(start, TEXT) ^ DATE_SHAPE;
  // A byte overflows if it is more than 9, or if it should be a hyphen and is not.
  if (end - start < 10 || (((digits + 0x7f76767f76767676) | digits) & 0x8080808080808080) !== 0) return false;
  const pairs = digits * 10 + (digits >> 8);
  const year = u32(pairs & 255) * 100 + u32((pairs >> 16) & 255);
  const month = u32((pairs >> 40) & 255) - 1;
  if (year === 0 || month > 11) return false;
  const ofYear = load<i32>(year << 2, YEARS);
  const bounds = load<u32>(((ofYear & 16) + month) << 1, DAYS_BEFORE_MONTH);
  const day = twoDigits(start + 8);
  const dayOfYear = (bounds & 0xffff) + day;
  if (day === 0 || dayOfYear > bounds >> 16) return false;
  days = (ofYear >> 5) + dayOfYear - 1;
  return end - start === 10 || readTime(start + 10, end);
}

export function hasTime(start: u32, end: u32): bool {
  return end - start > 10;
}

function readTime(at: u32, end: u32): bool {
  if (at + 6 > end || (byteAt(at) !== 84 && byteAt(at) !== 32) || byteAt(at + 3) !== 58) return false;
  const hour = twoDigits(at + 1);
  const minute = twoDigits(at + 4);
  let second: u32 = 0;
  let fraction: u32 = 0;
  at += 6;
  if (at + 3 <= end && byteAt(at) === 58) {
    second = twoDigits(at + 1);
    at += 3;
    if (at + 1 < end && byteAt(at) === 46 && byteAt(at + 1) - 48 <= 9) {
      at++;
      for (let i = 0; i < 6; i++) fraction = fraction * 10 + (at < end && byteAt(at) - 48 <= 9 ? byteAt(at++) - 48 : 0);
    }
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

/** 100 if they are not digits. */
// @inline
function twoDigits(at: u32): u32 {
  const tens = byteAt(at) - 48;
  const ones = byteAt(at + 1) - 48;
  return select<u32>(100, tens * 10 + ones, u32(tens > 9) | u32(ones > 9));
}
