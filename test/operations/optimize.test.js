import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { asyncBufferFromFile, parquetReadObjects } from "hyparquet";
import { describe, expect, test } from "vitest";
import { columnOf } from "../../log/values/column-access.js";
import { Change } from "../../src/operations/change.js";
import { curveOf } from "../../src/operations/optimize/curve.js";
import { rewriteBins } from "../../src/operations/optimize/rewrite.js";
import { curveKeys, sortKeys } from "../../src/operations/optimize/z-order.js";
import { readCommit } from "../support/commits.js";
import { filesBelow } from "../support/folders.js";
import { before, copyOf, dataFiles, editCommit, readableTables, reopen, tableOf } from "../support/maintenance.js";
import { failureOf, range, readRows, rowSet } from "../support/rows.js";

const VECTORS = { "delta.enableDeletionVectors": "true" };
const liveFiles = async (table, options) => (await table.snapshot()).files(options);
const stored = async (path, file) =>
  parquetReadObjects({ file: await asyncBufferFromFile(join(path, decodeURIComponent(file.path))) });

/** Three commits, each with a row in the partitions a and b. */
function scattered(properties) {
  const commits = range(3, (i) => [
    { id: 2 * i, p: "a" },
    { id: 2 * i + 1, p: "b" },
  ]);
  return tableOf(commits, { partitionBy: ["p"], properties });
}

describe("bin-packing", () => {
  test("each partition's small files become one, with no change to rows or the change feed", async () => {
    const { path, table } = await scattered({ "delta.appendOnly": "true", "delta.enableChangeDataFeed": "true" });
    const rows = await readRows(table);
    const old = await liveFiles(table);
    expect(await table.optimize()).toMatchObject({
      version: 3,
      committed: true,
      addedFiles: 2,
      removedFiles: 6,
      addedRows: 0,
    });
    const { adds, removes, cdcs, commitInfo } = readCommit(path, 3);
    expect([...adds, ...removes, ...cdcs].map((file) => file.dataChange)).toEqual(range(8, () => false));
    expect(commitInfo).toMatchObject({
      operation: "OPTIMIZE",
      isolationLevel: "SnapshotIsolation",
      operationParameters: { predicate: "[]", zOrderBy: "[]", clusterBy: "[]", auto: false },
      operationMetrics: {
        numRemovedBytes: String(old.reduce((sum, file) => sum + file.size, 0)),
        numAddedBytes: String(adds[0].size + adds[1].size),
        maxFileSize: String(Math.max(adds[0].size, adds[1].size)),
      },
    });
    expect(await readRows(path)).toEqual(rows);
    expect(await table.changes({ from: 3 }).toRows()).toEqual([]);
    expect(await table.optimize()).toMatchObject({ version: 3, committed: false, removedFiles: 0 });
  });

  test("`where` chooses partitions, and a dry run stores nothing", async () => {
    const { path, table } = await scattered();
    const untouched = filesBelow(path);
    expect(await table.optimize({ where: "p = 'a'", dryRun: true })).toMatchObject({
      committed: false,
      addedFiles: 1,
      removedFiles: 3,
    });
    expect(filesBelow(path)).toEqual(untouched);
    await table.optimize({ where: "p = 'a'" });
    expect((await liveFiles(table)).map((file) => file.partitionValues.p).sort()).toEqual(["a", "b", "b", "b"]);
  });

  test.each([6000, 9000, 20_000])(
    "files fill a target of %i bytes, and a second run does nothing",
    async (targetFileSize) => {
      const commits = range(20, (i) => range(100, (j) => ({ id: 100 * i + j, x: Math.sin(100 * i + j) })));
      const { table } = await tableOf(commits);
      await table.optimize({ targetFileSize });
      const sizes = (await liveFiles(table)).map((file) => file.size);
      expect(sizes.length).toBeGreaterThan(1);
      expect(sizes.filter((size) => size < targetFileSize / 2).length).toBeLessThan(2);
      expect(await readRows(table)).toEqual(commits.flat());
      expect((await table.optimize({ targetFileSize })).committed).toBe(false);
    },
  );

  test("rows keep their ids and commit versions, run after run", async () => {
    const properties = { ...VECTORS, "delta.enableRowTracking": "true" };
    const { path, table } = await tableOf([[{ id: 30 }, { id: 20 }], [{ id: 10 }]], { properties });
    await table.delete({ where: "id = 30" });
    await table.optimize();
    await table.optimize({ zOrderBy: ["id"] });
    const names = readCommit(path, 0).metaData.configuration;
    const [id, version] = ["RowId", "RowCommitVersion"].map(
      (kind) => names[`delta.rowTracking.materialized${kind}ColumnName`],
    );
    expect(await stored(path, (await liveFiles(table))[0])).toEqual([
      { id: 10n, [id]: 2n, [version]: 1n },
      { id: 20n, [id]: 1n, [version]: 0n },
    ]);
    expect(readCommit(path, 4).commitInfo.tags).toEqual({ "delta.rowTracking.preserved": "true" });
  });

  test("a timestamp partition without a zone keeps its spelling", async () => {
    const at = new Date("2026-01-02T03:00:00Z");
    const { path } = await tableOf(
      range(3, (id) => [{ id, at }]),
      { partitionBy: ["at"] },
    );
    for (const version of [0, 1])
      editCommit(path, version, ({ add }) => add && (add.partitionValues.at = "2026-01-02 03:00:00"));
    expect((await (await reopen(path)).optimize()).removedFiles).toBe(2);
    expect(readCommit(path, 3).adds.map((file) => file.partitionValues)).toEqual([{ at: "2026-01-02 03:00:00" }]);
  });

  test("a file that holds fewer rows than the log counts stops it, and nothing is left behind", async () => {
    const { path, table } = await tableOf([[{ id: 1 }, { id: 2 }], [{ id: 3 }]]);
    const [two, one] = [0, 1].map((version) => join(path, readCommit(path, version).adds[0].path));
    copyFileSync(one, two);
    const untouched = filesBelow(path);
    expect((await failureOf(table.optimize())).code).toBe("WRONG_ROW_COUNT");
    expect(filesBelow(path)).toEqual(untouched);
  });

  test.each(readableTables().filter((name) => !name.includes("iceberg")))(
    "%s keeps its rows through optimize and vacuum",
    async (name) => {
      const path = copyOf(name);
      const table = await reopen(path);
      const rows = rowSet(await table.scan().toRows());
      for (const options of [{ purge: true }, {}]) {
        await table.optimize(options);
        expect((await table.optimize(options)).committed).toBe(false);
      }
      await table.vacuum({ retentionHours: 0, force: true });
      expect(rowSet(await (await reopen(path)).scan().toRows())).toEqual(rows);
      expect((await table.verify({ deep: true })).problems).toEqual([]);
    },
  );
});

describe("purging", () => {
  test("a large file is rewritten past 5% of deleted rows, or by a purge", async () => {
    const { path, table } = await tableOf([range(100, (id) => ({ id }))], { properties: VECTORS });
    const targetFileSize = (await liveFiles(table))[0].size;
    await table.delete({ where: "id < 5" });
    expect((await table.optimize({ targetFileSize })).committed).toBe(false);
    expect((await table.optimize({ targetFileSize, purge: true, dryRun: true })).removedFiles).toBe(1);
    await table.delete({ where: "id = 5" });
    expect((await table.optimize({ targetFileSize, dryRun: true })).removedFiles).toBe(1);

    await table.write([{ id: 100 }], { mode: "append" });
    expect(await table.optimize({ purge: true })).toMatchObject({
      removedFiles: 1,
      metrics: { numDeletionVectorsRemoved: 1 },
    });
    const { commitInfo, adds } = readCommit(path, 4);
    expect(commitInfo).toMatchObject({
      operation: "REORG",
      operationParameters: { predicate: "[]", applyPurge: true },
    });
    expect(await stored(path, adds[0])).toEqual(range(94, (i) => ({ id: BigInt(i + 6) })));
  });

  test("a purge takes a dropped column's values out of the files", async () => {
    const { path, table } = await tableOf([[{ id: 1, secret: "x" }]], {
      properties: { "delta.columnMapping.mode": "name" },
    });
    expect((await table.optimize({ purge: true })).committed).toBe(false);
    await table.alter({ dropColumns: ["secret"] });
    await table.optimize({ purge: true });
    expect((await stored(path, (await liveFiles(table))[0])).map(Object.values)).toEqual([[1n]]);
  });
});

describe("ordering", () => {
  const zOrder = async (columns) => sortKeys((await curveKeys(columns.map((column) => [column])))[0]);

  test.each([
    ["boolean", [null, false, true]],
    ["integer", [null, -(2 ** 31), -1, 0, 2 ** 31 - 1]],
    ["double", [null, -Infinity, -1.5, 0, 1e-300, Infinity, NaN]],
    ["long", [null, -(2n ** 63n), -1n, 2n ** 31n - 1n, 2n ** 31n, 2n ** 53n, 2n ** 53n + 1n]],
    ["decimal(38,0)", [null, -(10n ** 37n), -1n, 0n, 2n ** 63n, 2n ** 64n, 10n ** 37n]],
    ["string", [null, "", "a", "a".repeat(40), `${"a".repeat(40)}b`, "\uffff", "😀"]],
    ["binary", [null, Uint8Array.of(0), Uint8Array.of(0, 0), Uint8Array.of(200)]],
  ])("one %s column is put in Spark's order", async (type, sorted) => {
    const order = await zOrder([columnOf(type, sorted.toReversed())]);
    expect([...order]).toEqual(range(sorted.length).reverse());
  });

  test("two columns follow the Z shape, however skewed their values", async () => {
    const xs = columnOf(
      "double",
      range(16, (i) => [-1e30, 1, 2, 3][i % 4]),
    );
    const ys = columnOf(
      "string",
      range(16, (i) => ["a", "same-1", "same-2", "z"][i >> 2]),
    );
    expect([...(await zOrder([ys, xs]))]).toEqual([0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 12, 13, 10, 11, 14, 15]);
  });

  test("a filter on any Z-order column skips most files", async () => {
    const rows = range(40_000, (id) => ({
      id,
      x: (id * 7919) % 200,
      s: { y: `key-${1000 + ((id * 104_729) % 199)}` },
    }));
    const { path, table } = await tableOf([rows], { properties: { "delta.columnMapping.mode": "name" } });
    const options = { zOrderBy: ["X", "s.y"], targetFileSize: 16_000 };
    const { addedFiles } = await table.optimize(options);
    expect(addedFiles).toBeGreaterThan(15);
    for (const where of ["x = 30", "s.y = 'key-1170'"]) {
      expect((await liveFiles(table, { where })).length).toBeLessThan(addedFiles / 2);
    }
    expect(readCommit(path, 1).commitInfo.operationParameters.zOrderBy).toBe('["x","s.y"]');
    expect(JSON.stringify(await readRows(table))).toBe(JSON.stringify(rows));
    expect((await table.optimize(options)).committed).toBe(false);
    await table.write(rows.slice(0, 1), { mode: "append" });
    expect((await table.optimize({ ...options, dryRun: true })).removedFiles).toBe(addedFiles + 1);
  });

  test("rows past the memory bound are ordered group by group", async () => {
    const { path, table } = await tableOf([
      [{ id: 4 }, { id: 1 }],
      [{ id: 3 }, { id: 2 }],
    ]);
    const state = await table.log.at();
    const files = [0, 1].map((version) => readCommit(path, version).adds[0]);
    const goal = { targetSize: 2 ** 20, curve: await curveOf(state, ["id"]), purge: false };
    const adds = await rewriteBins(new Change(table.log, state, {}), state, [{ files, spelling: {} }], goal, {}, 1);
    expect(await Promise.all(adds.map((file) => stored(path, file)))).toEqual([
      [{ id: 1n }, { id: 4n }],
      [{ id: 2n }, { id: 3n }],
    ]);
  });

  test("a clustered table is ordered by its columns, and another implementation's files are left alone", async () => {
    const path = copyOf("spark/clustered");
    const table = await reopen(path);
    const liquid = (await liveFiles(table)).filter((file) => file.clusteringProvider === "liquid");
    expect(liquid).toHaveLength(1);
    for (const id of [902, 901]) await table.write([{ id, name: "zz" }], { mode: "append" });
    const { version } = await table.optimize();
    const { adds, commitInfo } = readCommit(path, version);
    expect(adds.map((file) => file.clusteringProvider)).toEqual(["deltalog"]);
    expect(commitInfo.operationParameters).toMatchObject({ clusterBy: '["id","name"]', zOrderBy: "[]" });
    expect((await stored(path, adds[0])).slice(-2).map((row) => row.id)).toEqual([901, 902]);
    expect(await liveFiles(table)).toContainEqual(liquid[0]);
    expect((await table.optimize()).committed).toBe(false);
    expect((await failureOf(table.optimize({ zOrderBy: ["id"] }))).code).toBe("DELTA_CLUSTERING_WITH_ZORDER_BY");
  });

  test.each([
    [{ where: "p = 'a' AND id > 0" }, "DELTA_NON_PARTITION_COLUMN_REFERENCE"],
    [{ zOrderBy: ["p"] }, "DELTA_ZORDERING_ON_PARTITION_COLUMN"],
    [{ zOrderBy: ["idd"] }, "DELTA_ZORDERING_COLUMN_DOES_NOT_EXIST"],
    [{ zOrderBy: ["late"] }, "DELTA_ZORDERING_ON_COLUMN_WITHOUT_STATS"],
    [{ zOrderBy: ["tags"] }, "UNORDERABLE_COLUMN"],
    [{ zOrderBy: "id" }, "INVALID_OPTION"],
    [{ zorderBy: ["id"] }, "UNKNOWN_OPTION"],
  ])("%j is refused with %s", async (options, code) => {
    const properties = { "delta.dataSkippingNumIndexedCols": "2" };
    const { table } = await tableOf([[{ id: 1, tags: ["x"], late: 1, p: "a" }]], { partitionBy: ["p"], properties });
    expect((await failureOf(table.optimize(options))).code).toBe(code);
  });
});

describe("while others write", () => {
  /** Optimizes, with `rival` committing once the new files are written. */
  async function race(path, rival) {
    const table = await reopen(path);
    before(
      table,
      "create",
      () => true,
      async () => rival(await reopen(path)),
    );
    return table.optimize();
  }

  test.each([
    ["an append", (table) => table.write([{ id: 9, p: "a" }], { mode: "append" }), 7],
    ["a new column", (table) => table.write([{ id: 9, p: "a", x: 1 }], { mode: "append", schemaMode: "merge" }), 7],
    ["a new property", (table) => table.alter({ setProperties: { owner: "sales" } }), 6],
  ])("it commits after %s, with the files that it has written", async (_, rival, rows) => {
    const { path } = await scattered();
    expect(await race(path, rival)).toMatchObject({ version: 4, addedFiles: 2, removedFiles: 6 });
    expect(await readRows(path)).toHaveLength(rows);
    expect((await (await reopen(path)).verify()).problems).toEqual([]);
  });

  test.each([
    ["a delete", {}, (table) => table.delete({ where: "id = 0" }), [1, 2]],
    ["a new deletion vector", VECTORS, (table) => table.delete({ where: "id = 0" }), [1, 2]],
    ["another optimize", {}, (table) => table.optimize(), [0, 1, 2]],
  ])("it fails after %s, and its files go", async (_, properties, rival, ids) => {
    const { path } = await tableOf([[{ id: 0 }, { id: 1 }], [{ id: 2 }]], { properties });
    expect((await failureOf(race(path, rival))).code).toBe("DELTA_CONCURRENT_DELETE_READ");
    expect((await readRows(path)).map(({ id }) => id)).toEqual(ids);
    expect(dataFiles(path)).toHaveLength(3);
  });

  test("it fails after a restore brings back a column that its files lack", async () => {
    const rows = [
      { id: 0, x: "a" },
      { id: 1, x: "b" },
    ];
    const { path, table } = await tableOf(
      rows.map((row) => [row]),
      { properties: { "delta.columnMapping.mode": "name" } },
    );
    await table.alter({ dropColumns: ["x"] });
    expect((await failureOf(race(path, (other) => other.restore({ version: 1 })))).code).toBe("DELTA_METADATA_CHANGED");
    expect(await readRows(path)).toEqual(rows);
  });

  test("an abort leaves the table as it was", async () => {
    const { path, table } = await scattered();
    const untouched = filesBelow(path);
    const controller = new AbortController();
    const onProgress = ({ files }) => files > 0 && controller.abort();
    expect((await failureOf(table.optimize({ signal: controller.signal, onProgress }))).code).toBe("ABORTED");
    expect(filesBelow(path)).toEqual(untouched);
  });

  test("rows are counted once across checkpoints, compactions and an older handle", async () => {
    const { path, table } = await tableOf(range(4, (i) => range(10, (j) => ({ id: 10 * i + j }))));
    const older = await reopen(path);
    expect(await older.scan().count()).toBe(40);
    await table.checkpoint();
    await table.optimize();
    await table.optimize({ zOrderBy: ["id"] });
    expect(await readRows(older)).toEqual(range(40, (id) => ({ id })));
  });
});
