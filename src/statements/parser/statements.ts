// The grammar of a statement, by its first words.

import { formatPath } from "../../../log/schema/ddl.js";
import { FOLDER_DEFAULTS, isOwnCatalog, type NameDefaults } from "../../catalog/catalog.js";
import { Sql } from "../../expressions/sql-tag.js";
import { readAlterTable } from "./alter-table.js";
import { columnText, readCreateTable, readLocation } from "./create-table.js";
import { readTableName } from "./queries.js";
import { startsQuery } from "./query-expressions.js";
import { acceptAny, acceptWords, commaSeparated, expectWords, parenthesizedList, readDottedName } from "./reading.js";
import { readName, readNumber, readString, skipUntil, unsupportedStatement } from "./reading.js";
import { readDelete, readInsert, readMerge, readUpdate, withPrefix } from "./row-changes.js";
import { StatementReader } from "./statement-reader.js";
import type { Statement } from "./statement-tree.js";

type Read = (reader: StatementReader) => Statement;

/** Where one run of words starts another, the longer comes first. */
const STATEMENTS: Readonly<Record<string, Read>> = {
  INSERT: readInsert,
  DELETE: readDelete,
  UPDATE: readUpdate,
  MERGE: readMerge,
  "TRUNCATE TABLE": readTruncate,
  "CREATE DATABASE": readCreateDatabase,
  "CREATE SCHEMA": readCreateDatabase,
  "CREATE NAMESPACE": readCreateDatabase,
  CREATE: readCreate,
  "REPLACE TABLE": (reader) => readCreateTable(reader, { ifExists: "replace", mustExist: true }),
  "ALTER TABLE": readAlterTable,
  "COMMENT ON TABLE": readComment,
  "DROP TABLE": (reader) => readDrop(reader, "dropTable"),
  "DROP VIEW": (reader) => readDrop(reader, "dropView"),
  "DROP DATABASE": readDropDatabase,
  "DROP SCHEMA": readDropDatabase,
  "DROP NAMESPACE": readDropDatabase,
  USE: readUse,
  "SHOW TABLES": readShowTables,
  "SHOW DATABASES": readShowDatabases,
  "SHOW SCHEMAS": readShowDatabases,
  "SHOW NAMESPACES": readShowDatabases,
  "SHOW PARTITIONS": (reader) => ({ kind: "showPartitions", table: reader.table(), partition: reader.partition() }),
  "SHOW TBLPROPERTIES": readShowProperties,
  "SHOW COLUMNS": readShowColumns,
  DESCRIBE: readDescribe,
  DESC: readDescribe,
  OPTIMIZE: readOptimize,
  "REORG TABLE": readReorg,
  VACUUM: readVacuum,
  RESTORE: readRestore,
  "CONVERT TO DELTA": readConvert,
  "REFRESH TABLE": readNoEffect,
  "ANALYZE TABLE": readNoEffect,
  "UNCACHE TABLE": readNoEffect,
  "CLEAR CACHE": readNoEffect,
};

/** Any statement but SET and RESET, whose text is not made of tokens. */
export function parseStatement(sql: Sql, skipsQueries: boolean, defaults?: NameDefaults): Statement {
  const reader = new StatementReader(sql, skipsQueries, defaults);
  const { cursor } = reader;
  const words = acceptAny(cursor, ...Object.keys(STATEMENTS));
  const statement = words === undefined ? readOther(reader, skipsQueries) : STATEMENTS[words](reader);
  if (cursor.peek().kind !== "end") throw cursor.expected('";" or the end');
  return statement;
}

function readOther(reader: StatementReader, skipsQueries: boolean): Statement {
  const { cursor, sql } = reader;
  if (!startsQuery(cursor)) {
    const words = `${cursor.peek().text} ${cursor.peek(1).text}`.trim();
    throw cursor.error(
      `deltalog has no statement that starts with ${words}. docs/statements.md lists those that it has. It is`,
    );
  }
  if (cursor.peek().key === "WITH") {
    const ahead = new StatementReader(sql, skipsQueries);
    const tables = ahead.excerpt(() =>
      skipUntil(
        ahead.cursor,
        () => ["INSERT", "MERGE"].includes(ahead.cursor.peek().key) && ahead.cursor.peek(-1).key === ")",
      ),
    );
    const word = acceptAny(ahead.cursor, "INSERT", "MERGE");
    if (word) {
      // The WITH moves into the statement's query.
      const statement = (word === "INSERT" ? readInsert : readMerge)(ahead);
      if (ahead.cursor.peek().kind !== "end") throw ahead.cursor.expected('";" or the end');
      const inner = withPrefix(`${tables.text} (`, statement.query);
      const whole = new StatementReader(
        new Sql(`${inner.text})`, [...tables.boundNumbers, ...inner.boundNumbers]),
        skipsQueries,
      );
      skipUntil(cursor);
      return { ...statement, query: whole.query() };
    }
  }
  return { kind: "select", query: reader.query() };
}

function readNoEffect({ cursor }: StatementReader): Statement {
  skipUntil(cursor);
  return { kind: "noEffect" };
}

function readTruncate(reader: StatementReader): Statement {
  const table = readTableName(reader.cursor);
  const partition = reader.partition();
  if (partition.length === 0) return { kind: "delete", table, alias: undefined, where: undefined };
  if (partition.every(({ value }) => value))
    return { kind: "dropPartitions", table, partitions: [partition], ifExists: true };
  throw reader.cursor.error("Expected PARTITION (column = value, ...)", "INVALID_PARTITION_SPEC");
}

function readCreate(reader: StatementReader): Statement {
  const { cursor } = reader;
  const replaces = acceptWords(cursor, "OR REPLACE");
  if (acceptAny(cursor, "TABLE", "EXTERNAL TABLE")) {
    const isExternal = cursor.peek(-2).key === "EXTERNAL";
    const table = readCreateTable(reader, { ifExists: replaces ? "replace" : "fail", mustExist: false });
    if (!isExternal || table.location !== undefined) return table;
    throw cursor.expected("LOCATION, which an EXTERNAL table needs,");
  }
  if (acceptAny(cursor, "VIEW", "MATERIALIZED VIEW", "GLOBAL")) {
    throw unsupportedStatement(
      "A view that outlasts the session",
      "Use CREATE TEMPORARY VIEW, or CREATE TABLE ... AS SELECT.",
    );
  }
  if (!acceptAny(cursor, "TEMPORARY VIEW", "TEMP VIEW")) throw cursor.expected("TABLE, DATABASE or TEMPORARY VIEW");
  const name = cursor.name();
  const columns = cursor.peek().key === "(" ? parenthesizedList(cursor, readName) : undefined;
  if (cursor.peek().key === "USING") {
    throw unsupportedStatement(
      "A view over files",
      "Load them with deltalog write, or select from parquet.`PATH` or orc.`PATH`.",
    );
  }
  cursor.expect("AS");
  return { kind: "createView", name, columns, replaces, query: reader.query() };
}

function readDatabaseName({ cursor, defaults }: StatementReader): string {
  const parts = readTableName(cursor);
  if (parts.length === 1 || (parts.length === 2 && isOwnCatalog(parts[0], defaults))) return parts[parts.length - 1];
  throw unsupportedStatement(
    `A database of the catalog "${parts[0]}"`,
    "Name its tables in full, as catalog.database.table, which needs no CREATE or USE.",
  );
}

function readCreateDatabase(reader: StatementReader): Statement {
  const { cursor } = reader;
  const ifNotExists = acceptWords(cursor, "IF NOT EXISTS");
  const name = readDatabaseName(reader);
  let location: string | undefined;
  for (;;) {
    if (acceptAny(cursor, "LOCATION", "MANAGED LOCATION")) location = readLocation(cursor);
    else if (cursor.accept("COMMENT")) readString(cursor);
    else if (acceptAny(cursor, "WITH DBPROPERTIES", "WITH PROPERTIES")) reader.properties();
    else return { kind: "createDatabase", name, ifNotExists, location };
  }
}

function readDropDatabase(reader: StatementReader): Statement {
  const ifExists = acceptWords(reader.cursor, "IF EXISTS");
  const name = readDatabaseName(reader);
  return {
    kind: "dropDatabase",
    name,
    ifExists,
    cascades: acceptAny(reader.cursor, "CASCADE", "RESTRICT") === "CASCADE",
  };
}

function readDrop({ cursor }: StatementReader, kind: "dropTable" | "dropView"): Statement {
  const ifExists = acceptWords(cursor, "IF EXISTS");
  const table = readTableName(cursor);
  cursor.accept("PURGE");
  return { kind, table, ifExists };
}

function readUse(reader: StatementReader): Statement {
  const { cursor } = reader;
  const word =
    cursor.peek(1).kind === "end" ? undefined : acceptAny(cursor, "DATABASE", "SCHEMA", "NAMESPACE", "CATALOG");
  const name = readDatabaseName(reader);
  // A schema may well have the name of its catalog.
  const defaults = word === "CATALOG" ? reader.defaults : FOLDER_DEFAULTS;
  if (isOwnCatalog(name, defaults)) return { kind: "use", name: "default" };
  if (word !== "CATALOG") return { kind: "use", name };
  throw unsupportedStatement("USE CATALOG", "Name its tables in full, as catalog.database.table.");
}

function readComment({ cursor }: StatementReader): Statement {
  const table = readTableName(cursor);
  cursor.expect("IS");
  return {
    kind: "alterTable",
    table,
    change: { kind: "comment", comment: cursor.accept("NULL") ? "" : readString(cursor) },
  };
}

function readPattern({ cursor }: StatementReader): string | undefined {
  return cursor.accept("LIKE") || cursor.peek().kind === "string" ? readString(cursor) : undefined;
}

function readShowTables(reader: StatementReader): Statement {
  const database = acceptAny(reader.cursor, "FROM", "IN") && readDatabaseName(reader);
  return { kind: "showTables", database, pattern: readPattern(reader) };
}

function readShowDatabases(reader: StatementReader): Statement {
  const parts = acceptAny(reader.cursor, "FROM", "IN") ? readTableName(reader.cursor) : [];
  if (parts.length > 1) throw reader.cursor.error("SHOW DATABASES takes the name of a catalog, with no dot");
  return { kind: "showDatabases", catalog: parts.at(0), pattern: readPattern(reader) };
}

function readShowProperties(reader: StatementReader): Statement {
  const table = reader.table();
  const keys = reader.cursor.peek().key === "(" ? parenthesizedList(reader.cursor, () => reader.propertyKey()) : [];
  if (keys.length > 1) throw reader.cursor.error("SHOW TBLPROPERTIES takes one key");
  return { kind: "showProperties", table, key: keys.at(0) };
}

function readShowColumns(reader: StatementReader): Statement {
  if (!acceptAny(reader.cursor, "FROM", "IN")) throw reader.cursor.expected("FROM or IN");
  const table = reader.table();
  const database = acceptAny(reader.cursor, "FROM", "IN") && readDatabaseName(reader);
  return { kind: "showColumns", table: database === undefined ? table : [database, ...table.slice(-1)] };
}

function readDescribe(reader: StatementReader): Statement {
  const { cursor } = reader;
  // A table may itself be called "history" or "detail".
  const word = (...words: string[]): string | undefined =>
    cursor.peek(1).kind === "end" || cursor.peek(1).key === "." ? undefined : acceptAny(cursor, ...words);
  if (word("DETAIL")) return { kind: "describeDetail", table: reader.table() };
  if (word("HISTORY")) {
    return {
      kind: "describeHistory",
      table: reader.table(),
      limit: cursor.accept("LIMIT") ? readNumber(cursor) : undefined,
    };
  }
  if (word("DATABASE", "SCHEMA", "NAMESPACE", "FUNCTION")) {
    throw unsupportedStatement(`DESCRIBE ${cursor.peek(-1).key}`, "Use SHOW DATABASES or SHOW TABLES.");
  }
  if (!word("TABLE") && (word("QUERY") ?? startsQuery(cursor))) return { kind: "describeQuery", query: reader.query() };
  const isExtended = word("EXTENDED", "FORMATTED") !== undefined;
  const table = reader.table();
  return { kind: "describe", table, isExtended, column: cursor.peek().kind === "end" ? undefined : cursor.name() };
}

function readOptimize(reader: StatementReader): Statement {
  const { cursor } = reader;
  const table = reader.table();
  if (cursor.accept("FULL")) throw unsupportedStatement("OPTIMIZE ... FULL", "Leave FULL out, or run it on Spark.");
  const where = reader.where();
  if (!acceptWords(cursor, "ZORDER BY")) return { kind: "optimize", table, where };
  const columns = (cursor.peek().key === "(" ? parenthesizedList : commaSeparated)(cursor, readDottedName);
  return { kind: "optimize", table, where, zOrderBy: columns.map(formatPath) };
}

function readReorg(reader: StatementReader): Statement {
  const [table, where] = [reader.table(), reader.where()];
  expectWords(reader.cursor, "APPLY ( PURGE )");
  return { kind: "optimize", table, where, purge: true };
}

function readVacuum(reader: StatementReader): Statement {
  const { cursor } = reader;
  const table = reader.table();
  let [hours, isDryRun]: [number | undefined, boolean] = [undefined, false];
  for (;;) {
    if (acceptWords(cursor, "DRY RUN")) isDryRun = true;
    else if (cursor.accept("RETAIN")) {
      hours = readNumber(cursor);
      cursor.expect("HOURS");
    } else if (acceptAny(cursor, "LITE", "USING INVENTORY")) {
      throw unsupportedStatement(
        "VACUUM with LITE or an inventory",
        "Leave that out: a plain VACUUM also lists the folder.",
      );
    } else if (!cursor.accept("FULL")) return { kind: "vacuum", table, hours, isDryRun };
  }
}

function readRestore(reader: StatementReader): Statement {
  const { cursor } = reader;
  cursor.accept("TABLE");
  const table = reader.table();
  cursor.accept("TO");
  const asOf = reader.grammar.asOf();
  if (asOf) return { kind: "restore", table, asOf };
  throw cursor.expected("VERSION AS OF or TIMESTAMP AS OF");
}

function readConvert(reader: StatementReader): Statement {
  const { cursor } = reader;
  expectWords(cursor, "PARQUET .");
  const path = cursor.name();
  const collectStats = !acceptWords(cursor, "NO STATISTICS");
  const isPartitioned = acceptWords(cursor, "PARTITIONED BY");
  const partitionBy = isPartitioned ? parenthesizedList(cursor, () => columnText(reader)).join(", ") : undefined;
  return { kind: "convert", path, collectStats, partitionBy };
}
