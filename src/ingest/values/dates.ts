// Dates and times as people and spreadsheets write them.

import { daysFromCivil } from "../../../log/values/datetime.js";
import type { DateOrder } from "../options.js";

interface WrittenDate {
  /** "2026-01-02", or "2026-01-02T03:04:05.6+01:00". The calendar has not checked it yet. */
  readonly iso: string;
  readonly hasTime: boolean;
  /** The text has the day and month as numbers, in an order that it does not tell. */
  readonly needsOrder: boolean;
  /** It may as well be something else: it has no century, or is eight digits in a row. */
  readonly doubtful: boolean;
}

const MONTHS = "january february march april may june july august september october november december".split(" ");
const TIME =
  /(?:T|,? +|, at +| at +)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$/i;
const YEAR_FIRST = /^(\d{4}|[+-]\d{4,7})([-/.])(\d{1,2})\2(\d{1,2})$|^(\d{4})年(\d{1,2})月(\d{1,2})日$/;
const NUMERIC = /^(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)$/;
const DAY_FIRST = /^(\d{1,2})(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?(\d{4}|\d\d)$/i;
const MONTH_FIRST = /^([a-z]{3,9})\.?[-/ ](\d{1,2})(?:st|nd|rd|th)?,?[-/ ](\d{4})$/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/i;

/** Undefined if the text, which has been trimmed, is not shaped like a date. */
export function isoDateTime(text: string, order: DateOrder): WrittenDate | undefined {
  if (text.length > 64) return undefined;
  const time = TIME.exec(text);
  const date = dateParts(text.slice(0, time?.index).replace(WEEKDAY, ""), order);
  const clock = time ? clockOf(time) : "";
  if (date === undefined || clock === undefined) return undefined;
  const { parts, needsOrder = false, doubtful = false } = date;
  const [year, month, day] = parts;
  if (Number(month) < 1 || Number(month) > 12) return undefined;
  // As in POSIX, two digits mean 1969 to 2068.
  const century = year.length > 2 ? "" : Number(year) < 69 ? "20" : "19";
  const iso = `${century}${year.padStart(2, "0")}-${month.padStart(2, "0")}-${day.padStart(2, "0")}${clock}`;
  return { iso, hasTime: time !== null, needsOrder, doubtful: doubtful || century !== "" };
}

/** What stands between a date's numbers, or "" if nothing like that does. */
export function separatorOf(text: string): string {
  return /\d([-/.])/.exec(text)?.[1] ?? "";
}

/** The order of day and month under each separator, as `readDate` of the text kernels takes it. */
export function packOrders(orderOf: (separator: string) => DateOrder | undefined): number {
  const codes = ["-", ".", "/"].map(orderOf).map((order) => (order === "dmy" ? 1 : order === "mdy" ? 2 : 0));
  return codes[0] | (codes[1] << 2) | (codes[2] << 4);
}

function dateParts(
  text: string,
  order: DateOrder,
): { parts: string[]; needsOrder?: boolean; doubtful?: boolean } | undefined {
  let match = YEAR_FIRST.exec(text);
  if (match) return { parts: match[1] ? [match[1], match[3], match[4]] : match.slice(5) };
  if ((match = NUMERIC.exec(text))) {
    const [, a, , b, c] = match;
    if (order === "ymd") return c.length === 2 ? { parts: [a, b, c], needsOrder: true } : undefined;
    return { parts: order === "dmy" ? [c, b, a] : [c, a, b], needsOrder: true };
  }
  if ((match = DAY_FIRST.exec(text))) return { parts: [match[3], monthNumber(match[2]), match[1]] };
  if ((match = MONTH_FIRST.exec(text))) return { parts: [match[3], monthNumber(match[1]), match[2]] };
  if ((match = /^(\d{4})(\d\d)(\d\d)$/.exec(text))) return { parts: match.slice(1), doubtful: true };
  return undefined;
}

function monthNumber(name: string): string {
  return String(MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1);
}

function clockOf([, hourText, minute, second = "00", fraction = "0", half = "", zone = ""]: RegExpExecArray):
  string | undefined {
  let hour = Number(hourText);
  if (half !== "" && (hour < 1 || hour > 12)) return undefined;
  if (half !== "") hour = (hour % 12) + (half.toLowerCase() === "p" ? 12 : 0);
  const offset = /^[+-]/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}` : zone && "Z";
  return `T${hour}:${minute}:${second}.${fraction}${offset}`;
}

const DAYS_IN_MONTH = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** Reads the common case straight from bytes: "2026-01-02", then perhaps "T03:04:05", a fraction and "Z". */
export class PlainDate {
  days = 0;
  microOfDay = 0;
  hasTime = false;
  isUtc = false;

  read(bytes: Uint8Array, start: number, end: number): boolean {
    const length = end - start;
    if ((length !== 10 && length < 19) || bytes[start + 4] !== 45 || bytes[start + 7] !== 45) return false;
    const year = twoDigits(bytes, start) * 100 + twoDigits(bytes, start + 2);
    const month = twoDigits(bytes, start + 5);
    const day = twoDigits(bytes, start + 8);
    // 29 February is left to the full parser.
    if (year < 0 || month < 1 || month > 12 || day < 1 || day > DAYS_IN_MONTH[month]) return false;
    this.days = daysFromCivil(year, month, day);
    this.hasTime = length > 10;
    this.isUtc = bytes[end - 1] === 90;
    this.microOfDay = 0;
    return length === 10 || this.readTime(bytes, start + 10, this.isUtc ? end - 1 : end);
  }

  private readTime(bytes: Uint8Array, at: number, end: number): boolean {
    if ((bytes[at] !== 84 && bytes[at] !== 32) || bytes[at + 3] !== 58 || bytes[at + 6] !== 58) return false;
    const hour = twoDigits(bytes, at + 1);
    const minute = twoDigits(bytes, at + 4);
    const second = twoDigits(bytes, at + 7);
    if (hour >>> 0 > 23 || minute >>> 0 > 59 || second >>> 0 > 59) return false;
    if (end > at + 9 && (bytes[at + 9] !== 46 || end > at + 16)) return false;
    let micros = 0;
    for (let i = at + 10; i < at + 16; i++) {
      const digit = i < end ? bytes[i] - 48 : 0;
      if (digit >>> 0 > 9) return false;
      micros = micros * 10 + digit;
    }
    this.microOfDay = (hour * 3600 + minute * 60 + second) * 1e6 + micros;
    return true;
  }
}

/** Far below zero if they are not digits. */
function twoDigits(bytes: Uint8Array, at: number): number {
  const tens = bytes[at] - 48;
  const ones = bytes[at + 1] - 48;
  return tens >>> 0 > 9 || ones >>> 0 > 9 ? -100_000 : tens * 10 + ones;
}
