// A merge's expressions see two structs, `target` and `source`. This converts between those and plain batches.

import { ExpressionError } from "../../../common/errors.js";
import { field, struct, type StructField } from "../../../log/schema/types.js";
import { referencedPaths, type Expression } from "../../../log/skipping/expression-tree.js";
import type { Batch, Column } from "../../../log/values/column.js";
import { selectColumns, takeBatch } from "../../columns/batch.js";

export type MergeSide = "target" | "source";

/** The columns of one side that the expressions read. */
export function sideColumns(side: MergeSide, expressions: readonly Expression[]): string[] {
  const paths = expressions.flatMap(referencedPaths).filter(([owner]) => owner === side);
  return [...new Set(paths.map(([, name]) => name))];
}

/** Whether the expression reads no column of the other side. */
export function readsOnlySide(side: MergeSide, expression: Expression): boolean {
  return referencedPaths(expression).every(([owner]) => owner === side);
}

/** A column may well be called "source", and `source IS NULL` must not quietly test something else. */
export function assertNamesColumns(expression: Expression): void {
  const whole = referencedPaths(expression).find((path) => path.length === 1);
  if (!whole) return;
  throw new ExpressionError(
    "AMBIGUOUS_REFERENCE",
    `In a merge, "${whole[0]}" is one of the two sides. For a column of that name, write target.${whole[0]} or source.${whole[0]}.`,
  );
}

/** Drops the "target." or "source." from each column, so that the expression runs on that side's own batches. */
export function unqualified(expression: Expression): Expression {
  if (expression.kind === "literal") return expression;
  if (expression.kind === "column") return { ...expression, path: expression.path.slice(1) };
  // The operands keep their number and types.
  return { ...expression, operands: expression.operands.map(unqualified) } as Expression;
}

/** The numbers at these indexes. A typed array's own `map` takes several times as long. */
export function lookUp(numbers: Uint32Array | Int32Array, indexes: Uint32Array): Uint32Array {
  const found = new Uint32Array(indexes.length);
  for (let i = 0; i < found.length; i++) found[i] = numbers[indexes[i]];
  return found;
}

/** Some rows of a side. */
export interface SideRows {
  readonly batch: Batch;
  readonly rows: Uint32Array;
}

/** What the expressions need of these rows, which pair up by position, or of a range of them. */
export function inputsFor(
  expressions: readonly Expression[],
  sides: Partial<Record<MergeSide, SideRows>>,
  start = 0,
  end?: number,
): Batch {
  const fields: StructField[] = [];
  const columns: Column[] = [];
  let length = 0;
  for (const side of ["target", "source"] as const) {
    const picked = sides[side];
    if (!picked) continue;
    const needed = selectColumns(picked.batch, sideColumns(side, expressions));
    const taken = takeBatch(needed, picked.rows.subarray(start, end));
    length = taken.length;
    fields.push(field(side, taken.schema));
    columns.push({ layout: "struct", length, validity: null, children: taken.columns });
  }
  return { schema: struct(fields), length, columns };
}
