import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi, onTestFinished } from "vitest";
import { DeltaTable, writeDelta } from "../../src/index.js";
import { LocalStorage } from "../../src/storage/local/disk.js";
import { commitPath, readCommit } from "../support/commits.js";
import { codeOf, idsOf } from "../support/evolving.js";
import { tempFolder } from "../support/folders.js";
import { failureOf, range, readRows } from "../support/rows.js";
import { NAME, newLake } from "./support/lake.js";

const row = (id, p = "a") => ({ id, p });
const APPEND = { mode: "append" };
const isCommit = ({ body }) => body && new TextDecoder().decode(body).includes("add-commit");

async function managedTable(through, options) {
  const lake = newLake(through);
  await lake.write([row(1), row(2, "b")], { partitionBy: ["p"], ...options });
  return { ...lake, table: await lake.open() };
}

/** Until the result is called, commits are ratified but cannot be copied into the log. */
function blockPublishing() {
  const spy = vi.spyOn(LocalStorage.prototype, "create").mockRejectedValue(new Error("The disk is away."));
  onTestFinished(() => spy.mockRestore());
  return () => spy.mockRestore();
}

test("a table is created, dynamically overwritten and merged into, with its past and its change feed", async () => {
  const { table, server, folderOf } = await managedTable(undefined, {
    properties: { "delta.enableChangeDataFeed": "true" },
  });
  await table.write([row(3)], { mode: "overwrite", partitionOverwriteMode: "dynamic" });
  await table
    .merge([row(2, "c"), row(4)], { on: "target.id = source.id" })
    .whenMatchedUpdateAll()
    .whenNotMatchedInsertAll()
    .execute();
  expect(await readRows(table)).toEqual([row(2, "c"), row(3), row(4)]);
  expect(await readRows(table, { version: 0 })).toEqual([row(1), row(2, "b")]);
  const feed = await table.changes({ from: 1, to: 1 }).toRows({ longs: "number" });
  expect(feed.map(({ id, _change_type }) => [id, _change_type]).sort()).toEqual([
    [1, "delete"],
    [3, "insert"],
  ]);
  expect([table.url, server.table("main.d.t").latest]).toEqual([NAME, 2]);
  const [{ commitInfo }] = readCommit(folderOf(), 2).actions;
  expect(server.table("main.d.t").commits).toMatchObject([{ version: 2, timestamp: commitInfo.inCommitTimestamp }]);
});

test("an undo sees commits that only the catalog has, and goes through it", async () => {
  const { table, server } = await managedTable();
  await table.write([row(3)], { mode: "overwrite" });
  const unblock = blockPublishing();
  await table.write([row(4, "b")], { mode: "overwrite", partitionOverwriteMode: "dynamic" });
  unblock();
  expect(await failureOf(table.undo(1))).toMatchObject({ versions: [2] });
  for (const version of [2, 1]) await table.undo(version);
  expect(await readRows(table)).toEqual([row(1), row(2, "b")]);
  expect(server.table("main.d.t").latest).toBe(4);
});

test("the catalog hears of each change to the columns and properties", async () => {
  const { table, server } = await managedTable(undefined, { properties: { old: "1" } });
  await table.write([{ ...row(3), tags: ["x"] }], { ...APPEND, schemaMode: "merge" });
  await table.alter({ setProperties: { "delta.enableRowTracking": "true" } });
  await table.alter({ unsetProperties: ["old"] });
  const { columns, properties, protocol } = server.table("main.d.t");
  expect(columns.fields[2].type).toEqual({ type: "array", "element-type": "string", "contains-null": true });
  expect(properties).toEqual((await table.snapshot()).properties);
  expect(protocol["writer-features"]).toContain("rowTracking");
  expect(await codeOf(table.alter({ setProperties: { "delta.enableDeletionVectors": "false" } }))).toBe(
    "CATALOG_REFUSED",
  );
  expect(await codeOf(table.alter({ setProperties: { "delta.enableInCommitTimestamps": "false" } }))).toBe(
    "DELTA_CANNOT_MODIFY_TABLE_PROPERTY",
  );
});

describe("the catalog's word counts", () => {
  test("for commits that are not published, which the next writer publishes", async () => {
    const { table, open, folderOf } = await managedTable();
    const unblock = blockPublishing();
    await table.write([row(3)], APPEND);
    unblock();
    expect(readdirSync(join(folderOf(), "_delta_log"))).not.toContain("00000000000000000001.json");
    const other = await open();
    expect([await idsOf(other), (await other.history()).length]).toEqual([[1, 2, 3], 2]);
    expect((await other.verify()).problems).toEqual([]);
    await other.write([row(4)], APPEND);
    expect(readCommit(folderOf(), 1).actions.some(({ add }) => add)).toBe(true);
  });

  test("over a published file of the same version, and over any later one", async () => {
    const { table, open, folderOf } = await managedTable();
    await table.write([row(3)], APPEND);
    const removes = readCommit(folderOf(), 0).actions.flatMap(({ add }) =>
      add ? JSON.stringify({ remove: add }) : [],
    );
    for (const version of [1, 2]) writeFileSync(commitPath(folderOf(), version), `${removes.join("\n")}\n`);
    const other = await open();
    expect(await idsOf(other)).toEqual([1, 2, 3]);
    expect(await codeOf(other.snapshot({ version: 2 }))).toBe("DELTA_VERSION_NOT_FOUND");
    for (const id of [4, 5]) await other.write([row(id)], APPEND);
    expect(await idsOf(await open())).toEqual([1, 2, 3, 4, 5]);
  });

  test("so a latest commit that is lost or cut short is an error, and no earlier version", async () => {
    const { table, open, folderOf, server } = await managedTable();
    await table.write([row(3)], APPEND);
    const staged = join(folderOf(), "_delta_log/_staged_commits", server.table("main.d.t").commits[0]["file-name"]);
    writeFileSync(staged, readFileSync(staged).subarray(0, -1));
    expect(await codeOf(open().then(idsOf))).toBe("CORRUPT_COMMIT");
    server.table("main.d.t").commits = [];
    rmSync(commitPath(folderOf(), 1));
    expect(await codeOf(open().then(idsOf))).toBe("DELTA_VERSIONS_NOT_CONTIGUOUS");
  });
});

test("rivals all land, past checkpoints and the limit on unpublished commits", async () => {
  const { open, folderOf } = await managedTable();
  await Promise.all(
    range(3, async (writer) => {
      const table = await open();
      for (let i = 0; i < 4; i++) await table.write([row(10 + 4 * writer + i)], APPEND);
    }),
  );
  expect(await idsOf(await open())).toEqual([1, 2, ...range(12, (i) => 10 + i)]);
  expect(readdirSync(join(folderOf(), "_delta_log")).filter((name) => name.includes("10.checkpoint"))).toHaveLength(1);
  expect(readdirSync(join(folderOf(), "_delta_log/_staged_commits"))).toHaveLength(12);
});

test("a full backlog is published and reported before the commit is offered again", async () => {
  let isDeaf = true;
  const deaf = (send, request) => {
    if (!isDeaf || !isCommit(request)) return send();
    const body = JSON.parse(new TextDecoder().decode(request.body));
    const [status, reply] = lake.server.answer("POST", new URL(request.url).pathname, {
      ...body,
      updates: body.updates.slice(0, 1),
    });
    return Response.json(reply, { status });
  };
  const lake = await managedTable(deaf);
  for (let id = 3; id < 13; id++) await lake.table.write([row(id)], APPEND);
  expect(lake.server.table("main.d.t").commits).toHaveLength(10);
  isDeaf = false;
  await (await lake.open()).write([row(13)], APPEND);
  expect([await idsOf(lake.table), lake.server.table("main.d.t").commits.length]).toEqual([range(13, (i) => i + 1), 1]);
});

test("first appends that race all land in one table, and so does create with ifNotExists", async () => {
  const { write, open, storageOptions } = newLake();
  await Promise.all(range(3, (id) => write([row(id)], APPEND)));
  expect(await idsOf(await open())).toEqual([0, 1, 2]);
  const create = () => DeltaTable.create("uc://main.d.u", { schema: "id INT", ifNotExists: true, storageOptions });
  const [a, b] = await Promise.all([create(), create()]);
  await a.write([{ id: 1 }], APPEND);
  expect(await idsOf(b)).toEqual([1]);
});

test("a handle does not follow its name to another table", async () => {
  const { table, server, write, open } = await managedTable();
  server.tables.clear();
  await write([row(9)]);
  expect(await codeOf(table.write([row(3)], APPEND))).toBe("TABLE_REPLACED");
  expect(await idsOf(await open())).toEqual([9]);
});

test("maintenance is the catalog's", async () => {
  const { table } = await managedTable();
  for (const operation of [table.optimize(), table.vacuum(), table.expireLog()].map(codeOf)) {
    expect(await operation).toBe("DELTA_UNSUPPORTED_CATALOG_MANAGED_TABLE_OPERATION");
  }
});

test("by its path the table is refused, with the form to use", async () => {
  const { folderOf } = await managedTable();
  const refusal = { message: expect.stringContaining("uc://catalog.schema.table") };
  expect(await failureOf(DeltaTable.open(folderOf()))).toMatchObject(refusal);
  expect(await failureOf(writeDelta(folderOf(), [row(3)], APPEND))).toMatchObject(refusal);
  const properties = { "delta.feature.catalogManaged": "supported" };
  expect(await failureOf(writeDelta(tempFolder(), [row(3)], { properties }))).toMatchObject(refusal);
});

test("a clone leaves the catalog, or joins it as a table of its own", async () => {
  const { table, open, server } = await managedTable();
  const folder = tempFolder();
  await table.clone(folder);
  await table.clone("uc://main.d.copy");
  const [plain, copy] = [await DeltaTable.open(folder), await open("uc://main.d.copy")];
  expect([await idsOf(plain), await idsOf(copy)]).toEqual([
    [1, 2],
    [1, 2],
  ]);
  expect((await copy.snapshot()).properties["io.unitycatalog.tableId"]).toBe(server.table("main.d.copy").id);
});

test("looking for a table, or a dry run, creates nothing", async () => {
  const { open, write, server, storageOptions } = newLake();
  expect(await failureOf(open())).toMatchObject({ code: "TABLE_NOT_FOUND", message: expect.stringContaining(NAME) });
  expect(await DeltaTable.exists(NAME, { storageOptions })).toBe(false);
  expect(await write([row(1)], { dryRun: true })).toMatchObject({ committed: false, addedRows: 1 });
  expect(server.requests.filter((request) => !request.startsWith("GET"))).toEqual([]);
  expect(await codeOf(write([row(1)], {}, "uc://main.nowhere.t"))).toBe("SCHEMA_NOT_FOUND");
  expect(await codeOf(open("uc://main.t"))).toBe("INVALID_LOCATION");
});

describe.each([true, false])("an external table, with the Delta API: %s", (hasDeltaApi) => {
  test("is read, written and optimized through its own log", async () => {
    const { server, open } = newLake();
    server.hasDeltaApi = hasDeltaApi;
    const { url } = await DeltaTable.create(tempFolder(), { schema: "id INT" });
    server.addExternal("main.d.t", url);
    const table = await open();
    await table.write([{ id: 1 }], APPEND);
    await table.write([{ id: 2, more: true }], { ...APPEND, schemaMode: "merge" });
    expect((await table.optimize()).removedFiles).toBe(2);
    expect(await idsOf(await DeltaTable.open(url))).toEqual([1, 2]);
    expect(server.table("main.d.t").columns.fields.map(({ name }) => name)).toEqual(hasDeltaApi ? ["id", "more"] : []);
  });

  test("is refused in another format", async () => {
    const { server, open } = newLake();
    server.hasDeltaApi = hasDeltaApi;
    server.addExternal("main.d.t", "file:///csv", { format: "CSV" });
    expect(await failureOf(open())).toMatchObject({
      code: "CATALOG_UNSUPPORTED",
      message: expect.stringContaining("CSV"),
    });
  });
});
