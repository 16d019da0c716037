// Blame on histories that Spark and delta-rs wrote.
import { expect, test } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { expectChangesBetween } from "../support/blame.js";
import { tempFolder } from "../support/folders.js";
import { FEED, VECTORS } from "../support/row-changes.js";
import { deltaRs, spark } from "./support/peers.js";

const schema = "id int, day int, note string";
const FIRST = [
  [1, 1, "a"],
  [2, 1, "b"],
  [3, 2, "c"],
];
const SOURCE = [
  [1, 4, "merged"],
  [3, 2, "merged"],
  [9, 4, "new"],
];

test.each([
  ["Spark", spark, VECTORS],
  ["delta-rs", deltaRs, FEED],
])("blame follows a row through the commits of %s", async (_, engine, properties) => {
  const path = tempFolder();
  await engine.write(path, schema, FIRST, { partitionBy: ["day"], properties });
  await engine.run("update", path, { where: "id < 3", set: { day: "3" } });
  const clauses = [{ clause: "whenMatchedUpdateAll" }, { clause: "whenNotMatchedInsertAll" }];
  await engine.run("merge", path, { schema, rows: SOURCE, on: "target.id = source.id", clauses });
  await engine.run("delete", path, { where: "id = 1" });

  const table = await DeltaTable.open(path);
  const last = (await engine.read(path)).rows.map(([id, day, note]) => ({ id: Number(id), day: Number(day), note }));
  const earlier = await Promise.all([0, 1, 2].map((version) => table.scan({ version }).toRows()));
  expectChangesBetween([...earlier, last], (await table.blame({ where: "true" })).changes);
  expect((await table.blame({ where: "note = 'a' AND day = 3" })).changes).toMatchObject([
    { version: 2, before: { id: 1, day: 3 }, after: { id: 1, day: 4, note: "merged" }, key: ["id"] },
    { version: 1, before: { id: 1, day: 1 }, after: { id: 1, day: 3 }, changedColumns: ["day"] },
  ]);
  const { changes } = await table.blame({ where: "id = 1" });
  expect(changes.map(({ type }) => type)).toEqual(["delete", "update", "update", "insert"]);
  expect(changes[0].engineInfo).toMatch(engine === spark ? /Spark/ : /delta-rs/);
});
