// Changes to files whose row groups are large enough to be copied, against a model and against a fresh write.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { chunkMetadata } from "../../src/parquet/format/metadata.js";
import { pagesOf } from "../../src/parquet/format/pages.js";
import { openFile } from "../../src/parquet/reading/open-file.js";
import { sourceOf } from "../parquet/files.js";
import { readCommit } from "../support/commits.js";
import { dataFiles, reopen, tableOf } from "../support/maintenance.js";
import { parquetFolder } from "../support/parquet-folder.js";
import { FEED, feedOf, memoryTable, TRACKING, trackingOf, VECTORS } from "../support/row-changes.js";
import { failureOf, range } from "../support/rows.js";

const ROWS = 10_000;
const SCHEMA = "id INT NOT NULL, a INT, s STRING, twice INT GENERATED ALWAYS AS (a * 2), p STRING";
const rowOf = (id, a = id % 7 || null) => ({ id, a, s: `s${id % 100}`, twice: a && a * 2, p: "x" });
const sample = (properties) =>
  memoryTable(SCHEMA, [range(ROWS, (id) => rowOf(id))], { partitionBy: ["p"], properties });

/** In the order in which they are stored. Text compares faster than objects. */
const textOf = (rows) => rows.map((row) => Object.values(row).join()).join("\n");
const storedText = async (table, options) => textOf(await table.scan(options).toRows());
const byId = (rows) => rows.toSorted((a, b) => a.id - b.id);
const boundsOf = async (table) =>
  (await (await table.snapshot()).files()).map(({ stats }) =>
    JSON.stringify(JSON.parse(stats), (_, own) => (own?.constructor === Object ? Object.values(own) : own)),
  );

describe.each([
  ["in a plain table", {}],
  ["with ids for columns and rows, and a change feed", { ...FEED, ...TRACKING, "delta.columnMapping.mode": "id" }],
])("%s", (_, properties) => {
  test("an update leaves each row in its place, with exact statistics", async () => {
    const table = await sample(properties);
    const { metrics } = await table.update({ where: "a = 6", set: { a: "-id" } });
    const expected = range(ROWS, (id) => (id % 7 === 6 ? rowOf(id, -id) : rowOf(id)));
    expect(await storedText(table)).toBe(textOf(expected));
    expect(metrics).toMatchObject({ numUpdatedRows: 1428, numCopiedRows: ROWS - 1428 });
    const fresh = await memoryTable(SCHEMA, [expected], { partitionBy: ["p"], properties });
    expect(await boundsOf(table)).toEqual(await boundsOf(fresh));
    if (!properties["delta.enableRowTracking"]) return;
    const tracking = [...(await trackingOf(table))].map(([id, { rowId, version }]) => ({ id, rowId, version }));
    expect(textOf(tracking)).toBe(textOf(range(ROWS, (id) => [id, id, id % 7 === 6 ? 2 : 1])));
    expect(await table.changes({ from: 2 }).toRows()).toHaveLength(2 * 1428);
  });

  test("a merge puts each clause's rows in their places, and new rows after them", async () => {
    const table = await sample(properties);
    const source = range(ROWS / 2, (i) => ({ id: ROWS + 100 - 2 * i }));
    await table
      .merge(source, { on: "target.id = source.id" })
      .whenMatchedUpdate({ where: "target.id % 4 = 2", set: { s: "NULL" } })
      .whenMatchedUpdate({ set: { a: "9" } })
      .whenNotMatchedBySourceUpdate({ set: { s: "s || '!'" } })
      .whenNotMatchedInsert({ values: { id: "id", p: "'x'" } })
      .execute();
    const kept = range(ROWS, (id) => {
      if (id % 2 === 1 || id <= 100) return { ...rowOf(id), s: `${rowOf(id).s}!` };
      return id % 4 === 2 ? { ...rowOf(id), s: null } : rowOf(id, 9);
    });
    const added = source.slice(0, 51).map(({ id }) => ({ ...rowOf(id, null), s: null }));
    expect(await storedText(table)).toBe(textOf([...kept, ...added]));
  });
});

test("with deletion vectors, a file whose every row is updated is rewritten without its deleted rows", async () => {
  const table = await sample(VECTORS);
  await table.update({ set: { a: "1" } });
  await table.delete({ where: "id < 5" });
  await table.update({ set: { a: "a + 1" } });
  expect(await storedText(table)).toBe(textOf(range(ROWS, (id) => rowOf(id, 2)).slice(5)));
});

test("the change feed of a run of rows holds their unchanged columns", async () => {
  const table = await sample(FEED);
  await table.update({ where: "id >= 9998", set: { a: "0" } });
  expect(await feedOf(table, 2)).toEqual([
    "update_postimage 9998 0 s98 0 x",
    "update_postimage 9999 0 s99 0 x",
    "update_preimage 9998 2 s98 4 x",
    "update_preimage 9999 3 s99 6 x",
  ]);
});

test("a column that takes another's values in every row has its own copy of them", async () => {
  const table = await sample({});
  await table.update({ set: { a: "id" } });
  expect(await storedText(table)).toBe(textOf(range(ROWS, (id) => rowOf(id, id))));
});

test("a constraint still refuses an update", async () => {
  const table = await sample({ "delta.constraints.small": "twice IS NULL OR twice < 100" });
  const failure = await failureOf(table.update({ where: "id = 9000", set: { a: "50" } }));
  expect(failure.code).toMatch(/CONSTRAINT/);
});

describe("a row group that is read in several batches", () => {
  const LENGTH = 12_000;
  const columns = ["id", "a", "b", "p"];
  const query = `SELECT i::INT id, 1 a, 2 b, repeat('w', 3000) || i % 2 AS wide FROM range(${LENGTH}) t(i)`;
  const change = (edit) => range(LENGTH, (id) => ({ id, a: 1, b: 2, p: "x" })).flatMap(edit);
  const merge = (table) => table.merge([{ id: 3 }, { id: 11_999 }], { on: "target.id = source.id" });
  const early = { where: "target.id = 3", set: { a: "5" } };

  test.each([
    [
      "another column changes",
      (clauses) => clauses.whenMatchedUpdate({ set: { b: "6" } }),
      (row) => ({ ...row, b: 6 }),
    ],
    ["a row is deleted", (clauses) => clauses.whenMatchedDelete(), () => []],
    [
      "a row changes partition",
      (clauses) => clauses.whenMatchedUpdate({ set: { p: "'y'" } }),
      (row) => ({ ...row, p: "y" }),
    ],
  ])("keeps an early change if %s in the last", async (_, addClause, last) => {
    const path = await parquetFolder({ "p=x/0.parquet": query });
    await DeltaTable.convert(path);
    const table = await reopen(path);
    const batches = [];
    for await (const { numRows } of table.scan()) batches.push(numRows);
    expect(batches.length).toBeGreaterThan(1);
    await addClause(merge(table).whenMatchedUpdate(early)).execute();
    const expected = change((row) => (row.id === 3 ? { ...row, a: 5 } : row.id === 11_999 ? last(row) : row));
    const rows = await table.scan({ columns, where: "wide = repeat('w', 3000) || id % 2" }).toRows();
    expect(textOf(byId(rows))).toBe(textOf(expected));
  });
});

describe("compaction", () => {
  const ids = (from, length) => range(length, (i) => ({ id: from + i }));
  const options = { schema: "id INT" };

  async function groupsOf(path, version) {
    const bytes = readFileSync(join(path, readCommit(path, version).adds[0].path));
    return { bytes, groups: (await openFile(await sourceOf(bytes))).metadata.rowGroups };
  }

  test("keeps large row groups, joins small ones, and keeps the order of rows", async () => {
    const sizes = [5, 7, 50_000, 50_001, 3, 4];
    const starts = sizes.map((_, i) => sizes.slice(0, i).reduce((sum, size) => sum + size, 0));
    const { path, table } = await tableOf(
      sizes.map((size, i) => ids(starts[i], size)),
      options,
    );
    const { version } = await table.optimize();
    expect((await groupsOf(path, version)).groups.map(({ rows }) => rows)).toEqual([12, 50_000, 50_001, 7]);
    expect(await storedText(table)).toBe(textOf(ids(0, 100_020)));
  });

  test("to another compression copies nothing", async () => {
    const { path, table } = await tableOf([ids(0, 50_000), ids(50_000, 1)], options);
    const { groups } = await groupsOf(path, (await table.optimize({ compression: "zstd" })).version);
    expect(groups.map(({ rows, chunks }) => [rows, chunkMetadata(chunks[0]).codec])).toEqual([[50_001, 6]]);
  });

  test("does not give a damaged page a new checksum", async () => {
    const { path, table } = await tableOf([ids(0, 50_000), ids(50_000, 1)], { ...options, compression: "none" });
    const { bytes, groups } = await groupsOf(path, 0);
    const { offset, length } = chunkMetadata(groups[0].chunks[0]);
    bytes[offset + [...pagesOf(bytes.subarray(offset, offset + length))].at(-1).end - 1] ^= 1;
    writeFileSync(join(path, readCommit(path, 0).adds[0].path), bytes);
    const before = dataFiles(path);
    expect((await failureOf(table.optimize({ compression: "none" }))).code).toBe("CORRUPT_PARQUET_FILE");
    expect(dataFiles(path)).toEqual(before);
  });
});
