// Turns a leaf's stored values into a column of a Delta type that `isReadableAs` allows.

import { type DataType, decimalParts, isDecimal } from "../../../log/schema/types.js";
import type { Column } from "../../../log/values/column.js";
import { MICROS_PER_DAY } from "../../../log/values/datetime.js";
import { asDataView, halfToNumber } from "../../columns/buffers.js";
import { evenOffsets } from "../../wasm/arrays.js";
import { Physical } from "../format/constants.js";
import type { LeafType } from "../format/schema.js";

/** Values as they are stored: little-endian at a fixed width (a boolean takes a byte), or bytes between offsets. */
export interface StoredValues {
  readonly length: number;
  readonly validity: Uint8Array | null;
  /** For numbers, this spans its whole ArrayBuffer, so the buffer can be viewed as another type. */
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly offsets: Int32Array | undefined;
}

/** A valid stored value that the wanted type cannot hold. */
export class ValueRangeError extends Error {}

const JULIAN_DAY_OF_EPOCH = 2_440_588;
/** The first Julian day whose microseconds fit in 64 bits. */
const LOWEST_JULIAN_DAY = -106_751_991;
const INTEGER_ARRAYS = { byte: Int8Array, short: Int16Array, integer: Int32Array } as const;

export function convertLeaf(stored: StoredValues, leaf: LeafType, wanted: DataType | undefined): Column {
  const { length, validity, bytes } = stored;
  if (wanted !== undefined && isDecimal(wanted)) return convertExact(stored, leaf, wanted);
  switch (wanted) {
    case "byte":
    case "short":
    case "integer":
    case "long":
      return convertExact(stored, leaf, wanted);
    case "boolean":
      return { layout: "number", length, validity, values: bytes };
    case "date":
      return { layout: "number", length, validity, values: new Int32Array(bytes.buffer) };
    case "float":
    case "double": {
      const values = numbersOf(stored, leaf);
      const widened = wanted === "double" && !(values instanceof Float64Array);
      return { layout: "number", length, validity, values: widened ? new Float64Array(values) : values };
    }
    case "timestamp":
    case "timestamp_ntz":
      return { layout: "int64", length, validity, values: microsOf(stored, leaf) };
    default:
      return {
        layout: "bytes",
        length,
        validity,
        bytes,
        offsets: stored.offsets ?? evenOffsets(length, leaf.width),
      };
  }
}

function numbersOf({ bytes }: StoredValues, { physical }: LeafType): Int32Array | Float32Array | Float64Array {
  if (physical === Physical.double) return new Float64Array(bytes.buffer);
  if (physical === Physical.float) return new Float32Array(bytes.buffer);
  if (physical === Physical.fixed) return Float32Array.from(new Uint16Array(bytes.buffer), halfToNumber);
  return new Int32Array(bytes.buffer);
}

function microsOf(stored: StoredValues, { physical, annotation }: LeafType): BigInt64Array {
  if (physical === Physical.int96) return int96Micros(stored);
  if (annotation.kind !== "timestamp") return multiply(widenInt32(stored, true), stored.validity, MICROS_PER_DAY);
  const values = new BigInt64Array(stored.bytes.buffer);
  if (annotation.unit === "millis") return multiply(values, stored.validity, 1000n);
  if (annotation.unit === "nanos") {
    for (let i = 0; i < values.length; i++) values[i] = values[i] / 1000n - (values[i] % 1000n < 0n ? 1n : 0n);
  }
  return values;
}

function multiply(values: BigInt64Array, validity: Uint8Array | null, factor: bigint): BigInt64Array {
  const limit = (2n ** 63n - 1n) / factor;
  const lowest = -limit;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if ((value > limit || value < lowest) && validity?.[i] !== 0) throw new ValueRangeError("a time out of range");
    values[i] = value * factor;
  }
  return values;
}

/** An INT96 is 64 bits of nanoseconds in the day, then a 32-bit Julian day. Each step stays exact in a double. */
function int96Micros({ length, validity, bytes }: StoredValues): BigInt64Array {
  const words = new Int32Array(bytes.buffer);
  const micros = new Int32Array(length * 2);
  for (let i = 0; i < length; i++) {
    const nanos = words[3 * i + 1] * 2 ** 32 + (words[3 * i] >>> 0);
    // A day has 10,546,875 * 2^13 microseconds.
    const scaled = (words[3 * i + 2] - JULIAN_DAY_OF_EPOCH) * 10_546_875;
    const upper = Math.floor(scaled / 2 ** 19);
    const lower = (scaled - upper * 2 ** 19) * 2 ** 13 + Math.floor(nanos / 1000);
    const high = upper + Math.floor(lower / 2 ** 32);
    // Spark's Julian day overflows in the last 7,000 years of its range. Wrapping around restores the value.
    const isWrapped = high < 0 && words[3 * i + 2] >= LOWEST_JULIAN_DAY;
    if (high !== (high | 0) && !isWrapped && validity?.[i] !== 0) throw new ValueRangeError("a time out of range");
    micros[2 * i] = lower;
    micros[2 * i + 1] = high;
  }
  return new BigInt64Array(micros.buffer);
}

function widenInt32({ length, bytes }: StoredValues, signed: boolean): BigInt64Array {
  return new BigInt64Array(extendWords(new Int32Array(bytes.buffer), length, 1, 2, signed).buffer);
}

function extendWords(words: Int32Array, length: number, from: number, to: number, signed: boolean): Int32Array {
  const extended = new Int32Array(length * to);
  for (let i = 0; i < length; i++) {
    const fill = signed ? words[(i + 1) * from - 1] >> 31 : 0;
    for (let k = 0; k < to; k++) extended[i * to + k] = k < from ? words[i * from + k] : fill;
  }
  return extended;
}

/** Converts between integer and decimal types. Throws if a value cannot be kept exactly. */
function convertExact(stored: StoredValues, leaf: LeafType, wanted: DataType): Column {
  const { length, validity, bytes } = stored;
  const { physical, annotation } = leaf;
  const signed = annotation.kind !== "integer" || annotation.signed;
  const scale = annotation.kind === "decimal" ? annotation.scale : 0;
  if (scale === 0 && physical === Physical.int32) {
    if (wanted === "long") return { layout: "int64", length, validity, values: widenInt32(stored, signed) };
    if (wanted === "integer" && signed)
      return { layout: "number", length, validity, values: new Int32Array(bytes.buffer) };
  }
  if (scale === 0 && physical === Physical.int64 && wanted === "long" && signed) {
    return { layout: "int64", length, validity, values: new BigInt64Array(bytes.buffer) };
  }
  let count = physical === Physical.int32 || physical === Physical.int64 ? leaf.width / 4 : 4;
  let words = count === 4 ? bigEndianWords(stored, leaf.width) : new Int32Array(bytes.buffer);
  if (count < 4 && (isDecimal(wanted) || scale > 0 || !signed)) {
    words = extendWords(words, length, count, 4, signed);
    count = 4;
  }
  if (isDecimal(wanted)) {
    const target = decimalParts(wanted);
    const fits = annotation.kind === "decimal" && target.scale === scale && target.precision >= annotation.precision;
    if (!fits) rescale(words, validity, target.scale - scale, target.precision);
    return { layout: "decimal", length, validity, words: new Uint32Array(words.buffer) };
  }
  if (scale > 0) rescale(words, validity, -scale, 38);
  if (wanted === "byte" || wanted === "short" || wanted === "integer") {
    const values = new INTEGER_ARRAYS[wanted](length);
    narrowWords(words, count, values, 1, validity);
    return { layout: "number", length, validity, values };
  }
  const halves = new Int32Array(length * 2);
  narrowWords(words, count, halves, 2, validity);
  return { layout: "int64", length, validity, values: new BigInt64Array(halves.buffer) };
}

function narrowWords(
  words: Int32Array,
  from: number,
  target: Int8Array | Int16Array | Int32Array,
  to: number,
  validity: Uint8Array | null,
): void {
  for (let i = 0; i < target.length / to; i++) {
    for (let k = 0; k < to; k++) target[i * to + k] = words[i * from + k];
    const top = target[(i + 1) * to - 1];
    let kept = top === words[i * from + to - 1];
    for (let k = to; k < from; k++) kept &&= words[i * from + k] === top >> 31;
    if (!kept && validity?.[i] !== 0) throw new ValueRangeError("a number out of range");
  }
}

function bigEndianWords({ length, validity, bytes, offsets }: StoredValues, width: number): Int32Array {
  const little = new Uint8Array(length * 16);
  for (let i = 0; i < length; i++) {
    const start = offsets ? offsets[i] : i * width;
    const end = offsets ? offsets[i + 1] : start + width;
    if (start === end || validity?.[i] === 0) continue;
    const fill = bytes[start] > 127 ? 255 : 0;
    for (let k = 0; k < 16; k++) little[i * 16 + k] = end - k > start ? bytes[end - k - 1] : fill;
    for (let k = start; k < end - 16; k++) {
      if (bytes[k] !== fill || (bytes[k + 1] ^ fill) > 127) throw new ValueRangeError("a number out of range");
    }
  }
  return new Int32Array(little.buffer);
}

function rescale(words: Int32Array, validity: Uint8Array | null, digits: number, precision: number): void {
  const view = asDataView(new Uint8Array(words.buffer));
  const factor = 10n ** BigInt(Math.abs(digits));
  const limit = 10n ** BigInt(precision);
  for (let i = 0; i < words.length / 4; i++) {
    if (validity?.[i] === 0) continue;
    const value = (view.getBigInt64(16 * i + 8, true) << 64n) | view.getBigUint64(16 * i, true);
    if (digits < 0 && value % factor !== 0n) throw new ValueRangeError("a number with too many decimal places");
    const scaled = digits < 0 ? value / factor : value * factor;
    if (scaled >= limit || scaled <= -limit) throw new ValueRangeError("a number out of range");
    view.setBigUint64(16 * i, scaled, true);
    view.setBigInt64(16 * i + 8, scaled >> 64n, true);
  }
}
