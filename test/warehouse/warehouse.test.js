import { existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { MemoryStorage, Timestamp, Warehouse, writeDelta } from "../../src/index.js";
import { filesBelow, tempFolder } from "../support/folders.js";
import { range, readRows } from "../support/rows.js";

const rows = [
  { id: 1, race_id: 10 },
  { id: 2, race_id: 11 },
];

async function open() {
  const root = tempFolder();
  return { root, warehouse: await Warehouse.open(root) };
}

describe("names", () => {
  test("tables lie where Spark keeps them, and names match in any case", async () => {
    const { root, warehouse } = await open();
    for (const name of ["F1.Results", "sales", "default.costs"]) await warehouse.write(rows).saveAsTable(name);

    for (const folder of ["f1.db/results", "sales", "costs"]) expect(await readRows(join(root, folder))).toEqual(rows);
    expect(await warehouse.listTables()).toEqual(["costs", "f1.results", "sales"]);
    expect(await warehouse.listTables("F1")).toEqual(["f1.results"]);
    expect(await warehouse.listTables("default")).toEqual(["costs", "sales"]);
    expect(
      await Promise.all(["`f1`.`RESULTS`", "results", "f2.results"].map((name) => warehouse.tableExists(name))),
    ).toEqual([true, false, false]);
    await expect(warehouse.table("f1.reslts")).rejects.toThrow('Did you mean "f1.results"');
  });

  test("a Fabric lakehouse's schema folders are databases, and get their new tables", async () => {
    const { root, warehouse } = await open();
    await writeDelta(join(root, "dbo", "Sales"), rows);
    await warehouse.write(rows).saveAsTable("dbo.costs");

    expect(await readRows(await warehouse.table("DBO.sales"))).toEqual(rows);
    expect(await warehouse.listTables()).toEqual(["dbo.Sales", "dbo.costs"]);
    expect(existsSync(join(root, "dbo", "costs"))).toBe(true);
    await expect(warehouse.write(rows).saveAsTable("dbo")).rejects.toThrow("is a database");
    expect(await warehouse.dropTable("dbo")).toBe(false);
  });

  test.each([
    "",
    ".",
    "..",
    "../x",
    "a/b",
    "a\\b",
    "/etc",
    "a.b.c.d",
    "a..b",
    "`..`",
    "_delta_log",
    "x\0",
    "C:x",
    undefined,
  ])("%j is no name", async (name) => {
    const { root, warehouse } = await open();
    const code = "INVALID_SCHEMA_OR_RELATION_NAME";
    await expect(warehouse.write(rows).saveAsTable(name)).rejects.toMatchObject({ code });
    await expect(warehouse.dropTable(name)).rejects.toMatchObject({ code });
    expect(filesBelow(root)).toEqual([]);
  });

  test("a warehouse can be the top of a store", async () => {
    const warehouse = await Warehouse.open("", { storage: new MemoryStorage() });
    await warehouse.write(rows).saveAsTable("f1.results");
    expect(await warehouse.listTables()).toEqual(["f1.results"]);
    expect([await warehouse.dropTable("f1.results"), await warehouse.listTables()]).toEqual([true, []]);
  });
});

describe("dropTable", () => {
  test("deletes that table's folder, also when its log is damaged, and no other", async () => {
    const { root, warehouse } = await open();
    for (const name of ["a", "ab"]) await warehouse.write(rows).partitionBy("race_id").saveAsTable(name);
    writeFileSync(join(root, "a", "_delta_log", "00000000000000000001.json"), "{");

    expect([await warehouse.dropTable("a"), await warehouse.dropTable("a")]).toEqual([true, false]);
    expect(existsSync(join(root, "a"))).toBe(false);
    expect(await readRows(await warehouse.table("ab"))).toEqual(rows);
  });

  test("follows no symbolic link, and spares a table nested inside", async () => {
    const { root, warehouse } = await open();
    const outside = tempFolder();
    await writeDelta(outside, rows);
    symlinkSync(outside, join(root, "linked"));
    await warehouse.write(rows).saveAsTable("a");
    symlinkSync(outside, join(root, "a", "link"));
    expect([await warehouse.dropTable("linked"), await warehouse.dropTable("a")]).toEqual([false, true]);
    expect(await readRows(outside)).toEqual(rows);

    await warehouse.write(rows).saveAsTable("b");
    mkdirSync(join(root, "b", "backup"));
    await writeDelta(join(root, "b", "backup"), rows);
    await expect(warehouse.dropTable("b")).rejects.toMatchObject({ code: "TABLE_HOLDS_TABLE" });
    expect(await readRows(join(root, "b"))).toEqual(rows);
  });
});

describe("dropPartition", () => {
  async function typed() {
    const { root, warehouse } = await open();
    const t = new Timestamp(1767323045000006n);
    const all = [
      { id: 1, n: 1, s: "it's", d: "0.10", t },
      { id: 2, n: 1, s: null, d: "0.10", t },
      { id: 3, n: 2, s: null, d: "0.20", t: new Timestamp(t.micros + 1n) },
    ];
    await writeDelta(join(root, "t"), all, {
      schema: "id INT, n INT, s STRING, d DECIMAL(4,2), t TIMESTAMP",
      partitionBy: ["n", "s", "d", "t"],
    });
    return { warehouse, all };
  }

  test.each([
    [{ n: 1 }, [3]],
    [{ N: 1, s: "it's" }, [2, 3]],
    [{ s: null }, [1]],
    [{ s: "" }, [1]],
    [{ d: "0.2" }, [1, 2]],
    [{ t: "2026-01-02T03:04:05.000007Z" }, [1, 2]],
    [{ n: 9 }, [1, 2, 3]],
  ])("%j leaves the rows %j", async (values, left) => {
    const { warehouse } = await typed();
    expect((await warehouse.dropPartition("t", values)).committed).toBe(left.length < 3);
    expect((await readRows(await warehouse.table("t"))).map(({ id }) => id)).toEqual(left);
  });

  test.each([{}, { n: undefined }, { id: 1 }, { n: 1.5 }])("%j is refused", async (values) => {
    const { warehouse } = await typed();
    await expect(warehouse.dropPartition("t", values)).rejects.toHaveProperty("code");
    expect(await (await warehouse.table("t")).scan().count()).toBe(3);
  });
});

describe("overwritePartitions", () => {
  const options = { partitionBy: ["race_id"] };

  test("creates the table, then replaces only the partitions that it is given, by name", async () => {
    const { warehouse } = await open();
    await warehouse.overwritePartitions("f1.results", rows, options);
    await warehouse.overwritePartitions("f1.results", [{ race_id: 11, id: 3 }], options);
    expect(await readRows(await warehouse.table("f1.results"))).toEqual([rows[0], { id: 3, race_id: 11 }]);
  });

  test("first loads that race all land, even from inputs that can be read only once", async () => {
    const { root, warehouse } = await open();
    let arrived = 0;
    let release;
    const allArrived = new Promise((resolve) => (release = resolve));
    async function* load(id) {
      // Each has found no table by the time that it asks for rows.
      if (++arrived === 3) release();
      await allArrived;
      yield id === 1 ? { race_id: id, id } : { id, race_id: id };
    }
    const results = await Promise.all(range(3, (id) => warehouse.overwritePartitions("t", load(id), options)));

    expect(results.map(({ version }) => version).sort()).toEqual([0, 1, 2]);
    expect(await readRows(await warehouse.table("t"))).toEqual(range(3, (id) => ({ id, race_id: id })));
    expect(filesBelow(root).filter((file) => file.endsWith(".parquet"))).toHaveLength(3);
  });

  test("never replaces a whole table", async () => {
    const { warehouse } = await open();
    await expect(warehouse.overwritePartitions("t", rows)).rejects.toThrow('"partitionBy" must say');
    await warehouse.write(rows).saveAsTable("t");
    await expect(warehouse.overwritePartitions("t", [rows[0]])).rejects.toThrow("not partitioned");
    await expect(warehouse.overwritePartitions("t", rows, { partitionOverwriteMode: "static" })).rejects.toMatchObject({
      code: "UNKNOWN_OPTION",
    });
  });
});

test("a new table does not take over the folder of a Hive table, whose files its vacuum would delete", async () => {
  const root = tempFolder();
  mkdirSync(join(root, "sales/day=1"), { recursive: true });
  writeFileSync(join(root, "sales/day=1/000000_0"), "rows");
  const warehouse = await Warehouse.open(root);
  const refusal = { code: "DELTA_CREATE_TABLE_WITH_NON_EMPTY_LOCATION" };
  const rows = [{ id: 1, day: 2 }];
  await expect(warehouse.write(rows).saveAsTable("sales")).rejects.toMatchObject(refusal);
  await expect(warehouse.overwritePartitions("sales", rows, { partitionBy: ["day"] })).rejects.toMatchObject(refusal);
  expect(filesBelow(root)).toEqual(["sales/day=1/000000_0"]);
});
