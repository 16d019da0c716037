// The work behind limits.js. Each job runs once, in a new process.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { makeTable } from "apache-arrow";
import { DeltaTable, writeDelta } from "deltalog";
import { readFiles } from "deltalog/ingest";
import { serve } from "./serve.js";

const unsynced = { storageOptions: { sync: false } };
const BATCH = 100_000;

/** A plain loop, since making the rows counts towards the time and the stalls of the write that takes them. */
function filled(values, first, scale, modulus) {
  for (let row = 0; row < values.length; row++) {
    const product = (first + row) * scale;
    values[row] = product - Math.floor(product / modulus) * modulus;
  }
  return values;
}

/** About 40 bytes a row, with the partitions in no order. */
function* batches(rows, partitions) {
  for (let first = 0; first < rows; first += BATCH) {
    const measure = (scale) => filled(new Float64Array(BATCH), first, scale, 10_007);
    yield makeTable({
      id: filled(new Int32Array(BATCH), first, 1, rows),
      a: measure(0.5),
      b: measure(7),
      c: measure(0.001),
      d: measure(31),
      p: filled(new Int32Array(BATCH), first, 7919, partitions),
    });
  }
}

await serve({
  async write({ table, rows, partitions }, timed) {
    const { addedRows, addedFiles } = await timed(() =>
      writeDelta(table, batches(rows, partitions), { partitionBy: ["p"], ...unsynced }),
    );
    assert.equal(addedRows, rows);
    return `${addedFiles.toLocaleString("en-US")} files`;
  },

  async scan({ table, rows }, timed) {
    let seen = 0;
    await timed(async () => {
      for await (const batch of (await DeltaTable.open(table)).scan()) seen += batch.numRows;
    });
    assert.equal(seen, rows);
  },

  async list({ table, files }, timed) {
    const listed = await timed(async () => (await (await DeltaTable.open(table)).snapshot()).files());
    assert.equal(listed.length, files);
  },

  async partitions({ table, partitions }, timed) {
    const listed = await timed(async () => (await (await DeltaTable.open(table)).snapshot()).partitions());
    assert.equal(listed.length, partitions);
  },

  async checkpoint({ table: path, files }, timed) {
    await writeDelta(path, [{ id: 0, name: "new", p: 0 }], { mode: "append", ...unsynced });
    await timed(async () => (await DeltaTable.open(path, unsynced)).checkpoint());
    assert.equal(JSON.parse(readFileSync(join(path, "_delta_log/_last_checkpoint"))).numOfAddFiles, files + 1);
  },

  async appends({ table: path, commits }, timed) {
    const table = await DeltaTable.create(path, { schema: "id BIGINT", ...unsynced });
    await timed(async () => {
      for (let id = 0; id < commits; id++) await table.write([{ id }], { mode: "append" });
    });
    assert.equal(await table.scan().count(), commits);
  },

  async csv({ table, input }, timed) {
    const { addedRows } = await timed(() => writeDelta(table, readFiles(input), { partitionBy: ["day"], ...unsynced }));
    return `${addedRows.toLocaleString("en-US")} rows`;
  },
});
