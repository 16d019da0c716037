// Each release's pipeline, as scripts/testdata/make-released-pipeline.js left it: batches 1 and 2 are loaded, and
// batch 3 has reached only the quarantine.
import { cpSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import glob from "fast-glob";
import { describe, expect, test } from "vitest";
import { DELIVERED } from "../../scripts/testdata/released.js";
import { runPipeline } from "../../src/pipeline/index.js";
import { Warehouse } from "../../src/warehouse/warehouse.js";
import { tempFolder } from "../support/folders.js";
import { readRows } from "../support/rows.js";
import { versionsIn } from "./project.js";

function copyOf(sample) {
  const folder = tempFolder();
  cpSync(sample, folder, { recursive: true });
  for (const path of glob.sync("in/**", { cwd: folder, absolute: true })) utimesSync(path, DELIVERED, DELIVERED);
  const warehouse = join(folder, "lake");
  return {
    folder,
    warehouse: () => Warehouse.open(warehouse),
    run: (options) => runPipeline(join(folder, "onboarding.json"), { warehouse, env: "dev", ...options }),
  };
}

/** What the tables hold once these batches are in. Batch N is the file in/N.json. */
function model(folder, batches) {
  const rowsOf = (batch) => JSON.parse(readFileSync(join(folder, "in", `${batch}.json`), "utf8"));
  const good = batches.flatMap(rowsOf).filter(({ price }) => price > 0);
  const silver = good.map(({ id, price }) => ({ id, cents: price * 100 }));
  return {
    "bronze.orders": good,
    "bronze.bad": batches.flatMap((batch) =>
      rowsOf(batch)
        .filter(({ price }) => price <= 0)
        .map((row) => ({ ...row, _failed_rules: ["positive"], _batch: batch })),
    ),
    "silver.orders": silver,
    "gold.total": [{ orders: silver.length, cents: silver.reduce((sum, { cents }) => sum + cents, 0) }],
  };
}

async function rowsIn(warehouse) {
  const rows = {};
  for (const name of (await warehouse.listTables()).filter((table) => !table.startsWith("pipeline.")))
    rows[name] = await readRows(await warehouse.table(name));
  return rows;
}

describe.each(glob.sync("testdata/released/*", { onlyDirectories: true }))("the pipeline of %s", (release) => {
  const sample = join(release, "pipeline");

  test("is whole, and only its unfinished batch is waiting", async () => {
    const p = copyOf(sample);
    const warehouse = await p.warehouse();
    for (const name of await warehouse.listTables())
      expect((await (await warehouse.table(name)).verify({ deep: true })).problems, name).toEqual([]);
    expect(await rowsIn(warehouse)).toEqual({
      ...model(p.folder, [1, 2]),
      "bronze.bad": model(p.folder, [1, 2, 3])["bronze.bad"],
    });
    expect(await p.run({ dryRun: true })).toMatchObject([
      { table: "bronze.orders", hadInput: true, files: [join("in", "3.json")], changedFiles: [] },
      { table: "silver.orders", hadInput: false },
      { table: "gold.total", hadInput: false },
    ]);
  });

  test("goes on from where it stood, and loads each row once", async () => {
    const p = copyOf(sample);
    const rows = [9, -9].map((price, i) => ({ id: 40 + i, price }));
    writeFileSync(join(p.folder, "in", "4.json"), JSON.stringify(rows));
    const { "pipeline.spec": spec } = await versionsIn(await p.warehouse());
    await p.run();
    expect(await rowsIn(await p.warehouse())).toEqual(model(p.folder, [1, 2, 3, 4]));

    const versions = await versionsIn(await p.warehouse());
    expect(versions["pipeline.spec"], "its steps are stored as they were").toBe(spec);
    await p.run();
    expect(await versionsIn(await p.warehouse())).toEqual(versions);
  });
});

// As scripts/testdata/make-released-keyed.js left it. Key 1 was set at 1 and 3; key 2 was set at 1 and deleted at 4.
test.each(glob.sync("testdata/released/*/keyed-pipeline", { onlyDirectories: true }))(
  "%s puts late changes in their place, and takes no input twice",
  async (sample) => {
    const p = copyOf(sample);
    const arrivals = {
      "changes/late.csv": "id,price,seq,op\n1,15,2,U\n2,25,2,U\n",
      "visits/b.csv": "id\n3\n",
      "archive/b.csv": "id\n4\n",
      "stock/full_2.csv": "id,kg\n1,7\n",
    };
    for (const [name, text] of Object.entries(arrivals)) writeFileSync(join(p.folder, "in", name), text);
    await p.run({ dialect: "dlt-meta" });

    const warehouse = await p.warehouse();
    const valuesOf = async (name, ...columns) =>
      (await readRows(await warehouse.table(name))).map((row) => columns.map((column) => row[column]).join()).sort();
    expect(await valuesOf("prices", "id", "price")).toEqual(["1,30"]);
    expect(await valuesOf("history", "id", "price", "__START_AT", "__END_AT")).toEqual([
      "1,10,1,2",
      "1,15,2,3",
      "1,30,3,",
      "2,20,1,2",
      "2,25,2,4",
    ]);
    expect(await valuesOf("visits", "id")).toEqual(["1", "2", "3"]);
    expect(await valuesOf("stock", "id", "kg", "__START_AT", "__END_AT")).toEqual(["1,5,1,2", "1,7,2,", "2,6,1,2"]);
  },
);
