// Rows held in memory as a multiset, so that other rows can be looked up among them by value.

import type { Batch } from "../../../log/values/column.js";
import { batchBytes, concatBatches, takeBatch } from "../../columns/batch.js";
import { groupRows } from "../../columns/group.js";
import { areIdentical } from "../../columns/identical.js";
import { concat } from "../../columns/kernels.js";
import type { DataFile, FileReader } from "../../scan/read-file.js";
import { hashRows } from "../merge/hash.js";
import { HashIndex } from "../merge/hash-index.js";

const PAIRS_AT_ONCE = 8192;

export class RowBag {
  /** Whether it was given some row more than once. */
  readonly hasEqualRows: boolean;

  private constructor(
    private readonly distinct: Batch,
    private readonly index: HashIndex,
    /** How many copies of each distinct row are left. */
    private readonly copies: Uint32Array,
    /** How many rows are left. */
    public size: number,
  ) {
    this.hasEqualRows = distinct.length < size;
  }

  static async of(rows: Batch): Promise<RowBag> {
    const { groupOf, firstRows } = groupRows(rows.columns, rows.length);
    const copies = new Uint32Array(firstRows.length);
    for (const group of groupOf) copies[group]++;
    const distinct = takeBatch(rows, firstRows);
    return new RowBag(distinct, await HashIndex.of(hashRows(distinct.columns, distinct.length)), copies, rows.length);
  }

  /** Takes out one copy for each of these rows that the bag still holds, and gives the indexes of those rows in order. */
  take(rows: Batch): Uint32Array {
    const taken: number[] = [];
    for (const { probes, entries } of this.index.candidates(hashRows(rows.columns, rows.length), PAIRS_AT_ONCE)) {
      // Equal hashes only make a pair a candidate.
      const [given, held] = [takeBatch(rows, probes), takeBatch(this.distinct, entries)];
      const differing = given.columns.flatMap((column, i) =>
        areIdentical(column, held.columns[i]) ? [] : [concat([column, held.columns[i]])],
      );
      const { groupOf } = groupRows(differing, 2 * probes.length);
      for (let i = 0; i < probes.length; i++) {
        if (groupOf[i] !== groupOf[probes.length + i] || this.copies[entries[i]] === 0) continue;
        this.copies[entries[i]]--;
        taken.push(probes[i]);
      }
    }
    this.size -= taken.length;
    return Uint32Array.from(taken);
  }
}

/** The most rows, in bytes, that go in one bag. */
const BAG_BYTES = 128 * 2 ** 20;

/** The files' rows, in as many bags as memory demands. */
export async function* bagsOf(reader: FileReader, files: readonly DataFile[]): AsyncGenerator<RowBag, void> {
  let [batches, bytes]: [Batch[], number] = [[], 0];
  for (const file of files) {
    for await (const { batch } of reader.read(file)) {
      batches.push(batch);
      bytes += batchBytes(batch);
      if (bytes < BAG_BYTES) continue;
      yield await RowBag.of(concatBatches(reader.schema, batches));
      [batches, bytes] = [[], 0];
    }
  }
  if (batches.length > 0) yield await RowBag.of(concatBatches(reader.schema, batches));
}
