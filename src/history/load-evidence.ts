// How unlikely it is that two loads of different rows have the same statistics. The measure is bits: each one halves the
// chance. The weights are estimates, since the log does not say how many values a column takes.

import type { ColumnRange, LoadProfile } from "./load-profile.js";

/** What a match needs where no other file looks like it. */
export const ENOUGH_BITS = 10;
/** Even a column with a wide range may hold only a few values, such as prices or status codes. */
const MOST_BITS_A_RANGE = 8;
/** Time moves on, so the next batch seldom covers the same stretch of it. */
const TIME_BITS = 16;
const DATE_BITS = 3;
/** So few rows seldom hold both the first and the last of a column's values. */
const FEW_ROWS = 10;
const FEW_ROWS_BITS = 2;
const SAME_SIZE_BITS = 4;
const LONG_TEXT = 20;
const IDENTIFIER_BYTES = 4;
/** Measurements over a wide range thin out towards its ends, so even a large batch seldom reaches both. */
const WIDE_RANGE = 1000;
const WIDE_RANGE_BITS = 3;
/** What a match needs besides the same size in bytes. */
export const LIKELY_BITS = ENOUGH_BITS - SAME_SIZE_BITS;
/** A code or an address, such as 3f9a01c or ann7@example.com. */
const IDENTIFIER = /^(?=.*\d)(?=.*[a-z]).{6}|.@./i;

/** The evidence in a match of two profiles, from what both of them tell. */
export function matchBits(load: LoadProfile, earlier: LoadProfile): number {
  const { rows } = load;
  if (rows < 2) return 0;
  let bits = countBits(rows);
  if (load.bytes === earlier.bytes) {
    bits = SAME_SIZE_BITS + Math.max(bits, rows > FEW_ROWS && !isRound(rows) ? LIKELY_BITS : 0);
  }
  for (const [column, range] of load.ranges) {
    if (earlier.ranges.get(column)?.kind === range.kind) bits += rangeBits(range, load);
  }
  for (const [column, nulls] of load.nulls) {
    if (earlier.nulls.has(column)) bits += countBits(Math.min(nulls, rows - nulls)) / 2;
  }
  return bits;
}

/** The evidence in a column's having the same least and greatest value twice. */
export function rangeBits({ kind, min, max }: ColumnRange, load: LoadProfile): number {
  const { rows } = load;
  if (min === max) return 0;
  if (kind === "time") return TIME_BITS;
  const fewRowsBits = rows <= FEW_ROWS ? FEW_ROWS_BITS : 0;
  if (typeof min === "string" && typeof max === "string") return fewRowsBits + textBits(min, max, load);
  const [low, high] = [Number(min), Number(max)];
  const values = valuesBetween(low, high);
  const span = spanBits(values, rows);
  const bits =
    values !== rows && looksChosen(high) ? span / 2 : Math.max(span, values > WIDE_RANGE ? WIDE_RANGE_BITS : 0);
  return fewRowsBits + (kind === "date" ? DATE_BITS : 0) + bits;
}

/** The evidence in a repeat where each of the `others` had a stretch of some column, such as a day, to itself. */
export function progressBits(load: LoadProfile, others: readonly LoadProfile[]): number {
  for (const [column, range] of load.ranges) {
    if (range.min === range.max && range.kind !== "date" && range.kind !== "time") continue;
    const ranges = [range, ...others.flatMap(({ ranges }) => ranges.get(column) ?? [])];
    const isApart = ranges.every((a, i) => ranges.slice(0, i).every((b) => a.max < b.min || b.max < a.min));
    if (isApart && ranges.length > 2) return LIKELY_BITS;
  }
  return 0;
}

/** The evidence in several partitions' each having the same number of rows twice. */
export function countsBits(counts: readonly number[]): number {
  return [...new Set(counts)].reduce((sum, count) => sum + countBits(count), 0);
}

/** A limit such as 4999, 99.99, 1440 or 65535. */
function looksChosen(value: number): boolean {
  return /9\.?9$|0$/.test(String(value)) || [value, value + 1].some((each) => Number.isInteger(Math.log2(each)));
}

/** A round count is one that somebody chose as the size of a batch. */
function isRound(count: number): boolean {
  if (count < 100) return [5, 12, 16].some((step) => count % step === 0);
  return count % 10 === 0 ? count % 50 === 0 || count % 60 === 0 : count % 64 === 0;
}

function countBits(count: number): number {
  return count < 100 || isRound(count) ? 0 : Math.log2(count) / 2 + 1;
}

/** With more rows than values, every batch reaches both ends. With exactly one value a row, the column is a key. */
function spanBits(values: number, rows: number): number {
  if (values === rows) return 2 * Math.log2(rows) + 2;
  return Math.max(0, Math.min(2 * Math.log2(values / rows), MOST_BITS_A_RANGE));
}

/** Counted in the largest power of ten that divides both ends: 200 to 500 holds four values, and 0.5 to 1.5 eleven. */
function valuesBetween(min: number, max: number): number {
  const step = Math.min(...[min, max].filter((end) => end !== 0).map(lastDigitPlace));
  return Math.round((max - min) / step) + 1;
}

function lastDigitPlace(value: number): number {
  const [digits, exponent] = Math.abs(value).toExponential().split("e");
  return 10 ** (Number(exponent) - Math.max(0, digits.length - 2));
}

/** Short words are likely to be categories. Numbered texts, such as order-17, count as their numbers. */
function textBits(min: string, max: string, { rows, bytes }: LoadProfile): number {
  const [low, high] = [min, max].map((text) => /^(\D*)(\d{1,15})$/.exec(text));
  if (low && high?.[1] === low[1]) return spanBits(Math.abs(Number(high[2]) - Number(low[2])) + 1, rows);
  // A few long texts that recur take little space.
  if (Math.min(min.length, max.length, (2 * bytes) / rows) >= LONG_TEXT) return MOST_BITS_A_RANGE;
  return bytes / rows >= IDENTIFIER_BYTES && IDENTIFIER.test(min) && IDENTIFIER.test(max) ? LIKELY_BITS : 0;
}
