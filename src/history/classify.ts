// Naming what a commit did. The actions decide; the writer's label only tells apart what they cannot, such as an update
// of a partition's one file from an overwrite of that partition.

import type { Actions, CommitInfo } from "../../log/actions.js";
import { undoneVersionOf } from "../operations/undo/later-commits.js";
import type { Effect } from "./effect.js";

/** The values of `CommitKind`. */
export const COMMIT_KINDS = [
  "create",
  "append",
  "overwrite",
  "static-overwrite",
  "dynamic-overwrite",
  "replace-where",
  "delete",
  "update",
  "merge",
  "restore",
  "rewrite",
  "optimize",
  "alter",
  "no-change",
  "unreadable",
] as const;

/**
 * What a commit did, going by its actions. An "overwrite" replaced every file and dropped no partition, as either mode
 * would. A "rewrite" added and removed rows in a way that no other kind names. An "unreadable" commit is damaged.
 * @useDeclaredType
 */
export type CommitKind = (typeof COMMIT_KINDS)[number];

/**
 * Why a commit is flagged: it wrote some partitions and dropped others, it is an overwrite that left no rows, or it is an
 * append that looks like a second load of rows that were already there.
 */
export type CommitWarning = "DROPPED_PARTITIONS" | "EMPTIED_TABLE" | "DUPLICATE_APPEND";

const ROW_EDITS = new Map<string, CommitKind>([
  ["DELETE", "delete"],
  ["TRUNCATE", "delete"],
  ["UPDATE", "update"],
  ["MERGE", "merge"],
]);

function parameter({ operationParameters }: CommitInfo, name: string): string {
  const value = operationParameters?.[name];
  return typeof value === "string" ? value : "";
}

export function commitKindOf(
  version: number,
  actions: Actions,
  { amounts, touches, changesData, extent }: Effect,
): CommitKind {
  const { commitInfo = {} } = actions;
  const label = commitInfo.operation?.toUpperCase() ?? "";
  if (version === 0) return "create";
  if (!changesData) {
    if (amounts.addedFiles + amounts.removedFiles > 0) return "optimize";
    return (actions.metadata ?? actions.protocol) ? "alter" : "no-change";
  }
  if (label === "RESTORE") return "restore";
  if (amounts.removedFiles === 0 && amounts.removedRows === 0) return "append";
  const edit = ROW_EDITS.get(label);
  if (edit) return edit;

  const saysOverwrite = /^(?:overwrite|complete)$/i.test(parameter(commitInfo, "mode")) || label.includes("REPLACE");
  if (saysOverwrite && !["", "[]"].includes(parameter(commitInfo, "predicate"))) return "replace-where";
  if (amounts.addedFiles === 0 && !saysOverwrite) return "delete";
  if (!extent) return saysOverwrite ? "overwrite" : "rewrite";
  if (extent.removedEveryFile) {
    // When every partition was written, the two modes do the same.
    return touches.some(({ outcome }) => outcome === "dropped") ? "static-overwrite" : "overwrite";
  }
  return extent.wholePartitions ? "dynamic-overwrite" : "rewrite";
}

function deletedNone({ commitInfo }: Actions): boolean {
  const metrics = commitInfo?.operationMetrics ?? {};
  const deleted = metrics.numTargetRowsDeleted ?? metrics.num_target_rows_deleted;
  return deleted === "0" || deleted === 0;
}

/** Whether the rows that a commit removed are in the files that it added, but for the fall in their number. */
export function keepsRows(kind: CommitKind, actions: Actions): boolean {
  return kind === "optimize" || kind === "update" || kind === "delete" || (kind === "merge" && deletedNone(actions));
}

export function warningOf(kind: CommitKind, actions: Actions, effect: Effect): CommitWarning | undefined {
  const { amounts, touches, changesData, extent } = effect;
  // A delete was asked to drop rows, and an update only moves them.
  if (!extent || !changesData || kind === "delete" || kind === "update") return undefined;
  // An undo drops only what the undone commit added.
  if (undoneVersionOf(actions.commitInfo) !== undefined) return undefined;
  if (kind === "merge" && deletedNone(actions)) return undefined;

  const { addedFiles, addedRows, removedFiles, removedRows } = amounts;
  if (addedFiles === 0 || addedRows === 0) {
    const isOverwrite = kind !== "merge" && kind !== "restore";
    return isOverwrite && extent.removedEveryFile && removedFiles > 0 && removedRows !== 0
      ? "EMPTIED_TABLE"
      : undefined;
  }
  // New partition columns drop every old partition. That is a loss only if rows went with them.
  if (extent.repartitioned && (addedRows ?? 0) >= (removedRows ?? Infinity)) return undefined;
  return touches.some(({ outcome }) => outcome === "dropped") ? "DROPPED_PARTITIONS" : undefined;
}
