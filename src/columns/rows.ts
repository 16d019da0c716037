// Columns as plain JavaScript rows.

import { toBase64 } from "../../common/bytes.js";
import {
  type ArrayType,
  type DataType,
  decimalParts,
  isDecimal,
  isStruct,
  type StructType,
} from "../../log/schema/types.js";
import { columnOf, decimalAt } from "../../log/values/column-access.js";
import type {
  Batch,
  Column,
  Int64Column,
  ListColumn,
  NumberColumn,
  StructColumn,
  Value,
} from "../../log/values/column.js";
import { formatDate, formatTimestampNtz } from "../../log/values/datetime.js";
import { formatDecimal } from "../../log/values/decimal.js";
import { int64At, asInt32s } from "./buffers.js";
import { childOf, elementsOf } from "./kernels.js";
import { elementPlace, fieldPlace, type ValuePlace, Refusal, rowsFrom, valueError } from "./place.js";
import { withEmptyNulls } from "./take.js";
import { decodeStrings } from "./text.js";
import { Timestamp } from "./timestamp.js";
import { decodeVariants } from "./variant/column.js";

export interface ToRowsOptions {
  readonly longs?: "bigint" | "number";
  /** Gives only values that `JSON.stringify` keeps whole. */
  readonly json?: boolean;
  /** The position in the whole result of the batch's first row, for errors. */
  readonly firstRow?: number;
}

type Row = Record<string, unknown>;

export function toRows(batch: Batch, options: ToRowsOptions = {}): Row[] {
  const all: StructColumn = { layout: "struct", length: batch.length, validity: null, children: batch.columns };
  return objectsOf(all, batch.schema, rowsFrom(options.firstRow ?? 0), options);
}

export function toJsValue(type: DataType, value: Value, options: ToRowsOptions = {}): unknown {
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "number") return type === "date" ? formatDate(value) : value;
  return toJsValues(columnOf(type, [value]), type, rowsFrom(0), options)[0];
}

export function toJsValues(column: Column, type: DataType, place: ValuePlace, options: ToRowsOptions = {}): unknown[] {
  const values = valuesOf(column, type, place, options);
  const { validity } = column;
  if (validity !== null) for (let row = 0; row < column.length; row++) if (validity[row] === 0) values[row] = null;
  if (options.json && NOT_ALWAYS_JSON.has(type))
    for (let row = 0; row < column.length; row++) values[row] = jsonValueOf(values[row]);
  return values;
}

const NOT_ALWAYS_JSON = new Set<DataType>(["long", "float", "double", "timestamp", "binary", "variant"]);

/** A leaf or a decoded variant, with text in place of whatever JSON would refuse or change. */
function jsonValueOf(value: unknown): unknown {
  // Adding 0 turns -0 into the 0 that JSON.stringify would write.
  if (typeof value === "number") return Number.isFinite(value) ? value + 0 : String(value);
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Timestamp) return value.toJSON();
  if (value instanceof Uint8Array) return toBase64(value);
  if (Array.isArray(value)) return value.map(jsonValueOf);
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, jsonValueOf(member)]));
}

/** The values at null rows are arbitrary. */
function valuesOf(column: Column, type: DataType, place: ValuePlace, options: ToRowsOptions): unknown[] {
  switch (column.layout) {
    case "number":
      return numbersOf(column, type);
    case "int64":
      if (type === "timestamp") return timestampsOf(column);
      if (type === "timestamp_ntz") return Array.from(column.values, (micros) => formatTimestampNtz(micros, "T"));
      return options.longs === "number" ? longsAsNumbers(column, place) : bigintsOf(column);
    case "decimal": {
      const scale = isDecimal(type) ? decimalParts(type).scale : 0;
      return Array.from({ length: column.length }, (_, row) => formatDecimal(decimalAt(column, row), scale));
    }
    case "bytes": {
      if (type === "string") return decodeStrings(column);
      // Each value is a copy, which its owner may change or keep without keeping the batch.
      const { bytes, offsets, length } = column;
      return Array.from({ length }, (_, row) => new Uint8Array(bytes.subarray(offsets[row], offsets[row + 1])));
    }
    case "struct":
      return isStruct(type) ? objectsOf(column, type, place, options) : decodeVariants(column, place);
    case "list":
      return listsOf(withEmptyNulls(column), type, place, options);
  }
}

function numbersOf({ values, length }: NumberColumn, type: DataType): unknown[] {
  const out = new Array<unknown>(length);
  if (type === "void") return out.fill(null);
  if (type === "boolean") for (let row = 0; row < length; row++) out[row] = values[row] !== 0;
  else if (type !== "date") for (let row = 0; row < length; row++) out[row] = values[row];
  else {
    const texts = new Map<number, string>();
    for (let row = 0; row < length; row++) {
      let text = texts.get(values[row]);
      if (text === undefined) texts.set(values[row], (text = formatDate(values[row])));
      out[row] = text;
    }
  }
  return out;
}

function bigintsOf({ values, length }: Int64Column): bigint[] {
  const out = new Array<bigint>(length);
  for (let row = 0; row < length; row++) out[row] = values[row];
  return out;
}

function longsAsNumbers({ values, length, validity }: Int64Column, place: ValuePlace): number[] {
  const words = asInt32s(values);
  const out = new Array<number>(length);
  for (let row = 0; row < length; row++) {
    out[row] = int64At(words, row);
    if (Math.abs(out[row]) <= Number.MAX_SAFE_INTEGER || validity?.[row] === 0) continue;
    const refusal = new Refusal("LOSSY_CONVERSION", 'is too large for a number. Read with longs: "bigint".');
    throw valueError(place, row, String(values[row]), refusal);
  }
  return out;
}

function timestampsOf({ values, length }: Int64Column): Timestamp[] {
  const words = asInt32s(values);
  const out = new Array<Timestamp>(length);
  for (let row = 0; row < length; row++) {
    const micros = int64At(words, row);
    const millis = Math.floor(micros / 1000);
    out[row] = Math.abs(micros) < 2 ** 52 ? new Timestamp(millis, micros - millis * 1000) : new Timestamp(values[row]);
  }
  return out;
}

function objectsOf(column: StructColumn, type: StructType, place: ValuePlace, options: ToRowsOptions): Row[] {
  const names = type.fields.map((field) => field.name);
  const fields = type.fields.map((field, i) =>
    toJsValues(childOf(column, i), field.type, fieldPlace(place, field.name), options),
  );
  // Copying an object that has every key is far quicker than adding keys one by one. JSON.parse gives the object the
  // engine's fast layout however many keys it has, and makes `__proto__` a key like any other.
  const template = JSON.parse(`{${names.map((name) => `${JSON.stringify(name)}:null`).join(",")}}`) as Row;
  const rows = new Array<Row>(column.length);
  for (let row = 0; row < rows.length; row++) {
    const object = { ...template };
    for (let i = 0; i < names.length; i++) object[names[i]] = fields[i][row];
    rows[row] = object;
  }
  return rows;
}

function listsOf(column: ListColumn, type: DataType, place: ValuePlace, options: ToRowsOptions): unknown[] {
  const { offsets, length } = column;
  const elements = elementsOf(column);
  const inner = elementPlace(place, offsets);
  const first = offsets[0];
  if (typeof type === "object" && type.type === "map" && elements.layout === "struct") {
    const keys = toJsValues(elements.children[0], type.keyType, fieldPlace(inner, "key"), options);
    const values = toJsValues(elements.children[1], type.valueType, fieldPlace(inner, "value"), options);
    return Array.from({ length }, (_, row) => {
      const map = new Map<unknown, unknown>();
      for (let i = offsets[row] - first; i < offsets[row + 1] - first; i++) map.set(keys[i], values[i]);
      if (!options.json) return map;
      return type.keyType === "string" ? Object.fromEntries(map as Map<string, unknown>) : [...map];
    });
  }
  // A list that is not a map is an array.
  const items = toJsValues(elements, (type as ArrayType).elementType, fieldPlace(inner, "element"), options);
  return Array.from({ length }, (_, row) => items.slice(offsets[row] - first, offsets[row + 1] - first));
}
