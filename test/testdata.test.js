import { cpSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import glob from "fast-glob";
import { expect, test } from "vitest";
import { runConformance } from "../src/conformance/index.js";
import { DeltaTable } from "../src/index.js";
import { tempFolder } from "./support/folders.js";
import { rowSet } from "./support/rows.js";

const tables = glob.sync("{spark,delta-rs,released/*}/*/expected.json", { cwd: "testdata" }).map(dirname).sort();

test.each(tables)("%s reads as it was recorded, at every version", async (name) => {
  const { results } = await runConformance({ path: join("testdata", name) });
  expect(results.map(({ status, detail }) => detail ?? status)).toEqual(["passed"]);
});

test.each(tables.filter((name) => name.startsWith("released/")))(
  "%s is whole, and still takes writes",
  async (name) => {
    const path = tempFolder();
    cpSync(join("testdata", name, "delta"), path, { recursive: true });
    const table = await DeltaTable.open(path);
    expect((await table.verify({ deep: true })).problems).toEqual([]);

    const rows = await table.scan().toRows();
    await table.write(rows, { mode: "append" });
    await table.checkpoint();
    expect(rowSet(await (await DeltaTable.open(path)).scan().toRows())).toEqual(rowSet([...rows, ...rows]));
  },
);

test.each(glob.sync("testdata/released/*/*/position.txt"))("a follower goes on from %s", async (file) => {
  const { versions } = JSON.parse(readFileSync(join(dirname(file), "expected.json"), "utf8"));
  const idsAt = (version) => versions[version].rows.map(([id]) => id);
  const table = await DeltaTable.open(join(dirname(file), "delta"));
  const ids = idsAt(1);
  for await (const { scan } of table.follow({ from: readFileSync(file, "utf8"), untilCaughtUp: true }))
    ids.push(...(await scan.toRows()).map(({ id }) => id));
  expect(ids.sort()).toEqual(idsAt(2).sort());
});

test.each(glob.sync("testdata/released/*/undone-load/delta", { onlyDirectories: true }))(
  "the undone txn of %s is accepted again, once",
  async (sample) => {
    const path = tempFolder();
    cpSync(sample, path, { recursive: true });
    const table = await DeltaTable.open(path);
    const reload = () => table.write([{ id: 3 }], { mode: "append", txn: { appId: "nightly", version: 7 } });
    await reload();
    await reload();
    expect(await table.scan({ columns: ["id"], orderBy: "id" }).toRows()).toEqual([{ id: 2 }, { id: 3 }]);
  },
);
