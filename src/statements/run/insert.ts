// INSERT INTO and INSERT OVERWRITE: which of the query's columns goes where, and what the rows replace.

import { hasCode, SchemaError, UsageError } from "../../../common/errors.js";
import { traceOperation } from "../../../common/telemetry.js";
import { isWidening } from "../../../log/schema/compare-types.js";
import { findField, struct, type StructField } from "../../../log/schema/types.js";
import { isFilledIn } from "../../columns/omissions.js";
import { parseExpression } from "../../expressions/parser/parse.js";
import type { Syntax } from "../../expressions/parser/syntax.js";
import { hasMoreFields } from "../../operations/rules/assignments.js";
import { defaultOf } from "../../operations/rules/row-rules.js";
import { write } from "../../operations/write/index.js";
import type { StatementWriteOptions } from "../../operations/write/options.js";
import { requireField } from "../../scan/plan.js";
import type { Snapshot } from "../../snapshot.js";
import { type PositionWording, renameByPosition } from "../../warehouse/by-position.js";
import { OVERWRITE_MODE } from "../../warehouse/conf.js";
import type { Query } from "../parser/query-tree.js";
import type { Insert } from "../parser/statement-tree.js";
import { rowsRemoved, type RunContext, type StatementEffect } from "./context.js";
import { conditionOf, type FixedColumn, fixedColumns } from "./partitions.js";
import { assertDistinctNames, type ColumnPick, queryRows } from "./query-rows.js";
import { TargetNames } from "./target-names.js";

const WORDING: PositionWording = {
  operation: "INSERT",
  ifTooFew: "To leave columns out, list the others after the table's name.",
  ifMoved: "Write BY NAME to match names, or list the table's columns after its name if the order is what you mean.",
};

const CHOOSE_MODE =
  `To replace only the partitions that the query gives, first run SET ${OVERWRITE_MODE} = dynamic. ` +
  "To drop the others too, set it to static.";

export async function insert(statement: Insert, context: RunContext): Promise<StatementEffect> {
  const { tables, settings } = context;
  const name = tables.label(statement.table);
  const table = await tables.open(statement.table);
  const before = await tables.snapshot(statement.table);
  const fixed = fixedColumns(statement.partition, before, context);
  if (statement.onlyIfAbsent) {
    if (fixed.length < before.partitionColumns.length) {
      throw new UsageError("INVALID_PARTITION_SPEC", "IF NOT EXISTS needs a value for every partition column.");
    }
    if ((await before.files({ where: conditionOf(fixed) })).length > 0)
      return { table: name, note: "The partition exists." };
  }

  const evolves = statement.evolvesSchema || settings.mergesSchemas;
  const omitted = new Set<number>();
  const targets = targetColumns(statement, before, fixed);
  const rows = await queryRows(statement.query, context, (query) => withDefaults(query, targets, omitted));
  const picks = pickColumns(statement, rows.schema.fields, targets, before, evolves).filter((_, i) => !omitted.has(i));
  picks.push(...fixed.map(({ field, value }) => ({ name: field.name, from: value })));
  assertDistinctNames(picks.map((pick) => pick.name));

  const replacing = await replacementOptions(statement, before, fixed, context);
  const isUnconfirmed =
    (context.requiresOverwriteMode || settings.expectsHiveOverwrite) &&
    (settings.overwriteMode ?? context.allowDroppingPartitions ?? before.state.config.allowDroppingPartitions) ===
      undefined;
  const options: StatementWriteOptions = {
    ...context.options,
    ...replacing,
    txn: settings.txn,
    schemaMode: evolves ? "merge" : undefined,
    allowDroppingPartitions: isUnconfirmed && !context.isDryRun ? false : context.allowDroppingPartitions,
    // The columns were paired, and the partition looked for, in this version.
    readVersion: before.version,
  };
  const run = tables.openOptions.engine?.operations.write ?? write;
  const change = await traceOperation("write", table.url, () => run(table.log, rows.scan(picks), options)).catch(
    (error: unknown) => {
      if (hasCode(error, "OVERWRITE_DROPS_PARTITIONS") && isUnconfirmed) error.message += `\n${CHOOSE_MODE}`;
      throw error;
    },
  );
  if (replacing.mode === "append") return { table: name, change };
  const isGuarded = replacing.replaceWhere === undefined || replacing.guardsReplaceWhere;
  const wouldBeRefused = isUnconfirmed && isGuarded && change.partitions.dropped.length > 0;
  const note = wouldBeRefused
    ? `Outside a dry run this is refused until an overwrite mode is chosen. ${CHOOSE_MODE}`
    : undefined;
  return { table: name, change, removedRows: await rowsRemoved(table, before, change), note };
}

/** As in Spark, the dynamic mode goes by the rows alone, even if the clause fixes every partition column. */
async function replacementOptions(
  { overwrites, replaceWhere, table }: Insert,
  before: Snapshot,
  fixed: readonly FixedColumn[],
  context: RunContext,
): Promise<StatementWriteOptions> {
  if (replaceWhere) {
    const names = new TargetNames(context, { table, alias: undefined }, before.schema);
    return { mode: "overwrite", replaceWhere: await names.rewrite(replaceWhere) };
  }
  if (!overwrites) return { mode: "append" };
  const isOpen = fixed.length < before.partitionColumns.length;
  if (context.settings.overwriteMode === "dynamic") return { mode: "overwrite", partitionOverwriteMode: "dynamic" };
  const condition = conditionOf(fixed);
  return condition ? { mode: "overwrite", replaceWhere: condition, guardsReplaceWhere: isOpen } : { mode: "overwrite" };
}

/** The columns that the query's go into, in order. */
function targetColumns({ columns }: Insert, { schema }: Snapshot, fixed: readonly FixedColumn[]): StructField[] {
  if (typeof columns === "object") return columns.map((name) => requireField(schema, name));
  return columns ? [] : schema.fields.filter(({ name }) => !fixed.some(({ field }) => field.name === name));
}

function pickColumns(
  { columns }: Insert,
  given: readonly StructField[],
  targets: readonly StructField[],
  { schema, state }: Snapshot,
  evolves: boolean,
): ColumnPick[] {
  const isNamed = tellingNames(given).every(({ name }, i) => i < targets.length || name === given[i].name);
  if (
    typeof columns === "object"
      ? given.length !== targets.length
      : !columns && given.length > targets.length && !(evolves && isNamed)
  ) {
    throw new SchemaError(
      "INSERT_COLUMN_ARITY_MISMATCH",
      `The query gives ${given.length} columns, for the ${targets.length} columns (${targets.map(({ name }) => name).join(", ")}).`,
    );
  }
  // Columns at the end may be left out if the table fills them in.
  const needed = targets.slice(given.length).every(isFilledIn) ? targets.slice(0, given.length) : targets;
  const renamed = columns ? given : renameByPosition(struct(tellingNames(given)), struct(needed), WORDING).fields;
  return renamed.map(({ name: own, type }, from) => {
    const name = typeof columns === "object" ? targets[from].name : own;
    const stored = findField(schema, name)?.type;
    // The write adds a new column or field, or refuses it.
    const isLeftToWrite = stored === undefined || hasMoreFields(stored, type) || hasMoreFields(type, stored);
    const widens = evolves && state.config.typeWidening && stored !== undefined && isWidening(stored, type);
    return { name, from, renamed: type, storedAs: isLeftToWrite || widens ? undefined : stored };
  });
}

/** Without the names that say nothing of where a column was meant to go: those of a bare VALUES, and repeated ones. */
function tellingNames(fields: readonly StructField[]): StructField[] {
  const names = fields.map(({ name }) => name.toLowerCase());
  const isBare = names.every((name, i) => name === `col${i + 1}`);
  return fields.map((field, i) => {
    const isRepeated = names.indexOf(names[i]) !== names.lastIndexOf(names[i]);
    return isBare || isRepeated ? { ...field, name: `#${i + 1}` } : field;
  });
}

/** Puts each column's default in the place of the word DEFAULT. A column that the table computes goes into `omitted`. */
function withDefaults(query: Query, targets: readonly StructField[], omitted: Set<number>): Query {
  if (query.body.kind !== "values") return query;
  const isDefault = (cell: Syntax | undefined): boolean =>
    cell?.kind === "name" && cell.parts.join(".").toLowerCase() === "default";
  const { rows } = query.body;
  const filled = (cell: Syntax, i: number): Syntax => {
    if (!isDefault(cell) || i >= targets.length) return cell;
    const fallback = defaultOf(targets[i]);
    if (fallback === undefined && isFilledIn(targets[i])) {
      if (!rows.every((row) => isDefault(row.at(i)))) {
        throw new UsageError(
          "INVALID_QUERY",
          `The table computes "${targets[i].name}", so give DEFAULT for it in all rows or in none.`,
        );
      }
      omitted.add(i);
    }
    return parseExpression(fallback ?? "NULL");
  };
  return { ...query, body: { kind: "values", rows: rows.map((row) => row.map(filled)) } };
}
