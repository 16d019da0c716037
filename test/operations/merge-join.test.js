// Which rows a merge matches, against nested loops, and which files it reads to find them.
import { tableFromArrays } from "apache-arrow";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { HashIndex } from "../../src/operations/merge/hash-index.js";
import { memoryTable } from "../support/row-changes.js";
import { failureOf, range, readRows } from "../support/rows.js";

const known = (...values) => values.every((value) => value !== null);
const equal = (a, b) => known(a, b) && a === b;
const CONDITIONS = {
  "target.k = source.k": (t, s) => equal(t.k, s.k),
  "source.k <=> target.k": (t, s) => t.k === s.k,
  "target.p <=> source.p AND target.k = source.k": (t, s) => t.p === s.p && equal(t.k, s.k),
  "target.p = source.p AND target.k < source.k": (t, s) => equal(t.p, s.p) && known(t.k, s.k) && t.k < s.k,
  "upper(target.p) = upper(source.p) AND target.k = source.k + 1": (t, s) =>
    known(t.p, s.p, s.k) && t.p.toUpperCase() === s.p.toUpperCase() && t.k === s.k + 1,
  "target.k = source.k OR target.p = source.p": (t, s) => equal(t.k, s.k) || equal(t.p, s.p),
  "target.k <> 0 AND source.p = 'a' AND 6 / target.k = source.k": (t, s) =>
    known(t.k) && t.k !== 0 && s.p === "a" && 6 / t.k === s.k,
  "target.p = 'a'": (t) => t.p === "a",
  "target.k = source.k OR (target.k IS NULL AND source.k IS NULL)": (t, s) => t.k === s.k,
  "target.k = source.k OR target.k IS NULL": (t, s) => t.k === s.k || t.k === null,
  "target.p = source.p OR (target.p IS NULL AND source.p IS NULL AND source.k > 2)": (t, s) =>
    equal(t.p, s.p) || (t.p === null && s.p === null && s.k > 2),
};

test("a merge matches the rows that nested loops do", () => {
  const row = fc.record({ k: fc.option(fc.nat(6), { freq: 4 }), p: fc.constantFrom(null, "a", "A", "b") });
  const rows = (maxLength) => fc.array(row, { maxLength }).map((all) => all.map((one, id) => ({ id, ...one })));
  const property = fc.asyncProperty(
    fc.constantFrom(...Object.keys(CONDITIONS)),
    rows(12),
    rows(5),
    async (on, target, source) => {
      const matches = CONDITIONS[on];
      const table = await memoryTable("id INT, k INT, p STRING", [target], { partitionBy: ["p"] });
      const merge = () => table.merge(source, { on, schema: "k BIGINT" });
      const updating = merge()
        .whenMatchedUpdate({ set: { k: "source.id" } })
        .execute();
      const partners = target.map((t) => source.filter((s) => matches(t, s)));
      if (partners.some(({ length }) => length > 1))
        expect((await failureOf(updating)).code).toMatch(/MULTIPLE_SOURCE_ROW/);
      else {
        await updating;
        expect(await readRows(table)).toEqual(target.map((t, i) => ({ ...t, k: partners[i][0]?.id ?? t.k })));
        await table.write(target, { mode: "overwrite" });
      }
      await merge()
        .whenMatchedDelete()
        .whenNotMatchedInsert({ values: { id: "100 + id" } })
        .execute();
      expect((await readRows(table)).map(({ id }) => id)).toEqual([
        ...target.filter((_, i) => partners[i].length === 0).map(({ id }) => id),
        ...source.filter((s) => !target.some((t) => matches(t, s))).map(({ id }) => 100 + id),
      ]);
    },
  );
  return fc.assert(property, { seed: 7, numRuns: 100, endOnFailure: true });
});

test.each([
  ["DOUBLE", "DOUBLE", [0, NaN, 1], [-0, NaN]],
  ["FLOAT", "DOUBLE", [0.5, NaN, 0.1], [0.5, NaN, 0.1]],
  ["DECIMAL(6,2)", "DECIMAL(20,5)", ["1.50", "-2.00", "3.00"], ["1.5", "-2", "3.00001"]],
  ["BIGINT", "DECIMAL(30,0)", [2n ** 53n + 1n, -1n, 2n ** 53n], ["9007199254740993", "-1"]],
  ["INT", "STRING", [1, 2, 3], ["01", "2"]],
  [
    "DATE",
    "TIMESTAMP",
    ["2026-01-02", "1969-12-31", "2026-01-03"],
    ["2026-01-02", "1969-12-31", "2026-01-03 00:00:01"],
  ],
  ["STRING", "STRING", ["😀", "\uff5e", "a"], ["\uff5e", "😀", "A"]],
  ["BOOLEAN", "BOOLEAN", [true, true, false], [true]],
  [
    "BINARY",
    "BINARY",
    [Uint8Array.of(1), Uint8Array.of(1, 2), Uint8Array.of(2)],
    [Uint8Array.of(1, 2), Uint8Array.of(1)],
  ],
  ["ARRAY<INT>", "ARRAY<BIGINT>", [[1, null], [], [null, 1]], [[], [1, null]]],
  ["STRUCT<a: INT, b: STRING>", "STRUCT<a: INT, b: STRING>", [{ a: 1 }, { b: "" }, {}], [{ b: "" }, { a: 1 }]],
])("a key of %s matches one of %s by value", async (own, other, keys, given) => {
  const rows = [...keys, null].map((k, id) => ({ id, k }));
  for (const partitionBy of own.includes("<") ? [[]] : [[], ["k"]]) {
    const table = await memoryTable(
      `id INT, k ${own}`,
      rows.map((row) => [row]),
      { partitionBy },
    );
    for (const [operator, left] of [
      ["=", [2, 3]],
      ["<=>", [2]],
    ]) {
      const source = [...given, null].map((k) => ({ k }));
      await table
        .merge(source, { on: `target.k ${operator} source.k`, schema: `k ${other}` })
        .whenMatchedDelete()
        .execute();
      expect((await readRows(table, { columns: ["id"] })).map(({ id }) => id)).toEqual(left);
    }
  }
});

test("a join with no key tests every pair, across many chunks", async () => {
  const table = await memoryTable("id INT, n INT", [range(1000, (id) => ({ id }))]);
  const bands = range(250, (n) => ({ n, low: 4 * n, high: 4 * n + 3 }));
  await table
    .merge(bands, { on: "id BETWEEN low AND high" })
    .whenMatchedUpdate({ set: { n: "source.n" } })
    .execute();
  expect(await readRows(table)).toEqual(range(1000, (id) => ({ id, n: id >> 2 })));
});

test("a merge inserts every row of a source that takes several batches", async () => {
  const table = await memoryTable("id INT", [[{ id: -1 }]]);
  const source = tableFromArrays({ id: Int32Array.from(range(140_000)) });
  await table.merge(source, { on: "target.id = source.id" }).whenNotMatchedInsertAll().execute();
  expect(await table.scan().count()).toBe(140_001);
});

test("a conditional delete refuses a row that two source rows match, as they may disagree", async () => {
  const table = await memoryTable("id INT", [[{ id: 1 }]]);
  const source = [true, false].map((gone) => ({ id: 1, gone }));
  const merge = table.merge(source, { on: "target.id = source.id" }).whenMatchedDelete({ where: "source.gone" });
  expect((await failureOf(merge.execute())).code).toBe("DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE");
});

describe("a merge reads", () => {
  const files = range(10, (file) => range(10, (i) => ({ id: 100 * file + i, n: 0 })));
  const upsert = (table, rows, options) => table.merge(rows, options).whenMatchedUpdateAll().whenNotMatchedInsertAll();
  const on = "target.id = source.id";

  test("only the files that can hold a key, and rewrites only those in which a row changes", async () => {
    const table = await memoryTable("id INT, n INT", files);
    const source = [
      { id: 5, n: 1 },
      { id: 450, n: 1 },
      { id: 905, n: 0 },
    ];
    const result = await table.merge(source, { on }).whenMatchedUpdateAll({ where: "source.n <> target.n" }).execute();
    expect([table.reads.size, result.removedFiles]).toEqual([2, 1]);
  });

  test("only the files within the range of a great many keys", async () => {
    const table = await memoryTable("id INT, n INT", files);
    const id = Int32Array.from(range(60_000), (i) => 809 + i);
    const result = await table.merge(tableFromArrays({ id }), { on }).whenMatchedDelete().execute();
    expect([table.reads.size, result.metrics.numTargetRowsDeleted]).toEqual([2, 11]);
  });

  test("the files that hold only the first, the last or the null of a great many keys", async () => {
    const edges = [1, 60_000, null].map((id) => [{ id, n: 0 }]);
    const table = await memoryTable("id INT, n INT", edges);
    const source = [...range(60_000, (i) => ({ id: i + 1, n: 1 })), { id: null, n: 1 }];
    const { metrics } = await upsert(table, source, { on: "target.id <=> source.id" }).execute();
    expect([metrics.numTargetRowsUpdated, await table.scan().count()]).toEqual([3, source.length]);
  });

  test("the files and row groups of every clause for rows not in the source", async () => {
    const table = await memoryTable("id INT, n INT", files);
    await table.write(
      range(30_000, (i) => ({ id: 1000 + i, n: 0 })),
      { mode: "append", targetFileSize: 150_000 },
    );
    const { metrics } = await table
      .merge([{ id: 5 }], { on })
      .whenNotMatchedBySourceUpdate({ where: "id BETWEEN 100 AND 199", set: { n: "1" } })
      .whenNotMatchedBySourceDelete({ where: "id >= 1000 AND id % 2 = 0" })
      .execute();
    expect([metrics.numTargetRowsUpdated, metrics.numTargetRowsDeleted]).toEqual([10, 15_000]);
  });

  test("also the files that a clause for rows not in the source can change", async () => {
    const table = await memoryTable("id INT, n INT", files);
    const source = [
      { id: 5, n: 1 },
      { id: 905, n: 1 },
    ];
    const { metrics } = await upsert(table, source, { on })
      .whenNotMatchedBySourceDelete({ where: "id >= 900" })
      .execute();
    expect([table.reads.size, metrics.numTargetRowsUpdated, metrics.numTargetRowsDeleted]).toEqual([2, 2, 9]);
  });

  test("only the partitions whose whole tuple the source has, and conflicts only there", async () => {
    const grid = range(4, (id) => ({ id, a: id >> 1, b: id % 2 }));
    const options = { on: "target.a = source.a AND target.b = source.b", readVersion: 1 };
    const table = await memoryTable("id INT, a INT, b INT", [grid, [grid[1]], [grid[2]]], { partitionBy: ["a", "b"] });
    expect((await upsert(table, [grid[0], grid[3]], options).execute()).version).toBe(4);
    expect(table.reads.size).toBe(2);
    expect((await failureOf(upsert(table, [grid[2]], options).execute())).code).toBe("DELTA_CONCURRENT_APPEND");
  });

  test("a partition that does not exist yet, so two merges cannot both insert one key", async () => {
    const table = await memoryTable("id INT, p STRING", [[{ id: 1, p: "a" }]], { partitionBy: ["p"] });
    const options = { on: `${on} AND target.p = source.p`, readVersion: 1 };
    await upsert(table, [{ id: 2, p: "b" }], options).execute();
    expect((await failureOf(upsert(table, [{ id: 2, p: "b" }], options).execute())).code).toBe(
      "DELTA_CONCURRENT_APPEND",
    );
  });
});

test("the index pairs each probe with the entries of its hash, less those removed", () => {
  const hashes = fc.array(fc.oneof(fc.integer({ min: -3, max: 3 }), fc.integer()), { maxLength: 60, size: "max" });
  const property = fc.asyncProperty(hashes, hashes, fc.integer({ min: 1, max: 9 }), async (held, probes, limit) => {
    const index = await HashIndex.of(Int32Array.from(held));
    expect([...index.sharingHashes()]).toEqual(held.map((hash) => Number(held.indexOf(hash) < held.lastIndexOf(hash))));
    const removed = held.map((hash, entry) => Number(held.indexOf(hash) < entry && entry % 3 > 0));
    index.remove(Uint8Array.from(removed));
    const found = [];
    for (const pairs of index.candidates(Int32Array.from(probes), limit)) {
      pairs.probes.forEach((probe, i) => found.push([probe, pairs.entries[i]]));
    }
    expect(found).toEqual(
      probes.flatMap((hash, probe) => held.flatMap((own, i) => (own === hash && !removed[i] ? [[probe, i]] : []))),
    );
  });
  return fc.assert(property, { seed: 3, numRuns: 200 });
});

describe("a source that is large enough to be ordered by partition", () => {
  const source = range(70_000, (id) => ({ id, p: id % 3, ...(id % 10 > 0 && { v: -id }) }));
  const target = range(30, (i) => ({ id: 69_000 + i, p: i % 3, v: 1 }));
  const sample = () => memoryTable("id INT, p INT, v INT", [target], { partitionBy: ["p"] });
  const options = { on: "target.id = source.id", schemaMode: "merge" };

  test("gives each row its own values, and keeps what that row lacks", async () => {
    const table = await sample();
    await table.merge(source, options).whenMatchedUpdateAll().execute();
    expect(await readRows(table)).toEqual(target.map((row) => ({ ...row, ...source[row.id] })));
  });

  test("is inserted in the order given", async () => {
    const table = await sample();
    const values = { id: "id", p: "7" };
    await table.merge(source, options).whenNotMatchedInsert({ where: "id < 50", values }).execute();
    expect((await table.scan({ where: "p = 7" }).toRows()).map(({ id }) => id)).toEqual(range(50));
  });

  test("has its rows counted as given when two match one", async () => {
    const twice = source.with(1, source[69_001]);
    const { message } = await failureOf((await sample()).merge(twice, options).whenMatchedUpdateAll().execute());
    expect(message).toMatch(/^Rows 2 and 69002 of the source/);
  });
});
