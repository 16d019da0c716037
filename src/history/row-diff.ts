// The rows that differ between two versions, from only the files that differ. Rows are a multiset: each copy of a row on
// one side cancels one on the other, so rows that were merely moved to a new file do not show.

import { yieldToEventLoop } from "../../common/concurrency.js";
import { SchemaError, throwIfAborted, UnsupportedError } from "../../common/errors.js";
import type { AddFile } from "../../log/actions.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { sameType } from "../../log/schema/compare-types.js";
import type { StructType } from "../../log/schema/types.js";
import type { TableState } from "../../log/segment/table-state.js";
import type { Batch } from "../../log/values/column.js";
import { batchBytes, concatBatches, filterBatch, sliceBatch, takeBatch } from "../columns/batch.js";
import { copyColumn } from "../columns/kernels.js";
import type { SqlExpression } from "../expressions/sql-tag.js";
import { bindFilter } from "../scan/bind-filter.js";
import { scanFiles, requireField } from "../scan/plan.js";
import { matchPartitions, skipFiles } from "../scan/prune.js";
import { FileReader } from "../scan/read-file.js";
import { sourceOf } from "../scan/table-source.js";
import { alignFields, type FieldAlignment } from "./align.js";
import { sameColumns } from "./effect.js";
import { uniquePairs, unmatched, withoutRows } from "./match-rows.js";
import { modesOf } from "./metadata-changes.js";

/** A version, and those of its files that the other version lacks. */
export interface DiffSide {
  readonly state: TableState;
  readonly files: readonly AddFile[];
}

export interface RowDiffRequest {
  readonly key?: readonly string[];
  readonly where?: SqlExpression;
  readonly limit: number;
  readonly signal?: AbortSignal;
}

/** Counts rows, and keeps the first few. */
export class RowSample {
  count = 0;
  readonly batches: Batch[] = [];

  constructor(
    readonly schema: StructType,
    private readonly limit: number,
  ) {}

  add(batch: Batch): void {
    if (this.count < this.limit && batch.length > 0) {
      const kept = sliceBatch(batch, 0, this.limit - this.count);
      this.batches.push({ ...kept, columns: kept.columns.map(copyColumn) });
    }
    this.count += batch.length;
  }
}

/** Each row has the columns of its own version. `before` and `after` are the two sides of the changed rows. */
export type RowSamples = Readonly<Record<"added" | "removed" | "before" | "after", RowSample>>;

/** The most that is held of one version: the differing rows of one partition or, with a key, of the whole table. */
const MAX_HELD_BYTES = 512 * 1024 ** 2;

export async function diffRows(
  log: DeltaLog,
  from: DiffSide,
  to: DiffSide,
  request: RowDiffRequest,
): Promise<RowSamples> {
  const { key, limit, signal } = request;
  const [oldSchema, newSchema] = [from.state.schema, to.state.schema];
  const fields = alignFields(oldSchema, newSchema, modesOf(from.state, to.state));
  const comparable = fields.every((field) => field !== undefined) ? fields : undefined;
  const keyFields = key?.map((name) => {
    const field = fields[newSchema.fields.indexOf(requireField(newSchema, name))];
    if (field) return field;
    throw new SchemaError(
      "DIFF_KEY_TYPE_CHANGED",
      `Column "${name}" has another type in each version. Use another key.`,
    );
  });
  const [old, now] = await Promise.all([from, to].map((side) => openSide(log, side, request)));
  const [removed, before] = [new RowSample(oldSchema, limit), new RowSample(oldSchema, limit)];
  const [added, after] = [new RowSample(newSchema, limit), new RowSample(newSchema, limit)];
  const isPaired = keyFields !== undefined && old.files.length > 0 && now.files.length > 0;
  const [oldRest, newRest] = [new BatchBuffer(oldSchema), new BatchBuffer(newSchema)];
  const [onlyOld, onlyNew] = isPaired ? [oldRest, newRest] : [removed, added];

  // Equal rows lie in the same partition.
  const isAligned = sameColumns(from.state.partitioning, to.state.partitioning, sameType);
  const groups = new Map<string, [AddFile[], AddFile[]]>();
  for (const [i, { files, state }] of [old, now].entries()) {
    for (const file of files) {
      const partition = isAligned ? state.partitioning.keyOf(file.partitionValues) : "";
      if (!groups.has(partition)) groups.set(partition, [[], []]);
      groups.get(partition)?.[i].push(file);
    }
  }
  for (const [oldFiles, newFiles] of groups.values()) {
    const mayCancel = comparable !== undefined && oldFiles.length > 0 && newFiles.length > 0;
    const buffers = [new BatchBuffer(oldSchema), new BatchBuffer(newSchema)];
    for await (const batch of scanFiles(old.reader, oldFiles)) (mayCancel ? buffers[0] : onlyOld).add(batch);
    for await (const batch of scanFiles(now.reader, newFiles)) (mayCancel ? buffers[1] : onlyNew).add(batch);
    throwIfAborted(signal);
    await yieldToEventLoop();
    const [left, right] = buffers.map((buffer) => buffer.joined());
    if (!mayCancel || !left || !right) {
      if (left) onlyOld.add(left);
      if (right) onlyNew.add(right);
      continue;
    }
    const [leftMask, rightMask] = unmatched(comparable, left, right);
    onlyOld.add(filterBatch(left, leftMask));
    onlyNew.add(filterBatch(right, rightMask));
  }

  const samples = { added, removed, before, after };
  const [left, right] = [oldRest.joined(), newRest.joined()];
  if (keyFields && left && right) pairByKey(keyFields, left, right, samples);
  else if (left) removed.add(left);
  else if (right) added.add(right);
  return samples;
}

async function openSide(
  log: DeltaLog,
  { state, files }: DiffSide,
  { where, signal }: RowDiffRequest,
): Promise<DiffSide & { reader: FileReader }> {
  const source = sourceOf(log, state);
  const filter = bindFilter(source, where);
  const tuples = files.map((file) => state.partitioning.parse(file.partitionValues));
  const mask = matchPartitions(source, filter, tuples);
  const inPartitions = files.filter((_, i) => mask[i] === 1);
  const reader = new FileReader(source, { fields: state.schema.fields, filter: filter.rows, signal });
  return { state, files: await skipFiles(source, inPartitions, filter), reader };
}

class BatchBuffer {
  private readonly batches: Batch[] = [];
  private bytes = 0;

  constructor(private readonly schema: StructType) {}

  add(batch: Batch): void {
    if (batch.length > 0) this.batches.push(batch);
    this.bytes += batchBytes(batch);
    if (this.bytes <= MAX_HELD_BYTES) return;
    throw new UnsupportedError(
      "DIFF_TOO_LARGE",
      "The rows to compare take more than 512 MiB for one version. Compare a part of the table at a time, with a condition.",
    );
  }

  joined(): Batch | undefined {
    return this.batches.length > 0 ? concatBatches(this.schema, this.batches.splice(0)) : undefined;
  }
}

function pairByKey(key: readonly FieldAlignment[], left: Batch, right: Batch, samples: RowSamples): void {
  const [leftRows, rightRows] = uniquePairs(key, left, right);
  samples.removed.add(withoutRows(left, leftRows));
  samples.added.add(withoutRows(right, rightRows));
  samples.before.add(takeBatch(left, leftRows));
  samples.after.add(takeBatch(right, rightRows));
}
