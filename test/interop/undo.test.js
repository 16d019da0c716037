import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { python } from "../../scripts/setup-peers.js";
import { DeltaTable } from "../../src/index.js";
import { tempFolder } from "../support/folders.js";
import { FEED, TRACKING, VECTORS } from "../support/row-changes.js";
import { deltalog, deltaRs, expectSameRows, spark } from "./support/peers.js";

const SCHEMA = "id INT, day DATE, Name STRING";
const row = (id, day, name = "x") => [id, day && `2026-01-0${day}`, name];
const FIRST = [row(1, 1), row(2, 1), row(3, 2), row(4, 2), row(5, null), row(6, null)];

/** Its operation, and the version that it undid. */
async function latestCommitAccordingTo(peer, path) {
  if (peer === spark) {
    const { schema, rows } = await spark.sql("DESCRIBE HISTORY {table} LIMIT 1", { table: path });
    const valueOf = (name) => rows[0][schema.fields.findIndex((field) => field.name === name)];
    return [valueOf("operation"), new Map(valueOf("operationParameters")).get("undoneVersion")];
  }
  const script =
    "import sys, json, deltalake; print(json.dumps(next(iter(deltalake.DeltaTable(sys.argv[1]).history()))))";
  const { operation, operationParameters } = JSON.parse(execFileSync(python, ["-c", script, path]));
  return [operation, String(operationParameters.undoneVersion)];
}

test.each([
  ["Spark", spark, { ...FEED, ...TRACKING, ...VECTORS }],
  ["delta-rs", deltaRs, FEED],
])("%s's commits are undone, or found to be in the way, and it reads the result", async (_, peer, properties) => {
  const path = tempFolder();
  await deltalog.write(path, SCHEMA, FIRST, { partitionBy: ["day"], properties });
  await deltalog.run("delete", path, { where: "id IN (1, 3, 5)" });
  await peer.run("update", path, { where: "day = '2026-01-02' AND id > 3", set: { Name: "'y'" } });
  const clauses = [{ clause: "whenMatchedUpdateAll" }, { clause: "whenNotMatchedInsertAll" }];
  await peer.run("merge", path, { on: "target.id = source.id", schema: SCHEMA, rows: [row(7, 1)], clauses });
  await deltalog.write(path, SCHEMA, [row(8, 1)], { mode: "overwrite", replaceWhere: "day = '2026-01-01'" });

  const table = await DeltaTable.open(path);
  await expect(table.undo(1)).rejects.toMatchObject({ versions: [4] });
  await table.undo(4);
  for (const version of [1, 2]) await table.undo(version);
  expectSameRows(await peer.read(path), { rows: [...FIRST, row(7, 1)] });

  const { version } = await table.snapshot();
  const changes = await peer.changes(path, { from: version - 1 });
  expect(changes.rows.map((change) => `${change[3]} ${change[0]} ${change[2]}`).sort()).toEqual([
    ...["insert 1 x", "insert 3 x", "insert 5 x"],
    ...["update_postimage 4 x", "update_preimage 4 y"],
  ]);
  expect(await latestCommitAccordingTo(peer, path)).toEqual(["RESTORE", "2"]);
});
