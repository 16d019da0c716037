// Zstandard: the reference codec, as @foxglove/wasm-zstd builds it. It has a memory of its own, so bytes are copied
// between that and the kernels' heap.

import { type Heap, MAX_KEPT_BYTES } from "./heap.js";

/** Sizes are -1 for a failure. The build minifies the module's names; scripts/build/parquet.js pins its version. */
interface Exports {
  readonly c: WebAssembly.Memory;
  readonly d: () => void;
  readonly f: (size: number) => number;
  readonly g: (address: number) => void;
  readonly h: (size: number) => number;
  readonly i: (to: number, room: number, from: number, size: number, level: number) => number;
  readonly j: (to: number, room: number, from: number, size: number) => number;
}

interface Codec {
  readonly memory: WebAssembly.Memory;
  readonly malloc: Exports["f"];
  readonly free: Exports["g"];
  readonly compressBound: Exports["h"];
  readonly compress: Exports["i"];
  readonly decompress: Exports["j"];
}

const PAGE_BYTES = 1 << 16;

let compiled: WebAssembly.Module | undefined;
let current: Codec | undefined;

/** Gives this thread the compiled codec. The pool does it before a job that lists "zstd" among its modules. */
export function useZstd(module: WebAssembly.Module): void {
  compiled = module;
}

/** Decompresses frames to an address in the heap. False unless they are valid and hold exactly `size` bytes. */
export function zstdDecompress(heap: Heap, stored: Uint8Array, to: number, size: number): boolean {
  return withCodec((codec) =>
    withBlocks(codec, stored, size, (from, output) => {
      if (codec.decompress(output, size, from, stored.length) !== size) return false;
      heap.bytes.set(new Uint8Array(codec.memory.buffer, output, size), to);
      return true;
    }),
  );
}

/** Compresses bytes, which may be a view of the heap, to one frame in a new block that ends at `heap.top`. */
export function zstdCompress(heap: Heap, bytes: Uint8Array, level: number): number {
  return withCodec((codec) => {
    const room = codec.compressBound(bytes.length);
    return withBlocks(codec, bytes, room, (from, output) => {
      const size = codec.compress(output, room, from, bytes.length, level);
      if (size < 0) throw new RangeError("the Zstandard codec's memory would overflow");
      return heap.put(new Uint8Array(codec.memory.buffer, output, size));
    });
  });
}

/** Gives `work` the addresses, in the codec's memory, of a copy of the input and of room for the output. */
function withBlocks<T>(codec: Codec, input: Uint8Array, room: number, work: (from: number, to: number) => T): T {
  const from = input.length + room < 2 ** 31 ? codec.malloc(input.length + room) : 0;
  if (from === 0) throw new RangeError("the Zstandard codec's memory would overflow");
  new Uint8Array(codec.memory.buffer).set(input, from);
  const result = work(from, from + input.length);
  codec.free(from);
  return result;
}

/** An instance that has thrown, or has grown large, is discarded. */
function withCodec<T>(work: (codec: Codec) => T): T {
  const codec = current ?? instantiate();
  current = undefined;
  const result = work(codec);
  if (codec.memory.buffer.byteLength <= MAX_KEPT_BYTES) current = codec;
  return result;
}

function instantiate(): Codec {
  if (!compiled) throw new Error("the Zstandard codec has not been loaded");
  function growTo(bytes: number): boolean {
    try {
      memory.grow(Math.ceil(((bytes >>> 0) - memory.buffer.byteLength) / PAGE_BYTES));
      return true;
    } catch {
      return false;
    }
  }
  function copy(to: number, from: number, size: number): void {
    new Uint8Array(memory.buffer).copyWithin(to, from, from + size);
  }
  const { exports } = new WebAssembly.Instance(compiled, { a: { a: growTo, b: copy } });
  const { c: memory, d: start, f, g, h, i, j } = exports as unknown as Exports;
  start();
  return { memory, malloc: f, free: g, compressBound: h, compress: i, decompress: j };
}
