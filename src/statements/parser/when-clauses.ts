// The SET list of an UPDATE and the WHEN clauses of a MERGE, which the update and merge commands also take as flags.

import { UsageError } from "../../../common/errors.js";
import { formatPath } from "../../../log/schema/ddl.js";
import type { TokenCursor } from "../../expressions/parser/tokens.js";
import type { SqlExpression } from "../../expressions/sql-tag.js";
import type { MergeBuilder } from "../../operations/merge/builder.js";
import type { Action, When } from "../../operations/merge/clauses.js";
import type { ColumnValues } from "../../operations/rules/assignments.js";
import { acceptAny, commaSeparated, parenthesizedList, readDottedName } from "./reading.js";

export interface Assignment<Value> {
  readonly path: readonly string[];
  readonly value: Value;
}

export interface WhenClause<Value> {
  readonly when: When;
  readonly action: Action;
  readonly where: Value | undefined;
  /** Undefined for DELETE and for `*`. */
  readonly values: readonly Assignment<Value>[] | undefined;
}

export function readAssignments<Value>(cursor: TokenCursor, readValue: () => Value): Assignment<Value>[] {
  return commaSeparated(cursor, () => {
    const path = readDottedName(cursor);
    cursor.expect("=");
    return { path, value: readValue() };
  });
}

/** What follows the word WHEN. */
export function readWhenClause<Value>(cursor: TokenCursor, readValue: () => Value): WhenClause<Value> {
  let when: When = cursor.accept("NOT") ? "notMatched" : "matched";
  cursor.expect("MATCHED");
  if (when === "notMatched" && acceptAny(cursor, "BY SOURCE", "BY TARGET") === "BY SOURCE") when = "notMatchedBySource";
  const where = cursor.accept("AND") ? readValue() : undefined;
  cursor.expect("THEN");
  if (when === "notMatched") {
    cursor.expect("INSERT");
    return { when, where, action: "insert", values: cursor.accept("*") ? undefined : readInserted(cursor, readValue) };
  }
  if (cursor.accept("DELETE")) return { when, where, action: "delete", values: undefined };
  if (!cursor.accept("UPDATE")) throw cursor.expected('"UPDATE" or "DELETE"');
  cursor.expect("SET");
  const takesAll = when === "matched" && cursor.accept("*");
  return { when, where, action: "update", values: takesAll ? undefined : readAssignments(cursor, readValue) };
}

function readInserted<Value>(cursor: TokenCursor, readValue: () => Value): Assignment<Value>[] {
  const paths = parenthesizedList(cursor, readDottedName);
  cursor.expect("VALUES");
  const values = parenthesizedList(cursor, readValue);
  if (paths.length !== values.length) throw cursor.error(`${paths.length} columns have ${values.length} values`);
  return paths.map((path, i) => ({ path, value: values[i] }));
}

export function byColumn<Value extends SqlExpression>(
  assignments: readonly Assignment<Value>[],
): Record<string, Value> {
  const pairs = assignments.map(({ path, value }) => [formatPath(path), value] as const);
  const twice = pairs.find(([column], i) => pairs.findIndex(([other]) => other === column) < i);
  if (!twice) return Object.fromEntries(pairs);
  throw new UsageError("DELTA_CONFLICT_SET_COLUMN", `${twice[0]} is given two values. Keep one of them.`);
}

/** The step that adds the clause to a merge. */
export function mergeStep({
  when,
  action,
  where,
  values,
}: WhenClause<SqlExpression>): (merge: MergeBuilder) => MergeBuilder {
  const clause = where === undefined ? {} : { where };
  const given: ColumnValues | undefined = values && byColumn(values);
  return (merge) => {
    if (action === "insert") {
      return given ? merge.whenNotMatchedInsert({ ...clause, values: given }) : merge.whenNotMatchedInsertAll(clause);
    }
    if (when === "notMatchedBySource") {
      return given
        ? merge.whenNotMatchedBySourceUpdate({ ...clause, set: given })
        : merge.whenNotMatchedBySourceDelete(clause);
    }
    if (action === "delete") return merge.whenMatchedDelete(clause);
    return given ? merge.whenMatchedUpdate({ ...clause, set: given }) : merge.whenMatchedUpdateAll(clause);
  };
}
