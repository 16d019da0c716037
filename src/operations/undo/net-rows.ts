// The rows that a commit really changed, without those that it only copied from one file to another.

import type { AddFile } from "../../../log/actions.js";
import { readDeletionVector } from "../../../log/deletion-vectors/index.js";
import { encodeRows } from "../../../log/deletion-vectors/roaring.js";
import { encodeZ85 } from "../../../log/deletion-vectors/z85.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { liveRowsOf } from "../../../log/statistics/index.js";
import { joinPositions, NO_POSITIONS } from "../../scan/positions.js";
import type { Change } from "../change.js";
import { matchRows } from "./moved-rows.js";

/** What is left of two sets of files, once the rows that they share are hidden. The vectors that hide them are never stored. */
export async function withoutCopiedRows(
  change: Change,
  state: TableState,
  added: readonly AddFile[],
  removed: readonly AddFile[],
): Promise<{ added: AddFile[]; removed: AddFile[] }> {
  const { found, isComplete } = await matchRows(change, state, added, removed);
  return {
    // A delete adds nothing but copies.
    added: isComplete ? [] : await withoutRows(change, added, (await matchRows(change, state, removed, added)).found),
    removed: await withoutRows(change, removed, found),
  };
}

async function withoutRows(
  change: Change,
  files: readonly AddFile[],
  found: ReadonlyMap<AddFile, Uint32Array>,
): Promise<AddFile[]> {
  const rest: AddFile[] = [];
  for (const file of files) {
    const copied = found.get(file) ?? NO_POSITIONS;
    if (copied.length === 0) rest.push(file);
    else if (copied.length !== liveRowsOf(file)) rest.push(await hideRows(change, file, copied));
  }
  return rest;
}

/** Whether some of the file's rows may be hidden, so that it cannot join the table as it is. */
export function mayHideRows({ deletionVector }: AddFile): boolean {
  return deletionVector?.storageType === "i";
}

async function hideRows({ log }: Change, file: AddFile, positions: Uint32Array): Promise<AddFile> {
  const deleted = file.deletionVector ? await readDeletionVector(log.folder, file.deletionVector) : NO_POSITIONS;
  const hidden = joinPositions([deleted, positions]).sort();
  const bytes = encodeRows(hidden);
  const [sizeInBytes, cardinality] = [bytes.length, hidden.length];
  const padded = new Uint8Array(Math.ceil(sizeInBytes / 4) * 4);
  padded.set(bytes);
  return { ...file, deletionVector: { storageType: "i", pathOrInlineDv: encodeZ85(padded), sizeInBytes, cardinality } };
}
