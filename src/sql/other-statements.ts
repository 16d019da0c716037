// Text that is given as a query, but changes a table or asks which tables there are.

import { UsageError } from "../../common/errors.js";
import type { Warehouse } from "../warehouse/warehouse.js";
import { duckdbLiteral } from "./text.js";

/** Quoted text and comments. */
const NOT_CODE = /'(?:[^']|'')*'|--[^\r\n]*|\/\*.*?\*\//gs;
const WRITES =
  /(?:^|;)\s*(?:INSERT|UPDATE|DELETE|MERGE|TRUNCATE|CREATE|REPLACE|ALTER|DROP|OPTIMIZE|VACUUM|RESTORE|REORG|CONVERT|SET|USE)\b|\)\s*INSERT\s+(?:INTO|OVERWRITE)\b/i;
/** DuckDB's own catalog holds only the tables that a query names. */
const CATALOG =
  /\b(?:information_schema"?\s*\.|pg_(?:catalog|tables|views|class|namespace|attribute)\b|sqlite_(?:master|schema)\b|duckdb_(?:tables|views|columns|schemas|databases)\b)|(?:^|\()\s*(?:SHOW\s+(?:ALL|TABLES|DATABASES|SCHEMAS)\b|(?:SHOW|DESC|DESCRIBE)[\s;]*$)/i;

export function codeOf(sql: string): string {
  return sql.replace(NOT_CODE, " ");
}

export function assertOnlyReads(sql: string): void {
  // In these, the quote of a name or of DuckDB's other strings could hide a semicolon.
  const code = codeOf(sql).replace(/["`$\\].*/s, "");
  if (!WRITES.test(code)) return;
  throw new UsageError(
    "NOT_A_QUERY",
    'This takes one query that only reads. Run other statements with deltalog exec, or with a SqlSession from "deltalog/statements".',
  );
}

/** The query, or for SHOW TABLES one that gives the true answer. Any other question about the catalog is refused. */
export async function withTrueCatalog(sql: string, warehouse: Warehouse, given: readonly string[]): Promise<string> {
  const code = codeOf(sql);
  if (!CATALOG.test(code)) return sql;
  if (/^\s*SHOW\s+(?:ALL\s+)?TABLES[\s;]*$/i.test(code)) {
    const names = [...new Set([...given, ...(await warehouse.listTables())])].sort();
    return `SELECT unnest([${names.map(duckdbLiteral).join(", ")}]::VARCHAR[]) AS name`;
  }
  throw new UsageError(
    "NOT_A_QUERY",
    "DuckDB's catalog does not list the warehouse's tables, so its answer would be wrong. Use SHOW TABLES, or DESCRIBE a table.",
  );
}
