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
import { groupRows } from "../columns/group.js";
import { concat, copyColumn } from "../columns/kernels.js";
import type { SqlExpression } from "../expressions/sql-tag.js";
import { bindFilter } from "../scan/bind-filter.js";
import { scanFiles, requireField } from "../scan/plan.js";
import { matchPartitions, skipFiles } from "../scan/prune.js";
import { FileReader } from "../scan/read-file.js";
import { sourceOf } from "../scan/table-source.js";
import { alignFields, type FieldAlignment } from "./align.js";
import { sameColumns } from "./effect.js";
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

/** The group of each row of either side, where rows of a group are equal in these fields; and the number of groups. */
function groupSides(fields: readonly FieldAlignment[], left: Batch, right: Batch): [Uint32Array, Uint32Array, number] {
  const columns = fields.map(({ before, after }) =>
    concat([before(left.columns, left.length), after(right.columns, right.length)]),
  );
  const { groupOf, firstRows } = groupRows(columns, left.length + right.length);
  return [groupOf.subarray(0, left.length), groupOf.subarray(left.length), firstRows.length];
}

function sizesOf(groupOf: Uint32Array, groups: number): Uint32Array {
  const sizes = new Uint32Array(groups);
  for (let row = 0; row < groupOf.length; row++) sizes[groupOf[row]]++;
  return sizes;
}

/** For each side, 1 at the rows that have no equal left on the other. */
function unmatched(fields: readonly FieldAlignment[], left: Batch, right: Batch): Uint8Array[] {
  const [leftGroups, rightGroups, groups] = groupSides(fields, left, right);
  const surplus = (own: Uint32Array, other: Uint32Array): Uint8Array => {
    const partners = sizesOf(other, groups);
    const mask = new Uint8Array(own.length);
    for (let row = 0; row < own.length; row++) {
      if (partners[own[row]] > 0) partners[own[row]]--;
      else mask[row] = 1;
    }
    return mask;
  };
  return [surplus(leftGroups, rightGroups), surplus(rightGroups, leftGroups)];
}

/** A key with one differing row on each side is a change. With more, any pairing would be a guess. */
function pairByKey(key: readonly FieldAlignment[], left: Batch, right: Batch, samples: RowSamples): void {
  const [leftGroups, rightGroups, groups] = groupSides(key, left, right);
  const [leftSizes, rightSizes] = [sizesOf(leftGroups, groups), sizesOf(rightGroups, groups)];
  const isPair = (group: number): boolean => leftSizes[group] === 1 && rightSizes[group] === 1;
  const rightRow = new Uint32Array(groups);
  for (let row = 0; row < right.length; row++) rightRow[rightGroups[row]] = row;
  const maskOf = (groupOf: Uint32Array, paired: boolean): Uint8Array =>
    Uint8Array.from(groupOf, (group) => Number(isPair(group) === paired));
  samples.removed.add(filterBatch(left, maskOf(leftGroups, false)));
  samples.added.add(filterBatch(right, maskOf(rightGroups, false)));
  samples.before.add(filterBatch(left, maskOf(leftGroups, true)));
  samples.after.add(
    takeBatch(
      right,
      leftGroups.filter(isPair).map((group) => rightRow[group]),
    ),
  );
}
