// Spark SQL's grammar of queries.

import { parseColumnPath } from "../../expressions/parser/parse.js";
import { checkExpressionDepth, type Syntax } from "../../expressions/parser/syntax.js";
import { TokenCursor } from "../../expressions/parser/tokens.js";
import type { Sql } from "../../expressions/sql-tag.js";
import { QueryExpressionGrammar, startsQuery } from "./query-expressions.js";
import { type Alias, type AsOf, asQuery, type CommonTable, type Grouping, type JoinType } from "./query-tree.js";
import { type Query, type QueryBody, type Select, selectAll, type SelectColumn } from "./query-tree.js";
import type { Source, TableName, WindowSpec } from "./query-tree.js";
import { acceptAny, acceptWords, commaSeparated, expectWords, onlyOnSpark, parenthesizedList } from "./reading.js";
import { readDottedName, readName, readString } from "./reading.js";

/** Words that start the next clause, and so are an alias only after AS. */
const NOT_ALIASES = new Set(
  (
    "FROM WHERE GROUP HAVING QUALIFY WINDOW ORDER SORT CLUSTER DISTRIBUTE LIMIT OFFSET UNION EXCEPT MINUS INTERSECT JOIN " +
    "INNER CROSS LEFT RIGHT FULL SEMI ANTI NATURAL ON USING LATERAL PIVOT UNPIVOT TABLESAMPLE SET WHEN SELECT INSERT"
  ).split(" "),
);

const JOINS: Readonly<Record<string, JoinType>> = {
  JOIN: "inner",
  "INNER JOIN": "inner",
  "CROSS JOIN": "inner",
  "LEFT JOIN": "left",
  "LEFT OUTER JOIN": "left",
  "RIGHT JOIN": "right",
  "RIGHT OUTER JOIN": "right",
  "FULL JOIN": "full",
  "FULL OUTER JOIN": "full",
  "SEMI JOIN": "semi",
  "LEFT SEMI JOIN": "semi",
  "ANTI JOIN": "anti",
  "LEFT ANTI JOIN": "anti",
};

const MAX_CUBE_KEYS = 12;

export function parseQuery({ text }: Sql): Query {
  const cursor = new TokenCursor(text);
  const query = new QueryGrammar(cursor).query();
  if (cursor.peek().kind !== "end") throw cursor.expected("the end of the query");
  return query;
}

/** A dotted name, or IDENTIFIER('a.b'), which lets a bound value be one. */
export function readTableName(cursor: TokenCursor): TableName {
  if (!acceptWords(cursor, "IDENTIFIER (")) return readDottedName(cursor);
  const text = readConcatenation(cursor);
  cursor.expect(")");
  return parseColumnPath(text);
}

function readConcatenation(cursor: TokenCursor): string {
  return readString(cursor) + (cursor.accept("||") ? readConcatenation(cursor) : "");
}

export function startsAlias(cursor: TokenCursor): boolean {
  const { kind, key } = cursor.peek();
  return kind === "quotedName" || (kind === "word" && !NOT_ALIASES.has(key));
}

export function readAlias(cursor: TokenCursor): Alias {
  if (!startsAlias(cursor)) return {};
  cursor.accept("AS");
  const name = cursor.name();
  return { name, columns: cursor.peek().key === "(" ? parenthesizedList(cursor, readName) : undefined };
}

export class QueryGrammar extends QueryExpressionGrammar {
  private nesting = 0;

  query(): Query {
    const { cursor } = this;
    // A level of queries takes far more of the stack than a level of operators.
    checkExpressionDepth((this.nesting += 5));
    const tables = cursor.accept("WITH") ? commaSeparated(cursor, () => this.commonTable()) : [];
    const body = this.union();
    let orderBy = acceptWords(cursor, "ORDER BY") ? this.orderItems() : [];
    // All rows are in one of Spark's partitions here, so distributing them does nothing and sorting sorts them all.
    if (acceptWords(cursor, "DISTRIBUTE BY")) commaSeparated(cursor, () => this.expression());
    if (orderBy.length === 0 && acceptAny(cursor, "SORT BY", "CLUSTER BY")) orderBy = this.orderItems();
    const limit = cursor.accept("LIMIT") && !cursor.accept("ALL") ? this.expression() : undefined;
    const offset = cursor.accept("OFFSET") ? this.expression() : undefined;
    this.nesting -= 5;
    return { kind: "query", with: tables, body, orderBy, limit, offset };
  }

  /** VERSION AS OF 3, TIMESTAMP AS OF '2026-01-02', or nothing. */
  asOf(): AsOf | undefined {
    const spellings = (...words: string[]): string[] => words.flatMap((word) => [`${word} AS OF`, `FOR ${word} AS OF`]);
    if (acceptAny(this.cursor, ...spellings("VERSION", "SYSTEM_VERSION")))
      return { by: "version", value: this.expression() };
    if (!acceptAny(this.cursor, ...spellings("TIMESTAMP", "SYSTEM_TIME"))) return undefined;
    return { by: "timestamp", value: this.expression() };
  }

  private commonTable(): CommonTable {
    const { cursor } = this;
    if (cursor.peek().key === "RECURSIVE" && cursor.peek(1).key !== "AS") throw onlyOnSpark("WITH RECURSIVE");
    const name = cursor.name();
    const columns = cursor.peek().key === "(" && !startsQuery(cursor) ? parenthesizedList(cursor, readName) : undefined;
    cursor.accept("AS");
    return { name, columns, query: this.parenthesizedQuery() };
  }

  private parenthesizedQuery(): Query {
    this.cursor.expect("(");
    const query = this.query();
    this.cursor.expect(")");
    return query;
  }

  private union(): QueryBody {
    for (let left = this.intersection(); ;) {
      const operator = acceptAny(this.cursor, "UNION", "EXCEPT", "MINUS");
      if (!operator) return left;
      const keepsDuplicates = acceptAny(this.cursor, "ALL", "DISTINCT") === "ALL";
      left = { kind: operator === "UNION" ? operator : "EXCEPT", keepsDuplicates, left, right: this.intersection() };
    }
  }

  private intersection(): QueryBody {
    let left = this.term();
    while (this.cursor.accept("INTERSECT")) {
      const keepsDuplicates = acceptAny(this.cursor, "ALL", "DISTINCT") === "ALL";
      left = { kind: "INTERSECT", keepsDuplicates, left, right: this.term() };
    }
    return left;
  }

  private term(): QueryBody {
    const { cursor } = this;
    if (cursor.peek().key === "(") return this.parenthesizedQuery();
    if (cursor.accept("TABLE")) return selectAll({ kind: "table", name: readTableName(cursor) });
    if (cursor.peek().key === "VALUES") {
      const values = this.values();
      return startsAlias(cursor) ? selectAll(this.aliased({ kind: "subquery", query: asQuery(values) })) : values;
    }
    const from = cursor.accept("FROM") ? this.from() : undefined;
    if (from && cursor.peek().key === "INSERT")
      throw cursor.error("Write INSERT ... SELECT ... FROM, and not FROM ... INSERT,");
    return from && cursor.peek().key !== "SELECT" ? selectAll(from) : this.select(from);
  }

  private values(): QueryBody {
    this.cursor.expect("VALUES");
    const rows = commaSeparated(this.cursor, () => {
      const row = this.expression();
      return row.kind === "call" && row.name === "struct" ? row.operands : [row];
    });
    return { kind: "values", rows };
  }

  private select(leadingFrom: Source | undefined): Select {
    const { cursor } = this;
    cursor.expect("SELECT");
    const isDistinct = acceptAny(cursor, "DISTINCT", "ALL") === "DISTINCT";
    const columns = commaSeparated(cursor, () => this.selectColumn());
    const clause = (key: string): Syntax | undefined => (cursor.accept(key) ? this.expression() : undefined);
    const from = leadingFrom ?? (cursor.accept("FROM") ? this.from() : undefined);
    const where = clause("WHERE");
    const groupBy = acceptWords(cursor, "GROUP BY") ? this.grouping() : undefined;
    const having = clause("HAVING");
    const windows = new Map(cursor.accept("WINDOW") ? commaSeparated(cursor, () => this.namedWindow()) : []);
    return { kind: "select", isDistinct, columns, from, where, groupBy, having, windows, qualify: clause("QUALIFY") };
  }

  private namedWindow(): [string, WindowSpec] {
    const name = this.cursor.name().toLowerCase();
    this.cursor.expect("AS");
    return [name, this.window()];
  }

  private selectColumn(): SelectColumn {
    const { cursor } = this;
    let ahead = 0;
    while (cursor.peek(ahead + 1).key === ".") ahead += 2;
    if (cursor.peek(ahead).key === "*") {
      const owner: string[] = [];
      while (!cursor.accept("*")) {
        owner.push(cursor.name());
        cursor.expect(".");
      }
      const hasExcept = cursor.peek(1).key === "(" && !startsQuery(cursor, 1) && cursor.accept("EXCEPT");
      return { kind: "star", owner, except: hasExcept ? parenthesizedList(cursor, readName) : [] };
    }
    const value = this.expression();
    if (!startsAlias(cursor)) return { kind: "value", value, aliases: [] };
    cursor.accept("AS");
    const aliases = cursor.peek().key === "(" ? parenthesizedList(cursor, readName) : [cursor.name()];
    return { kind: "value", value, aliases };
  }

  private grouping(): Grouping {
    const { cursor } = this;
    if (cursor.accept("ALL")) return { keys: "all" };
    if (acceptWords(cursor, "GROUPING SETS")) return this.groupingSets();
    const call = acceptAny(cursor, "ROLLUP (", "CUBE (");
    const keys = commaSeparated(cursor, () => this.expression());
    if (call) cursor.expect(")");
    const kind = call ?? acceptAny(cursor, "WITH ROLLUP", "WITH CUBE");
    if (!kind) return { keys };
    const positions = [...keys.keys()];
    if (kind.includes("ROLLUP")) return { keys, sets: [positions, ...positions.map((i) => positions.slice(0, i))] };
    if (keys.length > MAX_CUBE_KEYS) throw cursor.error(`A CUBE has at most ${MAX_CUBE_KEYS} keys`);
    return {
      keys,
      sets: Array.from({ length: 2 ** keys.length }, (_, bits) => positions.filter((i) => bits & (1 << i))),
    };
  }

  private groupingSets(): Grouping {
    const keys: Syntax[] = [];
    const key = (): number => keys.push(this.expression()) - 1;
    const sets = parenthesizedList(this.cursor, (cursor) => {
      if (acceptWords(cursor, "( )")) return [];
      return cursor.peek().key === "(" ? parenthesizedList(cursor, key) : [key()];
    });
    return { keys, sets };
  }

  private from(): Source {
    const { cursor } = this;
    let source = commaSeparated(cursor, () => this.joins()).reduce((left, right): Source => ({
      kind: "join",
      type: "inner",
      left,
      right,
    }));
    while (acceptWords(cursor, "LATERAL VIEW")) {
      const isOuter = cursor.accept("OUTER");
      const call = this.expression();
      if (call.kind !== "call") throw cursor.expected("a function such as explode");
      const name = cursor.peek().key !== "AS" && startsAlias(cursor) ? cursor.name() : undefined;
      const columns = cursor.accept("AS") || startsAlias(cursor) ? commaSeparated(cursor, readName) : undefined;
      const generator = isOuter ? `${call.name.replace(/_outer$/, "")}_outer` : call.name;
      source = { kind: "lateral", source, call: { ...call, name: generator }, alias: { name, columns } };
    }
    return source;
  }

  private joins(): Source {
    const { cursor } = this;
    for (let left = this.source(); ;) {
      const lacking = acceptAny(cursor, "PIVOT", "UNPIVOT", "TABLESAMPLE");
      if (lacking) throw onlyOnSpark(lacking);
      const isNatural = cursor.accept("NATURAL");
      const words = acceptAny(cursor, ...Object.keys(JOINS));
      if (words === undefined && isNatural) throw cursor.expected("JOIN");
      if (words === undefined) return left;
      const join = { kind: "join", type: JOINS[words], left, right: this.source() } as const;
      if (isNatural) left = { ...join, using: "natural" };
      else if (cursor.accept("USING")) left = { ...join, using: parenthesizedList(cursor, readName) };
      else left = { ...join, on: cursor.accept("ON") ? this.expression() : undefined };
    }
  }

  private source(): Source {
    const { cursor } = this;
    const { key } = cursor.peek();
    if (key === "LATERAL") throw onlyOnSpark("A LATERAL join");
    if (key === "VALUES") return this.aliased({ kind: "subquery", query: asQuery(this.values()) });
    if (key === "(" && this.enclosesQuery())
      return this.aliased({ kind: "subquery", query: this.parenthesizedQuery() });
    if (cursor.accept("(")) {
      checkExpressionDepth((this.nesting += 5));
      const joins = this.joins();
      this.nesting -= 5;
      cursor.expect(")");
      return this.aliased(joins);
    }
    const name = readTableName(cursor);
    if (!cursor.accept("(")) return this.aliased({ kind: "table", name, asOf: this.asOf() });
    const operands = commaSeparated(cursor, () => this.expression());
    expectWords(cursor, ")");
    return this.aliased({ kind: "function", name: name.join(".").toLowerCase(), operands });
  }

  /** Tells `((SELECT ...) UNION ...)` from `((SELECT ...) a JOIN ...)`. */
  private enclosesQuery(): boolean {
    const { cursor } = this;
    if (!startsQuery(cursor) || cursor.peek(1).key !== "(") return startsQuery(cursor);
    let at = 2;
    for (let depth = 1; depth > 0 && cursor.peek(at).kind !== "end"; at++) {
      depth += cursor.peek(at).key === "(" ? 1 : cursor.peek(at).key === ")" ? -1 : 0;
    }
    return [")", "UNION", "EXCEPT", "MINUS", "INTERSECT", "ORDER", "LIMIT"].includes(cursor.peek(at).key);
  }

  private aliased(source: Source): Source {
    const alias = readAlias(this.cursor);
    return alias.name === undefined ? source : { kind: "aliased", source, alias };
  }
}
