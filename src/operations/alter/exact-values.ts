// A column in another type, for a rewrite. This is stricter than a write, which lets a number round into a float, and it
// also goes between text and other values, where the one spells the other.

import { sameType } from "../../../log/schema/compare-types.js";
import { isIntegral, isNumeric, isTemporal } from "../../../log/schema/type-families.js";
import { type DataType, isStruct } from "../../../log/schema/types.js";
import { columnOf, elementTypeOf, valueAt } from "../../../log/values/column-access.js";
import type { Column, Scalar } from "../../../log/values/column.js";
import { formatScalar, parseScalar } from "../../../log/values/scalar.js";
import { rebased } from "../../columns/buffers.js";
import { showAt } from "../../columns/checks.js";
import { lossy } from "../../columns/coerce.js";
import { convert } from "../../columns/convert.js";
import { childOf, elementsOf } from "../../columns/kernels.js";
import { elementPlace, fieldPlace, valueError, type ValuePlace } from "../../columns/place.js";
import { withEmptyNulls } from "../../columns/take.js";
import { orderBetween } from "../../expressions/kernels/order.js";

/** The types nest alike, and differ only in their leaves. Throws at the first value that would change. */
export function retyped(column: Column, from: DataType, to: DataType, place: ValuePlace, timeZone: string): Column {
  if (sameType(from, to)) return column;
  if (column.layout === "struct" && isStruct(from) && isStruct(to)) {
    const children = from.fields.map(({ name, type }, i) =>
      retyped(childOf(column, i), type, to.fields[i].type, fieldPlace(place, name), timeZone),
    );
    return { ...column, children };
  }
  if (
    column.layout === "list" &&
    typeof from === "object" &&
    typeof to === "object" &&
    !isStruct(from) &&
    !isStruct(to)
  ) {
    const list = withEmptyNulls(column);
    const inner = elementPlace(to.type === "array" ? fieldPlace(place, "element") : place, list.offsets);
    const elements = retyped(elementsOf(list), elementTypeOf(from), elementTypeOf(to), inner, timeZone);
    return { ...list, offsets: rebased(list.offsets, list.length), elements };
  }
  const result = convertLeaf(column, from, to, place, timeZone);
  if (from === "void" || to === "void") return result;
  const order = orderBetween(column, convertLeaf(result, to, from, place, timeZone), from, {
    descending: false,
    nullsFirst: true,
  });
  // Text that is read as a time or a decimal is read whole or refused, and has many spellings.
  const isParsed = from === "string" && !isSpelledOneWay(to);
  for (let row = 0; row < column.length && !isParsed; row++) {
    if (order(row, row) === 0) continue;
    throw valueError(
      place,
      row,
      showAt(column, from, place, row),
      lossy(to, "has a detail", "Choose a type that keeps it."),
    );
  }
  return result;
}

function isSpelledOneWay(type: DataType): boolean {
  return isIntegral(type) || type === "boolean" || type === "double" || type === "float";
}

function convertLeaf(column: Column, from: DataType, to: DataType, place: ValuePlace, timeZone: string): Column {
  const each = (change: (value: never) => Scalar): Column => {
    const values = Array.from({ length: column.length }, (_, row) => valueAt(column, from, row));
    // Each value has the type `from`, which the callers below have looked at.
    return columnOf(
      to,
      values.map((value) => (value === null ? null : change(value as never))),
    );
  };
  if (to === "string" && (isNumeric(from) || isTemporal(from) || from === "boolean"))
    return each((value) => formatScalar(from, value));
  // Text that does not parse becomes null here, and is found when the column is converted back.
  if (from === "string" && isSpelledOneWay(to)) return each((text) => parseScalar(to, text, timeZone) ?? null);
  return convert(column, from, to, place, timeZone);
}
