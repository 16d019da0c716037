// Plans a scan: which files and columns of a version to read.

import { untilAborted } from "../../common/abort.js";
import { SchemaError, UsageError } from "../../common/errors.js";
import { lazily } from "../../common/lazy.js";
import { suggest } from "../../common/suggest.js";
import type { AddFile } from "../../log/actions.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { findField, struct, type StructField, type StructType } from "../../log/schema/types.js";
import type { TableState } from "../../log/segment/table-state.js";
import type { Batch } from "../../log/values/column.js";
import { batchBytes } from "../columns/batch.js";
import type { SqlExpression } from "../expressions/sql-tag.js";
import { aCount, aNameList, anExpression, aPositiveCount, aSignal, type OptionChecks } from "../options.js";
import type { Reserve } from "../parquet/read.js";
import { startWorkers, workerCount } from "../parquet/runtime/pool.js";
import { keepFreedMemory } from "../storage/disposal.js";
import { loadFilter } from "./load-filter.js";
import { readOf } from "./provenance.js";
import { matchingFiles, prunePartitions } from "./prune.js";
import { readAhead } from "./read-ahead.js";
import { FileReader, type DataFile, type PositionedBatch } from "./read-file.js";
import { countRows, type ScanPlan } from "./scan.js";
import type { SortKey, SortRequest } from "./sort.js";
import { sourceOf } from "./table-source.js";

/** Files of this size take longer to decode than a worker thread does to start. */
const LARGE_BYTES = 12 << 20;
const SAMPLED_FILES = 64;
const MIN_FILES_AHEAD = 4;
/** In decoded bytes. */
const BYTES_AHEAD_PER_THREAD = 48 << 20;

export const loadSort = lazily(() => import("./sort.js"));
const loadSortedFiles = lazily(() => import("./sorted-files.js"));

/** Which rows and columns a scan gives. Without `orderBy`, rows come in no promised order. */
export interface ScanOptions {
  /** Top-level columns, in the order wanted. Default: all. */
  readonly columns?: readonly string[];
  /** Only rows for which this is true. */
  readonly where?: SqlExpression;
  /** The order of the rows, as after ORDER BY: "price DESC, id". Rows that tie come in the same order in every scan of a version. */
  readonly orderBy?: SqlExpression;
  /** Leaves out this many rows first. */
  readonly offset?: number;
  /** At most this many rows. */
  readonly limit?: number;
  /** The most decoded rows that `orderBy` may hold, in bytes, before it fails with `SORT_TOO_LARGE`. Default: 1 GiB. */
  readonly maxSortBytes?: number;
  /** Stops the scan, which then fails with `ABORTED`. */
  readonly signal?: AbortSignal;
}

export const scanChecks: OptionChecks<ScanOptions> = {
  columns: aNameList,
  where: anExpression,
  orderBy: anExpression,
  offset: aCount,
  limit: aCount,
  maxSortBytes: aPositiveCount,
  signal: aSignal,
};

/** `isLatest` says that the state was asked for as the table's latest, and not by a version or a time. */
export async function planScan(
  log: DeltaLog,
  state: TableState,
  options: ScanOptions,
  isLatest = false,
): Promise<ScanPlan> {
  const { offset, limit, signal } = options;
  const source = sourceOf(log, state);
  const filter = await loadFilter(source, options.where);
  const fields = projection(state.schema, options.columns);
  const schema = struct(fields);
  const keys = await sortKeysOf(log, state.schema, options);
  const end = endOf(options);

  function findFiles(): Promise<Iterable<AddFile>> {
    return untilAborted<Iterable<AddFile>>(
      (filter.rows ? matchingFiles : prunePartitions)(source, state, filter),
      signal,
    );
  }

  async function* batches(wanted: readonly StructField[], wantsAll?: boolean): AsyncGenerator<Batch, void> {
    const files = await findFiles();
    const isLong = limit === undefined && wanted.length > 0 && areLarge(files);
    if (isLong) {
      startWorkers();
      keepFreedMemory();
    }
    yield* scanFiles(new FileReader(source, { fields: wanted, filter: filter.rows, signal }), files, wantsAll, isLong);
  }

  async function* sorted(): AsyncGenerator<Batch, void> {
    const { scanSorted } = await loadSortedFiles();
    yield* scanSorted(source, await findFiles(), filter.rows, sortRequestOf(schema, keys, options));
  }

  async function count(): Promise<number> {
    const files = filter.rows ? undefined : await untilAborted(prunePartitions(source, state, filter), signal);
    return (await files?.totals())?.rows ?? countRows(batches([], limit === undefined), end);
  }

  const reads = isLatest ? [readOf(log, state, filter)] : [];
  return {
    schema,
    offset,
    limit,
    signal,
    reads,
    batches: keys.length > 0 ? sorted : (all) => batches(fields, all),
    count,
  };
}

/** Judges by the first few files. */
function areLarge(files: Iterable<AddFile>): boolean {
  let [count, bytes] = [0, 0];
  for (const { size } of files) if ((bytes += size) >= LARGE_BYTES || ++count === SAMPLED_FILES) break;
  return bytes >= LARGE_BYTES;
}

/** None if the options ask for no order. */
export async function sortKeysOf(log: DeltaLog, schema: StructType, { orderBy }: ScanOptions): Promise<SortKey[]> {
  if (orderBy === undefined) return [];
  return (await loadSort()).bindSortKeys(orderBy, { schema, timeZone: log.timeZone, now: log.now() });
}

export function sortRequestOf(schema: StructType, keys: readonly SortKey[], options: ScanOptions): SortRequest {
  const { maxSortBytes, signal } = options;
  return { schema, keys, limit: endOf(options), maxBytes: maxSortBytes, signal };
}

/** How many rows a scan needs, those that its offset leaves out included. Undefined for all. */
function endOf({ offset = 0, limit }: ScanOptions): number | undefined {
  return limit === undefined ? undefined : offset + limit;
}

/** `isLong` says that there is much to read, and that the caller will probably take it all. */
export async function* scanFiles(
  reader: FileReader,
  files: Iterable<DataFile>,
  wantsAll?: boolean,
  isLong = false,
): AsyncGenerator<Batch, void> {
  // A disk is quick, so files are started only to keep the threads busy. Rows that wait longer just take fresh memory.
  const isPaced = isLong && !wantsAll && !reader.isRemote;
  let [started, lastBytes] = [0, 0];
  const filesWanted = (): number =>
    started === 0 ? MIN_FILES_AHEAD : Math.max(MIN_FILES_AHEAD, (workerCount() * BYTES_AHEAD_PER_THREAD) / lastBytes);
  const options = { wantsAll, byBytesWanted: reader.isRemote, filesWanted: isPaced ? filesWanted : undefined };
  const read = (file: DataFile, reserve?: Reserve): AsyncGenerator<PositionedBatch, void> =>
    reader.read(file, undefined, reserve, started++ === 0 && !wantsAll);
  for await (const { batch } of readAhead(files, read, options)) {
    if (isPaced) lastBytes = batchBytes(batch);
    yield batch;
  }
}

export function projection(schema: StructType, columns: readonly string[] | undefined): readonly StructField[] {
  if (!columns) return schema.fields;
  const fields = columns.map((name) => requireField(schema, name));
  if (fields.length === 0 || new Set(fields).size < fields.length) {
    throw new UsageError("INVALID_OPTION", 'Option "columns" must name at least one column, and each only once.');
  }
  return fields;
}

export function requireField(schema: StructType, name: string): StructField {
  const field = findField(schema, name);
  if (field) return field;
  const names = schema.fields.map((candidate) => candidate.name);
  throw new SchemaError("UNRESOLVED_COLUMN", `The table has no column "${name}". ${suggest(name, names)}`);
}
