import { createHash } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { DeltaTable, sql } from "../../src/index.js";
import { commitPath, readCommit } from "../support/commits.js";
import { tempFolder } from "../support/folders.js";
import { editCommit, reopen } from "../support/maintenance.js";
import { FEED, MAPPING, memoryTable, TRACKING, VECTORS } from "../support/row-changes.js";
import { range } from "../support/rows.js";
import { APPEND, DYNAMIC, newTable, STATIC } from "./tables.js";

const SCHEMA = "id int, day int, note string";
const row = (id, day, note) => ({ id, day, note });
const THREE = [row(1, 1, "a"), row(2, 1, "b"), row(3, 2, "c")];
const tableOf = (rows, properties) => memoryTable(SCHEMA, [rows], { partitionBy: ["day"], properties });
const upsert = (table, rows, on = "target.id = source.id") =>
  table.merge(rows, { on }).whenMatchedUpdateAll().whenNotMatchedInsertAll().execute();

/** Each change as "version type before > after (pairedBy)". */
function linesOf({ changes }) {
  const text = (values) => (values ? Object.values(values).map(String).join() : "-");
  return changes.map(
    ({ version, type, before, after, pairedBy }) =>
      `${version} ${type} ${text(before)} > ${text(after)}${pairedBy ? ` (${pairedBy})` : ""}`,
  );
}
const trail = async (table, where, options) => linesOf(await table.blame({ where, ...options }));

test.each([[{}], [VECTORS], [FEED]])(
  "a row's life is listed, and what only carried it is not: %j",
  async (properties) => {
    const table = await tableOf(THREE, properties);
    await table.update({ where: "id = 2", set: { note: "'other'" } });
    await table.update({ where: "id = 1", set: { note: "'z'" }, userMetadata: "ticket 7" });
    await table.write([row(4, 1, "d")], APPEND);
    await table.optimize();
    await table.write(await table.scan().toRows(), STATIC);
    await table.delete({ where: "id = 1" });
    await table.restore({ version: 6 });
    const result = await table.blame({ where: sql`id = ${1}` });
    expect(linesOf(result)).toEqual([
      "8 insert - > 1,1,z",
      "7 delete 1,1,z > -",
      "3 update 1,1,a > 1,1,z (only-update)",
      "1 insert - > 1,1,a",
    ]);
    expect(result).toMatchObject({ gaps: [], truncated: false });
    const [{ timestamp, engineInfo }] = await table.history({ from: 3, to: 3 });
    expect(result.changes[2]).toMatchObject({
      timestamp,
      engineInfo,
      operation: "UPDATE",
      userMetadata: "ticket 7",
      changedColumns: ["note"],
    });
  },
);

test("each copy of a row counts", async () => {
  const table = await tableOf(range(3, () => row(1, 1, "a")));
  await table.write([row(1, 1, "a")], DYNAMIC);
  expect(await trail(table, "id = 1", { from: 2 })).toEqual(["2 delete 1,1,a > -", "2 delete 1,1,a > -"]);
});

test("values of every kind cancel when carried, and show when changed", async () => {
  const schema =
    "id long, x double, d decimal(30,4), t timestamp, b binary, s struct<a:array<int>>, m map<string,int>, n string";
  const values = {
    ...{ x: NaN, d: "12345678901234567890.1234", t: new Date(5), b: Uint8Array.of(0, 255) },
    ...{ s: { a: [1, null] }, m: new Map([["k", null]]), n: null },
  };
  const table = await memoryTable(schema, [[1n, 2n].map((id) => ({ id, ...values }))]);
  await table.delete({ where: "id = 2" });
  await table.update({ where: "id = 1", set: { "s.a": "array(1, 2)", d: "d + 0.0001" } });
  const { changes } = await table.blame({ where: "isnan(x) AND id = 1" });
  expect(changes.map(({ version, changedColumns }) => [version, changedColumns])).toEqual([
    [3, ["d", "s"]],
    [1, undefined],
  ]);
  expect(changes[0].before).toEqual((await table.scan({ version: 2 }).toRows())[0]);
  expect(changes[0].after).toEqual((await table.scan().toRows())[0]);
});

test("a zero that changes its sign is a change, but not another key", async () => {
  const rows = (zero) => [
    { id: 1, x: zero, xs: [1, 0] },
    { id: 2, x: 1, xs: [zero] },
    { id: 3, x: -0, xs: null },
  ];
  const table = await memoryTable("id int, x double, xs array<float>", [rows(0)]);
  await table.write(rows(-0), STATIC);
  const { changes } = await table.blame({ where: "true", key: ["id", "x"], from: 2 });
  expect(changes.map(({ after, changedColumns }) => [after.id, changedColumns])).toEqual([
    [1, ["x"]],
    [2, ["xs"]],
  ]);
  expect((await table.diff(1, 2, { rows: true })).rows.counts.added).toBe(2);
});

describe("pairing before with after", () => {
  test.each([
    [{}, "inferred-key"],
    [VECTORS, "inferred-key"],
    [FEED, "inferred-key"],
    [TRACKING, "row-id"],
    [{ ...TRACKING, ...VECTORS }, "row-id"],
  ])("follows a row out of the condition and its partition: %j", async (properties, by) => {
    const table = await tableOf(THREE, properties);
    await table.update({ where: "day = 1", set: { day: "5", note: "upper(note)" } });
    await upsert(table, [row(1, 6, "a"), row(2, 6, "b"), row(9, 6, "new")]);
    expect(await trail(table, "note = 'a' AND day < 9", { from: 2 })).toEqual([
      `3 update 1,5,A > 1,6,a (${by})`,
      `2 update 1,1,a > 1,5,A (${by})`,
    ]);
    expect(await trail(table, "note = 'new'")).toEqual(["3 insert - > 9,6,new"]);
  });

  test("does not take a row that left the condition for one that entered it", async () => {
    const table = await tableOf([row(1, 1, "a"), row(2, 1, "b"), row(3, 1, "b")]);
    await table.update({ where: "id < 3", set: { note: "if(note = 'a', 'b', 'x')" } });
    await table.update({ where: "id > 1", set: { note: "if(note = 'b', 'y', 'b')" } });
    expect((await trail(table, "note = 'b'", { from: 3 })).sort()).toEqual([
      "3 update 2,1,x > 2,1,b (inferred-key)",
      "3 update 3,1,b > 3,1,y (inferred-key)",
    ]);
  });

  test("leaves a merge's delete and insert apart", async () => {
    const table = await tableOf(THREE);
    await table
      .merge([row(1, 1, "a"), row(8, 1, "a")], { on: "target.id = source.id" })
      .whenMatchedDelete()
      .whenNotMatchedInsertAll()
      .execute();
    expect(await trail(table, "note = 'a'", { from: 2 })).toEqual(["2 delete 1,1,a > -", "2 insert - > 8,1,a"]);
  });

  test("calls an update an update when nothing shows which row became which", async () => {
    const table = await tableOf(THREE);
    await table.update({ where: "day = 1", set: { id: "id + 10", note: "upper(note)" } });
    expect(await trail(table, "id = 1", { from: 2 })).toEqual(["2 update 1,1,a > -"]);
  });

  test("does not pair the ends of a chain of equal rows, unless row ids show each link", async () => {
    const chain = async (properties) => {
      const table = await memoryTable("n int", [[{ n: 1 }, { n: 2 }]], { properties });
      await table.update({ set: { n: "n + 1" } });
      return trail(table, "true", { from: 2 });
    };
    expect(await chain({})).toEqual(["2 update 1 > -", "2 update - > 3"]);
    expect(await chain(TRACKING)).toEqual(["2 update 1 > 2 (row-id)", "2 update 2 > 3 (row-id)"]);
  });

  test("pairs an overwrite's rows by a given key, or by one that the condition suggests", async () => {
    const table = await tableOf([...THREE, row(4, 1, "b")]);
    await table.write([row(1, 2, "moved"), row(5, 1, "b"), row(4, 1, "b"), row(3, 2, "c")], STATIC);
    const since = { from: 2 };
    expect(await trail(table, "id = 1", since)).toEqual(["2 update 1,1,a > 1,2,moved (inferred-key)"]);
    expect(await trail(table, "note = 'b'", since)).toEqual(["2 delete 2,1,b > -", "2 insert - > 5,1,b"]);
    expect(await trail(table, "note = 'a'", since)).toEqual(["2 delete 1,1,a > -"]);
    expect(await trail(table, "note = 'a'", { ...since, key: ["ID"] })).toEqual(["2 update 1,1,a > 1,2,moved (key)"]);
  });

  test("leaves apart the rows of a key that is not unique", async () => {
    const table = await tableOf([row(1, 1, "open")]);
    await table.write([row(1, 1, "closed"), row(1, 1, "open again")], STATIC);
    expect(await trail(table, "note LIKE 'open%'", { from: 2, key: ["id"] })).toEqual([
      "2 delete 1,1,open > -",
      "2 insert - > 1,1,open again",
    ]);
  });
});

describe("schema changes", () => {
  test("columns go by their latest names, and one that did not yet exist is null", async () => {
    const properties = { "delta.enableTypeWidening": "true" };
    const table = await memoryTable("id int, day int, s struct<a:int>, old string", [], {
      partitionBy: ["day"],
      properties,
    });
    await table.write([{ id: 1, day: 1, s: { a: 5 }, old: "x" }], APPEND);
    await table.alter({ setProperties: MAPPING });
    await table.alter({ renameColumns: { id: "key", day: "d", "s.a": "b" }, dropColumns: ["old"] });
    await table.alter({ widenColumns: { key: "long" }, addColumns: "id string" });
    await table.update({ set: { id: "'new'" } });
    const rowsOf = async (where) =>
      (await table.blame({ where })).changes.map(({ version, after }) => [version, after]);
    const [first, last] = [
      [1, { key: 1, d: 1, s: { b: 5 }, old: "x" }],
      [5, { key: 1n, d: 1, s: { b: 5 }, id: "new" }],
    ];
    expect(await rowsOf("key = 1 AND d = 1 AND s.b = 5")).toEqual([last, first]);
    expect(await rowsOf("id IS NULL")).toEqual([last, first]);
    expect(await rowsOf("id = 'new'")).toEqual([last]);
    expect(await rowsOf("old = 'x'")).toEqual([first]);
    await expect(table.blame({ where: "never = 1" })).rejects.toMatchObject({ code: "UNRESOLVED_COLUMN" });
  });

  test("a new schema changes a row only where a value differs", async () => {
    const table = await tableOf([row(1, 1, "a"), row(2, 1, null)]);
    const replace = (schema, rows) =>
      table.write(rows, { ...STATIC, schemaMode: "overwrite", schema, partitionBy: [] });
    await replace(
      "id long, day int, more int",
      [1, 2].map((id) => ({ id, day: 1 })),
    );
    const { changes } = await table.blame({ where: "id IN (1, 2)", from: 2 });
    expect(changes).toMatchObject([{ before: row(1, 1, "a"), after: { id: 1n, day: 1 }, changedColumns: ["note"] }]);

    await replace("id struct<n:int>", [{ id: { n: 1 } }]);
    await table.delete({ where: "true" });
    expect(await table.blame({ where: "id.n = 1" })).toMatchObject({
      changes: [{ version: 4, type: "delete" }],
      gaps: [{ from: 1, to: 3, reason: "type-changed", rows: [{ id: { n: 1 } }] }],
    });
  });
});

describe("cuts in the trail", () => {
  async function onDisk(properties) {
    const made = await newTable({ schema: SCHEMA, properties });
    await made.table.write(THREE, APPEND);
    return made;
  }
  const lose = (folder, version, day) => {
    const file = readCommit(folder, version).adds.find(({ partitionValues }) => partitionValues.day === `${day}`);
    rmSync(join(folder, file.path));
  };

  test("vacuum leaves the later changes, and the row as the cut left it", async () => {
    const { table } = await onDisk();
    await table.update({ where: "id = 1", set: { note: "'y'" } });
    await table.update({ where: "id = 2", set: { note: "'other'" } });
    await table.vacuum({ retentionHours: 0, force: true });
    const { version } = await table.update({ where: "id = 1", set: { note: "'z'" } });
    const result = await table.blame({ where: "id = 1" });
    expect(linesOf(result)).toEqual([`${version} update 1,1,y > 1,1,z (only-update)`]);
    expect(result.gaps).toEqual([{ from: 1, to: 3, reason: "vacuumed", rows: [row(1, 1, "y")] }]);
    expect(await table.blame({ where: "id = 3" })).toMatchObject({ changes: [{ version: 1 }], gaps: [] });
  });

  test.each([[FEED], [{ ...FEED, ...TRACKING, ...MAPPING }]])(
    "change files stand in for data files that are gone: %j",
    async (properties) => {
      const { table, folder } = await onDisk(properties);
      await table.update({ where: "day = 1", set: { note: "upper(note)" } });
      await upsert(table, [row(1, 5, "moved"), row(2, 1, "B"), row(9, 9, "new")]);
      await table.update({ where: "id = 2", set: { note: "'other'" } });
      for (const version of [1, 2, 3, 4])
        for (const { path } of readCommit(folder, version).adds) rmSync(join(folder, path));
      const result = await table.blame({ where: "id IN (1, 9)" });
      expect(linesOf(result)).toEqual([
        "3 update 1,1,A > 1,5,moved (inferred-key)",
        "3 insert - > 9,9,new",
        "2 update 1,1,a > 1,1,A (inferred-key)",
      ]);
      expect(result.gaps).toMatchObject([{ from: 1, to: 1, reason: "vacuumed" }]);
      expect(await trail(table, "day = 5", { key: ["id"] })).toEqual(["3 update 1,1,A > 1,5,moved (key)"]);

      rmSync(join(folder, "_change_data"), { recursive: true });
      expect(await table.blame({ where: "id = 1", from: 3 })).toMatchObject({
        changes: [],
        gaps: [{ from: 3, to: 3 }],
      });
    },
  );

  test.each([1, 2])("a rewrite that has lost a file of version %i gives no false change", async (version) => {
    const { table, folder } = await onDisk();
    await table.write([THREE[0], THREE[1], row(3, 2, "new")], STATIC);
    lose(folder, version, 1);
    const result = await table.blame({ where: "true", from: 2 });
    expect(linesOf(result)).toEqual(["2 delete 3,2,c > -", "2 insert - > 3,2,new"]);
    expect(result.gaps).toMatchObject([{ from: 2, to: 2, reason: "vacuumed" }]);
  });

  test.each([
    [1, 2, "day = 7"],
    [2, 7, "day = 2"],
  ])("half of a move is no insert or delete, without a file of version %i", async (version, day, where) => {
    const { table, folder } = await onDisk();
    await upsert(table, [row(3, 7, "c"), row(9, 9, "new")]);
    lose(folder, version, day);
    expect(await table.blame({ where, from: 2 })).toMatchObject({ changes: [], gaps: [{ from: 2, to: 2 }] });
  });

  test("an expired log is followed as far back as its commits reach", async () => {
    const { table, folder } = await onDisk();
    await table.update({ where: "id = 1", set: { note: "'y'" } });
    await table.update({ where: "id = 1", set: { note: "'z'" } });
    await table.checkpoint();
    await table.delete({ where: "id = 1" });
    for (const version of [0, 1, 2]) rmSync(commitPath(folder, version));
    const expired = await reopen(folder);
    const result = await expired.blame({ where: "id = 1" });
    expect(linesOf(result)).toEqual(["4 delete 1,1,z > -", "3 update 1,1,y > 1,1,z (only-update)"]);
    expect(result.gaps).toEqual([{ from: 0, to: 2, reason: "log-expired", rows: [row(1, 1, "y")] }]);
    expect(await expired.blame({ where: "id = 1", from: 3, to: 3 })).toMatchObject({
      changes: [{ version: 3 }],
      gaps: [],
    });
    expect((await expired.blame({ where: "id = 1", to: 1 })).gaps).toMatchObject([{ from: 0, to: 1, rows: [] }]);
  });

  test.each([
    ["damaged", (path) => writeFileSync(path, "{ not JSON")],
    ["missing", rmSync],
  ])("both sides of a %s commit are listed", async (_, spoil) => {
    const { table, folder } = await onDisk();
    for (const note of ["'x'", "'y'"]) await table.update({ where: "id = 1", set: { note } });
    await table.checkpoint();
    spoil(commitPath(folder, 2));
    const result = await (await reopen(folder)).blame({ where: "id = 1" });
    expect(linesOf(result)).toEqual(["3 update 1,1,x > 1,1,y (only-update)", "1 insert - > 1,1,a"]);
    expect(result.gaps).toEqual([{ from: 2, to: 2, reason: "log-damaged", rows: [row(1, 1, "x")] }]);
  });

  test("a shallow clone's trail starts at the clone, and names the user that a commit records", async () => {
    const { table } = await onDisk();
    const folder = tempFolder();
    await table.clone(folder, { shallow: true });
    await (await reopen(folder)).delete({ where: "id = 2" });
    editCommit(folder, 1, ({ commitInfo }) => commitInfo && (commitInfo.userName = "ada@example.com"));
    expect((await (await reopen(folder)).blame({ where: "id = 2" })).changes).toMatchObject([
      { version: 1, type: "delete", userName: "ada@example.com" },
      { version: 0, type: "insert", operation: "CLONE" },
    ]);
  });
});

describe("the files that are read", () => {
  const load = (day, first, note) => range(10, (i) => row(first + i, day, note));
  async function readBy(table, options) {
    table.reads.clear();
    await table.blame(options);
    return [...table.reads].map((path) => path.match(/day=(\d+)/)[1]).sort();
  }

  test("are only those that partitions and statistics allow, and none of a compaction", async () => {
    const loads = range(8, (i) => load(i % 4, 10 * i, "a"));
    const table = await memoryTable(SCHEMA, loads, { partitionBy: ["day"] });
    await table.update({ set: { note: "'b'" } });
    await table.write(load(1, 500, "a"), APPEND);
    const { version } = await table.optimize();
    // The append, and the file that the update made of it.
    expect(await readBy(table, { where: "id = 5 AND day = 0" })).toEqual(["0", "0"]);
    expect(await readBy(table, { where: "id = 5" })).toEqual(["0", "0"]);
    expect(await readBy(table, { where: "id = 1000" })).toEqual([]);
    expect(await readBy(table, { where: "true", from: version })).toEqual([]);
    await table.alter({ addColumns: "later int" });
    expect(await readBy(table, { where: "later = 1" })).toEqual([]);
  });

  test("stop soon after the limit", async () => {
    const table = await memoryTable(
      SCHEMA,
      range(12, (day) => load(day, 10 * day, "a")),
      { partitionBy: ["day"] },
    );
    expect(await readBy(table, { where: "true", limit: 5 })).toEqual(["11"]);
  });
});

test("limits and ranges cut the list, and say so", async () => {
  const table = await memoryTable(
    "id int",
    range(4, (id) => [{ id }, { id }]),
  );
  const listed = async (options) => {
    const { changes, truncated } = await table.blame({ where: "true", ...options });
    return [changes.map(({ version }) => version).join(""), truncated];
  };
  expect(await listed({ limit: 8 })).toEqual(["44332211", false]);
  expect(await listed({ limit: 3 })).toEqual(["443", true]);
  expect(await listed({ limit: 2 })).toEqual(["44", true]);
  expect(await listed({ limit: 0 })).toEqual(["", true]);
  expect(await listed({ from: 2, to: 3 })).toEqual(["3322", false]);
  expect(await listed({ from: 4, to: 99 })).toEqual(["44", false]);
  const [, third, second] = await table.history();
  expect(await listed({ from: second.timestamp, to: third.timestamp })).toEqual(["3322", false]);
  expect(await listed({ from: "2999-01-01" })).toEqual(["", false]);
});

test("a commit with many changed rows is paired as far as it is listed", async () => {
  const table = await memoryTable("id int, n int", [range(60_000, (id) => ({ id, n: 0 }))]);
  await table.write(
    range(60_000, (i) => ({ id: 59_999 - i, n: 1 })),
    STATIC,
  );
  const { changes, truncated } = await table.blame({ where: "true", key: ["id"], limit: 5 });
  expect(changes.map(({ before, after }) => [after.id - before.id, before.n, after.n])).toEqual(
    range(5, () => [0, 0, 1]),
  );
  expect(truncated).toBe(true);
});

test("a large update is paired from the partitions that match, unless rows left them", async () => {
  const { table, folder } = await newTable({ schema: SCHEMA });
  const noise = (id) => createHash("shake256", { outputLength: 4000 }).update(`${id}`).digest("base64");
  await table.write(
    range(200, (id) => row(id, id % 2, noise(id))),
    APPEND,
  );
  await table.update({ set: { id: "id + 1000" } });
  await table.update({ set: { day: "if(id = 1000, 1, day)", id: "id + 1000" } });
  const shifts = async (version) => {
    const { changes, gaps } = await table.blame({ where: "day = 0", from: version, to: version });
    return [changes.map(({ before, after }) => after?.id - before?.id), gaps];
  };
  expect(await shifts(3)).toEqual([range(100, () => 1000), []]);
  rmSync(join(folder, "day=1"), { recursive: true });
  expect(await shifts(2)).toEqual([range(100, () => 1000), []]);
});

test("a handle that gives JSON rows gives them here too", async () => {
  const { storage } = await memoryTable("id long", [[{ id: 1n }]]);
  const table = await DeltaTable.open("t", { storage, json: true });
  expect((await table.blame({ where: "true" })).changes[0].after).toEqual({ id: 1 });
});

test.each([
  [undefined, "INVALID_OPTION"],
  [{ where: "true", key: [] }, "INVALID_OPTION"],
  [{ where: "true", from: 2 }, "INVALID_OPTION"],
  [{ where: "true", key: ["nope"] }, "UNRESOLVED_COLUMN"],
  [{ where: "id" }, "DATATYPE_MISMATCH"],
  [{ where: "1 / (id - 1) > 0" }, "DIVIDE_BY_ZERO"],
  [{ where: "true", signal: AbortSignal.abort() }, "ABORTED"],
])("blame refuses %j", async (options, code) => {
  await expect((await tableOf(THREE)).blame(options)).rejects.toMatchObject({ code });
});
