// ALTER TABLE, OPTIMIZE, VACUUM, RESTORE and CONVERT TO DELTA.

import { hasCode } from "../../../common/errors.js";
import { encodePath } from "../../../log/files/paths.js";
import { CONSTRAINT_PREFIX } from "../../../log/metadata/property-formats.js";
import { sameType } from "../../../log/schema/compare-types.js";
import { formatPath, parseDataType } from "../../../log/schema/ddl.js";
import { nestedFields } from "../../../log/schema/walk.js";
import { annotateColumn, commentOnTable } from "../../operations/alter/annotations.js";
import type { AlterOptions } from "../../operations/alter/index.js";
import { locate } from "../../operations/alter/paths.js";
import type { ChangeResult } from "../../operations/change.js";
import { clusterBy } from "../../operations/cluster-by.js";
import type { Snapshot } from "../../snapshot.js";
import { DeltaTable } from "../../table.js";
import type { Optimize, Statement, TableChange, Vacuum } from "../parser/statement-tree.js";
import { Planner } from "../query/planner.js";
import { answer } from "./questions.js";
import { rowsRemoved, type RunContext, type StatementEffect } from "./context.js";
import { TargetNames } from "./target-names.js";

export async function alterTable(
  table: DeltaTable,
  change: TableChange,
  { options }: RunContext,
): Promise<ChangeResult | undefined> {
  switch (change.kind) {
    case "comment":
      return commentOnTable(table.log, change.comment, options);
    case "clusterBy":
      return clusterBy(table.log, change.columns, options);
    case "alter": {
      const wanted = change.ifPossible ? onlyPresent(change.options, await table.snapshot()) : change.options;
      return wanted && table.alter({ ...options, ...wanted });
    }
    case "annotate": {
      const { column, type } = change;
      const { schema } = await table.snapshot();
      const isWider = type !== undefined && !sameType(locate(schema, column.path).type, parseDataType(type));
      const widened = isWider
        ? await table.alter({ ...options, widenColumns: { [formatPath(column.path)]: type } })
        : undefined;
      const annotated = await annotateColumn(table.log, column, options);
      return annotated.committed ? annotated : (widened ?? annotated);
    }
  }
}

/** For IF EXISTS: the removals of what the table has, or undefined if that leaves none. */
function onlyPresent(options: AlterOptions, { schema, properties }: Snapshot): AlterOptions | undefined {
  const among = (known: readonly string[], names: readonly string[] = [], prefix = ""): string[] =>
    names.filter((name) => known.some((own) => own.toLowerCase() === (prefix + name).toLowerCase()));
  const keys = Object.keys(properties);
  const present = {
    unsetProperties: among(keys, options.unsetProperties),
    dropConstraints: among(keys, options.dropConstraints, CONSTRAINT_PREFIX),
    dropColumns: among(
      nestedFields(schema).map(({ path }) => formatPath(path)),
      options.dropColumns,
    ),
  };
  return Object.values(present).some(({ length }) => length > 0) ? present : undefined;
}

export async function optimizeTable(
  { table: name, where, zOrderBy, purge }: Optimize,
  context: RunContext,
): Promise<StatementEffect> {
  const { tables, options, isDryRun } = context;
  const table = await tables.open(name);
  const names = new TargetNames(context, { table: name, alias: undefined }, (await table.snapshot()).schema);
  // No later statement can tell the difference, so a dry run need not keep the new files.
  const change = await table.optimize({
    ...options,
    where: where && (await names.rewrite(where)),
    zOrderBy,
    purge,
    dryRun: isDryRun,
  });
  return { table: tables.label(name), change };
}

export async function vacuumTable(
  { table: name, hours, isDryRun }: Vacuum,
  context: RunContext,
): Promise<StatementEffect> {
  const { tables, options, settings } = context;
  const table = await tables.open(name);
  try {
    const vacuum = await table.vacuum({
      ...options,
      retentionHours: hours,
      force: !settings.checksRetention,
      dryRun: isDryRun,
    });
    if (!isDryRun) return { table: tables.label(name), vacuum };
    return {
      table: tables.label(name),
      vacuum,
      rows: answer(
        "path STRING",
        vacuum.files.map((file) => [table.log.folder.urlOf(encodePath(file))]),
      ),
    };
  } catch (error) {
    if (hasCode(error, "DELTA_VACUUM_RETENTION_PERIOD_TOO_SHORT")) {
      error.message += " In SQL, to force it is to SET spark.databricks.delta.retentionDurationCheck.enabled = false.";
    }
    throw error;
  }
}

export async function restoreTable(
  { table: name, asOf }: Extract<Statement, { kind: "restore" }>,
  context: RunContext,
): Promise<StatementEffect> {
  const { tables, options } = context;
  const table = await tables.open(name);
  const before = await table.snapshot();
  const change = await table.restore({ ...options, ...(await Planner.over(context.sql, tables).versionOf(asOf)) });
  return { table: tables.label(name), change, removedRows: await rowsRemoved(table, before, change) };
}

export async function convertFolder(
  { path, partitionBy, collectStats }: Extract<Statement, { kind: "convert" }>,
  { tables, options }: RunContext,
): Promise<StatementEffect> {
  const log = await tables.logAtPath(path);
  if (await log.latest()) return { table: path, note: "It is a Delta table already." };
  const { storage, root } = log.folder;
  const change = await DeltaTable.convert(root, {
    ...options,
    storage,
    timeZone: tables.timeZone,
    partitionBy,
    collectStats,
  });
  return { table: path, change };
}
