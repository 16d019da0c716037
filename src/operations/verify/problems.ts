import { DeltaError } from "../../../common/errors.js";

/**
 * The kinds of damage that `verify` tells apart. docs/maintenance.md gives the meaning of each.
 * @inline
 */
export type ProblemCode =
  | "MISSING_COMMIT"
  | "DAMAGED_COMMIT"
  | "DAMAGED_CHECKPOINT"
  | "CHECKPOINT_MISMATCH"
  | "BAD_CHECKPOINT_POINTER"
  | "CHECKSUM_MISMATCH"
  | "UNREADABLE_TABLE"
  | "DUPLICATE_FILE"
  | "BAD_PARTITION_VALUES"
  | "MISSING_FILE"
  | "TRUNCATED_FILE"
  | "WRONG_FILE_SIZE"
  | "UNREADABLE_FILE"
  | "MISSING_DELETION_VECTOR"
  | "DAMAGED_DELETION_VECTOR"
  | "WRONG_STATISTICS"
  | "STALE_CLUSTERING"
  | "STALE_STATISTICS_COLUMNS"
  | "STALE_DECLARED_TYPE"
  | "STALE_MANIFEST"
  | "ORPHAN_FILE";

/** One finding of `table.verify`. */
export interface VerifyProblem {
  /** An error makes some engine fail or get wrong rows. A warning does not. */
  readonly severity: "error" | "warning";
  /** The kind of problem, for a program to test. docs/maintenance.md gives the meaning of each. */
  readonly code: ProblemCode;
  /** The file at fault: its unescaped path from the table's folder, or its address if it lies outside. */
  readonly path: string;
  /** What is wrong, for a person to read. */
  readonly message: string;
}

export function error(code: ProblemCode, path: string, message: string): VerifyProblem {
  return { severity: "error", code, path, message };
}

export function warning(code: ProblemCode, path: string, message: string): VerifyProblem {
  return { severity: "warning", code, path, message };
}

/** A failure that says something about the table. Any other is thrown again. */
export function findingOf(failure: unknown): DeltaError {
  if (failure instanceof DeltaError && failure.code !== "ABORTED") return failure;
  throw failure;
}
