// Makes a row group of a new file from one of an old file: the columns that changed are encoded, and the chunks of the
// others are copied. Every column is decoded all the same. So a copy refuses whatever reading refuses, and its
// statistics come from its rows, never from what the old file claims.

import { yieldToEventLoop } from "../../../common/concurrency.js";
import { struct } from "../../../log/schema/types.js";
import type { ColumnBounds } from "../../../log/statistics/index.js";
import type { Batch, Column } from "../../../log/values/column.js";
import { sliceBatch } from "../../columns/batch.js";
import { byteSize, concat, slice } from "../../columns/kernels.js";
import { dispose, markDisposable } from "../../storage/disposal.js";
import { ChunkField, FileField, GroupField, MAGIC } from "../format/constants.js";
import { chunkMetadata } from "../format/metadata.js";
import { pagesOf } from "../format/pages.js";
import { structAt, structsAt, ThriftReader, thriftStruct, type ThriftStruct } from "../format/thrift.js";
import { crc32 } from "../platform.js";
import { readOpenParquet } from "../read.js";
import { disposeFetched } from "../reading/open-file.js";
import { buffersOf } from "../runtime/messages.js";
import { type EncodedRowGroup, encodeRowGroup } from "../write.js";
import { emptyFileMetadata } from "../writing/file-schema.js";
import { GroupFileBuilder } from "../writing/group-file.js";
import { leafCount } from "../writing/stored-fields.js";
import { CopiedColumn } from "./copied-column.js";
import type { CopyTarget, StoredGroup } from "./stored-group.js";

/** The columns that were encoded, as a file of their own. */
interface Fresh {
  readonly pages: Uint8Array;
  readonly chunks: ThriftStruct[];
  readonly bounds: ColumnBounds[];
}

/** The columns that are to be encoded wait in memory until the row group's last row. */
const MAX_HELD_BYTES = 64 << 20;

/** Takes the row group's rows in order, a batch at a time. Columns go by their position in the target's schema. */
export class RowGroupCopy {
  private rowsAdded = 0;
  private readonly copied = new Map<number, CopiedColumn>();
  /** Every other column, from the first row on. */
  private readonly held = new Map<number, Column[]>();
  private heldBytes = 0;

  constructor(
    private readonly stored: StoredGroup,
    private readonly target: CopyTarget,
  ) {
    target.schema.fields.forEach((field, i) => {
      const chunks = stored.chunks.get(i);
      const measured = target.measured.filter(({ indexes }) => indexes[0] === i);
      if (chunks) this.copied.set(i, new CopiedColumn(field, chunks, measured));
      else this.held.set(i, []);
    });
  }

  get rows(): number {
    return this.stored.rows;
  }

  /** What it holds in memory. */
  get bytes(): number {
    return this.stored.bytes + this.heldBytes;
  }

  get isComplete(): boolean {
    return this.rowsAdded === this.rows;
  }

  /**
   * `batch` has the next rows as they are to be stored, and `changed` names its columns that differ from the old file's.
   * False if copying does not pay, or would take too much memory. Only `addedRows` is then of use, and leaves it out.
   */
  async add(batch: Batch, changed: ReadonlySet<number>): Promise<boolean> {
    const dropped: number[] = [];
    for (const [i, own] of this.copied) {
      if (changed.has(i) || !own.measure(batch.columns[i])) dropped.push(i);
      await yieldToEventLoop();
    }
    const encoded = [...this.held.keys(), ...dropped];
    const bytes = encoded.reduce((sum, i) => sum + byteSize(batch.columns[i]), 0);
    const toCome = bytes * ((dropped.length > 0 ? this.rows : this.rows - this.rowsAdded) / batch.length);
    if (dropped.length === this.copied.size || this.heldBytes + toCome > MAX_HELD_BYTES) return false;

    for (const i of dropped) {
      this.copied.delete(i);
      this.held.set(i, []);
    }
    for await (const { columns } of this.readAgain(dropped)) dropped.forEach((i, at) => this.hold(i, columns[at]));
    for (const i of encoded) this.hold(i, batch.columns[i]);
    this.rowsAdded += batch.length;
    return true;
  }

  /** Frees the copied columns of the batch that was added last. Nothing else may use them, or views of them. */
  free({ columns }: Batch): void {
    const needed = buffersOf(columns.filter((_, i) => !this.copied.has(i)));
    for (const buffer of buffersOf(columns)) if (!needed.has(buffer)) dispose(markDisposable(new Uint8Array(buffer)));
  }

  /** The rows that were added, for a caller that gives up copying. */
  async *addedRows(): AsyncGenerator<Batch, void> {
    if (this.rowsAdded === 0) return;
    const { schema } = this.target;
    const copied = [...this.copied.keys()];
    const held = new Map([...this.held].map(([i, parts]) => [i, concat(parts)]));
    let start = 0;
    for await (const { columns, length } of this.readAgain(copied)) {
      const columnAt = (i: number): Column => {
        const whole = held.get(i);
        return whole ? slice(whole, start, start + length) : columns[copied.indexOf(i)];
      };
      yield { schema, length, columns: schema.fields.map((_, i) => columnAt(i)) };
      start += length;
    }
  }

  /** Call it once, when every row has been added and none is still being read. */
  async encode(): Promise<EncodedRowGroup> {
    const { schema, measured } = this.target;
    const fresh = await this.encodeHeld();
    const builder = new GroupFileBuilder(crc32);
    for (const [i, field] of schema.fields.entries()) {
      const copied = this.copied.get(i);
      if (copied) copied.addTo(builder);
      else for (const chunk of fresh.chunks.splice(0, leafCount(field))) addChunk(builder, fresh.pages, chunk);
      await yieldToEventLoop();
    }
    const bounds = measured.map(
      (column) => this.copied.get(column.indexes[0])?.boundsOf(column) ?? fresh.bounds.splice(0, 1)[0],
    );
    const { pages, footer } = builder.finish(emptyFileMetadata(schema), this.rows);
    disposeFetched(this.stored.context.file);
    return { pages, footer, bounds, byteLength: pages.length - MAGIC.length };
  }

  private hold(i: number, column: Column): void {
    this.held.get(i)?.push(column);
    this.heldBytes += byteSize(column);
  }

  /** These columns of the rows that were added, as the old file has them. */
  private async *readAgain(indexes: readonly number[]): AsyncGenerator<Batch, void> {
    let left = indexes.length > 0 ? this.rowsAdded : 0;
    if (left === 0) return;
    const { file, byFieldId, timeZone } = this.stored.context;
    const schema = struct(indexes.map((i) => this.target.schema.fields[i]));
    for await (const { batch } of readOpenParquet(file, { schema, byFieldId, timeZone, signal: file.source.signal })) {
      // It reads to the end, so that no decoding is left running on the fetched bytes.
      if (left > 0) yield sliceBatch(batch, 0, left);
      left -= batch.length;
    }
  }

  private async encodeHeld(): Promise<Fresh> {
    const indexes = [...this.held.keys()].sort((a, b) => a - b);
    if (indexes.length === 0) return { pages: new Uint8Array(0), chunks: [], bounds: [] };
    const { schema, compression } = this.target;
    const batch = {
      schema: struct(indexes.map((i) => schema.fields[i])),
      length: this.rows,
      columns: indexes.map((i) => concat(this.held.get(i) ?? [])),
    };
    this.held.clear();
    const measured = this.target.measured.flatMap(({ indexes: [top, ...nested], ...rest }) =>
      indexes.includes(top) ? { ...rest, indexes: [indexes.indexOf(top), ...nested] } : [],
    );
    const { pages, footer, bounds } = await encodeRowGroup(batch, { compression, measured });
    const groups = structsAt(new ThriftReader(footer).struct(), FileField.rowGroups);
    return { pages, chunks: groups.flatMap((group) => structsAt(group, GroupField.chunks)), bounds };
  }
}

function addChunk(builder: GroupFileBuilder, file: Uint8Array, chunk: ThriftStruct): void {
  const { offset, length } = chunkMetadata(chunk);
  const bytes = file.subarray(offset, offset + length);
  for (const { header, bodyStart, end } of pagesOf(bytes)) builder.addPage(header, bytes.subarray(bodyStart, end));
  builder.endChunk(structAt(chunk, ChunkField.metadata) ?? thriftStruct());
}
