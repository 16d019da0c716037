// Rearranging a table's rows into better files. No row changes, so the commit has dataChange=false throughout.

import { ConflictError, hasCode, UsageError } from "../../../common/errors.js";
import { publishRetry } from "../../../common/telemetry.js";
import type { AddFile } from "../../../log/actions.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import { fileKey, type FileSet } from "../../../log/files/file-set.js";
import { clusteringColumns } from "../../../log/metadata/clustering.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { referencedColumns } from "../../../log/skipping/expression-tree.js";
import { sqlText, type SqlExpression } from "../../expressions/sql-tag.js";
import { aBoolean, aNameList, anExpression, checkOptions, type OptionChecks } from "../../options.js";
import { bindFilter } from "../../scan/bind-filter.js";
import { prunePartitions } from "../../scan/prune.js";
import { sourceOf } from "../../scan/table-source.js";
import { totalSize, Change, changeTable } from "../change.js";
import type { ChangeOptions, ChangeResult, Outcome } from "../change.js";
import { DEFAULT_FILE_SIZE, type FileOptions } from "../files/data-writer.js";
import { changeChecks, fileChecks } from "../option-checks.js";
import { curveOf } from "./curve.js";
import { planBins, type Bin, type Goal } from "./plan.js";
import { rewriteBins } from "./rewrite.js";

/**
 * The options of `table.optimize`. With none, it joins the files below half the target size, partition by partition.
 */
export interface OptimizeOptions extends ChangeOptions, FileOptions {
  /** Only the partitions that match. It may name only partition columns. */
  readonly where?: SqlExpression;
  /** Order the rows of each partition by these columns together, so that a filter on any of them skips files. */
  readonly zOrderBy?: readonly string[];
  /** Rewrite exactly the files that still hold deleted rows or dropped columns, whatever their size. */
  readonly purge?: boolean;
}

const optimizeChecks: OptionChecks<OptimizeOptions> = {
  ...changeChecks,
  ...fileChecks,
  where: anExpression,
  zOrderBy: aNameList,
  purge: aBoolean,
};

/** New files that are ready to take the place of old ones. */
interface Replacement {
  readonly read: TableState;
  readonly removed: readonly AddFile[];
  readonly adds: readonly AddFile[];
  readonly outcome: Outcome;
}

/** Writes the rows of the bins to new files, staged in `change`, and says which old files those replace. */
export type Rewrite = (
  change: Change,
  state: TableState,
  bins: readonly Bin[],
  goal: Goal,
  options: OptimizeOptions,
) => Promise<{ adds: AddFile[]; removed: AddFile[] }>;

const rewriteHere: Rewrite = async (change, state, bins, goal, options) => ({
  adds: await rewriteBins(change, state, bins, goal, options),
  removed: bins.flatMap(({ files }) => files),
});

/** The files that an auto compaction may rewrite. */
type AutoFiles = (state: TableState) => Promise<FileSet>;

const MAX_ATTEMPTS = 10;

export async function optimize(
  log: DeltaLog,
  options: OptimizeOptions = {},
  rewrite = rewriteHere,
  auto?: AutoFiles,
): Promise<ChangeResult> {
  checkOptions("optimize", options, optimizeChecks);
  log.assertMaintainable("Optimize");
  // The files are staged apart from any one attempt to commit them, so that they outlive a conflict.
  let workspace: Change | undefined;
  let replacement: Replacement | undefined;
  let conflict: ConflictError | undefined;
  let mayHaveLanded = false;

  const plan = async (change: Change, state: TableState): Promise<Outcome | undefined> => {
    if (replacement && conflict && !(await stillApplies(log, replacement, state))) throw conflict;
    replacement ??= await prepare((workspace = new Change(log, state, options)), state, options, rewrite, auto);
    if (!replacement) return undefined;
    change.dataChange = false;
    change.transaction.readFiles(replacement.removed);
    change.remove(replacement.removed);
    for (const file of replacement.adds) change.adds.push(file);
    return replacement.outcome;
  };

  try {
    for (let attempt = 1; ; attempt++) {
      try {
        const result = await changeTable(log, conflict ? { ...options, readVersion: undefined } : options, plan);
        mayHaveLanded = result.committed;
        return result;
      } catch (error) {
        mayHaveLanded = hasCode(error, "COMMIT_STATE_UNKNOWN");
        if (!(error instanceof ConflictError) || error === conflict || attempt === MAX_ATTEMPTS) throw error;
        conflict = error;
        publishRetry("conflict", log.folder.url, attempt);
      }
    }
  } finally {
    if (!mayHaveLanded) await workspace?.staged.discard(false);
  }
}

async function prepare(
  change: Change,
  state: TableState,
  options: OptimizeOptions,
  rewrite: Rewrite,
  auto: AutoFiles | undefined,
): Promise<Replacement | undefined> {
  const { where, zOrderBy = [], purge = false } = options;
  const source = sourceOf(change.log, state);
  const filter = bindFilter(source, where);
  if (filter.rows) {
    const others = referencedColumns(filter.rows).filter((name) => !state.partitionColumns.includes(name));
    throw new UsageError(
      "DELTA_NON_PARTITION_COLUMN_REFERENCE",
      `Optimize rewrites whole partitions, so its condition cannot name ${others.join(", ")}. The table's partition columns are [${state.partitionColumns.join(", ")}].`,
    );
  }
  const targetSize = options.targetFileSize ?? state.config.targetFileSize ?? DEFAULT_FILE_SIZE;
  const goal = { targetSize, curve: await curveOf(state, zOrderBy), purge };
  const bins = await planBins(source, await (auto?.(state) ?? prunePartitions(source, state, filter)), goal);
  if (bins.length === 0) return undefined;
  change.dataChange = false;
  const { adds, removed } = await rewrite(change, state, bins, goal, options);
  if (removed.length === 0) return undefined;
  return {
    read: state,
    removed,
    adds,
    outcome: { ...describe(goal, where, auto !== undefined), metrics: metricsOf(removed, adds) },
  };
}

/** Whether the new files still hold exactly the rows of the old ones, after the commits up to `latest`. */
async function stillApplies(log: DeltaLog, { read, removed }: Replacement, latest: TableState): Promise<boolean> {
  const layoutOf = async (state: TableState): Promise<string> => {
    const { metadata, partitioning, config } = state;
    return JSON.stringify([
      [metadata.id, partitioning.physicalNames, partitioning.fields.map(({ type }) => type)],
      [config.mappingMode, config.rowTracking, config.rowIdColumn, config.writePartitionColumns],
      await clusteringColumns(state),
    ]);
  };
  if ((await layoutOf(read)) !== (await layoutOf(latest))) return false;
  if (latest.metadata.schemaString !== read.metadata.schemaString) {
    // An earlier schema may bring back a column that the old files hold and the new ones lack, or a narrower type.
    for (let version = read.version + 1; version <= latest.version; version++) {
      const { metadata, commitInfo } = await log.readCommit(version);
      if (metadata && /RESTORE|CLONE|REPLACE TABLE/.test(commitInfo?.operation ?? "RESTORE")) return false;
    }
  }
  const live = new Set((await (await latest.files()).collect()).map((file) => fileKey(file, log.folder)));
  return removed.every((file) => live.has(fileKey(file, log.folder)));
}

function describe({ curve, purge }: Goal, where: SqlExpression | undefined, auto: boolean): Outcome {
  const predicate = JSON.stringify(where === undefined ? [] : [sqlText(where)]);
  if (purge && curve?.kind !== "zOrder") return { operation: "REORG", parameters: { predicate, applyPurge: true } };
  const names = (kind: string): string =>
    JSON.stringify(curve?.kind === kind ? curve.columns.map(({ name }) => name) : []);
  const parameters = { predicate, zOrderBy: names("zOrder"), clusterBy: names("clustering"), auto };
  return {
    operation: "OPTIMIZE",
    parameters: curve?.kind === "clustering" ? { ...parameters, isFull: false } : parameters,
  };
}

function metricsOf(removed: readonly AddFile[], adds: readonly AddFile[]): Record<string, number> {
  const sizes = adds.map(({ size }) => size).sort((a, b) => a - b);
  const quartile = (n: number): number => sizes.at(Math.floor((sizes.length * n) / 4)) ?? sizes.at(-1) ?? 0;
  return {
    numAddedFiles: adds.length,
    numRemovedFiles: removed.length,
    numAddedBytes: totalSize(adds),
    numRemovedBytes: totalSize(removed),
    numDeletionVectorsRemoved: removed.filter((file) => file.deletionVector).length,
    minFileSize: quartile(0),
    p25FileSize: quartile(1),
    p50FileSize: quartile(2),
    p75FileSize: quartile(3),
    maxFileSize: quartile(4),
  };
}
