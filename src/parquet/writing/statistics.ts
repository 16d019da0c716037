// Builds a column chunk's Parquet statistics from the bounds that are computed for the Delta log anyway.

import type { ColumnBounds } from "../../../log/statistics/index.js";
import type { Scalar } from "../../../log/values/column.js";
import { utf8 } from "../../../log/values/text.js";
import { asBytes } from "../../columns/buffers.js";
import { Physical, StatisticsField } from "../format/constants.js";
import { thriftStruct, type ThriftStruct, Wire } from "../format/thrift.js";
import type { StoredType } from "./file-schema.js";

/** As in parquet-rs. A longer bound is shortened. */
const MAX_BOUND_BYTES = 64;

/** For a column with NaN. Parquet's max ignores NaN, but Spark sorts NaN highest and would wrongly skip rows. */
function withoutBounds(nullCount: number): ThriftStruct {
  return thriftStruct([StatisticsField.nullCount, Wire.i64, nullCount]);
}

interface Bound {
  readonly bytes: Uint8Array;
  readonly isExact: boolean;
}

export function statisticsOf(stored: StoredType, bounds: ColumnBounds & { readonly nullCount: number }): ThriftStruct {
  const { min, max, nullCount } = bounds;
  // Parquet requires a minimum of zero to be written as -0, and a maximum as +0.
  const low = typeof min === "string" ? lowerBound(min) : boundOf(stored, min === 0 ? -0 : min);
  let high: Bound | undefined;
  if (typeof max === "string") high = upperBound(max);
  else high = max instanceof Uint8Array ? upperBinaryBound(max) : boundOf(stored, max === 0 ? 0 : max);
  if (!low || !high || Number.isNaN(max)) return withoutBounds(nullCount);
  return thriftStruct(
    [StatisticsField.nullCount, Wire.i64, nullCount],
    [StatisticsField.max, Wire.binary, high.bytes],
    [StatisticsField.min, Wire.binary, low.bytes],
    [StatisticsField.maxIsExact, Wire.bool, high.isExact],
    [StatisticsField.minIsExact, Wire.bool, low.isExact],
  );
}

/** The value in PLAIN encoding. Binary is cut short, which suits only a lower bound. */
function boundOf({ physical, width }: StoredType, value: Scalar | undefined): Bound | undefined {
  if (value instanceof Uint8Array) {
    return { bytes: value.slice(0, MAX_BOUND_BYTES), isExact: value.length <= MAX_BOUND_BYTES };
  }
  if (typeof value === "boolean") return { bytes: Uint8Array.of(Number(value)), isExact: true };
  if (typeof value === "bigint") {
    const bytes = asBytes(BigInt64Array.of(value, value >> 64n)).subarray(0, width);
    return { bytes: physical === Physical.fixed ? bytes.reverse() : bytes, isExact: true };
  }
  if (typeof value !== "number") return undefined;
  const kind = physical === Physical.int32 ? Int32Array : physical === Physical.float ? Float32Array : Float64Array;
  return { bytes: asBytes(new kind([value])), isExact: true };
}

/** The value if it is short, or else a prefix whose last byte is raised by one. Undefined if none can be. */
function upperBinaryBound(value: Uint8Array): Bound | undefined {
  const bytes = value.slice(0, MAX_BOUND_BYTES);
  if (bytes.length === value.length) return { bytes, isExact: true };
  const at = bytes.findLastIndex((byte) => byte < 0xff);
  if (at < 0) return undefined;
  bytes[at] += 1;
  return { bytes: bytes.subarray(0, at + 1), isExact: false };
}

const encoder = new TextEncoder();

/** As many whole characters as fit. */
function prefixOf(text: string): string {
  return text.slice(0, encoder.encodeInto(text, new Uint8Array(MAX_BOUND_BYTES)).read);
}

function lowerBound(text: string): Bound {
  const prefix = prefixOf(text);
  return { bytes: utf8(prefix), isExact: prefix.length === text.length };
}

/** A prefix whose last character is raised by one. Undefined if none can be. */
function upperBound(text: string): Bound | undefined {
  const prefix = prefixOf(text);
  if (prefix.length === text.length) return { bytes: utf8(text), isExact: true };
  const points = Array.from(prefix, (character) => character.codePointAt(0) ?? 0);
  const at = points.findLastIndex((point) => point < 0x10ffff);
  if (at < 0) return undefined;
  // Skip the surrogate range, which UTF-8 cannot encode.
  const raised = points[at] === 0xd7ff ? 0xe000 : points[at] + 1;
  return { bytes: utf8(String.fromCodePoint(...points.slice(0, at), raised)), isExact: false };
}
