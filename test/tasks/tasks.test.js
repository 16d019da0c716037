import { execFile } from "node:child_process";
import { rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { DeltaTable, MemoryStorage, sql, writeDelta } from "../../src/index.js";
import { commitReceipts, planWrite, readTask, splitScan, stageFiles } from "../../src/tasks/index.js";
import { filesBelow, tempFolder } from "../support/folders.js";
import { failureOf, range, readRows, rowSet } from "../support/rows.js";

const sent = (value) => JSON.parse(JSON.stringify(value));
const DYNAMIC = { mode: "overwrite", partitionOverwriteMode: "dynamic" };
const ROWS = range(9, (id) => ({ id, day: id % 3, price: 10 }));

async function sales(options) {
  const folder = tempFolder();
  await writeDelta(folder, ROWS, { partitionBy: ["day"], storageOptions: { sync: false }, ...options });
  return { folder, table: await DeltaTable.open(folder) };
}

async function rowsOf(tasks, options) {
  return (await Promise.all(sent(tasks).map((task) => readTask(task, options).toRows()))).flat();
}

describe("splitting a scan", () => {
  test.each(["deletion-vectors", "column-mapping-name", "partition-types", "type-widening"])(
    "the tasks of %s give each row once",
    async (name) => {
      const table = await DeltaTable.open(join(import.meta.dirname, "../../testdata/spark", name, "delta"));
      const tasks = await splitScan(table, { taskSize: 1 });
      expect(tasks).toHaveLength((await (await table.snapshot()).files()).length);
      expect(rowSet(await rowsOf(tasks))).toEqual(rowSet(await table.scan().toRows()));
    },
  );

  test("a task keeps its version, its columns and the exact values in its filter", async () => {
    const storage = new MemoryStorage();
    const rows = [0, 1, 2].map((i) => ({ id: 2n ** 62n + BigInt(i), key: Uint8Array.of(255, i % 2), p: i }));
    await writeDelta("a b", rows, { storage, partitionBy: ["p"] });
    const table = await DeltaTable.open("a b", { storage });
    const tasks = await splitScan(table, { columns: ["ID"], where: sql`id > ${2n ** 62n} AND key = ${rows[0].key}` });
    await table.write([{ other: 1 }], { mode: "overwrite", schemaMode: "overwrite" });
    expect(await rowsOf(tasks, { storage })).toEqual([{ id: 2n ** 62n + 2n }]);
  });

  test("wholePartitions never parts a partition's files", async () => {
    const { table } = await sales();
    await table.write(ROWS, { mode: "append" });
    const tasks = await splitScan(table, { taskSize: 1, wholePartitions: true, where: "day > 0" });
    const days = await Promise.all(tasks.map(async (task) => (await rowsOf([task])).map(({ day }) => day).join("")));
    expect(days.sort()).toEqual(["111111", "222222"]);
  });

  test("tasks and plans hold no credentials", async () => {
    const { folder } = await sales();
    const table = await DeltaTable.open(folder, { storageOptions: { secretAccessKey: "hush" } });
    expect(
      JSON.stringify([await splitScan(table), await planWrite(table, { mode: "append", tasks: 1 })]),
    ).not.toContain("hush");
  });

  test.each([
    [(task) => ({ ...task, format: 2 }), "UNSUPPORTED_TASK_FORMAT"],
    [(task) => ({ ...task, work: task.work.slice(0, -9) }), "INVALID_TASK"],
    [(task) => ({ ...task, table: undefined }), "INVALID_TASK"],
    [(task) => JSON.stringify(task), "INVALID_TASK"],
  ])("a task that has been changed is refused (%#)", async (change, code) => {
    const [task] = await splitScan((await sales()).table);
    expect((await failureOf(readTask(change(task)).toRows())).code).toBe(code);
  });
});

describe("a write in pieces", () => {
  test("separate processes, one killed and one run twice, make one dynamic overwrite", async () => {
    const { table } = await sales();
    const tasks = await splitScan(table, { where: "day > 0", taskSize: 1 });
    const plan = await planWrite(table, { ...DYNAMIC, tasks: tasks.length, readVersion: tasks[0].version });
    const attempt = async (task, dies) => {
      const args = [join(import.meta.dirname, "worker.js"), JSON.stringify({ plan, task, dies })];
      return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
    };
    const [killed, ...receipts] = await Promise.all([
      failureOf(attempt(tasks[0], true)),
      ...[0, 1, 1].map((i) => attempt(tasks[i])),
    ]);
    expect(killed.signal).toBe("SIGKILL");
    expect(await readRows(table)).toEqual(ROWS);

    const result = await commitReceipts(sent(plan), receipts);
    expect(result).toMatchObject({ version: 1, committed: true, addedRows: 6, addedFiles: 2, removedFiles: 2 });
    expect(await readRows(table)).toEqual(ROWS.map((row) => ({ ...row, price: row.day > 0 ? 20 : 10 })));
  }, 60_000);

  test("a plan lands once, however often and with whichever receipts it is committed", async () => {
    const { table } = await sales();
    const plan = await planWrite(table, { mode: "append", tasks: 1 });
    const row = { id: 9, day: 0, price: 1 };
    const [first, second] = [await stageFiles(plan, 0, [row]), await stageFiles(plan, 0, [row])];
    const race = await Promise.allSettled([commitReceipts(plan, [first]), commitReceipts(plan, [second])]);
    expect(race.filter(({ value }) => value?.committed)).toHaveLength(1);
    for (const receipt of [first, second]) expect((await commitReceipts(plan, [receipt])).committed).toBe(false);
    expect(await readRows(table)).toEqual([...ROWS, row]);
  });

  test("a missing receipt, or one of another plan, commits nothing", async () => {
    const { table } = await sales();
    const [plan, other] = [
      await planWrite(table, { ...DYNAMIC, tasks: 2 }),
      await planWrite(table, { ...DYNAMIC, tasks: 2 }),
    ];
    const receipt = await stageFiles(plan, 0, [ROWS[0]]);
    expect(await failureOf(commitReceipts(plan, [receipt, receipt]))).toMatchObject({
      code: "MISSING_RECEIPTS",
      message: expect.stringContaining("starting with 1"),
    });
    expect((await failureOf(commitReceipts(plan, [receipt, await stageFiles(other, 1, [])]))).code).toBe(
      "INVALID_TASK",
    );
    expect((await failureOf(stageFiles(plan, 2, []))).code).toBe("INVALID_TASK");
    expect((await commitReceipts(plan, [receipt, await stageFiles(plan, 1, [])])).version).toBe(1);
  });

  test.each([rmSync, truncateSync])("a staged file that is gone or cut short commits nothing (%#)", async (damage) => {
    const { table, folder } = await sales();
    const plan = await planWrite(table, { ...DYNAMIC, tasks: 1 });
    const before = filesBelow(folder);
    const receipt = await stageFiles(plan, 0, [ROWS[0]]);
    damage(
      join(
        folder,
        filesBelow(folder).find((path) => !before.includes(path)),
      ),
    );
    expect((await failureOf(commitReceipts(plan, [receipt]))).code).toBe("STAGED_FILE_MISSING");
    expect(await readRows(table)).toEqual(ROWS);
  });

  test.each([
    ["an append to another partition", (table) => table.write([ROWS[1]], { mode: "append" }), undefined],
    ["an append to its partition", (table) => table.write([ROWS[3]], { mode: "append" }), "DELTA_CONCURRENT_APPEND"],
    [
      "a new column",
      (table) => table.write([{ ...ROWS[1], x: 1 }], { mode: "append", schemaMode: "merge" }),
      "DELTA_METADATA_CHANGED",
    ],
    [
      "a new table in its place",
      (_, folder) => (
        rmSync(join(folder, "_delta_log"), { recursive: true }),
        writeDelta(folder, ROWS, { partitionBy: ["day"] })
      ),
      "TABLE_REPLACED",
    ],
  ])("conflicts count from the plan: %s", async (_, meanwhile, code) => {
    const { table, folder } = await sales();
    const plan = await planWrite(table, { ...DYNAMIC, tasks: 1 });
    const receipt = await stageFiles(plan, 0, [ROWS[0]]);
    await meanwhile(table, folder);
    expect((await commitReceipts(plan, [receipt]).catch((error) => error)).code).toBe(code);
  });

  test("a static overwrite can be kept from dropping partitions, and a dry run leaves the files", async () => {
    const { table } = await sales();
    const plan = await planWrite(table, { mode: "overwrite", tasks: 1 });
    const receipts = [await stageFiles(plan, 0, [ROWS[0]])];
    expect((await failureOf(commitReceipts(plan, receipts, { allowDroppingPartitions: false }))).code).toBe(
      "OVERWRITE_DROPS_PARTITIONS",
    );
    expect(await commitReceipts(plan, receipts, { dryRun: true })).toMatchObject({ committed: false, removedFiles: 3 });
    await commitReceipts(plan, receipts);
    expect(await readRows(table)).toEqual([ROWS[0]]);
  });

  test("a worker enforces the table's rules, and leaves no files when they fail", async () => {
    const { table, folder } = await sales({ schema: "id BIGINT NOT NULL, day BIGINT, price BIGINT" });
    const plan = await planWrite(table, { mode: "append", tasks: 1 });
    const before = filesBelow(folder);
    expect((await failureOf(stageFiles(plan, 0, [{ id: null, day: 1, price: 1 }]))).name).toBe("DataError");
    expect((await failureOf(stageFiles(plan, 0, [{ ...ROWS[0], x: 1 }]))).code).toBe("DELTA_METADATA_MISMATCH");
    expect(filesBelow(folder)).toEqual(before);
  });

  test("workers may not hand out identity values", async () => {
    const metadata = {
      "delta.identity.start": 1,
      "delta.identity.step": 1,
      "delta.identity.allowExplicitInsert": false,
    };
    const fields = [
      { name: "id", type: "long", nullable: true, metadata },
      { name: "x", type: "long", nullable: true, metadata: {} },
    ];
    const folder = tempFolder();
    const plan = await planWrite(await DeltaTable.create(folder, { schema: { type: "struct", fields } }), {
      mode: "append",
      tasks: 1,
    });
    expect((await failureOf(stageFiles(plan, 0, [{ x: 1 }]))).code).toBe("IDENTITY_IN_TASKS");
    expect(filesBelow(folder).filter((path) => path.endsWith(".parquet"))).toEqual([]);
  });
});

test("a write that is planned on a handle with a validator cannot go round it", async () => {
  const validate = (row) => (row.id < 0 ? { issues: [{ message: "is negative" }] } : { value: { ...row, price: 1 } });
  const validator = { "~standard": { validate } };
  const table = await DeltaTable.open((await sales()).folder, { validator });
  const plan = sent(await planWrite(table, { mode: "overwrite", tasks: 1 }));
  await expect(stageFiles(plan, 0, ROWS)).rejects.toMatchObject({ code: "INVALID_OPTION" });
  await expect(stageFiles(plan, 0, [{ id: -1 }], { validator })).rejects.toMatchObject({
    code: "ROW_VALIDATION_FAILED",
  });
  await commitReceipts(plan, [await stageFiles(plan, 0, ROWS, { validator })]);
  expect(await table.scan().count()).toBe(9);
  expect(await table.scan({ where: "price = 1" }).count()).toBe(9);
});
