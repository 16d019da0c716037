// What a commit's file actions did to the table: how much came and went, and what became of each partition.

import { yieldToEventLoop } from "../../common/concurrency.js";
import { type AddFile, hasDataChange, type RemoveFile } from "../../log/actions.js";
import { fileKey } from "../../log/files/file-set.js";
import type { Partitioning } from "../../log/files/partitions.js";
import type { TableFolder } from "../../log/files/table-folder.js";
import { isWidening, sameType } from "../../log/schema/compare-types.js";
import type { DataType } from "../../log/schema/types.js";
import { liveRowsOf } from "../../log/statistics/index.js";
import type { PartitionChanges } from "../operations/partition-changes.js";
import { compareTuples, partitionOf, type Partition } from "../scan/partitions.js";
import type { LiveFile, LiveFiles, PartitionRef } from "./live-files.js";

/** "compacted": its files changed and its rows did not. "touched": the earlier state is unknown. */
export type PartitionOutcome = "added" | "appended" | "replaced" | "dropped" | "compacted" | "touched";

export interface TouchedPartition extends PartitionRef {
  readonly outcome: PartitionOutcome;
}

/** How much came and went. Rows and bytes are undefined where the log does not record them. */
export interface Amounts {
  /** New data files. A file that only got another deletion vector does not count. */
  readonly addedFiles: number;
  /** Data files that left the table. They stay in storage until a vacuum. */
  readonly removedFiles: number;
  /** Rows that were copied to a new file count as both added and removed. */
  readonly addedRows: number | undefined;
  /** Includes rows hidden by a new deletion vector. */
  readonly removedRows: number | undefined;
  /** The size of the added files, as stored. */
  readonly addedBytes: number;
  /** The size of the removed files, as stored. */
  readonly removedBytes: number | undefined;
}

export interface Effect {
  readonly amounts: Amounts;
  /** The partitions whose files changed. */
  readonly touches: readonly TouchedPartition[];
  readonly changesData: boolean;
  /** Undefined when the state before the commit is unknown. */
  readonly extent?: {
    readonly removedEveryFile: boolean;
    /** Each partition that it touched was written, and kept none of its earlier files. */
    readonly wholePartitions: boolean;
    readonly repartitioned: boolean;
  };
}

/** What became of each partition that a commit, or a range of commits, touched. */
export interface PartitionEffects extends PartitionChanges {
  /** Kept all their files, and gained more. */
  readonly appended: readonly Partition[];
}

export interface FileActions {
  readonly adds: readonly AddFile[];
  readonly removes: readonly RemoveFile[];
  readonly removesLast?: boolean;
}

/** The files that a commit put into one partition and took out of it. One that stayed under a new entry is in both. */
export interface FileMoves {
  readonly added: LiveFile[];
  readonly removed: LiveFile[];
}

interface Sized {
  readonly size?: number;
  readonly rows: number | undefined;
  readonly deletedRows: number;
}

const plus = (a: number | undefined, b: number | undefined): number | undefined =>
  a === undefined || b === undefined ? undefined : a + b;

/** Both maps are by path. A file in both stayed, and only its deletion vector can have changed its rows. */
function amountsOf(added: ReadonlyMap<string, Sized>, removed: ReadonlyMap<string, Sized>): Amounts {
  const sums: { -readonly [K in keyof Amounts]: Amounts[K] } = {
    addedFiles: 0,
    removedFiles: 0,
    addedRows: 0,
    removedRows: 0,
    addedBytes: 0,
    removedBytes: 0,
  };
  for (const [path, file] of added) {
    const hidden = file.deletedRows - (removed.get(path)?.deletedRows ?? 0);
    if (!removed.has(path)) {
      sums.addedFiles++;
      sums.addedRows = plus(sums.addedRows, file.rows);
      sums.addedBytes += file.size ?? 0;
    } else if (hidden > 0) sums.removedRows = plus(sums.removedRows, hidden);
    else sums.addedRows = plus(sums.addedRows, -hidden);
  }
  for (const [path, file] of removed) {
    if (added.has(path)) continue;
    sums.removedFiles++;
    sums.removedRows = plus(sums.removedRows, file.rows);
    sums.removedBytes = plus(sums.removedBytes, file.size);
  }
  return sums;
}

/** Whether two partitionings have the same columns, perhaps renamed, with types that pass a test. */
export function sameColumns(a: Partitioning, b: Partitioning, test: (a: DataType, b: DataType) => boolean): boolean {
  return (
    a.fields.length === b.fields.length &&
    a.fields.every(
      ({ name, type }, i) =>
        (name === b.fields[i].name || a.physicalNames[i] === b.physicalNames[i]) && test(type, b.fields[i].type),
    )
  );
}

interface Tally extends PartitionRef {
  gained: number;
  lost: number;
  /** Files that stayed under another deletion vector. */
  edited: number;
}

/** Applies a commit to the live files. `partitioning` is the table's after the commit. The moves are by partition key. */
export async function applyFiles(
  folder: TableFolder,
  live: LiveFiles,
  { adds, removes, removesLast }: FileActions,
  partitioning: Partitioning,
): Promise<{ effect: Effect; moves: Map<string, FileMoves> }> {
  const repartitioned = await switchPartitioning(live, partitioning);
  await live.prepare(adds, removes);
  const [earlier, sizeBefore] = [live.partitioning, live.size];
  const [added, removed] = [new Map<string, LiveFile>(), new Map<string, LiveFile>()];
  const removedKeys = new Set(removes.map((file) => fileKey(file, folder)));
  for (const file of removes) {
    const gone = live.remove(fileKey(file, folder));
    if (gone) removed.set(folder.identityOf(file.path), gone);
  }
  const left = repartitioned ? new Set(live.partitionRefs().map(({ key }) => key)) : undefined;
  if (repartitioned) live.regroup(partitioning);
  for (const [i, file] of adds.entries()) {
    if (i % 4096 === 4095) await yieldToEventLoop();
    const [key, path] = [fileKey(file, folder), folder.identityOf(file.path)];
    if (removesLast && removedKeys.has(key)) continue;
    // Adding a live file again only updates what the log says of it.
    const again = live.remove(key);
    if (again && !added.has(path)) removed.set(path, again);
    added.set(path, live.add(key, file));
  }

  const gains = new Map<string, Tally>();
  const losses = repartitioned ? new Map<string, Tally>() : gains;
  let stayed = 0;
  for (const [path, file] of removed) {
    const next = added.get(path);
    if (next) stayed++;
    if (!next) tallyOf(losses, earlier, file).lost++;
    else if (next.deletedRows !== file.deletedRows) tallyOf(gains, partitioning, next).edited++;
  }
  for (const [path, file] of added) if (!removed.has(path)) tallyOf(gains, partitioning, file).gained++;

  if (repartitioned) await moveRetyped(losses, gains);

  const changesData = (gains.size > 0 || losses.size > 0) && hasDataChange({ adds, removes });
  const outcomeOf = ({ key, gained, lost, edited }: Tally): PartitionOutcome => {
    const now = live.filesIn(key);
    if (now === 0) return "dropped";
    if (now === gained && lost === 0) return "added";
    if (!changesData) return "compacted";
    return lost + edited > 0 ? "replaced" : "appended";
  };
  const touches = Array.from(gains.values(), (tally) => touchOf(tally, outcomeOf(tally)));
  if (left)
    for (const tally of losses.values()) touches.push(touchOf(tally, left.has(tally.key) ? "replaced" : "dropped"));
  const effect = {
    amounts: amountsOf(added, removed),
    touches: touches.filter((touch) => touch.partitioning.fields.length > 0),
    changesData,
    extent: {
      removedEveryFile: removed.size - stayed === sizeBefore,
      wholePartitions: [...gains.values()].every(({ key, gained }) => gained > 0 && gained === live.filesIn(key)),
      repartitioned,
    },
  };
  return { effect, moves: movesOf({ added, removed }) };
}

function movesOf(files: Readonly<Record<keyof FileMoves, ReadonlyMap<string, LiveFile>>>): Map<string, FileMoves> {
  const moves = new Map<string, FileMoves>();
  for (const side of ["added", "removed"] as const) {
    for (const file of files[side].values()) {
      let moved = moves.get(file.partition.key);
      if (!moved) moves.set(file.partition.key, (moved = { added: [], removed: [] }));
      moved[side].push(file);
    }
  }
  return moves;
}

/** A partition that was written again under other column types lost its files, and was not dropped. */
async function moveRetyped(losses: Map<string, Tally>, gains: Map<string, Tally>): Promise<void> {
  const [first] = gains.values();
  if (gains.size === 0 || losses.size === 0) return;
  const { retypedKey } = await import("../operations/retyped-partitions.js");
  for (const { partitioning, key, tuple, lost } of losses.values()) {
    const next = retypedKey(partitioning, first.partitioning, tuple);
    const successor = next === undefined ? undefined : gains.get(next);
    if (!successor) continue;
    successor.lost += lost;
    losses.delete(key);
  }
}

/** Moves to a new partitioning if its partitions continue the old ones. True if they do not. */
async function switchPartitioning(live: LiveFiles, partitioning: Partitioning): Promise<boolean> {
  if (sameColumns(live.partitioning, partitioning, sameType)) {
    if (live.partitioning.physicalNames.join() !== partitioning.physicalNames.join()) await live.indexAll();
    live.partitioning = partitioning;
    return false;
  }
  await live.indexAll();
  const isWidened =
    live.partitioning.physicalNames.join() === partitioning.physicalNames.join() &&
    sameColumns(live.partitioning, partitioning, (a, b) => sameType(a, b) || isWidening(a, b));
  if (isWidened) live.regroup(partitioning);
  return !isWidened;
}

function tallyOf(tallies: Map<string, Tally>, partitioning: Partitioning, { partition }: LiveFile): Tally {
  const { key, tuple } = partition;
  let tally = tallies.get(key);
  if (!tally) tallies.set(key, (tally = { partitioning, key, tuple, gained: 0, lost: 0, edited: 0 }));
  return tally;
}

function touchOf({ partitioning, key, tuple }: PartitionRef, outcome: PartitionOutcome): TouchedPartition {
  return { partitioning, key, tuple, outcome };
}

/** What the actions say by themselves. Partitions are named where they fit `partitioning`. */
export function effectWithoutState(
  folder: TableFolder,
  { adds, removes }: FileActions,
  partitioning: Partitioning,
): Effect {
  const byPath = (files: readonly (AddFile | RemoveFile)[]): Map<string, Sized> =>
    new Map(
      files.map((file) => [
        folder.identityOf(file.path),
        { size: file.size, rows: liveRowsOf(file), deletedRows: file.deletionVector?.cardinality ?? 0 },
      ]),
    );
  const touches = new Map<string, TouchedPartition>();
  const { physicalNames } = partitioning;
  for (const { partitionValues: values } of physicalNames.length > 0 ? [...adds, ...removes] : []) {
    if (!values || !physicalNames.every((name) => Object.hasOwn(values, name))) continue;
    try {
      const key = partitioning.keyOf(values);
      if (!touches.has(key))
        touches.set(key, { partitioning, key, tuple: partitioning.parse(values), outcome: "touched" });
    } catch {
      // The column had another type then.
    }
  }
  const amounts = amountsOf(byPath(adds), byPath(removes));
  return { amounts, touches: [...touches.values()], changesData: hasDataChange({ adds, removes }) };
}

/** The partitions with one outcome, in order of value. */
export function withOutcome(touches: readonly TouchedPartition[], outcome: PartitionOutcome): TouchedPartition[] {
  return touches.filter((touch) => touch.outcome === outcome).sort((a, b) => compareTuples(a.tuple, b.tuple));
}

export function partitionEffects(touches: readonly TouchedPartition[]): PartitionEffects {
  const listed = (outcome: PartitionOutcome): Partition[] =>
    withOutcome(touches, outcome).map(({ partitioning, tuple }) => partitionOf(partitioning, tuple));
  return {
    added: listed("added"),
    appended: listed("appended"),
    replaced: listed("replaced"),
    dropped: listed("dropped"),
  };
}
