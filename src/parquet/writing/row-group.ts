// Encodes one row group, and gives each of its pages a checksum. Runs on any thread.

import { joinBytes } from "../../../common/bytes.js";
import { struct, type StructField } from "../../../log/schema/types.js";
import type { ColumnBounds } from "../../../log/statistics/index.js";
import type { Batch, Column } from "../../../log/values/column.js";
import { byteSize } from "../../columns/kernels.js";
import { boundsIn, type MeasuredColumn } from "../../columns/statistics.js";
import { type Heap, withHeap } from "../../wasm/heap.js";
import { Codec, ColumnField, FileField, GroupField, MAGIC, PageField, PageKind } from "../format/constants.js";
import { columnChunk, encodeFooter } from "../format/footer.js";
import type { Crc32 } from "../format/pages.js";
import {
  countAt,
  encodeStruct,
  setField,
  structList,
  thriftStruct,
  type ThriftStruct,
  Wire,
} from "../format/thrift.js";
import type { Library } from "../runtime/library-api.js";
import type { Compression } from "./compressions.js";
import { encodeWithKernels, type HeapChunk, kernelPhysicalType } from "./kernel-encoder.js";
import { compress, emptyFileMetadata, encodeWithLibrary, type RawChunk, writerOf } from "./library-encoder.js";
import { leafCount } from "./stored-fields.js";

/** Larger columns go to parquet-wasm: the kernels need three copies of a column, and can address less memory. */
const MAX_KERNEL_BYTES = 256 << 20;

export interface EncodeJob {
  readonly batch: Batch;
  readonly compression: Compression;
  readonly measured: readonly MeasuredColumn[];
}

/** A whole Parquet file, in two parts. */
export interface EncodedPages {
  /** The magic and the pages. */
  readonly pages: Uint8Array;
  readonly footer: Uint8Array;
  /** One for each measured column. */
  readonly bounds: ColumnBounds[];
}

export function isKernelCompression(compression: Compression): boolean {
  return compression === "snappy" || compression === "none";
}

/** @internal Left out of the type declarations, since users do not install parquet-wasm's types. */
export function encodePages({ batch, compression, measured }: EncodeJob, crc32: Crc32, library: Library): EncodedPages {
  const write = writerOf(library, compression);
  const { fields } = batch.schema;
  return withHeap((heap) => {
    const inHeap = fields.map((field, i) => tryKernels(heap, field, batch.columns[i], compression));
    const remaining = <T>(items: readonly T[]): T[] => items.filter((_, i) => !inHeap[i]);
    const fromLibrary = encodeWithLibrary(write, {
      ...batch,
      schema: struct(remaining(fields)),
      columns: remaining(batch.columns),
    });
    // The heap does not grow from here on, so these views stay valid.
    const raw = inHeap.flatMap((chunk) => (chunk ? rawChunkOf(heap, chunk) : []));
    const fromKernels = isKernelCompression(compression) ? raw : compress(write, raw);
    const chunks = fields.flatMap((field, i) => (inHeap[i] ? fromKernels : fromLibrary).splice(0, leafCount(field)));

    const output = { parts: [MAGIC], length: MAGIC.length };
    const groups = chunks.length > 0 ? [addGroup(output, chunks, batch.length, crc32)] : [];
    const metadata = emptyFileMetadata(write, batch);
    setField(metadata, FileField.rows, Wire.i64, batch.length);
    setField(metadata, FileField.rowGroups, Wire.list, structList(groups));
    // The Arrow schema says nothing that the Parquet schema does not.
    setField(metadata, FileField.properties, Wire.list, undefined);
    const bounds = measured.map(
      (column) => (column.bounded && inHeap[column.indexes[0]]?.bounds) || boundsIn(batch, column),
    );
    return { pages: joinBytes(output.parts), footer: encodeFooter(metadata), bounds };
  });
}

function tryKernels(heap: Heap, field: StructField, column: Column, compression: Compression): HeapChunk | undefined {
  const physical = kernelPhysicalType(field.type);
  if (physical === undefined || column.length === 0 || byteSize(column) > MAX_KERNEL_BYTES) return undefined;
  if (column.layout !== "number" && column.layout !== "int64" && column.layout !== "bytes") return undefined;
  return encodeWithKernels(heap, field, physical, column, compression === "snappy" ? Codec.snappy : Codec.none);
}

function rawChunkOf({ bytes }: Heap, { metadata, pages }: HeapChunk): RawChunk {
  return {
    metadata,
    pages: pages.map(({ header, start, length }) => ({ header, body: bytes.subarray(start, start + length) })),
  };
}

interface Output {
  readonly parts: Uint8Array[];
  length: number;
}

function addGroup(output: Output, chunks: readonly RawChunk[], rows: number, crc32: Crc32): ThriftStruct {
  const start = output.length;
  const entries = chunks.map((chunk) => addChunk(output, chunk, crc32));
  const bytes = chunks.reduce((sum, { metadata }) => sum + countAt(metadata, ColumnField.bytes), 0);
  return thriftStruct(
    [GroupField.chunks, Wire.list, structList(entries)],
    [GroupField.bytes, Wire.i64, bytes],
    [GroupField.rows, Wire.i64, rows],
    [GroupField.offset, Wire.i64, start],
    [GroupField.storedBytes, Wire.i64, output.length - start],
  );
}

/** Appends a chunk's pages, and returns its ColumnChunk for the footer. No page index is written. */
function addChunk(output: Output, { metadata, pages }: RawChunk, crc32: Crc32): ThriftStruct {
  const start = output.length;
  let bytes = 0;
  setField(metadata, ColumnField.dataOffset, Wire.i64, start);
  for (const { header, body } of pages) {
    setField(header, PageField.checksum, Wire.i32, crc32(body) | 0);
    const head = encodeStruct(header);
    output.parts.push(head, body);
    output.length += head.length + body.length;
    bytes += head.length + countAt(header, PageField.bytes);
    if (countAt(header, PageField.kind) === PageKind.dictionary) {
      setField(metadata, ColumnField.dictionaryOffset, Wire.i64, start);
      setField(metadata, ColumnField.dataOffset, Wire.i64, output.length);
    }
  }
  setField(metadata, ColumnField.storedBytes, Wire.i64, output.length - start);
  setField(metadata, ColumnField.bytes, Wire.i64, bytes);
  return columnChunk(metadata);
}
