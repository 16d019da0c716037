import { readdirSync, readFileSync, rmSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { tableFromIPC } from "apache-arrow";
import fc from "fast-check";
import stringWidth from "string-width";
import { describe, expect, test } from "vitest";
import { DeltaTable, Timestamp, writeDelta } from "../../src/index.js";
import { deltalog, folderWith, succeed } from "./run.js";

async function tableOf(rows, options) {
  const at = folderWith();
  await writeDelta(at("t"), rows, options);
  return { at, read: (flags = [], host) => succeed(["read", at("t"), ...flags], host) };
}

const rowsOf = async (path) => (await DeltaTable.open(path)).scan().toRows();
const exact = (rows) => rows.map((row) => ({ ...row, ts: row.ts?.micros }));

const SCHEMA =
  "b boolean, i int, l long, f float, d double, m decimal(38,18), s string, bin binary, day date, ts timestamp, ntz timestamp_ntz, " +
  "st struct<a: long, t: string>, arr array<double>, map map<int, array<string>>, v variant";
const NULLS = Object.fromEntries("b i l f d m s bin day ts ntz st arr map v".split(" ").map((name) => [name, null]));
const EVERY_TYPE = [
  {
    b: true,
    i: -1,
    l: 2n ** 63n - 1n,
    f: 0.1,
    d: 1e300,
    m: "-12345678901234567890.123456789012345678",
    s: '=1,"é"\r\n',
    bin: Uint8Array.of(251, 0),
    day: "0001-01-01",
    ts: new Timestamp(-1n),
    ntz: "9999-12-31T23:59:59.999999",
    st: { a: -(2n ** 63n), t: "'=\n" },
    arr: [NaN, null, -Infinity, 1],
    map: new Map([[1, ["x", null]]]),
    v: { k: [1, "x", null] },
  },
  NULLS,
  {
    ...NULLS,
    b: false,
    f: 3e38,
    d: -0,
    s: "",
    bin: new Uint8Array(0),
    st: { a: null, t: "" },
    arr: [],
    map: new Map(),
    v: "text",
  },
];

describe.each(["csv", "jsonl", "arrow", "parquet"])("the %s format", (format) => {
  test.each([["a pipe"], ["a file"]])("loads back the same through %s, for every type", async (way) => {
    const { at, read } = await tableOf(EVERY_TYPE, { schema: SCHEMA });
    const file = at(`out.${format}`);
    const { bytes } = await read(way === "a pipe" ? ["--format", format] : ["--out", file]);
    await succeed(["write", at("copy"), way === "a pipe" ? "-" : file, "--schema", SCHEMA], { stdin: bytes });
    expect(exact(await rowsOf(at("copy")))).toEqual(exact(await rowsOf(at("t"))));
  });

  test("loads back with no schema given", async () => {
    const rows = [{ id: 1n, zip: "00501", price: 2, day: "2026-01-02" }];
    const { at, read } = await tableOf(rows, { schema: "id long, zip string, price double, day date" });
    await succeed(["write", at("copy"), "-"], { stdin: (await read(["--format", format])).bytes });
    expect(await rowsOf(at("copy"))).toEqual(rows);
  });
});

test.each(["csv", "arrow", "parquet"])("%s keeps the columns when no row matches", async (format) => {
  const { at, read } = await tableOf([{ a: "x", b: "y" }]);
  await succeed(["write", at("copy"), "-"], { stdin: (await read(["--where", "a = 'z'", "--format", format])).bytes });
  expect((await succeed(["read", at("copy"), "--format", "csv"])).stdout).toBe("a,b\n");
});

test.each([[["a"]], [["a", "=b", "c d"]]])("any text in the columns %j comes back from CSV", async (names) => {
  const piece = fc.constantFrom(..."',;|\t\r\n\" =+-@#\\Nx1é\0\ufeff", "NULL", "sep=");
  const value = fc.option(
    fc.array(piece, { maxLength: 4 }).map((pieces) => pieces.join("")),
    { freq: 3 },
  );
  const row = fc.record(Object.fromEntries(names.map((name) => [name, value])), { noNullPrototype: true });
  const schema = names.map((name) => `\`${name}\` string`).join(", ");
  const comesBack = async (rows) => {
    const { at, read } = await tableOf(rows, { schema });
    await succeed(["write", at("copy"), "-", "--schema", schema], { stdin: (await read(["--format", "csv"])).bytes });
    expect(await rowsOf(at("copy"))).toEqual(rows);
  };
  await fc.assert(fc.asyncProperty(fc.array(row, { maxLength: 30, size: "max" }), comesBack), { seed: 7, numRuns: 25 });
});

test("CSV guards text that a spreadsheet would run, but not numbers, unless it is raw", async () => {
  const { at, read } = await tableOf([
    { text: "=1+1", n: -1 },
    { text: "'@x", n: null },
    { text: "", n: 2 },
  ]);
  const { stdout } = await read(["--format", "csv"]);
  expect(stdout).toBe(`text,n\n"'=1+1",-1\n"''@x",\n"",2\n`);
  expect((await read(["--format", "csv", "--raw"])).stdout).toBe(`text,n\n=1+1,-1\n"'@x",\n"",2\n`);
  await succeed(["write", at("raw"), "-", "--raw"], { stdin: stdout });
  expect((await rowsOf(at("raw")))[0].text).toBe("'=1+1");
});

test("in JSON Lines longs are bare and exact, and decimals are strings", async () => {
  const { read } = await tableOf([{ l: 9007199254740993n, m: "1.5" }], { schema: "l long, m decimal(4,2)" });
  expect((await read(["--json"])).stdout).toBe('{"l":9007199254740993,"m":"1.50"}\n');
});

test("--at, --where, --columns and --limit choose the rows", async () => {
  const { at, read } = await tableOf([1, 2, 3].map((n) => ({ n, "a,b": `x${n}` })));
  await writeDelta(at("t"), [{ n: 9, "a,b": "new" }], { mode: "overwrite" });
  expect(
    (await read(["--at", "0", "--where", "n > 1", "--columns", "`a,b`, n", "--limit", "1", "--json"])).stdout,
  ).toBe('{"a,b":"x2","n":2}\n');
  expect((await read(["--at", "2999-01-01 00:00:00", "--columns", "n", "--json"])).stdout).toBe('{"n":9}\n');
});

test.each(["read", "changes"])("a sort too large for %s advises flags that it has", async (command) => {
  const rows = Array.from({ length: 5000 }, (_, id) => ({ id }));
  const { at } = await tableOf(rows, { properties: { "delta.enableChangeDataFeed": "true" } });
  const args = [command, at("t"), "--columns", "id", "--order-by", "id DESC", "--format", "csv", "--max-sort-bytes"];
  const { stdout, stderr } = await deltalog([...args, "20kb"]);
  expect(stdout).toBe("");
  expect(stderr).toMatch(/SORT_TOO_LARGE.*20480 bytes.*--limit, --where or --columns, raise --max-sort-bytes/);
  expect((await succeed([...args, "1mb"])).stdout).toMatch(/^id\r?\n4999\r?\n4998/);
});

test("a table aligns its columns, and says when it shows only the first rows", async () => {
  const { read } = await tableOf([
    { city: "東京", n: 5 },
    { city: null, n: 1000 },
  ]);
  expect((await read()).stdout).toBe("city     n\n東京     5\nNULL  1000\n");
  const long = await tableOf(Array.from({ length: 101 }, (_, n) => ({ n })));
  expect(await long.read()).toMatchObject({
    stdout: expect.stringMatching(/\n99\n$/),
    stderr: expect.stringContaining("first 100 rows"),
  });
  expect(await long.read(["--limit", "500"])).toMatchObject({ stdout: expect.stringMatching(/100\n$/), stderr: "" });
});

test("a table fits its terminal, cutting text but never a number", async () => {
  const { read } = await tableOf([{ n: 1234567890123456789n, text: "語".repeat(50), more: "x".repeat(50) }]);
  const { stdout, stderr } = await read([], { columns: 40, env: { NO_COLOR: "1" } });
  expect(stdout.split("\n")[1]).toBe(`1234567890123456789  ${"語".repeat(9)}…`);
  expect(stringWidth(stdout.split("\n")[1])).toBe(40);
  expect(stderr).toBe("Not shown, for lack of width: more\n");
  expect(stdout).not.toContain("\x1b");
  expect((await read([], { columns: 40 })).stdout).toContain("\x1b[1m");
});

test("control characters in names and values never reach a terminal", async () => {
  const nasty = "\x1b]0;x\x07\x9b2J\r\u202e";
  const { at } = await tableOf([{ [nasty]: nasty, p: nasty }], { partitionBy: ["p"] });
  for (const [command, ...flags] of [
    ["read"],
    ["read", "--format", "csv"],
    ["read", "--json"],
    ["read", "--columns", "nope"],
    ["read", `--${nasty}`],
    ["partitions"],
    ["partitions", "--json"],
    ["describe"],
  ]) {
    const { stdout, stderr } = await deltalog([command, at("t"), ...flags], { columns: 200, env: { NO_COLOR: "1" } });
    expect(stdout + stderr).toContain("\\u001b]0;x");
    expect((stdout + stderr).replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e]/u);
  }
  expect(await deltalog(["read", at("t"), "--format", "parquet"], { columns: 80 })).toMatchObject({
    code: 2,
    stdout: "",
  });
});

test("--out takes its format from the name", async () => {
  const { at, read } = await tableOf([{ a: 1 }]);
  await read(["--out", at("a.csv.gz")]);
  expect(gunzipSync(readFileSync(at("a.csv.gz"))).toString()).toBe("a\n1\n");
  await read(["--out", at("a.arrow")]);
  expect(tableFromIPC(readFileSync(at("a.arrow"))).get(0).a).toBe(1n);
  expect((await deltalog(["read", at("t"), "--out", at("a.xlsx")])).code).toBe(2);
});

test.each(["keep.csv", "keep.csv.gz"])("a read that fails halfway leaves the old %s and nothing else", async (name) => {
  const at = folderWith({ [name]: "old" });
  await writeDelta(
    at("t"),
    [
      { p: 1, a: 1 },
      { p: 2, a: 2 },
    ],
    { partitionBy: ["p"] },
  );
  rmSync(at("t/p=2"), { recursive: true });
  expect((await deltalog(["read", at("t"), "--out", at(name)])).code).toBe(1);
  expect([readFileSync(at(name), "utf8"), readdirSync(at())]).toEqual(["old", [name, "t"]]);
});

test("partitions lists each partition's rows", async () => {
  const { at } = await tableOf(
    [
      { p: "a", n: 1 },
      { p: "a", n: 2 },
      { p: null, n: 3 },
    ],
    { partitionBy: ["p"] },
  );
  expect(JSON.parse((await succeed(["partitions", at("t"), "--json"])).stdout)).toMatchObject([
    { values: { p: null }, rows: 1, files: 1 },
    { values: { p: "a" }, rows: 2, files: 1 },
  ]);
  expect((await succeed(["partitions", at("t")])).stdout).toMatch(/^a +2 +1 +\d+ B$/m);
});

test("changes prints what each commit did", async () => {
  const { at } = await tableOf([{ n: 1 }], { properties: { "delta.enableChangeDataFeed": "true" } });
  await writeDelta(at("t"), [{ n: 2 }], { mode: "overwrite" });
  const { stdout } = await succeed([
    "changes",
    at("t"),
    "--from",
    "1",
    "--columns",
    "n,_change_type,_commit_version",
    "--format",
    "csv",
  ]);
  expect(stdout.trim().split("\n").slice(1).sort()).toEqual(["1,delete,1", "2,insert,1"]);
});
