// Commits and differences in words, for the page and the terminal alike.

import { formatTimestampNtz } from "../../log/values/datetime.js";
import { toLocalMicros } from "../../log/values/time-zone.js";
import type { CommitKind } from "../history/classify.js";
import type { TableDescription } from "../history/describe.js";
import { withOutcome, type Amounts, type Effect, type PartitionOutcome } from "../history/effect.js";
import type { PartitionRef } from "../history/live-files.js";
import type { MetadataChange } from "../history/metadata-changes.js";
import type { HistoryStep } from "../history/replay.js";
import { undoneVersionOf } from "../operations/undo/later-commits.js";
import { partitionOf } from "../scan/partitions.js";
import type { CommitView, Facts } from "./views.js";
import { counted, formatBytes, formatCount, partitionLabel } from "./wording.js";

export const KIND_TITLES: Readonly<Record<CommitKind, string>> = {
  create: "Create",
  append: "Append",
  overwrite: "Overwrite",
  "static-overwrite": "Static overwrite",
  "dynamic-overwrite": "Dynamic overwrite",
  "replace-where": "Replace where",
  delete: "Delete",
  update: "Update",
  merge: "Merge",
  restore: "Restore",
  rewrite: "Rewrite",
  optimize: "Optimize",
  alter: "Alter",
  "no-change": "No change",
  unreadable: "Unreadable",
};

const OUTCOME_VERBS: readonly (readonly [PartitionOutcome, string])[] = [
  ["dropped", "dropped"],
  ["added", "added"],
  ["replaced", "replaced"],
  ["appended", "appended to"],
  ["compacted", "compacted"],
  ["touched", "touched"],
];

export function timeText(millis: number, timeZone: string): string {
  return formatTimestampNtz(toLocalMicros(BigInt(Math.floor(millis / 1000)) * 1_000_000n, timeZone), " ");
}

export function partitionRefLabel({ partitioning, tuple }: PartitionRef): string {
  return partitionLabel(partitionOf(partitioning, tuple));
}

export function commitViewOf(step: HistoryStep, timeZone: string): CommitView {
  const undone = undoneVersionOf(step.commitInfo);
  return {
    version: step.version,
    time: timeText(step.timestamp, timeZone),
    title: undone === undefined ? KIND_TITLES[step.kind] : "Undo",
    summary: undone === undefined ? summaryOf(step) : `undid version ${undone}: ${summaryOf(step)}`,
    note: step.commitInfo.userMetadata,
    warning: warningText(step),
    mend: mendText(step),
    rowChange: step.kind === "unreadable" ? undefined : step.changesData ? rowChange(step.amounts) : 0,
  };
}

function rowChange({ addedRows, removedRows }: Amounts): number | undefined {
  return addedRows === undefined || removedRows === undefined ? undefined : addedRows - removedRows;
}

function summaryOf(step: HistoryStep): string {
  const { touches, amounts, metadataChanges, damage, commitInfo, changesData } = step;
  if (damage !== undefined) return damage;
  const parts: string[] = [];
  for (const [outcome, verb] of OUTCOME_VERBS) {
    const partitions = touches.filter((touch) => touch.outcome === outcome);
    if (partitions.length === 0) continue;
    parts.push(
      `${verb} ${touches.length === 1 ? partitionRefLabel(partitions[0]) : counted(partitions.length, "partition")}`,
    );
  }
  if (parts.length === 0) {
    if (amounts.addedFiles > 0) parts.push(`added ${counted(amounts.addedFiles, "file")}`);
    if (amounts.removedFiles > 0) parts.push(`removed ${counted(amounts.removedFiles, "file")}`);
    if (parts.length === 0 && changesData) parts.push("changed deletion vectors");
  }
  const changes = metadataChanges?.map(changeText) ?? ["set the metadata"];
  parts.push(...(changes.length > 3 ? [...changes.slice(0, 2), `${changes.length - 2} more changes`] : changes));
  if (step.duplicates) parts.unshift("looks like a second load");
  return parts.join(", ") || (commitInfo.operation ?? "no files");
}

function changeText({ subject, name, before, after }: MetadataChange): string {
  if (subject === "table") return `changed the ${name}`;
  if (subject === "property") return `${after === undefined ? "unset" : "set"} ${name}`;
  return `${before === undefined ? "added" : after === undefined ? "dropped" : "changed"} column ${name}`;
}

function mendText({ aftermath }: HistoryStep): string | undefined {
  const mend = aftermath?.mend;
  return mend && `${mend.isUndo ? "undone" : "mended"} by version ${mend.version}`;
}

function warningText({ warning, touches, duplicates }: HistoryStep): string | undefined {
  if (duplicates) {
    const [first] = duplicates;
    const rows = counted(
      duplicates.reduce((sum, { rows }) => sum + rows, 0),
      "row",
    );
    const named = first.tuple.length > 0 ? partitionRefLabel(first) : "the table";
    const place = duplicates.length > 1 ? counted(duplicates.length, "partition") : named;
    return `looks like a second load of ${rows} that ${place} already held`;
  }
  if (warning !== "DROPPED_PARTITIONS") return warning && "emptied the table";
  return `dropped ${counted(touches.filter(({ outcome }) => outcome === "dropped").length, "partition")} that it did not write`;
}

export function sizeText(files: number, rows: number | undefined, bytes: number | undefined): string {
  const parts = [
    rows !== undefined && counted(rows, "row"),
    counted(files, "file"),
    bytes !== undefined && formatBytes(bytes),
  ];
  return parts.filter((part) => part !== false).join(", ");
}

export function effectFacts({ amounts, touches }: Effect): Facts {
  const { addedFiles, addedRows, addedBytes, removedFiles, removedRows, removedBytes } = amounts;
  const facts: [string, string][] = [];
  for (const [outcome, verb] of OUTCOME_VERBS) {
    const partitions = withOutcome(touches, outcome);
    if (partitions.length === 0) continue;
    const named =
      partitions.length > 2
        ? `${partitionRefLabel(partitions[0])} … ${partitionRefLabel(partitions[partitions.length - 1])}`
        : partitions.map(partitionRefLabel).join(", ");
    facts.push([`${counted(partitions.length, "partition")} ${verb}`, named]);
  }
  if (addedFiles > 0 || addedRows !== 0) facts.push(["Added", sizeText(addedFiles, addedRows, addedBytes)]);
  if (removedFiles > 0 || removedRows !== 0) facts.push(["Removed", sizeText(removedFiles, removedRows, removedBytes)]);
  return facts;
}

export function rangesText(ranges: TableDescription["readableVersions"]): string {
  return ranges.map(({ from, to }) => (from === to ? String(from) : `${from} to ${to}`)).join(", ") || "none";
}

export function rowCountsText(
  counts: Readonly<Record<"added" | "removed" | "changed", number>>,
  limit: number,
): string {
  const { added, removed, changed } = counts;
  const rest = Math.max(added, removed, changed) > limit ? ` At most ${formatCount(limit)} of each are shown.` : "";
  return `${counted(added, "row")} added, ${formatCount(removed)} removed, ${formatCount(changed)} changed.${rest}`;
}
