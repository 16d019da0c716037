// Compresses pages with parquet-wasm, for the codecs that the kernels lack. It offers no codec on its own, so each page
// is written as a file that holds one fixed-length value, whose only page is then the compressed bytes.

import { joinBytes } from "../../../common/bytes.js";
import { asBytes } from "../../columns/buffers.js";
import { MAGIC } from "../format/constants.js";
import { pagesOf } from "../format/pages.js";
import type { Library } from "../runtime/library-api.js";
import type { Compression } from "./compressions.js";
import type { Compress } from "./compressor.js";
import { encodeFlatbuffer, flatText, type FlatValue, pairs, scalar, table, tables } from "./flatbuffer.js";

/** parquet-wasm's enum values. Our "lz4" is LZ4_RAW, because readers disagree on the framing of the older LZ4. */
const CODECS: Readonly<Record<Compression, number>> = { none: 0, snappy: 1, gzip: 2, zstd: 5, lz4: 6 };
/** parquet-wasm's EnabledStatistics.None. */
const NO_STATISTICS = 0;

// These are from Arrow's Schema.fbs and Message.fbs.
const IPC_VERSION_5 = 4;
const Header = { schema: 1, recordBatch: 3 } as const;
const FIXED_BINARY = 15;

/** @internal Left out of the type declarations, since users do not install parquet-wasm's types. */
export function libraryCompressor(library: Library, compression: Compression): Compress {
  return ({ bytes }, start, length) => {
    const properties = new library.WriterPropertiesBuilder()
      .setCompression(CODECS[compression])
      .setStatisticsEnabled(NO_STATISTICS)
      .setDictionaryEnabled(false);
    const value = library.Table.fromIPCStream(streamOf(bytes.subarray(start, start + length)));
    // Each of these calls frees what it is given.
    const pages = library.writeParquet(value, properties.build()).subarray(MAGIC.length);
    const [page] = pagesOf(pages);
    if (page.bytes !== length) throw new Error("the encoder changed a page");
    return pages.subarray(page.bodyStart, page.end);
  };
}

/** An Arrow IPC stream of one row with one fixed-length value, which must not be empty. */
function streamOf(value: Uint8Array): Uint8Array {
  const field = table(flatText("page"), scalar(false), scalar(FIXED_BINARY), table(scalar(value.length)));
  const padding = new Uint8Array(-value.length & 7);
  // The length and the nulls of the column, then the offset and the length of its validity and of its values.
  const batch = table(scalar(1), pairs([1, 0]), pairs([0, 0, 0, value.length]));
  return joinBytes([
    ...message(Header.schema, table(undefined, tables([field])), 0),
    ...message(Header.recordBatch, batch, value.length + padding.length),
    value,
    padding,
    frame(0),
  ]);
}

function message(kind: number, header: FlatValue, bodyLength: number): Uint8Array[] {
  const bytes = encodeFlatbuffer(table(scalar(IPC_VERSION_5), scalar(kind), header, scalar(bodyLength)));
  return [frame(bytes.length), bytes];
}

function frame(length: number): Uint8Array {
  return asBytes(Int32Array.of(-1, length));
}
