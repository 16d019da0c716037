// A bump allocator for the memory of the kernels, our WebAssembly loops in assembly/. Blocks are freed all at once.

import { messageOf, UnsupportedError } from "../../common/errors.js";
import type { Kernels } from "./kernels.generated.js";
import { kernelModule } from "./platform.js";

const PAGE_BYTES = 1 << 16;
/** Padding around each block, which the kernels may read or overwrite. */
const SPARE_BYTES = 64;
/** Addresses come back from the kernels as signed numbers. */
const MAX_BYTES = 2 ** 31 - PAGE_BYTES;
const GROWTH_BYTES = 4 << 20;
/** WebAssembly memory never shrinks, so an instance that has grown past this is discarded. */
export const MAX_KEPT_BYTES = 128 << 20;

export class Heap {
  /** Replaced whenever the memory grows, which detaches all views of the old buffer. */
  bytes: Uint8Array<ArrayBuffer>;
  view: DataView;
  /** The end of the last block. */
  top: number;

  constructor(readonly kernels: Kernels) {
    this.bytes = new Uint8Array(kernels.memory.buffer);
    this.view = new DataView(kernels.memory.buffer);
    this.top = kernels.firstFree();
  }

  /** Allocates a block, without clearing it, and returns its address. */
  reserve(length: number): number {
    this.top = (this.top + SPARE_BYTES + 15) & ~15;
    return this.extend(length);
  }

  /** Makes the last block longer, and gives the address of the new part. */
  extend(length: number): number {
    const start = this.top;
    const needed = start + length + 2 * SPARE_BYTES;
    if (!(length >= 0 && needed <= MAX_BYTES)) throw new RangeError("the kernels' memory would overflow");
    if (needed > this.bytes.length) this.grow(needed);
    this.top = start + length;
    return start;
  }

  zeros(length: number): number {
    const address = this.reserve(length);
    this.bytes.fill(0, address, this.top);
    return address;
  }

  /** A new block for the offsets of `rows` rows, of which the first is 0. */
  reserveOffsets(rows: number): number {
    const address = this.reserve(4 * (rows + 1));
    this.view.setInt32(address, 0, true);
    return address;
  }

  /** A new block with a copy of the values. */
  put(values: ArrayBufferView): number {
    const address = this.reserve(values.byteLength);
    this.bytes.set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength), address);
    return address;
  }

  /** Copies bytes out of the heap. */
  take(address: number, length: number): Uint8Array<ArrayBuffer> {
    // Unlike `slice`, the constructor does not clear the new buffer first.
    return new Uint8Array(this.bytes.subarray(address, address + length));
  }

  /** Fills an array from the heap. */
  copyTo<A extends ArrayBufferView>(to: A, address: number): A {
    new Uint8Array(to.buffer, to.byteOffset, to.byteLength).set(this.bytes.subarray(address, address + to.byteLength));
    return to;
  }

  takeOffsets(address: number, rows: number): Int32Array {
    return new Int32Array(this.take(address, 4 * (rows + 1)).buffer);
  }

  private grow(needed: number): void {
    const { memory } = this.kernels;
    const size = Math.min(MAX_BYTES, Math.max(needed + GROWTH_BYTES, Math.min(2 * this.bytes.length, MAX_KEPT_BYTES)));
    memory.grow(Math.ceil((size - this.bytes.length) / PAGE_BYTES));
    this.bytes = new Uint8Array(memory.buffer);
    this.view = new DataView(memory.buffer);
  }
}

let compiled: WebAssembly.Module | undefined;
let current: Heap | undefined;

/** Runs synchronous work, then frees the blocks that it reserved. Calls may nest. */
export function withHeap<T>(work: (heap: Heap) => T): T {
  const heap = (current ??= newHeap());
  const { top } = heap;
  try {
    return work(heap);
  } finally {
    heap.top = top;
    if (heap.bytes.length > MAX_KEPT_BYTES && top === heap.kernels.firstFree()) current = undefined;
  }
}

function newHeap(): Heap {
  try {
    compiled ??= kernelModule();
    // The build writes the type from the module's own exports.
    return new Heap(new WebAssembly.Instance(compiled).exports as unknown as Kernels);
  } catch (error) {
    throw wasmUnavailable(error);
  }
}

export function wasmUnavailable(cause: unknown): UnsupportedError {
  return new UnsupportedError(
    "WASM_UNAVAILABLE",
    `The Parquet codec did not load: ${messageOf(cause)}. It needs WebAssembly; a page's content security policy must allow 'wasm-unsafe-eval'.`,
    { cause },
  );
}
