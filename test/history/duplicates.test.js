import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { deltalog } from "../cli/run.js";
import { commitPath } from "../support/commits.js";
import { accident, add, APPEND, DYNAMIC, logOf, newTable, remove, rowsOf } from "./tables.js";

/** The flagged versions, oldest first, each with the version that mended it if one did. */
async function flagsOf(table, options) {
  const entries = await table.history({ flagged: true, ...options });
  return entries.reverse().map(({ version, mendedBy }) => (mendedBy ? [version, mendedBy] : version));
}

const batch = (first, day = 1, length = 200) => Array.from({ length }, (_, i) => ({ id: first + i, day }));

/** Each load is one version, from 1 on. */
async function loaded(loads, options) {
  const made = await newTable(options);
  for (const rows of loads) await made.table.write(rows, APPEND);
  return made;
}

let files = 0;
/** A file of day 1, whose statistics are given as `column: [min, max]`. */
function file(numRecords, ranges, more) {
  const side = (i) => Object.fromEntries(Object.entries(ranges).map(([name, range]) => [name, range[i]]));
  const stats = JSON.stringify({ numRecords, minValues: side(0), maxValues: side(1) });
  return add(`file-${++files}`, 1, { stats, size: 50_000 + files, modificationTime: files, ...more });
}

test("a second and a third load are flagged, and batches of the same size are not", async () => {
  const { table } = await loaded([batch(0), batch(200), batch(400), batch(200), batch(600), batch(200)]);
  expect(await flagsOf(table)).toEqual([4, 6]);
  expect(await table.history({ limit: 1 })).toMatchObject([
    { kind: "append", warning: "DUPLICATE_APPEND", duplicates: { rows: 200, partitions: [{ day: 1 }] } },
  ]);
});

test("only the doubled partition of an append is named, and the advice warns of its new rows", async () => {
  const first = [...batch(0, 1), ...batch(200, 2)];
  const { table, folder } = await loaded([first, [...batch(400, 1), ...batch(200, 2), ...batch(600, 3)]]);
  expect((await table.history())[0].duplicates).toEqual({ rows: 200, partitions: [{ day: 2 }] });
  expect((await deltalog(["history", folder])).stderr).toContain("also held 400 new rows");
});

test("partitions of one row each are judged together", async () => {
  const rows = batch(1, 1, 20).map(({ id }) => ({ id, day: id }));
  const { table } = await loaded([rows, rows]);
  expect((await table.history())[0].duplicates.partitions).toHaveLength(20);
});

test("a load is known after it was compacted with others, wherever the reading of the log starts", async () => {
  const { table, folder } = await loaded([batch(0), batch(200), batch(400)], { partitionBy: [] });
  await table.optimize();
  await table.write(batch(600), APPEND);
  await table.checkpoint();
  await table.write(batch(200), APPEND);
  const entries = await table.history();
  expect(entries[0].duplicates).toEqual({ rows: 200, partitions: [] });
  expect(await flagsOf(table)).toEqual([6]);
  expect(await (await DeltaTable.open(folder)).history({ limit: 1 })).toEqual([entries[0]]);
});

test("a first load that only a checkpoint remembers is known, though it came in two commits", async () => {
  const { table, folder } = await loaded([batch(0), batch(200), batch(400), batch(600)]);
  await table.checkpoint();
  await table.write(batch(200, 1, 400), APPEND);
  for (const version of [0, 1, 2, 3]) rmSync(commitPath(folder, version));
  expect(await flagsOf(await DeltaTable.open(folder))).toEqual([5]);
});

test.each([
  ["deleted", {}, () => {}],
  ["deleted after a compaction", {}, (table) => table.optimize()],
  ["hidden by a deletion vector", { "delta.enableDeletionVectors": "true" }, (table) => table.optimize()],
])("a load is no duplicate of one that was %s", async (_, properties, prepare) => {
  const { table } = await loaded([batch(0), batch(200)], { properties });
  await prepare(table);
  await table.delete({ where: "id < 200" });
  await table.write(batch(0), APPEND);
  expect(await flagsOf(table)).toEqual([]);
});

const VECTORS = { "delta.enableDeletionVectors": "true" };

test.each([
  ["an update", {}, (table) => table.update({ set: { id: "-1" }, where: "id = 7" })],
  ["a delete of a few rows", {}, (table) => table.delete({ where: "id < 5" })],
  ["a deletion vector on a few rows", VECTORS, (table) => table.delete({ where: "id < 5" })],
])("a second load is flagged after %s", async (_, properties, change) => {
  const { table } = await loaded([batch(0), batch(200)], { properties });
  await change(table);
  await table.write(batch(0), APPEND);
  expect(await flagsOf(table)).toEqual([4]);
  expect(await flagsOf(table, { from: 4 })).toEqual([4]);
});

test.each([
  ["an odd count", [], () => file(37, { level: [0, 5] }, { size: 900 })],
  ["addresses", [], () => file(100, { email: ["al@x.io", "zoe@x.io"] }, { size: 1200 })],
  [
    "a day to each load",
    ["2001-01-01", "2001-01-02"].map((day) => [file(100, { on: [day, day] })]),
    () => file(100, { on: ["2001-01-03", "2001-01-03"] }, { size: 900 }),
  ],
  [
    "a partition to each load",
    [2, 3].map((day) => [add(`day-${day}`, day, { stats: '{"numRecords":100}' })]),
    () => file(100, { level: [0, 5] }, { size: 900 }),
  ],
])("a repeat to the byte of small ranges is flagged, given %s", async (_, before, make) => {
  expect(await flagsOf(await logOf(...before, [make()], [make()]))).toEqual([before.length + 1]);
});

test("rounds of one row for every key are flagged only until they prove to be a habit", async () => {
  const rounds = Array.from({ length: 8 }, () => [file(1000, { store: [1, 1000] })]);
  expect(await flagsOf(await logOf(...rounds))).toEqual([1]);
});

const TIMES = ["2001-01-01T00:00:00.000Z", "2001-01-01T23:59:00.123Z"];
const [A, Z] = ["a".repeat(70), "z".repeat(70)];
const stamp = (time) => [new Date(time).toISOString(), new Date(time).toISOString()];

test.each([
  [
    "split into other files",
    [file(600, { id: [1, 600] }), file(400, { id: [601, 1000] })],
    [file(500, { id: [1, 999] }), file(250, { id: [2, 500] }), file(250, { id: [502, 1000] })],
  ],
  [
    "logged in another writer's way",
    [
      file(900, {
        at: ["2001-01-01T01:00:00.000+01:00", TIMES[1]],
        f: [0.1, 3.4],
        s: [A.slice(0, 32), `${Z.slice(0, 32)}\x7f`],
      }),
    ],
    [
      file(900, {
        at: ["2001-01-01T00:00:00Z", "2001-01-01T23:59:00.123456Z"],
        f: [Math.fround(0.1), Math.fround(3.4)],
        s: [A.slice(0, 64), `${Z.slice(0, 63)}{`],
      }),
    ],
  ],
  ["with statistics for fewer columns", [file(900, { at: TIMES, id: [1, 5] })], [file(900, { at: TIMES })]],
  ["with only a row count and a size", [file(16_873, {}, { size: 91_234 })], [file(16_873, {}, { size: 91_234 })]],
  [
    "stamped with the time of its load",
    [file(900, { at: TIMES, loaded: stamp(9e11) }, { modificationTime: 9e11 + 50 })],
    [file(900, { at: TIMES, loaded: stamp(1e12) }, { modificationTime: 1e12 + 50 })],
  ],
])("a second load is flagged when %s", async (_, first, second) => {
  expect(await flagsOf(await logOf(first, second))).toEqual([1]);
});

test.each([
  ["small ranges", () => file(1000, { level: [0, 5], kind: ["click", "view"] }, { size: 2000 })],
  ["status codes", () => file(50, { status: [200, 503] }, { size: 900 })],
  ["a list of prices", () => file(200, { price: [0.99, 99.99] }, { size: 900 })],
  ["a few long names", () => file(200, { device: [A, Z] }, { size: 1500 })],
  ["one row", () => file(1, { id: [7, 7], at: stamp(0) }, { size: 700 })],
  ["no bounds", () => file(1000, {}, { size: 700 })],
  ["no statistics", () => file(0, {}, { stats: undefined, size: 700 })],
  ["damaged statistics", () => file(0, {}, { stats: '{"numRecords":1000,"minValues":[', size: 700 })],
  ["another count", (i) => file(1000 + i, { at: TIMES })],
  ["another source", (i) => file(1000, { at: TIMES, source: [i, i] })],
  ["the time of each round", (i) => file(500, { id: [1, 500], at: stamp(i * 1000) }, { modificationTime: i * 1000 })],
])("steady batches with %s are not flagged", async (_, make) => {
  expect(await flagsOf(await logOf(...Array.from({ length: 12 }, (_, i) => [make(i)])))).toEqual([]);
});

test("a load is found among the many files that came and went before it", async () => {
  const many = Array.from({ length: 10_100 }, (_, i) => file(10, { id: [10 * i, 10 * i + 9] }));
  const gone = many.slice(20).map(({ add }) => remove(add.path));
  const table = await logOf(
    many,
    [file(10, { id: [-10, -1] })],
    gone,
    [file(100, { id: [50, 149] })],
    [file(100, { id: [500, 599] })],
  );
  expect(await flagsOf(table)).toEqual([3]);
});

test.each([
  ["an undo", (table) => table.undo(2), [[2, 4]]],
  ["a restore", (table) => table.restore({ version: 1 }), [[2, 4]]],
  ["a reload of the partition", (table) => table.write(batch(0, 1, 450), DYNAMIC), [[2, 4]]],
  ["an update", (table) => table.update({ set: { id: "id + 1" }, where: "id < 200" }), [2]],
  ["a compaction", (table) => table.optimize(), [2]],
  ["a delete of other rows", (table) => table.delete({ where: "id >= 200" }), [2]],
  ["a delete of a few of its rows", (table) => table.delete({ where: "id < 10" }), [2]],
  ["a delete of half of its rows, from both copies", (table) => table.delete({ where: "id < 100" }), [2]],
  ["a delete of both copies", (table) => table.delete({ where: "id < 200" }), [[2, 4]]],
  [
    "a compaction and a delete of other rows",
    (table) => table.optimize().then(() => table.delete({ where: "id >= 200" })),
    [2],
  ],
])("a doubled append after %s", async (_, change, flags) => {
  const { table } = await loaded([batch(0), batch(0), batch(200)]);
  await change(table);
  expect(await flagsOf(table)).toEqual(flags);
  expect(await flagsOf(table, { from: 2, to: 2 })).toEqual(flags);
});

test("an overwrite with more rows mends a second load of compacted files", async () => {
  const { table } = await loaded([batch(0), batch(200)]);
  await table.optimize();
  await table.write(batch(0), APPEND);
  await table.write(batch(0, 1, 700), DYNAMIC);
  expect(await flagsOf(table)).toEqual([[4, 5]]);
});

test("each of two extra loads needs its own mend, and a mend can be taken back", async () => {
  const { table } = await loaded([batch(0), batch(0), batch(0)]);
  await table.undo(2);
  expect(await flagsOf(table)).toEqual([[2, 4], 3]);
  await table.undo(4);
  expect(await flagsOf(table)).toEqual([2, 3]);
  await table.optimize();
  await table.write(batch(0), DYNAMIC);
  expect(await flagsOf(table)).toEqual([
    [2, 7],
    [3, 7],
  ]);
});

test("dropped partitions are mended once each has as many rows as it had", async () => {
  const { table } = await accident();
  await table.write([...rowsOf(1, 2), { id: 30, day: 3 }], APPEND);
  expect(await flagsOf(table)).toEqual([2]);
  await table.write([{ id: 31, day: 3 }], APPEND);
  expect(await flagsOf(table)).toEqual([[2, 5]]);
});

test("the undo of an overwrite is not flagged for the partition that it takes back", async () => {
  const { table } = await accident();
  await table.undo(2);
  expect(await flagsOf(table)).toEqual([[2, 4]]);
});

test("a nightly check fails only when asked to, and only until the mistake is mended", async () => {
  const { table, folder } = await loaded([batch(0), batch(0), batch(200)]);
  const history = (...flags) => deltalog(["history", folder, "--flagged", ...flags]);
  const listed = await history();
  expect(listed.code).toBe(0);
  expect(listed.stdout).toMatch(/! 2 .* looks like a second load of 200 rows that day=1 already held/);
  expect(listed.stderr).toContain(`deltalog undo ${folder} 2`);
  expect((await history("--exit-code", "--last-hours", "1")).code).toBe(1);
  expect((await history("--exit-code", "--last-hours", "0")).code).toBe(0);
  expect((await history("--exit-code", "--from", "3")).code).toBe(0);
  expect((await history("--last-hours", "1", "--from", "3")).code).toBe(2);
  const { code, stdout } = await history("--exit-code", "--json");
  expect([code, JSON.parse(stdout)]).toMatchObject([1, [{ duplicates: { rows: 200, partitions: [{ day: 1 }] } }]]);

  await table.undo(2);
  expect(await history("--exit-code")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("[undone by version 4]"),
    stderr: "",
  });
});
