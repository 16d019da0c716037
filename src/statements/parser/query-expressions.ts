// The expressions of a query: those of any filter, and also aggregates, windows and subqueries.

import { Grammar } from "../../expressions/parser/grammar.js";
import { callSyntax, type Syntax } from "../../expressions/parser/syntax.js";
import type { TokenCursor } from "../../expressions/parser/tokens.js";
import { readDirection } from "../../expressions/parser/parse.js";
import { isAggregateName } from "../query/aggregate-functions.js";
import type { AggregateSyntax, OrderItem, Query, SubquerySyntax, WindowSpec } from "./query-tree.js";
import { acceptAny, acceptWords, commaSeparated, expectWords, onlyOnSpark, readNumber } from "./reading.js";

/** Whether a query starts so many tokens ahead, perhaps after opening parentheses. */
export function startsQuery(cursor: TokenCursor, ahead = 0): boolean {
  let at = ahead;
  while (cursor.peek(at).key === "(") at++;
  const next = cursor.peek(at + 1).key;
  return ["SELECT", "WITH", "VALUES", "TABLE", "FROM"].includes(cursor.peek(at).key) && ![",", ")", "="].includes(next);
}

export abstract class QueryExpressionGrammar extends Grammar {
  abstract query(): Query;

  protected override startsOwnOperand(): boolean {
    const { cursor } = this;
    return cursor.peek().key === "(" && ["SELECT", "WITH"].includes(cursor.peek(1).key) && startsQuery(cursor);
  }

  protected override list(): Syntax[] {
    return this.startsOwnOperand() ? [this.subquery("list")] : super.list();
  }

  protected override primary(): Syntax {
    const { cursor } = this;
    const { key, start } = cursor.peek();
    if (this.startsOwnOperand()) return this.subquery("value");
    if (key === "EXISTS" && cursor.peek(1).key === "(" && startsQuery(cursor, 1)) return this.subquery("exists");
    if (key === "?" || key === ":") throw cursor.error("No value was given for the parameter", "UNBOUND_SQL_PARAMETER");
    if (key === "FROM") throw cursor.expected("a value");
    if (cursor.peek(1).key === "(" && isAggregateName(key.toLowerCase())) return this.aggregate();
    const syntax = super.primary();
    const isBare = syntax.kind === "name" && key !== "(";
    return isBare ? { ...syntax, span: [start, start + cursor.textFrom(start).length] } : syntax;
  }

  private subquery(use: SubquerySyntax["use"]): SubquerySyntax {
    const { cursor } = this;
    const { start } = cursor.peek();
    cursor.accept("EXISTS");
    cursor.expect("(");
    const query = this.query();
    const { end } = cursor.peek();
    cursor.expect(")");
    return { ...callSyntax("subquery", []), use, query, span: [start, end] };
  }

  private aggregate(): AggregateSyntax {
    const { cursor } = this;
    const name = cursor.next().key.toLowerCase();
    cursor.expect("(");
    const isDistinct = acceptAny(cursor, "DISTINCT", "ALL") === "DISTINCT";
    let operands: Syntax[] = [];
    if (name === "count" && !isDistinct && cursor.accept("*"))
      operands = [{ kind: "literal", type: "integer", value: 1 }];
    else if (cursor.peek().key !== ")") operands = commaSeparated(cursor, () => this.expression());
    let nulls = acceptAny(cursor, "IGNORE NULLS");
    cursor.expect(")");
    if (acceptWords(cursor, "WITHIN GROUP")) throw onlyOnSpark("WITHIN GROUP");
    let filter: Syntax | undefined;
    if (acceptWords(cursor, "FILTER ( WHERE")) {
      filter = this.expression();
      cursor.expect(")");
    }
    if (!acceptWords(cursor, "RESPECT NULLS")) nulls ??= acceptAny(cursor, "IGNORE NULLS");
    let over: AggregateSyntax["over"];
    if (cursor.accept("OVER")) over = cursor.peek().key === "(" ? this.window() : cursor.name().toLowerCase();
    return { ...callSyntax(name, operands), isDistinct, ignoresNulls: nulls !== undefined, filter, over };
  }

  protected window(): WindowSpec {
    const { cursor } = this;
    cursor.expect("(");
    const isPartitioned = acceptAny(cursor, "PARTITION BY", "DISTRIBUTE BY");
    const partitionBy = isPartitioned ? commaSeparated(cursor, () => this.expression()) : [];
    const orderBy = acceptAny(cursor, "ORDER BY", "SORT BY") ? this.orderItems() : [];
    const unit = acceptAny(cursor, "ROWS", "RANGE");
    let frame = "";
    if (unit && cursor.accept("BETWEEN")) {
      const first = this.frameBound();
      expectWords(cursor, "AND");
      frame = `${unit} BETWEEN ${first} AND ${this.frameBound()}`;
    } else if (unit) frame = `${unit} ${this.frameBound()}`;
    cursor.expect(")");
    return { partitionBy, orderBy, frame };
  }

  private frameBound(): string {
    const { cursor } = this;
    const fixed = acceptAny(cursor, "CURRENT ROW", "UNBOUNDED PRECEDING", "UNBOUNDED FOLLOWING");
    if (fixed) return fixed;
    if (cursor.peek().key === "INTERVAL") throw onlyOnSpark("An INTERVAL in a window's frame");
    if (!/^\d+$/.test(cursor.peek().text)) throw cursor.expected("a whole number, UNBOUNDED or CURRENT ROW");
    const distance = readNumber(cursor);
    const side = acceptAny(cursor, "PRECEDING", "FOLLOWING");
    if (!side) throw cursor.expected("PRECEDING or FOLLOWING");
    return `${distance} ${side}`;
  }

  protected orderItems(): OrderItem[] {
    return commaSeparated(this.cursor, (cursor) => ({ value: this.expression(), ...readDirection(cursor) }));
  }
}
