// The files in fixtures/typed/ are written by make.py there, which shows the rows that each holds.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import * as arrow from "apache-arrow";
import { describe, expect, onTestFinished, test } from "vitest";
import { DeltaError } from "../../common/errors.js";
import { readFiles } from "../../src/ingest/index.js";
import { Codec } from "../../src/parquet/format/constants.js";
import { decompress } from "../../src/parquet/reading/decompress.js";
import { failure, loadFile, loadPaths } from "./load.js";

const fixture = (name) => fileURLToPath(new URL(`fixtures/typed/${name}`, import.meta.url));
const load = (names, options) => loadPaths([names].flat().map(fixture), options);
const valuesOf = async (name, options) => (await load(name, options)).rows.map((row) => Object.values(row)[0]);
const flipped = (bytes, at) => bytes.map((byte, i) => (i === at ? byte ^ 1 : byte));

const SALES = [
  { id: 101n, price: 1.5, item: "tea" },
  { id: 102n, price: 2.5, item: null },
  { id: 103n, price: null, item: "a name of more than 12 bytes" },
];

test.each([
  "polars-lz4.arrow",
  "polars-zstd.arrow",
  "pyarrow-lz4.arrow",
  "pyarrow-zstd.arrow",
  "older.stream",
  "checksums.parquet",
])("%s loads with no note", async (name) => {
  expect(await load(name)).toMatchObject({ rows: SALES, notes: [] });
});

// Each frame is what pyarrow.compress makes of the column's values.
test.each([
  [
    "LZ4_FRAME",
    "04224d1860408226000000f002000000000100000002000000030000000411000f1400ffffffffffffffaa50000400000000000000",
  ],
  ["ZSTD", "28b52ffd60d006dd0000900000000001000000020000000300000004000200b5dffc0006c2"],
])("a file that apache-arrow compressed with %s loads, though it gives wrong sizes", async (codec, hex) => {
  const type = arrow.CompressionType[codec];
  const values = Int32Array.from({ length: 500 }, (_, i) => i % 5);
  arrow.compressionRegistry.set(type, { encode: () => Buffer.from(hex, "hex") });
  onTestFinished(() => arrow.compressionRegistry.set(type, null));
  const bytes = arrow.tableToIPC(arrow.tableFromArrays({ a: values }), "file", type);
  expect(bytes.length).toBeLessThan(values.byteLength);
  expect((await loadFile("in.feather", bytes)).rows).toEqual(Array.from(values, (a) => ({ a })));
});

describe("damage", () => {
  // From the zstd and lz4 commands. The LZ4 frame has a checksum for its header, its block and its content.
  test.each([
    ["zstd", "28b52ffd0458590000636865636b73756d6d6564704f3d3b", [12, 23]],
    ["lz4", "04224d187440bd0b000080636865636b73756d6d65640dc3abcc000000000dc3abcc", [6, 12, 22, 33]],
  ])("a %s frame is held to its checksums and its size", async (codec, hex, places) => {
    const stored = Buffer.from(hex, "hex");
    const unpack = (bytes, size = 11) => decompress(Codec[codec], [{ stored: bytes, bytes: size }]);
    expect(Buffer.from((await unpack(stored))[0]).toString()).toBe("checksummed");
    for (const at of places) await expect(unpack(flipped(stored, at)), `byte ${at}`).rejects.toThrow();
    for (const size of [10, 12]) await expect(unpack(stored, size), `size ${size}`).rejects.toThrow();
  });

  test.each(["polars-lz4.arrow", "checksums.parquet"])("a changed value in %s fails its checksum", async (name) => {
    const bytes = readFileSync(fixture(name));
    const changed = flipped(bytes, bytes.indexOf("more than"));
    await expect(loadFile(name, changed)).rejects.toSatisfy(failure("MALFORMED_FILE", name));
  });

  test.each(["layouts.arrow", "older.stream"])("any changed byte of %s gives rows or a typed error", async (name) => {
    const bytes = readFileSync(fixture(name));
    let refused = 0;
    for (let at = 0; at < bytes.length; at += 7) {
      try {
        for await (const batch of readFiles(flipped(bytes, at), { format: "arrow", onNote() {} })) void batch;
      } catch (error) {
        expect(error, `byte ${at}`).toBeInstanceOf(DeltaError);
        refused++;
      }
    }
    expect(refused).toBeGreaterThan(10);
  });

  test("a stream that stops after a batch is refused, though the batch ends in zeros", async () => {
    const bytes = arrow.tableToIPC(arrow.tableFromArrays({ a: BigInt64Array.of(0n) }), "stream").subarray(0, -8);
    await expect(loadFile("in.arrows", bytes)).rejects.toSatisfy(failure("MALFORMED_FILE", "no end marker"));
  });

  test.each([
    ["in.feather", "FEA1\0\0\0\0 FEA1", "UNSUPPORTED_INPUT_FORMAT", "version 1"],
    ["in.bin", "PARE\x20\0\0\0 PARE", "UNSUPPORTED_PARQUET_FILE", "encrypted"],
  ])("a sound kind of file that is not read is not called damaged: %s", async (name, content, code, words) => {
    await expect(loadFile(name, content)).rejects.toSatisfy(failure(code, words));
  });
});

describe.each(["parquet", "arrow"])("in %s", (format) => {
  const named = (name) => `${name}.${format}`;

  test("nanoseconds are refused, or kept as text", async () => {
    await expect(load(named("nanos"))).rejects.toSatisfy(failure("LOSSY_CONVERSION", "Row 3", "--schema 'at string'"));
    const texts = ["1970-01-01T00:00:00.000001000Z", null, "1969-12-31T23:59:59.999999999Z"];
    expect(await valuesOf(named("nanos"), { schema: "at STRING" })).toEqual(texts);
    expect(await valuesOf(named("nanos"), { table: "at STRING" })).toEqual(texts);
  });

  test("nanoseconds that are whole microseconds load as timestamps", async () => {
    const loaded = await load(named("whole-micros"), { where: "unix_micros(at) = 1" });
    expect(loaded).toMatchObject({ schema: "at timestamp", notes: [], rows: [{}] });
  });

  test("a duration is a count whose unit is told, or text", async () => {
    const { rows, notes } = await load(named("millis"));
    expect(rows.map(({ took }) => took)).toEqual([93_784_500n, -1_500n, 0n, null]);
    expect(notes).toEqual([expect.stringContaining("count of milliseconds")]);
    expect(await valuesOf(named("millis"), { schema: "took STRING" })).toEqual([
      "PT26H3M4.5S",
      "-PT1.5S",
      "PT0S",
      null,
    ]);
  });

  test("durations in two units do not share a column of counts", async () => {
    const names = [named("millis"), "seconds.arrow"];
    await expect(load(names)).rejects.toSatisfy(failure("CANNOT_MERGE_SCHEMAS", "counts seconds", "milliseconds"));
    expect(await valuesOf(names, { schema: "took STRING" })).toContain("PT5S");
  });

  test("a UUID is its bytes, or text", async () => {
    const { rows, notes } = await load(named("uuid"));
    expect(Buffer.from(rows[0].id).toString("hex")).toBe("550e8400e29b41d4a716446655440000");
    expect(notes).toEqual([expect.stringContaining("--schema 'id string'")]);
    expect(await valuesOf(named("uuid"), { schema: "id STRING" })).toEqual([
      "550e8400-e29b-41d4-a716-446655440000",
      null,
    ]);
  });

  test("one refusal gives the schema for all the types that Delta lacks, quoted for a shell", async () => {
    const code = format === "parquet" ? "UNSUPPORTED_PARQUET_FILE" : "UNSUPPORTED_ARROWTYPE";
    const flag = "--schema 't string, `it'\\''s` map<string, string>, n string'";
    await expect(load(named("lacking"))).rejects.toSatisfy(failure(code, '"t" holds times of day', flag));
    const { rows } = await load(named("lacking"), { schema: "t STRING, `it's` MAP<STRING, STRING>, n DECIMAL(9,2)" });
    expect(rows).toEqual([
      { t: "01:02:03.5", "it's": new Map([["k", "00:00:01"]]), n: "-12.50" },
      { t: null, "it's": null, n: null },
    ]);
  });

  test("lists that are all empty take their type from another file, the table, or else string", async () => {
    const empty = named("empty-lists");
    const rows = [{ tags: [] }, { tags: null }];
    expect(await load(empty)).toEqual({
      schema: "tags array<string>",
      rows,
      notes: [expect.stringContaining('"tags"')],
    });
    expect(await load(empty, { table: "tags ARRAY<INT>" })).toEqual({ schema: "tags array<integer>", rows, notes: [] });
    expect(await load([empty, named("number-lists")])).toMatchObject({ schema: "tags array<long>", notes: [] });
  });

  test("repeated and empty names are changed, with notes", async () => {
    const { rows, notes } = await load(named("names"));
    expect(rows).toEqual([{ a: 1n, a_2: 2n, A_3: 3n, _c3: 4n }]);
    expect(notes).toHaveLength(3);
  });

  test("values that break their own type are refused", async () => {
    await expect(load(named("bad-text"))).rejects.toSatisfy(failure("INVALID_UTF8_STRING", "Row 1"));
    expect(await valuesOf(named("bad-text"), { schema: "s BINARY" })).toEqual([Uint8Array.of(255)]);
    await expect(load(named("bad-decimal"))).rejects.toSatisfy(failure("CAST_OVERFLOW", "123.45"));
    expect(await valuesOf(named("bad-decimal"), { schema: "d DECIMAL(5,2)" })).toEqual(["123.45"]);
  });

  test("DuckDB's infinite dates and timestamps load with a note, at any depth", async () => {
    const { rows, notes } = await load(named("infinity"), { schema: "n STRING" });
    expect(rows).toHaveLength(2);
    const noteOn = (path) => expect.stringContaining(`Column "${path}" holds what DuckDB writes for infinity`);
    expect(notes).toEqual(["d", "t", "n", "s.days.element"].map(noteOn));
  });

  test("a named pandas range index is a column, unless the table lacks it or the rows have changed", async () => {
    const rows = [101n, 103n, 105n].map((id, i) => ({ v: BigInt(7 + i), id }));
    expect(await load(named("index"))).toEqual({ schema: "v long, id long", rows, notes: [] });
    expect((await load(named("index"), { table: "id LONG, v LONG" })).rows).toEqual(rows);
    const leftOut = { schema: "v long", notes: [expect.stringContaining('index "id" is left out')] };
    expect(await load(named("index"), { table: "v LONG" })).toMatchObject(leftOut);
    expect(await load(named("stale-index"))).toMatchObject(leftOut);
  });
});

test("INT96 timestamps follow the rule for nanoseconds", async () => {
  await expect(load("nanos.int96")).rejects.toSatisfy(failure("LOSSY_CONVERSION", "Row 3"));
  expect((await valuesOf("nanos.int96", { schema: "at STRING" }))[2]).toBe("1969-12-31T23:59:59.999999999Z");
});

test("DuckDB's deltas of more than 32 bits, and its intervals", async () => {
  expect(await valuesOf("duckdb-deltas.parquet")).toEqual([2e9, -2e9, null, 2e9, 5]);
  expect(await valuesOf("duckdb-interval.parquet", { schema: "i STRING" })).toEqual(["P14M3DT4.5S"]);
});

test("Arrow's runs, list views and unions", async () => {
  expect((await load("layouts.arrow")).rows).toEqual([
    { runs: "a", views: [2, 3], either: { n: 5, s: null } },
    { runs: "a", views: [1, 2], either: { n: null, s: "x" } },
    { runs: null, views: [], either: null },
  ]);
});

test("a Date64 with a time of day loads only as a timestamp", async () => {
  const day = arrow.makeVector({ type: new arrow.DateMillisecond(), data: BigInt64Array.of(86_400_001n) });
  const bytes = arrow.tableToIPC(new arrow.Table({ day }));
  await expect(loadFile("in.arrows", bytes)).rejects.toSatisfy(failure("LOSSY_CONVERSION", "whole day"));
  const { rows } = await loadFile("in.arrows", bytes, { schema: "day TIMESTAMP" });
  expect(rows[0].day.getTime()).toBe(86_400_001);
});

test("streams that follow one another each have their own schema", async () => {
  const streams = [
    { a: Int32Array.of(1), b: ["x"] },
    { b: ["y"], a: Int8Array.of(2) },
  ];
  const bytes = Buffer.concat(streams.map((columns) => arrow.tableToIPC(arrow.tableFromArrays(columns))));
  expect((await loadFile("in.arrows", bytes)).rows).toEqual([
    { a: 1, b: "x" },
    { a: 2, b: "y" },
  ]);
});
