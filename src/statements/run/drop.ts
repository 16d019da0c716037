// DROP TABLE and DROP DATABASE.

import { DeltaError, NotFoundError, UsageError } from "../../../common/errors.js";
import { suggest } from "../../../common/suggest.js";
import { unsupportedStatement } from "../parser/reading.js";
import type { CreateTable, Statement } from "../parser/statement-tree.js";
import type { StatementTables } from "../tables.js";
import { rowsOfState, type StatementEffect } from "./context.js";

/** `script` is all the statements. */
export async function dropTable(
  { table, ifExists }: Extract<Statement, { kind: "dropTable" | "dropView" }>,
  tables: StatementTables,
  script: readonly Statement[],
): Promise<StatementEffect> {
  if (tables.pathOf(table) !== undefined)
    throw unsupportedStatement("DROP TABLE with a path", "Delete the table's folder.");
  const name = tables.label(table);
  const { warehouse } = tables;
  if (await warehouse.tableExists(name)) return { table: name, ...(await dropNamed([name], tables, script)) };
  // A name may be left over from a table whose LOCATION has been emptied.
  const wasNamed = await warehouse.isExternal(name);
  if (wasNamed) await warehouse.dropTable(name);
  if (ifExists || wasNamed) return { table: name, note: "There is no such table." };
  throw new NotFoundError(
    "TABLE_NOT_FOUND",
    `The warehouse has no table "${name}". ${suggest(name, await warehouse.listTables())}`,
  );
}

export async function dropDatabase(
  { name, ifExists, cascades }: Extract<Statement, { kind: "dropDatabase" }>,
  tables: StatementTables,
  script: readonly Statement[],
): Promise<StatementEffect> {
  const { warehouse } = tables;
  if (name.toLowerCase() === "default")
    throw new UsageError("INVALID_ARGUMENT", "The default database cannot be dropped.");
  if (ifExists && !(await hasDatabase(tables, name))) return { note: "There is no such database." };
  await assertDatabase(tables, name);
  const others = await warehouse.otherObjects(name);
  if (others.length > 0) {
    throw new UsageError(
      "SCHEMA_NOT_EMPTY",
      `Nothing was dropped: the database ${name} holds ${others.join(", ")}, which deltalog cannot drop. Use the catalog's own tools first.`,
    );
  }
  const names = await warehouse.listTables(name);
  if (names.length > 0 && !cascades) {
    throw new UsageError(
      "SCHEMA_NOT_EMPTY",
      `The database ${name} holds ${names.join(", ")}. To delete them too, write CASCADE.`,
    );
  }
  const effect = await dropNamed(names, tables, script);
  await warehouse.dropDatabase(name);
  return effect;
}

export async function hasDatabase({ warehouse }: StatementTables, name: string): Promise<boolean> {
  return (await warehouse.listDatabases()).includes(name.toLowerCase());
}

export async function assertDatabase(tables: StatementTables, name: string): Promise<void> {
  if (await hasDatabase(tables, name)) return;
  throw new NotFoundError(
    "SCHEMA_NOT_FOUND",
    `There is no database "${name}". ${suggest(name, await tables.warehouse.listDatabases())}`,
  );
}

async function dropNamed(
  names: readonly string[],
  tables: StatementTables,
  script: readonly Statement[],
): Promise<StatementEffect> {
  const { warehouse } = tables;
  const droppedTables = [];
  const kept = [];
  for (const name of names) {
    const log = await warehouse.logToWrite(name);
    // To Spark, a table that the script makes with a LOCATION is external, and dropping it first loses nothing.
    const creations = script.filter((statement): statement is CreateTable => statement.kind === "createTable");
    for (const { location } of creations) {
      const at =
        location === undefined ? undefined : await warehouse.logAtLocation(location, name).catch(ignoreOwnError);
      if (at?.folder.url === log.folder.url) await warehouse.registerTable(name, at);
    }
    if (await warehouse.isExternal(name)) kept.push(log.folder.url);
    else droppedTables.push({ name, rows: await log.at({}).then(rowsOfState).catch(ignoreOwnError) });
    await warehouse.dropTable(name);
  }
  return {
    droppedTables,
    note: kept.length > 0 ? `The files of a table with a LOCATION stay: ${kept.join(", ")}` : undefined,
  };
}

/** A damaged table can still be dropped, and a bad LOCATION is reported by its own statement. */
function ignoreOwnError(error: unknown): undefined {
  if (error instanceof DeltaError) return undefined;
  throw error;
}
