// Encodes one row group. Runs on any thread.

import type { ColumnBounds } from "../../../log/statistics/index.js";
import type { Batch } from "../../../log/values/column.js";
import { boundsIn, type MeasuredColumn } from "../../columns/statistics.js";
import { withHeap } from "../../wasm/heap.js";
import { ColumnField } from "../format/constants.js";
import { type Crc32, pageHeader } from "../format/pages.js";
import { setField, Wire } from "../format/thrift.js";
import { type GroupFile, GroupFileBuilder } from "./group-file.js";
import { CODEC_IDS, type Compression } from "./compressions.js";
import type { Compress } from "./compressor.js";
import { emptyFileMetadata } from "./file-schema.js";
import { encodeLeaf } from "./kernel-encoder.js";
import { forEachLeaf } from "./leaves.js";

export interface EncodeJob {
  readonly batch: Batch;
  readonly compression: Compression;
  readonly measured: readonly MeasuredColumn[];
}

export interface EncodedPages extends GroupFile {
  /** One for each measured column. */
  readonly bounds: ColumnBounds[];
}

export function encodePages(
  { batch, compression, measured }: EncodeJob,
  crc32: Crc32,
  compress: Compress,
): EncodedPages {
  const emptyFile = emptyFileMetadata(batch.schema);
  const builder = new GroupFileBuilder(crc32);
  const leafBounds = new Map<string, ColumnBounds>();
  withHeap((heap) => {
    if (batch.length === 0) return;
    forEachLeaf(heap, batch, (leaf) => {
      const { metadata, bounds } = encodeLeaf(heap, leaf, batch.length, (kind, subheader, start, length) => {
        const body = compress(heap, start, length);
        builder.addPage(pageHeader(kind, length, body.length, subheader), body);
      });
      setField(metadata, ColumnField.codec, Wire.i32, CODEC_IDS[compression]);
      builder.endChunk(metadata);
      leafBounds.set(leaf.indexes.join(), bounds);
    });
  });
  const bounds = measured.map((column) => {
    const known = leafBounds.get(column.indexes.join());
    if (!known || (column.bounded && column.type === "binary")) return boundsIn(batch, column);
    return column.bounded ? known : { nullCount: known.nullCount };
  });
  return { ...builder.finish(emptyFile, batch.length), bounds };
}
