// The Zstandard codec, against another build of the reference decoder.
import fc from "fast-check";
import { expect, test } from "vitest";
import { ZSTDDecoder } from "zstddec";
import { embeddedWasm } from "../../src/parquet/runtime/embedded-wasm.js";
import { withHeap } from "../../src/wasm/heap.js";
import { useZstd, zstdCompress, zstdDecompress } from "../../src/wasm/zstd.js";

useZstd(await WebAssembly.compile(await embeddedWasm("zstd")));

const compress = (bytes) =>
  withHeap((heap) => {
    const start = zstdCompress(heap, bytes, 1);
    return heap.take(start, heap.top - start);
  });
const decompress = (frame, size) =>
  withHeap((heap) => {
    const to = heap.reserve(size);
    return zstdDecompress(heap, frame, to, size) ? Buffer.from(heap.take(to, size)) : undefined;
  });

test("frames hold the bytes that were compressed, and no other number of them", async () => {
  const other = new ZSTDDecoder();
  await other.init();
  const property = fc.property(fc.uint8Array({ minLength: 1 }), fc.integer({ min: 1, max: 300_000 }), (unit, size) => {
    const bytes = Buffer.alloc(size, unit);
    const frame = compress(bytes);
    expect(bytes.equals(other.decode(frame, size))).toBe(true);
    expect(bytes.equals(decompress(frame, size))).toBe(true);
    expect([decompress(frame, size + 1), decompress(frame, size - 1)]).toEqual([undefined, undefined]);
    expect(decompress(frame.subarray(0, -1), size)).toBeUndefined();
  });
  // The example makes the codec's memory grow.
  fc.assert(property, { seed: 1, numRuns: 20, examples: [[Uint8Array.of(1, 2, 3), 20 << 20]] });
});

test("no bytes make a frame too", () => {
  expect(decompress(compress(new Uint8Array(0)), 0)).toHaveLength(0);
});
