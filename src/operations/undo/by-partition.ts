// Groups files of any age by partition.

import type { AddFile } from "../../../log/actions.js";
import type { TableState } from "../../../log/segment/table-state.js";

/** The files by the key of their partition, as the table is partitioned now. */
export function byPartition(state: TableState, files: Iterable<AddFile>): Map<string, AddFile[]> {
  const groups = new Map<string, AddFile[]>();
  for (const file of files) {
    const key = partitionKey(state, file);
    if (!groups.get(key)?.push(file)) groups.set(key, [file]);
  }
  return groups;
}

export function partitionKey({ partitioning }: TableState, file: AddFile): string {
  try {
    return partitioning.keyOf(file.partitionValues);
  } catch {
    // The file is from a time when the table had other partition columns.
    return "";
  }
}
