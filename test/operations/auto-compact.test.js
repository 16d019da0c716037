// The thresholds are Spark's: 50 files under half the target size, in a partition that the commit wrote to.
import { randomBytes } from "node:crypto";
import { DeltaTable, MemoryStorage } from "deltalog";
import { expect, test } from "vitest";
import { intercept } from "../stress/intercept.js";
import { warningCodes } from "../support/warnings.js";

const ON = { "delta.autoOptimize.autoCompact": "true" };
const upTo = (length) => Array.from({ length }, (_, i) => i);
const filesOf = async (table) => (await table.snapshot()).files();
const append = (table, rows) => table.write(rows, { mode: "append" });
const create = (properties, storage = new MemoryStorage()) =>
  DeltaTable.create("t", { schema: "id INT, data BINARY, part INT", partitionBy: ["part"], properties, storage });

async function appendSingly(table, count, parts = [1]) {
  for (const id of upTo(count))
    await append(
      table,
      parts.map((part) => ({ id, part })),
    );
}

test("the 50th small file of a partition sets off a compaction of that partition alone", async () => {
  const table = await create(ON);
  await appendSingly(table, 49, [1, 2]);
  expect(await filesOf(table)).toHaveLength(98);
  expect(await append(table, [{ id: 49, part: 1 }])).toMatchObject({ version: 50, addedFiles: 1, removedFiles: 0 });
  expect(await filesOf(table)).toHaveLength(50);
  expect(await table.history({ limit: 1 })).toMatchObject([{ version: 51, operation: "OPTIMIZE" }]);
  const { commitInfo, adds, removes } = await table.log.readCommit(51);
  expect(String(commitInfo.operationParameters.auto)).toBe("true");
  expect([...adds, ...removes].some((file) => file.dataChange)).toBe(false);
  expect((await table.scan({ where: "part = 1" }).toRows()).map(({ id }) => id).sort((a, b) => a - b)).toEqual(
    upTo(50),
  );
});

test("it is off by default, and once on it follows a merge, in the partition written", async () => {
  const table = await create({});
  await appendSingly(table, 50, [1, 2]);
  await table.alter({ setProperties: ON });
  expect(await filesOf(table)).toHaveLength(100);
  await table
    .merge([{ id: 99, part: 2, data: null }], { on: "target.id = source.id" })
    .whenNotMatchedInsertAll()
    .execute();
  expect(await filesOf(table)).toHaveLength(51);
  expect(await table.scan().count()).toBe(101);
});

test("a file that is larger than the rest together is not rewritten", async () => {
  const table = await create(ON);
  await append(table, [{ id: -1, part: 1, data: randomBytes(2 << 20) }]);
  const [large] = await filesOf(table);
  await appendSingly(table, 49);
  expect((await filesOf(table)).map(({ path }) => path === large.path).sort()).toEqual([false, true]);
});

test("concurrent appends all land, and leave few files", async () => {
  const warnings = warningCodes();
  const table = await create(ON);
  await Promise.all(upTo(130).map((id) => append(table, [{ id, part: 1 }])));
  expect((await filesOf(table)).length).toBeLessThan(50);
  expect((await table.scan().toRows()).map(({ id }) => id).sort((a, b) => a - b)).toEqual(upTo(130));
  expect(warnings).toEqual([]);
});

test("a failure is a warning, and the next write tries again", async () => {
  const warnings = warningCodes();
  let isBroken = true;
  const storage = intercept(new MemoryStorage(), (name, path, call) =>
    isBroken && name === "read" && path.includes("part=1") ? Promise.reject(new Error("broken")) : call(),
  );
  const table = await create(ON, storage);
  await appendSingly(table, 50);
  expect(warnings).toEqual(["AUTO_COMPACTION_FAILED"]);
  expect(await filesOf(table)).toHaveLength(50);
  isBroken = false;
  await appendSingly(table, 1);
  expect(await filesOf(table)).toHaveLength(1);
  expect(await table.scan().toRows()).toHaveLength(51);
});
