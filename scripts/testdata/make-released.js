// Stores small tables as this version writes them in testdata/released/VERSION, which every later version must read.
// Run it once for each release, and then make-released-pipeline.js. The expected rows are what Spark reads from those tables.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import "../build.js";
import { root } from "../build/files.js";
import { setUpPeers } from "../setup-peers.js";

const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const folder = join(root, "testdata/released", version);
if (existsSync(folder)) throw new Error(`The tables of ${version} are already stored, and must never change.`);

await setUpPeers();
const { DeltaTable } = await import("deltalog");
const { spark } = await import("../../test/interop/support/peers.js");

const append = { mode: "append" };
const simple = { schema: "id INT, name STRING, part STRING", partitionBy: ["part"] };
const people = [0, 1, 2, 3, 4, 5].map((id) => ({ id, name: id === 4 ? null : `name ${id}`, part: ["a/b 50%", null][id % 2] }));
const enabled = (...features) => Object.fromEntries(features.map((feature) => [`delta.enable${feature}`, "true"]));

async function changeRows(table) {
  await table.write(people, append);
  await table.delete({ where: "id = 0" });
  await table.update({ where: "id = 1", set: { name: "'changed'" } });
  await table.optimize({ zOrderBy: ["id"] });
}

const recipes = {
  overwrites: {
    description: "Dynamic and replaceWhere overwrites and an idempotent append, across a classic checkpoint.",
    create: { ...simple, properties: { "delta.checkpointInterval": "2" } },
    async fill(table) {
      await table.write(people, { ...append, txn: { appId: "loader", version: 7 } });
      await table.write([people[1]], { mode: "overwrite", partitionOverwriteMode: "dynamic" });
      await table.write([people[2]], { mode: "overwrite", replaceWhere: "id >= 2" });
    },
  },
  "all-types": {
    description: "Every type, with nulls, compressed with zstd.",
    create: {
      schema:
        "b BOOLEAN, i8 TINYINT, i16 SMALLINT, i INT, l BIGINT, f FLOAT, x DOUBLE, d DECIMAL(38,2), s STRING, bin BINARY, " +
        "day DATE, t TIMESTAMP, ntz TIMESTAMP_NTZ, st STRUCT<a: INT, tags: ARRAY<STRING>>, m MAP<STRING, BIGINT>, v VARIANT",
    },
    async fill(table) {
      const numbers = { b: true, i8: -128, i16: 32767, i: 5, l: -(2n ** 63n), f: 0.5, x: NaN, d: `-${"9".repeat(36)}.25` };
      const times = { day: "9999-12-31", t: "2026-01-02T03:04:05.000006Z", ntz: "1969-12-31T23:59:59.000001" };
      const nested = { st: { a: null, tags: ["x", null] }, m: new Map([["k", 1n]]), v: { list: [1, "two", null] } };
      await table.write([{ ...numbers, ...times, ...nested, s: "é😀", bin: Uint8Array.of(0, 255) }, { b: null }], { ...append, compression: "zstd" });
    },
  },
  "change-files": {
    description: "Rewritten files with change files and row ids.",
    create: { ...simple, properties: enabled("ChangeDataFeed", "RowTracking") },
    fill: changeRows,
  },
  "deletion-vectors": {
    description: "Deletion vectors, column mapping, in-commit timestamps and V2 checkpoints.",
    create: {
      ...simple,
      properties: {
        ...enabled("ChangeDataFeed", "DeletionVectors", "InCommitTimestamps"),
        "delta.columnMapping.mode": "name",
        "delta.checkpointPolicy": "v2",
        "delta.checkpointInterval": "3",
      },
    },
    fill: changeRows,
  },
};

const { name: peer, version: peerVersion } = await spark.run("hello");
for (const [name, { description, create, fill }] of Object.entries(recipes)) {
  const path = join(folder, name, "delta");
  const table = await DeltaTable.create(path, create);
  await fill(table);
  const { version: last, properties } = await table.snapshot();
  const versions = {};
  for (let at = 0; at <= last; at++) versions[at] = await spark.read(path, { version: at });
  const changes = properties["delta.enableChangeDataFeed"] && { from: 0, ...(await spark.changes(path, { from: 0 })) };
  const expected = { description, writtenBy: `deltalog ${version}`, readBy: `${peer} ${peerVersion}`, versions, changes };
  writeFileSync(join(folder, name, "expected.json"), `${JSON.stringify(expected)}\n`);
}
