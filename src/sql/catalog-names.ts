// Names of three parts. DuckDB would take the first for one of its own databases, so each is made one quoted name.

import type { Database } from "./database.js";
import { codeOf } from "./other-statements.js";
import { identifier } from "./text.js";

const DUCKDB_CATALOGS = ["", "memory", "system", "temp"];
const PART = String.raw`(?:"(?:[^"]|"")*"|[\w$\u0080-\uffff]+)`;
const THREE_PARTS = new RegExp(String.raw`^${PART}(?:\s*\.\s*${PART}){2}`);
/** After these words a table takes no alias. */
const BARE_TABLE = /\b(?:DESC|DESCRIBE|SHOW|SUMMARIZE|TABLE)\s*$/i;

/** The fields of DuckDB's table references. */
interface TableReference {
  readonly type: string;
  readonly catalog_name: string;
  readonly schema_name: string;
  readonly table_name: string;
  readonly alias: string;
  /** In bytes. */
  readonly query_location: number | bigint;
}

/** The query with `FROM uc.shop.sales` written as `FROM "uc.shop.sales" AS "sales"`. */
export async function withCatalogNamesQuoted(database: Database, sql: string): Promise<string> {
  if (!/\.\s*(?:"[^"]*"|[^\s.]+)\s*\./.test(sql)) return sql;
  const found = new Map<number, TableReference>();
  const visit = (node: unknown): void => {
    if (typeof node !== "object" || node === null) return;
    // The other fields are read only if the type says that the node has them.
    const reference = node as TableReference;
    if (reference.type === "BASE_TABLE" && !DUCKDB_CATALOGS.includes(reference.catalog_name.toLowerCase()))
      found.set(Number(reference.query_location), reference);
    Object.values(node).forEach(visit);
  };
  visit(await database.serialize<unknown>("syntax", sql));
  let text = sql;
  for (const [at, { catalog_name, schema_name, table_name, alias }] of [...found].sort(([a], [b]) => b - a)) {
    const before = Buffer.from(text).toString("utf8", 0, at);
    const name = identifier(`${catalog_name}.${schema_name}.${table_name}`);
    const needsAlias = !alias && !BARE_TABLE.test(codeOf(before));
    text =
      before +
      text
        .slice(before.length)
        .replace(THREE_PARTS, () => (needsAlias ? `${name} AS ${identifier(table_name)}` : name));
  }
  return text;
}
