// A scan in pieces. A task carries the table's definition and its own files, so a worker never reads the log.

import { UsageError } from "../../common/errors.js";
import { groupBy } from "../../common/group-by.js";
import { type JsonObject, parseJson, stringifyJson } from "../../common/json.js";
import type { AddFile } from "../../log/actions.js";
import { decodeAdd, decodeMetadata, decodeProtocol } from "../../log/commit/decode-actions.js";
import { assertReadable } from "../../log/features/check.js";
import { definitionOf, type TableDefinition } from "../../log/metadata/definition.js";
import { struct } from "../../log/schema/types.js";
import { bindPredicate } from "../expressions/bind.js";
import { Sql, sqlText } from "../expressions/sql-tag.js";
import { totalSize } from "../operations/change.js";
import { aBoolean, aCount, aName, aPositiveCount, checkOptions, type OptionChecks } from "../options.js";
import { splitFilter } from "../scan/bind-filter.js";
import { projection, scanFiles, scanChecks, type ScanOptions } from "../scan/plan.js";
import { matchingFiles, type Filter } from "../scan/prune.js";
import { FileReader } from "../scan/read-file.js";
import { Scan } from "../scan/scan.js";
import { sourceOf, type TableSource } from "../scan/table-source.js";
import { asksForLatest, stateAt, versionChecks, type VersionOptions } from "../scan/time-travel.js";
import type { DeltaTable } from "../table.js";
import { addressOf, aTableAddress, checkEnvelope, FORMAT, openAddress, workerChecks } from "./envelope.js";
import type { TableAddress, WorkerOptions } from "./envelope.js";

/** The options of `splitScan`. A file is never split, so a task may be larger than `taskSize`. */
export interface SplitOptions extends VersionOptions, Pick<ScanOptions, "columns" | "where"> {
  /** A task takes files until the next would bring it past this many stored bytes. Default: 128 MiB. */
  readonly taskSize?: number;
  /** Keep all the files of a partition in one task. */
  readonly wholePartitions?: boolean;
}

/** A part of a scan, as plain JSON that any queue can carry. Pass it unchanged to `readTask`. */
export interface ScanTask {
  /** Tells it from a plan or a receipt. */
  readonly kind: "scan task";
  /** The version of this layout. A release with another one fails with `UNSUPPORTED_TASK_FORMAT`. */
  readonly format: number;
  /** Where the table is. Each worker brings its own credentials. */
  readonly table: TableAddress;
  /** The table's version that it reads, whatever has been committed since. */
  readonly version: number;
  /** The task's place among those of its scan, from 0. */
  readonly index: number;
  /** The size of its files as stored. */
  readonly bytes: number;
  /** For `readTask` alone. It is text so that no serialiser can round a number in it. */
  readonly work: string;
}

interface Query {
  readonly columns: readonly string[];
  readonly where?: { readonly text: string; readonly boundNumbers: readonly number[] };
  /** What current_timestamp() is, in every task. */
  readonly now: number;
  /** Whether the scan asked for the table's latest version. */
  readonly isLatest?: boolean;
}

interface Work extends Query {
  readonly protocol: JsonObject;
  readonly metadata: JsonObject;
  readonly files: readonly JsonObject[];
}

const TASK_SIZE = 128 * 2 ** 20;

const splitChecks: OptionChecks<SplitOptions> = {
  ...versionChecks,
  columns: scanChecks.columns,
  where: scanChecks.where,
  taskSize: aPositiveCount,
  wholePartitions: aBoolean,
};

/**
 * Tasks that between them give each row of the scan once. There are none if no file can match.
 * @example
 * const tasks = await splitScan(table, { where: "day >= '2026-01-02'", taskSize: 64 * 1024 * 1024 });
 * const messages = tasks.map((task) => JSON.stringify(task));
 */
export async function splitScan(table: DeltaTable, options: SplitOptions = {}): Promise<ScanTask[]> {
  checkOptions("splitScan", options, splitChecks);
  const { log } = table;
  const { where, taskSize = TASK_SIZE, wholePartitions = false } = options;
  const state = await stateAt(log, options);
  const query: Query = {
    columns: projection(state.schema, options.columns).map(({ name }) => name),
    where:
      where === undefined
        ? undefined
        : { text: sqlText(where), boundNumbers: where instanceof Sql ? where.boundNumbers : [] },
    now: log.now(),
    isLatest: asksForLatest(options),
  };
  const source = sourceOf(log, state);
  const files = await matchingFiles(source, state, filterOf(source, query));
  const { protocol, metadata, version } = state;
  const groups = groupBy(files, (file) => (wholePartitions ? state.partitioning.keyOf(file.partitionValues) : file));
  return pack(groups.values(), taskSize).map((own, index) => ({
    kind: "scan task",
    format: FORMAT,
    table: addressOf(log),
    version,
    index,
    bytes: totalSize(own),
    work: stringifyJson({ ...query, protocol, metadata, files: own.map((file) => ({ ...file, stats: undefined })) }),
  }));
}

/**
 * The rows of one task. The task lists its own files, so the log is not read.
 * @example
 * const [task] = await splitScan(table);
 * console.log(await readTask(task).count()); // => 3
 */
export function readTask(task: ScanTask, options: WorkerOptions = {}): Scan {
  return new Scan(async () => {
    checkOptions("readTask", options, workerChecks);
    checkEnvelope(task, "scan task", {
      table: aTableAddress,
      version: aCount,
      index: aCount,
      bytes: aCount,
      work: aName,
    });
    const { query, definition, files } = unpack(task.work);
    assertReadable(definition.protocol, definition.metadata);
    const source = sourceOf(await openAddress(task.table, options), definition);
    const { signal } = options;
    const fields = projection(definition.schema, query.columns);
    const reader = new FileReader(source, { fields, filter: filterOf(source, query).rows, signal });
    const reads = query.isLatest ? [{ log: source.log, tableId: definition.metadata.id, version: task.version }] : [];
    return { schema: struct(fields), signal, reads, batches: () => scanFiles(reader, files) };
  });
}

function unpack(text: string): { query: Query; definition: TableDefinition; files: AddFile[] } {
  try {
    // The decoders check the actions, and binding checks the query.
    const work = parseJson(text) as unknown as Work;
    const definition = definitionOf(decodeProtocol(work.protocol), decodeMetadata(work.metadata));
    return { query: work, definition, files: work.files.map((file) => decodeAdd(file)) };
  } catch (cause) {
    throw new UsageError("INVALID_TASK", "The scan task is damaged. Pass it on just as it was made.", { cause });
  }
}

function filterOf({ log, definition }: TableSource, { where, now }: Query): Filter {
  if (!where) return {};
  const scope = { schema: definition.schema, timeZone: log.timeZone, now };
  return splitFilter(bindPredicate(new Sql(where.text, where.boundNumbers), scope), definition.partitionColumns);
}

/** Fills each task with whole groups of files, up to `taskSize` bytes. */
function pack(groups: Iterable<readonly AddFile[]>, taskSize: number): AddFile[][] {
  const tasks: AddFile[][] = [];
  let bytes = Infinity;
  for (const group of groups) {
    const size = totalSize(group);
    if (bytes + size > taskSize) {
      tasks.push([]);
      bytes = 0;
    }
    for (const file of group) tasks[tasks.length - 1].push(file);
    bytes += size;
  }
  return tasks;
}
