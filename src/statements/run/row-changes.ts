// DELETE, UPDATE and MERGE.

import type { Sql } from "../../expressions/sql-tag.js";
import type { ChangeOptions } from "../../operations/change.js";
import type { Snapshot } from "../../snapshot.js";
import type { Delete, Fragment, Merge, Update } from "../parser/statement-tree.js";
import { type Assignment, byColumn, mergeStep } from "../parser/when-clauses.js";
import { rowsRemoved, type RunContext, type StatementEffect } from "./context.js";
import { allColumns, assertDistinctNames, queryRows } from "./query-rows.js";
import { TargetNames } from "./target-names.js";

/** The names, and any subquery over the table, were resolved in the version `before`, so conflicts count from there. */
function optionsFrom(before: Snapshot, { options, settings }: RunContext): ChangeOptions {
  return { ...options, txn: settings.txn, readVersion: before.version };
}

async function rewriteAll(
  assignments: readonly Assignment<Fragment>[],
  names: TargetNames,
  only?: "target" | "source",
): Promise<Assignment<Sql>[]> {
  const rewritten: Assignment<Sql>[] = [];
  for (const { path, value } of assignments)
    rewritten.push({ path: names.column(path), value: await names.rewrite(value, only) });
  return rewritten;
}

export async function deleteFrom(statement: Delete, context: RunContext): Promise<StatementEffect> {
  const { tables } = context;
  const [table, before] = [await tables.open(statement.table), await tables.snapshot(statement.table)];
  const where = statement.where
    ? await new TargetNames(context, statement, before.schema).rewrite(statement.where)
    : "true";
  const change = await table.delete({ ...optionsFrom(before, context), where });
  return { table: tables.label(statement.table), change, removedRows: await rowsRemoved(table, before, change) };
}

export async function updateTable(statement: Update, context: RunContext): Promise<StatementEffect> {
  const { tables } = context;
  const [table, before] = [await tables.open(statement.table), await tables.snapshot(statement.table)];
  const names = new TargetNames(context, statement, before.schema);
  const set = byColumn(await rewriteAll(statement.set, names));
  const where = statement.where && { where: await names.rewrite(statement.where) };
  const change = await table.update({ ...optionsFrom(before, context), set, ...where });
  return { table: tables.label(statement.table), change };
}

export async function mergeInto(statement: Merge, context: RunContext): Promise<StatementEffect> {
  const { tables, settings } = context;
  const [table, before] = [await tables.open(statement.table), await tables.snapshot(statement.table)];
  const rows = await queryRows(statement.query, context);
  assertDistinctNames(rows.schema.fields.map(({ name }) => name));
  const owner = statement.sourceName.length === 0 ? [] : tables.qualified(statement.sourceName);
  const names = new TargetNames(context, statement, before.schema, { owner, schema: rows.schema });
  const merge = table.merge(allColumns(rows), {
    ...optionsFrom(before, context),
    on: await names.rewrite(statement.on),
    // Otherwise a column would take the type of the table's column of its name.
    schema: rows.schema,
    schemaMode: statement.evolvesSchema || settings.mergesSchemas ? "merge" : undefined,
  });
  for (const { when, action, where, values } of statement.clauses) {
    const only = when === "matched" ? undefined : when === "notMatched" ? "source" : "target";
    const condition = where && (await names.rewrite(where, only));
    mergeStep({ when, action, where: condition, values: values && (await rewriteAll(values, names, only)) })(merge);
  }
  const change = await merge.execute();
  return { table: tables.label(statement.table), change, removedRows: change.metrics.numTargetRowsDeleted };
}
