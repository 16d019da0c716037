// Lists a table's partitions, with their values as JavaScript values.

import type { Partitioning } from "../../log/files/partitions.js";
import type { TableState } from "../../log/segment/table-state.js";
import type { Scalar } from "../../log/values/column.js";
import { compareScalars } from "../../log/values/compare.js";
import { toJsValue } from "../columns/rows.js";

/** One partition: the value of each partition column, as a scan gives it in a row. */
export type Partition = Readonly<Record<string, unknown>>;

/** One partition of a snapshot and its size, from the log alone. */
export interface PartitionInfo {
  /** By column name, such as `{ day: "2026-01-02" }`. */
  readonly values: Partition;
  /** How many data files it has in this version. */
  readonly files: number;
  /** The size of those files, as stored. */
  readonly bytes: number;
  /** Undefined when a file has no row count in the log. */
  readonly rows: number | undefined;
}

export function partitionOf(partitioning: Partitioning, tuple: readonly Scalar[]): Partition {
  return Object.fromEntries(partitioning.fields.map(({ name, type }, i) => [name, toJsValue(type, tuple[i])]));
}

/** Orders partition tuples by value, nulls first. */
export function compareTuples(a: readonly Scalar[], b: readonly Scalar[]): number {
  for (const [i, left] of a.entries()) {
    const right = b[i];
    const order =
      left === null || right === null ? Number(right === null) - Number(left === null) : compareScalars(left, right);
    if (order !== 0) return order;
  }
  return 0;
}

/** The partitions that hold files, in order of value. A table that is not partitioned has none. */
export async function listPartitions(state: TableState): Promise<PartitionInfo[]> {
  if (state.partitionColumns.length === 0) return [];
  const partitions = (await (await state.files()).groupByPartition()).toSorted((a, b) =>
    compareTuples(a.tuple, b.tuple),
  );
  const listed: PartitionInfo[] = [];
  for (const { tuple, files } of partitions) {
    listed.push({ values: partitionOf(state.partitioning, tuple), ...(await files.totals()) });
  }
  return listed;
}
