// A partition keeps its identity when its columns are given other types: the long 1 goes on as the double 1.

import { DeltaError } from "../../common/errors.js";
import type { Partitioning } from "../../log/files/partitions.js";
import { columnOf, valueAt } from "../../log/values/column-access.js";
import type { Scalar } from "../../log/values/column.js";
import { rowsFrom } from "../columns/place.js";
import { retyped } from "./alter/exact-values.js";

/** The key that a partition has afterwards. Undefined if the columns are others, or a value has no equal in its new type. */
export function retypedKey(before: Partitioning, after: Partitioning, tuple: readonly Scalar[]): string | undefined {
  const { fields, timeZone } = after;
  if (fields.length !== before.fields.length || fields.some(({ name }, i) => name !== before.fields[i].name))
    return undefined;
  try {
    const values = before.fields.map(({ type }, i) => {
      const column = retyped(columnOf(type, [tuple[i]]), type, fields[i].type, rowsFrom(0), timeZone);
      // No partition column nests.
      return valueAt(column, fields[i].type, 0) as Scalar;
    });
    return after.keyOf(after.format(values));
  } catch (error) {
    if (error instanceof DeltaError) return undefined;
    throw error;
  }
}
