// Arrow's fixed-width types as columns. Where the widths agree, the column is a view of Arrow's buffer.

import { type DecimalType, decimalParts } from "../../../log/schema/types.js";
import { decimalAt, setDecimal } from "../../../log/values/column-access.js";
import type { Column, DecimalColumn } from "../../../log/values/column.js";
import { fitsPrecision, formatDecimal, pow10 } from "../../../log/values/decimal.js";
import { asInt32s, halfToNumber, int64At, setInt64 } from "../buffers.js";
import { type ValuePlace, Refusal, valueError } from "../place.js";
import { type ArrowType, DATE_UNIT, FLOAT, TIME_UNIT, TYPE } from "./shape.js";

/** The rows being imported: their count, their nulls, and their place in the input for error messages. */
export interface ArrowRows {
  readonly length: number;
  readonly validity: Uint8Array | null;
  readonly place: ValuePlace;
}

interface ViewClass<T> {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

const MS_PER_DAY = 86_400_000;

export const FINER_THAN_MICROS = new Refusal(
  "LOSSY_CONVERSION",
  "has nanoseconds, and Delta keeps microseconds. Round the column to microseconds first.",
);

/** The bytes as a typed array; a copy only when they are not aligned for it. */
export function viewAs<T>(View: ViewClass<T>, bytes: Uint8Array): T {
  const aligned = bytes.byteOffset % View.BYTES_PER_ELEMENT === 0 ? bytes : new Uint8Array(bytes);
  return new View(aligned.buffer, aligned.byteOffset, Math.floor(aligned.length / View.BYTES_PER_ELEMENT));
}

/** The bytes that one value takes; undefined for a type whose values are not whole bytes of one size. */
export function widthOf(type: ArrowType): number | undefined {
  switch (type.typeId) {
    case TYPE.Int:
    case TYPE.Decimal:
      return (type.bitWidth ?? 128) / 8;
    case TYPE.Float:
      return 2 << (type.precision ?? FLOAT.double);
    case TYPE.Date:
      return type.unit === DATE_UNIT.day ? 4 : 8;
    case TYPE.Timestamp:
      return 8;
    case TYPE.FixedSizeBinary:
      return type.byteWidth;
    case TYPE.Utf8View:
    case TYPE.BinaryView:
      return 16;
    default:
      return type.indices && widthOf(type.indices);
  }
}

export function importIntegers(type: ArrowType, bytes: Uint8Array, { length, validity }: ArrowRows): Column {
  const { bitWidth, isSigned } = type;
  if (bitWidth === 8) {
    return { layout: "number", length, validity, values: isSigned ? viewAs(Int8Array, bytes) : new Int16Array(bytes) };
  }
  if (bitWidth === 16) {
    const values = isSigned ? viewAs(Int16Array, bytes) : new Int32Array(viewAs(Uint16Array, bytes));
    return { layout: "number", length, validity, values };
  }
  if (isSigned && bitWidth === 32) return { layout: "number", length, validity, values: viewAs(Int32Array, bytes) };
  if (isSigned) return { layout: "int64", length, validity, values: viewAs(BigInt64Array, bytes) };
  const from = viewAs(Int32Array, bytes);
  if (bitWidth === 64) return { layout: "decimal", length, validity, words: resized(from, 2, 4, false) };
  return { layout: "int64", length, validity, values: new BigInt64Array(resized(from, 1, 2, false).buffer) };
}

/** Integers of `from` words each as integers of `to` words each. */
function resized(source: Int32Array, from: number, to: number, signed: boolean): Uint32Array {
  const length = source.length / from;
  const out = new Uint32Array(length * to);
  for (let row = 0; row < length; row++) {
    const fill = signed ? source[row * from + from - 1] >> 31 : 0;
    for (let word = 0; word < to; word++) out[row * to + word] = word < from ? source[row * from + word] : fill;
  }
  return out;
}

export function importFloats(type: ArrowType, bytes: Uint8Array, { length, validity }: ArrowRows): Column {
  if (type.precision === FLOAT.double)
    return { layout: "number", length, validity, values: viewAs(Float64Array, bytes) };
  const single = type.precision === FLOAT.single;
  const values = single ? viewAs(Float32Array, bytes) : Float32Array.from(viewAs(Uint16Array, bytes), halfToNumber);
  return { layout: "number", length, validity, values };
}

export function importDates(type: ArrowType, bytes: Uint8Array, { length, validity, place }: ArrowRows): Column {
  const words = viewAs(Int32Array, bytes);
  if (type.unit === DATE_UNIT.day) return { layout: "number", length, validity, values: words };
  const values = new Int32Array(length);
  for (let row = 0; row < length; row++) {
    const millis = int64At(words, row);
    values[row] = millis / MS_PER_DAY;
    if (values[row] * MS_PER_DAY === millis || validity?.[row] === 0) continue;
    const refusal = new Refusal("LOSSY_CONVERSION", "is not a whole day. Use a timestamp to keep the time.");
    throw valueError(place, row, `the Date64 value ${millis}`, refusal);
  }
  return { layout: "number", length, validity, values };
}

export function importTimestamps(type: ArrowType, bytes: Uint8Array, rows: ArrowRows): Column {
  const source = viewAs(BigInt64Array, bytes);
  let values: BigInt64Array = source;
  if (type.unit === TIME_UNIT.nanosecond) values = fromNanos(source, rows);
  else if (type.unit === TIME_UNIT.millisecond) values = scaled(source, 1000, rows);
  else if (type.unit === TIME_UNIT.second) values = scaled(source, 1_000_000, rows);
  return { layout: "int64", length: rows.length, validity: rows.validity, values };
}

function scaled(source: BigInt64Array, factor: number, { length, validity, place }: ArrowRows): BigInt64Array {
  const values = new BigInt64Array(length);
  const from = asInt32s(source);
  const to = asInt32s(values);
  for (let row = 0; row < length; row++) {
    const micros = int64At(from, row) * factor;
    if (Math.abs(micros) <= Number.MAX_SAFE_INTEGER) setInt64(to, row, micros);
    else if (validity?.[row] !== 0) {
      const exact = source[row] * BigInt(factor);
      values[row] = exact;
      if (values[row] === exact) continue;
      const refusal = new Refusal("CAST_OVERFLOW", "is outside the range of a timestamp. Check the column's unit.");
      throw valueError(place, row, String(source[row]), refusal);
    }
  }
  return values;
}

function fromNanos(source: BigInt64Array, { length, validity, place }: ArrowRows): BigInt64Array {
  const values = new BigInt64Array(length);
  const from = asInt32s(source);
  const to = asInt32s(values);
  for (let row = 0; row < length; row++) {
    // Long division, a word at a time, keeps every step within a double's 53 bits.
    const high = Math.floor(from[2 * row + 1] / 1000);
    const rest = (from[2 * row + 1] - high * 1000) * 0x100000000 + (from[2 * row] >>> 0);
    const low = Math.floor(rest / 1000);
    to[2 * row] = low;
    to[2 * row + 1] = high;
    if (low * 1000 === rest || validity?.[row] === 0) continue;
    throw valueError(place, row, `the timestamp ${source[row]}`, FINER_THAN_MICROS);
  }
  return values;
}

export function importDecimals(type: ArrowType, to: DecimalType, bytes: Uint8Array, rows: ArrowRows): Column {
  const { length, validity, place } = rows;
  const { bitWidth = 128, scale = 0 } = type;
  const size = bitWidth / 32;
  const source = viewAs(Int32Array, bytes);
  const words = size === 4 && scale >= 0 ? viewAs(Uint32Array, bytes) : resized(source, size, 4, true);
  const column: DecimalColumn = { layout: "decimal", length, validity, words };

  const parts = decimalParts(to);
  const surelyFits = Math.min(10 ** parts.precision, Number.MAX_SAFE_INTEGER);
  const signed = asInt32s(words);
  const first = size === 4 && scale >= 0 ? firstBeyond(signed, length, surelyFits) : 0;
  for (let row = first; row < length; row++) {
    if (validity?.[row] === 0) continue;
    const small = extendsSign(source, row * size, 2, size) && Math.abs(int64At(signed, 2 * row)) < surelyFits;
    if (small && scale >= 0) continue;
    const unscaled = decimalAt(column, row) * pow10(Math.max(-scale, 0));
    const whole = extendsSign(source, row * size, 4, size);
    if (!whole || !fitsPrecision(unscaled, parts.precision)) {
      const refusal = new Refusal("CAST_OVERFLOW", `has more digits than its own type, ${to}. Raise the precision.`);
      throw valueError(place, row, whole ? formatDecimal(unscaled, parts.scale) : "the value", refusal);
    }
    if (scale < 0) setDecimal(words, row, unscaled);
  }
  return column;
}

/** The first integer of four words whose magnitude is not below a safe integer; `length` if there is none. */
function firstBeyond(words: Int32Array, length: number, limit: number): number {
  for (let at = 0; at < 4 * length; at += 4) {
    const sign = words[at + 1] >> 31;
    const value = words[at + 1] * 0x100000000 + (words[at] >>> 0);
    if (words[at + 2] !== sign || words[at + 3] !== sign || Math.abs(value) >= limit) return at / 4;
  }
  return length;
}

/** Whether the integer of `size` words at `at` fits in its first `kept` words. */
function extendsSign(words: Int32Array, at: number, kept: number, size: number): boolean {
  for (let word = kept; word < size; word++) if (words[at + word] !== words[at + kept - 1] >> 31) return false;
  return true;
}
