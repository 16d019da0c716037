// Columns from one type to another, when nothing is lost.

import { SchemaError } from "../../common/errors.js";
import { formatType } from "../../log/schema/ddl.js";
import { INTEGER_BITS, isIntegral, isNumeric, isTemporal } from "../../log/schema/type-families.js";
import {
  type ArrayType,
  type DataType,
  type DecimalType,
  decimalParts,
  isDecimal,
  isStruct,
  type MapType,
  type SimpleType,
  type StructType,
} from "../../log/schema/types.js";
import { columnOf, decimalAt, elementTypeOf, valueAt } from "../../log/values/column-access.js";
import type { Batch, Column, DecimalColumn, ListColumn, StructColumn } from "../../log/values/column.js";
import { formatDecimal, rescale } from "../../log/values/decimal.js";
import { formatFloat } from "../../log/values/float.js";
import { asInt32s, countNulls, int64At, rebased, widenToInt64 } from "./buffers.js";
import { checkColumn, showAt, unknownField } from "./checks.js";
import { convertTime, lossy } from "./coerce.js";
import { nullColumn } from "./constant.js";
import { childOf, elementsOf } from "./kernels.js";
import { NameIndex } from "./names.js";
import { decimalAsNumber } from "./numbers.js";
import { buildLeaf } from "./objects/leaves.js";
import { elementPlace, fieldPlace, joinPath, type ValuePlace, Refusal, rowsFrom, valueError } from "./place.js";
import { toJsValues } from "./rows.js";
import { withEmptyNulls } from "./take.js";
import { checkedText } from "./text.js";
import { checkVariants } from "./variant/column.js";
import { isVariantStruct, unshred } from "./variant/shredding.js";

export interface ColumnConversionOptions {
  readonly timeZone: string;
  /** The position in the whole input, from 0, of the first row. Errors count rows from 1. */
  readonly firstRow?: number;
  /** The column's name, for the errors of `convertColumn`. */
  readonly name?: string;
}

type LeafType = SimpleType | DecimalType;

/** The batch with exactly the fields of `schema`, matched by name, and obeying its NOT NULL. */
export function convertBatch(batch: Batch, schema: StructType, options: ColumnConversionOptions): Batch {
  const place = rowsFrom(options.firstRow ?? 0);
  const all: StructColumn = { layout: "struct", length: batch.length, validity: null, children: batch.columns };
  const converted = convertStruct(all, batch.schema, schema, place, options.timeZone);
  checkColumn(converted, schema, place);
  return { schema, length: batch.length, columns: converted.children };
}

/** The column in another type. NOT NULL is not checked. */
export function convertColumn(column: Column, from: DataType, to: DataType, options: ColumnConversionOptions): Column {
  return convert(column, from, to, fieldPlace(rowsFrom(options.firstRow ?? 0), options.name ?? ""), options.timeZone);
}

export function convert(column: Column, from: DataType, to: DataType, place: ValuePlace, timeZone: string): Column {
  if (from === to) return column;
  if (from === "void") return nullColumn(to, column.length);
  let converted: Column | undefined;
  if (typeof from === "string") {
    if (typeof to === "string") converted = convertLeaf(column, from, to, place, timeZone);
  } else if (isStruct(from)) {
    if (isStruct(to) && column.layout === "struct") converted = convertStruct(column, from, to, place, timeZone);
    else if (to === "variant" && isVariantStruct(from)) converted = checkVariants(unshred(column, from), place);
  } else if (typeof to === "object" && to.type === from.type && column.layout === "list") {
    converted = convertList(column, from, to, place, timeZone);
  }
  if (converted !== undefined) return converted;
  if (countNulls(column.validity, column.length) === column.length) return nullColumn(to, column.length);
  const row = column.validity?.indexOf(1) ?? 0;
  const advice =
    to === "void"
      ? 'It has held only nulls so far: use schemaMode "merge", or give it a type with alter.'
      : "Cast it first.";
  const reason = `is ${formatType(from)}, the wrong type for ${formatType(to)}. ${advice}`;
  throw valueError(place, row, showAt(column, from, place, row), new Refusal("DATATYPE_MISMATCH", reason));
}

function convertStruct(
  column: StructColumn,
  from: StructType,
  to: StructType,
  place: ValuePlace,
  timeZone: string,
): StructColumn {
  if (from === to) return column;
  const index = new NameIndex(to.fields);
  const found: (Column | undefined)[] = [];
  for (const [i, { name, type }] of from.fields.entries()) {
    const child = childOf(column, i);
    const at = index.find(name);
    if (at === undefined) {
      const row = child.length === 0 ? -1 : (child.validity?.indexOf(1) ?? 0);
      if (row < 0) throw unknownField(place, undefined, name, to);
      throw unknownField(place, row, name, to, showAt(child, type, place, row));
    }
    if (found[at] !== undefined) {
      const message = `The input has the column "${joinPath(place.path, name)}" twice. Names are the same in any case.`;
      throw new SchemaError("DELTA_DUPLICATE_COLUMNS_FOUND", message);
    }
    found[at] = convert(child, type, to.fields[at].type, fieldPlace(place, to.fields[at].name), timeZone);
  }
  return { ...column, children: to.fields.map((field, i) => found[i] ?? nullColumn(field.type, column.length)) };
}

function convertList(
  input: ListColumn,
  from: ArrayType | MapType,
  to: ArrayType | MapType,
  place: ValuePlace,
  timeZone: string,
): Column {
  const column = withEmptyNulls(input);
  const inner = elementPlace(to.type === "array" ? fieldPlace(place, "element") : place, column.offsets);
  const elements = convert(elementsOf(column), elementTypeOf(from), elementTypeOf(to), inner, timeZone);
  return { ...column, offsets: rebased(column.offsets, column.length), elements };
}

/** Undefined if values of the one type are never values of the other. */
function convertLeaf(
  column: Column,
  from: LeafType,
  to: LeafType,
  place: ValuePlace,
  timeZone: string,
): Column | undefined {
  const showRow = (row: number): string => showAt(column, from, place, row);
  const eachRow = <T>(change: (row: number) => T): (T | null)[] => {
    const values = new Array<T | null>(column.length);
    let row = 0;
    try {
      for (; row < column.length; row++) values[row] = column.validity?.[row] === 0 ? null : change(row);
    } catch (error) {
      throw error instanceof Refusal ? valueError(place, row, showRow(row), error) : error;
    }
    return values;
  };

  if (column.layout === "bytes") {
    if (to === "binary") return column;
    if (to === "string") return checkedText(column, place);
    if (from !== "string" || !(isDecimal(to) || isTemporal(to))) return undefined;
    return buildLeaf(toJsValues(column, from, place), to, place, timeZone);
  }
  if (isTemporal(from) && isTemporal(to)) {
    if (from !== "date" && to !== "date" && timeZone === "UTC") return column;
    // Times are numbers or bigints.
    const timeAt = (row: number): bigint => BigInt(valueAt(column, from, row) as number | bigint);
    const times = eachRow((row) => convertTime(timeAt(row), from, to, timeZone));
    return columnOf(to, times);
  }
  if (!isNumeric(from) || !isNumeric(to)) return undefined;
  return widened(column, from, to) ?? buildLeaf(eachRow(numberReader(column, from, to)), to, place, timeZone, showRow);
}

/** The conversions that cannot fail, and so need no look at each value. */
function widened(column: Column, from: LeafType, to: LeafType): Column | undefined {
  if (isDecimal(from) && isDecimal(to)) {
    const [old, next] = [decimalParts(from), decimalParts(to)];
    return old.scale === next.scale && old.precision <= next.precision ? column : undefined;
  }
  if (column.layout !== "number") return undefined;
  if (to === "double") return { ...column, values: new Float64Array(column.values) };
  if (!isIntegral(from) || !isIntegral(to) || INTEGER_BITS[from] > INTEGER_BITS[to]) return undefined;
  if (to !== "long") return { ...column, values: new (to === "short" ? Int16Array : Int32Array)(column.values) };
  const { length, validity, values } = column;
  return { layout: "int64", length, validity, values: widenToInt64(values, length) };
}

/** Each row as a JavaScript value that stands for exactly the same number. */
function numberReader(column: Column, from: LeafType, to: LeafType): (row: number) => unknown {
  if (column.layout === "decimal" && isDecimal(from)) return decimalReader(column, decimalParts(from).scale, to);
  if (column.layout === "int64" && to !== "float") {
    const words = asInt32s(column.values);
    return (row) =>
      Math.abs(int64At(words, row)) <= Number.MAX_SAFE_INTEGER ? int64At(words, row) : column.values[row];
  }
  if (column.layout !== "number") return (row) => valueAt(column, from, row);
  if (from === "float" && isDecimal(to)) return (row) => Number(formatFloat(column.values[row]));
  return isIntegral(from) && to === "float" ? (row) => BigInt(column.values[row]) : (row) => column.values[row];
}

function decimalReader(column: DecimalColumn, scale: number, to: LeafType): (row: number) => unknown {
  if (isDecimal(to)) return (row) => formatDecimal(decimalAt(column, row), scale);
  return (row) => {
    const unscaled = decimalAt(column, row);
    const value = isIntegral(to) ? rescale(unscaled, scale, 0, "exact") : decimalAsNumber(unscaled, scale);
    if (value === undefined) throw lossy(to, isIntegral(to) ? "has a fraction" : "has low digits");
    return value;
  };
}
