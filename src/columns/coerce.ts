// Converts one JavaScript value to a primitive Delta type, or throws a Refusal that says what would be lost.

import { formatType } from "../../log/schema/ddl.js";
import { INTEGER_BITS, type Integral } from "../../log/schema/type-families.js";
import { type DataType, type DecimalType, decimalType, kindOf, type TypeKind } from "../../log/schema/types.js";
import { MICROS_PER_DAY, parseDate, parseTimestamp, parseTimestampNtz } from "../../log/values/datetime.js";
import { fitsPrecision, MAX_PRECISION, parseDecimal, rescale } from "../../log/values/decimal.js";
import { toLocalMicros, toUtcMicros } from "../../log/values/time-zone.js";
import { isDate } from "./objects/values.js";
import { Refusal } from "./place.js";
import { Timestamp } from "./timestamp.js";

export type TimeType = "date" | "timestamp" | "timestamp_ntz";

const NUMBERS = "a number or a bigint";
const ACCEPTED: Record<TypeKind, string> = {
  boolean: "true or false",
  byte: NUMBERS,
  short: NUMBERS,
  integer: NUMBERS,
  long: NUMBERS,
  float: NUMBERS,
  double: NUMBERS,
  decimal: 'text such as "12.50", a number or a bigint',
  string: "a string",
  binary: "a Uint8Array, or base64 text if the table was opened with json: true",
  date: 'text such as "2026-01-02", or a Date at midnight',
  timestamp: 'a Date, or text such as "2026-01-02T03:04:05.000006Z"',
  timestamp_ntz: 'text such as "2026-01-02T03:04:05.000006", or a Date',
  variant: "JSON-like values, Dates and bytes",
  void: 'only null; give the column a type with `schema` or schemaMode: "merge"',
  struct: "an object",
  array: "an array",
  map: "a Map, an object or an array of pairs",
};

export function wrongType(type: DataType): Refusal {
  return new Refusal(
    "DATATYPE_MISMATCH",
    `is the wrong type for ${formatType(type)}, which takes ${ACCEPTED[kindOf(type)]}.`,
  );
}

export function overflowRefusal(type: DataType, wider?: DataType): Refusal {
  return new Refusal("CAST_OVERFLOW", `is outside the range of ${formatType(type)}. Use a wider type.`, wider);
}

export function lossy(
  type: DataType,
  why: string,
  advice = "Round it, or use a type that keeps it.",
  wider?: DataType,
): Refusal {
  return new Refusal("LOSSY_CONVERSION", `${why}, which ${formatType(type)} would lose. ${advice}`, wider);
}

function unparsed(type: DataType): Refusal {
  return new Refusal(
    "CAST_INVALID_INPUT",
    `does not read exactly as ${formatType(type)}, which takes ${ACCEPTED[kindOf(type)]}.`,
  );
}

function checkSafe(value: number): void {
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return;
  throw new Refusal("LOSSY_CONVERSION", "is past 2^53, where a number may have lost digits already. Use a bigint.");
}

/** JSON rows give text for the numbers that JSON lacks. Only that text is taken back, so that "7" stays a mistake. */
function isLongAsText(value: unknown): value is string {
  return typeof value === "string" && /^-?[1-9]\d{15,18}$/.test(value) && !Number.isSafeInteger(Number(value));
}

export function toInteger(value: unknown, type: Integral): bigint {
  if (typeof value === "number") {
    if (!Number.isFinite(value)) throw overflowRefusal(type);
    if (!Number.isInteger(value)) throw lossy(type, "has a fraction", undefined, "double");
    if (type === "long") checkSafe(value);
  } else if (typeof value !== "bigint" && !(type === "long" && isLongAsText(value))) throw wrongType(type);
  const integer = BigInt(value);
  if (BigInt.asIntN(INTEGER_BITS[type], integer) !== integer) {
    throw overflowRefusal(type, BigInt.asIntN(64, integer) === integer ? "long" : widerDecimal(integer, 0, 19, 0));
  }
  return integer;
}

/** A number may round into a float, though not to infinity. A bigint must stay as it is. */
export function toFloat(value: unknown, type: "float" | "double"): number {
  if (value === "NaN" || value === "Infinity" || value === "-Infinity") return Number(value);
  if (typeof value !== "number" && typeof value !== "bigint") throw wrongType(type);
  const rounded = type === "float" ? Math.fround(Number(value)) : Number(value);
  if (!Number.isFinite(rounded) && (typeof value === "bigint" || Number.isFinite(value))) throw overflowRefusal(type);
  if (typeof value === "bigint" && BigInt(rounded) !== value) throw lossy(type, "has low digits");
  return rounded;
}

/** The unscaled value. */
export function toDecimal(value: unknown, type: DecimalType, precision: number, scale: number): bigint {
  if (typeof value !== "string" && typeof value !== "number" && typeof value !== "bigint") throw wrongType(type);
  const decimal = typeof value === "bigint" ? { unscaled: value, scale: 0 } : parseDecimal(String(value));
  if (decimal === undefined) throw typeof value === "string" ? unparsed(type) : overflowRefusal(type);
  const unscaled = rescale(decimal.unscaled, decimal.scale, scale, "exact");
  if (unscaled === undefined || !fitsPrecision(unscaled, precision)) {
    const wider = widerDecimal(decimal.unscaled, decimal.scale, precision, scale);
    throw unscaled === undefined
      ? lossy(type, `has more than ${scale} decimal places`, undefined, wider)
      : overflowRefusal(type, wider);
  }
  if (typeof value === "number") checkSafe(value);
  return unscaled;
}

/** The decimal type that holds both a value and all of decimal(precision, scale), if there is one. */
function widerDecimal(unscaled: bigint, ownScale: number, precision: number, scale: number): DataType | undefined {
  const whole = Math.max(precision - scale, String(unscaled).replace("-", "").length - ownScale);
  const places = Math.max(scale, ownScale);
  return whole + places <= MAX_PRECISION ? decimalType(whole + places, places) : undefined;
}

export function microsOf(date: Date): bigint {
  const rest = Timestamp.restOf(date);
  if (typeof rest === "bigint") return rest;
  if (Number.isNaN(date.getTime())) throw new Refusal("CAST_INVALID_INPUT", "holds no time. Use null for none.");
  return BigInt(date.getTime()) * 1000n + BigInt(rest);
}

/** Days for a date, and microseconds for the others. */
export function toTime(value: unknown, type: TimeType, timeZone: string): bigint {
  if (typeof value !== "string") {
    if (!isDate(value)) throw wrongType(type);
    return convertTime(microsOf(value), "timestamp", type, timeZone);
  }
  let parsed: number | bigint | undefined;
  if (type === "date") parsed = parseDate(value, true);
  else parsed = type === "timestamp" ? parseTimestamp(value, timeZone, true) : parseTimestampNtz(value, true);
  if (parsed === undefined) throw unparsed(type);
  return BigInt(parsed);
}

/** A date is midnight, and both it and a timestamp_ntz are local times in `timeZone`. */
export function convertTime(value: bigint, from: TimeType, to: TimeType, timeZone: string): bigint {
  if (from === to) return value;
  let local = from === "date" ? value * MICROS_PER_DAY : value;
  if (from === "timestamp") local = toLocalMicros(value, timeZone);
  if (to === "date") {
    if (local % MICROS_PER_DAY === 0n) return local / MICROS_PER_DAY;
    const why = from === "timestamp" ? `has a time of day in ${timeZone}` : "has a time of day";
    throw lossy(to, why, 'Give the day as text, such as "2026-01-02", or use a timestamp column.', from);
  }
  if (BigInt.asIntN(64, local) !== local) throw overflowRefusal(to);
  const micros = to === "timestamp" ? toUtcMicros(local, timeZone) : local;
  if (BigInt.asIntN(64, micros) !== micros) throw overflowRefusal(to);
  return micros;
}
