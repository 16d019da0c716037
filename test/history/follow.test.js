import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { DeltaTable, MemoryStorage, writeDelta } from "deltalog";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { tempFolder } from "../support/folders.js";

const append = (table, ...ids) =>
  table.write(
    ids.map((id) => ({ id, part: id % 2 })),
    { mode: "append" },
  );
const create = (path, options) =>
  DeltaTable.create(path, { schema: "id INT, part INT", partitionBy: ["part"], ...options });
const inMemory = (properties) => create("t", { storage: new MemoryStorage(), properties });
const commitFile = (path, version) => join(path, "_delta_log", `${String(version).padStart(20, "0")}.json`);
const ascending = (a, b) => a - b;

/** Follows until caught up, or to the first error. */
async function catchUp(table, options) {
  const seen = { steps: [], rows: [], position: options?.from };
  try {
    for await (const { version, scan, position, skipped } of table.follow({ ...options, untilCaughtUp: true })) {
      const rows = await scan.toRows();
      seen.steps.push([version, skipped ? "skipped" : rows.map(({ id }) => id).sort(ascending)]);
      seen.rows.push(...rows);
      seen.position = position;
    }
  } catch (error) {
    seen.code = error.code ?? error;
  }
  return seen;
}

describe("a table that is only appended to", () => {
  test("gives all rows first, then each commit once, across compaction, from any handle", async () => {
    const path = tempFolder();
    const table = await create(path);
    await append(table, 1, 2);
    await append(table, 3);
    const first = await catchUp(table);
    expect(first.steps).toEqual([[2, [1, 2, 3]]]);
    expect(await catchUp(table, { from: first.position })).toEqual({ steps: [], rows: [], position: first.position });
    await append(table, 4, 5);
    await table.optimize();
    await table
      .merge(
        [
          { id: 6, part: 0 },
          { id: 1, part: 1 },
        ],
        { on: "target.id = source.id" },
      )
      .whenNotMatchedInsertAll()
      .execute();
    const { steps, code } = await catchUp(await DeltaTable.open(path), { from: first.position });
    expect([steps, code]).toEqual([
      [
        [3, [4, 5]],
        [4, []],
        [5, [6]],
      ],
      undefined,
    ]);
  });

  test("starts at a version, or from now on, and takes columns and a filter", async () => {
    const table = await inMemory();
    for (const id of [1, 3, 5]) await append(table, id, id + 1);
    const { rows } = await catchUp(table, { from: 2, columns: ["id"], where: "part = 1 AND id > 3" });
    expect(rows).toEqual([{ id: 5 }]);
    expect((await catchUp(table, { from: 0 })).steps.map(([version]) => version)).toEqual([0, 1, 2, 3]);
    expect((await catchUp(table, { from: "latest" })).steps).toEqual([[3, []]]);
    expect(await catchUp(table, { from: 4 })).toEqual({ steps: [], rows: [], position: 4 });
    expect((await catchUp(table, { from: 5 })).code).toBe("DELTA_VERSION_NOT_FOUND");
    expect(() => table.follow({ from: "3" })).toThrow(/position/);
    expect(() => table.follow({ from: null })).toThrow(/position/);
  });

  test("waits for commits, however many, until it is aborted", async () => {
    const table = await inMemory();
    const controller = new AbortController();
    const steps = table.follow({ from: "latest", pollInterval: 5, signal: controller.signal });
    const [ids, sent] = [[], Array.from({ length: 70 }, (_, id) => id)];
    await steps.next();
    for (const id of sent.slice(0, 68)) await append(table, id);
    for await (const { scan } of steps) {
      for (const { id } of await scan.toRows()) ids.push(id);
      if (ids.length === 70) setTimeout(() => controller.abort(), 20);
      else if (ids.length >= 68) setTimeout(append, 20, table, ids.length);
    }
    expect(ids).toEqual(sent);
  });

  test("reads old commits under today's columns, and under their own once one is dropped", async () => {
    const table = await create("t", {
      storage: new MemoryStorage(),
      schema: "id INT, a INT, part INT",
      properties: { "delta.columnMapping.mode": "name" },
    });
    await table.write([{ id: 1, a: 7, part: 1 }], { mode: "append" });
    await table.alter({ renameColumns: { a: "b" } });
    await table.write([{ id: 2, c: 8, part: 0 }], { mode: "append", schemaMode: "merge" });
    const later = { id: 2, b: null, part: 0, c: 8n };
    expect((await catchUp(table, { from: 1 })).rows).toEqual([{ id: 1, b: 7, part: 1, c: null }, later]);
    await table.alter({ dropColumns: ["b"] });
    expect((await catchUp(table, { from: 1 })).rows).toEqual([{ id: 1, a: 7, part: 1 }, later]);
  });
});

describe("a commit that changes rows", () => {
  const changes = {
    delete: (table) => table.delete({ where: "id = 1" }),
    update: (table) => table.update({ set: { id: "9" }, where: "id = 1" }),
    overwrite: (table) => table.write([{ id: 9, part: 1 }], { mode: "overwrite", partitionOverwriteMode: "dynamic" }),
    restore: (table) => table.restore({ version: 0 }),
  };
  const kinds = Object.keys(changes).flatMap((name) => ["false", "true"].map((vectors) => [name, vectors]));

  test.each(kinds)(
    "stops the follower after the commits before it, unless skipped: %s, vectors %s",
    async (name, vectors) => {
      const table = await inMemory({ "delta.enableDeletionVectors": vectors });
      await append(table, 1, 3);
      await changes[name](table);
      await append(table, 5);
      const stopped = await catchUp(table, { from: 1 });
      expect(stopped).toMatchObject({ steps: [[1, [1, 3]]], code: "DELTA_SOURCE_TABLE_IGNORE_CHANGES" });
      expect((await catchUp(table, { from: stopped.position, onChange: "skip" })).steps).toEqual([
        [2, "skipped"],
        [3, [5]],
      ]);
    },
  );

  test("a restore that only brings files back does not give their rows twice", async () => {
    const table = await inMemory();
    await append(table, 1);
    await table.delete({ where: "part = 1" });
    await table.restore({ version: 1 });
    expect((await catchUp(table, { from: 1, onChange: "skip" })).steps).toEqual([
      [1, [1]],
      [2, "skipped"],
      [3, "skipped"],
    ]);
  });

  test("with onChange include, applying the steps keeps a copy equal to the table", async () => {
    const operations = [
      (table, n) => append(table, n, n + 1, n + 2),
      (table, n) => table.delete({ where: `id % 3 = ${n % 3}` }),
      (table, n) => table.update({ set: { id: "id + 100" }, where: `id % 4 = ${n % 4}` }),
      (table, n) => table.write([{ id: n, part: n % 2 }], { mode: "overwrite", partitionOverwriteMode: "dynamic" }),
      (table) => table.optimize(),
      async (table, n) => table.restore({ version: n % (await table.snapshot()).version }),
    ];
    const moves = fc.array(fc.tuple(fc.nat(operations.length - 1), fc.nat(20), fc.boolean()), {
      minLength: 6,
      maxLength: 10,
    });
    const property = fc.asyncProperty(fc.boolean(), fc.boolean(), moves, async (feed, vectors, list) => {
      const table = await inMemory({
        "delta.enableChangeDataFeed": `${feed}`,
        "delta.enableDeletionVectors": `${vectors}`,
      });
      await append(table, 1, 2, 3, 4);
      const counts = new Map();
      let from;
      for (const [i, [kind, n, looks]] of list.entries()) {
        await operations[kind](table, n);
        if (!looks && i < list.length - 1) continue;
        const { rows, position, code } = await catchUp(table, { from, onChange: "include" });
        expect(code).toBeUndefined();
        from = position;
        for (const { id, _change_type: type } of rows)
          counts.set(id, (counts.get(id) ?? 0) + (/insert|post/.test(type) ? 1 : -1));
        const copy = [...counts].flatMap(([id, count]) => Array(count).fill(id));
        expect(copy.sort(ascending)).toEqual((await table.scan().toRows()).map(({ id }) => id).sort(ascending));
      }
    });
    await fc.assert(property, { seed: 18, numRuns: 15 });
  });
});

describe("a position that no longer holds is an error", () => {
  async function followedToVersion1() {
    const path = tempFolder();
    const table = await create(path);
    await append(table, 1);
    return { path, table, from: (await catchUp(table)).position };
  }

  test("when the next commit has expired, though not when only its own has", async () => {
    const { path, table, from } = await followedToVersion1();
    for (const id of [2, 3]) {
      await append(table, id);
      await table.checkpoint();
    }
    for (const version of [0, 1]) rmSync(commitFile(path, version));
    expect((await catchUp(await DeltaTable.open(path), { from })).steps).toEqual([
      [2, [2]],
      [3, [3]],
    ]);
    rmSync(commitFile(path, 2));
    expect(await catchUp(table, { from })).toMatchObject({ steps: [], code: "DELTA_VERSION_NOT_FOUND" });
  });

  test("when vacuum has taken the files of a commit that was compacted since", async () => {
    const { path, table, from } = await followedToVersion1();
    await append(table, 3);
    const [{ path: file }] = (await table.log.readCommit(2)).adds;
    await table.optimize();
    rmSync(join(path, file));
    expect(await catchUp(table, { from })).toMatchObject({ steps: [], code: expect.stringMatching(/FILE/) });
  });

  test("when the table was made again, also while the follower was busy", async () => {
    const { path, table, from } = await followedToVersion1();
    const steps = table.follow({ pollInterval: 1 });
    await steps.next();
    rmSync(path, { recursive: true });
    for (const id of [7, 8, 9]) await writeDelta(path, [{ id, part: 0 }], { mode: "append" });
    await expect(steps.next()).rejects.toMatchObject({ code: "TABLE_REPLACED" });
    expect(await catchUp(table, { from })).toMatchObject({ steps: [], code: "TABLE_REPLACED" });
  });

  test("when the folder was put back from a backup, even once it has as many commits again", async () => {
    const { path, table } = await followedToVersion1();
    const backup = tempFolder();
    cpSync(path, backup, { recursive: true });
    await append(table, 2);
    const { position: from } = await catchUp(table);
    rmSync(path, { recursive: true });
    cpSync(backup, path, { recursive: true });
    for (const id of [7, 8, 9]) {
      expect(await catchUp(table, { from })).toMatchObject({ steps: [], code: "TABLE_REPLACED" });
      await append(table, id);
    }
  });
});
