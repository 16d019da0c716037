// The memory that a job's input is copied to. It is used again and again: fresh memory costs page faults, and V8
// collects its whole heap for every 64 MB of it.

import type { Allocate } from "../../columns/buffers.js";

const MIN_BYTES = 64 << 10;
const MAX_SPARE_BYTES = 64 << 20;

/** Weak, so that an idle process gives the memory back. */
let spares: WeakRef<ArrayBuffer[]> | undefined;

export class Parcel {
  /** The one to be used again, then those of any arrays that did not fit in it. */
  readonly buffers: ArrayBuffer[];
  private used = 0;

  constructor(bytes: number) {
    const kept = spares?.deref() ?? [];
    const at = kept.findLastIndex(({ byteLength }) => byteLength >= bytes);
    // Sizes vary from job to job, so a new buffer has some room to spare.
    this.buffers = at < 0 ? [new ArrayBuffer(Math.max(MIN_BYTES, Math.ceil(1.25 * bytes)))] : kept.splice(at, 1);
  }

  readonly allocate: Allocate = (kind, length) => {
    const start = this.used;
    const end = start + length * kind.BYTES_PER_ELEMENT;
    if (end > this.buffers[0].byteLength) {
      const buffer = new ArrayBuffer(end - start);
      this.buffers.push(buffer);
      return new kind(buffer, 0, length);
    }
    this.used = 8 * Math.ceil(end / 8);
    return new kind(this.buffers[0], start, length);
  };
}

/** Takes back a parcel's first buffer, to which nothing else may point any more. */
export function recycle(buffer: ArrayBuffer): void {
  const kept = spares?.deref() ?? [];
  kept.push(buffer);
  // The largest come first, so that a search from the end finds the smallest that will do.
  kept.sort((a, b) => b.byteLength - a.byteLength);
  let total = 0;
  spares = new WeakRef(kept.filter(({ byteLength }) => (total += byteLength) <= MAX_SPARE_BYTES));
}
