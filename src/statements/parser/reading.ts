// Small steps of parsing that many statements share.

import { UnsupportedError } from "../../../common/errors.js";
import type { TokenCursor } from "../../expressions/parser/tokens.js";
import { Sql } from "../../expressions/sql-tag.js";

/** Steps over these keywords if they all come next, and otherwise over none. */
export function acceptWords(cursor: TokenCursor, words: string): boolean {
  const keys = words.split(" ");
  if (!keys.every((key, i) => cursor.peek(i).key === key)) return false;
  keys.forEach(() => cursor.next());
  return true;
}

export function expectWords(cursor: TokenCursor, words: string): void {
  for (const key of words.split(" ")) cursor.expect(key);
}

/** The first of these runs of keywords that comes next, which it steps over. */
export function acceptAny<Words extends string>(cursor: TokenCursor, ...choices: Words[]): Words | undefined {
  return choices.find((words) => acceptWords(cursor, words));
}

export function commaSeparated<T>(cursor: TokenCursor, item: (cursor: TokenCursor) => T): T[] {
  const items = [item(cursor)];
  while (cursor.accept(",")) items.push(item(cursor));
  return items;
}

export function parenthesizedList<T>(cursor: TokenCursor, item: (cursor: TokenCursor) => T): T[] {
  cursor.expect("(");
  const items = commaSeparated(cursor, item);
  cursor.expect(")");
  return items;
}

export function readName(cursor: TokenCursor): string {
  return cursor.name();
}

export function readDottedName(cursor: TokenCursor): string[] {
  const parts = [cursor.name()];
  while (cursor.accept(".")) parts.push(cursor.name());
  return parts;
}

export function readString(cursor: TokenCursor): string {
  if (cursor.peek().kind !== "string") throw cursor.expected("text in quotes");
  let text = "";
  while (cursor.peek().kind === "string") text += cursor.next().text;
  return text;
}

export function readNumber(cursor: TokenCursor): number {
  const { kind, text } = cursor.peek();
  if (kind !== "number" || !/^[\d.]+L?$/i.test(text)) throw cursor.expected("a number");
  return parseFloat(cursor.next().text);
}

/** Steps over tokens until one that passes the test is outside all brackets, a bracket closes, or the text ends. */
export function skipUntil(cursor: TokenCursor, isLast: (cursor: TokenCursor) => boolean = () => false): void {
  for (let depth = 0; ; cursor.next()) {
    const { kind, key } = cursor.peek();
    if (kind === "end" && depth > 0) throw cursor.expected('")"');
    if (kind === "end" || (depth === 0 && (key === ")" || isLast(cursor)))) return;
    depth += key === "(" ? 1 : key === ")" ? -1 : 0;
  }
}

/** Something to put in the place of a stretch of text. */
export interface Replacement {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** A stretch of some SQL, with replacements made in it. Its bound numbers stay known as such. */
export function excerptOf(sql: Sql, start: number, end: number, replacements: readonly Replacement[] = []): Sql {
  let text = "";
  const boundNumbers: number[] = [];
  let from = start;
  for (const next of [...replacements.toSorted((a, b) => a.start - b.start), { start: end, end, text: "" }]) {
    for (const at of sql.boundNumbers) if (at >= from && at < next.start) boundNumbers.push(text.length + at - from);
    text += sql.text.slice(from, next.start) + next.text;
    from = next.end;
  }
  return new Sql(text, boundNumbers);
}

/** For SQL that Spark has and deltalog lacks. `instead` is the way forward. */
export function unsupportedStatement(what: string, instead: string): UnsupportedError {
  return new UnsupportedError("UNSUPPORTED_STATEMENT", `${what} is not supported. ${instead}`);
}

export function onlyOnSpark(what: string): UnsupportedError {
  return unsupportedStatement(what, "Write the query in another way, or run it on a Spark engine.");
}
