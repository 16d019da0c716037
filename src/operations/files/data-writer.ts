// Writes a stream of rows to few, large files per partition, in bounded memory.
//
// Rows are buffered by partition until they fill a row group. When memory runs short the largest buffers are encoded
// early, but their files stay open, so scattered input costs smaller row groups and not more files.

import { yieldToEventLoop } from "../../../common/concurrency.js";
import { memoryBudget } from "../../../common/runtime.js";
import type { AddFile, PartitionValues } from "../../../log/actions.js";
import { clusteringUnder } from "../../../log/metadata/clustering.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import type { StructField } from "../../../log/schema/types.js";
import { valueAt } from "../../../log/values/column-access.js";
import type { Batch, Scalar } from "../../../log/values/column.js";
import { batchBytes, concatBatches, splitBatch } from "../../columns/batch.js";
import { concat } from "../../columns/kernels.js";
import {
  bundlePieces,
  pieceLength,
  type Piece,
  pieceBytes,
  splitByKey,
  batchOfPiece,
  pieceOfBatch,
} from "../../columns/pieces.js";
import { encodeRowGroup, type Compression, type EncodedRowGroup } from "../../parquet/write.js";
import { sourceOf } from "../../scan/table-source.js";
import type { Change } from "../change.js";
import { FileLayout } from "./layout.js";
import { PartitionFiles } from "./partition-files.js";
import { RowMemory } from "./row-memory.js";
import { TaskQueue } from "./task-queue.js";

/** The options of every operation that writes data files. */
export interface FileOptions {
  /** Bytes at which a new file starts. Default: the table's `delta.targetFileSize`, or 128 MiB. */
  readonly targetFileSize?: number;
  /** Default: the table's `delta.parquet.compression.codec`, or "snappy". */
  readonly compression?: Compression;
}

export interface WriterOptions extends FileOptions {
  /** Default: "data". */
  readonly kind?: "data" | "changes";
  /** Hidden columns that may follow the table's own in each batch. */
  readonly extraFields?: readonly StructField[];
}

const MiB = 2 ** 20;
export const DEFAULT_FILE_SIZE = 128 * MiB;
const ROW_GROUP_ROWS = 2 ** 20;
const ROW_GROUP_BYTES = memoryBudget(16 * MiB);
/** Input is split by partition this much at a time, so that the pieces are not tiny. */
const CHUNK_BYTES = memoryBudget(8 * MiB);
/** How many partitions are handled before yielding to the event loop. */
const GROUPS_AT_ONCE = 256;
/** Batches that are shorter on average are concatenated before they are buffered. */
const MIN_PIECE_ROWS = 1024;
/** For rows waiting to be encoded, and again for encoded bytes waiting in an object store's client. */
const MEMORY_BYTES = memoryBudget(192 * MiB);
/** The estimated bytes of the JavaScript objects for one column of a batch, and for one piece. */
const COLUMN_OVERHEAD = 400;
const PIECE_OVERHEAD = 100;
/** A partition with no rows in the latest chunk is encoded at once if it has this much buffered. */
const SETTLED_BYTES = MiB / 4;

interface Partition {
  readonly files: PartitionFiles;
  pieces: Piece[];
  bytes: number;
  /** The last chunk that had rows for it. */
  chunk: number;
  /** The oldest generation of the writer's memory that its pieces may point into. */
  generation: number;
}

/** Calls must not overlap: each may release memory that an unfinished one still needs. */
export class DataWriter {
  private readonly partitions = new Map<string, Partition>();
  private readonly queue = new TaskQueue<Partition>({ tasks: 32, bytes: memoryBudget(64 * MiB) });
  private readonly memory = new RowMemory();
  /** The pieces that are being encoded, each with the `generation` of their partition. */
  private readonly encoding = new Map<readonly Piece[], number>();
  /** The most decoded bytes in a row group. */
  readonly groupBytes: number;
  private unsplit: Batch[] = [];
  private kept: { readonly values: PartitionValues; readonly piece: Piece }[] = [];
  /** The size of `unsplit` and `kept` together. */
  private unsplitBytes = 0;
  private chunks = 0;
  /** An upper bound on what the waiting pieces keep alive. A piece may be a view that pins its whole chunk. */
  private pinnedBytes = 0;

  private constructor(
    private readonly change: Change,
    readonly layout: FileLayout,
    readonly targetSize: number,
  ) {
    this.groupBytes = Math.min(ROW_GROUP_BYTES, Math.ceil(targetSize / 2));
  }

  static async open(change: Change, definition: TableDefinition, options: WriterOptions): Promise<DataWriter> {
    const { kind = "data", extraFields = [], compression = definition.config.compression ?? "snappy" } = options;
    const clustering = await clusteringUnder(change.state, definition);
    const { partitioning } = sourceOf(change.log, definition);
    const layout = new FileLayout(definition, partitioning, { kind, extraFields, compression, clustering });
    const targetSize = options.targetFileSize ?? definition.config.targetFileSize ?? DEFAULT_FILE_SIZE;
    return new DataWriter(change, layout, targetSize);
  }

  /** Takes rows in the table's schema that have passed its rules. Within a partition they keep their order. */
  async write(batch: Batch): Promise<void> {
    for (const part of splitBatch(batch, Infinity, CHUNK_BYTES)) {
      this.unsplit.push(part);
      await this.count(part, part.length);
    }
  }

  /** As `write`, for some or all rows of a batch from one partition. They are not copied until they are encoded. */
  async keep(values: PartitionValues, batch: Batch, rows: Uint32Array | undefined): Promise<void> {
    this.kept.push({ values, piece: pieceOfBatch(this.layout.stored(batch), rows) });
    await this.count(batch, rows?.length ?? batch.length);
  }

  /** Adds a whole row group to a partition, after the rows that it has had. `bytes` is what `encode` holds in memory. */
  async appendGroup(
    values: PartitionValues,
    {
      rows,
      bytes,
      encode,
    }: { readonly rows: number; readonly bytes: number; readonly encode: () => Promise<EncodedRowGroup> },
  ): Promise<void> {
    await this.splitChunk();
    const partition = this.hold(this.layout.partitioning.parse(values), []);
    await this.encode(partition);
    await this.queue.add(partition, bytes, async (turn) => {
      const encoded = await encode();
      await turn;
      await partition.files.append(encoded, rows);
    });
    this.change.advance({ rows });
    // A store may buffer what it is given, which only `freeMemory` looks at.
    if ((this.pinnedBytes += bytes) > MEMORY_BYTES) await this.freeMemory();
  }

  /** Closes every file, and gives their actions. */
  async finish(): Promise<AddFile[]> {
    await this.splitChunk();
    for (const partition of this.partitions.values()) {
      await this.encode(partition);
      await this.close(partition);
    }
    await this.queue.drain();
    return [...this.partitions.values()].flatMap(({ files }) => files.finished);
  }

  private async count(batch: Batch, rows: number): Promise<void> {
    this.unsplitBytes += batchBytes(batch) + COLUMN_OVERHEAD * batch.columns.length;
    this.change.advance({ rows: this.layout.options.kind === "data" ? rows : 0 });
    if (this.unsplitBytes >= CHUNK_BYTES / 2) await this.splitChunk();
  }

  private async splitChunk(): Promise<void> {
    const { unsplit, kept } = this;
    if (unsplit.length + kept.length === 0) return;
    this.pinnedBytes += this.unsplitBytes;
    [this.unsplit, this.kept, this.unsplitBytes] = [[], [], 0];
    this.chunks += 1;
    for (const { values, piece } of kept) this.hold(this.layout.partitioning.parse(values), [piece]);
    if (unsplit.length > 0) await this.split(unsplit);
    for (const partition of this.partitions.values()) {
      const isSettled = partition.chunk < this.chunks && partition.bytes >= SETTLED_BYTES;
      if (isSettled || partition.bytes >= 0.75 * this.groupBytes) await this.encode(partition);
    }
    if (this.pinnedBytes > MEMORY_BYTES) await this.freeMemory();
    this.nextGeneration();
    await yieldToEventLoop();
  }

  /** Releases the memory of the rows that have been encoded. No row may be waiting to be split. */
  private nextGeneration(): void {
    let oldest = Math.min((this.memory.generation += 1), ...this.encoding.values());
    for (const { pieces, generation } of this.partitions.values()) {
      if (pieces.length > 0) oldest = Math.min(oldest, generation);
    }
    this.memory.releaseBefore(oldest);
  }

  private async split(unsplit: readonly Batch[]): Promise<void> {
    const { layout } = this;
    const all = unsplit.map((batch) => layout.stored(batch));
    const length = all.reduce((sum, batch) => sum + batch.length, 0);
    const stored = length < MIN_PIECE_ROWS * all.length ? [concatBatches(layout.schema, all)] : all;
    const { fields } = layout.partitioning;
    const keyParts = unsplit.map((batch) => layout.partitionColumnsOf(batch));
    const keys = fields.map((_, i) => concat(keyParts.map((columns) => columns[i])));
    if (keys.length === 0) {
      const pieces = stored.map((batch) => pieceOfBatch(batch));
      this.hold([], pieces);
      return;
    }
    let held = 0;
    for (const { row, pieces } of splitByKey(stored, keys, (order) => this.memory.gather(stored, order))) {
      // Partition columns never nest.
      const tuple = keys.map((column, i) => valueAt(column, fields[i].type, row) as Scalar);
      this.hold(tuple, pieces);
      if (++held % GROUPS_AT_ONCE === 0) await yieldToEventLoop();
    }
  }

  private hold(tuple: Scalar[], pieces: readonly Piece[]): Partition {
    const { partitioning } = this.layout;
    const values = partitioning.format(tuple);
    // Not `partitioning.keyOf`: that drops the trailing spaces of a CHAR value, which the rows must keep.
    const key = JSON.stringify(values);
    let partition = this.partitions.get(key);
    if (!partition) {
      const files = new PartitionFiles(this.change, this.layout, partitioning.parse(values), values, this.targetSize);
      partition = { files, pieces: [], bytes: 0, chunk: 0, generation: 0 };
      this.partitions.set(key, partition);
    }
    partition.chunk = this.chunks;
    if (partition.pieces.length === 0) partition.generation = this.memory.generation;
    for (const piece of pieces) {
      partition.pieces.push(piece);
      partition.bytes += pieceBytes(piece);
      this.pinnedBytes += PIECE_OVERHEAD;
    }
    return partition;
  }

  private async freeMemory(): Promise<void> {
    this.nextGeneration();
    const partitions = [...this.partitions.values()];
    let waiting = partitions.reduce((sum, { bytes }) => sum + bytes, 0);
    for (const partition of partitions.sort((a, b) => b.bytes - a.bytes)) {
      if (waiting > MEMORY_BYTES / 2) {
        waiting -= partition.bytes;
        await this.encode(partition);
      } else if (partition.pieces.length > 0) {
        // A copy lets the chunks that the pieces point into be freed.
        const batches = partition.pieces.map((piece) => batchOfPiece(piece));
        partition.pieces = [pieceOfBatch(this.memory.copy(batches))];
        partition.generation = this.memory.generation;
        await yieldToEventLoop();
      }
    }
    this.pinnedBytes = waiting;

    let buffered = partitions.reduce((sum, { files }) => sum + files.buffered, 0);
    for (const partition of partitions.sort((a, b) => b.files.buffered - a.files.buffered)) {
      if (buffered <= MEMORY_BYTES) break;
      buffered -= partition.files.buffered;
      await this.close(partition);
    }
  }

  private async encode(partition: Partition): Promise<void> {
    const { options, measured } = this.layout;
    const waiting = partition.pieces;
    partition.pieces = [];
    partition.bytes = 0;
    for (const pieces of bundlePieces(waiting, ROW_GROUP_ROWS, this.groupBytes)) {
      const rows = pieces.reduce((sum, piece) => sum + pieceLength(piece), 0);
      const bytes = pieces.reduce((sum, piece) => sum + pieceBytes(piece), 0);
      this.encoding.set(pieces, partition.generation);
      await this.queue.add(partition, bytes, async (turn) => {
        const encoded = await encodeRowGroup(pieces, { compression: options.compression, measured });
        this.encoding.delete(pieces);
        await turn;
        await partition.files.append(encoded, rows);
      });
      await yieldToEventLoop();
    }
  }

  private close(partition: Partition): Promise<void> {
    return this.queue.add(partition, 0, async (turn) => {
      await turn;
      await partition.files.close();
    });
  }
}
