// Spark's order between a row of one column and a row of another, for sorting.

import type { DataType } from "../../../log/schema/types.js";
import { valueAt } from "../../../log/values/column-access.js";
import type { BytesColumn, Column, NumberColumn } from "../../../log/values/column.js";
import { asInt32s } from "../../columns/buffers.js";
import type { RowOrder } from "../../columns/sort-rows.js";
import { compareValues } from "../values.js";

export interface Direction {
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** Both columns have the type, and may be the same column. */
export function orderBetween(left: Column, right: Column, type: DataType, direction: Direction): RowOrder {
  const ascending = valueOrder(left, right, type);
  const [sign, nullSign] = [direction.descending ? -1 : 1, direction.nullsFirst ? 1 : -1];
  const [leftValid, rightValid] = [left.validity, right.validity];
  if (leftValid === null && rightValid === null) return sign === 1 ? ascending : (a, b) => -ascending(a, b);
  return (a, b) => {
    const x = leftValid === null ? 1 : leftValid[a];
    const y = rightValid === null ? 1 : rightValid[b];
    return (x & y) === 1 ? sign * ascending(a, b) : nullSign * (x - y);
  };
}

function valueOrder(left: Column, right: Column, type: DataType): RowOrder {
  if (left.layout === "number" && right.layout === "number") return numberOrder(left.values, right.values);
  if (left.layout === "int64" && right.layout === "int64") return integerOrder(left.values, right.values, 2);
  if (left.layout === "decimal" && right.layout === "decimal") return integerOrder(left.words, right.words, 4);
  if (left.layout === "bytes" && right.layout === "bytes") return bytesOrder(left, right);
  return (a, b) => compareValues(valueAt(left, type, a), valueAt(right, type, b));
}

/** NaN is highest and equals itself; -0 equals 0. */
function numberOrder(left: NumberColumn["values"], right: NumberColumn["values"]): RowOrder {
  return (a, b) => {
    const x = left[a];
    const y = right[b];
    return x < y ? -1 : x > y ? 1 : Number(Number.isNaN(x)) - Number(Number.isNaN(y));
  };
}

/** Signed integers of `width` little-endian words each. */
function integerOrder(leftValues: ArrayBufferView, rightValues: ArrayBufferView, width: number): RowOrder {
  const [left, right] = [asInt32s(leftValues), asInt32s(rightValues)];
  return (a, b) => {
    let word = width - 1;
    let difference = left[a * width + word] - right[b * width + word];
    while (difference === 0 && word-- > 0)
      difference = (left[a * width + word] >>> 0) - (right[b * width + word] >>> 0);
    return difference < 0 ? -1 : difference > 0 ? 1 : 0;
  };
}

function bytesOrder(left: BytesColumn, right: BytesColumn): RowOrder {
  return (a, b) => {
    let x = left.offsets[a];
    let y = right.offsets[b];
    const leftEnd = left.offsets[a + 1];
    const rightEnd = right.offsets[b + 1];
    for (; x < leftEnd && y < rightEnd; x++, y++) {
      if (left.bytes[x] !== right.bytes[y]) return left.bytes[x] - right.bytes[y];
    }
    return leftEnd - x - (rightEnd - y);
  };
}
