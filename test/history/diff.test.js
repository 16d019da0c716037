import { rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DeltaTable, MemoryStorage } from "../../src/index.js";
import { accident, APPEND, DYNAMIC, newTable, rowsOf, STATIC } from "./tables.js";

test("a diff needs only the log, and a row diff only the files that differ", async () => {
  const { table, folder } = await accident();
  rmSync(join(folder, "day=4"), { recursive: true });
  const diff = await table.diff(1, 3);
  expect(diff).toMatchObject({ from: 1, to: 3, addedRows: 4, removedRows: 6, addedFiles: 2, metadataChanges: [] });
  expect(diff.partitions).toEqual({
    added: [{ day: 4 }, { day: 5 }],
    appended: [],
    replaced: [],
    dropped: [1, 2, 3].map((day) => ({ day })),
  });
  expect(diff.rows).toBeUndefined();
  expect((await table.diff(3, 2, { rows: true })).rows).toMatchObject({ added: [], removed: rowsOf(5) });
  expect(await table.diff(3, new Date(Date.now() + 60_000))).toMatchObject({
    to: 3,
    files: { added: [], removed: [] },
  });
  await expect(table.diff(1, 3, { rows: true })).rejects.toMatchObject({ code: "FILE_NOT_FOUND" });
});

test.each([[{}], [{ "delta.enableDeletionVectors": "true" }]])(
  "a key pairs changed rows, and copied rows cancel, with %j",
  async (properties) => {
    const { table } = await newTable({ schema: "id int, day int, note string", properties });
    await table.write(rowsOf(1, 2), APPEND);
    await table.update({ where: "id = 10", set: { note: "'moved'", day: "2" } });
    await table.delete({ where: "id = 21" });
    await table.optimize();
    const { version } = await table.snapshot();
    expect((await table.diff(1, version, { key: ["ID"] })).rows).toEqual({
      counts: { added: 0, removed: 1, changed: 1 },
      added: [],
      removed: [{ id: 21, day: 2, note: null }],
      changed: [{ before: { id: 10, day: 1, note: null }, after: { id: 10, day: 2, note: "moved" } }],
    });
    expect((await table.diff(1, 3, { where: "day = 2 AND id > 10" })).rows.counts).toEqual({
      added: 0,
      removed: 1,
      changed: 0,
    });
    expect((await table.diff(3, version, { rows: true })).rows.counts).toEqual({ added: 0, removed: 0, changed: 0 });
  },
);

test("a key that several differing rows share pairs none of them, and a limit leaves the counts whole", async () => {
  const { table } = await newTable();
  await table.write(rowsOf(1), APPEND);
  await table.write([{ id: 5, day: 1 }], DYNAMIC);
  const { rows } = await table.diff(1, 2, { key: ["day"], limit: 1 });
  expect(rows).toEqual({
    counts: { added: 1, removed: 2, changed: 0 },
    added: [{ id: 5, day: 1 }],
    removed: [{ id: 10, day: 1 }],
    changed: [],
  });
});

test("row diffs agree with the difference of two multisets", async () => {
  const row = fc.record({
    day: fc.constantFrom(1, 2, null),
    x: fc.constantFrom(1.5, NaN, null),
    tags: fc.constantFrom([], ["a"], [null], null),
  });
  const rows = fc.array(row, { maxLength: 12 });
  const texts = (list) => list.map(({ day, x, tags }) => `${day} ${x} ${JSON.stringify(tags)}`).sort();
  const minus = (own, other) =>
    other.reduce((left, text) => (left.includes(text) ? left.toSpliced(left.indexOf(text), 1) : left), own);
  await fc.assert(
    fc.asyncProperty(rows, rows, fc.subarray(["day"]), async (first, second, partitionBy) => {
      const table = await DeltaTable.create("t", {
        storage: new MemoryStorage(),
        schema: "day int, x double, tags array<string>",
        partitionBy,
      });
      const from = await table.write(first, APPEND);
      const to = await table.write(second, STATIC);
      const { added, removed } = (await table.diff(from.version, to.version, { rows: true })).rows;
      expect(texts(added)).toEqual(minus(texts(second), texts(first)));
      expect(texts(removed)).toEqual(minus(texts(first), texts(second)));
    }),
    { seed: 1, numRuns: 30 },
  );
});

test("renamed, added and widened columns do not make rewritten rows differ", async () => {
  const properties = { "delta.columnMapping.mode": "name", "delta.enableTypeWidening": "true" };
  const { table } = await newTable({ schema: "id int, s struct<a: int>, l array<int>", partitionBy: [], properties });
  await table.write(
    [1, 2].map((id) => ({ id, s: { a: id }, l: [id] })),
    APPEND,
  );
  await table.alter({
    renameColumns: { "s.a": "b" },
    addColumns: "note string",
    widenColumns: { id: "long", "l.element": "long" },
  });
  await table.write([{ id: 2n ** 40n, l: [2n ** 40n] }], APPEND);
  const { version } = await table.delete({ where: "id <> 1" });
  const gone = [{ id: 2, s: { a: 2 }, l: [2] }];
  expect((await table.diff(1, version, { rows: true })).rows).toMatchObject({ added: [], removed: gone });
  expect((await table.diff(version, 1, { rows: true })).rows).toMatchObject({ added: gone, removed: [] });
});

test("when a column has another type, every row differs", async () => {
  const { table } = await newTable({ partitionBy: [] });
  await table.write([{ id: 1, day: 1 }], APPEND);
  await table.write([{ id: 1, day: "1" }], { ...STATIC, schemaMode: "overwrite", schema: "id int, day string" });
  expect((await table.diff(1, 2, { key: ["id"] })).rows.changed).toEqual([
    { before: { id: 1, day: 1 }, after: { id: 1, day: "1" } },
  ]);
  await expect(table.diff(1, 2, { key: ["day"] })).rejects.toMatchObject({ code: "DIFF_KEY_TYPE_CHANGED" });
});

test.each([
  [[1, 9], "DELTA_VERSION_NOT_FOUND"],
  [[1], "INVALID_OPTION"],
  [["1", "2"], "INVALID_OPTION"],
  [[1, 2, { key: [] }], "INVALID_OPTION"],
  [[1, 2, { key: ["id"], rows: false }], "INVALID_OPTION"],
  [[1, 2, { key: ["nope"] }], "UNRESOLVED_COLUMN"],
  [[1, 2, { keys: ["id"] }], "UNKNOWN_OPTION"],
])("diff refuses %j", async (args, code) => {
  await expect((await accident()).table.diff(...args)).rejects.toMatchObject({ code });
});
