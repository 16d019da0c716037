// What Node's zlib does for the Parquet code. It is apart from platform.ts because worker threads use it too.

import CRC32 from "crc-32";
import zlib from "node:zlib";
import { Codec } from "./format/constants.js";
import type { Crc32 } from "./format/pages.js";
import type { Decompressors } from "./reading/decode-job.js";

/** zlib's is several times faster, but Node 22.0, 22.1 and some other runtimes lack it. */
export const crc32: Crc32 = (zlib as Partial<typeof zlib>).crc32 ?? ((bytes): number => CRC32.buf(bytes));

/** The output comes in one piece, unless the page claims to be very large, and may not outgrow its claim. */
function limitsFor(size: number): zlib.ZlibOptions {
  return { chunkSize: Math.min(size + 64, 8 << 20), maxOutputLength: size + 1 };
}

/** Node has this from 22.15 on, as do Bun and Deno. */
const { zstdDecompressSync } = zlib as {
  zstdDecompressSync?: (bytes: Uint8Array, options: zlib.ZlibOptions) => { buffer: Buffer; engine: zlib.Zlib };
};
/** A call into zlib takes longer than it saves on a page smaller than this. */
const MIN_ZSTD_BYTES = 8 << 10;

/** Takes three fifths of the time of the WebAssembly codec, which gets the pages that this leaves or refuses. */
function unzstd(stored: Uint8Array, size: number): Uint8Array | undefined {
  if (!zstdDecompressSync || size < MIN_ZSTD_BYTES || stored.length >= size) return undefined;
  // Some runtimes stop after one frame, and some accept a frame that is cut short. Given one byte too many, they use up
  // exactly the stored ones only if those are whole frames.
  const padded = new Uint8Array(stored.buffer, stored.byteOffset, stored.length + 1);
  const { buffer, engine } = zstdDecompressSync(padded, { ...limitsFor(size), info: true });
  return engine.bytesWritten === stored.length ? buffer : undefined;
}

export const decompressors: Decompressors = {
  [Codec.gzip]: (stored, size) => zlib.gunzipSync(stored, limitsFor(size)),
  [Codec.brotli]: (stored, size) => zlib.brotliDecompressSync(stored, limitsFor(size)),
  [Codec.zstd]: unzstd,
};
