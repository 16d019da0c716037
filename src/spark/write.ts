// A write whose rows Spark reads, converts and stores. The table's definition, what is replaced and the commit are ours.

import { SchemaError } from "../../common/errors.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { totalsOf } from "../../log/files/file-set.js";
import type { TableDefinition } from "../../log/metadata/definition.js";
import { findField } from "../../log/schema/types.js";
import type { TableData } from "../columns/input.js";
import { type Change, changeOrCreateTable, type ChangeResult, type Outcome } from "../operations/change.js";
import { fillRequestOf } from "../operations/create-or-replace.js";
import { isIdentity } from "../operations/rules/identity.js";
import { defaultOf, generationOf } from "../operations/rules/row-rules.js";
import { assertNoNewColumns } from "../operations/write/definition.js";
import { checkMode, inputIfUsed, outcomeOf, replaceFiles } from "../operations/write/index.js";
import { definitionForWrite, sourceRequestOf } from "../operations/write/index.js";
import type { Replacement, WriteOptions } from "../operations/write/options.js";
import { bindFilter } from "../scan/bind-filter.js";
import { sourceOf } from "../scan/table-source.js";
import { pairsOf, SAVE_MODES } from "./client/messages.js";
import { sqlRelation, withSession, type OpenSession, type SparkSession } from "./client/session.js";
import { convertSql, notNullSql, typeSql } from "./input/casts.js";
import { openRows, type ClusterRows } from "./input/rows.js";
import { expressionSql, nameSql } from "./quote.js";
import { applySparkChanges, onScratchTable, type SparkChanges } from "./scratch-table.js";
import { sessionOptions } from "./settings.js";

export function writeOnSpark(
  open: OpenSession,
  log: DeltaLog,
  data: TableData,
  options: WriteOptions,
): Promise<ChangeResult> {
  const plan = async (change: Change): Promise<Outcome | undefined> => {
    const replacement = checkMode(change, options);
    if (replacement === undefined) return undefined;
    const work = await withSession(open, sessionOptions(change, options), (session) =>
      writeRows(session, change, data, options, replacement),
    );
    const changesNothing = change.state && replacement === "written partitions" && work.adds.length === 0;
    if (!changesNothing) applySparkChanges(change, work);
    await replaceFiles(change, replacement, options);
    if (replacement !== "matching rows") {
      return outcomeOf(change, options, { rows: totalsOf(work.adds).rows ?? 0, files: work.adds });
    }
    const { numOutputRows = 0, numCopiedRows = 0 }: Partial<SparkChanges["metrics"]> = work.metrics;
    const outcome = outcomeOf(change, options, { rows: numOutputRows - numCopiedRows, files: work.adds });
    return { ...outcome, metrics: { ...outcome.metrics, ...work.metrics } };
  };
  return changeOrCreateTable(log, options, plan, inputIfUsed(options, data));
}

export async function fillOnSpark(
  open: OpenSession,
  change: Change,
  definition: TableDefinition,
  data: TableData,
): Promise<number> {
  const request = fillRequestOf(change, definition);
  const options = sessionOptions(change, { properties: definition.metadata.configuration });
  const work = await withSession(open, options, async (session) => {
    const input = sqlRelation(selectFor(definition, await openRows(session, data, request)));
    return onScratchTable(session, change, { definition, files: [] }, ({ path }) =>
      session.run({ write: { input, format: "delta", path, mode: SAVE_MODES.append, options: [] } }),
    );
  });
  applySparkChanges(change, work);
  return totalsOf(work.adds).rows ?? 0;
}

async function writeRows(
  session: SparkSession,
  change: Change,
  data: TableData,
  options: WriteOptions,
  replacement: Replacement,
): Promise<SparkChanges> {
  const { replaceWhere } = options;
  const request = await sourceRequestOf(change, options, replacement);
  const rows = await openRows(session, data, request);
  const definition = definitionForWrite(change, options, request, rows.schema);
  assertNoNewColumns(definition.schema, rows.schema, "table");
  const input = sqlRelation(selectFor(definition, rows));
  const files =
    replaceWhere === undefined ? [] : await change.read(bindFilter(sourceOf(change.log, definition), replaceWhere));
  const how =
    replaceWhere === undefined
      ? { mode: SAVE_MODES.append, options: [] }
      : {
          mode: SAVE_MODES.overwrite,
          options: pairsOf({ replaceWhere: expressionSql(replaceWhere, definition.schema) }),
        };
  return onScratchTable(session, change, { definition, files }, ({ path }) =>
    session.run({ write: { input, format: "delta", path, ...how } }),
  );
}

/** The rows in exactly the table's types. Generated and identity columns that they lack are left for Spark to fill. */
function selectFor({ schema, partitionColumns }: TableDefinition, rows: ClusterRows): string {
  const names = rows.schema.fields.map(({ name }) => findField(schema, name)?.name ?? name);
  if (names.length > 0 && names.every((name) => partitionColumns.includes(name))) {
    throw new SchemaError(
      "DELTA_NON_PARTITION_COLUMN_ABSENT",
      "The input has no column but the partition columns. Add another.",
    );
  }
  const columns = schema.fields.flatMap((column) => {
    const { name, type } = column;
    const own = findField(rows.schema, name);
    if (!own && (isIdentity(column) || generationOf(column) !== undefined)) return [];
    const fallback = defaultOf(column);
    let value = own
      ? convertSql(nameSql("t", own.name), own.type, type, { column: name })
      : `CAST((${expressionSql(fallback ?? "NULL")}) AS ${typeSql(type)})`;
    // The log cannot tell these from null, so they become null before any rule sees them.
    if (type === "string" && partitionColumns.includes(name))
      value = `nullif(nullif(${value}, ''), '__HIVE_DEFAULT_PARTITION__')`;
    return `${notNullSql(value, column.nullable, name)} AS ${nameSql(name)}`;
  });
  return `SELECT ${columns.join(", ")} FROM ${rows.view} AS t`;
}
