// What a commit's adds and removes mean for each partition.

import type { AddFile } from "../../log/actions.js";
import type { Partitioning } from "../../log/files/partitions.js";
import type { TableState } from "../../log/segment/table-state.js";
import type { Scalar } from "../../log/values/column.js";
import { compareTuples, partitionOf, type Partition } from "../scan/partitions.js";

/** Each list is in order of value. All are empty for a table that is not partitioned. */
export interface PartitionChanges {
  /** Had no files, and now have some. */
  readonly added: readonly Partition[];
  /** Lost some or all of their files, and still have some. A partition that was only appended to is in no list. */
  readonly replaced: readonly Partition[];
  /** Had files, and now have none. */
  readonly dropped: readonly Partition[];
}

export const NO_PARTITION_CHANGES: PartitionChanges = Object.freeze({
  added: Object.freeze([]),
  replaced: Object.freeze([]),
  dropped: Object.freeze([]),
});

interface Tally {
  readonly tuple: readonly Scalar[];
  files: number;
}

export async function partitionChanges(
  state: TableState | undefined,
  after: Partitioning,
  adds: readonly AddFile[],
  removed: readonly AddFile[],
): Promise<PartitionChanges> {
  const before = state?.partitioning ?? after;
  const written = tally(after, adds);
  const lost = tally(before, removed);
  if (written.size + lost.size === 0) return NO_PARTITION_CHANGES;
  if (!state) return { added: listed(after, written, () => true), replaced: [], dropped: [] };
  if (signatureOf(before) !== signatureOf(after)) {
    const { retypedKey } = await import("./retyped-partitions.js");
    const continued = new Set<string>();
    for (const [key, { tuple }] of lost) {
      const next = retypedKey(before, after, tuple);
      if (next === undefined || !written.has(next)) continue;
      continued.add(next);
      lost.delete(key);
    }
    return {
      added: listed(after, written, (key) => !continued.has(key)),
      replaced: listed(after, written, (key) => continued.has(key)),
      dropped: listed(before, lost, () => true),
    };
  }
  const touched = (await state.files()).inPartitions(new Set([...written.keys(), ...lost.keys()]));
  const held = new Map(touched.partitions().map(({ key, files }) => [key, files.size]));
  const isEmptied = (key: string): boolean => !written.has(key) && lost.get(key)?.files === held.get(key);
  return {
    added: listed(after, written, (key) => !held.has(key)),
    replaced: listed(before, lost, (key) => !isEmptied(key)),
    dropped: listed(before, lost, isEmptied),
  };
}

function tally(partitioning: Partitioning, files: readonly AddFile[]): Map<string, Tally> {
  const tallies = new Map<string, Tally>();
  if (partitioning.fields.length === 0) return tallies;
  for (const { partitionValues } of files) {
    const key = partitioning.keyOf(partitionValues);
    const known = tallies.get(key);
    if (known) known.files += 1;
    else tallies.set(key, { tuple: partitioning.parse(partitionValues), files: 1 });
  }
  return tallies;
}

function listed(partitioning: Partitioning, tallies: Map<string, Tally>, test: (key: string) => boolean): Partition[] {
  const tuples = [...tallies].filter(([key]) => test(key)).map(([, { tuple }]) => tuple);
  return tuples.sort(compareTuples).map((tuple) => partitionOf(partitioning, tuple));
}

function signatureOf({ fields }: Partitioning): string {
  return JSON.stringify(fields.map(({ name, type }) => [name, type]));
}
