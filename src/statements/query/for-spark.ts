// A query made fit for a Spark session, which knows nothing of the warehouse. Only the places where it names a table are
// read, so it may use any of Spark's syntax.

import { hasCode } from "../../../common/errors.js";
import { TokenCursor } from "../../expressions/parser/tokens.js";
import type { Sql } from "../../expressions/sql-tag.js";
import type { Snapshot } from "../../snapshot.js";
import { nameSql } from "../../spark/quote.js";
import { QueryGrammar, readTableName, startsAlias } from "../parser/queries.js";
import { startsQuery } from "../parser/query-expressions.js";
import type { AsOf, TableName } from "../parser/query-tree.js";
import { excerptOf, type Replacement } from "../parser/reading.js";
import type { StatementTables } from "../tables.js";
import { Planner } from "./planner.js";

interface Mention {
  readonly name: TableName;
  readonly asOf: AsOf | undefined;
  readonly start: number;
  readonly end: number;
  readonly needsAlias: boolean;
}

const AFTER_FROM = new Set(
  "WHERE GROUP HAVING QUALIFY WINDOW ORDER SORT CLUSTER DISTRIBUTE LIMIT SELECT VALUES VIEW".split(" "),
);

/** Each table of the warehouse becomes a view of one version. Any other name is left to the cluster's own catalog. */
export async function forSpark(
  sql: Sql,
  tables: StatementTables,
  snapshots: Record<string, Snapshot> = {},
): Promise<{ query: string; snapshots: Record<string, Snapshot> }> {
  const replacements: Replacement[] = [];
  for (const { name, asOf, start, end, needsAlias } of mentionsIn(sql.text)) {
    const view = tables.view(name);
    let text: string;
    if (view) {
      const columns = view.columns ? ` (${view.columns.map((column) => nameSql(column)).join(", ")})` : "";
      text = `(SELECT * FROM (${(await forSpark(view.query, tables.inside(view), snapshots)).query}\n) AS v${columns})`;
    } else if (await isOurs(name, tables)) {
      text = `warehouse_table_${Object.keys(snapshots).length}`;
      snapshots[text] = await tables.snapshot(name, await Planner.over(sql, tables).versionOf(asOf));
    } else continue;
    replacements.push({ start, end, text: needsAlias ? `${text} AS ${nameSql(name[name.length - 1])}` : text });
  }
  return { query: excerptOf(sql, 0, sql.text.length, replacements).text, snapshots };
}

async function isOurs(name: TableName, tables: StatementTables): Promise<boolean> {
  try {
    return (
      tables.pathOf(name) !== undefined ||
      (tables.hasWarehouse && (await tables.warehouse.tableExists(tables.label(name))))
    );
  } catch (error) {
    if (hasCode(error, "INVALID_SCHEMA_OR_RELATION_NAME")) return false;
    throw error;
  }
}

function mentionsIn(text: string): Mention[] {
  const cursor = new TokenCursor(text);
  const mentions: Mention[] = [];
  /** For each open parenthesis: whether it holds a query, whether that is in its FROM, and the WITH tables so far. */
  const levels = [{ isQuery: true, isInFrom: false, names: [] as string[], defines: "" }];
  let expectsTable = false;
  while (cursor.peek().kind !== "end") {
    const level = levels[levels.length - 1];
    const { kind, key, start } = cursor.peek();
    const isName = kind === "quotedName" || (kind === "word" && !startsQuery(cursor) && key !== "LATERAL");
    if (expectsTable && isName && (cursor.peek(1).key !== "(" || key === "IDENTIFIER")) {
      const isWhole = cursor.peek(-1).key === "TABLE";
      const [name, asOf] = [readTableName(cursor), new QueryGrammar(cursor).asOf()];
      const isCommon = name.length === 1 && levels.some(({ names }) => names.includes(name[0].toLowerCase()));
      const end = start + cursor.textFrom(start).length;
      const needsAlias = !isWhole && !startsAlias(cursor) && !/PIVOT$|^TABLESAMPLE$/.test(cursor.peek().key);
      if (!isCommon) mentions.push({ name, asOf, start, end, needsAlias });
      expectsTable = false;
      continue;
    }
    const before = cursor.peek(-1).key;
    const isFrom: boolean = key === "FROM" && level.isQuery && before !== "DISTINCT";
    if (key === "(") {
      const isQuery = startsQuery(cursor);
      levels.push({ isQuery: isQuery || expectsTable, isInFrom: expectsTable && !isQuery, names: [], defines: "" });
    } else if (key === ")" && levels.length > 1) {
      levels.pop();
      // A WITH table hides a table of its name only after its own query.
      const outer = levels[levels.length - 1];
      if (outer.defines !== "" && cursor.peek(1).key !== "AS") outer.names.push(outer.defines);
      if (cursor.peek(1).key !== "AS" && cursor.peek(1).key !== ",") outer.defines = "";
    } else if (before === "WITH" || (before === "," && level.defines !== "" && cursor.peek(-2).key === ")")) {
      if (key === "RECURSIVE") cursor.next();
      level.defines = ["ROLLUP", "CUBE"].includes(key) ? "" : cursor.peek().text.toLowerCase();
      if (key === "RECURSIVE") level.names.push(level.defines);
    } else if (before !== ".") level.isInFrom = isFrom || (level.isInFrom && !AFTER_FROM.has(key));
    const startsTable: boolean = isFrom || key === "JOIN" || key === "TABLE" || (key === "," && level.isInFrom);
    expectsTable = key === "(" ? expectsTable : startsTable && before !== ".";
    cursor.next();
  }
  return mentions;
}
