// DuckDB's own client of Unity Catalog works beside us, through the stand-in server.
import { execFile } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { duckdbPython } from "../../scripts/setup-peers.js";
import { DeltaTable } from "../../src/index.js";
import { LocalStorage } from "../../src/storage/local/disk.js";
import { UnityServer } from "../catalog/support/unity-server.js";
import { idsOf } from "../support/evolving.js";
import { tempFolder } from "../support/folders.js";
import { range } from "../support/rows.js";

const row = (id, p) => ({ id, p });

async function newTable(options) {
  const server = new UnityServer(pathToFileURL(tempFolder()).href);
  const unityEndpoint = await server.listen();
  onTestFinished(() => server.close());
  const storageOptions = { unityEndpoint, unityToken: "dummy" };
  const table = await DeltaTable.create("uc://main.d.t", { schema: "id BIGINT, p STRING", storageOptions, ...options });
  const duckdb = async (...statements) => {
    const args = [join(import.meta.dirname, "unity-duckdb.py"), unityEndpoint, ...statements];
    return JSON.parse((await promisify(execFile)(duckdbPython, args)).stdout).at(-1);
  };
  return { table, duckdb };
}

test("DuckDB reads a managed table that we created, dynamically overwrote and merged into", async () => {
  const { table, duckdb } = await newTable({ partitionBy: ["p"], properties: { "delta.checkpointInterval": "2" } });
  await table.write([row(1, "a"), row(2, "b"), row(3, "b")], { mode: "append" });
  await table.write([row(4, "a")], { mode: "overwrite", partitionOverwriteMode: "dynamic" });
  // The merge stays unpublished.
  const publishing = vi.spyOn(LocalStorage.prototype, "create").mockRejectedValue(new Error("The disk is away."));
  await table
    .merge([row(2, "c"), row(5, "a")], { on: "target.id = source.id" })
    .whenMatchedUpdateAll()
    .whenNotMatchedInsertAll()
    .execute();
  publishing.mockRestore();
  expect(await duckdb("SELECT id, p FROM lake.d.t ORDER BY id")).toEqual([
    [2, "c"],
    [3, "b"],
    [4, "a"],
    [5, "a"],
  ]);
});

test("DuckDB and we append in turn, and each reads all of it", async () => {
  const { table, duckdb } = await newTable();
  for (const id of [0, 3]) {
    await table.write([row(id, "ours")], { mode: "append" });
    await duckdb(...[id + 1, id + 2].map((next) => `INSERT INTO lake.d.t VALUES (${next}, 'theirs')`));
  }
  await table.delete({ where: "id = 5" });
  expect(await idsOf(table)).toEqual(range(5));
  expect((await duckdb("SELECT id FROM lake.d.t ORDER BY id")).flat()).toEqual(range(5));
});
