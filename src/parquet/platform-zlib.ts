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

export const decompressors: Decompressors = {
  [Codec.gzip]: (stored, size) => zlib.gunzipSync(stored, limitsFor(size)),
  [Codec.brotli]: (stored, size) => zlib.brotliDecompressSync(stored, limitsFor(size)),
};
