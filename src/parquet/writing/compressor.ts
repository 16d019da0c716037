// Compresses the body of a page, with the codecs that need no parquet-wasm.

import type { Heap } from "../../wasm/heap.js";
import { zstdCompress } from "../../wasm/zstd.js";
import type { Compression } from "./compressions.js";

/** Takes bytes in the heap. The result may be a view, which lasts until the next call or until the heap changes. */
export type Compress = (heap: Heap, start: number, length: number) => Uint8Array;

/** As in parquet-rs and delta-rs. */
const ZSTD_LEVEL = 1;

export const COMPRESSORS: Partial<Record<Compression, Compress>> = {
  none: (heap, start, length) => heap.bytes.subarray(start, start + length),
  snappy(heap, start, length) {
    const to = heap.reserve(32 + length + Math.ceil(length / 6));
    return heap.bytes.subarray(to, to + heap.kernels.compress(start, length, to));
  },
  zstd(heap, start, length) {
    const to = zstdCompress(heap, heap.bytes.subarray(start, start + length), ZSTD_LEVEL);
    return heap.bytes.subarray(to, heap.top);
  },
};
