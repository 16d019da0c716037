// Following flagged commits through the later ones, to tell when each mistake was put right.

import type { CommitInfo } from "../../log/actions.js";
import { undoneVersionOf } from "../operations/undo/later-commits.js";
import type { CommitKind } from "./classify.js";
import type { Copy, DuplicateFiles } from "./duplicates.js";
import type { FileMoves, TouchedPartition } from "./effect.js";
import { type LiveFile, type LiveFiles, rowsIn } from "./live-files.js";

/** The commit that put a flagged one right. */
export interface Mend {
  readonly version: number;
  /** It is an undo of that very commit. */
  readonly isUndo: boolean;
}

/** What has become of a flagged commit. It changes as the replay goes on. */
export interface Aftermath {
  mend?: Mend;
}

interface Mistake extends Aftermath {
  readonly version: number;
  /** The partitions that are not right yet. */
  left: number;
}

/** What is wrong with one partition: it lacks `rows` rows or, with `suspects`, it has that many too many. */
interface Fault {
  readonly mistake: Mistake;
  rows: number;
  /** The files that hold either copy of the rows, by key. */
  readonly suspects?: Map<string, Copy>;
}

export interface AppliedCommit {
  readonly version: number;
  readonly kind: CommitKind;
  readonly commitInfo: CommitInfo;
  readonly live: LiveFiles;
  readonly moves: ReadonlyMap<string, FileMoves>;
}

/** How many of the rows that a delete takes from such files are known to be extra. Its condition fits both copies alike. */
const EXTRA_SHARE: Record<Copy, number> = { first: 1, second: 1, both: 0.5, mixed: 0 };

/** Whether a commit is flagged, and nothing has put it right. */
export function isUnmended({ aftermath }: { readonly aftermath?: Aftermath }): boolean {
  return aftermath !== undefined && aftermath.mend === undefined;
}

export class MendTracker {
  private readonly mistakes = new Map<number, Mistake>();
  /** By partition key, oldest first. */
  private readonly faults = new Map<string, Fault[]>();
  /** The faults of mended mistakes as they first were, in case the mend is itself taken back. */
  private readonly firstFaults = new Map<Mistake, (readonly [key: string, rows: number, isExcess: boolean])[]>();

  /** Starts to follow a commit that dropped partitions or, if it dropped none, emptied them all. */
  followLoss({ version, moves }: AppliedCommit, touches: readonly TouchedPartition[]): Aftermath {
    const dropped = touches.filter(({ outcome }) => outcome === "dropped").map(({ key }) => key);
    const parts = (dropped.length > 0 ? dropped : [...moves.keys()]).flatMap((key) => {
      const removed = moves.get(key)?.removed ?? [];
      return removed.some(({ rows }) => rows !== 0) ? { key, rows: Math.max(1, rowsIn(removed)) } : [];
    });
    return this.follow(version, parts);
  }

  /** Starts to follow a commit that lost the rows of some partitions or, with `files`, doubled them. */
  follow(
    version: number,
    parts: readonly (Pick<DuplicateFiles, "key" | "rows"> & Partial<DuplicateFiles>)[],
  ): Aftermath {
    const mistake: Mistake = { version, left: parts.length };
    this.mistakes.set(version, mistake);
    this.firstFaults.set(
      mistake,
      parts.map(({ key, rows, files }) => [key, rows, files !== undefined]),
    );
    for (const { key, rows, files } of parts) {
      this.open(key, { mistake, rows, suspects: files && new Map(files) });
    }
    return mistake;
  }

  step(commit: AppliedCommit): void {
    if (this.mistakes.size === 0) return;
    const { version, commitInfo, moves } = commit;
    const undone = undoneVersionOf(commitInfo);
    for (const [key, moved] of moves) {
      const faults = this.faults.get(key);
      if (!faults) continue;
      const righted = rightedBy(commit, key, moved, faults);
      this.faults.set(
        key,
        faults.filter((fault) => !righted.has(fault)),
      );
      for (const { mistake } of righted) if (--mistake.left === 0) mistake.mend ??= { version, isUndo: false };
    }
    const target = this.mistakes.get(undone ?? -1);
    if (target) target.mend = { version, isUndo: true };
    if (undone !== undefined || commit.kind === "restore") this.reopen(commit, undone);
  }

  /** A mistake is back if its mend was undone, or the table was restored to a version between the two. */
  private reopen({ commitInfo, moves }: AppliedCommit, undone: number | undefined): void {
    const restored = undone === undefined ? Number(commitInfo.operationParameters?.version ?? NaN) : NaN;
    for (const [mistake, parts] of this.firstFaults) {
      const { version, mend } = mistake;
      if (!mend || !(mend.version === undone || (restored >= version && restored < mend.version))) continue;
      for (const [key, rows, isExcess] of parts) {
        const moved = moves.get(key);
        if (!moved || this.faults.get(key)?.some((fault) => fault.mistake === mistake)) continue;
        this.open(key, {
          mistake,
          rows,
          suspects: isExcess ? new Map(moved.added.map((file) => [file.key, "mixed"])) : undefined,
        });
        mistake.left++;
      }
      if (mistake.left > 0) mistake.mend = undefined;
    }
  }

  private open(key: string, fault: Fault): void {
    if (!this.faults.get(key)?.push(fault)) this.faults.set(key, [fault]);
  }
}

/** The faults of one partition that a commit put right. The others are brought up to date. */
function rightedBy(
  { kind, commitInfo, live }: AppliedCommit,
  key: string,
  { added, removed }: FileMoves,
  faults: readonly Fault[],
): Set<Fault> {
  const righted = new Set<Fault>();
  let taken = added.some(({ rows }) => rows === undefined) ? 0 : rowsIn(removed) - rowsIn(added);
  const isReloaded = taken !== 0 && (kind.endsWith("overwrite") || kind === "replace-where");
  const isByCondition = kind === "delete" && undoneVersionOf(commitInfo) === undefined;
  // A removed row makes up for only one extra copy, and the newest is the likeliest to be meant.
  for (const fault of faults.toReversed()) {
    const { suspects } = fault;
    if (!suspects) {
      if (added.length > 0 && holdsAtLeast(live.indexedIn(key), fault.rows)) righted.add(fault);
    } else if (removed.some((file) => suspects.has(file.key))) {
      const copy = copyIn(removed, suspects);
      for (const file of removed) suspects.delete(file.key);
      const share = Math.max(0, Math.min(isByCondition ? taken * EXTRA_SHARE[copy] : taken, fault.rows));
      fault.rows -= share;
      taken -= share;
      const isGone = suspects.size === 0 && (isReloaded || added.length === 0);
      if (fault.rows === 0 || live.filesIn(key) === 0 || isGone) righted.add(fault);
      else for (const file of added) suspects.set(file.key, copy);
    }
  }
  return righted;
}

/** What some files hold between them. */
function copyIn(files: readonly LiveFile[], suspects: ReadonlyMap<string, Copy>): Copy {
  const copies = new Set(files.map(({ key }) => suspects.get(key) ?? "mixed"));
  if (copies.has("mixed")) return "mixed";
  return copies.size > 1 ? "both" : [...copies][0];
}

/** A file with no row count gets the benefit of the doubt. */
function holdsAtLeast(files: Iterable<LiveFile>, wanted: number): boolean {
  let held = 0;
  for (const { rows = Infinity } of files) if ((held += rows) >= wanted) return true;
  return false;
}
