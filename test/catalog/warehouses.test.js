// Everything that takes a warehouse, on each metastore.
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { DeltaTable, Warehouse, writeDelta } from "../../src/index.js";
import { startInspector } from "../../src/inspector/server.js";
import { query } from "../../src/sql/index.js";
import { SqlSession } from "../../src/statements/index.js";
import { commitReceipts, planWrite, readTask, splitScan, stageFiles } from "../../src/tasks/index.js";
import { succeed } from "../cli/run.js";
import { CHECKED, project, SILVER } from "../pipeline/project.js";
import { useCleanEnvironment } from "../storage/support/environment.js";
import { codeOf, idsOf } from "../support/evolving.js";
import { newGlueLake } from "./support/glue.js";
import { newLake } from "./support/lake.js";

useCleanEnvironment();

/** `prefix` starts an address, `root` is a folder's URL, and `everything` is all that the catalog and the store hold. */
async function unity() {
  const { server } = newLake();
  server.schemas = new Set(["main.shop"]);
  server.pageSize = 2;
  const storageOptions = { unityEndpoint: await server.listen(), sync: "false" };
  onTestFinished(() => server.close());
  const files = () => readdirSync(fileURLToPath(server.root), { recursive: true }).sort();
  return {
    ...{ server, storageOptions, whole: "uc://main", prefix: "uc://main.", catalog: "main", root: server.root },
    addDatabase: (name) => server.schemas.add(`main.${name}`),
    addForeign: (name) => server.addExternal(`main.shop.${name}`, `${server.root}/foreign`, { format: "PARQUET" }),
    everything: () => structuredClone([server.schemas, server.tables, server.staging, files()]),
  };
}

async function glue() {
  const { glue, s3, storageOptions } = await newGlueLake();
  return {
    ...{ storageOptions, whole: "glue://", prefix: "glue://", catalog: "AwsDataCatalog", root: "s3://lake" },
    addDatabase: (Name) => glue.databases.set(Name, { Name, LocationUri: `s3://lake/${Name}` }),
    addForeign: (Name) => glue.add({ Name, Parameters: { classification: "parquet" } }),
    everything: () => structuredClone([glue.databases, glue.tables, [...s3.files.keys()].sort()]),
  };
}

async function opened(start) {
  const lake = await start();
  const { storageOptions, prefix, root } = lake;
  const warehouse = await Warehouse.open(`${prefix}shop`, { storageOptions });
  const session = new SqlSession(warehouse);
  const exec = (script, options) => session.exec(script, { variables: { root, prefix }, ...options });
  const rows = async (...args) =>
    (await (await exec(...args)).at(-1).rows.toRows({ longs: "number" })).map(Object.values);
  const flags = Object.entries(storageOptions).flatMap(([key, value]) => ["--storage-option", `${key}=${value}`]);
  const command = async (...args) => (await succeed([...args, ...flags])).stdout;
  return { ...lake, warehouse, exec, rows, command, at: (place) => DeltaTable.open(place, { storageOptions }) };
}

describe.each([
  ["Unity Catalog", unity],
  ["Glue", glue],
])("%s", (_, start) => {
  test("a warehouse writes, finds, lists and drops Delta tables, and no others", async () => {
    const { warehouse, addDatabase, addForeign, whole, catalog, storageOptions } = await opened(start);
    for (const name of ["gold", "empty"]) addDatabase(name);
    addForeign("hive");
    for (const name of ["A", "shop.b", `${catalog}.gold.c`])
      await warehouse
        .write([{ id: 1, p: "a" }])
        .partitionBy("p")
        .saveAsTable(name);
    await warehouse.overwritePartitions("SHOP.A", [{ id: 2, p: "b" }]);
    await warehouse.write([{ id: 3, p: "a" }]).insertInto("a");
    expect(await idsOf(await warehouse.table("a"))).toEqual([1, 2, 3]);
    expect(await warehouse.listTables()).toEqual(["a", "b", "gold.c"]);
    expect(await (await Warehouse.open(whole, { storageOptions })).listTables("Shop")).toEqual(["shop.a", "shop.b"]);
    expect([await warehouse.dropTable("b"), await warehouse.dropTable("b"), await warehouse.dropTable("hive")]).toEqual(
      [true, false, false],
    );
    expect(await codeOf(warehouse.table("b"))).toBe("TABLE_NOT_FOUND");
    expect(await codeOf(warehouse.write([{ id: 1 }]).saveAsTable("hive"))).toBe("CATALOG_UNSUPPORTED");
  });

  test("a script makes and drops databases and tables, and the files at a LOCATION stay", async () => {
    const { exec, rows, at, root, catalog } = await opened(start);
    await exec(`CREATE TABLE t (id INT, p STRING) PARTITIONED BY (p); INSERT INTO shop.t VALUES (1, 'a'), (2, 'b');
      INSERT OVERWRITE t PARTITION (p = 'a') VALUES (3); USE CATALOG ${catalog};
      CREATE DATABASE ${catalog}.gold LOCATION '\${root}/gold'; USE gold;
      CREATE TABLE copy DEEP CLONE shop.t; CREATE OR REPLACE TABLE copy AS SELECT id + 10 AS id FROM copy;
      CREATE TABLE outside LOCATION '\${root}/outside' AS SELECT id FROM ${catalog}.shop.t;
      DROP TABLE outside; CREATE TABLE again LOCATION '\${root}/outside'; INSERT INTO delta.\`\${prefix}gold.again\` VALUES (4)`);
    expect((await rows("SELECT id FROM copy UNION ALL SELECT id FROM again ORDER BY 1")).flat()).toEqual([
      2, 3, 4, 12, 13,
    ]);
    expect(await rows("SHOW TABLES")).toEqual([
      ["gold", "again", false],
      ["gold", "copy", false],
    ]);
    expect(await codeOf(exec("CREATE TABLE again LOCATION '${root}/outside'; CREATE TABLE again (id INT)"))).toBe(
      "TABLE_OR_VIEW_ALREADY_EXISTS",
    );
    expect(await rows("DROP DATABASE gold CASCADE; SHOW DATABASES")).toEqual([["shop"]]);
    expect(await idsOf(await at(`${root}/outside`))).toEqual([2, 3, 4]);
  });

  test("SHOW SCHEMAS takes the name of the catalog", async () => {
    const { rows, addDatabase, catalog } = await opened(start);
    addDatabase("gold");
    expect(await rows(`SHOW SCHEMAS IN ${catalog}`)).toEqual([["gold"], ["shop"]]);
  });

  test("a database that holds something else is not dropped, nor is any of its tables", async () => {
    const { exec, addForeign, everything } = await opened(start);
    addForeign("hive");
    await exec("CREATE TABLE a AS SELECT 1 AS id");
    const before = everything();
    for (const dryRun of [true, false])
      await expect(exec("DROP DATABASE shop CASCADE", { dryRun })).rejects.toThrow(/Nothing was dropped.* hive,/);
    expect(everything()).toEqual(before);
  });

  test("a dry run sees its own work, and changes neither the catalog nor the store", async () => {
    const { exec, rows, everything } = await opened(start);
    await exec("CREATE TABLE t AS SELECT 1 AS id; INSERT INTO t VALUES (2); CREATE TABLE old AS SELECT 9 AS id");
    const before = everything();
    const script = `INSERT INTO t VALUES (3); ALTER TABLE t ADD COLUMN b STRING; DELETE FROM delta.\`\${prefix}shop.t\` WHERE id = 1;
      CREATE DATABASE gold; CREATE TABLE gold.t DEEP CLONE t; DROP TABLE old; CREATE TABLE old AS SELECT 4 AS id;
      CREATE TABLE outside LOCATION '\${root}/outside' AS SELECT 5 AS id; CREATE TABLE delta.\`\${prefix}shop.direct\` AS SELECT 6 AS id;
      SELECT id FROM gold.t UNION ALL SELECT id FROM old UNION ALL SELECT id FROM outside UNION ALL SELECT id FROM direct ORDER BY 1`;
    expect((await rows(script, { dryRun: true })).flat()).toEqual([2, 3, 4, 5, 6]);
    expect(await rows("DROP DATABASE shop CASCADE; SHOW DATABASES", { dryRun: true })).toEqual([]);
    expect(everything()).toEqual(before);
  });

  test("a write's dry run makes no table", async () => {
    const { warehouse, everything } = await opened(start);
    const before = everything();
    expect(
      await warehouse.overwritePartitions("t", [{ id: 1, p: "a" }], { partitionBy: ["p"], dryRun: true }),
    ).toMatchObject({ addedRows: 1 });
    await warehouse
      .write([{ id: 1 }])
      .option("dryRun", true)
      .saveAsTable("t");
    expect(everything()).toEqual(before);
  });

  test("the commands take its names", async () => {
    const { command, prefix, whole, root, addDatabase, at, catalog } = await opened(start);
    addDatabase("gold");
    const t = `${prefix}shop.t`;
    await command("exec", "CREATE TABLE shop.t AS SELECT 1 AS id; CREATE TABLE gold.u (id INT)", "--warehouse", whole);
    await command("clone", t, `${root}/backup`);
    await command("delete", t, "--where", "id = 1");
    await command("undo", t, "1");
    expect(await idsOf(await at(t))).toEqual([1]);
    await command("undo", t, "2");
    await command("restore", t, "--from", `${root}/backup`);
    await command("restore", `${prefix}gold.u`, "--from", t);
    for (const name of ["describe", "history", "verify"]) await command(name, t);
    expect(await idsOf(await at(`${prefix}gold.u`))).toEqual([1]);
    expect(await command("sql", "SELECT id FROM shop.t", "--warehouse", whole, "--format", "csv")).toBe("id\n1\n");
    expect(await command("sql", "DESCRIBE HISTORY x", "--table", `x=${t}`)).toContain("RESTORE");
    const inThreeParts = `SELECT t.id FROM ${catalog}.shop.t JOIN ${catalog}.gold.u USING (id)`;
    expect(await command("sql", inThreeParts, "--warehouse", whole, "--format", "csv")).toBe("id\n1\n");
    const found = async (place) =>
      JSON.parse(await command("tables", place, "--json")).map(({ path, version }) => [path, version]);
    expect(await found(whole)).toEqual([
      ["gold.u", 1],
      ["shop.t", 4],
    ]);
    expect(await found(`${prefix}shop`)).toEqual([["t", 4]]);
  });

  test("tasks, following and the inspector find a table again by its name", async () => {
    const { exec, at, prefix, storageOptions } = await opened(start);
    await exec("CREATE TABLE t AS SELECT 1 AS id");
    const table = await at(`${prefix}shop.t`);
    const [task] = JSON.parse(JSON.stringify(await splitScan(table)));
    const plan = JSON.parse(JSON.stringify(await planWrite(table, { mode: "append", tasks: 1 })));
    const receipt = await stageFiles(plan, 0, await readTask(task, { storageOptions }).toRows(), { storageOptions });
    await commitReceipts(plan, [receipt], { storageOptions });

    const followed = [];
    for await (const { scan } of table.follow({ untilCaughtUp: true })) followed.push(...(await scan.toRows()));
    expect(followed).toEqual([{ id: 1 }, { id: 1 }]);

    const inspector = await startInspector(table);
    onTestFinished(() => inspector.close());
    expect(await (await fetch(`${inspector.url}api/status`)).json()).toMatchObject({ location: `${prefix}shop.t` });
  });

  test("converting takes a folder, and says so", async () => {
    const { prefix, storageOptions } = await opened(start);
    expect(await codeOf(DeltaTable.convert(`${prefix}shop.t`, { storageOptions }))).toBe("INVALID_LOCATION");
  });

  test("a pipeline takes each file in once", async () => {
    const { storageOptions, whole, prefix, addDatabase, warehouse, catalog } = await opened(start);
    for (const name of ["bronze", "silver", "pipeline"]) addDatabase(name);
    const silver_cdc_apply_changes = { keys: ["id"], sequence_by: "seq" };
    const flow = { ...CHECKED, ...SILVER, silver_database_dev: `${catalog}.silver`, silver_cdc_apply_changes };
    const rules = { expect_or_quarantine: { positive: "id > 0" } };
    const p = project([flow], {
      "rules.json": rules,
      "in/a.json": [
        { id: 1, seq: 1 },
        { id: -1, seq: 1 },
      ],
    });
    const run = (place = whole) => p.run({ warehouse: place, storage: undefined, dialect: "deltalog", storageOptions });
    await run();
    p.put({
      "in/b.json": [
        { id: 1, seq: 2 },
        { id: 2, seq: 2 },
      ],
    });
    await run(`${prefix}silver`);
    await run();
    const ids = ["bronze.t", "bronze.bad", "silver.t"].map(async (name) => idsOf(await warehouse.table(name)));
    expect(await Promise.all(ids)).toEqual([[1, 1, 2], [-1], [1, 2]]);
  });
});

test.each([
  ["a volume", (server) => server.volumes.push("main.shop.raw")],
  ["a table whose name no statement can give", (server) => server.addExternal("main.shop.raw$1", `${server.root}/raw`)],
])("%s keeps the tables of its schema from being dropped", async (_, add) => {
  const { server, exec, warehouse } = await opened(unity);
  await exec("CREATE TABLE t AS SELECT 1 AS id");
  add(server);
  await expect(exec("DROP DATABASE shop CASCADE")).rejects.toThrow(/Nothing was dropped.* raw/);
  expect(await idsOf(await warehouse.table("t"))).toEqual([1]);
});

test("a table LIKE a managed one does not take its identity", async () => {
  const { exec, at, server, root } = await opened(unity);
  await exec("CREATE TABLE t (id INT); CREATE TABLE u LIKE t; CREATE TABLE e LIKE t LOCATION '${root}/e'");
  const idOf = async (place) => (await (await at(place)).snapshot()).properties["io.unitycatalog.tableId"];
  expect([await idOf("uc://main.shop.u"), await idOf(`${root}/e`)]).toEqual([
    server.table("main.shop.u").id,
    undefined,
  ]);
});

test("SHOW SCHEMAS lists another catalog of a Unity server, and Glue has no other", async () => {
  const { rows, server } = await opened(unity);
  server.schemas.add("archive.old");
  expect(await rows("SHOW SCHEMAS IN archive")).toEqual([["old"]]);
  expect(await codeOf((await opened(glue)).exec("SHOW SCHEMAS IN archive"))).toBe("INVALID_SCHEMA_OR_RELATION_NAME");
});

test("the catalog hears of an external table's clustering", async () => {
  const { exec, server } = await opened(unity);
  await exec("CREATE TABLE t (id INT) CLUSTER BY (id) LOCATION '${root}/t'");
  expect(server.table("main.shop.t").domains).toEqual({ "delta.clustering": { clusteringColumns: [["id"]] } });
});

test.each(["DESCRIBE", "SUMMARIZE /* all of it */", "TABLE"])("%s takes a name of three parts", async (words) => {
  const { exec, warehouse } = await opened(unity);
  await exec("CREATE TABLE t AS SELECT 'id' AS id");
  const [row] = await query(`${words} main.shop.t`, { warehouse }).toRows();
  expect(Object.values(row)[0]).toBe("id");
});

test("a server without the Delta API registers, lists and drops external tables", async () => {
  const { server, exec, warehouse, root } = await opened(unity);
  server.hasDeltaApi = false;
  await writeDelta(`${root}/t`, [{ id: 1, p: "a" }], { schema: "id INT, p STRING", partitionBy: ["p"] });
  await exec("CREATE TABLE t LOCATION '${root}/t'");
  expect(server.table("main.shop.t").given.columns).toMatchObject([
    { name: "id", type_name: "INT", type_text: "int", position: 0 },
    { name: "p", type_name: "STRING", partition_index: 0 },
  ]);
  expect([await warehouse.listTables(), await idsOf(await warehouse.table("t"))]).toEqual([["t"], [1]]);
  expect([await warehouse.dropTable("t"), server.tables.size]).toEqual([true, 0]);
});

test.each(["uc://", "uc://a.b.c", "uc://a/b", "glue://a.b"])("%s is no warehouse", async (address) => {
  expect(await codeOf(Warehouse.open(address))).toBe("INVALID_LOCATION");
});
