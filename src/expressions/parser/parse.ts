// The parser's entry points: expressions, column paths, and the items of a select list or an ORDER BY.

import { type SqlExpression, sqlText } from "../sql-tag.js";
import { Grammar } from "./grammar.js";
import type { Syntax } from "./syntax.js";
import { TokenCursor } from "./tokens.js";

export function parseExpression(expression: SqlExpression): Syntax {
  const cursor = new TokenCursor(sqlText(expression));
  const syntax = new Grammar(cursor).expression();
  cursor.expectEnd();
  return syntax;
}

/** The names in a dotted path such as ``address.`post code` ``. */
export function parseColumnPath(text: string): string[] {
  const cursor = new TokenCursor(text);
  const path = [cursor.name()];
  while (cursor.accept(".")) path.push(cursor.name());
  if (cursor.peek().kind !== "end") throw cursor.expected("a column name (put backticks around an unusual one)");
  return path;
}

export interface SortItem {
  /** The SQL without its direction. */
  readonly expression: string;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** What follows ORDER BY. As in Spark, null is the lowest value unless NULLS FIRST or NULLS LAST says otherwise. */
export function parseSortItems(list: SqlExpression): SortItem[] {
  const cursor = new TokenCursor(sqlText(list));
  const items: SortItem[] = [];
  do {
    const { start } = cursor.peek();
    new Grammar(cursor).expression();
    const expression = cursor.textFrom(start);
    items.push({ expression, ...readDirection(cursor) });
  } while (cursor.accept(","));
  if (cursor.peek().kind !== "end") throw cursor.expected("ASC, DESC, NULLS FIRST, NULLS LAST, a comma or the end");
  return items;
}

/** What may follow an item of an ORDER BY. */
export function readDirection(cursor: TokenCursor): Omit<SortItem, "expression"> {
  const descending = !cursor.accept("ASC") && cursor.accept("DESC");
  let nullsFirst = !descending;
  if (cursor.accept("NULLS")) {
    nullsFirst = cursor.accept("FIRST");
    if (!nullsFirst && !cursor.accept("LAST")) throw cursor.expected("FIRST or LAST");
  }
  return { descending, nullsFirst };
}

export type SelectItem =
  | { readonly kind: "star"; readonly except: readonly string[] }
  | {
      readonly kind: "expression";
      /** The SQL without its alias. */
      readonly expression: string;
      readonly alias: string | undefined;
      /** The name of the result: the alias, or else the column's own name, or else the SQL. */
      readonly name: string;
    };

/** One item of a select list: `*`, `* EXCEPT (a, b)`, or an expression with an optional alias. */
export function parseSelectItem(text: string): SelectItem {
  const cursor = new TokenCursor(text);
  const item = cursor.accept("*") ? readStar(cursor) : readAliased(cursor);
  cursor.expectEnd();
  return item;
}

function readStar(cursor: TokenCursor): SelectItem {
  const except: string[] = [];
  if (cursor.accept("EXCEPT")) {
    cursor.expect("(");
    do except.push(cursor.name());
    while (cursor.accept(","));
    cursor.expect(")");
  }
  return { kind: "star", except };
}

function readAliased(cursor: TokenCursor): SelectItem {
  const { start } = cursor.peek();
  const syntax = new Grammar(cursor).expression();
  const expression = cursor.textFrom(start);
  const alias = cursor.accept("AS") || cursor.peek().kind !== "end" ? cursor.name() : undefined;
  return { kind: "expression", expression, alias, name: alias ?? ownName(syntax) ?? expression };
}

/** The name that a column keeps in a select list, through any casts. */
function ownName(syntax: Syntax): string | undefined {
  let inner = syntax;
  while (inner.kind === "cast") inner = inner.operand;
  return inner.kind === "name" ? inner.parts.at(-1) : undefined;
}
