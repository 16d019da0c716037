// CREATE TABLE and REPLACE TABLE, in the warehouse, at a path or at a LOCATION.

import { NotFoundError, SchemaError, UsageError } from "../../../common/errors.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import { asNullable, sameType } from "../../../log/schema/compare-types.js";
import { formatDdl } from "../../../log/schema/ddl.js";
import { MAX_COLUMN_ID, withoutMapping } from "../../../log/schema/mapping.js";
import { HIGH_WATER_MARK } from "../../../log/commit/identity.js";
import { findField, struct } from "../../../log/schema/types.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { assertFreeForTable } from "../../catalog/folder-names.js";
import { parseColumnPath } from "../../expressions/parser/parse.js";
import { alter } from "../../operations/alter/index.js";
import { isCatalogIdentity } from "../../operations/catalog-rules.js";
import { clone as cloneTable } from "../../operations/clone.js";
import { clusteringNames } from "../../operations/cluster-by.js";
import { createOrReplace, type CreateOrReplaceOptions } from "../../operations/create-or-replace.js";
import { HISTORY_PROPERTIES, ROW_COLUMN_PROPERTIES } from "../../operations/restore/definition.js";
import { assertSameSettings } from "../../operations/write/definition.js";
import { unsupportedStatement } from "../parser/reading.js";
import type { CreateTable } from "../parser/statement-tree.js";
import { Planner } from "../query/planner.js";
import { rowsOfState, type RunContext, type StatementEffect } from "./context.js";
import { allColumns, assertDistinctNames, queryRows } from "./query-rows.js";

type Contents = Pick<
  CreateOrReplaceOptions,
  "schema" | "partitionBy" | "clusterBy" | "properties" | "description" | "rows"
>;

export async function createTable(statement: CreateTable, context: RunContext): Promise<StatementEffect> {
  const { tables } = context;
  const { ifExists, location } = statement;
  const name = tables.label(statement.table);
  const path = tables.pathOf(statement.table);
  if (path !== undefined && location !== undefined) {
    throw new UsageError("INVALID_LOCATION", "A table that is named by its path takes no LOCATION.");
  }
  const named =
    path === undefined && (await tables.warehouse.tableExists(name)) ? await tables.warehouse.table(name) : undefined;
  if (named && ifExists === "skip") return { table: name, note: "The table exists." };
  const place = await logToCreate(statement, context);
  // Its catalog must hear of whatever is done to a table that has a name.
  const log = named?.log.folder.url === place.folder.url ? named.log : place;
  const state = await log.latest();
  // A table in its own folder is found by name even once it is dropped, so naming that folder again is no clash.
  const isKnown = path === undefined ? named && (location === undefined || named.log !== log) : state;
  if (isKnown && ifExists === "skip") return { table: name, note: "The table exists." };
  if (isKnown && (ifExists === "fail" || (named && named.log !== log))) {
    const advice =
      ifExists === "fail"
        ? "Write CREATE OR REPLACE, or IF NOT EXISTS."
        : "To give it another LOCATION, drop it first.";
    throw new UsageError("TABLE_OR_VIEW_ALREADY_EXISTS", `There is already a table ${name}. ${advice}`);
  }
  if (statement.mustExist && !state) {
    throw new NotFoundError("TABLE_NOT_FOUND", `There is no table ${name} to replace. Write CREATE OR REPLACE.`);
  }
  if (!state) await assertFreeForTable({ storage: log.folder.storage, path: log.folder.root }, name);

  const adopts = state !== undefined && ifExists !== "replace";
  if (adopts) await assertDescribes(statement, state, context);
  const effect = adopts
    ? { note: `It names the table at ${log.folder.url}.` }
    : await define(statement, log, state, context);
  if (location !== undefined) await tables.warehouse.registerTable(name, log);
  return { table: name, ...effect };
}

function logToCreate({ table, location }: CreateTable, { tables }: RunContext): Promise<DeltaLog> {
  const path = tables.pathOf(table);
  if (path !== undefined) return tables.logAtPath(path, { mayCreate: true });
  const name = tables.label(table);
  return location === undefined ? tables.warehouse.logToWrite(name) : tables.warehouse.logAtLocation(location, name);
}

/** A table that is already at the LOCATION only gets a name, so whatever the statement says of it must be so. */
async function assertDescribes(statement: CreateTable, state: TableState, { tables }: RunContext): Promise<void> {
  const { schema, partitionBy, properties, clusterBy } = statement;
  if (statement.query ?? statement.like ?? statement.clone) {
    throw new UsageError(
      "DELTA_CREATE_TABLE_WITH_NON_EMPTY_LOCATION",
      "There is already a table at the LOCATION. To replace it, write CREATE OR REPLACE.",
    );
  }
  const isSame =
    schema?.fields.length === state.schema.fields.length &&
    schema.fields.every(({ name, type }) => {
      const own = findField(state.schema, name);
      return own && sameType(own.type, type);
    });
  const clustering = (await clusteringNames(state)).map(parseColumnPath);
  if (
    (schema && !isSame) ||
    (clusterBy && JSON.stringify(clusterBy).toLowerCase() !== JSON.stringify(clustering).toLowerCase())
  ) {
    throw new SchemaError(
      "DELTA_METADATA_MISMATCH",
      `The table at the LOCATION has other columns or clustering: ${formatDdl(state.schema)}. Leave them out of the statement.`,
    );
  }
  assertSameSettings(state, { partitionBy, properties }, tables.now);
}

async function define(
  statement: CreateTable,
  log: DeltaLog,
  state: TableState | undefined,
  context: RunContext,
): Promise<StatementEffect> {
  const { tables, options, allowDroppingPartitions } = context;
  const { clone, properties } = statement;
  if (clone) {
    if (state) throw unsupportedStatement("A CLONE over a table that exists", "Drop that one first, or use AS SELECT.");
    const version = await Planner.over(context.sql, tables).versionOf(clone.asOf);
    const source = await tables.open(clone.table);
    const change = await cloneTable(source.log, log, { ...options, ...version, shallow: clone.isShallow });
    if (Object.keys(properties).length > 0) await alter(log, { ...options, setProperties: properties });
    return { change };
  }
  const replaces = statement.ifExists === "replace";
  const given = { ...options, ...(await contentsOf(statement, context)), replaces, allowDroppingPartitions };
  const change = await createOrReplace(log, given, tables.openOptions.engine?.operations.fill);
  return { change, removedRows: state && (await rowsOfState(state)) };
}

async function contentsOf(statement: CreateTable, context: RunContext): Promise<Contents> {
  const { like, query, comment, partitionBy = [], clusterBy = [] } = statement;
  const { comment: commentProperty, ...properties }: Contents["properties"] = {
    ...context.settings.defaultProperties,
    ...statement.properties,
  };
  const own = { partitionBy, clusterBy, properties, description: comment ?? commentProperty, rows: undefined };
  if (statement.schema) return { ...own, schema: statement.schema };
  if (query) {
    const rows = await queryRows(query, context);
    assertDistinctNames(rows.schema.fields.map(({ name }) => name));
    return { ...own, schema: asNullable(rows.schema), rows: allColumns(rows) };
  }
  if (!like) {
    throw new SchemaError(
      "DELTA_EMPTY_DATA",
      "The table has no columns. List them, write AS SELECT, or give the LOCATION of a Delta table.",
    );
  }
  const model = await context.tables.snapshot(like);
  const ofHistory = [...HISTORY_PROPERTIES, ...ROW_COLUMN_PROPERTIES, MAX_COLUMN_ID];
  const ofCatalog = Object.keys(model.properties).filter(isCatalogIdentity);
  const fields = withoutMapping(model.schema).fields.map((field) => ({
    ...field,
    metadata: without(field.metadata, [HIGH_WATER_MARK]),
  }));
  return {
    ...own,
    schema: struct(fields),
    partitionBy: statement.partitionBy ?? model.partitionColumns,
    clusterBy: statement.clusterBy ?? (await clusteringNames(model.state)).map(parseColumnPath),
    properties: { ...without(model.properties, [...ofHistory, ...ofCatalog]), ...properties },
    description: comment ?? model.description,
  };
}

function without<Value>(record: Readonly<Record<string, Value>>, keys: readonly string[]): Record<string, Value> {
  return Object.fromEntries(Object.entries(record).filter(([key]) => !keys.includes(key)));
}
