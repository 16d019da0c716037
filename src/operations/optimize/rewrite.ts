// Copying the live rows of bins into new files, in their order or along a curve.

import { mapLimit } from "../../../common/concurrency.js";
import { CorruptTableError, DeltaError } from "../../../common/errors.js";
import { groupBy } from "../../../common/group-by.js";
import type { AddFile } from "../../../log/actions.js";
import { totalsOf } from "../../../log/files/file-set.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { liveRowsOf } from "../../../log/statistics/index.js";
import type { Batch } from "../../../log/values/column.js";
import { readAhead } from "../../scan/read-ahead.js";
import { FileReader } from "../../scan/read-file.js";
import { trackingFields } from "../../scan/row-tracking.js";
import { sourceOf } from "../../scan/table-source.js";
import { totalSize, type Change } from "../change.js";
import { DataWriter, type FileOptions } from "../files/data-writer.js";
import { type LeastGroup, RowCopier } from "../files/row-copier.js";
import type { Curve } from "./curve.js";
import { writeInOrder } from "./ordered-rows.js";
import { CLUSTERING_PROVIDER, ORDER_TAG, orderTagOf, type Bin, type Goal } from "./plan.js";

const MiB = 2 ** 20;
/** A bin below both of these mostly waits for the store, so several run at once. Larger ones use every core alone. */
const SMALL_BIN = { bytes: 4 * MiB, rows: 2 ** 19 };
const SMALL_BINS_AT_ONCE = 8;
/** Decoded bytes that are ordered together, counting what the sort takes for each row. */
const GROUP_BYTES = 480 * MiB;
/** What is read ahead waits in memory beside a whole group. */
const ORDER_BYTES_AHEAD = 8 * MiB;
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
  const source = sourceOf(change.log, state);
  const reader = new FileReader(source, request);
  const options = { compression, targetFileSize: goal.targetSize, extraFields: trackingFields(state) };
  const marks = {
    ...(curve && { tags: { [ORDER_TAG]: orderTagOf(goal) } }),
    ...(curve?.kind === "clustering" && { clusteringProvider: CLUSTERING_PROVIDER }),
  };

  async function compact(files: readonly AddFile[], read: RowTotal): Promise<AddFile[]> {
    const writer = await DataWriter.open(change, state, options);
    const copier = new RowCopier(change, reader, writer, { least: LEAST_COPIED, sharesRows: false });
    for await (const rows of readAhead(files, (file) => counted(copier.read(file), file, read), { wantsAll: true })) {
      if (!(await copier.keepInPlace(rows))) await copier.keepLoose(rows);
    }
    return writer.finish();
  }

  async function order(files: readonly AddFile[], read: RowTotal, along: Curve): Promise<AddFile[]> {
    async function* batchesOf(file: AddFile): AsyncGenerator<Batch, void> {
      for await (const { batch } of counted(reader.read(file), file, read)) yield batch;
    }
    // One partition may hold CHAR values that differ in their trailing spaces, which the rows must keep.
    const { partitioning } = source;
    const alike = groupBy(files, (file) =>
      JSON.stringify(partitioning.format(partitioning.parse(file.partitionValues))),
    );
    const written = await mapLimit([...alike.values()], 1, (own) =>
      writeInOrder(readAhead(own, batchesOf, { maxBytes: ORDER_BYTES_AHEAD }), {
        curve: along,
        partitionValues: own[0].partitionValues,
        groupBytes,
        openWriter: () => DataWriter.open(change, state, options),
      }),
    );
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
