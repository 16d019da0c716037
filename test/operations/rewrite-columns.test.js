import { join } from "node:path";
import { expect, test } from "vitest";
import { formatDdl } from "../../log/schema/ddl.js";
import { DeltaTable, MemoryStorage, writeDelta } from "../../src/index.js";
import { deltalog, succeed } from "../cli/run.js";
import { filesBelow, tempFolder } from "../support/folders.js";

const APPEND = { mode: "append" };
const ddlOf = async (table) => formatDdl((await table.snapshot()).schema);
const valuesOf = async (table) => (await table.scan({ orderBy: "id" }).toRows()).map(({ v }) => v);

async function tableOf(type, values, { location = "t", ...options } = {}) {
  const storage = location === "t" ? new MemoryStorage() : undefined;
  const table = await DeltaTable.create(location, { storage, schema: `id INT, v ${type}`, ...options });
  await table.write(
    values.map((v, id) => ({ id, v })),
    APPEND,
  );
  return table;
}

test.each([
  ["BIGINT", [10, null], "v", "DOUBLE", [10, null]],
  ["BIGINT", [2n ** 63n - 1n], "v", "STRING", ["9223372036854775807"]],
  ["BIGINT", [10], "v", "DECIMAL(4,2)", ["10.00"]],
  ["DOUBLE", [3, -4], "v", "INT", [3, -4]],
  ["DOUBLE", [0.1], "v", "DECIMAL(3,2)", ["0.10"]],
  ["DOUBLE", [0.5, NaN], "v", "FLOAT", [0.5, NaN]],
  ["STRING", ["-12", null], "v", "BIGINT", [-12n, null]],
  ["STRING", ["2026-01-02"], "v", "DATE", ["2026-01-02"]],
  ["DATE", ["2026-01-02"], "v", "TIMESTAMP", [new Date("2026-01-02")]],
  ["VOID", [null], "v", "INT", [null]],
  ["VARCHAR(2)", ["ab"], "v", "STRING", ["ab"]],
  ["ARRAY<STRUCT<n: INT>>", [[{ n: 1 }, null], null], "v.element.n", "STRING", [[{ n: "1" }, null], null]],
  ["MAP<STRING, INT>", [{ a: 1 }], "v.value", "BIGINT", [new Map([["a", 1n]])]],
])("%s %o: %s becomes %s", async (from, values, path, to, expected) => {
  const table = await tableOf(from, values);
  const old = await table.scan().toRows();
  expect(await table.alter({ rewriteColumns: { [path]: to } })).toMatchObject({ committed: true, version: 2 });
  expect(await valuesOf(table)).toEqual(expected);
  expect(await table.scan({ version: 1 }).toRows()).toEqual(old);
  expect((await table.verify({ deep: true })).problems).toEqual([]);
});

test.each([
  ["BIGINT", 2n ** 53n + 1n, "DOUBLE"],
  ["BIGINT", 2 ** 31, "INT"],
  ["DOUBLE", 1.5, "BIGINT"],
  ["DOUBLE", 0.1, "FLOAT"],
  ["DECIMAL(20,2)", "123456789012345678.91", "DOUBLE"],
  ["STRING", "007", "INT"],
  ["STRING", "seven", "INT"],
  ["TIMESTAMP", "2026-01-02T03:00:00Z", "DATE"],
  ["BOOLEAN", true, "INT"],
  ["INT", 1, "VOID"],
])("%s %s does not become %s, and nothing is left behind", async (from, value, to) => {
  const location = tempFolder();
  const table = await tableOf(from, [null, value], { location });
  const files = filesBelow(location);
  await expect(table.alter({ rewriteColumns: { v: to } })).rejects.toMatchObject({
    name: "DataError",
    message: expect.stringContaining('column "v"'),
  });
  expect(filesBelow(location)).toEqual(files);
});

test("partitions, mapping, deleted rows, comments, constraints and earlier widenings come through", async () => {
  const properties = {
    "delta.columnMapping.mode": "name",
    "delta.enableDeletionVectors": "true",
    "delta.enableRowTracking": "true",
    "delta.enableTypeWidening": "true",
  };
  const table = await tableOf("INT NOT NULL COMMENT 'why'", [1, 1, 2], { partitionBy: ["v"], properties });
  await table.alter({ widenColumns: { v: "BIGINT" }, addConstraints: { positive: "v > 0" } });
  await table.delete({ where: "id = 0" });
  expect(await table.alter({ rewriteColumns: { v: "DOUBLE" }, dryRun: true })).toMatchObject({
    committed: false,
    removedFiles: 2,
  });
  await table.alter({ rewriteColumns: { V: "DOUBLE", id: "BIGINT" } });
  expect(await table.scan({ orderBy: "id" }).toRows()).toEqual([
    { id: 1n, v: 1 },
    { id: 2n, v: 2 },
  ]);
  expect((await table.snapshot()).schema.fields[1]).toMatchObject({
    type: "double",
    nullable: false,
    metadata: { comment: "why" },
  });
  await expect(table.write([{ id: 3, v: -0.5 }], APPEND)).rejects.toThrow(/positive/);
  expect((await table.verify({ deep: true })).problems).toEqual([]);
  expect(await table.alter({ rewriteColumns: { v: "DOUBLE" } })).toMatchObject({ committed: false });
  await table.restore({ version: 3 });
  expect(await valuesOf(table)).toEqual([1n, 2n]);
});

test("an append on either side of a rewrite conflicts with it", async () => {
  const table = await tableOf("BIGINT", [1]);
  await table.write([{ id: 1, v: 2 }], APPEND);
  await expect(table.alter({ rewriteColumns: { v: "DOUBLE" }, readVersion: 1 })).rejects.toMatchObject({
    name: "ConflictError",
  });
  await table.alter({ rewriteColumns: { v: "DOUBLE" } });
  await expect(table.write([{ id: 2, v: 3 }], { ...APPEND, readVersion: 2 })).rejects.toMatchObject({
    name: "ConflictError",
  });
});

test.each([
  ["a INT, b INT GENERATED ALWAYS AS (a + 1)", { rewriteColumns: { a: "BIGINT" } }, /generated column/],
  ["a BIGINT GENERATED ALWAYS AS IDENTITY, b INT", { rewriteColumns: { a: "DOUBLE" } }, /identity/],
  ["a MAP<INT, INT>", { rewriteColumns: { "a.key": "BIGINT" } }, /key of a map/],
  ["a ARRAY<INT>", { rewriteColumns: { a: "ARRAY<BIGINT>" } }, /by its path/],
  ["a INT", { rewriteColumns: { b: "BIGINT" } }, /no column b/],
  ["a INT", { rewriteColumns: { a: "BIGINT" }, addColumns: "b INT" }, /call of its own/],
])("%s refuses %j", async (schema, options, message) => {
  const table = await DeltaTable.create("t", { storage: new MemoryStorage(), schema });
  await expect(table.alter(options)).rejects.toThrow(message);
});

test.each([
  ["BIGINT", 10, 10.5, { v: "double" }],
  ["INT", 1, 2 ** 40, { v: "long" }],
  ["DECIMAL(3,1)", "1.5", "100.25", { v: "decimal(5,2)" }],
  ["DATE", "2026-01-02", new Date(1), { v: "timestamp" }],
  ["ARRAY<STRUCT<`a.b`: INT>>", [{ "a.b": 1 }], [{ "a.b": 1.5 }], { "v.element.`a.b`": "double" }],
])("the error for a value that %s cannot hold offers a call that lets it in", async (type, first, v, expected) => {
  const table = await tableOf(type, [first]);
  const { message } = await table.write([{ id: 1, v }], APPEND).catch((error) => error);
  const options = new Function(`return ${/table\.alter\((.*)\)\.$/.exec(message)[1]}`)();
  expect(options).toEqual({ rewriteColumns: expected });
  await expect(
    table
      .merge([{ v }], { on: "false" })
      .whenNotMatchedInsert({ values: { v: "source.v" } })
      .execute(),
  ).rejects.toThrow("rewriteColumns");
  await expect(table.writer({ maxDelayMs: 0 }).write({ v })).rejects.toThrow("rewriteColumns");
  await table.alter(options);
  expect(await table.write([{ id: 1, v }], APPEND)).toMatchObject({ addedRows: 1 });
});

test("the command line offers its own command", async () => {
  const location = join(tempFolder(), "t");
  await writeDelta(location, [{ price: 10 }]);
  for (const [format, stdin] of [
    ["jsonl", '{"price":10.5}\n'],
    ["csv", "price\n10.5\n"],
  ]) {
    const { stderr } = await deltalog(["write", location, "-", "--format", format, "--mode", "append"], { stdin });
    expect(stderr).toContain("deltalog alter TABLE --rewrite-column price=double");
  }
  await succeed(["alter", location, "--rewrite-column", "price=double"]);
  await succeed(["write", location, "-", "--format", "jsonl", "--mode", "append"], { stdin: '{"price":10.5}\n' });
  expect(await ddlOf(await DeltaTable.open(location))).toBe("price double");
  const { stdout } = await succeed(["read", location, "--order-by", "price DESC", "--offset", "1", "--format", "csv"]);
  expect(stdout).toBe("price\n10.0\n");
});

test.each([
  ["BIGINT", [1, 2, null], "DOUBLE", [null, 1, 2]],
  ["DOUBLE", [1, 20], "BIGINT", [1n, 20n]],
  ["INT", [7], "STRING", ["7"]],
  ["STRING", ["1.5", "1.50"], "DECIMAL(4,2)", ["1.50"]],
  ["TIMESTAMP", ["2026-01-02T00:00:00+09:00"], "DATE", ["2026-01-02"]],
])("partitions of %s %j are replaced, not dropped, when they become %s", async (from, values, to, after) => {
  const table = await tableOf(from, values, { partitionBy: ["v"], timeZone: "Asia/Tokyo" });
  const partitions = { added: [], replaced: after.map((v) => ({ v })), dropped: [] };
  expect((await table.alter({ rewriteColumns: { v: to } })).partitions).toEqual(partitions);
  expect((await table.history())[0]).toMatchObject({ kind: "overwrite", partitions });
  expect((await table.diff(1, 2)).partitions).toMatchObject(partitions);
});

test("an overwrite with another type still shows the partitions that it leaves out", async () => {
  const table = await tableOf("INT", [1, 2], { partitionBy: ["v"] });
  const options = { mode: "overwrite", schemaMode: "overwrite", partitionBy: ["v"], schema: "id INT, v STRING" };
  const partitions = { added: [], replaced: [{ v: "1" }], dropped: [{ v: 2 }] };
  const result = await table.write([{ id: 0, v: "1" }], { ...options, allowDroppingPartitions: true });
  expect(result.partitions).toEqual(partitions);
  expect((await table.history())[0]).toMatchObject({ warning: "DROPPED_PARTITIONS", partitions });
});
