// Finding the files that a filter can match: first by partition values, then by statistics.

import { yieldToEventLoop } from "../../common/concurrency.js";
import type { AddFile } from "../../log/actions.js";
import type { FileSet } from "../../log/files/file-set.js";
import { physicalPathOf } from "../../log/schema/mapping.js";
import { struct } from "../../log/schema/types.js";
import type { TableState } from "../../log/segment/table-state.js";
import { referencedColumns, type Expression } from "../../log/skipping/expression-tree.js";
import { type BoundsSource, mayMatch } from "../../log/skipping/may-match.js";
import { readStatistics } from "../../log/statistics/index.js";
import { columnOf } from "../../log/values/column-access.js";
import type { Scalar } from "../../log/values/column.js";
import { matchMask } from "../expressions/evaluate.js";
import type { TableSource } from "./table-source.js";

/** A predicate, split into its parts on partitions and on rows. An absent part is true. */
export interface Filter {
  /** The conjuncts that name only partition columns. They decide whole files. */
  readonly partitions?: Expression;
  /** The rest, which must be evaluated on rows. */
  readonly rows?: Expression;
}

/** 1 for each partition tuple that matches the filter. */
export function matchPartitions(
  source: TableSource,
  filter: Filter,
  tuples: readonly (readonly Scalar[])[],
): Uint8Array {
  if (!filter.partitions) return new Uint8Array(tuples.length).fill(1);
  const { fields } = source.partitioning;
  const used = referencedColumns(filter.partitions).map((name) => fields.findIndex((field) => field.name === name));
  const columns = used.map((i) =>
    columnOf(
      fields[i].type,
      tuples.map((tuple) => tuple[i]),
    ),
  );
  return matchMask(filter.partitions, { schema: struct(used.map((i) => fields[i])), length: tuples.length, columns });
}

export async function prunePartitions(source: TableSource, state: TableState, filter: Filter): Promise<FileSet> {
  const files = await state.files();
  if (!filter.partitions) return files;
  const partitions = await files.groupByPartition();
  const mask = matchPartitions(
    source,
    filter,
    partitions.map(({ tuple }) => tuple),
  );
  return files.inPartitions(new Set(partitions.filter((_, i) => mask[i] === 1).map(({ key }) => key)));
}

/** The files whose statistics do not rule the filter out. */
export async function skipFiles(source: TableSource, files: Iterable<AddFile>, filter: Filter): Promise<AddFile[]> {
  const kept: AddFile[] = [];
  let seen = 0;
  for (const file of files) {
    if (++seen % 1024 === 0) await yieldToEventLoop();
    if (!filter.rows || mayHoldMatch(source, filter.rows, file, readStatistics(file.stats))) kept.push(file);
  }
  return kept;
}

export async function matchingFiles(source: TableSource, state: TableState, filter: Filter): Promise<AddFile[]> {
  return skipFiles(source, await prunePartitions(source, state, filter), filter);
}

/** Whether a file or row group may hold a matching row. `known` gives its statistics by physical column path. */
export function mayHoldMatch(
  source: TableSource,
  predicate: Expression,
  file: Pick<AddFile, "partitionValues">,
  known: BoundsSource,
): boolean {
  return mayMatch(predicate, boundsOfFile(source, file, known));
}

/** The bounds of a file or row group by logical column path, partition columns included. */
export function boundsOfFile(
  source: TableSource,
  file: Pick<AddFile, "partitionValues">,
  known: BoundsSource,
): BoundsSource {
  const { definition, partitioning } = source;
  const { numRecords } = known;
  return {
    numRecords,
    bounds(path, type) {
      const partition = definition.partitionColumns.indexOf(path[0]);
      if (partition >= 0) {
        const value = partitioning.parse(file.partitionValues)[partition];
        return value === null ? { nullCount: numRecords } : { min: value, max: value, nullCount: 0 };
      }
      const physicalPath = physicalPathOf(source.definition.schema, path, source.definition.config.mappingMode);
      return physicalPath ? known.bounds(physicalPath, type) : {};
    },
  };
}
