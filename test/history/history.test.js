import { readdirSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test, vi } from "vitest";
import { DeltaTable, MemoryStorage, sql } from "../../src/index.js";
import { commitPath } from "../support/commits.js";
import { accident, add, APPEND, DYNAMIC, logOf, metaData, newTable, remove, rowsOf, STATIC } from "./tables.js";

const latest = async (table) => (await table.history({ limit: 1 }))[0];
const versions = async (table, options) => (await table.history(options)).map(({ version }) => version);
const days = (lists = {}) =>
  Object.fromEntries(
    ["added", "appended", "replaced", "dropped"].map((fate) => [fate, (lists[fate] ?? []).map((day) => ({ day }))]),
  );

// Each starts from days 1 to 3, with two rows in each.
test.each([
  ["an append", (t) => t.write([{ id: 32, day: 3 }, ...rowsOf(4)], APPEND), "append", { added: [4], appended: [3] }, 3],
  [
    "a second load",
    (t) => t.write(rowsOf(3, 4), APPEND),
    "append",
    { added: [4], appended: [3] },
    4,
    "DUPLICATE_APPEND",
  ],
  ["a dynamic overwrite", (t) => t.write(rowsOf(3, 4), DYNAMIC), "dynamic-overwrite", { added: [4], replaced: [3] }, 2],
  ["a dynamic overwrite of new days", (t) => t.write(rowsOf(4), DYNAMIC), "append", { added: [4] }, 2],
  ["an overwrite of every day", (t) => t.write(rowsOf(1, 2, 3), STATIC), "overwrite", { replaced: [1, 2, 3] }, 0],
  [
    "a static overwrite",
    (t) => t.write(rowsOf(3, 4), STATIC),
    "static-overwrite",
    { added: [4], replaced: [3], dropped: [1, 2] },
    -2,
    "DROPPED_PARTITIONS",
  ],
  [
    "an overwrite with no rows",
    (t) => t.write([], STATIC),
    "static-overwrite",
    { dropped: [1, 2, 3] },
    -6,
    "EMPTIED_TABLE",
  ],
  [
    "a replaceWhere wider than its rows",
    (t) => t.write(rowsOf(3), { mode: "overwrite", replaceWhere: "day > 1" }),
    "replace-where",
    { replaced: [3], dropped: [2] },
    -2,
    "DROPPED_PARTITIONS",
  ],
  [
    "a delete that empties one day and rewrites another",
    (t) => t.delete({ where: "id <= 20" }),
    "delete",
    { replaced: [2], dropped: [1] },
    -3,
  ],
  ["a delete of everything", (t) => t.delete({ where: "true" }), "delete", { dropped: [1, 2, 3] }, -6],
  [
    "an update that moves a day",
    (t) => t.update({ where: "day = 1", set: { day: "7" } }),
    "update",
    { added: [7], dropped: [1] },
    0,
  ],
  [
    "a merge that moves a day",
    (t) =>
      t
        .merge(
          [
            { id: 10, day: 7 },
            { id: 11, day: 7 },
          ],
          { on: "target.id = source.id" },
        )
        .whenMatchedUpdateAll()
        .execute(),
    "merge",
    { added: [7], dropped: [1] },
    0,
  ],
])("history explains %s", async (_, change, kind, partitions, rows, warning) => {
  const { table } = await newTable();
  await table.write(rowsOf(1, 2, 3), APPEND);
  await change(table);
  const entry = await latest(table);
  expect(entry).toMatchObject({ version: 2, kind, warning, partitions: days(partitions), metadataChanges: [] });
  expect(entry.addedRows - entry.removedRows).toBe(rows);
  expect((await table.history())[0]).toEqual(entry);
});

test("an overwrite of a table without partitions is flagged only if it leaves no rows", async () => {
  const { table } = await newTable({ partitionBy: [] });
  for (const rows of [rowsOf(1, 2), rowsOf(3), []]) await table.write(rows, STATIC);
  expect(await table.history()).toMatchObject([
    { kind: "overwrite", warning: "EMPTIED_TABLE" },
    { kind: "overwrite", warning: undefined, partitions: days() },
    { kind: "append" },
    { kind: "create" },
  ]);
});

test("a static overwrite is found with no label, from removes that hold only a path", async () => {
  const table = await logOf(
    [add("a b", 1), add("b", 2), add("c", 10)],
    [remove("a%20b"), remove("b"), remove("c"), remove("never"), add("d", "02")],
  );
  const expected = {
    kind: "static-overwrite",
    warning: "DROPPED_PARTITIONS",
    removedFiles: 3,
    removedRows: 30,
    removedBytes: 300,
  };
  for (const entry of [await latest(table), (await table.history())[0]]) {
    expect(entry).toMatchObject({
      ...expected,
      operation: undefined,
      partitions: days({ replaced: [2], dropped: [1, 10] }),
    });
  }
});

test("compaction and re-logged files change no partition", async () => {
  const still = { dataChange: false };
  const table = await logOf(
    [add("a", 1), add("b", 1)],
    [remove("a", still), remove("b", still), add("c", 1, still)],
    [add("c", 1)],
  );
  expect(await table.history({ limit: 2 })).toMatchObject([
    { kind: "no-change", addedFiles: 0, addedRows: 0, partitions: days() },
    { kind: "optimize", addedFiles: 1, removedFiles: 2, partitions: days() },
  ]);
});

test("a new deletion vector removes only the rows that it newly hides", async () => {
  const vector = (cardinality) => ({
    deletionVector: { storageType: "i", pathOrInlineDv: `v${cardinality}`, sizeInBytes: 1, cardinality },
  });
  const table = await logOf([add("a", 1, vector(2))], [add("a", 1, vector(5)), remove("a", vector(2))]);
  expect(await latest(table)).toMatchObject({
    ...{ kind: "delete", addedRows: 0, removedRows: 3, addedFiles: 0, removedFiles: 0, removedBytes: 0 },
    partitions: days({ replaced: [1] }),
  });
});

test("rows are unknown, not zero, for a file without statistics", async () => {
  expect(await latest(await logOf([add("a", 1, { stats: undefined })]))).toMatchObject({
    addedRows: undefined,
    addedFiles: 1,
  });
});

test("a widened partition column keeps its partitions", async () => {
  const table = await logOf([add("a", 1), add("b", 2)], [metaData({ day: "long" }), remove("a"), add("c", 1)]);
  expect(await latest(table)).toMatchObject({ kind: "dynamic-overwrite", partitions: days({ replaced: [1n] }) });
});

test.each([
  [rowsOf(1, 2), undefined],
  [rowsOf(1), "DROPPED_PARTITIONS"],
])("new partition columns are flagged only if rows were lost too (%#)", async (rows, warning) => {
  const { table } = await newTable();
  await table.write(rowsOf(1, 2), APPEND);
  await table.write(rows, { ...STATIC, schemaMode: "overwrite", partitionBy: ["id"], schema: "id int, day int" });
  expect(await latest(table)).toMatchObject({
    warning,
    partitions: { added: rows.map(({ id }) => ({ id })), dropped: [{ day: 1 }, { day: 2 }] },
    metadataChanges: [{ subject: "table", name: "partitioning", before: "day", after: "id" }],
  });
  expect(await versions(table, { where: "id = 10" })).toEqual([2]);
});

test("schema and property changes are listed, and a renamed partition column keeps its history", async () => {
  const properties = { "delta.columnMapping.mode": "name", owner: "a" };
  const { table } = await newTable({ schema: "id int, day int, s struct<x: int, y: int>", properties });
  await table.write(rowsOf(1, 2), APPEND);
  await table.alter({ renameColumns: { day: "date" }, dropColumns: ["s.y"], setProperties: { owner: "b" } });
  await table.write([{ id: 1, date: 1 }], DYNAMIC);
  const [write, alter] = await table.history();
  expect(write.partitions).toMatchObject({ added: [], replaced: [{ date: 1 }] });
  expect(alter).toMatchObject({ kind: "alter", partitions: days() });
  expect(alter.metadataChanges).toEqual([
    { subject: "column", name: "date", before: "day integer", after: "date integer" },
    { subject: "column", name: "s.y", before: "s.y integer", after: undefined },
    { subject: "table", name: "partitioning", before: "day", after: "date" },
    { subject: "property", name: "owner", before: "a", after: "b" },
  ]);
  expect(await versions(table, { where: "date = 2" })).toEqual([1]);
});

test("commits before the first checkpoint are listed with less detail, and later ones in full", async () => {
  const { table, folder } = await accident();
  await table.checkpoint();
  await table.write(rowsOf(6), STATIC);
  for (const version of [0, 1]) rmSync(commitPath(folder, version));
  expect(await table.history()).toMatchObject([
    { version: 4, kind: "static-overwrite", removedRows: 4, partitions: days({ added: [6], dropped: [4, 5] }) },
    { version: 3, kind: "append", addedRows: 2, partitions: undefined },
    { version: 2, kind: "overwrite", removedFiles: 3, removedRows: undefined, partitions: undefined },
  ]);
  expect(await versions(table, { where: "day = 1" })).toEqual([2]);
});

test("a damaged commit is listed as unreadable, and hides none of the others", async () => {
  const { table, folder } = await accident();
  await table.checkpoint();
  await table.write(rowsOf(5), DYNAMIC);
  writeFileSync(commitPath(folder, 1), '{"add":');
  expect((await table.history()).map(({ kind }) => kind)).toEqual([
    "dynamic-overwrite",
    "append",
    "overwrite",
    "unreadable",
    "create",
  ]);
});

test("history filters by partition, operation, time, version and flag", async () => {
  const { table, folder } = await accident();
  for (const version of [0, 1, 2, 3])
    utimesSync(commitPath(folder, version), 0, new Date(Date.UTC(2026, 0, version + 1)));
  expect(await versions(table, { where: sql`day = ${2}` })).toEqual([2, 1]);
  expect(await versions(table, { where: "day = 2", limit: 1 })).toEqual([2]);
  expect(await versions(table, { operation: "Overwrite" })).toEqual([2]);
  expect(await versions(table, { operation: "write" })).toEqual([3, 2, 1]);
  expect(await versions(table, { from: "2026-01-02", to: new Date("2026-01-03") })).toEqual([2, 1]);
  expect(await versions(table, { from: 2, to: 99 })).toEqual([3, 2]);
  expect(await versions(table, { flagged: true })).toEqual([2]);
  expect(await versions(table, { limit: 0 })).toEqual([]);
  await expect(table.history({ where: "id = 1" })).rejects.toMatchObject({
    code: "DELTA_NON_PARTITION_COLUMN_REFERENCE",
  });
  await expect(table.history({ signal: AbortSignal.abort() })).rejects.toMatchObject({ code: "ABORTED" });
});

test("a long log is read only as far back as the answer needs", async () => {
  const storage = new MemoryStorage();
  const writer = await DeltaTable.create("t", { storage, schema: "id int, day int", partitionBy: ["day"] });
  await writer.write(rowsOf(1), APPEND);
  for (let i = 0; i < 123; i++) await writer.alter({ setProperties: { i: `${i}` } });
  const table = await DeltaTable.open("t", { storage });
  const read = vi.spyOn(storage, "read");
  const commitsRead = () =>
    new Set(read.mock.calls.map(([path]) => path).filter((path) => path.endsWith(".json"))).size;
  expect(await versions(table, { limit: 1 })).toEqual([124]);
  expect(commitsRead()).toBeLessThan(10);

  const stop = new AbortController();
  const watching = table.watch({ pollInterval: 1, signal: stop.signal });
  const first = watching.next();
  await writer.write(rowsOf(2), APPEND);
  await writer.write(rowsOf(3), STATIC);
  const seen = [(await first).value, (await watching.next()).value];
  await writer.write(rowsOf(3), APPEND);
  seen.push((await watching.next()).value);
  await watching.return();
  expect(commitsRead()).toBeLessThan(15);
  expect(seen[1].partitions).toEqual(days({ added: [3], dropped: [1, 2] }));
  expect(seen.reverse()).toEqual(await table.history({ limit: 3 }));
  expect(await versions(table, { where: "day = 1", limit: 2 })).toEqual([126, 1]);
});

const spark = fileURLToPath(new URL("../../testdata/spark/", import.meta.url));

test.each(readdirSync(spark).filter((name) => /deletion-vectors$|inline|mapping|row-tracking|change/.test(name)))(
  "each commit of Spark's table %s accounts for the difference between its snapshots",
  async (name) => {
    const table = await DeltaTable.open(`${spark}${name}/delta`);
    let [rows, files] = [0, 0];
    for (const entry of (await table.history()).reverse()) {
      const snapshot = await table.snapshot({ version: entry.version });
      rows += entry.addedRows - entry.removedRows;
      files += entry.addedFiles - entry.removedFiles;
      expect([rows, files]).toEqual([(await snapshot.scan().toRows()).length, (await snapshot.files()).length]);
    }
    expect(rows).toBeGreaterThan(0);
  },
);
