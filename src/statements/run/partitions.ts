// PARTITION (...) clauses, and dropping partitions.

import { NotFoundError, UsageError } from "../../../common/errors.js";
import { NULL_FOLDER } from "../../../log/files/partitions.js";
import type { StructField } from "../../../log/schema/types.js";
import { type Literal, literal } from "../../../log/skipping/expression-tree.js";
import { valueAt } from "../../../log/values/column-access.js";
import { cast } from "../../expressions/cast.js";
import { evaluate } from "../../expressions/evaluate.js";
import { Sql, sql } from "../../expressions/sql-tag.js";
import type { Snapshot } from "../../snapshot.js";
import { literalSql, partitionField } from "../../warehouse/partition-filter.js";
import type { DropPartitions, PartitionSpec } from "../parser/statement-tree.js";
import { Planner } from "../query/planner.js";
import { resolveAmong } from "../query/scope.js";
import { ONE_ROW } from "../query/sources.js";
import { rowsRemoved, type RunContext, type StatementEffect } from "./context.js";

export interface FixedColumn {
  readonly field: StructField;
  readonly operator: string;
  /** In the column's type. */
  readonly value: Literal;
}

/** The columns that the clause gives a value. All that it names must be partition columns. */
export function fixedColumns(spec: PartitionSpec, snapshot: Snapshot, context: RunContext): FixedColumn[] {
  const { binder } = Planner.over(context.sql, context.tables);
  return spec.flatMap(({ column, operator, value: syntax }) => {
    const field = partitionField(snapshot, column, "NON_PARTITION_COLUMN");
    if (!syntax) return [];
    const given = binder.bind(resolveAmong(syntax, []), []);
    if (given.kind === "literal" && given.value === "") {
      throw new UsageError(
        "INVALID_PARTITION_SPEC",
        `The value for "${column}" is empty. For the null partition, write NULL.`,
      );
    }
    if (given.kind === "literal" && given.value === NULL_FOLDER)
      return { field, operator, value: literal(field.type, null) };
    // By way of text, as in Spark, so that 1.5 is refused for an INT where a cast would make it partition 1.
    const text = given.type === field.type ? given : cast(given, "string", binder.context);
    const value = valueAt(evaluate(cast(text, field.type, binder.context), ONE_ROW), field.type, 0);
    return { field, operator, value: literal(field.type, value) };
  });
}

/** Undefined if no column is fixed. */
export function conditionOf(columns: readonly FixedColumn[]): Sql | undefined {
  const tests = columns.map(({ field, operator, value }) => {
    return `${sql.identifier(field.name).text} ${operator === "=" ? "<=>" : operator} ${literalSql(value.type, value.value).text}`;
  });
  return tests.length === 0 ? undefined : new Sql(tests.join(" AND "));
}

export async function dropPartitions(statement: DropPartitions, context: RunContext): Promise<StatementEffect> {
  const name = context.tables.label(statement.table);
  const table = await context.tables.open(statement.table);
  const before = await table.snapshot();
  const conditions = statement.partitions.flatMap((spec) => conditionOf(fixedColumns(spec, before, context)) ?? []);
  for (const where of statement.ifExists ? [] : conditions) {
    if ((await before.files({ where })).length > 0) continue;
    throw new NotFoundError(
      "PARTITIONS_NOT_FOUND",
      `${name} has no partition where ${where.text}. To allow that, write DROP IF EXISTS.`,
    );
  }
  const change = await table.delete({
    ...context.options,
    where: conditions.map(({ text }) => `(${text})`).join(" OR "),
  });
  return { table: name, change, removedRows: await rowsRemoved(table, before, change) };
}
