// What our kernels encode, against parquet-wasm, DuckDB and a model of the statistics.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { parquetMetadata } from "hyparquet";
import { expect, test } from "vitest";
import { compareScalars } from "../../log/values/compare.js";
import { gather } from "../../src/columns/take.js";
import { chunkMetadata } from "../../src/parquet/format/metadata.js";
import { pagesOf } from "../../src/parquet/format/pages.js";
import { crc32, decompressors } from "../../src/parquet/platform.js";
import { leavesRead } from "../../src/parquet/reading/decode-job.js";
import { openFile } from "../../src/parquet/reading/open-file.js";
import { projectFile } from "../../src/parquet/reading/projection.js";
import { JobRunner } from "../../src/parquet/runtime/job-runner.js";
import { loadModule } from "../../src/parquet/runtime/load-module.js";
import { encodeRowGroup } from "../../src/parquet/write.js";
import { anyType, batchOf as batchOfColumn, check, columns, orderedType, valuesOf } from "../columns/model.js";
import { tempFolder } from "../support/folders.js";
import { canonical, range } from "../support/rows.js";
import { batchOf, duckdb, sourceOf, writeBatches } from "./files.js";

const runner = new JobRunner(crc32, decompressors);
runner.modules.set("parquet", await loadModule("parquet"));

/** The only column of a file with one row group. */
async function readWithLibrary(bytes, { schema, length }) {
  const file = await openFile(await sourceOf(bytes));
  const { shape, build } = projectFile({ file, byFieldId: false, timeZone: "UTC" }, schema);
  const chunks = leavesRead(shape).map(({ index }) => {
    const { offset, length: size, codec, values } = chunkMetadata(file.metadata.rowGroups[0].chunks[index]);
    return { codec, values, skip: 0, bytes: 0, pages: [bytes.subarray(offset, offset + size)] };
  });
  const root = build(runner.run("libraryDecode", { shape, chunks, rows: length }));
  return valuesOf(root.children[0], schema.fields[0].type);
}

function ask(bytes, query) {
  const path = join(tempFolder(), "ours.parquet");
  writeFileSync(path, bytes);
  return duckdb(query.replace("FILE", `'${path}'`));
}

/** The rows several times over, which gives them a dictionary. */
function repeated({ type, column, values }, times) {
  const rows = Uint32Array.from(range(times * values.length, (row) => row % values.length));
  return {
    batch: batchOfColumn(type, times > 1 ? gather(column, rows) : column),
    values: [...rows].map((row) => values[row]),
  };
}

const storedType = anyType.filter((type) => !JSON.stringify(type).includes('"void"'));
const someRows = (types) => columns(types).filter(({ values }) => values.length > 0);

test("parquet-wasm reads back any column, whatever lies under its nulls", () =>
  check(
    [someRows(storedType), fc.constantFrom(1, 30), fc.constantFrom("snappy", "zstd", "none")],
    async (given, times, compression) => {
      const { batch, values } = repeated(given, times);
      const read = await readWithLibrary(await writeBatches([batch], { compression }), batch);
      expect(read.map(canonical)).toEqual(values.map(canonical));
    },
    300,
  ));

test("the bounds of any flat column are its lowest and highest values", () =>
  check([someRows(orderedType), fc.constantFrom(1, 30)], async (given, times) => {
    const { batch, values } = repeated(given, times);
    const zerosApart = (a, b) => compareScalars(a, b) || Object.is(b, -0) - Object.is(a, -0);
    const sorted = values.filter((value) => value !== null).sort(zerosApart);
    const measured = [{ indexes: [0], type: given.type, bounded: true }];
    const { bounds } = await encodeRowGroup(batch, { compression: "none", measured });
    expect(bounds).toEqual([{ min: sorted[0], max: sorted.at(-1), nullCount: values.length - sorted.length }]);
  }));

test("a decimal of each precision takes the fewest bytes, and DuckDB reads its values and bounds", async () => {
  const precisions = range(38, (i) => i + 1);
  const rowOf = (sign) => precisions.map((digits) => sign * (10n ** BigInt(digits) - 1n));
  const schema = precisions.map((digits) => `c${digits} decimal(${digits},0)`).join(", ");
  const rows = [rowOf(1n), rowOf(0n), rowOf(-1n)];
  const bytes = await writeBatches([batchOf(schema, rows)]);
  expect(await ask(bytes, "SELECT COLUMNS(*)::VARCHAR FROM FILE")).toEqual(rows.map((row) => row.map(String)));
  expect(await ask(bytes, "SELECT stats_min_value, stats_max_value FROM parquet_metadata(FILE)")).toEqual(
    rowOf(1n).map((most) => [`${-most}`, `${most}`]),
  );
  const stored = parquetMetadata(new Uint8Array(bytes).buffer).schema.slice(1);
  const bytesFor = (digits) => Math.ceil(((10n ** BigInt(digits) - 1n).toString(2).length + 1) / 8);
  expect(stored.map((element) => element.type_length ?? element.type)).toEqual(
    precisions.map((digits) => (digits > 18 ? bytesFor(digits) : digits > 9 ? "INT64" : "INT32")),
  );
});

test.each([
  ["decimal(9,0)", 2n ** 31n],
  ["decimal(18,0)", -(2n ** 64n)],
  ["decimal(19,0)", 2n ** 71n],
])("a %s that its bytes cannot hold is refused, not cut short", async (type, value) => {
  const written = writeBatches([batchOf(`c ${type}`, [[0n], [value]])]);
  await expect(written).rejects.toMatchObject({ code: "PARQUET_ENCODING_FAILED" });
});

test("booleans and binary lie within their statistics, which are cut short", async () => {
  const long = Uint8Array.from(range(100, (i) => (i < 2 ? 65 : 255)));
  const rows = [
    [true, Uint8Array.of(65), long, new Uint8Array(100).fill(255)],
    [false, Uint8Array.of(200), Uint8Array.of(64), null],
  ];
  const bytes = await writeBatches([batchOf("a boolean, b binary, c binary, d binary", rows)]);
  expect(await ask(bytes, "SELECT stats_min_value, stats_max_value, max_is_exact FROM parquet_metadata(FILE)")).toEqual(
    [
      ["false", "true", true],
      ["A", "\\xC8", true],
      ["@", "AB", false],
      [null, null, null],
    ],
  );
});

test("long lists are cut into pages between rows, and booleans run on across pages", async () => {
  const listAt = (i) => (i % 7 === 0 ? null : range(i % 1000 === 1 ? 9000 : i % 3, (j) => BigInt(i * 1e4 + j)));
  const rows = range(21_003, (i) => [i, listAt(i), i % 5 === 0 ? null : i % 3 === 0]);
  const bytes = await writeBatches([batchOf("i int, l array<long>, b boolean", rows)]);
  const list = "if(i % 7 = 0, NULL, range(i * 10000::BIGINT, i * 10000::BIGINT + if(i % 1000 = 1, 9000, i % 3)))";
  const wrong = `l IS DISTINCT FROM ${list} OR b IS DISTINCT FROM if(i % 5 = 0, NULL, i % 3 = 0)`;
  expect(await ask(bytes, `SELECT count(*), count(*) FILTER (${wrong}) FROM FILE`)).toEqual([["21003", "0"]]);
  const { metadata } = await openFile(await sourceOf(bytes));
  const { offset, length } = chunkMetadata(metadata.rowGroups[0].chunks[1]);
  const sizes = Array.from(pagesOf(bytes.subarray(offset, offset + length)), (page) => page.bytes);
  expect(Math.max(...sizes)).toBeLessThan(1.05 * 2 ** 20);
});

test.each([
  ["each value once", (i) => i, false],
  ["a long cycle", (i) => i % 20_000, true],
  ["short runs", (i) => Math.floor(i / 3), true],
  ["repeats only after a distinct start", (i) => Math.min(i, 25_000), true],
])("the sample that decides on a dictionary is not misled by %s", async (_, valueAt, hasDictionary) => {
  const column = { layout: "number", length: 60_000, validity: null, values: Int32Array.from(range(60_000, valueAt)) };
  const bytes = await writeBatches([batchOfColumn("integer", column)]);
  const [chunk] = parquetMetadata(new Uint8Array(bytes).buffer).row_groups[0].columns;
  expect(chunk.meta_data.encodings.includes("RLE_DICTIONARY")).toBe(hasDictionary);
});
