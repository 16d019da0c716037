// A table's live files by partition, changed in place one commit at a time. The files of the version it starts from are
// indexed only as commits reach their partitions, so following a few commits of a large table is cheap.

import { yieldToEventLoop } from "../../common/concurrency.js";
import type { AddFile, PartitionValues, RemoveFile } from "../../log/actions.js";
import { fileKey, type FileSet, type FileTotals } from "../../log/files/file-set.js";
import type { Partitioning } from "../../log/files/partitions.js";
import type { TableFolder } from "../../log/files/table-folder.js";
import { liveRowsOf } from "../../log/statistics/index.js";
import type { Scalar } from "../../log/values/column.js";

/** A partition, in the terms of the version that it was seen in. */
export interface PartitionRef {
  readonly partitioning: Partitioning;
  readonly key: string;
  readonly tuple: readonly Scalar[];
}

export interface LivePartition {
  readonly key: string;
  readonly tuple: readonly Scalar[];
  files: number;
  readonly indexed: Set<LiveFile>;
  unindexed?: FileSet;
}

export interface LiveFile {
  readonly key: string;
  readonly partition: LivePartition;
  readonly values: PartitionValues;
  readonly size: number;
  readonly rows: number | undefined;
  readonly deletedRows: number;
  readonly modificationTime: number;
  readonly stats: string | undefined;
}

export interface Totals extends FileTotals {
  readonly partitions: number;
}

export class LiveFiles {
  /** How many files are live. */
  size: number;
  /** How often the files were grouped anew, after which partition keys mean something else. */
  regroupings = 0;
  private partitions = new Map<string, LivePartition>();
  private readonly files = new Map<string, LiveFile>();
  /** Running totals of the adds and removes. The starting files are counted in when `totals` is first called. */
  private readonly sums = { bytes: 0, rows: 0, uncounted: 0 };
  private isIndexed = false;

  constructor(
    private readonly folder: TableFolder,
    public partitioning: Partitioning,
    private start?: FileSet,
  ) {
    this.size = start?.size ?? 0;
    for (const { key, tuple, files } of start?.partitions() ?? []) {
      this.partitions.set(key, { key, tuple, files: files.size, indexed: new Set(), unindexed: files });
    }
  }

  /** Indexes what must be known before these actions are applied. */
  async prepare(adds: readonly AddFile[], removes: readonly RemoveFile[]): Promise<void> {
    if (this.isIndexed) return;
    for (const values of new Set([...adds, ...removes].map((file) => file.partitionValues))) {
      const partition = values && this.partitions.get(this.partitioning.keyOf(values));
      if (partition?.unindexed) await this.index(partition);
    }
    // A remove need not say which partition its file is in.
    if (removes.some((file) => !this.files.has(fileKey(file, this.folder)))) await this.indexAll();
  }

  async indexAll(): Promise<void> {
    if (this.isIndexed) return;
    for (const partition of this.partitions.values()) await this.index(partition);
    this.isIndexed = true;
  }

  /** Takes a file out, and gives what was known of it. Undefined if it was not live. */
  remove(key: string): LiveFile | undefined {
    const file = this.files.get(key);
    if (!file) return undefined;
    this.files.delete(key);
    file.partition.indexed.delete(file);
    this.count(file.size, file.rows, -1);
    this.size--;
    if (--file.partition.files === 0) this.partitions.delete(file.partition.key);
    return file;
  }

  /** Puts in a file that is not live. */
  add(key: string, add: AddFile): LiveFile {
    this.size++;
    const file = this.record(key, add, this.enter(add.partitionValues));
    this.count(file.size, file.rows, 1);
    return file;
  }

  filesIn(key: string): number {
    return this.partitions.get(key)?.files ?? 0;
  }

  /** The files of a partition that a commit has reached. */
  indexedIn(key: string): Iterable<LiveFile> {
    return this.partitions.get(key)?.indexed ?? [];
  }

  /** For each partition but the given one, the rows of its only file. Undefined if it has more files, or no count. */
  *soleFileRows(except: string): Generator<number | undefined, void> {
    for (const { key, files, indexed, unindexed } of this.partitions.values()) {
      if (key === except) continue;
      if (files > 1) yield undefined;
      else if (unindexed) for (const add of unindexed) yield liveRowsOf(add);
      else for (const file of indexed) yield file.rows;
    }
  }

  /** Groups the files by other partition columns or types. They must all be indexed. */
  regroup(partitioning: Partitioning): void {
    this.partitioning = partitioning;
    this.partitions = new Map();
    this.regroupings++;
    for (const file of this.files.values()) this.keep({ ...file, partition: this.enter(file.values) });
  }

  partitionRefs(): PartitionRef[] {
    const { partitioning } = this;
    if (partitioning.fields.length === 0) return [];
    return Array.from(this.partitions.values(), ({ key, tuple }) => ({ partitioning, key, tuple }));
  }

  async totals(): Promise<Totals> {
    await this.start?.forEach((add) => this.count(add.size, liveRowsOf(add), 1));
    this.start = undefined;
    const { bytes, rows, uncounted } = this.sums;
    const partitions = this.partitioning.fields.length > 0 ? this.partitions.size : 0;
    return { files: this.size, bytes, rows: uncounted > 0 ? undefined : rows, partitions };
  }

  private enter(values: PartitionValues): LivePartition {
    const key = this.partitioning.keyOf(values);
    let partition = this.partitions.get(key);
    if (!partition) {
      partition = { key, tuple: this.partitioning.parse(values), files: 0, indexed: new Set() };
      this.partitions.set(key, partition);
    }
    partition.files++;
    return partition;
  }

  private async index(partition: LivePartition): Promise<void> {
    const { unindexed = [] } = partition;
    partition.unindexed = undefined;
    for (const add of unindexed) {
      this.record(fileKey(add, this.folder), add, partition);
      if (this.files.size % 2048 === 0) await yieldToEventLoop();
    }
  }

  private record(key: string, add: AddFile, partition: LivePartition): LiveFile {
    const deletedRows = add.deletionVector?.cardinality ?? 0;
    const { partitionValues: values, size, modificationTime, stats } = add;
    return this.keep({ key, partition, values, size, rows: liveRowsOf(add), deletedRows, modificationTime, stats });
  }

  private keep(file: LiveFile): LiveFile {
    this.files.set(file.key, file);
    file.partition.indexed.add(file);
    return file;
  }

  private count(size: number, rows: number | undefined, sign: 1 | -1): void {
    this.sums.bytes += sign * size;
    if (rows === undefined) this.sums.uncounted += sign;
    else this.sums.rows += sign * rows;
  }
}

/** A file with no row count adds none. */
export function rowsIn(files: readonly LiveFile[]): number {
  return files.reduce((sum, { rows = 0 }) => sum + rows, 0);
}
