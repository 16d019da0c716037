// Holding rows to compare them, within a memory budget.

import { hasCode, UnsupportedError } from "../../../common/errors.js";
import { memoryBudget } from "../../../common/runtime.js";
import type { StructType } from "../../../log/schema/types.js";
import type { Batch } from "../../../log/values/column.js";
import { batchBytes, concatBatches, isTooLarge } from "../../columns/batch.js";

const MAX_HELD_BYTES = memoryBudget(256 * 2 ** 20);
/** Rows do not divide evenly, so a pass is planned to fill only this much of the budget. */
const BYTES_PER_PASS = 0.75 * MAX_HELD_BYTES;

/** Whether the work that threw this had more rows than can be held. */
export function isTooMany(error: unknown): boolean {
  return hasCode(error, "DIFF_TOO_LARGE") || isTooLarge(error);
}

/** Holds the batches of one side. Past the budget it only counts them, and throws if they need over `maxPasses`. */
export class HeldRows {
  length = 0;
  private bytes = 0;
  private batches: Batch[] = [];

  constructor(
    private readonly schema: StructType,
    private readonly maxPasses = 1,
  ) {}

  /** How many times the rows must be read, to hold a share of them each time. */
  get passes(): number {
    return this.bytes > MAX_HELD_BYTES ? Math.ceil(this.bytes / BYTES_PER_PASS) : 1;
  }

  /** Much more would risk the budget. */
  get isLarge(): boolean {
    return this.bytes > MAX_HELD_BYTES / 8;
  }

  add(batch: Batch): void {
    this.length += batch.length;
    this.bytes += batchBytes(batch);
    if (this.passes > this.maxPasses)
      throw new UnsupportedError("DIFF_TOO_LARGE", "There are too many rows to compare.");
    if (this.passes > 1) this.batches = [];
    else if (batch.length > 0) this.batches.push(batch);
  }

  /** Empty if the rows need several passes. */
  joined(): Batch {
    return concatBatches(this.schema, this.batches.splice(0));
  }
}
