// The grammar of CREATE TABLE and REPLACE TABLE.

import { type DeltaError, UnsupportedError } from "../../../common/errors.js";
import { CONSTRAINT_PREFIX } from "../../../log/metadata/property-formats.js";
import { parseDdl } from "../../../log/schema/ddl.js";
import { struct, type StructField } from "../../../log/schema/types.js";
import type { TokenCursor } from "../../expressions/parser/tokens.js";
import { readTableName } from "./queries.js";
import { startsQuery } from "./query-expressions.js";
import { acceptAny, acceptWords, parenthesizedList, readDottedName, readString, skipUntil } from "./reading.js";
import { unsupportedStatement } from "./reading.js";
import type { StatementReader } from "./statement-reader.js";
import type { CreateTable } from "./statement-tree.js";

type Clauses = { -readonly [Key in keyof CreateTable]: CreateTable[Key] };

/** What follows the word TABLE. */
export function readCreateTable(
  reader: StatementReader,
  header: Pick<CreateTable, "ifExists" | "mustExist">,
): CreateTable {
  const { cursor } = reader;
  const ifExists = header.ifExists === "fail" && acceptWords(cursor, "IF NOT EXISTS") ? "skip" : header.ifExists;
  const table: Clauses = { kind: "createTable", ...header, ifExists, table: readTableName(cursor), properties: {} };
  const clone = acceptAny(cursor, "SHALLOW CLONE", "DEEP CLONE", "CLONE");
  if (clone)
    table.clone = { isShallow: clone === "SHALLOW CLONE", table: readTableName(cursor), asOf: reader.grammar.asOf() };
  else if (cursor.accept("LIKE")) table.like = readTableName(cursor);
  else if (cursor.peek().key === "(" && !startsQuery(cursor)) {
    table.schema = struct(parenthesizedList(cursor, () => readElement(reader, table)).flat());
  }

  const seen = new Set<string>();
  for (let clause = nextClause(cursor); clause !== undefined; clause = nextClause(cursor)) {
    if (seen.has(clause)) throw cursor.error(`${clause} is given twice`);
    seen.add(clause);
    CLAUSES[clause](reader, table);
  }
  if (cursor.accept("AS") || startsQuery(cursor)) table.query = reader.query();
  if ([table.schema, table.query, table.like, table.clone].filter(Boolean).length > 1) {
    throw unsupportedStatement(
      "A list of columns together with AS SELECT, LIKE or CLONE",
      "Create the table, and then INSERT.",
    );
  }
  if (clone && (table.partitionBy ?? table.clusterBy ?? table.comment) !== undefined) {
    throw unsupportedStatement("A CLONE with a layout or comment of its own", "Use AS SELECT.");
  }
  return table;
}

function nextClause(cursor: TokenCursor): string | undefined {
  return acceptAny(cursor, ...Object.keys(CLAUSES));
}

const CLAUSES: Readonly<Record<string, (reader: StatementReader, table: Clauses) => void>> = {
  USING({ cursor }) {
    const format = readDottedName(cursor).join(".");
    if (format.toLowerCase() !== "delta") throw otherFormat(`USING ${format}`);
  },
  "STORED AS": ({ cursor }) => {
    throw otherFormat(`STORED AS ${cursor.name()}`);
  },
  "STORED BY": () => {
    throw otherFormat("STORED BY");
  },
  "ROW FORMAT": () => {
    throw otherFormat("ROW FORMAT");
  },
  "CLUSTERED BY": () => {
    throw unsupportedStatement("CLUSTERED BY ... INTO BUCKETS", "Delta has no buckets. Write CLUSTER BY (columns).");
  },
  "PARTITIONED BY": readPartitioning,
  "CLUSTER BY": ({ cursor }, table) => void (table.clusterBy = parenthesizedList(cursor, readDottedName)),
  COMMENT: ({ cursor }, table) => void (table.comment = readString(cursor)),
  LOCATION: ({ cursor }, table) => void (table.location = readLocation(cursor)),
  TBLPROPERTIES: (reader, table) => void (table.properties = { ...table.properties, ...reader.properties() }),
  OPTIONS(reader, table) {
    for (const [key, value] of Object.entries(reader.properties())) {
      if (key.toLowerCase() === "path" && value !== "") table.location = value;
      else if (/^delta\./i.test(key)) table.properties = { ...table.properties, [key]: value };
      else throw unsupportedStatement(`The option "${key}"`, "OPTIONS takes a path and delta.* properties.");
    }
  },
};

export function readLocation(cursor: TokenCursor): string {
  if (cursor.peek().text === "") throw cursor.expected("a path or URL");
  return readString(cursor);
}

function otherFormat(clause: string): DeltaError {
  return new UnsupportedError(
    "UNSUPPORTED_FORMAT",
    `deltalog makes only Delta tables, so it cannot do ${clause}. Write USING DELTA in its place, or leave it out: Spark, ` +
      "Hive's Delta connector and Fabric all read Delta. To bring such files in, use deltalog write, or AS SELECT * FROM " +
      "orc.`PATH` or parquet.`PATH`. To export a table as ORC, Parquet or CSV, use deltalog read --format.",
  );
}

/** Names of columns; or, as Hive has it, further columns with their types. */
function readPartitioning(reader: StatementReader, table: Clauses): void {
  table.partitionBy = parenthesizedList(reader.cursor, (cursor) => {
    if ([",", ")"].includes(cursor.peek(1).key)) return cursor.name();
    if (cursor.peek(1).key === "(") {
      throw unsupportedStatement("Partitioning by an expression", "Add a generated column, and partition by that.");
    }
    const column = readColumn(reader);
    table.schema = struct([...(table.schema?.fields ?? []), column]);
    return column.name;
  });
}

/** A column, or a constraint, which becomes a property. */
function readElement(reader: StatementReader, table: Clauses): StructField[] {
  const { cursor } = reader;
  const isNamed =
    cursor.peek().key === "CONSTRAINT" && ["CHECK", "PRIMARY", "FOREIGN", "UNIQUE"].includes(cursor.peek(2).key);
  if (!isNamed && cursor.peek(1).key !== "KEY") return [readColumn(reader)];
  const name = cursor.accept("CONSTRAINT") ? cursor.name() : "";
  table.properties = { ...table.properties, [CONSTRAINT_PREFIX + name]: readCheck(reader) };
  return [];
}

/** CHECK (condition) */
export function readCheck(reader: StatementReader): string {
  const { cursor } = reader;
  if (!cursor.accept("CHECK")) {
    throw unsupportedStatement("A constraint other than CHECK", "Delta enforces no keys, so leave it out.");
  }
  cursor.expect("(");
  const { text } = reader.excerpt(() => reader.fragment());
  cursor.expect(")");
  return text;
}

/** Finds where a column's definition ends, and leaves reading it to the DDL parser. */
function readColumn(reader: StatementReader): StructField {
  return parseDdl(columnText(reader)).fields[0];
}

export function columnText(reader: StatementReader): string {
  const { cursor } = reader;
  return reader.excerpt(() => {
    readDottedName(cursor);
    cursor.accept(":");
    reader.grammar.dataType();
    skipUntil(cursor, () => cursor.peek().key === ",");
  }).text;
}
