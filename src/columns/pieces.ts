// Rows that wait to be written, as parts of the batches that they came in: split by key, and bundled by size.

import type { Batch, Column } from "../../log/values/column.js";
import { type Allocate, sortByGroup } from "../wasm/arrays.js";
import { sliceBatch, splitBatch, takeBatch } from "./batch.js";
import { groupRows } from "./group.js";
import { byteSize } from "./kernels.js";
import { runStarts } from "./runs.js";

/** Some rows of a batch. Unlike a slice, it is one object however many columns there are. */
export interface Piece {
  readonly batch: Batch;
  readonly start: number;
  readonly end: number;
  /** If given, only these, counted from `start`. */
  readonly rows?: Uint32Array;
}

export function pieceOfBatch(batch: Batch, rows?: Uint32Array): Piece {
  return { batch, start: 0, end: batch.length, rows };
}

/** A view, unless the piece picks rows. */
export function batchOfPiece({ batch, start, end, rows }: Piece, allocate?: Allocate): Batch {
  const range = sliceBatch(batch, start, end);
  return rows ? takeBatch(range, rows, allocate) : range;
}

export function pieceLength({ start, end, rows }: Piece): number {
  return rows?.length ?? end - start;
}

/** The bytes of the piece's whole range, including rows that `rows` leaves out. */
export function pieceBytes({ batch, start, end }: Piece): number {
  return batch.columns.reduce((sum, column) => sum + byteSize(column, start, end), 0);
}

/** Regroups the pieces into bundles, splitting where needed. Each bundle is within the limits unless it is one row. */
export function* bundlePieces(pieces: readonly Piece[], maxRows: number, maxBytes: number): Generator<Piece[]> {
  let bundle: Piece[] = [];
  let [rows, bytes] = [0, 0];
  for (const piece of pieces) {
    const fits = pieceLength(piece) <= maxRows && pieceBytes(piece) <= maxBytes;
    const parts =
      fits && (piece.rows || piece.end > piece.start)
        ? [piece]
        : Array.from(splitBatch(batchOfPiece(piece), maxRows, maxBytes), (part) => pieceOfBatch(part));
    for (const part of parts) {
      const size = pieceBytes(part);
      if (bundle.length > 0 && (rows + pieceLength(part) > maxRows || bytes + size > maxBytes)) {
        yield bundle;
        [bundle, rows, bytes] = [[], 0, 0];
      }
      bundle.push(part);
      rows += pieceLength(part);
      bytes += size;
    }
  }
  if (bundle.length > 0) yield bundle;
}

export interface KeyGroup {
  /** The first row, in the key columns, that has this key. */
  readonly row: number;
  /** The rows that have it, in their order. The groups share the batches. */
  readonly pieces: Piece[];
}

/** Shorter runs of one key, on average, are better gathered into fewer pieces. */
const MIN_RUN_ROWS = 1024;

/**
 * `batches` are one or more of one schema, and `keys` hold a row for each of theirs. A key may come more than once.
 * `reorder` copies the rows of all the batches into one, in the given order.
 */
export function* splitByKey(
  batches: readonly Batch[],
  keys: readonly Column[],
  reorder: (order: Uint32Array) => Batch,
): Generator<KeyGroup, void> {
  const length = batches.reduce((sum, batch) => sum + batch.length, 0);
  const runs = runStarts(keys, length, Math.ceil(length / MIN_RUN_ROWS));
  if (runs) return yield* splitAtStarts(batches, runs, [...runs, length]);
  // The rows are put in order once, so that each group is a range.
  const { groupOf, firstRows } = groupRows(keys, length);
  const { order, starts } = sortByGroup(groupOf, firstRows.length);
  yield* splitAtStarts([reorder(order)], firstRows, starts);
}

/** `starts` ends with the number of rows. */
function* splitAtStarts(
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
      pieces.push({ batch, start: taken, end, rows: undefined });
      left -= end - taken;
      taken = end === batch.length ? 0 : end;
      if (taken === 0) next++;
    }
    yield { row: keyRows[i], pieces };
  }
}
