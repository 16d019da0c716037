import { rmSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { writeDelta } from "../../src/index.js";
import { newGlueLake } from "../catalog/support/glue.js";
import { newLake } from "../catalog/support/lake.js";
import { deltalog, folderWith } from "../cli/run.js";
import { APPEND, newTable, rowsOf, STATIC } from "../history/tables.js";
import { useCleanEnvironment } from "../storage/support/environment.js";
import { commitPath } from "../support/commits.js";
import { serveUi } from "./serve.js";

useCleanEnvironment();

const flagsFor = (options) =>
  Object.entries(options).flatMap(([key, value]) => ["--storage-option", `${key}=${value}`]);

/** Version 2 drops two partitions. */
async function flaggedTable(folder) {
  const { table } = await newTable({}, folder);
  await table.write(rowsOf(1, 2), APPEND);
  await table.write(rowsOf(3), STATIC);
  return table;
}

test("a folder's tables are listed, flagged and broken ones first, and the list follows changes", async () => {
  const at = folderWith({ "notes/readme.txt": "", "broken/_delta_log/00000000000000000000.json": "{" });
  await newTable({}, at("a"));
  await newTable({}, at("b"));
  const table = await flaggedTable(at("z.db/odd & name?"));
  const { api, listed } = await serveUi(at());
  await listed([
    { name: "z.db/odd & name?", version: 2, size: { rows: 2 }, alerts: 1, alert: { version: 2 } },
    { name: "broken", problem: { message: expect.stringContaining("00000000000000000000.json") } },
    { name: "a", alerts: 0 },
    { name: "b" },
  ]);
  expect(await api("tables?name=ODD")).toMatchObject({ total: 1, counts: { all: 4, flagged: 1, broken: 1 } });
  const chosen = new URLSearchParams({ table: "z.db/odd & name?" });
  expect(await api(`status?${chosen}`)).toMatchObject({ latest: 2, location: at("z.db/odd & name?") });
  expect(await api("status?table=a")).toMatchObject({ latest: 0 });

  await table.undo(2);
  rmSync(at("b"), { recursive: true });
  await newTable({}, at("c"));
  await listed([{ name: "broken" }, { name: "a" }, { name: "c" }, { name: "z.db/odd & name?", alerts: 0, version: 3 }]);
});

test("a flag far back in a long log is found", async () => {
  const at = folderWith();
  await flaggedTable(at("long"));
  for (let version = 3; version < 230; version++) writeFileSync(commitPath(at("long"), version), '{"commitInfo":{}}');
  await (await serveUi(at())).listed([{ version: 229, alert: { version: 2 } }]);
});

test("only the listed tables are served", async () => {
  const at = folderWith();
  for (const name of ["served/a", "served/a/inner", "served/.hidden", "outside"]) await newTable({}, at(name));
  const { api } = await serveUi(at("served"));
  expect(await api("status?table=a")).toMatchObject({ latest: 0 });
  for (const table of ["../outside", at("outside"), "a/inner", ".hidden", "a/", ".", ""]) {
    expect(await api(`status?${new URLSearchParams({ table })}`), table).toMatchObject({ code: "TABLE_NOT_FOUND" });
  }
});

test("an empty folder is served, and a missing one is an error", async () => {
  const at = folderWith();
  await (await serveUi(at())).listed([]);
  expect(await deltalog(["ui", at("typo")])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("TABLE_NOT_FOUND"),
  });
});

test("a folder in an object store is listed", async () => {
  const { storageOptions } = await newGlueLake();
  await writeDelta("s3://lake/gold/sales", rowsOf(1), { storageOptions });
  const flags = flagsFor(storageOptions);
  const { api, listed } = await serveUi("s3://lake/gold", ...flags);
  await listed([{ name: "sales", size: { rows: 2 } }]);
  expect(await api("status?table=sales")).toMatchObject({ location: "s3://lake/gold/sales" });
  expect((await deltalog(["ui", "s3://lake/typo", ...flags])).code).toBe(1);
});

async function unityOptions() {
  const { server } = newLake();
  server.schemas = new Set(["main.shop"]);
  onTestFinished(() => server.close());
  return { unityEndpoint: await server.listen(), sync: "false" };
}

test.each([
  ["uc://main", "uc://main.shop", unityOptions],
  ["glue://", "glue://shop", async () => (await newGlueLake()).storageOptions],
])("the tables of %s are listed and opened by name", async (whole, schema, start) => {
  const storageOptions = await start();
  await writeDelta(`${schema}.a`, rowsOf(1), { storageOptions });
  for (const load of [1, 2])
    await writeDelta(`${schema}.z`, rowsOf(1), { storageOptions, mode: "append", userMetadata: `${load}` });
  const { api, listed } = await serveUi(whole, ...flagsFor(storageOptions));
  await listed([
    { name: "shop.z", alert: { version: expect.any(Number), note: "2" } },
    { name: "shop.a", alerts: 0 },
  ]);
  const { latest, location } = await api("status?table=shop.z");
  expect(location).toBe(`${schema}.z`);
  expect((await api(`advice?table=shop.z&version=${latest}`)).commands).toEqual([
    `deltalog undo ${schema}.z ${latest}`,
  ]);
  await (await serveUi(schema, ...flagsFor(storageOptions))).listed([{ name: "z" }, { name: "a" }]);
});
