// Splitting batches by key. Rows that are not in runs already are put in order once, so that each group is a range.

import type { Batch, Column } from "../../log/column.js";
import { sortByGroup } from "../wasm/arrays.js";
import { concatBatches, sliceBatch, takeBatch } from "./batch.js";
import { groupRows } from "./group.js";
import { runStarts } from "./runs.js";

/** Some rows of a batch. Unlike a slice, it is one object however many columns there are. */
export interface Piece {
  readonly batch: Batch;
  readonly start: number;
  readonly end: number;
}

export function wholeOf(batch: Batch): Piece {
  return { batch, start: 0, end: batch.length };
}

export function viewOf({ batch, start, end }: Piece): Batch {
  return sliceBatch(batch, start, end);
}

export interface KeyGroup {
  /** The first row, in the key columns, that has this key. */
  readonly row: number;
  /** The rows that have it, in their order. The groups share the batches. */
  readonly pieces: Piece[];
}

/** Shorter runs of one key, on average, are better gathered into fewer pieces. */
const MIN_RUN_ROWS = 1024;

/** `batches` are one or more of one schema, and `keys` hold a row for each of theirs. A key may come more than once. */
export function* splitByKey(batches: readonly Batch[], keys: readonly Column[]): Generator<KeyGroup, void> {
  const length = batches.reduce((sum, batch) => sum + batch.length, 0);
  const runs = runStarts(keys, length, Math.ceil(length / MIN_RUN_ROWS));
  if (runs) return yield* cut(batches, runs, [...runs, length]);
  const { groupOf, firstRows } = groupRows(keys, length);
  const { order, starts } = sortByGroup(groupOf, firstRows.length);
  yield* cut([takeBatch(concatBatches(batches[0].schema, batches), order)], firstRows, starts);
}

/** `starts` ends with the number of rows. */
function* cut(
  ordered: readonly Batch[],
  keyRows: ArrayLike<number>,
  starts: ArrayLike<number>,
): Generator<KeyGroup, void> {
  let [next, taken] = [0, 0];
  for (let i = 0; i < keyRows.length; i++) {
    const pieces: Piece[] = [];
    for (let left = starts[i + 1] - starts[i]; left > 0;) {
      const batch = ordered[next];
      const end = Math.min(batch.length, taken + left);
      pieces.push({ batch, start: taken, end });
      left -= end - taken;
      taken = end === batch.length ? 0 : end;
      if (taken === 0) next++;
    }
    yield { row: keyRows[i], pieces };
  }
}
