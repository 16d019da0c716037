// Converts the listed cells to a column of fixed width, as `src/ingest/values/scalar-column.ts` does.
//
// Each kernel fills VALUES and VALIDITY, and returns how many rows it has left to the caller, which it puts in FOUND.
// The result says whether any row is null.

import { endOf, kindOf, listed, NULL, NUMBER, setFound, setResult, startOf } from "./cells";
import { days, hasTime, hasZone, micros, readDate } from "./dates";
import { VALIDITY, VALUES } from "./layout";
import { digitCount, isNegative, isPlain, powerOfTen, readNumber, scale, toDouble, unscaled } from "./numbers";
import { booleanOf, meansNull } from "./words";

const enum Family {
  Integer,
  Float,
  Decimal,
  Date,
  Timestamp,
  Boolean,
}

/** `width` is in bytes. */
export function readIntegers(count: u32, width: u32): u32 {
  return readColumn(Family.Integer, count, width, 46, 0, 0);
}

export function readFloats(count: u32, width: u32, point: u32): u32 {
  return readColumn(Family.Float, count, width, point, 0, 0);
}

export function readDecimals(count: u32, precision: u32, places: u32, point: u32): u32 {
  return readColumn(Family.Decimal, count, 16, point, precision, places);
}

export function readDates(count: u32, orders: u32): u32 {
  return readColumn(Family.Date, count, 4, orders, 0, 0);
}

/** The flags say which it may take: those that name their zone, and those that do not, as if they were in UTC. */
export function readTimestamps(count: u32, orders: u32, withZone: bool, withoutZone: bool): u32 {
  return readColumn(Family.Timestamp, count, 8, orders, u32(withZone), u32(withoutZone));
}

export function readBooleans(count: u32): u32 {
  return readColumn(Family.Boolean, count, 1, 0, 0, 0);
}

/**
 * Inlined, so that each family gets a loop of its own. `marks` is the decimal mark, or the orders of dates. `first` and
 * `second` are the family's other settings.
 */
// @inline
function readColumn(family: Family, count: u32, width: u32, marks: u32, first: u32, second: u32): u32 {
  memory.fill(VALIDITY, 1, count);
  let left: u32 = 0;
  let hasNulls = false;
  let hasNullWord = false;
  // Each store may be wider than a value. The next row then overwrites the rest.
  for (let row: u32 = 0, to = VALUES; row < count; row++, to += width) {
    const cell = listed(row);
    const kind = kindOf(cell);
    if (kind !== NULL) {
      const start = startOf(cell);
      const end = endOf(cell);
      let isRead = false;
      if (family === Family.Boolean) {
        const value = booleanOf(start, end);
        store<u8>(to, value);
        isRead = value >= 0;
      } else if (family === Family.Date) {
        isRead = readDate(start, end, marks) && !hasTime;
        store<i32>(to, days);
      } else if (family === Family.Timestamp) {
        isRead = readDate(start, end, marks) && (hasTime && hasZone ? first : second) !== 0;
        store<i64>(to, i64(days) * 86_400_000_000 + (hasTime ? micros : 0));
      } else if (readNumber(start, end, kind === NUMBER ? 46 : marks)) {
        if (family === Family.Integer) isRead = storeInteger(to, width);
        else if (family === Family.Float) isRead = storeFloat(to, width);
        else isRead = storeDecimal(to, first, second);
      }
      if (isRead) continue;
      // The first word for null is left too, since it gets a note.
      const isNull = meansNull(start, end);
      if (!isNull || (start < end && !hasNullWord)) {
        if (isNull) hasNullWord = true;
        setFound(left++, row);
        store<u64>(to, 0);
        store<u64>(to, 0, 8);
        continue;
      }
    }
    hasNulls = true;
    store<u8>(row, 0, VALIDITY);
    store<u64>(to, 0);
    store<u64>(to, 0, 8);
  }
  setResult(0, u32(hasNulls));
  return left;
}

// @inline
function storeInteger(to: u32, width: u32): bool {
  const value = select(-i64(unscaled), i64(unscaled), isNegative);
  const unused = 64 - 8 * width;
  store<i64>(to, value);
  return scale === 0 && (value << unused) >> unused === value;
}

/** Only a fraction may be rounded. */
// @inline
function storeFloat(to: u32, width: u32): bool {
  const size = toDouble();
  const value = select(-size, size, isNegative);
  if (width === 8) store<f64>(to, value);
  else store<f32>(to, f32(value));
  return scale > 0 ? !isNaN(value) : isPlain && (width === 8 || f64(f32(value)) === value);
}

// @inline
function storeDecimal(to: u32, precision: u32, places: u32): bool {
  const zeros = places - scale;
  if (zeros > 18 || digitCount(unscaled) + zeros > precision) return false;
  const factor = powerOfTen(zeros);
  const low = unscaled * factor;
  const high = upperProduct(unscaled, factor);
  store<u64>(to, isNegative ? -low : low);
  store<u64>(to, isNegative ? ~high + u64(low === 0) : high, 8);
  return true;
}

/** The upper half of a product of 128 bits, for factors below 2 ** 63. */
// @inline
function upperProduct(a: u64, b: u64): u64 {
  const middle = (a >> 32) * u32(b) + (b >> 32) * u32(a) + ((u64(u32(a)) * u32(b)) >> 32);
  return (a >> 32) * (b >> 32) + (middle >> 32);
}
