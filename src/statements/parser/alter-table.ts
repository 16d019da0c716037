// The grammar of ALTER TABLE.

import { formatPath } from "../../../log/schema/ddl.js";
import type { TokenCursor } from "../../expressions/parser/tokens.js";
import type { ColumnAnnotation } from "../../operations/alter/annotations.js";
import { columnText, readCheck } from "./create-table.js";
import { readTableName } from "./queries.js";
import { acceptAny, acceptWords, commaSeparated, parenthesizedList, readDottedName, readString } from "./reading.js";
import { unsupportedStatement } from "./reading.js";
import type { StatementReader } from "./statement-reader.js";
import type { Statement, TableChange } from "./statement-tree.js";

const REFUSED: Readonly<Record<string, string>> = {
  "ADD PARTITION": "A Delta table has a partition once it has rows for it. Use INSERT.",
  "ADD IF NOT EXISTS PARTITION": "A Delta table has a partition once it has rows for it. Use INSERT.",
  "RECOVER PARTITIONS": "A Delta table's log already lists its partitions. Leave the statement out.",
  "RENAME TO": "A table's name is its folder's. Use CREATE TABLE ... DEEP CLONE, or move the folder.",
  "REPLACE COLUMNS": "Use ADD, DROP, RENAME or ALTER COLUMN, or CREATE OR REPLACE TABLE.",
  "SET LOCATION": "Drop the table, and create it with the new LOCATION.",
  "DROP FEATURE": "Run it on Spark.",
};

/** What follows the word TABLE. */
export function readAlterTable(reader: StatementReader): Statement {
  const { cursor } = reader;
  const table = readTableName(cursor);
  const refused = acceptAny(cursor, ...Object.keys(REFUSED));
  if (refused !== undefined) throw unsupportedStatement(`ALTER TABLE ... ${refused}`, REFUSED[refused]);
  const ifExists = cursor.peek(1).key === "IF";
  if (cursor.peek(ifExists ? 3 : 1).key !== "PARTITION" || !acceptAny(cursor, "DROP IF EXISTS", "DROP")) {
    return { kind: "alterTable", table, change: readChange(reader) };
  }
  const partitions = commaSeparated(cursor, () => {
    const partition = reader.partition("<", "<=", ">", ">=", "!=", "<>");
    if (partition.length > 0 && partition.every(({ value }) => value)) return partition;
    throw cursor.error("Expected PARTITION (column = value, ...)", "INVALID_PARTITION_SPEC");
  });
  cursor.accept("PURGE");
  return { kind: "dropPartitions", table, partitions, ifExists };
}

function readChange(reader: StatementReader): TableChange {
  const { cursor } = reader;
  if (acceptWords(cursor, "SET TBLPROPERTIES")) {
    const { comment, ...setProperties }: Partial<Record<string, string>> = reader.properties();
    if (comment === undefined)
      return { kind: "alter", options: { setProperties: setProperties as Record<string, string> } };
    if (Object.keys(setProperties).length === 0) return { kind: "comment", comment };
    throw unsupportedStatement("Setting the comment together with other properties", "Use a statement for each.");
  }
  if (acceptWords(cursor, "UNSET TBLPROPERTIES")) {
    acceptWords(cursor, "IF EXISTS");
    // As in Spark, a key that is not there is passed over either way.
    return {
      kind: "alter",
      ifPossible: true,
      options: { unsetProperties: parenthesizedList(cursor, () => reader.propertyKey()) },
    };
  }
  if (acceptWords(cursor, "ADD CONSTRAINT")) {
    return { kind: "alter", options: { addConstraints: { [cursor.name()]: readCheck(reader) } } };
  }
  if (acceptWords(cursor, "DROP CONSTRAINT")) {
    return {
      kind: "alter",
      ifPossible: acceptWords(cursor, "IF EXISTS"),
      options: { dropConstraints: [cursor.name()] },
    };
  }
  if (acceptAny(cursor, "ADD COLUMNS", "ADD COLUMN")) {
    return { kind: "alter", options: { addColumns: listOf(cursor, () => columnText(reader)).join(", ") } };
  }
  if (acceptAny(cursor, "DROP COLUMNS", "DROP COLUMN")) {
    const ifPossible = acceptWords(cursor, "IF EXISTS");
    return { kind: "alter", ifPossible, options: { dropColumns: listOf(cursor, readDottedName).map(formatPath) } };
  }
  if (acceptWords(cursor, "RENAME COLUMN")) {
    const path = formatPath(readDottedName(cursor));
    cursor.expect("TO");
    return { kind: "alter", options: { renameColumns: { [path]: cursor.name() } } };
  }
  if (acceptWords(cursor, "CLUSTER BY")) {
    return { kind: "clusterBy", columns: cursor.accept("NONE") ? [] : parenthesizedList(cursor, readDottedName) };
  }
  if (acceptAny(cursor, "ALTER COLUMN", "CHANGE COLUMN", "ALTER", "CHANGE")) return readColumnChange(reader);
  throw cursor.expected("ADD, DROP, RENAME, ALTER, SET, UNSET or CLUSTER BY");
}

/** With or without parentheses. */
function listOf<T>(cursor: TokenCursor, item: (cursor: TokenCursor) => T): T[] {
  return cursor.peek().key === "(" ? parenthesizedList(cursor, item) : commaSeparated(cursor, item);
}

function readColumnChange(reader: StatementReader): TableChange {
  const { cursor } = reader;
  const path = readDottedName(cursor);
  const annotate = (change: Omit<ColumnAnnotation, "path">): TableChange => ({
    kind: "annotate",
    column: { path, ...change },
  });
  const readType = (): string => reader.excerpt(() => reader.grammar.dataType()).text;
  if (acceptWords(cursor, "DROP NOT NULL")) return annotate({ nullable: true });
  if (acceptWords(cursor, "DROP DEFAULT")) return annotate({ default: null });
  if (acceptWords(cursor, "SET DEFAULT")) return annotate({ default: reader.excerpt(() => reader.fragment()).text });
  if (acceptWords(cursor, "SET NOT NULL")) {
    throw unsupportedStatement("SET NOT NULL", "Add the constraint CHECK (column IS NOT NULL).");
  }
  if (cursor.accept("TYPE")) return { kind: "alter", options: { widenColumns: { [formatPath(path)]: readType() } } };

  // Hive gives the name again, and the type, before anything else.
  let type: string | undefined;
  if (!["COMMENT", "FIRST", "AFTER"].includes(cursor.peek().key)) {
    if (cursor.name().toLowerCase() !== path[path.length - 1].toLowerCase()) {
      throw unsupportedStatement("Renaming with CHANGE COLUMN", "Use RENAME COLUMN old TO new.");
    }
    type = readType();
  }
  const comment = cursor.accept("COMMENT") ? readString(cursor) : undefined;
  const after = cursor.accept("FIRST") ? null : cursor.accept("AFTER") ? cursor.name() : undefined;
  return { kind: "annotate", column: { path, comment, after }, type };
}
