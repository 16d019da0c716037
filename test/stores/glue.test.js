import { expect, test } from "vitest";
import { Warehouse, writeDelta } from "../../src/index.js";
import { SqlSession } from "../../src/statements/index.js";
import { idsOf } from "../support/evolving.js";
import { s3, useEmulator } from "./support/emulators.js";

const store = useEmulator(s3);

async function glue(operation, body) {
  const headers = { "content-type": "application/x-amz-json-1.1", "x-amz-target": `AWSGlue.${operation}` };
  return (await fetch(store.origin, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

test("tables are created, changed, listed and dropped in moto's Glue", async () => {
  const bucket = await store.newBucket();
  const storageOptions = { ...s3.options(store.origin), glueEndpoint: store.origin };
  const warehouse = await Warehouse.open("glue://", { storageOptions });
  const session = new SqlSession(warehouse);
  const write = (row) => writeDelta("glue://shop.t", [row], { storageOptions, mode: "append", schemaMode: "merge" });
  await session.exec(`CREATE DATABASE shop LOCATION '${bucket}/shop'`);
  await Promise.all([write({ id: 1n }), write({ id: 2n })]);
  await write({ id: 3n, note: "x" });

  const { Table } = await glue("GetTable", { DatabaseName: "shop", Name: "t" });
  expect(Table).toMatchObject({
    Parameters: { "spark.sql.sources.provider": "delta" },
    StorageDescriptor: {
      Location: expect.stringContaining(`${bucket}/shop/t`),
      Columns: [
        { Name: "id", Type: "bigint" },
        { Name: "note", Type: "string" },
      ],
    },
  });
  await session.exec(`CREATE TABLE shop.again LOCATION '${Table.StorageDescriptor.Location}'; DROP TABLE shop.t`);
  expect([await warehouse.listTables(), await idsOf(await warehouse.table("shop.again"))]).toEqual([
    ["shop.again"],
    [1, 2, 3],
  ]);
  await session.exec("DROP DATABASE shop CASCADE");
  expect((await glue("GetDatabases", {})).DatabaseList).toEqual([]);
});
