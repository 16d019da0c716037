import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { DeltaTable, UndoConflictError } from "../../src/index.js";
import { tempFolder } from "../support/folders.js";
import {
  FEED,
  feedOf,
  MAPPING,
  memoryTable,
  replayFeed,
  TRACKING,
  trackingOf,
  VECTORS,
} from "../support/row-changes.js";
import { failureOf, range, readRows, rowSet } from "../support/rows.js";

const SCHEMA = "id INT, p STRING, n INT";
const APPEND = { mode: "append" };
const STATIC = { mode: "overwrite" };
const DYNAMIC = { mode: "overwrite", partitionOverwriteMode: "dynamic" };
const row = (id, p, n = 0) => ({ id, p, n });
const FIRST = [row(1, "a"), row(2, "a"), row(3, "b c/%"), row(4, "b c/%"), row(5, null), row(6, null)];

/** Holds FIRST at version 1. */
const start = (properties) => memoryTable(SCHEMA, [FIRST], { partitionBy: ["p"], properties });
const ids = async (table) => (await readRows(table)).map(({ id }) => id);
const merge = (table, rows) => table.merge(rows, { on: "target.id = source.id" });
const upsert = (table, rows) => merge(table, rows).whenMatchedUpdateAll().whenNotMatchedInsertAll().execute();

/** The error of an undo, which must have changed nothing. */
async function refusal(table, version) {
  const latest = (await table.snapshot()).version;
  const error = await failureOf(table.undo(version));
  expect((await table.snapshot()).version).toBe(latest);
  return error;
}

const MISTAKES = {
  "static overwrite": (table) => table.write([row(7, "a"), row(8, "new")], STATIC),
  "dynamic overwrite": (table) => table.write([row(7, null)], DYNAMIC),
  replaceWhere: (table) => table.write([row(3, "a", 1)], { ...STATIC, replaceWhere: "id IN (3, 5)" }),
  "doubled append": (table) => table.write(FIRST, APPEND),
  delete: (table) => table.delete({ where: "id IN (1, 5, 6)" }),
  update: (table) => table.update({ where: "id < 4", set: { n: "9", p: "'a'" } }),
  merge: (table) => upsert(table, [row(1, "a", 9), row(7, "new")]),
};

describe.each([
  ["no features", {}],
  ["the change feed", { ...FEED, ...MAPPING }],
  ["deletion vectors and row tracking", { ...VECTORS, ...FEED, ...TRACKING }],
])("with %s", (_, properties) => {
  test.each(Object.keys(MISTAKES).flatMap((name) => [false, true].map((optimizes) => [name, optimizes])))(
    "a %s is taken back, and can be had again (optimized since: %s)",
    async (name, optimizes) => {
      const table = await start(properties);
      const tracking = await trackingOf(table);
      await MISTAKES[name](table);
      const later = [row(20, "a"), row(21, "b c/%"), row(22, null), row(23, "new")];
      await table.write(later, APPEND);
      if (optimizes) await table.optimize();
      const spoiled = await readRows(table);

      const dry = await table.undo(2, { dryRun: true });
      expect(await readRows(table)).toEqual(spoiled);
      const result = await table.undo(2);
      expect(dry).toMatchObject({ committed: false, partitions: result.partitions });
      expect(result).toMatchObject({ committed: true, undoneVersion: 2, rowChange: 10 - spoiled.length });
      expect(await readRows(table)).toEqual([...FIRST, ...later]);
      if (properties["delta.enableRowTracking"]) {
        expect(new Map([...(await trackingOf(table))].filter(([id]) => id < 20))).toEqual(tracking);
      }
      if (properties["delta.enableChangeDataFeed"]) {
        const opposite = { insert: "delete", delete: "insert", pre: "post", post: "pre" };
        const reversed = (await feedOf(table, 2)).map((text) =>
          text.replace(/insert|delete|pre|post/, (w) => opposite[w]),
        );
        expect(await feedOf(table, result.version)).toEqual(reversed.sort());
      }
      expect(await refusal(table, 2)).toMatchObject({ code: "ALREADY_UNDONE" });

      await table.undo(result.version);
      expect(await readRows(table)).toEqual(spoiled);
      await table.undo(2);
      expect(await readRows(table)).toEqual([...FIRST, ...later]);
      expect((await table.verify({ deep: true })).problems).toEqual([]);
    },
  );
});

describe("after partition a was deleted", () => {
  const emptied = async () => {
    const table = await start();
    await table.delete({ where: "p = 'a'" });
    return table;
  };

  test.each([
    ["a reload by dynamic overwrite", (table) => table.write([row(9, "a")], DYNAMIC)],
    ["a reload by replaceWhere", (table) => table.write([row(9, "a")], { ...STATIC, replaceWhere: "p = 'a'" })],
    ["a reload by append", (table) => table.write([row(1, "a"), row(2, "a"), row(9, "a")], APPEND)],
    [
      "an append that ends with one of its rows",
      (table) => table.write([...range(300, (i) => row(100 + i, "a")), row(2, "a")], APPEND),
    ],
    ["a reload by merge", (table) => upsert(table, [row(1, "other", 5)])],
    ["a static overwrite", (table) => table.write([row(9, "other")], STATIC)],
    ["a delete that covers one of its rows", (table) => table.delete({ where: "id IN (2, 3)" })],
    ["an update of every row", (table) => table.update({ set: { n: "1" } })],
    [
      "a merge that found no row for a key",
      (table) =>
        merge(table, [row(1), row(3)])
          .whenMatchedDelete()
          .execute(),
    ],
    [
      "a merge that deletes by absence",
      (table) =>
        merge(table, [row(3)])
          .whenNotMatchedBySourceDelete()
          .execute(),
    ],
    ["a restore of it", (table) => table.restore({ version: 1, where: "p = 'a'" })],
  ])("%s stands in the way until it is undone itself", async (_, later) => {
    const table = await emptied();
    await later(table);
    await table.write([row(20, "z")], APPEND);
    const error = await refusal(table, 2);
    expect(error).toBeInstanceOf(UndoConflictError);
    expect(error).toMatchObject({
      code: "UNDO_CONFLICT",
      versions: [3],
      message: expect.stringContaining("version 3"),
    });
    await table.undo(3);
    await table.undo(2);
    expect(await readRows(table)).toEqual([...FIRST, row(20, "z")]);
  });

  test.each([
    ["an append to it", (table) => table.write([row(9, "a")], APPEND), [3, 4, 5, 6, 9]],
    ["an overwrite of another", (table) => table.write([row(9, null)], DYNAMIC), [3, 4, 9]],
    [
      "a replaceWhere of other rows",
      (table) => table.write([row(9, "a")], { ...STATIC, replaceWhere: "id > 5" }),
      [3, 4, 5, 9],
    ],
    ["a delete of other rows", (table) => table.delete({ where: "id = 3 OR p IS NULL" }), [4]],
    ["an upsert of other keys", (table) => upsert(table, [row(3, "a"), row(9, "a")]), [3, 4, 5, 6, 9]],
    [
      "a merge that found all its keys",
      (table) =>
        merge(table, [row(3)])
          .whenMatchedDelete()
          .execute(),
      [4, 5, 6],
    ],
    ["a new column", (table) => table.alter({ addColumns: "extra INT" }), [3, 4, 5, 6]],
  ])("%s is kept", async (_, later, rest) => {
    const table = await emptied();
    await later(table);
    await table.checkpoint();
    await table.undo(2);
    expect(await ids(table)).toEqual([1, 2, ...rest]);
  });

  test("a reload that was undone to make way cannot be had again beside the old rows", async () => {
    const table = await emptied();
    await table.write([row(9, "a")], DYNAMIC);
    const { version } = await table.undo(3);
    await table.undo(2);
    expect(await refusal(table, version)).toMatchObject({ versions: [5] });
  });

  test("a constraint that was added since is checked", async () => {
    const table = await emptied();
    await table.alter({ addConstraints: { large: "id > 1" } });
    expect(await refusal(table, 2)).toMatchObject({ code: "DELTA_VIOLATE_CONSTRAINT_WITH_VALUES" });
  });

  test("files that a vacuum has taken cannot come back", async () => {
    const table = await emptied();
    await table.vacuum({ retentionHours: 0, force: true });
    expect(await refusal(table, 2)).toMatchObject({ code: "DATA_FILES_MISSING" });
  });

  test.each([
    ["an append", (table) => table.write([row(9, "z")], APPEND), undefined, [1, 2, 3, 4, 5, 6, 9]],
    ["a reload", (table) => table.write([row(9, "a")], DYNAMIC), "UNDO_CONFLICT", [3, 4, 5, 6, 9]],
    ["a vacuum", (table) => table.vacuum({ retentionHours: 0, force: true }), "DATA_FILES_MISSING", [3, 4, 5, 6]],
    ["the same undo", (table) => table.undo(2), "ALREADY_UNDONE", [1, 2, 3, 4, 5, 6]],
  ])("%s that wins the race to commit is checked like any later commit", async (_, rival, code, after) => {
    const table = await emptied();
    const { storage } = table;
    const other = await DeltaTable.open("t", { storage });
    const create = storage.create.bind(storage);
    storage.create = async (...args) => {
      storage.create = create;
      await rival(other);
      return create(...args);
    };
    expect((await table.undo(2).catch((error) => error)).code).toBe(code);
    expect(await ids(table)).toEqual(after);
  });
});

test.each([{}, VECTORS])(
  "every later commit that changed the commit's own rows is named, with %j",
  async (properties) => {
    const table = await start(properties);
    await table.write(
      range(4, (i) => row(10 + i, "z")),
      APPEND,
    );
    await table.delete({ where: "id = 10" });
    await table.delete({ where: "id = 1" });
    await table.update({ where: "id = 11", set: { n: "1" } });
    expect(await refusal(table, 2)).toMatchObject({ versions: [3, 5] });
  },
);

test("where rows repeat anyway, an append of a few equal ones is no reload", async () => {
  const table = await memoryTable(SCHEMA, [[row(1, "a"), row(1, "a")]]);
  await table.delete({ where: "id = 1" });
  await table.write([row(1, "a"), row(2, "a"), row(3, "a")], APPEND);
  await table.undo(2);
  expect(await ids(table)).toEqual([1, 1, 1, 2, 3]);
});

test("two appends that were compacted together can be undone in either order", async () => {
  const table = await start();
  for (const id of [10, 11]) await table.write([row(id, "a"), row(1, "a")], APPEND);
  await table.optimize();
  await table.undo(2);
  await table.undo(3);
  expect(await readRows(table)).toEqual(FIRST);
});

test("an optimize stands in the way once the files that it replaced are vacuumed", async () => {
  const table = await start();
  await table.write(FIRST, APPEND);
  await table.optimize();
  await table.vacuum({ retentionHours: 0, force: true });
  expect(await refusal(table, 2)).toMatchObject({ code: "UNDO_CONFLICT", versions: [3] });
});

test("a commit that changed no rows, or that is not there, is refused", async () => {
  const table = await start();
  await table.write(FIRST, APPEND);
  await table.optimize();
  await table.alter({ setProperties: { owner: "me" } });
  for (const version of [0, 3, 4]) expect(await refusal(table, version)).toMatchObject({ code: "NOTHING_TO_UNDO" });
  expect(await refusal(table, 5)).toMatchObject({ code: "DELTA_VERSION_NOT_FOUND" });
  for (const version of [-1, 1.5, "2", undefined]) {
    expect(await refusal(table, version)).toMatchObject({ code: "INVALID_OPTION" });
  }
});

test("a restore that brought an undone commit back is named", async () => {
  const table = await start();
  await table.write(FIRST, APPEND);
  await table.undo(2);
  await table.restore({ version: 2 });
  expect(await refusal(table, 2)).toMatchObject({ code: "UNDO_CONFLICT", versions: [4] });
  await table.undo(4);
  expect(await readRows(table)).toEqual(FIRST);
  expect(await refusal(table, 2)).toMatchObject({ code: "ALREADY_UNDONE" });
});

test("a later merge that left out rows which now go is noted", async () => {
  const table = await start();
  await table.write([row(9, "a")], APPEND);
  await merge(table, [row(9, "a"), row(10, "a")])
    .whenNotMatchedInsertAll()
    .execute();
  expect((await table.undo(2)).notes).toEqual([expect.stringMatching(/version 3 .*merge them again/)]);
});

test("a restore is undone like any commit", async () => {
  const table = await start();
  await table.write([row(9, "a")], DYNAMIC);
  await table.restore({ version: 1 });
  await table.write([row(20, "z")], APPEND);
  await table.undo(3);
  expect(await ids(table)).toEqual([3, 4, 5, 6, 9, 20]);
});

test("a schema overwrite goes back with its rows, unless later rows have the new columns", async () => {
  const table = await start(MAPPING);
  await table.write([{ name: "x" }], { ...STATIC, schemaMode: "overwrite", partitionBy: [] });
  await table.write([{ name: "y" }], APPEND);
  expect(await refusal(table, 2)).toMatchObject({ code: "UNDO_CONFLICT", versions: [3] });
  await table.undo(3);
  await table.undo(2);
  expect(await readRows(table)).toEqual(FIRST);
  expect((await table.snapshot()).partitionColumns).toEqual(["p"]);
});

test("a column that the commit added stays if later rows may use it", async () => {
  const table = await start();
  await table.write([{ ...row(7, "a"), extra: "x" }], { ...APPEND, schemaMode: "merge" });
  await table.write([{ ...row(8, "a"), extra: "y" }], APPEND);
  expect((await table.undo(2)).notes).toEqual([expect.stringContaining("columns")]);
  expect((await readRows(table)).map(({ extra }) => extra)).toEqual([...FIRST.map(() => null), "y"]);
});

test("a later condition is read under the column names of its own time", async () => {
  const table = await start(MAPPING);
  await table.delete({ where: "p = 'a'" });
  await table.delete({ where: "id = 3" });
  await table.alter({ renameColumns: { id: "key" } });
  await table.undo(2);
  expect(await table.scan({ where: "key < 4" }).count()).toBe(2);
});

test("an append-only table keeps its rows", async () => {
  const table = await start({ "delta.appendOnly": "true" });
  expect(await refusal(table, 1)).toMatchObject({ code: "DELTA_CANNOT_MODIFY_APPEND_ONLY" });
});

test.each([false, true])("a write that repeats an undone txn is made, once (later txn: %s)", async (hasLater) => {
  const table = await start();
  const load = (version) => table.write([row(10 + version, "a")], { ...APPEND, txn: { appId: "job.1", version } });
  for (const version of hasLater ? [6, 7, 8] : [6, 7]) await load(version);
  expect((await table.undo(3)).notes).toEqual([expect.stringMatching(/ 7 .*"job.1"/)]);
  await table.checkpoint();
  expect((await load(6)).committed).toBe(false);
  const reload = await load(7);
  expect([reload.committed, (await load(7)).committed]).toEqual([true, false]);
  expect(await (await table.snapshot()).txnVersion("job.1")).toBe(hasLater ? 8 : 7);

  await table.undo((await table.undo(reload.version)).version);
  expect((await load(7)).committed).toBe(false);
  expect((await ids(table)).slice(6)).toEqual(hasLater ? [16, 17, 18] : [16, 17]);
});

test("of two writes that race to repeat an undone txn, one is made", async () => {
  const table = await start();
  const options = { ...APPEND, txn: { appId: "job", version: 7 } };
  await table.write([row(9, "a")], options);
  const { version: readVersion } = await table.undo(2);
  await table.write([row(9, "a")], options);
  await expect(table.write([row(9, "a")], { ...options, readVersion })).rejects.toThrow(/job/);
  expect(await ids(table)).toEqual([1, 2, 3, 4, 5, 6, 9]);
});

test("a buffered writer warns when it skips a txn that may have been undone", async () => {
  const table = await start();
  const txn = { appId: "queue", version: 7 };
  await table.write([row(9, "a")], { ...APPEND, txn });
  await table.undo(2);
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const writer = await table.writer();
  await Promise.all([writer.write([row(9, "a")], { txn }), writer.close()]);
  expect(warn.mock.calls.map(([, { code }]) => code)).toEqual(["UNDONE_TXN_SKIPPED"]);
});

describe.each([
  ["the change feed", FEED],
  ["deletion vectors and row tracking", { ...VECTORS, ...FEED, ...TRACKING }],
])("in a table of one file, with %s", (_, properties) => {
  const ROWS = range(8, (id) => row(id, "a"));
  const single = () => memoryTable(SCHEMA, [ROWS], { properties });

  test.each([
    ["delete", (table) => table.delete({ where: "id < 2" })],
    ["update", (table) => table.update({ where: "id < 2", set: { n: "9" } })],
    ["merge", (table) => upsert(table, [row(1, "a", 9), row(10, "a")])],
  ])("a bad %s is undone past changes to other rows", async (_, mistake) => {
    const table = await single();
    const tracking = await trackingOf(table);
    await mistake(table);
    await table.update({ where: "id = 2", set: { n: "2" } });
    await upsert(table, [row(3, "a", 3), row(20, "a")]);
    await table.delete({ where: "id = 4" });
    await table.write([row(5, "a", 5)], { ...STATIC, replaceWhere: "id = 5" });
    await table.undo(2);
    const rest = [row(2, "a", 2), row(3, "a", 3), row(5, "a", 5), row(6, "a"), row(7, "a"), row(20, "a")];
    expect(await readRows(table)).toEqual([row(0, "a"), row(1, "a"), ...rest]);
    expect(replayFeed(await table.changes().toRows())).toEqual(rowSet(await readRows(table)));
    if (properties["delta.enableRowTracking"]) expect((await trackingOf(table)).get(1)).toEqual(tracking.get(1));
    expect((await table.verify({ deep: true })).problems).toEqual([]);
  });

  test.each([
    ["an update of the row", (table) => table.update({ where: "n = 9", set: { n: "9" } })],
    ["a delete that its old values meet", (table) => table.delete({ where: "n = 0 AND id < 3" })],
    ["a merge that confirms its values", (table) => upsert(table, [row(1, "a", 9), row(3, "a", 3)])],
  ])("a bad update is not undone past %s", async (_, later) => {
    const table = await single();
    await table.update({ where: "id = 1", set: { n: "9" } });
    await later(table);
    expect(await refusal(table, 2)).toMatchObject({ versions: [3] });
  });
});

test.each([
  ["2026-01-01 20:00:00", "UNDO_CONFLICT"],
  ["2026-01-02 01:00:00", undefined],
])("a later delete of the time %s is read in its writer's zone", async (time, code) => {
  const rows = ["2026-01-02T01:00:00Z", "2026-03-01T00:00:00Z"].map((t, id) => ({ id, t: new Date(t) }));
  const table = await memoryTable("id INT, t TIMESTAMP", [rows], { partitionBy: ["id"] });
  await table.delete({ where: "id = 0" });
  const inNewYork = await DeltaTable.open("t", { storage: table.storage, timeZone: "America/New_York" });
  await inNewYork.delete({ where: `t = '${time}' OR id = 1` });
  expect((await table.undo(2).catch((error) => error)).code).toBe(code);
});

describe("on disk", () => {
  const commitPath = (path, version) => join(path, "_delta_log", `${String(version).padStart(20, "0")}.json`);

  /** Version 2 deletes the row with id 1, and version 3 another. */
  async function twoDeletes() {
    const path = tempFolder();
    const schema = "id INT, s STRING, d DATE, t TIMESTAMP";
    const table = await DeltaTable.create(path, { schema, partitionBy: ["id"], storageOptions: { sync: false } });
    await table.write(
      [1, 2].map((id) => ({ id, s: "a,b c", d: "2026-01-02", t: new Date(0) })),
      APPEND,
    );
    for (const id of [1, 2]) await table.delete({ where: `id = ${id}` });
    return [path, table];
  }

  test("a commit whose predecessor has left the log is refused", async () => {
    const [path, table] = await twoDeletes();
    await table.checkpoint();
    for (const version of [0, 1]) rmSync(commitPath(path, version));
    expect((await refusal(await DeltaTable.open(path), 2)).code).toBe("DELTA_VERSION_NOT_FOUND");
  });

  // Spark 4 and delta-rs spell their conditions like this.
  test.each([
    ['["(d#236 = 2026-01-02)"]', true],
    ['["(d#236 < 2026-01-02)"]', false],
    ['["(s#1 = a,b c)"]', true],
    ['["(s#1 = id)"]', false],
    ['["s#1 IN (x,a,b c)"]', true],
    ['["s#1 IN (it\'s,a)"]', false],
    ['["NOT (cast(id#2 as bigint) = 1)"]', false],
    ['["(isnull(s#1) OR ((id#2 >= 2) AND (id#2 <= 4)))"]', false],
    ['["(NOT StartsWith(s#1, z) AND (id#2 = 2))"]', false],
    ['["(StartsWith(s#1, a) OR (id#2 = 2))"]', true],
    ['["(t#3 < 1970-01-01 00:00:00)"]', true],
    ['["(t#3 > 1970-01-02 00:00:00)"]', false],
    [`["t = '1970-01-01 05:45:00'"]`, true],
    [`["to_date(t) = '1969-12-31'"]`, true],
    [`["to_date(t) = '1970-01-03'"]`, false],
    [`["t = '1970-01-01 05:00:00Z'"]`, false],
    ["[]", true],
    ["(d <=> DATE '2026-01-09')", false],
    ["no such syntax", true],
    [`"s" = 'a,b c'`, true, "delta-rs:py-1.0.0"],
    ["d < '2026-01-02'::date", false, "delta-rs:py-1.7.0"],
    [`t > arrow_cast('1970-01-01T00:00:00.000000', 'Timestamp(Microsecond, Some("UTC"))')`, false, "delta-rs:py-1.7.0"],
    [`"s" = 'it''s\\'`, false, "delta-rs:py-1.0.0"],
  ])(
    "a later delete that recorded %s stands in the way: %s",
    async (predicate, isInTheWay, engineInfo = "Apache-Spark") => {
      const [path] = await twoDeletes();
      const actions = readFileSync(commitPath(path, 3), "utf8").trim().split("\n").map(JSON.parse);
      Object.assign(actions.find((action) => action.commitInfo).commitInfo, {
        operationParameters: { predicate },
        engineInfo,
        tags: undefined,
      });
      writeFileSync(commitPath(path, 3), actions.map((action) => JSON.stringify(action)).join("\n"));
      const outcome = await (await DeltaTable.open(path)).undo(2).catch((error) => error);
      expect(outcome).toMatchObject(isInTheWay ? { versions: [3] } : { committed: true });
    },
  );
});
