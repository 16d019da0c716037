// Turns a `where` into a filter.

import { allOf, conjuncts, referencedColumns, type Expression } from "../../log/skipping/expression-tree.js";
import { bindPredicate } from "../expressions/bind.js";
import type { SqlExpression } from "../expressions/sql-tag.js";
import type { Filter } from "./prune.js";
import type { TableSource } from "./table-source.js";

export function bindFilter(source: TableSource, where?: SqlExpression, schema = source.definition.schema): Filter {
  if (where === undefined) return {};
  const { log, definition } = source;
  const predicate = bindPredicate(where, { schema, timeZone: log.timeZone, now: log.now() });
  return splitFilter(predicate, definition.partitionColumns);
}

export function splitFilter(predicate: Expression, partitionColumns: readonly string[]): Filter {
  const onPartitions: Expression[] = [];
  const onRows: Expression[] = [];
  for (const part of conjuncts(predicate)) {
    (referencedColumns(part).every((name) => partitionColumns.includes(name)) ? onPartitions : onRows).push(part);
  }
  return {
    partitions: onPartitions.length > 0 ? allOf(onPartitions) : undefined,
    rows: onRows.length > 0 ? allOf(onRows) : undefined,
  };
}
