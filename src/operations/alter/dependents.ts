// The constraints and generated columns that use a column, and so keep it from changing.

import { SchemaError } from "../../../common/errors.js";
import type { CheckConstraint } from "../../../log/metadata/config.js";
import { formatPath } from "../../../log/schema/ddl.js";
import type { StructType } from "../../../log/schema/types.js";
import { nestedFields } from "../../../log/schema/walk.js";
import { invariantOf } from "../rules/constraints.js";
import { generationOf } from "../rules/row-rules.js";
import { pathsOverlap, readsPath } from "../rules/usage.js";
import type { Located } from "./paths.js";

export type ColumnChange = "drop" | "rename" | "widen" | "rewrite";

/** Expressions are stored as text, so a rename would break them, and a wider type may change their results. */
export function assertUnused(
  schema: StructType,
  constraints: readonly CheckConstraint[],
  column: Located,
  change: ColumnChange,
): void {
  const dependent = dependentOf(schema, constraints, column, change);
  if (!dependent) return;
  throw new SchemaError(
    dependent.kind === "CONSTRAINT"
      ? "DELTA_CONSTRAINT_DEPENDENT_COLUMN_CHANGE"
      : "DELTA_GENERATED_COLUMNS_DEPENDENT_COLUMN_CHANGE",
    `Cannot ${change} ${formatPath(column.path)}, because ${dependent.label} depends on it. Drop that first${change === "rewrite" ? "" : "; one call can do both"}.`,
  );
}

/** The first rule of the table that stands in the way of the change. */
export function dependentOf(
  schema: StructType,
  constraints: readonly CheckConstraint[],
  column: Pick<Located, "path" | "outer">,
  change: ColumnChange,
): { kind: "CONSTRAINT" | "GENERATED_COLUMNS"; label: string } | undefined {
  for (const { name, sql } of constraints) {
    if (readsPath(sql, column.outer)) return { kind: "CONSTRAINT", label: `the CHECK constraint ${name} (${sql})` };
  }
  for (const { path, field } of nestedFields(schema)) {
    const [invariant, generation] = [invariantOf(field), generationOf(field)];
    if (invariant !== undefined && readsPath(invariant, column.outer)) {
      return { kind: "CONSTRAINT", label: `the column ${formatPath(path)}, with its invariant (${invariant}),` };
    }
    if (
      generation !== undefined &&
      (readsPath(generation, column.outer) ||
        ((change === "widen" || change === "rewrite") && pathsOverlap(path, column.path)))
    ) {
      return { kind: "GENERATED_COLUMNS", label: `the generated column ${formatPath(path)} (${generation})` };
    }
  }
  return undefined;
}
