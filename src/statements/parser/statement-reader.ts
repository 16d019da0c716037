// A reading position in one statement, with the parts that several kinds of statement have.

import type { Properties } from "../../../log/actions.js";
import { FOLDER_DEFAULTS } from "../../catalog/catalog.js";
import { stringSyntax } from "../../expressions/parser/syntax.js";
import { TokenCursor } from "../../expressions/parser/tokens.js";
import type { Sql } from "../../expressions/sql-tag.js";
import { QueryGrammar, readTableName } from "./queries.js";
import { startsQuery } from "./query-expressions.js";
import type { TableName } from "./query-tree.js";
import { acceptAny, excerptOf, parenthesizedList, readDottedName, readString, skipUntil } from "./reading.js";
import type { Fragment, PartitionSpec } from "./statement-tree.js";

export class StatementReader {
  readonly cursor: TokenCursor;
  readonly grammar: QueryGrammar;

  /** With `skipsQueries`, a query is only checked for its parentheses, since an engine will parse it. */
  constructor(
    readonly sql: Sql,
    private readonly skipsQueries: boolean,
    readonly defaults = FOLDER_DEFAULTS,
  ) {
    this.cursor = new TokenCursor(sql.text, "statement");
    this.grammar = new QueryGrammar(this.cursor);
  }

  /** The stretch that `read` steps over. */
  excerpt(read: () => unknown): Sql {
    const { start } = this.cursor.peek();
    read();
    return excerptOf(this.sql, start, start + this.cursor.textFrom(start).length);
  }

  query(): Sql {
    if (!startsQuery(this.cursor)) throw this.cursor.expected("a query, such as SELECT or VALUES,");
    return this.excerpt(() => (this.skipsQueries ? skipUntil(this.cursor) : this.grammar.query()));
  }

  fragment(): Fragment {
    const { start } = this.cursor.peek();
    const syntax = this.grammar.expression();
    return { syntax, start, end: start + this.cursor.textFrom(start).length };
  }

  where(): Fragment | undefined {
    return this.cursor.accept("WHERE") ? this.fragment() : undefined;
  }

  /** A name, or a path in quotes. */
  table(): TableName {
    return this.cursor.peek().kind === "string" ? ["delta", readString(this.cursor)] : readTableName(this.cursor);
  }

  /** PARTITION (...), or nothing. `operators` are those that may stand for "=". */
  partition(...operators: string[]): PartitionSpec {
    if (this.cursor.peek(1).key !== "(" || !this.cursor.accept("PARTITION")) return [];
    const tests = parenthesizedList(this.cursor, (cursor) => {
      const column = cursor.name();
      const operator = acceptAny(cursor, "=", ...operators);
      if (operator === undefined) return { column, operator: "=" };
      const isDefault = cursor.accept("__HIVE_DEFAULT_PARTITION__");
      const value = isDefault ? stringSyntax("__HIVE_DEFAULT_PARTITION__") : this.grammar.value();
      return { column, operator, value };
    });
    const named = tests.filter(({ operator }) => operator === "=").map(({ column }) => column.toLowerCase());
    if (new Set(named).size < named.length)
      throw this.cursor.error("PARTITION names a column twice", "INVALID_PARTITION_SPEC");
    return tests;
  }

  propertyKey(): string {
    return this.cursor.peek().kind === "string" ? this.cursor.next().text : readDottedName(this.cursor).join(".");
  }

  /** ('key' = 'value', other.key = true) */
  properties(): Properties {
    const pairs = parenthesizedList(this.cursor, (cursor): [string, string] => {
      const key = this.propertyKey();
      cursor.accept("=");
      if (cursor.peek().kind === "string") return [key, readString(cursor)];
      const truth = acceptAny(cursor, "TRUE", "FALSE");
      if (truth) return [key, truth.toLowerCase()];
      const sign = cursor.accept("-") ? "-" : "";
      if (cursor.peek().kind !== "number") throw cursor.expected("text in quotes, a number, true or false");
      return [key, sign + cursor.next().text];
    });
    return Object.fromEntries(pairs);
  }
}
