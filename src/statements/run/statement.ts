// Runs one statement.

import { NotFoundError, UsageError } from "../../../common/errors.js";
import type { CreateView, Statement } from "../parser/statement-tree.js";
import type { Settings } from "../settings.js";
import type { View } from "../tables.js";
import type { RunContext, StatementEffect } from "./context.js";
import { createTable } from "./create-table.js";
import { assertDatabase, dropDatabase, dropTable, hasDatabase } from "./drop.js";
import { insert } from "./insert.js";
import { alterTable, convertFolder, optimizeTable, restoreTable, vacuumTable } from "./maintenance.js";
import { dropPartitions } from "./partitions.js";
import { allColumns, queryRows } from "./query-rows.js";
import { answer, ask } from "./questions.js";
import { deleteFrom, mergeInto, updateTable } from "./row-changes.js";

/** What USE, SET and temporary views leave for later statements. */
export interface SessionState {
  database: string;
  readonly views: Map<string, View>;
  readonly settings: Settings;
}

/** `script` is all the statements, of which this is one. */
export async function runStatement(
  statement: Statement,
  context: RunContext,
  session: SessionState,
  script: readonly Statement[],
): Promise<StatementEffect> {
  const { tables, settings } = context;
  switch (statement.kind) {
    case "select":
      return { rows: allColumns(await queryRows(statement.query, context)) };
    case "insert":
      return insert(statement, context);
    case "delete":
      return deleteFrom(statement, context);
    case "update":
      return updateTable(statement, context);
    case "merge":
      return mergeInto(statement, context);
    case "createTable":
      return createTable(statement, context);
    case "alterTable": {
      const change = await alterTable(await tables.open(statement.table), statement.change, context);
      return { table: tables.label(statement.table), change, note: change ? undefined : "There is nothing to remove." };
    }
    case "dropPartitions":
      return dropPartitions(statement, context);
    case "optimize":
      return optimizeTable(statement, context);
    case "vacuum":
      return vacuumTable(statement, context);
    case "restore":
      return restoreTable(statement, context);
    case "convert":
      return convertFolder(statement, context);
    case "createView":
      return createView(statement, context, session);
    case "dropView":
    case "dropTable":
      // As in Spark, a temporary view hides a table of its name, even from DROP TABLE.
      if (tables.view(statement.table)) session.views.delete(statement.table[0].toLowerCase());
      else if (statement.kind === "dropTable") return dropTable(statement, tables, script);
      else if (!statement.ifExists)
        throw new NotFoundError("TABLE_NOT_FOUND", `There is no view "${statement.table.join(".")}".`);
      return {};
    case "createDatabase":
      return createDatabase(statement, context);
    case "dropDatabase":
      return dropDatabase(statement, tables, script);
    case "use":
      // USE CATALOG leads here too, and a catalog need not have this database.
      if (statement.name !== "default") await assertDatabase(tables, statement.name);
      session.database = statement.name.toLowerCase();
      return {};
    case "set":
      settings.set(statement.key, statement.value);
      return {};
    case "reset":
      settings.reset(statement.key);
      return {};
    case "showSetting": {
      const keys = statement.key === undefined ? [...settings.values.keys()].sort() : [statement.key];
      return {
        rows: answer(
          "key STRING, value STRING",
          keys.map((key) => [key, settings.get(key) ?? "<undefined>"]),
        ),
      };
    }
    case "noEffect":
      return { note: "It has no effect here." };
    default:
      return { rows: await ask(statement, context) };
  }
}

async function createView(
  { name, columns, query, replaces }: CreateView,
  context: RunContext,
  session: SessionState,
): Promise<StatementEffect> {
  const key = name.toLowerCase();
  if (session.views.has(key) && !replaces) {
    throw new UsageError("TABLE_OR_VIEW_ALREADY_EXISTS", `There is already a view ${name}. Write CREATE OR REPLACE.`);
  }
  const view = { name, columns, query, database: session.database };
  // Planning it finds any unknown name now.
  await queryRows(query, { ...context, tables: context.tables.inside(view) });
  session.views.set(key, view);
  return {};
}

async function createDatabase(
  { name, ifNotExists, location }: Extract<Statement, { kind: "createDatabase" }>,
  { tables }: RunContext,
): Promise<StatementEffect> {
  const { warehouse } = tables;
  if (await hasDatabase(tables, name)) {
    if (ifNotExists) return { note: "The database exists." };
    throw new UsageError(
      "SCHEMA_ALREADY_EXISTS",
      `There is already a database ${name}. To allow that, write IF NOT EXISTS.`,
    );
  }
  await warehouse.createDatabase(
    name,
    location === undefined ? undefined : (await warehouse.logAtLocation(location)).folder.url,
  );
  return {};
}
