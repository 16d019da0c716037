// Databases, and tables that lie outside the warehouse.
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DeltaTable, Warehouse, writeDelta } from "../../src/index.js";
import { succeed } from "../cli/run.js";
import { failureOf } from "../support/rows.js";
import { sessionAfter } from "./support.js";

test("a table with a LOCATION is found by name in a later session, and dropping it leaves its files", async () => {
  const { folder, exec, rows } = await sessionAfter(
    "CREATE TABLE shop.t (id INT) LOCATION '${folder}/a b%20'; INSERT INTO shop.t VALUES (1)",
  );
  const later = await Warehouse.open(join(folder, "lake"));
  await later
    .write([{ id: 2 }])
    .mode("append")
    .saveAsTable("shop.t");
  expect(await later.listTables()).toEqual(["shop.t"]);
  expect(await exec("DROP TABLE shop.t")).toMatchObject([{ droppedTables: [] }]);
  expect(await later.listTables()).toEqual([]);
  expect(await rows(`CREATE TABLE again USING delta LOCATION '${folder}/a b%20'; SELECT sum(id) FROM again`)).toEqual([
    [3],
  ]);
});

test("a script that drops a table and names its folder again loses no row", async () => {
  const { folder, exec, rows } = await sessionAfter("CREATE TABLE t AS SELECT 1 AS id");
  for (let run = 0; run < 2; run++)
    await exec(`DROP TABLE IF EXISTS t; CREATE TABLE t USING delta LOCATION '${folder}/lake/t'`);
  await exec("DROP TABLE t");
  expect(await rows(`SELECT * FROM delta.\`${folder}/lake/t\``)).toEqual([[1]]);
});

test("a LOCATION is refused if it holds other files or another table, or is in another store", async () => {
  const { folder, exec, warehouse } = await sessionAfter();
  await writeDelta(join(folder, "delta"), [{ id: 1 }]);
  mkdirSync(join(folder, "hive"));
  writeFileSync(join(folder, "hive", "000000_0"), "rows");
  const codeOf = async (rest) => (await failureOf(exec(`CREATE TABLE t ${rest}`))).code;
  expect(await codeOf(`(id BIGINT) LOCATION '${folder}/hive'`)).toBe("DELTA_CREATE_TABLE_WITH_NON_EMPTY_LOCATION");
  expect(await codeOf(`LOCATION '${folder}/delta' AS SELECT 2 AS id`)).toBe(
    "DELTA_CREATE_TABLE_WITH_NON_EMPTY_LOCATION",
  );
  expect(await codeOf(`(name STRING) LOCATION '${folder}/delta'`)).toBe("DELTA_METADATA_MISMATCH");
  expect(await codeOf("(id INT) LOCATION 'memory://elsewhere/t'")).toBe("EXTERNAL_PATH_NOT_ALLOWED");
  expect(await warehouse.listTables()).toEqual([]);
});

test("a database exists before it has tables, keeps them at its LOCATION, and goes only with CASCADE", async () => {
  const { folder, exec, rows } = await sessionAfter(
    "CREATE DATABASE IF NOT EXISTS F1 LOCATION '${folder}/processed'; USE f1",
  );
  expect(await rows("SHOW DATABASES")).toEqual([["default"], ["f1"]]);
  await exec("CREATE TABLE results (id INT); CREATE TABLE races LIKE results; CREATE TABLE default.other (id INT)");
  expect(await DeltaTable.exists(join(folder, "processed", "results"))).toBe(true);
  expect(await rows("SHOW TABLES LIKE 'res*|x'")).toEqual([["f1", "results", false]]);
  expect((await failureOf(exec("DROP DATABASE f1"))).code).toBe("SCHEMA_NOT_EMPTY");
  await exec("DROP DATABASE f1 CASCADE");
  expect(existsSync(join(folder, "processed", "results"))).toBe(false);
  expect((await failureOf(exec("SHOW TABLES IN f1"))).code).toBe("SCHEMA_NOT_FOUND");
  expect(await rows("SHOW TABLES IN default")).toEqual([["default", "other", false]]);
});

test("SHOW SCHEMAS IN lists the databases of a catalog", async () => {
  const { exec, rows } = await sessionAfter("CREATE DATABASE f1; CREATE TABLE uc.shop.sales (id INT)");
  expect(await rows("SHOW SCHEMAS IN spark_catalog")).toEqual([["default"], ["f1"]]);
  expect(await rows("SHOW DATABASES FROM UC")).toEqual([["default"], ["shop"]]);
  expect(await rows("SHOW NAMESPACES IN `uc` LIKE 'sh*'")).toEqual([["shop"]]);
  const codeOf = async (name) => (await failureOf(exec(`SHOW SCHEMAS IN ${name}`))).code;
  expect(await codeOf("nowhere")).toBe("SCHEMA_NOT_FOUND");
  expect(await codeOf("`../uc`")).toBe("INVALID_SCHEMA_OR_RELATION_NAME");
  expect(await codeOf("uc.shop")).toBe("PARSE_SYNTAX_ERROR");
});

test("DESCRIBE DETAIL gives a table's clustering as CREATE, ALTER and REPLACE leave it", async () => {
  const { exec } = await sessionAfter(
    "CREATE TABLE t CLUSTER BY (id) COMMENT 'ids' AS SELECT id, struct(id AS n) AS s FROM range(3)",
  );
  const after = async (statement) => (await (await exec(`${statement}; DESCRIBE DETAIL t`))[1].rows.toRows())[0];
  expect(await after("OPTIMIZE t")).toMatchObject({
    clusteringColumns: ["id"],
    description: "ids",
    numFiles: 1n,
    minWriterVersion: 7,
  });
  expect(await after("ALTER TABLE t CLUSTER BY (s.n, id)")).toMatchObject({ clusteringColumns: ["s.n", "id"] });
  expect(await after("REPLACE TABLE t (id INT)")).toMatchObject({ clusteringColumns: [], numFiles: 0n });
});

test("a folder of Parquet files can be selected from, and converted", async () => {
  const { folder, rows } = await sessionAfter("CREATE TABLE t AS SELECT id FROM range(3)");
  mkdirSync(join(folder, "raw"));
  await succeed(["read", join(folder, "lake/t"), "--out", join(folder, "raw/a.parquet")]);
  expect(await rows(`SELECT max(id) FROM parquet.\`${folder}/raw\``)).toEqual([[2]]);
  expect(
    await rows(`CONVERT TO DELTA parquet.\`${folder}/raw\`; SELECT count(*) FROM delta.\`${folder}/raw\``),
  ).toEqual([[3]]);
});
