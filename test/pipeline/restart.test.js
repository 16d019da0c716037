import { execFile } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { MemoryStorage } from "../../src/index.js";
import { Warehouse } from "../../src/warehouse/warehouse.js";
import { failureOf, readRows } from "../support/rows.js";
import { CHECKED, dyingAt, project, SILVER, versionsIn } from "./project.js";

const FILES = {
  "rules.json": { expect_or_quarantine: { positive: "price > 0" } },
  "in/a.csv": "id,day,price\n1,1,5\n2,2,6\n3,1,-1\n",
};
const MORE = { "in/b.csv": "id,day,price\n2,3,4\n4,1,7\n5,1,-2\n" };
const GOLD = { gold_table: "total", gold_sql: "SELECT sum(price) AS total FROM silver.t" };
const SILVERS = {
  append: { ...SILVER },
  upsert: { ...SILVER, silver_cdc_apply_changes: { keys: ["id"], sequence_by: "day" } },
  overwrite: { ...SILVER, silver_partition_columns: "day", silver_write_mode: "overwrite_partitions" },
};

/** The prices in each table, which tell its rows apart. */
async function pricesIn(warehouse) {
  const prices = {};
  for (const name of (await warehouse.listTables()).filter((table) => !table.startsWith("pipeline."))) {
    prices[name] = (await readRows(await warehouse.table(name))).map(({ price, total }) => price ?? total).sort();
  }
  return prices;
}

/** Kills a run at each step in turn, and hands what it left to `check`. */
async function atEveryStep(flow, prepare, check) {
  for (let steps = 0; ; steps++) {
    const p = project([flow], FILES);
    await prepare(p);
    const { storage, hasDied } = dyingAt(p.storage, steps);
    await p.run({ storage }).catch((error) => expect(hasDied(), error.stack).toBe(true));
    if (!hasDied()) return expect(steps).toBeGreaterThan(8);
    await check(p);
    const versions = await versionsIn(await p.warehouse());
    await p.run();
    expect(await versionsIn(await p.warehouse())).toEqual(versions);
  }
}

const nothing = () => undefined;

test.each([
  ["append", [4, 5, 6, 7]],
  ["upsert", [4, 5, 7]],
  ["overwrite", [4, 6, 7]],
])(
  "a second %s load killed at any step gives the same tables once restarted",
  async (mode, silver) => {
    const loadOnce = async (p) => (await p.run(), p.put(MORE));
    await atEveryStep({ ...CHECKED, ...SILVERS[mode] }, loadOnce, async (p) => {
      await p.run();
      expect(await pricesIn(await p.warehouse())).toEqual({
        "bronze.bad": [-1, -2],
        "bronze.t": [4, 5, 6, 7],
        "silver.t": silver,
      });
    });
  },
  120_000,
);

test("a first load killed at any step is finished before files that came later", async () => {
  await atEveryStep({ ...CHECKED, ...SILVERS.overwrite }, nothing, async (p) => {
    // Until a run has recorded its batch, it might as well not have started.
    const hadStarted = await (await p.warehouse()).tableExists("pipeline.batches");
    p.put(MORE);
    await p.run();
    expect(await pricesIn(await p.warehouse())).toEqual({
      "bronze.bad": [-1, -2],
      "bronze.t": [4, 5, 6, 7],
      "silver.t": hadStarted ? [4, 6, 7] : [4, 5, 6, 7],
    });
  });
}, 120_000);

test.each([
  [
    "its file is replaced",
    (p) => (rmSync(p.path("in/a.csv")), p.put(MORE)),
    [[-2], [4, 7]],
    [
      [-1, -2],
      [4, 5, 6, 7],
    ],
  ],
  [
    "its rule is changed",
    (p) => p.put({ "rules.json": { expect_or_quarantine: { low: "price < 6" } } }),
    [[6], [-1, 5]],
    [[-1], [5, 6]],
  ],
])(
  "a killed batch leaves no trace in the quarantine when %s",
  async (_, meanwhile, ifGivenUp, ifTaken) => {
    await atEveryStep(CHECKED, nothing, async (p) => {
      const wasTaken = await (await p.warehouse()).tableExists("bronze.t");
      meanwhile(p);
      await p.run();
      expect(Object.values(await pricesIn(await p.warehouse()))).toEqual(wasTaken ? ifTaken : ifGivenUp);
    });
  },
  120_000,
);

test("a run that another overtakes at any commit loads nothing twice and loses nothing", async () => {
  for (let commits = 0; commits < 5; commits++) {
    const p = project([{ ...CHECKED, ...SILVER }], FILES);
    await p.run();
    p.put(MORE);
    let left = commits;
    p.storage.create = async (...args) => {
      if (left-- === 0) {
        p.put({ "in/c.csv": "id,day,price\n8,1,8\n9,1,-3\n" });
        await p.run();
      }
      return MemoryStorage.prototype.create.apply(p.storage, args);
    };
    await p.run().catch((error) => expect(error.name, error.stack).toBe("ConflictError"));
    await p.run();
    const all = [4, 5, 6, 7, 8];
    expect(await pricesIn(await p.warehouse())).toEqual({
      "bronze.bad": [-1, -2, -3],
      "bronze.t": all,
      "silver.t": all,
    });
  }
});

test.each([3, 4, 6])(
  "a process that gets SIGKILL after commit %i is made good by the next run",
  async (commits) => {
    const p = project([{ ...CHECKED, ...SILVERS.upsert, ...GOLD }], FILES);
    const args = [
      join(import.meta.dirname, "killed-run.js"),
      p.path("onboarding.json"),
      p.path("lake"),
      String(commits),
    ];
    expect((await failureOf(promisify(execFile)(process.execPath, args))).signal).toBe("SIGKILL");
    p.put(MORE);
    await p.run({ warehouse: p.path("lake"), storage: undefined, storageOptions: { sync: false } });
    expect(await pricesIn(await Warehouse.open(p.path("lake")))).toEqual({
      "bronze.bad": [-1, -2],
      "bronze.t": [4, 5, 6, 7],
      "silver.t": [4, 5, 7],
      total: [16],
    });
  },
  60_000,
);
