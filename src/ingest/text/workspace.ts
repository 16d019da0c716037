// The memory in which the text kernels (src/wasm/assembly/text/) work on one chunk of a file at a time.

import { fromCharacters } from "../../../common/bytes.js";
import { KERNEL_BYTES, type Kernels } from "../../wasm/text-kernels.generated.js";

const PAGE_BYTES = 1 << 16;
const KEPT_MS = 2000;

/** Each array is a view of the area of that name in the kernels' layout.ts. */
export class Workspace {
  readonly kinds: Uint8Array;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly sizes: Int32Array;
  readonly list: Int32Array;
  readonly found: Int32Array;
  readonly keys: Int32Array;
  readonly results: Int32Array;
  readonly validity: Uint8Array;
  readonly values: Buffer;
  readonly text: Buffer;

  constructor(readonly kernels: Kernels) {
    const { memory } = kernels;
    memory.grow(Math.ceil((kernels.MEMORY_BYTES.value - memory.buffer.byteLength) / PAGE_BYTES));
    kernels.prepareDates();
    const { buffer } = memory;
    const cells = kernels.MAX_CELLS.value;
    this.kinds = new Uint8Array(buffer, kernels.KINDS.value, cells);
    this.starts = new Int32Array(buffer, kernels.STARTS.value, cells);
    this.ends = new Int32Array(buffer, kernels.ENDS.value, cells);
    this.sizes = new Int32Array(buffer, kernels.SIZES.value, cells);
    this.list = new Int32Array(buffer, kernels.LIST.value, cells);
    this.found = new Int32Array(buffer, kernels.FOUND.value, cells);
    this.keys = new Int32Array(buffer, kernels.KEYS.value);
    this.results = new Int32Array(buffer, kernels.RESULTS.value);
    this.validity = new Uint8Array(buffer, kernels.VALIDITY.value, cells);
    this.values = Buffer.from(buffer, kernels.VALUES.value);
    this.text = Buffer.from(buffer, kernels.TEXT.value, kernels.MAX_TEXT.value);
  }

  /** Whether there is room for a chunk of this size. */
  fits(size: number): boolean {
    return size <= this.text.length;
  }

  /** Says which cells the next kernel is to work on, and gives their number. */
  putList(cells: Int32Array): number {
    this.list.set(cells);
    return cells.length;
  }

  /** Says what the next kernel is to look for, and gives its length in bytes. */
  putWord(word: string): number {
    return this.values.write(word);
  }
}

let compiled: WebAssembly.Module | undefined;
/** Dropped after `KEPT_MS`, so that an idle process gives the memory back. */
let spare: Workspace | undefined;
let expiry: NodeJS.Timeout | undefined;

/** Undefined if WebAssembly or its memory is not to be had. Files are then read without the kernels. */
export function borrowWorkspace(): Workspace | undefined {
  const kept = spare;
  spare = undefined;
  if (kept) return kept;
  try {
    compiled ??= new WebAssembly.Module(fromCharacters(KERNEL_BYTES));
    // The build writes the type from the module's own exports.
    return new Workspace(new WebAssembly.Instance(compiled).exports as unknown as Kernels);
  } catch {
    return undefined;
  }
}

/** Nothing may use it, or the cells in it, afterwards. */
export function returnWorkspace(workspace: Workspace): void {
  spare = workspace;
  clearTimeout(expiry);
  expiry = setTimeout(() => (spare = undefined), KEPT_MS).unref();
}
