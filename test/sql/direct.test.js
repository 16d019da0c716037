import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DeltaTable, writeDelta } from "../../src/index.js";
import { ChunkField, ColumnField } from "../../src/parquet/format/constants.js";
import { countAt, structAt } from "../../src/parquet/format/thrift.js";
import { openFile } from "../../src/parquet/reading/open-file.js";
import { query } from "../../src/sql/index.js";
import { sourceOf } from "../parquet/files.js";
import { Converted, handmade, int32, int64, leaf } from "../parquet/handmade.js";
import { QUICK, VECTORS } from "../support/evolving.js";
import { filesBelow, tempFolder } from "../support/folders.js";
import { testdata } from "../support/maintenance.js";
import { parquetFolder } from "../support/parquet-folder.js";
import { failureOf, range, rowSet } from "../support/rows.js";
import { expectSameBothWays, outcomeOf } from "./support/both-ways.js";

async function tableOf(rows, options) {
  const folder = join(tempFolder(), "t");
  await writeDelta(folder, rows, { ...QUICK, ...options });
  const files = filesBelow(folder).filter((path) => path.endsWith(".parquet"));
  return { folder, t: await DeltaTable.open(folder, QUICK), files: files.map((path) => join(folder, path)) };
}

test.each([
  ["column-mapping-id-other-names", true],
  ["column-mapping-name", true],
  ["deletion-vectors-row-groups", true],
  ["missing-columns", true],
  ["partition-types", true],
  ["timestamps-int96", true],
  ["type-widening", true],
  ["legacy-calendar", false],
  ["legacy-two-level-lists", false],
  ["variant-shredded", false],
])("Spark's table %s gives a scan's rows; DuckDB reads all of it itself: %s", async (name, isDirect) => {
  const t = await DeltaTable.open(join(testdata, "spark", name, "delta"), { timeZone: "Asia/Kolkata" });
  const { result, copiedFiles } = await outcomeOf(t, "FROM t");
  expect(result).toEqual(rowSet(await t.scan().toRows()));
  expect(copiedFiles === 0).toBe(isDirect);
});

test("random tables answer alike, whether DuckDB reads their files or a copy", async () => {
  const schema =
    "id INT, p STRING, d DATE, x DOUBLE, n DECIMAL(9,2), c CHAR(3), s STRUCT<a: INT, l: ARRAY<STRUCT<k: INT>>>, m MAP<STRING, INT>";
  const orNull = (...values) => fc.constantFrom(...values, null);
  const row = fc.record({
    p: orNull("a", "it's", "*?[", "k=v/%41"),
    d: orNull("0001-01-01", "2026-03-01"),
    x: orNull(NaN, -0, 0, 1.5, -Infinity),
    n: orNull("-9999999.99", "0.01"),
    c: orNull("a", "a b"),
    s: orNull({ a: 1, l: [{ k: 2 }, null] }, { a: null, l: null }, { a: 3, l: [] }),
    m: orNull(new Map([["k", 1]]), new Map()),
  });
  const table = fc.record({
    rows: fc.array(row, { minLength: 8, maxLength: 16 }),
    partitionBy: fc.subarray(["p", "d", "x", "n", "c"], { maxLength: 2 }),
    mapping: fc.constantFrom("none", "name", "id"),
  });
  const conditions = ["x > 100", "x = 0", "x <> 1.5", "n < 0", "c = 'a  '", "s.a IS NULL", "p > 'a'", "year(d) = 1"];
  const counts = conditions.map((where) => `(SELECT list(id ORDER BY id) FROM t WHERE ${where})`);
  await fc.assert(
    fc.asyncProperty(table, async ({ rows, partitionBy, mapping }) => {
      const numbered = rows.map((values, id) => ({ id, ...values }));
      const properties = { ...VECTORS, "delta.columnMapping.mode": mapping };
      const { folder, t } = await tableOf(numbered.slice(0, 6), { schema, partitionBy, properties });
      await t.write(
        numbered.slice(6).map((values) => ({ ...values, late: values.id })),
        { mode: "append", schemaMode: "merge" },
      );
      await t.delete({ where: "id % 5 = 1" });
      const all = await expectSameBothWays(folder, "FROM t");
      expect(all).toEqual({ result: rowSet(await t.scan().toRows()), copiedFiles: 0 });
      for (const sql of [`SELECT ${counts.join(", ")}`, "FROM t ORDER BY x DESC, id LIMIT 3"]) {
        expect((await expectSameBothWays(folder, sql)).result).toBeInstanceOf(Array);
      }
    }),
    { seed: 17, numRuns: 4 },
  );
});

test("a NaN is found, though the file's bounds leave it out", async () => {
  const { t } = await tableOf(
    [1, NaN, 2].map((x) => ({ x })),
    { schema: "x DOUBLE" },
  );
  for (const sql of ["FROM t WHERE x > 5", "SELECT max(x) AS x FROM t", "FROM t ORDER BY x DESC LIMIT 1"]) {
    expect(await outcomeOf(t, sql)).toEqual({ result: rowSet([{ x: NaN }]), copiedFiles: 0 });
  }
});

test("a file in Spark's legacy calendar is copied only if it has an old date", async () => {
  const folder = await parquetFolder(
    { "new.parquet": "SELECT DATE '1582-10-15' AS day", "old.parquet": "SELECT DATE '1582-10-14' AS day" },
    ", KV_METADATA {'org.apache.spark.legacyDateTime': ''}",
  );
  await DeltaTable.convert(folder);
  const t = await DeltaTable.open(folder);
  expect(await outcomeOf(t, "FROM t WHERE day >= '1582-10-15'")).toMatchObject({
    result: rowSet([{ day: "1582-10-15" }]),
  });
  // The day before the Gregorian calendar began was 4 October.
  expect((await outcomeOf(t, "SELECT min(day) AS day FROM t")).result).toEqual(rowSet([{ day: "1582-10-04" }]));
  await t.delete({ where: "day < '1582-10-15'" });
  expect(await outcomeOf(t, "FROM t")).toEqual({ result: rowSet([{ day: "1582-10-15" }]), copiedFiles: 0 });
});

/** A table of one file, with the given column. */
async function handmadeTable(column) {
  const folder = tempFolder();
  writeFileSync(join(folder, "part.parquet"), handmade(column.pages[0].values.length, [column]));
  await DeltaTable.convert(folder);
  return DeltaTable.open(folder, { timeZone: "Asia/Tokyo" });
}

test.each([
  ["millis", 1_500n],
  ["micros", 1_500_000n],
])("the time zone does not move a timestamp that has only Parquet's older annotation, in %s", async (unit, stored) => {
  const t = await handmadeTable(
    leaf("required", "int64", "ts", { values: [int64(stored)] }, { converted: Converted[unit] }),
  );
  expect(await outcomeOf(t, "SELECT epoch_us(ts) AS micros FROM t")).toEqual({
    result: rowSet([{ micros: 1_500_000n }]),
    copiedFiles: 0,
  });
});

test.each([
  [2_440_589, 0],
  [-1_000, 1],
])("an INT96 of the Julian day %i keeps its value, and %i files are copied for it", async (day, copiedFiles) => {
  const t = await handmadeTable(leaf("required", "int96", "ts", { values: [Buffer.concat([int64(0n), int32(day)])] }));
  expect(await outcomeOf(t, "SELECT epoch_us(ts) AS micros FROM t")).toEqual({
    result: rowSet([{ micros: BigInt(day - 2_440_588) * 86_400_000_000n }]),
    copiedFiles,
  });
});

describe("a file with Bloom filters", () => {
  // DuckDB writes one for each column that has a dictionary, which the first file is too short for.
  const rows = (count) =>
    `SELECT x, b, k, {'x': x} AS s FROM (VALUES ('-0.0'::DOUBLE, '\\xFF'::BLOB, 7), (1.5, 'a'::BLOB, 9)) v(x, b, k), range(${count})`;
  async function bloomTable() {
    const folder = await parquetFolder({ "a.parquet": rows(1), "b.parquet": rows(200) });
    await DeltaTable.convert(folder);
    return { path: join(folder, "b.parquet"), t: await DeltaTable.open(folder) };
  }
  const expectFound = async (t, where) =>
    expect(await outcomeOf(t, `SELECT count(*) AS n FROM t WHERE ${where}`), where).toEqual({
      result: rowSet([{ n: 201n }]),
      copiedFiles: 0,
    });

  test("loses no row that holds -0 or binary", async () => {
    const { t } = await bloomTable();
    for (const where of ["x = 0", "s.x = 0", "b = '\\xFF'::BLOB"]) await expectFound(t, where);
  });

  test("loses no row when a filter is damaged", async () => {
    const { path, t } = await bloomTable();
    const { metadata } = await openFile(await sourceOf(readFileSync(path)));
    const column = structAt(metadata.rowGroups[0].chunks[2], ChunkField.metadata);
    // The filter's length follows its offset, and its last 32 bytes are its only block of bits.
    const end = countAt(column, ColumnField.bloomFilterOffset) + countAt(column, ColumnField.bloomFilterOffset + 1);
    writeFileSync(path, readFileSync(path).fill(0, end - 32, end));
    await expectFound(t, "k = 7");
  });
});

test("a deleted row cannot fail a query", async () => {
  const { t } = await tableOf([{ text: "1" }, { text: "junk" }], { properties: VECTORS });
  await t.delete({ where: "text = 'junk'" });
  expect(await query("FROM t WHERE text::INT = 1", { tables: { t } }).toRows()).toEqual([{ text: "1" }]);
});

test("columns named as DuckDB's own, and a folder named as a pattern, are read rightly", async () => {
  const rows = range(4, (id) => ({ file_index: 7 - id, file_row_number: 9, p: `p${id % 2}` }));
  const { t } = await tableOf(rows, { partitionBy: ["p"], schema: "file_index INT, file_row_number INT, p STRING" });
  expect((await outcomeOf(t, "FROM t")).result).toEqual(rowSet(rows));
  const { folder } = await tableOf([{ id: "mine" }]);
  renameSync(folder, `${folder}[1]`);
  expect((await outcomeOf(await DeltaTable.open(`${folder}[1]`), "FROM t")).result).toEqual(rowSet([{ id: "mine" }]));
});

test("a query cannot read a table's files by their path", async () => {
  const { t, files } = await tableOf([{ id: 1 }]);
  const error = await failureOf(query(`FROM t UNION ALL FROM '${files[0]}'`, { tables: { t } }).toRows());
  expect(error).toMatchObject({ code: "INVALID_QUERY", message: expect.stringContaining("disabled") });
});

describe("a damaged file is named", () => {
  test("where DuckDB would take the changed value", async () => {
    const { t, files } = await tableOf([{ text: "aaaa" }, { text: "needle" }, { text: "zzzz" }], {
      compression: "none",
    });
    const bytes = readFileSync(files[0]);
    bytes[bytes.indexOf("needle")] ^= 1;
    writeFileSync(files[0], bytes);
    const error = await failureOf(query("FROM t", { tables: { t } }).toRows());
    expect(error).toMatchObject({ code: "CORRUPT_PARQUET_FILE", message: expect.stringContaining(files[0]) });
  });

  test("where it is gone", async () => {
    const { t, files } = await tableOf([{ id: 1 }]);
    rmSync(files[0]);
    expect((await outcomeOf(t, "FROM t")).result).toBe("FILE_NOT_FOUND");
  });
});
