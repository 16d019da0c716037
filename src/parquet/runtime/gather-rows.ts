// Picks rows from several batches without leaving garbage.

import type { Batch } from "../../../log/values/column.js";
import { byteSize, copyColumns } from "../../columns/kernels.js";
import { gather } from "../../columns/take.js";
import type { Allocate } from "../../wasm/arrays.js";
import { acquireBuffer, releaseBuffer } from "./transfer-buffer.js";

/** Room for the padding between a column's arrays. */
const SPARE_BYTES = 1024;

/** Copies the given rows, which are counted through one or more batches of one schema. */
export function gatherRows(batches: readonly Batch[], rows: Uint32Array, allocate: Allocate): Batch {
  const [{ schema, columns: firsts }] = batches;
  // A column at a time, so that it is still in the processor's cache when its rows are picked.
  const columns = firsts.map((first, i) => {
    if (batches.length === 1) return gather(first, rows, allocate);
    const parts = batches.map((batch) => batch.columns[i]);
    const scratch = acquireBuffer(parts.reduce((sum, part) => sum + byteSize(part) + part.length, SPARE_BYTES));
    const column = gather(copyColumns(parts, scratch.allocate), rows, allocate);
    releaseBuffer(scratch.buffers[0]);
    return column;
  });
  return { schema, length: rows.length, columns };
}
