// Writes Parquet files. Each row group is encoded on its own, on any thread, and the groups are then joined, so a file
// of any size streams out in bounded memory.

import { DataError, DeltaError, messageOf, SchemaError } from "../../common/errors.js";
import type { Batch } from "../../log/values/column.js";
import { compareBytes } from "../../log/values/compare.js";
import { copyBatches } from "../columns/batch.js";
import { pieceLength, type Piece, pieceBytes, batchOfPiece, pieceOfBatch } from "../columns/pieces.js";
import type { MeasuredColumn } from "../columns/statistics.js";
import type { Allocate } from "../wasm/arrays.js";
import { ChunkField, ColumnField, FileField, GroupField, MAGIC } from "./format/constants.js";
import { encodeFooterWithChecksum } from "./format/footer.js";
import {
  countAt,
  encodeStruct,
  numberAt,
  setField,
  structAt,
  structList,
  thriftStruct,
  structsAt,
  ThriftReader,
  type ThriftStruct,
  Wire,
} from "./format/thrift.js";
import { crc32 } from "./platform.js";
import { gatherRows } from "./runtime/gather-rows.js";
import type { ModuleName } from "./runtime/job-runner.js";
import { runJob } from "./runtime/pool.js";
import { acquireBuffer, releaseBuffer } from "./runtime/transfer-buffer.js";
import type { Compression } from "./writing/compressions.js";
import type { EncodedPages } from "./writing/row-group.js";
import { isStored } from "./writing/stored-fields.js";

export { workerCount } from "./runtime/pool.js";
export { type Compression, COMPRESSIONS } from "./writing/compressions.js";

/** Encoding more bytes than this would block the event loop for too long, so it is left to a worker. */
const LONG_BYTES = 12 << 20;
/** For each compression, the modules that it runs in, and how many times as long as with Snappy encoding then takes. */
const NEEDS: Readonly<Record<Compression, { readonly modules: readonly ModuleName[]; readonly cost: number }>> = {
  none: { modules: [], cost: 1 },
  snappy: { modules: [], cost: 1 },
  zstd: { modules: ["zstd"], cost: 2 },
  lz4: { modules: ["parquet"], cost: 3 },
  gzip: { modules: ["parquet"], cost: 6 },
};

interface EncodeOptions {
  readonly compression: Compression;
  /** Encodes on a worker, where there are any, however short the job. */
  readonly parallel?: boolean;
  /** The columns for which the result reports exact statistics. */
  readonly measured?: readonly MeasuredColumn[];
  /** The order in which all the rows are stored, if not their own. */
  readonly order?: Uint32Array;
}

export interface EncodedRowGroup extends EncodedPages {
  readonly byteLength: number;
}

/** Encodes a batch, or parts of batches, as one row group. An empty batch contributes only the file's schema. */
export async function encodeRowGroup(rows: Batch | readonly Piece[], options: EncodeOptions): Promise<EncodedRowGroup> {
  const pieces = "schema" in rows ? [pieceOfBatch(rows)] : rows;
  const { schema } = pieces[0].batch;
  const { compression, parallel, measured = [], order } = options;
  if (!isStored(schema)) {
    throw new SchemaError(
      "DELTA_EMPTY_DATA",
      "A Parquet file needs a column that is neither void nor a partition column. Add one, or give a column a type.",
    );
  }
  try {
    const bytes = pieces.reduce((sum, piece) => sum + pieceBytes(piece), 0);
    const { modules, cost } = NEEDS[compression];
    const isReady = pieces.length === 1 && !pieces[0].rows && !order;
    const encoded = await runJob({
      kind: "encode",
      modules,
      bytes,
      isLong: parallel || bytes * cost > LONG_BYTES,
      inputBytes: bytes + 32 * schema.fields.length,
      input: isReady ? { batch: batchOfPiece(pieces[0]), compression, measured } : undefined,
      copy: (allocate) => ({ batch: copyPieces(pieces, order, allocate), compression, measured }),
    });
    return { ...encoded, byteLength: encoded.pages.length - MAGIC.length };
  } catch (error) {
    if (error instanceof DeltaError) throw error;
    throw new DataError(
      "PARQUET_ENCODING_FAILED",
      `${pieces.reduce((sum, piece) => sum + pieceLength(piece), 0)} rows could not be encoded as Parquet: ${messageOf(error)}. Check that strings are valid UTF-8 and that no row is near 1 GB.`,
      { cause: error },
    );
  }
}

/** Copies the pieces into one batch. Selected rows are first gathered in a pooled buffer, to avoid garbage. */
function copyPieces(pieces: readonly Piece[], order: Uint32Array | undefined, allocate: Allocate): Batch {
  const scratch = acquireBuffer(pieces.reduce((sum, piece) => sum + (piece.rows ? pieceBytes(piece) : 0), 0));
  const batches = pieces.map((piece) => batchOfPiece(piece, scratch.allocate));
  const copy = order ? gatherRows(batches, order, allocate) : copyBatches(batches[0].schema, batches, allocate);
  releaseBuffer(scratch.buffers[0]);
  return copy;
}

/** Joins row groups of one schema into a file. The caller writes what each call returns, in order. */
export class ParquetFileBuilder {
  /** The bytes returned so far. */
  size = 0;
  private first: ThriftStruct | undefined;
  /** Encoded, because as objects they would slow every garbage collection while many files are open. */
  private readonly groups: Uint8Array[] = [];

  append({ pages, footer }: EncodedRowGroup): Uint8Array {
    const metadata = new ThriftReader(footer).struct();
    if (this.first && compareBytes(schemaBytes(this.first), schemaBytes(metadata)) !== 0) {
      throw new SchemaError(
        "PARQUET_SCHEMA_CHANGED",
        "The row groups of a Parquet file must share a schema. Start a new file.",
      );
    }
    const bytes = this.first ? pages.subarray(MAGIC.length) : pages;
    this.first ??= metadata;
    this.size += bytes.length;
    for (const group of structsAt(metadata, FileField.rowGroups)) {
      shiftOffsets(group, this.size - pages.length);
      this.groups.push(encodeStruct(group));
    }
    setField(metadata, FileField.rowGroups, Wire.list, undefined);
    return bytes;
  }

  finish(): Uint8Array {
    if (!this.first) throw new SchemaError("DELTA_EMPTY_DATA", "A Parquet file needs a row group, even an empty one.");
    const groups = this.groups.map((group) => new ThriftReader(group).struct());
    const rows = groups.reduce((sum, group) => sum + countAt(group, GroupField.rows), 0);
    setField(this.first, FileField.rows, Wire.i64, rows);
    setField(this.first, FileField.rowGroups, Wire.list, structList(groups));
    const footer = encodeFooterWithChecksum(this.first, crc32);
    this.size += footer.length;
    return footer;
  }
}

function schemaBytes(metadata: ThriftStruct): Uint8Array {
  return encodeStruct(thriftStruct([FileField.schema, Wire.list, structList(structsAt(metadata, FileField.schema))]));
}

function shiftOffsets(group: ThriftStruct, distance: number): void {
  function move(struct: ThriftStruct | undefined, id: number): void {
    const offset = numberAt(struct, id);
    if (struct && offset !== undefined) setField(struct, id, Wire.i64, offset + distance);
  }
  move(group, GroupField.offset);
  for (const chunk of structsAt(group, GroupField.chunks)) {
    const column = structAt(chunk, ChunkField.metadata);
    move(column, ColumnField.dataOffset);
    move(column, ColumnField.dictionaryOffset);
  }
}
