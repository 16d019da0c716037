// Which files a condition leaves to be read, and what ruled out the rest.

import type { AddFile } from "../../log/actions.js";
import type { DeltaLog } from "../../log/delta-log.js";
import type { TableState } from "../../log/segment/table-state.js";
import { bindFilter } from "../scan/bind-filter.js";
import { prunePartitions, skipFiles } from "../scan/prune.js";
import { sourceOf } from "../scan/table-source.js";
import { counted, formatCount } from "./wording.js";

export interface Pruning {
  readonly files: AddFile[];
  readonly skippedByPartition: number;
  readonly skippedByStatistics: number;
}

export async function explainPruning(log: DeltaLog, state: TableState, where: string | undefined): Promise<Pruning> {
  const source = sourceOf(log, state);
  const filter = bindFilter(source, where);
  const inPartitions = await prunePartitions(source, state, filter);
  const files = await skipFiles(source, inPartitions, filter);
  const skippedByPartition = (await state.files()).size - inPartitions.size;
  return { files, skippedByPartition, skippedByStatistics: inPartitions.size - files.length };
}

export function pruningText({ files, skippedByPartition, skippedByStatistics }: Pruning): string {
  const total = files.length + skippedByPartition + skippedByStatistics;
  return (
    `${formatCount(files.length)} of ${counted(total, "file")} may match. ` +
    `Partition values ruled out ${formatCount(skippedByPartition)}, and statistics ${formatCount(skippedByStatistics)}.`
  );
}
