// Joins the batches of a merge's source into one, with the rows of each partition close together. The merge goes through
// the table file by file, and picking a file's rows from all over a large source would cost a cache miss for each value.

import { yieldToEventLoop } from "../../../common/concurrency.js";
import { fieldIndex, type StructType } from "../../../log/schema/types.js";
import type { Batch, Column } from "../../../log/values/column.js";
import { concatBatches, splitBatch } from "../../columns/batch.js";
import { groupRows } from "../../columns/group.js";
import { concat } from "../../columns/kernels.js";
import { allRows, take } from "../../columns/take.js";
import { joinPositions, shiftPositions } from "../../scan/positions.js";
import { sortByGroup } from "../../wasm/arrays.js";

/** Rows are ordered within blocks, each of which fits in the processor's cache. */
const BLOCK_ROWS = 1 << 16;
const BLOCK_BYTES = 32 << 20;

export interface OrderedSource extends Batch {
  /** For each row, its position in the source as it was given. */
  readonly givenAt: Uint32Array;
}

/** Empties `parts`, so that only one column is ever held twice. */
export async function joinByPartition(
  schema: StructType,
  parts: Batch[],
  partitionColumns: readonly string[],
): Promise<OrderedSource> {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  if (length <= BLOCK_ROWS) return { ...concatBatches(schema, parts), givenAt: allRows(length) };
  const keys = partitionColumns.map((name) => fieldIndex(schema, name)).filter((i) => i >= 0);
  const pieces: Column[][] = schema.fields.map(() => []);
  const [orders, places]: Uint32Array[][] = [[], []];
  let start = 0;
  for (const part of parts.splice(0)) {
    for (const { columns, length: rows } of keys.length > 0 ? splitBatch(part, BLOCK_ROWS, BLOCK_BYTES) : [part]) {
      const { groupOf, firstRows } = groupRows(
        keys.map((i) => columns[i]),
        rows,
      );
      const order = firstRows.length > 1 ? sortByGroup(groupOf, firstRows.length).order : allRows(rows);
      columns.forEach((column, i) => pieces[i].push(column));
      orders.push(order);
      places.push(shiftPositions(order, start));
      start += rows;
      await yieldToEventLoop();
    }
  }
  const columns: Column[] = [];
  for (const blocks of pieces) {
    const ordered: Column[] = [];
    for (const [i, block] of blocks.splice(0).entries()) {
      ordered.push(take(block, orders[i]));
      await yieldToEventLoop();
    }
    columns.push(concat(ordered));
  }
  return { schema, length, columns, givenAt: joinPositions(places) };
}

export function inGivenOrder({ givenAt, length }: OrderedSource, rows: Uint32Array): Uint32Array {
  const byPlace = new Int32Array(length).fill(-1);
  for (let i = 0; i < rows.length; i++) byPlace[givenAt[rows[i]]] = rows[i];
  const ordered = new Uint32Array(rows.length);
  for (let place = 0, at = 0; at < ordered.length; place++) if (byPlace[place] >= 0) ordered[at++] = byPlace[place];
  return ordered;
}
