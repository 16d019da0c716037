// The grammar of INSERT, DELETE, UPDATE and MERGE. Each function starts after the statement's first word.

import { quoteName } from "../../../log/schema/ddl.js";
import { Sql } from "../../expressions/sql-tag.js";
import { readAlias, readTableName } from "./queries.js";
import { startsQuery } from "./query-expressions.js";
import { acceptAny, acceptWords, parenthesizedList, readName, unsupportedStatement } from "./reading.js";
import type { StatementReader } from "./statement-reader.js";
import type { Delete, Insert, Merge, Target, Update } from "./statement-tree.js";
import { readAssignments, readWhenClause } from "./when-clauses.js";

export function readInsert(reader: StatementReader): Insert {
  const { cursor } = reader;
  const evolvesSchema = acceptWords(cursor, "WITH SCHEMA EVOLUTION");
  const mode = acceptAny(cursor, "INTO", "OVERWRITE");
  if (!mode) throw cursor.expected("INTO or OVERWRITE");
  if (cursor.peek(1).kind === "string" ? cursor.peek().key === "DIRECTORY" : acceptWords(cursor, "LOCAL DIRECTORY")) {
    throw unsupportedStatement("INSERT OVERWRITE DIRECTORY", "To save a query's rows as a file, run it with --out.");
  }
  cursor.accept("TABLE");
  const table = readTableName(cursor);
  const partition = reader.partition();
  const onlyIfAbsent = partition.length > 0 && acceptWords(cursor, "IF NOT EXISTS");
  let columns: Insert["columns"];
  if (acceptWords(cursor, "BY NAME")) columns = "by name";
  else if (cursor.peek().key === "(" && !startsQuery(cursor)) columns = parenthesizedList(cursor, readName);
  const mayReplace = mode === "INTO" && partition.length === 0;
  const replaceWhere = mayReplace && acceptWords(cursor, "REPLACE WHERE") ? reader.fragment() : undefined;
  const overwrites = mode === "OVERWRITE";
  return {
    kind: "insert",
    table,
    overwrites,
    partition,
    onlyIfAbsent,
    columns,
    replaceWhere,
    evolvesSchema,
    query: reader.query(),
  };
}

function readTarget({ cursor }: StatementReader): Target {
  const table = readTableName(cursor);
  const { name, columns } = readAlias(cursor);
  if (columns) throw cursor.error("The table to change takes no names for its columns");
  return { table, alias: name };
}

export function readDelete(reader: StatementReader): Delete {
  reader.cursor.expect("FROM");
  return { kind: "delete", ...readTarget(reader), where: reader.where() };
}

export function readUpdate(reader: StatementReader): Update {
  const target = readTarget(reader);
  reader.cursor.expect("SET");
  const set = readAssignments(reader.cursor, () => reader.fragment());
  return { kind: "update", ...target, set, where: reader.where() };
}

export function readMerge(reader: StatementReader): Merge {
  const { cursor } = reader;
  const evolvesSchema = acceptWords(cursor, "WITH SCHEMA EVOLUTION");
  cursor.expect("INTO");
  const target = readTarget(reader);
  cursor.expect("USING");
  let name: readonly string[] = [];
  const source = reader.excerpt(() => {
    if (cursor.accept("(")) {
      reader.query();
      cursor.expect(")");
    } else {
      name = readTableName(cursor);
      reader.grammar.asOf();
    }
  });
  const alias = readAlias(cursor);
  const renaming = alias.columns ? ` AS source (${alias.columns.map(quoteName).join(", ")})` : "";
  const query = withPrefix("SELECT * FROM ", new Sql(source.text + renaming, source.boundNumbers));
  cursor.expect("ON");
  const on = reader.fragment();
  const clauses = [];
  do {
    cursor.expect("WHEN");
    clauses.push(readWhenClause(cursor, () => reader.fragment()));
  } while (cursor.peek().key === "WHEN");
  const sourceName = alias.name === undefined ? name : [alias.name];
  return { kind: "merge", ...target, query, sourceName, on, clauses, evolvesSchema };
}

export function withPrefix(prefix: string, { text, boundNumbers }: Sql): Sql {
  return new Sql(
    prefix + text,
    boundNumbers.map((at) => at + prefix.length),
  );
}
