// Z-order's kernels against a model, and the writers' reuse of memory on more rows than it holds at once.
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseDdl } from "../../log/schema/ddl.js";
import { compareScalars } from "../../log/values/compare.js";
import { slice } from "../../src/columns/kernels.js";
import { DeltaTable, MemoryStorage, writeDelta } from "../../src/index.js";
import { Change } from "../../src/operations/change.js";
import { DataWriter } from "../../src/operations/files/data-writer.js";
import { curveKeys, sortKeys } from "../../src/operations/optimize/z-order.js";
import { readParquet } from "../../src/parquet/read.js";
import { check, columns, orderedType } from "../columns/model.js";
import { tableOf } from "../support/maintenance.js";
import { range, readRows } from "../support/rows.js";

test("the keys of one column sort its rows as their values do, nulls first", () =>
  check(
    [columns(orderedType).filter(({ values }) => values.length > 0), fc.nat(20)],
    async ({ column, values }, cut) => {
      const keys = await curveKeys([[slice(column, 0, cut), slice(column, cut, Infinity)]]);
      const compare = (a, b) => (a === null || b === null ? (b === null) - (a === null) : compareScalars(a, b));
      const order = sortKeys(Uint32Array.from(keys.flatMap((own) => [...own])));
      expect([...order]).toEqual(range(values.length).sort((a, b) => compare(values[a], values[b])));
    },
  ));

test("any keys are sorted, and equal ones keep their order", () => {
  const key = fc.oneof(
    fc.nat(3),
    fc.nat(2 ** 32 - 1),
    fc.nat(255).map((top) => top * 2 ** 24),
  );
  return check([fc.array(key, { minLength: 1, maxLength: 100 })], (given) => {
    const keys = Uint32Array.from(given);
    expect([...sortKeys(keys)]).toEqual(range(given.length).sort((a, b) => given[a] - given[b]));
    expect([...keys]).toEqual(given.toSorted((a, b) => a - b));
  });
});

test("rows of many runs come out whole and in order, however uneven their sizes", async () => {
  const rowAt = (id) => {
    const k = id % 11 === 0 ? null : (id * 7919) % 97;
    return { id, k, text: `${id}`.padEnd(k === 50 ? 40_000 : 700, "."), list: id % 5 === 0 ? null : [id, null, k] };
  };
  const commits = range(4, (commit) => range(6000, (i) => rowAt(6000 * commit + i)));
  const { table } = await tableOf(commits, { schema: "id INT, k INT, text STRING, list ARRAY<INT>" });
  await table.optimize({ zOrderBy: ["k"], targetFileSize: 12 << 20 });
  const read = await table.scan().toRows();
  const wrong = read.filter((row) => JSON.stringify(row) !== JSON.stringify(rowAt(row.id)));
  const unordered = read.filter((row, i) => i > 0 && (row.k ?? -1) < (read[i - 1].k ?? -1));
  expect([new Set(read.map(({ id }) => id)).size, read.length, wrong.length, unordered.length]).toEqual([
    24_000, 24_000, 0, 0,
  ]);
});

test("Z-order keeps the trailing spaces of CHAR partition values", async () => {
  const commits = ["a", "a ", "a"].map((p, id) => [{ id, p }]);
  const { table } = await tableOf(commits, { schema: "id INT, p CHAR(2)", partitionBy: ["p"] });
  const valuesOf = async () => new Set((await (await table.snapshot()).files()).map((file) => file.partitionValues.p));
  const [rows, values] = [await readRows(table), await valuesOf()];
  await table.optimize({ zOrderBy: ["id"] });
  expect([await readRows(table), await valuesOf()]).toEqual([rows, values]);
});

test("scattered rows past the writer's memory reach their partitions unchanged, in order", async () => {
  const [ROWS, BATCHES, WIDTH] = [2000, 36, 500];
  const storage = new MemoryStorage();
  await writeDelta("t", [], {
    storage,
    schema: "p INT, data BINARY",
    partitionBy: ["p"],
  });
  const { log } = await DeltaTable.open("t", { storage });
  const state = await log.at();
  // Partition 0 fills row groups soon, and the last one holds on to a few rows from the start.
  const partitionOf = (id) => (id % 10_000 === 1 ? 40 : id % 4 === 0 ? 0 : (id * 7919) % 39);
  const numbers = (values) => ({ layout: "number", length: values.length, validity: null, values });
  const offsets = Int32Array.from(range(ROWS + 1, (row) => 8 * row * WIDTH));
  const writer = await DataWriter.open(new Change(log, state, {}), state, {});
  for (let first = 0; first < ROWS * BATCHES; first += ROWS) {
    const values = new Float64Array(ROWS * WIDTH);
    for (let row = 0; row < ROWS; row++) values.fill(first + row, row * WIDTH, (row + 1) * WIDTH);
    const data = { layout: "bytes", length: ROWS, validity: null, offsets, bytes: new Uint8Array(values.buffer) };
    const p = numbers(Int32Array.from(range(ROWS, (row) => partitionOf(first + row))));
    await writer.write({ schema: state.schema, length: ROWS, columns: [p, data] });
  }
  const files = await writer.finish();
  expect(files).toHaveLength(40);
  for (const { path, size, partitionValues } of files) {
    const ids = [];
    const source = { ...(await log.folder.resolve(path)), size };
    for await (const { batch } of readParquet(source, { schema: parseDdl("data BINARY") })) {
      const [{ offsets: starts, bytes }] = batch.columns;
      const view = new DataView(bytes.buffer, bytes.byteOffset);
      for (let row = 0; row < batch.length; row++) {
        const [first, last] = [view.getFloat64(starts[row], true), view.getFloat64(starts[row + 1] - 8, true)];
        ids.push(first === last ? first : -1);
      }
    }
    expect(ids).toEqual(range(ROWS * BATCHES).filter((id) => partitionOf(id) === Number(partitionValues.p)));
  }
});
