// Stores what catalogs keep in testdata/released/VERSION/catalogs: the files of the bucket s3://lake in bucket/, and a
// Glue table's entry in glue.json. Stand-ins for S3 and Glue are used, since a marker holds a whole address.
// test/catalog/released.test.js has the rows that each table must hold.
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { dirname, join } from "node:path";
import { MockGlue } from "../../test/catalog/support/mock-glue.js";
import { MockS3 } from "../../test/storage/support/mock-s3.js";
import "../build.js";
import { newSampleFolder } from "./released.js";

const { Warehouse, writeDelta } = await import("deltalog");
const { SqlSession } = await import("deltalog/statements");
const folder = newSampleFolder("catalogs");

async function serve(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1").unref();
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

const [s3, glue] = [new MockS3(), new MockGlue()];
const storageOptions = {
  endpoint: await serve(s3.handle),
  glueEndpoint: await serve(glue.handle),
  region: "eu-west-1",
  accessKeyId: "dummy",
  secretAccessKey: "dummy",
};

const warehouse = await Warehouse.open("s3://lake/warehouse", { storageOptions });
await new SqlSession(warehouse).exec(`
  CREATE DATABASE empty;
  CREATE DATABASE moved LOCATION 's3://lake/moved';
  CREATE TABLE moved.t (id INT);
  INSERT INTO moved.t VALUES (1);
  CREATE TABLE located (id INT) LOCATION 's3://lake/located';
  INSERT INTO located VALUES (2);
`);
await warehouse.write([{ id: 3 }]).saveAsTable("other.db.t");
await writeDelta("glue://shop.t", [{ id: 4 }], { storageOptions });

for (const [key, { body }] of s3.files) {
  const path = join(folder, "bucket", key);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, body);
}
writeFileSync(join(folder, "glue.json"), `${JSON.stringify(glue.tables.get("shop.t"))}\n`);
