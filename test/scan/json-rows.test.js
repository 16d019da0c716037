import { expect, test } from "vitest";
import { DeltaTable, MemoryStorage, Timestamp } from "../../src/index.js";

async function tableOf(type, values, options) {
  const table = await DeltaTable.create("t", { storage: new MemoryStorage(), schema: `v ${type}`, ...options });
  await table.write(
    values.map((v) => ({ v })),
    { mode: "append" },
  );
  return table;
}

const big = 2n ** 53n;
const bytes = new Uint8Array(300_000).map((_, i) => i);

test.each([
  ["BIGINT", [1n, big - 1n, big, -big, null], [1, 2 ** 53 - 1, "9007199254740992", "-9007199254740992", null]],
  ["DOUBLE", [1.5, NaN, Infinity, -Infinity, -0], [1.5, "NaN", "Infinity", "-Infinity", 0]],
  ["FLOAT", [NaN, 0.5], ["NaN", 0.5]],
  ["DECIMAL(5,2)", ["1.5"], ["1.50"]],
  ["BINARY", [Uint8Array.of(0, 255), bytes], ["AP8=", Buffer.from(bytes).toString("base64")]],
  ["TIMESTAMP", [new Date(0), new Timestamp(1n)], ["1970-01-01T00:00:00.000Z", "1970-01-01T00:00:00.000001Z"]],
  ["DATE", ["2026-01-02"], ["2026-01-02"]],
  ["MAP<STRING, BIGINT>", [new Map([["__proto__", 1n]]), null], [JSON.parse('{"__proto__":1}'), null]],
  ["MAP<BIGINT, BINARY>", [new Map([[big, Uint8Array.of(1)]])], [[["9007199254740992", "AQ=="]]]],
  ["ARRAY<STRUCT<n: BIGINT>>", [[{ n: 2n }, null]], [[{ n: 2 }, null]]],
  [
    "VARIANT",
    [{ a: [big, NaN, new Date(0)], b: Uint8Array.of(1) }],
    [{ a: ["9007199254740992", "NaN", "1970-01-01T00:00:00.000Z"], b: "AQ==" }],
  ],
])("json rows of %s survive JSON.stringify", async (type, values, expected) => {
  const rows = await (await tableOf(type, values)).scan().toRows({ json: true });
  expect(rows.map(({ v }) => v)).toStrictEqual(expected);
  expect(JSON.parse(JSON.stringify(rows))).toStrictEqual(rows);
});

test("json can be set once for a table, and a call can turn it off", async () => {
  const table = await tableOf("BIGINT", [7n], { json: true, properties: { "delta.enableChangeDataFeed": "true" } });
  expect(await table.scan().toRows()).toEqual([{ v: 7 }]);
  expect((await (await table.snapshot()).scan().rows().next()).value).toEqual({ v: 7 });
  expect(await table.changes().toRows()).toMatchObject([{ v: 7, _commit_version: 1 }]);
  expect(await table.scan().toRows({ json: false })).toEqual([{ v: 7n }]);
  await expect(table.scan().toRows({ longs: "bigint" })).rejects.toMatchObject({ code: "INVALID_OPTION" });
});

test('with longs: "number", a long is never text', async () => {
  const scan = (await tableOf("BIGINT", [big])).scan();
  await expect(scan.toRows({ json: true, longs: "number" })).rejects.toMatchObject({ code: "LOSSY_CONVERSION" });
});

const hash = Uint8Array.of(0, 255, 7);

test.each([
  ["BIGINT", [1n, big, -big, 2n ** 63n - 1n, -(2n ** 63n), null]],
  ["DOUBLE", [1.5, NaN, Infinity, -Infinity]],
  ["FLOAT", [NaN, -Infinity]],
  ["BINARY", [hash, Uint8Array.of(1), Uint8Array.of(), null]],
  ["TIMESTAMP", [new Timestamp(-1n)]],
  ["MAP<BINARY, BIGINT>", [new Map([[hash, big]])]],
  ["MAP<STRING, BINARY>", [new Map([["__proto__", hash]]), null]],
  ["ARRAY<STRUCT<b: BINARY, s: STRING, d: DOUBLE>>", [[{ b: hash, s: "AAAA", d: NaN }, null]]],
])("json rows of %s can be written back by every road", async (type, values) => {
  const table = await tableOf(type, values, { json: true });
  const rows = JSON.parse(JSON.stringify(await table.scan().toRows()));
  const writer = table.writer({ maxDelayMs: 0 });
  for (const write of [
    () => table.write(rows, { mode: "append" }),
    () => table.write(rows.values(), { mode: "append" }),
    () => table.merge(rows, { on: "false" }).whenNotMatchedInsertAll().execute(),
    () => writer.write(rows),
  ]) {
    await table.delete({ where: "true" });
    await write();
    expect(await table.scan().toRows({ json: false })).toEqual(values.map((v) => ({ v })));
  }
  await writer.close();
});

test("any table takes back large longs and NaN, and other text is still refused", async () => {
  expect(await (await tableOf("BIGINT", [String(big)])).scan().toRows()).toEqual([{ v: big }]);
  expect(await (await tableOf("DOUBLE", ["NaN"])).scan().toRows()).toEqual([{ v: NaN }]);
  for (const [type, text, json] of [
    ["BIGINT", "7", true],
    ["BIGINT", `0${big}`, true],
    ["DOUBLE", "1.5", true],
    ["BINARY", "no base64", true],
    ["BINARY", "cafe", false],
  ])
    await expect(tableOf(type, [text], { json })).rejects.toMatchObject({ code: "DATATYPE_MISMATCH" });
  await expect(tableOf("BIGINT", [String(2n ** 63n)])).rejects.toMatchObject({ code: "CAST_OVERFLOW" });
});
