// The pieces of SQL statements that the update and merge commands take as flags.

import { Grammar } from "../expressions/parser/grammar.js";
import { TokenCursor } from "../expressions/parser/tokens.js";
import type { MergeBuilder } from "../operations/merge/builder.js";
import { byColumn, mergeStep, readAssignments, readWhenClause } from "../statements/parser/when-clauses.js";

/** Each text is "a = 1, b.c = a + 1". */
export function parseSetFlags(texts: readonly string[]): Record<string, string> {
  const assignments = texts.flatMap((text) => {
    const cursor = new TokenCursor(text);
    const read = readAssignments(cursor, () => expression(cursor));
    cursor.expectEnd();
    return read;
  });
  return byColumn(assignments);
}

/** A WHEN clause of SQL's MERGE, with or without that word. Gives the step that adds it to a merge. */
export function parseWhenFlag(text: string): (merge: MergeBuilder) => MergeBuilder {
  const cursor = new TokenCursor(text);
  cursor.accept("WHEN");
  const clause = readWhenClause(cursor, () => expression(cursor));
  cursor.expectEnd();
  return mergeStep(clause);
}

function expression(cursor: TokenCursor): string {
  const { start } = cursor.peek();
  new Grammar(cursor).expression();
  return cursor.textFrom(start);
}
