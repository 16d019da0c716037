// Data frames of the real nodejs-polars, in and out.
import { createRequire } from "node:module";
import { beforeAll, expect, test } from "vitest";
import { formatDdl } from "../../log/schema/ddl.js";
import { installPolars, polarsPackage } from "../../scripts/setup-peers.js";
import { DeltaTable, MemoryStorage, writeDelta } from "../../src/index.js";

let pl;
beforeAll(async () => {
  await installPolars();
  pl = createRequire(import.meta.url)(polarsPackage);
}, 300_000);

async function written(data) {
  const storage = new MemoryStorage();
  await writeDelta("t", data, { storage });
  return DeltaTable.open("t", { storage, json: true });
}

const frameOf = (values, ...casts) =>
  casts.reduce((frame, type) => frame.select(pl.col("v").cast(type)), pl.DataFrame({ v: values }));

test.each([
  ["LONG", () => frameOf(["4611686018427387905", null], pl.Int64), ["4611686018427387905", null]],
  ["DOUBLE", () => frameOf([1, 2]), [1, 2]],
  ["DECIMAL(10,2)", () => frameOf(["1.50"], pl.Decimal(10, 2)), ["1.50"]],
  ["STRING", () => frameOf(["a", null, "b", "a"], pl.Categorical), ["a", null, "b", "a"]],
  ["STRING", () => frameOf(["a", "x".repeat(30), "c"]).slice(1, 2), ["x".repeat(30), "c"]],
  ["DATE", () => frameOf([1], pl.Int32, pl.Date), ["1970-01-02"]],
  ["TIMESTAMP", () => frameOf([1001], pl.Int64, pl.Datetime("us", "UTC")), ["1970-01-01T00:00:00.001001Z"]],
  ["TIMESTAMP_NTZ", () => frameOf([new Date(1000)]), ["1970-01-01T00:00:01"]],
  ["ARRAY<DOUBLE>", () => frameOf([[1, 2], []]), [[1, 2], []]],
])("a frame keeps its %s", async (type, frame, values) => {
  const table = await written(frame());
  expect(formatDdl((await table.snapshot()).schema).toUpperCase()).toBe(`V ${type}`);
  expect(await table.scan().toRows()).toEqual(values.map((v) => ({ v })));
});

test("frames can be streamed and merged, and polars reads a scan's bytes", async () => {
  const frame = (id) => pl.DataFrame({ id: [id], next: ["n"], length: [true] });
  const table = await written([frame(1), frame(2)].values());
  await table.merge(frame(3), { on: "source.id = target.id" }).whenNotMatchedInsertAll().execute();
  const bytes = Buffer.from(await table.scan({ orderBy: "id" }).toArrowIPC());
  expect(pl.readIPCStream(bytes).toRecords()).toEqual([1, 2, 3].map((id) => ({ id, next: "n", length: true })));
});

test("for what is not taken, the error names the call to make", async () => {
  const frame = frameOf([1]);
  await expect(written(frame.lazy())).rejects.toThrow("frame.collect()");
  await expect(written(frame.getColumn("v"))).rejects.toThrow("series.toFrame()");
  await expect((await written(frame)).writer().write(frame)).rejects.toThrow("use table.write");
});
