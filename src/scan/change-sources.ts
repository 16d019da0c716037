// Which rows of which files make up the changes of one commit.

import { CorruptTableError } from "../../common/errors.js";
import type { Actions, DeletionVectorDescriptor, RemoveFile } from "../../log/actions.js";
import { readDeletionVector } from "../../log/deletion-vectors/index.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { NO_POSITIONS, withoutPositions } from "./positions.js";
import type { DataFile } from "./read-file.js";

export type ChangeType = "insert" | "delete" | "update_preimage" | "update_postimage";

export interface ChangeSource {
  readonly file: DataFile;
  /** Undefined for a change file, whose rows have their own `_change_type`. */
  readonly type?: "insert" | "delete";
  /** The positions of the changed rows, when they are not simply the file's live rows. */
  readonly positions?: () => Promise<Uint32Array>;
}

export async function changeSources(log: DeltaLog, version: number, actions: Actions): Promise<ChangeSource[]> {
  if (actions.changeFiles.length > 0) return actions.changeFiles.map((file) => ({ file }));
  if (isEmptyMerge(actions)) return [];

  const removes = actions.removes.filter((file) => file.dataChange);
  const removed = new Map(
    (await withFileMetadata(log, version, removes)).map((f) => [log.folder.identityOf(f.path), f]),
  );
  const sources: ChangeSource[] = [];
  for (const file of actions.adds.filter((add) => add.dataChange)) {
    const identity = log.folder.identityOf(file.path);
    const before = removed.get(identity);
    removed.delete(identity);
    if (before) sources.push(...vectorChanges(log, before, file));
    else sources.push({ file, type: "insert" });
  }
  return [...[...removed.values()].map((file): ChangeSource => ({ file, type: "delete" })), ...sources];
}

/** Spark's merge may rewrite files without changing a row, and then writes no change files. */
export function isEmptyMerge({ commitInfo }: Actions): boolean {
  const counts = ["numTargetRowsInserted", "numTargetRowsUpdated", "numTargetRowsDeleted"];
  return commitInfo?.operation === "MERGE" && counts.every((name) => commitInfo.operationMetrics?.[name] === "0");
}

/** One file under two deletion vectors: newly hidden rows are deletes, and rows that show again are inserts. */
function vectorChanges(log: DeltaLog, before: DataFile, after: DataFile): ChangeSource[] {
  const read = async (vector: DeletionVectorDescriptor | undefined): Promise<Uint32Array> =>
    vector ? readDeletionVector(log.folder, vector) : NO_POSITIONS;
  const onlyIn = (a: DataFile, b: DataFile) => async (): Promise<Uint32Array> =>
    withoutPositions(await read(a.deletionVector), await read(b.deletionVector));
  return [
    { file: after, type: "delete", positions: onlyIn(after, before) },
    { file: after, type: "insert", positions: onlyIn(before, after) },
  ];
}

/** A remove need not carry its file's size and partition values. The version before it has them. */
async function withFileMetadata(log: DeltaLog, version: number, removes: readonly RemoveFile[]): Promise<DataFile[]> {
  const isComplete = (file: RemoveFile): file is RemoveFile & DataFile =>
    file.size !== undefined && file.partitionValues !== undefined && file.extendedFileMetadata === true;
  if (removes.every(isComplete)) return [...removes];
  const live = await (await log.at({ version: version - 1 })).files();
  const byPath = new Map((await live.collect()).map((file) => [log.folder.identityOf(file.path), file]));
  return removes.map((remove) => {
    const file = byPath.get(log.folder.identityOf(remove.path));
    if (file) return file;
    throw new CorruptTableError(
      "DELTA_REMOVE_FILE_CDC_MISSING_EXTENDED_METADATA",
      `Version ${version} removes ${remove.path}, which the version before it does not hold, so its changes cannot be read.`,
    );
  });
}
