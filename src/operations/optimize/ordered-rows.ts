// Holds rows in memory, and writes them in the order of a curve. Picking rows at random from hundreds of megabytes
// would miss the processor's cache for every value. So each run of a few megabytes is sorted alone, and the runs are
// then merged a row group at a time.

import { yieldToEventLoop } from "../../../common/concurrency.js";
import { firstAtLeast } from "../../../common/search.js";
import type { AddFile, PartitionValues } from "../../../log/actions.js";
import type { Batch, Column, StructColumn } from "../../../log/values/column.js";
import { batchBytes, splitBatch } from "../../columns/batch.js";
import { childOf } from "../../columns/kernels.js";
import { type Piece, pieceBytes } from "../../columns/pieces.js";
import { type EncodedRowGroup, encodeRowGroup } from "../../parquet/write.js";
import type { DataWriter } from "../files/data-writer.js";
import { RowMemory } from "../files/row-memory.js";
import type { Curve } from "./curve.js";
import { curveKeys, sortKeys } from "./z-order.js";

/** A run has between this many bytes and three times as many, unless it is the last or a row is larger. */
const RUN_BYTES = 4 << 20;
const SORT_BYTES_PER_ROW = 4;
const MAX_PART_ROWS = 2 ** 18;
const MAX_STEP_ROWS = 2 ** 20;
/** A row group is planned this full, since the curve may bring larger rows together. */
const USUAL_FILL = 7 / 8;

export interface OrderedWrite {
  readonly curve: Curve;
  /** Those of all the rows. */
  readonly partitionValues: PartitionValues;
  /** This many bytes of rows are ordered together, and get a writer of their own. */
  readonly groupBytes: number;
  readonly openWriter: () => Promise<DataWriter>;
}

/** Gives the new files. */
export async function writeInOrder(batches: AsyncIterable<Batch>, request: OrderedWrite): Promise<AddFile[]> {
  const held = new HeldRows(request);
  const written: AddFile[][] = [];
  for await (const batch of batches) {
    await held.add(batch);
    if (held.bytes >= request.groupBytes) written.push(await held.write());
  }
  if (held.bytes > 0) written.push(await held.write());
  return written.flat();
}

class HeldRows {
  /** What the rows take in memory, with what the sort takes for each. */
  bytes = 0;
  private readonly memory = new RowMemory();
  private runs: Batch[] = [];
  private loose: Batch[] = [];
  private looseBytes = 0;

  constructor(private readonly request: OrderedWrite) {}

  async add(batch: Batch): Promise<void> {
    for (const part of splitBatch(batch, MAX_PART_ROWS, 2 * RUN_BYTES)) {
      const size = batchBytes(part) + SORT_BYTES_PER_ROW * part.length;
      this.loose.push(part);
      this.bytes += size;
      if ((this.looseBytes += size) >= RUN_BYTES) await this.endRun();
    }
  }

  /** Writes the rows that it holds, and is then empty. */
  async write(): Promise<AddFile[]> {
    const { memory } = this;
    const { curve, partitionValues, openWriter } = this.request;
    const firstGeneration = memory.generation - this.runs.length;
    await this.endRun();
    const { runs } = this;
    [this.runs, this.bytes] = [[], 0];
    const keys = await curveKeys(curve.columns.map(({ indexes }) => runs.map((run) => columnAt(run, indexes))));
    for (const [i, run] of runs.entries()) {
      runs[i] = memory.gather([run], sortKeys(keys[i]));
      memory.releaseBefore(firstGeneration + i + 1);
      await yieldToEventLoop();
    }
    const writer = await openWriter();
    const { layout } = writer;
    const options = { compression: layout.options.compression, measured: layout.measured };
    for (const { pieces, order, bytes } of merged(
      runs.map((run) => layout.stored(run)),
      keys,
      writer.groupBytes,
    )) {
      const encode = (): Promise<EncodedRowGroup> => encodeRowGroup(pieces, { ...options, order });
      await writer.appendGroup(partitionValues, { rows: order.length, bytes, encode });
      await yieldToEventLoop();
    }
    const files = await writer.finish();
    memory.releaseBefore(Infinity);
    return files;
  }

  /** Each run is a generation of its own. */
  private async endRun(): Promise<void> {
    if (this.loose.length === 0) return;
    this.runs.push(this.memory.copy(this.loose));
    this.memory.generation += 1;
    [this.loose, this.looseBytes] = [[], 0];
    await yieldToEventLoop();
  }
}

function columnAt({ columns }: Batch, [top, ...nested]: readonly number[]): Column {
  // Every step but the last on the way to a curve's column is a struct.
  return nested.reduce((column, i) => childOf(column as StructColumn, i), columns[top]);
}

/** The rows of one row group: the next of each sorted run, and the order in which to take them. */
interface Step {
  readonly pieces: Piece[];
  readonly order: Uint32Array;
  readonly bytes: number;
}

/** A step has at most `maxBytes`, unless it is one row. */
function* merged(runs: readonly Batch[], keys: readonly Uint32Array[], maxBytes: number): Generator<Step, void> {
  const total = sum(runs.map(({ length }) => length));
  const steps = Math.ceil(Math.max(sum(runs.map(batchBytes)) / (USUAL_FILL * maxBytes), total / MAX_STEP_ROWS));
  const usual = Math.ceil(total / steps);
  let starts = runs.map(() => 0);
  for (let done = 0, length = usual; done < total;) {
    length = Math.min(length, total - done);
    const ends = shareOfLowest(keys, done + length);
    const pieces = runs.flatMap((batch, i) => (ends[i] > starts[i] ? { batch, start: starts[i], end: ends[i] } : []));
    const bytes = sum(pieces.map(pieceBytes));
    if (length > 1 && bytes > maxBytes) {
      length = Math.max(1, Math.floor((USUAL_FILL * length * maxBytes) / bytes));
      continue;
    }
    const joined = new Uint32Array(length);
    let at = 0;
    for (const [i, own] of keys.entries()) {
      joined.set(own.subarray(starts[i], ends[i]), at);
      at += ends[i] - starts[i];
    }
    yield { pieces, order: sortKeys(joined), bytes };
    [starts, done, length] = [ends, done + length, usual];
  }
}

/** How many of the `count` lowest keys each sorted array holds. Among equal keys, those of earlier arrays come first. */
function shareOfLowest(keys: readonly Uint32Array[], count: number): number[] {
  const countsBelow = (limit: number): number[] => keys.map((own) => firstAtLeast(own, limit));
  let last = 0;
  for (let step = 2 ** 31; step >= 1; step /= 2) if (sum(countsBelow(last + step)) < count) last += step;
  const [below, upTo] = [countsBelow(last), countsBelow(last + 1)];
  let left = count - sum(below);
  return below.map((share, i) => {
    const ties = Math.min(left, upTo[i] - share);
    left -= ties;
    return share + ties;
  });
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
