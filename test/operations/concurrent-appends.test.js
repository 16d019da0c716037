// Many writes at once, as from the requests of a server: on one handle, and to a table that does not exist yet.
import { rmSync } from "node:fs";
import { DeltaTable, MemoryStorage, Warehouse, writeDelta } from "deltalog";
import { describe, expect, test } from "vitest";
import { intercept } from "../stress/intercept.js";
import { filesBelow, tempFolder } from "../support/folders.js";

const upTo = (length) => Array.from({ length }, (_, i) => i);
const idsOf = async (table) => (await table.scan().toRows()).map(({ id }) => Number(id)).sort((a, b) => a - b);

describe("concurrent changes on one handle", () => {
  async function callsFor(count, change) {
    let calls = 0;
    const storage = intercept(new MemoryStorage(), (name, path, call) => (calls++, call()));
    const table = await DeltaTable.create("t", { schema: "id INT, part INT", partitionBy: ["part"], storage });
    await Promise.all(upTo(count).map((id) => change(table, [{ id, part: id }], id)));
    const made = calls;
    expect(await idsOf(table)).toEqual(upTo(count));
    return made;
  }

  test.each([
    ["appends", (table, rows) => table.write(rows, { mode: "append" })],
    [
      "appends with txn",
      (table, rows, id) => table.write(rows, { mode: "append", txn: { appId: `a${id}`, version: 1 } }),
    ],
    ["overwrites", (table, rows) => table.write(rows, { mode: "overwrite", partitionOverwriteMode: "dynamic" })],
  ])("cost storage calls in step with their number: %s", async (_, change) => {
    expect(await callsFor(80, change)).toBeLessThan(4.5 * (await callsFor(20, change)));
  });

  test("still conflict with each other, and with another handle's commit between them", async () => {
    const storage = new MemoryStorage();
    const table = await DeltaTable.create("t", { schema: "id INT, part INT", partitionBy: ["part"], storage });
    const [started, gate] = [[], []];
    async function* held(part) {
      await new Promise((resolve) => (gate.push(resolve), started.shift()()));
      yield { id: -1, part };
    }
    const overwrites = [];
    for (const part of [1, 2, 3]) {
      const options = { mode: "overwrite", partitionOverwriteMode: "dynamic" };
      await new Promise((resolve) => (started.push(resolve), overwrites.push(table.write(held(part), options))));
    }
    await table.write([{ id: 1, part: 1 }], { mode: "append" });
    await writeDelta("t", [{ id: 2, part: 2 }], { mode: "append", storage });
    await table.write([{ id: 4, part: 4 }], { mode: "append" });
    gate.forEach((open) => open());
    const codes = (await Promise.allSettled(overwrites)).map(({ reason }) => reason?.code);
    expect(codes).toEqual(["DELTA_CONCURRENT_APPEND", "DELTA_CONCURRENT_APPEND", undefined]);
    expect(await idsOf(table)).toEqual([-1, 1, 2, 4]);
  });

  test("notice that the table was replaced after the commits that the handle remembers", async () => {
    const path = tempFolder();
    const table = await DeltaTable.create(path, { schema: "id INT" });
    async function* rows() {
      await table.write([{ id: 1 }], { mode: "append" });
      rmSync(path, { recursive: true });
      for (const id of [7, 8, 9]) await writeDelta(path, [{ id }], { mode: "append" });
      await table.write([{ id: 10 }], { mode: "append" });
      yield { id: 2 };
    }
    await expect(table.write(rows(), { mode: "append" })).rejects.toMatchObject({ code: "TABLE_REPLACED" });
    expect(await idsOf(table)).toEqual([7, 8, 9, 10]);
  });
});

describe("writers that race to create a table", () => {
  function* stream(id) {
    yield { id, part: id };
  }

  test.each([
    ["arrays", (id) => [{ id, part: id }], { mode: "append" }],
    ["streams", stream, { mode: "append", schema: "id INT NOT NULL, part INT" }],
    ["mapped columns", stream, { mode: "append", properties: { "delta.columnMapping.mode": "name" } }],
    ["dynamic overwrites", stream, { mode: "overwrite", partitionOverwriteMode: "dynamic" }],
  ])("all land, and leave no stray file: %s", async (_, rowsOf, options) => {
    const path = tempFolder();
    await Promise.all(upTo(8).map((id) => writeDelta(path, rowsOf(id), { ...options, partitionBy: ["part"] })));
    expect(await idsOf(await DeltaTable.open(path))).toEqual(upTo(8));
    expect(filesBelow(path).filter((name) => name.endsWith(".parquet"))).toHaveLength(8);
  });

  test("all land through saveAsTable", async () => {
    const warehouse = await Warehouse.open(tempFolder());
    await Promise.all(upTo(5).map((id) => warehouse.write([{ id }]).mode("append").saveAsTable("t")));
    expect(await idsOf(await warehouse.table("t"))).toEqual(upTo(5));
  });

  /** Writes rows, but only after another writer has created the table with `theirs`. */
  async function losing(theirs, ours, options) {
    const storage = new MemoryStorage();
    async function* rows() {
      await writeDelta("t", theirs, { storage, partitionBy: ["part"], txn: options.txn });
      yield* ours;
    }
    const outcome = await writeDelta("t", rows(), { storage, partitionBy: ["part"], ...options }).catch((e) => e);
    return [outcome.code ?? outcome.committed, await idsOf(await DeltaTable.open("t", { storage }))];
  }

  test.each([
    [{ mode: "error" }, "DELTA_PROTOCOL_CHANGED"],
    [{ mode: "overwrite" }, "DELTA_PROTOCOL_CHANGED"],
    [{ mode: "overwrite", partitionOverwriteMode: "dynamic" }, "DELTA_PROTOCOL_CHANGED"],
    [{ mode: "overwrite", replaceWhere: "part = 1" }, "DELTA_PROTOCOL_CHANGED"],
    [{ mode: "ignore" }, false],
    [{ mode: "append", txn: { appId: "a", version: 1 } }, false],
  ])("the loser leaves the winner's rows alone with %j", async (options, outcome) => {
    expect(await losing([{ id: 1, part: 1 }], [{ id: 2, part: 1 }], options)).toEqual([outcome, [1]]);
  });

  test("the loser's rows must fit the winner's schema", async () => {
    const outcome = await losing([{ id: 1, part: 1 }], [{ id: 2, part: 1, more: 1 }], { mode: "append" });
    expect(outcome).toEqual(["DELTA_METADATA_MISMATCH", [1]]);
  });

  test("ifNotExists makes one table, and leaves one that exists as it is", async () => {
    const path = tempFolder();
    const tables = await Promise.all(
      upTo(8).map(() => DeltaTable.create(path, { schema: "id INT", ifNotExists: true })),
    );
    await tables[7].write([{ id: 1 }], { mode: "append" });
    const again = await DeltaTable.create(path, { schema: "id INT", ifNotExists: true, description: "other" });
    expect((await again.history()).map(({ operation }) => operation)).toEqual(["WRITE", "CREATE TABLE"]);
    await expect(DeltaTable.create(path, { schema: "id INT" })).rejects.toMatchObject({ code: "DELTA_PATH_EXISTS" });
  });
});
