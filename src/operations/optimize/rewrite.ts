// Copying the live rows of bins into new files, in their order or along a curve.

import { yieldToEventLoop, mapLimit } from "../../../common/concurrency.js";
import { CorruptTableError, DeltaError } from "../../../common/errors.js";
import type { AddFile } from "../../../log/actions.js";
import { totalsOf } from "../../../log/files/file-set.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { liveRowsOf } from "../../../log/statistics/index.js";
import type { Batch, Column, StructColumn } from "../../../log/values/column.js";
import { batchBytes, takeBatch } from "../../columns/batch.js";
import { childOf, concat } from "../../columns/kernels.js";
import { readAhead } from "../../scan/read-ahead.js";
import { FileReader } from "../../scan/read-file.js";
import { trackingFields } from "../../scan/row-tracking.js";
import { sourceOf } from "../../scan/table-source.js";
import { totalSize, type Change } from "../change.js";
import { DataWriter, type FileOptions } from "../files/data-writer.js";
import { type LeastGroup, RowCopier } from "../files/row-copier.js";
import type { Curve } from "./curve.js";
import { CLUSTERING_PROVIDER, ORDER_TAG, orderTagOf, type Bin, type Goal } from "./plan.js";
import { zOrder } from "./z-order.js";

const MiB = 2 ** 20;
/** A bin below both of these mostly waits for the store, so several run at once. Larger ones use every core alone. */
const SMALL_BIN = { bytes: 4 * MiB, rows: 2 ** 19 };
const SMALL_BINS_AT_ONCE = 8;
/** Decoded bytes that are ordered together, counting what the sort takes for each row. */
const GROUP_BYTES = 512 * MiB;
const SORT_BYTES_PER_ROW = 12;
const SORTED_BATCH_BYTES = 4 * MiB;
/** Row groups of this size already read well, so compaction leaves them as they are. */
const LEAST_COPIED: LeastGroup = { rows: 50_000, bytes: 2 * MiB };

interface RowTotal {
  rows: number;
}

/** Gives the new files, which are staged in `change`. */
export async function rewriteBins(
  change: Change,
  state: TableState,
  bins: readonly Bin[],
  goal: Goal,
  { compression }: FileOptions,
  groupBytes = GROUP_BYTES,
): Promise<AddFile[]> {
  const { curve } = goal;
  const request = { fields: state.schema.fields, tracking: true, signal: change.options.signal };
  const reader = new FileReader(sourceOf(change.log, state), request);
  const options = { compression, targetFileSize: goal.targetSize, extraFields: trackingFields(state) };
  const marks = {
    ...(curve && { tags: { [ORDER_TAG]: orderTagOf(goal) } }),
    ...(curve?.kind === "clustering" && { clusteringProvider: CLUSTERING_PROVIDER }),
  };

  async function compact(files: readonly AddFile[], read: RowTotal): Promise<AddFile[]> {
    const writer = await DataWriter.open(change, state, options);
    const copier = new RowCopier(change, reader, writer, LEAST_COPIED);
    for await (const rows of readAhead(files, (file) => counted(copier.read(file), file, read), { wantsAll: true })) {
      if (!(await copier.keepInPlace(rows))) await copier.keepLoose(rows);
    }
    return writer.finish();
  }

  async function order(files: readonly AddFile[], read: RowTotal, along: Curve): Promise<AddFile[]> {
    const batches = readAhead(files, async function* (file) {
      for await (const { batch } of counted(reader.read(file), file, read)) yield batch;
    });
    const written: AddFile[][] = [];
    for await (const run of orderedGroups(batches, along, groupBytes)) {
      const writer = await DataWriter.open(change, state, options);
      for await (const batch of run) await writer.write(batch);
      written.push(await writer.finish());
    }
    return written.flat();
  }

  async function rewrite({ files, spelling }: Bin): Promise<AddFile[]> {
    const read = { rows: 0 };
    const adds = await (curve ? order(files, read, curve) : compact(files, read));
    const { rows } = totalsOf(adds);
    if (rows !== read.rows) {
      throw new DeltaError(
        "ROW_COUNT_MISMATCH",
        `Optimize read ${read.rows} rows but wrote ${String(rows)}, so nothing was committed. This is a fault in deltalog: please report it.`,
      );
    }
    return adds.map((file) => ({ ...file, ...marks, partitionValues: { ...file.partitionValues, ...spelling } }));
  }

  const isSmall = ({ files }: Bin): boolean =>
    totalSize(files) < SMALL_BIN.bytes && (totalsOf(files).rows ?? 0) < SMALL_BIN.rows;
  const [small, large] = [bins.filter(isSmall), bins.filter((bin) => !isSmall(bin))];
  return [...(await mapLimit(small, SMALL_BINS_AT_ONCE, rewrite)), ...(await mapLimit(large, 1, rewrite))].flat();
}

/** A file that has lost rows must not be replaced by one that looks sound. */
async function* counted<P extends { readonly batch: Batch }>(
  parts: AsyncIterable<P>,
  file: AddFile,
  total: RowTotal,
): AsyncGenerator<P, void> {
  let rows = 0;
  for await (const part of parts) {
    rows += part.batch.length;
    yield part;
  }
  total.rows += rows;
  const logged = liveRowsOf(file) ?? rows;
  if (logged === rows) return;
  throw new CorruptTableError(
    "WRONG_ROW_COUNT",
    `The log counts ${logged} rows in ${file.path}, but it holds ${rows}. Nothing was committed. Run a deep verify, and restore the file from a backup.`,
  );
}

/** Runs of batches, each in curve order. A run must be used up before the next is asked for. */
async function* orderedGroups(
  batches: AsyncIterable<Batch>,
  curve: Curve,
  groupBytes: number,
): AsyncGenerator<AsyncIterable<Batch>, void> {
  let held: Batch[] = [];
  let bytes = 0;
  for await (const batch of batches) {
    held.push(batch);
    bytes += batchBytes(batch) + SORT_BYTES_PER_ROW * batch.length;
    if (bytes < groupBytes) continue;
    yield ordered(held, curve);
    held = [];
    bytes = 0;
  }
  if (held.length > 0) yield ordered(held, curve);
}

async function* ordered(held: Batch[], curve: Curve): AsyncGenerator<Batch, void> {
  const all = await drain(held);
  // Every step but the last on the way to a curve's column is a struct.
  const keys = curve.columns.map(({ indexes: [top, ...nested] }) =>
    nested.reduce((column, i) => childOf(column as StructColumn, i), all.columns[top]),
  );
  const order = await zOrder(keys, all.length);
  const step = Math.ceil((all.length * SORTED_BATCH_BYTES) / Math.max(batchBytes(all), SORTED_BATCH_BYTES));
  for (let start = 0; start < all.length; start += step) yield takeBatch(all, order.subarray(start, start + step));
}

/** Joins batches a column at a time and empties the array, so that only one column is ever held twice. */
async function drain(held: Batch[]): Promise<Batch> {
  const { schema } = held[0];
  const length = held.reduce((sum, batch) => sum + batch.length, 0);
  const pieces = schema.fields.map((_, i) => held.map((batch) => batch.columns[i]));
  held.length = 0;
  const columns: Column[] = [];
  for (const parts of pieces) {
    columns.push(concat(parts.splice(0)));
    await yieldToEventLoop();
  }
  return { schema, length, columns };
}
