// What differs between two versions.

import { UsageError } from "../../common/errors.js";
import type { AddFile } from "../../log/actions.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { fileKey } from "../../log/files/file-set.js";
import type { TableState } from "../../log/segment/table-state.js";
import { toRows } from "../columns/rows.js";
import type { SqlExpression } from "../expressions/sql-tag.js";
import { aBoolean, aCount, aNameList, anExpression, aSignal, checkOptions, type OptionChecks } from "../options.js";
import type { Row } from "../scan/scan.js";
import { aVersionOrTime, versionOf, type VersionOrTime } from "../scan/time-travel.js";
import { applyFiles, partitionEffects, type Amounts, type Effect, type PartitionEffects } from "./effect.js";
import { LiveFiles } from "./live-files.js";
import { metadataChanges, type MetadataChange } from "./metadata-changes.js";
import { diffRows, type RowSamples, type RowSample, type DiffSide } from "./row-diff.js";

/** The options of `table.diff`. With none, it reads only the log. */
export interface DiffOptions {
  /** Also compare rows, which reads the files that differ. */
  readonly rows?: boolean;
  /** Columns that identify a row, so that a removed and an added row can be reported as one change. Implies `rows`. */
  readonly key?: readonly string[];
  /** Compare only the rows for which this is true. Implies `rows`. */
  readonly where?: SqlExpression;
  /** The most rows to list of each sort. The counts are always whole. Default: 1,000. */
  readonly limit?: number;
  /** Stops a comparison of rows, which then fails with `ABORTED`. */
  readonly signal?: AbortSignal;
}

const diffChecks: OptionChecks<DiffOptions> = {
  rows: aBoolean,
  key: aNameList,
  where: anExpression,
  limit: aCount,
  signal: aSignal,
};

/** What differs between two versions. "Added" is what only `to` has, and "removed" what only `from` has. */
export interface TableDiff extends Amounts {
  /** The version on the "before" side. If a time was given, the version that it meant. */
  readonly from: number;
  /** The version on the "after" side. It may be the earlier of the two. */
  readonly to: number;
  /** Each column, property or other part of the table's definition that differs. */
  readonly metadataChanges: readonly MetadataChange[];
  /** The partitions that differ, by what became of them. */
  readonly partitions: PartitionEffects;
  /** The files that only one version has. A file whose deletion vector changed is in both lists. */
  readonly files: {
    /** Those of `to`. */
    readonly added: readonly AddFile[];
    /** Those of `from`. */
    readonly removed: readonly AddFile[];
  };
  /** Present if the options asked for rows. Each list stops at `limit`. */
  readonly rows?: {
    /** How long each list would be without `limit`. */
    readonly counts: {
      /** Rows that only `to` has. Each copy of a duplicate counts. */
      readonly added: number;
      /** Rows that only `from` has. */
      readonly removed: number;
      /** Pairs of rows with one key, which count as neither added nor removed. */
      readonly changed: number;
    };
    /** Rows that only `to` has. One that was only copied to another file does not show. */
    readonly added: readonly Row[];
    /** Rows that only `from` has. */
    readonly removed: readonly Row[];
    /** Rows whose `key` is in both versions, with other values. Empty without a `key`. */
    readonly changed: readonly {
      /** The row in `from`. */
      readonly before: Row;
      /** The row in `to`. */
      readonly after: Row;
    }[];
  };
}

export interface VersionComparison extends Effect {
  readonly from: DiffSide;
  readonly to: DiffSide;
  readonly metadataChanges: readonly MetadataChange[];
  readonly rows?: RowSamples;
}

export async function diff(
  log: DeltaLog,
  from: VersionOrTime,
  to: VersionOrTime,
  options?: DiffOptions,
): Promise<TableDiff> {
  const comparison = await compareVersions(log, from, to, options);
  if (!comparison.rows) return logDiffOf(comparison);
  const rowsOf = ({ batches }: RowSample): Row[] => batches.flatMap((batch) => toRows(batch));
  const { added, removed, before, after } = comparison.rows;
  const later = rowsOf(after);
  const changed = rowsOf(before).map((row, i) => ({ before: row, after: later[i] }));
  const rows = { counts: countsOf(comparison.rows), added: rowsOf(added), removed: rowsOf(removed), changed };
  return { ...logDiffOf(comparison), rows };
}

export function countsOf({ added, removed, after }: RowSamples): { added: number; removed: number; changed: number } {
  return { added: added.count, removed: removed.count, changed: after.count };
}

export function logDiffOf({ from, to, amounts, touches, metadataChanges }: VersionComparison): TableDiff {
  return {
    from: from.state.version,
    to: to.state.version,
    ...amounts,
    metadataChanges,
    partitions: partitionEffects(touches),
    // Copies, so that nothing a caller does to them can reach the table's state.
    files: structuredClone({ added: to.files, removed: from.files }),
  };
}

export async function compareVersions(
  log: DeltaLog,
  first: VersionOrTime,
  second: VersionOrTime,
  options?: DiffOptions,
): Promise<VersionComparison> {
  checkOptions("diff", { from: first, to: second }, { from: aVersionOrTime, to: aVersionOrTime }, ["from", "to"]);
  checkOptions("diff", options, diffChecks);
  const { key, where, rows = (key ?? where) !== undefined, limit = 1000, signal } = options ?? {};
  if (key?.length === 0) throw new UsageError("INVALID_OPTION", 'diff: option "key" must name at least one column.');
  if (!rows && (key ?? where) !== undefined) {
    throw new UsageError("INVALID_OPTION", 'diff: options "key" and "where" compare rows, but "rows" is false.');
  }
  const { folder } = log;
  const load = async (at: VersionOrTime): Promise<[TableState, Map<string, AddFile>]> => {
    const state = await log.at({ version: await versionOf(log, at, "atOrBefore") });
    const files = await (await state.files()).collect();
    return [state, new Map(files.map((file) => [fileKey(file, folder), file]))];
  };
  const [[before, oldFiles], [after, newFiles]] = await Promise.all([load(first), load(second)]);
  const only = (own: Map<string, AddFile>, other: Map<string, AddFile>): AddFile[] =>
    [...own].flatMap(([identity, file]) => (other.has(identity) ? [] : { ...file, dataChange: true }));
  const from = { state: before, files: only(oldFiles, newFiles) };
  const to = { state: after, files: only(newFiles, oldFiles) };
  const live = new LiveFiles(folder, before.partitioning, await before.files());
  return {
    ...(await applyFiles(folder, live, { adds: to.files, removes: from.files }, after.partitioning)).effect,
    from,
    to,
    metadataChanges: metadataChanges(before, after),
    rows: rows ? await diffRows(log, from, to, { key, where, limit, signal }) : undefined,
  };
}
