// The new forms of some rows of one batch, held so that they can go back into their places.

import type { Batch } from "../../log/values/column.js";
import { batchBytes } from "../columns/batch.js";
import { areIdentical } from "../columns/identical.js";
import { concat } from "../columns/kernels.js";
import { allRows, take } from "../columns/take.js";

/** An expression can make rows far larger than they were. */
const MAX_BYTES = 64 * 2 ** 20;

interface Step {
  /** The rows of the batch that it replaces. */
  readonly rows: Uint32Array;
  readonly after: Batch;
}

export class Replacements {
  /** The positions of the columns in which some value differs. */
  readonly changed = new Set<number>();
  count = 0;
  private steps: Step[] = [];
  private bytes = 0;

  get isFull(): boolean {
    return this.bytes > MAX_BYTES;
  }

  add(rows: Uint32Array, before: Batch, after: Batch): void {
    after.columns.forEach((column, i) => {
      if (!this.changed.has(i) && !areIdentical(before.columns[i], column)) this.changed.add(i);
    });
    this.steps.push({ rows, after });
    this.count += rows.length;
    this.bytes += batchBytes(after);
  }

  /** Gives up the new rows, which are then the caller's to write. */
  release(): Batch[] {
    const { steps } = this;
    [this.steps, this.count, this.bytes] = [[], 0, 0];
    return steps.map(({ after }) => after);
  }

  /** The batch with the new rows in place of the old. */
  applyTo(batch: Batch): Batch {
    if (this.changed.size === 0) return batch;
    const order = allRows(batch.length);
    let next = batch.length;
    for (const { rows } of this.steps) for (let i = 0; i < rows.length; i++) order[rows[i]] = next++;
    const columns = batch.columns.map((column, i) =>
      this.changed.has(i) ? take(concat([column, ...this.steps.map(({ after }) => after.columns[i])]), order) : column,
    );
    return { ...batch, columns };
  }
}
