import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { DeltaTable, MemoryStorage, sql, writeDelta } from "../../src/index.js";
import { range } from "../support/rows.js";

async function tableOf(schema, writes, options = {}) {
  const storage = new MemoryStorage();
  const table = await DeltaTable.create("t", { storage, schema, ...options });
  for (const rows of writes) await table.write(rows, { mode: "append" });
  const read = vi.spyOn(storage, "read");
  const filesRead = () => new Set(read.mock.calls.map(([path]) => path).filter((path) => path.includes("part-"))).size;
  return { table, storage, filesRead };
}

const idsOf = async (scan) => (await scan.toRows()).map(({ id }) => id);

/** The values of each type, from lowest to highest in Spark's order. */
const ASCENDING = {
  DOUBLE: [-Infinity, -1.5, 0, 5e-324, 2, Infinity, NaN],
  FLOAT: [-Infinity, -1.5, 0, 2, Infinity, NaN],
  BIGINT: [-(2n ** 63n), -(2n ** 32n), -1n, 0n, 2n ** 31n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 63n - 1n],
  "DECIMAL(38,2)": ["-1e30", "-0.01", "0", "21474836.48", "9.99e20", "1e30"],
  STRING: ["", "B", "a", "a".repeat(40), `${"a".repeat(40)}b`, "é", "\uffee", "😀"],
  BINARY: [[], [0], [0, 0], [127], [128]].map((bytes) => Uint8Array.from(bytes)),
  BOOLEAN: [false, true],
  DATE: ["1900-01-01", "1970-01-01", "2026-01-02"],
  TIMESTAMP: ["1969-12-31T23:59:59.999999Z", "2026-01-02T00:00:00.000001Z", "2026-01-02T00:00:00.000002Z"],
  "ARRAY<INT>": [[], [null], [1], [1, 0], [2]],
  "STRUCT<a: INT, b: STRING>": [{ b: "z" }, { a: 1 }, { a: 1, b: "a" }, { a: 2, b: "" }],
};

describe("orderBy", () => {
  test.each(Object.entries(ASCENDING))("orders %s as Spark does, with and without a limit", async (type, values) => {
    const rows = [null, ...values].map((v, id) => ({ id, v }));
    const { table } = await tableOf(
      `id INT, v ${type}`,
      [1, 0, 2].map((part) => rows.filter(({ id }) => id % 3 === part).reverse()),
    );
    const up = range(values.length, (i) => i + 1);
    const orders = {
      v: [0, ...up],
      "v DESC": [...up.toReversed(), 0],
      "v asc nulls last": [...up, 0],
      "v DESC NULLS FIRST": [0, ...up.toReversed()],
    };
    for (const [orderBy, ids] of Object.entries(orders)) {
      for (const limit of [undefined, 1, 2]) {
        expect(await idsOf(table.scan({ columns: ["id"], orderBy, limit })), `${orderBy} ${limit}`).toEqual(
          ids.slice(0, limit),
        );
      }
    }
  });

  test("-0 ties with 0, and NaN with NaN", async () => {
    const { table } = await tableOf("id INT, v DOUBLE", [[0, NaN, -0, NaN, 0].map((v, id) => ({ id, v }))]);
    expect(await idsOf(table.scan({ orderBy: "v, id DESC" }))).toEqual([4, 2, 0, 3, 1]);
  });

  test("pages fit together and agree with a model, through ties, partitions, filters and deleted rows", async () => {
    const cell = fc.option(fc.integer({ min: 0, max: 4 }), { freq: 4 });
    const writes = fc.array(fc.array(fc.record({ p: cell, a: cell, b: cell }), { minLength: 1, maxLength: 9 }), {
      maxLength: 4,
    });
    const key = fc.record({ name: fc.constantFrom("p", "a", "b"), down: fc.boolean(), nullsFirst: fc.boolean() });
    const property = fc.asyncProperty(
      writes,
      fc.array(key, { minLength: 1, maxLength: 3 }),
      fc.integer({ min: 1, max: 7 }),
      async (parts, keys, limit) => {
        let next = 0;
        const rows = parts.map((part) => part.map((row) => ({ id: next++, ...row })));
        const properties = { "delta.enableDeletionVectors": "true" };
        const { table } = await tableOf("id INT, p INT, a INT, b INT", rows, { partitionBy: ["p"], properties });
        await table.delete({ where: "id % 5 = 1" });
        const orderBy = keys
          .map((k) => `${k.name} ${k.down ? "DESC" : ""} NULLS ${k.nullsFirst ? "FIRST" : "LAST"}`)
          .join();
        const rank = (row) =>
          keys.reduce(
            (sum, { name, down, nullsFirst }) =>
              100 * sum + (row[name] === null ? (nullsFirst ? 0 : 99) : 50 + (down ? -row[name] : row[name])),
            0,
          );
        const live = rows.flat().filter(({ id }) => id % 5 !== 1 && id !== 2);
        const all = await table.scan({ where: "id != 2", orderBy }).toRows();
        expect(all.map(rank)).toEqual(live.map(rank).sort((x, y) => x - y));
        expect(all.toSorted((x, y) => x.id - y.id)).toEqual(live);
        for (let offset = 0; offset <= live.length; offset += limit) {
          const page = table.scan({ where: "id != 2", orderBy, offset, limit });
          expect(await page.toRows()).toEqual(all.slice(offset, offset + limit));
          expect(await page.count()).toBe(Math.min(limit, live.length - offset));
        }
      },
    );
    await fc.assert(property, { seed: 18, numRuns: 20 });
  });

  test("ties keep their order after a checkpoint", async () => {
    const { table, storage } = await tableOf(
      "id INT, v INT",
      range(8, (id) => [{ id, v: 1 }]),
    );
    const before = await idsOf(table.scan({ orderBy: "v" }));
    await table.checkpoint();
    expect(await idsOf((await DeltaTable.open("t", { storage })).scan({ orderBy: "v" }))).toEqual(before);
  });

  test.each([
    ["id DESC", [197, 196, 195]],
    ["id", [2, 3, 4]],
    ["v DESC", [197, 196, 195]],
    ["day DESC, id DESC", [197, 196, 195]],
  ])("with a limit, %s skips files by their statistics", async (orderBy, ids) => {
    const writes = range(20, (file) =>
      range(10, (i) => ({ id: 10 * file + i, v: 10 * file + i + 0.5, day: Math.floor(file / 2) })),
    );
    const { table, filesRead } = await tableOf("id INT, v DOUBLE, day INT", writes, { partitionBy: ["day"] });
    expect(await idsOf(table.scan({ orderBy, offset: 2, limit: 3 }))).toEqual(ids);
    expect(filesRead()).toBeLessThanOrEqual(2);
  });

  test("sorts more rows than one batch holds", async () => {
    const [count, storage] = [150_001, new MemoryStorage()];
    await writeDelta(
      "t",
      range(count, (i) => ({ id: (i * 7919) % count })),
      { storage, schema: "id INT" },
    );
    const table = await DeltaTable.open("t", { storage });
    expect((await idsOf(table.scan({ orderBy: "id" }))).every((id, i) => id === i)).toBe(true);
    expect(await idsOf(table.scan({ orderBy: "-id", offset: 70_000, limit: 2 }))).toEqual([80_000, 79_999]);
  });

  test("takes expressions, nested fields and bound names, on snapshots and the change feed too", async () => {
    const rows = ["b", "C", "a"].map((text, id) => ({ id, s: { text } }));
    const properties = { "delta.enableChangeDataFeed": "true" };
    const { table } = await tableOf("id INT, s STRUCT<text: STRING>", [rows.slice(0, 2), rows.slice(2)], {
      properties,
    });
    expect(await idsOf(table.scan({ orderBy: "lower(s.text)" }))).toEqual([2, 0, 1]);
    expect(await idsOf((await table.snapshot()).scan({ orderBy: sql`${sql.identifier("ID")} DESC` }))).toEqual([
      2, 1, 0,
    ]);
    const changes = table.changes({ columns: ["id"], orderBy: "_commit_version DESC, s.text", offset: 1, limit: 5 });
    expect(await changes.toRows()).toEqual([{ id: 1 }, { id: 0 }]);
    expect(await changes.count()).toBe(2);
  });

  test.each([
    [{ orderBy: "nope" }, "UNRESOLVED_COLUMN"],
    [{ orderBy: "id DOWN" }, "PARSE_SYNTAX_ERROR"],
    [{ orderBy: "id NULLS" }, "PARSE_SYNTAX_ERROR"],
    [{ orderBy: "" }, "PARSE_SYNTAX_ERROR"],
    [{ orderBy: "1" }, "INVALID_EXPRESSION"],
    [{ orderBy: sql`${"id"} DESC` }, "INVALID_EXPRESSION"],
    [{ orderBy: "m" }, "DATATYPE_MISMATCH"],
    [{ orderBy: ["id"] }, "INVALID_OPTION"],
    [{ offset: -1 }, "INVALID_OPTION"],
  ])("refuses %j", async (options, code) => {
    const { table } = await tableOf("id INT, m MAP<STRING, INT>", []);
    await expect(table.scan(options).toRows()).rejects.toMatchObject({ code });
  });
});

test("offset alone leaves out the first rows", async () => {
  const { table } = await tableOf(
    "id INT",
    range(3, (file) => range(4, (i) => ({ id: 4 * file + i }))),
  );
  const all = await idsOf(table.scan());
  for (const offset of [0, 4, 5, 12, 13]) {
    expect(await idsOf(table.scan({ offset }))).toEqual(all.slice(offset));
    expect(await table.scan({ offset, limit: 5 }).count()).toBe(all.slice(offset, offset + 5).length);
  }
});

test("a sort fails rather than hold more than maxSortBytes, and a limit keeps it within that", async () => {
  const writes = range(4, (file) => range(100, (i) => ({ id: 4 * i + file, text: String(i).padEnd(1000) })));
  const { table } = await tableOf("id INT, text STRING", writes, {
    properties: { "delta.enableChangeDataFeed": "true" },
  });
  const options = { orderBy: "id", maxSortBytes: 250_000 };
  for (const scan of [table.scan(options), table.changes(options), table.scan({ ...options, offset: 390, limit: 1 })])
    await expect(scan.toRows()).rejects.toMatchObject({ code: "SORT_TOO_LARGE" });
  expect(await idsOf(table.scan({ ...options, limit: 90 }))).toEqual(range(90, (id) => id));
  expect(await idsOf(table.scan({ ...options, columns: ["id"] }))).toEqual(range(400, (id) => id));
});
