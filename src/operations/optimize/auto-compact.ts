// Auto compaction: after a write, merges the small files of each partition in which it has left many.

import { traceOperation } from "../../../common/telemetry.js";
import type { AddFile } from "../../../log/actions.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import type { FileSet } from "../../../log/files/file-set.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { totalSize } from "../change.js";
import { DEFAULT_FILE_SIZE } from "../files/data-writer.js";
import { optimize } from "./index.js";

/** Spark's `autoCompact.minNumFiles` and `autoCompact.maxNumModifiedPartitions`. */
const MIN_FILES = 50;
const MAX_PARTITIONS = 128;
/** A file up to this size is cheap to rewrite, however often. */
const CHEAP_BYTES = 2 ** 20;

/** For each handle that is compacting, the files that its other writes have added meanwhile. */
const addedMeanwhile = new WeakMap<DeltaLog, AddFile[]>();

/** A handle runs one compaction at a time, since two would choose the same files. */
export async function autoCompact(log: DeltaLog, added: readonly AddFile[], signal?: AbortSignal): Promise<void> {
  const waiting = addedMeanwhile.get(log);
  if (waiting) return added.forEach((file) => waiting.push(file));
  const later: AddFile[] = [];
  addedMeanwhile.set(log, later);
  try {
    await compact(log, added, signal);
    // Only once more, or a steady stream of writes would keep this one from returning.
    if (later.length > 0) await compact(log, later, signal);
  } finally {
    addedMeanwhile.delete(log);
  }
}

async function compact(log: DeltaLog, added: readonly AddFile[], signal: AbortSignal | undefined): Promise<void> {
  // Most writes stop here, without a call to the store.
  if (log.lastSeen && (await filesDue(log.lastSeen, added)).size === 0) return;
  await traceOperation("autoCompact", log.folder.url, () =>
    optimize(log, { signal }, undefined, (state) => filesDue(state, added)),
  );
}

async function filesDue(state: TableState, added: readonly AddFile[]): Promise<FileSet> {
  const smallSize = (state.config.targetFileSize ?? DEFAULT_FILE_SIZE) / 2;
  const written = new Set(added.map((file) => state.partitioning.keyOf(file.partitionValues)));
  const small = (await state.files()).inPartitions(written).filter(({ size }) => size < smallSize);
  const due = (await small.groupByPartition()).filter(({ files }) => files.size >= MIN_FILES).slice(0, MAX_PARTITIONS);
  const paths = new Set(due.flatMap(({ files }) => worthRewriting(files.toArray()).map(({ path }) => path)));
  return small.filter(({ path }) => paths.has(path));
}

/**
 * Leaves out a file that is larger than all smaller ones together. A row is then rewritten only when its file doubles,
 * and not at every 50th commit, each time leaving a copy for vacuum.
 */
function worthRewriting(files: AddFile[]): AddFile[] {
  let rest = totalSize(files);
  files.sort((a, b) => b.size - a.size);
  return files.slice(files.findIndex(({ size }) => size <= Math.max(CHEAP_BYTES, (rest -= size))));
}
