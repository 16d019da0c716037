// Testing the partitions of any version against a condition on the latest version's partition columns.

import { UsageError } from "../../common/errors.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { formatPartitionValue, parsePartitionValue } from "../../log/files/partitions.js";
import { isWidening, sameType } from "../../log/schema/compare-types.js";
import type { TableState } from "../../log/segment/table-state.js";
import { referencedColumns } from "../../log/skipping/expression-tree.js";
import type { Scalar } from "../../log/values/column.js";
import type { SqlExpression } from "../expressions/sql-tag.js";
import { bindFilter } from "../scan/bind-filter.js";
import { matchPartitions } from "../scan/prune.js";
import { sourceOf } from "../scan/table-source.js";
import type { PartitionRef } from "./live-files.js";

export type PartitionFilter = <P extends PartitionRef>(partitions: readonly P[]) => P[];

/** A partition of an earlier layout matches only if it has the columns that the condition names. */
export function partitionMatcher(log: DeltaLog, state: TableState, where: SqlExpression): PartitionFilter {
  const source = sourceOf(log, state);
  const filter = bindFilter(source, where);
  if (filter.rows || !filter.partitions) {
    const columns = state.partitionColumns.join(", ");
    throw new UsageError(
      "DELTA_NON_PARTITION_COLUMN_REFERENCE",
      columns
        ? `This condition may name only the partition columns: ${columns}.`
        : "This condition picks partitions, and the table is not partitioned.",
    );
  }
  const used = new Set(referencedColumns(filter.partitions));
  const { fields, physicalNames } = state.partitioning;

  function tupleOf({ partitioning, tuple }: PartitionRef): readonly Scalar[] | undefined {
    if (partitioning === state.partitioning) return tuple;
    const values = fields.map(({ name, type }, i) => {
      if (!used.has(name)) return null;
      const kept = partitioning.physicalNames.indexOf(physicalNames[i]);
      const at = kept >= 0 ? kept : partitioning.fields.findIndex((field) => field.name === name);
      if (at < 0) return undefined;
      const earlier = partitioning.fields[at].type;
      if (sameType(earlier, type)) return tuple[at];
      if (!isWidening(earlier, type)) return undefined;
      return parsePartitionValue(type, formatPartitionValue(earlier, tuple[at]), log.timeZone);
    });
    return values.every((value) => value !== undefined) ? values : undefined;
  }

  return (partitions) => {
    const tuples = partitions.map(tupleOf);
    const mask = matchPartitions(
      source,
      filter,
      tuples.filter((tuple) => tuple !== undefined),
    );
    return partitions.filter((_, i) => tuples[i]).filter((_, i) => mask[i] === 1);
  };
}
