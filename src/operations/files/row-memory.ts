// Memory for copies of rows that wait to be written, which is used again in the order in which it was given out. Fresh
// memory would cost page faults, and a full garbage collection for every few dozen megabytes.

import type { Batch } from "../../../log/values/column.js";
import { copyBatches } from "../../columns/batch.js";
import { allocateFresh } from "../../columns/buffers.js";
import { gatherRows } from "../../parquet/runtime/gather-rows.js";
import type { Allocate } from "../../wasm/arrays.js";

const BLOCK_BYTES = 8 << 20;
/** A larger array gets memory of its own, so that little of a block is left over. */
const MAX_ARRAY_BYTES = BLOCK_BYTES / 2;
/** No block is taken until this much has been given out, so that a small write stays small. */
const FRESH_BYTES = 4 << 20;

export class RowMemory {
  /** Copies belong to the generation in which they are made. The owner counts it up. */
  generation = 0;
  /** The blocks in use, oldest first, each with the last generation that it holds. */
  private readonly blocks: { readonly buffer: ArrayBuffer; generation: number }[] = [];
  private readonly free: ArrayBuffer[] = [];
  /** Where the next array starts in the last block. */
  private offset = 0;
  private total = 0;

  /** One or more batches of one schema, as one. */
  copy(batches: readonly Batch[]): Batch {
    return copyBatches(batches[0].schema, batches, this.allocate);
  }

  /** The given rows, which are counted through all of the batches. */
  gather(batches: readonly Batch[], rows: Uint32Array): Batch {
    return gatherRows(batches, rows, this.allocate);
  }

  /** Nothing may use the copies of earlier generations afterwards. */
  releaseBefore(generation: number): void {
    const kept = this.blocks.findIndex((block) => block.generation >= generation);
    for (const { buffer } of this.blocks.splice(0, kept < 0 ? Infinity : kept)) this.free.push(buffer);
  }

  private readonly allocate: Allocate = (kind, length) => {
    const size = 8 * Math.ceil((length * kind.BYTES_PER_ELEMENT) / 8);
    if (size > MAX_ARRAY_BYTES || (this.total += size) < FRESH_BYTES) return allocateFresh(kind, length);
    let block = this.blocks.at(-1);
    if (!block || this.offset + size > BLOCK_BYTES) {
      this.blocks.push((block = { buffer: this.free.pop() ?? new ArrayBuffer(BLOCK_BYTES), generation: 0 }));
      this.offset = 0;
    }
    block.generation = this.generation;
    this.offset += size;
    return new kind(block.buffer, this.offset - size, length);
  };
}
