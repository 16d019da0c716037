// Builds a filter from the source's join keys, to skip the target's files that cannot match.

import { isAtomic } from "../../../log/schema/type-families.js";
import { allOf, anyOf, isNull, literal, referencedColumns } from "../../../log/skipping/expression-tree.js";
import type { Expression } from "../../../log/skipping/expression-tree.js";
import { valueAt } from "../../../log/values/column-access.js";
import type { Column, Scalar, Value } from "../../../log/values/column.js";
import { compareScalars } from "../../../log/values/compare.js";
import { groupRows } from "../../columns/group.js";
import { slice } from "../../columns/kernels.js";
import { columnBounds } from "../../columns/statistics.js";
import { splitFilter } from "../../scan/bind-filter.js";
import type { Filter } from "../../scan/prune.js";
import type { Join } from "./join.js";

/** A key with more distinct values than this is described by its range, which needs no sorting. */
const MAX_VALUES = 50_000;

interface KeyValues {
  readonly target: Expression;
  readonly column: Column;
}

/** True for every target row that some source row matches. Its partition part is exact for the keys that it covers. */
export function candidateFilter({ condition, entries }: Join, partitionColumns: readonly string[]): Filter {
  const count = entries.rows.length;
  if (count === 0) return { partitions: literal("boolean", false) };
  const keys = condition.keys
    .map(({ target }, i) => ({ target, column: entries.keys[i] }))
    .filter(({ target }) => isAtomic(target.type));
  const isOnPartitions = ({ target }: KeyValues): boolean =>
    referencedColumns(target).every((name) => partitionColumns.includes(name));
  const onPartitions = keys.filter(isOnPartitions);
  const parts = [
    condition.filters.target,
    ...(onPartitions.length > 0 ? [amongTuples(onPartitions, count)] : []),
    ...keys.filter((key) => !isOnPartitions(key)).map(amongValues),
  ];
  return splitFilter(allOf(parts), partitionColumns);
}

function amongTuples(keys: readonly KeyValues[], count: number): Expression {
  const textOf = (values: readonly Value[]): string =>
    JSON.stringify(values.map((value) => (value === null ? null : String(value))));
  const columns = keys.map(({ column }) => column);
  const tuples = new Set<string>();
  for (const row of groupRows(columns, count).firstRows) {
    tuples.add(textOf(keys.map(({ target, column }) => valueAt(column, target.type, row))));
  }
  return {
    kind: "call",
    type: "boolean",
    name: "in",
    operands: keys.map(({ target }) => target),
    compute: (values) => tuples.has(textOf(values)),
    seesNulls: true,
  };
}

/** True for every row whose `target` is one of the values in `column`, and perhaps for others. */
export function amongValues(key: KeyValues): Expression {
  const { target, column } = key;
  // The start of a large source usually shows that there are too many.
  const head = groupRows([slice(column, 0, 4 * MAX_VALUES)], Math.min(column.length, 4 * MAX_VALUES));
  const isSettled = head.firstRows.length > MAX_VALUES || head.groupOf.length === column.length;
  const { firstRows } = isSettled ? head : groupRows([column], column.length);
  // Null keys are left only under `<=>`.
  const nulls = column.validity?.includes(0) ? [isNull(target)] : [];
  if (firstRows.length > MAX_VALUES) return anyOf([withinRange(key), ...nulls]);
  // The key's type does not nest.
  const values = Array.from(firstRows, (row) => valueAt(column, target.type, row) as Scalar)
    .filter((value) => value !== null)
    .sort(compareScalars);
  return anyOf([{ kind: "in", type: "boolean", operands: [target], values, hasNull: false }, ...nulls]);
}

function withinRange({ target, column }: KeyValues): Expression {
  const { min, max } = columnBounds(column, target.type, true);
  const side = (operator: ">=" | "<=", bound: Scalar | undefined): Expression[] =>
    bound === undefined
      ? []
      : [{ kind: "compare", type: "boolean", operator, operands: [target, literal(target.type, bound)] }];
  return allOf([...side(">=", min), ...side("<=", max)]);
}
