import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { adviceFor } from "../../src/display/advice.js";
import { restoreAdvice } from "../../src/display/restore-advice.js";
import { findSteps } from "../../src/history/history.js";
import { sql, Timestamp } from "../../src/index.js";
import { succeed } from "../cli/run.js";
import { accident, APPEND, DYNAMIC, newTable, rowsOf, STATIC } from "../history/tables.js";
import { tempFolder } from "../support/folders.js";

/** The restore that is offered where an undo is not possible. */
async function advise({ log }) {
  const [step] = await findSteps(log, { flagged: true, limit: 1 });
  return restoreAdvice(log, step);
}

async function adviceOn({ log }, version, options = {}) {
  const [step] = await findSteps(log, { from: version, to: version });
  return adviceFor(log, step, options);
}

/** Has a real shell split each command, then runs it. */
async function follow({ commands }) {
  for (const command of commands) {
    const words = execFileSync("sh", ["-c", `deltalog() { printf '%s\\0' "$@"; }; ${command}`], { encoding: "utf8" });
    await succeed(words.split("\0").slice(0, -1));
  }
}

const ids = async (table) => (await table.scan({ columns: ["id"] }).toRows()).map(({ id }) => id).sort((a, b) => a - b);

test("a bad overwrite gets an undo, with word of the rows that go, and the undo is not flagged in its turn", async () => {
  const { table, folder } = await accident();
  const advice = await adviceOn(table, 2, { storageOptionNames: ["secretAccessKey"] });
  expect(advice).toMatchObject({ verdict: "restorable", commands: [`deltalog undo ${folder} 2`] });
  expect(advice.details).toContain(
    "The rows that version 2 wrote go, and with them day=4: load them again afterwards.",
  );
  expect(advice.details.at(-1)).toBe("Add your --storage-option for: secretAccessKey.");
  await follow(advice);
  expect(await ids(table)).toEqual([10, 11, 20, 21, 30, 31, 50, 51]);
  expect(await adviceOn(table, 2)).toMatchObject({ verdict: "resolved", commands: [] });
  expect((await table.history({ flagged: true })).map(({ version }) => version)).toEqual([2]);
});

test("a check that takes too long is left to the undo itself", async () => {
  const { table, folder } = await accident();
  const timeout = vi.spyOn(AbortSignal, "timeout").mockReturnValue(AbortSignal.abort());
  onTestFinished(() => timeout.mockRestore());
  expect(await adviceOn(table, 2)).toMatchObject({
    headline: "It may be possible to undo it.",
    commands: [`deltalog undo ${folder} 2`],
  });
});

test("where a reload stands in the way, it is named, and the other partitions are offered a restore", async () => {
  const { table } = await accident();
  await table.write([{ id: 29, day: 2 }], DYNAMIC);
  const advice = await adviceOn(table, 2);
  expect(advice).toMatchObject({ headline: "It cannot be undone.", obstacles: [4] });
  await follow(advice);
  expect(await ids(table)).toEqual([10, 11, 29, 30, 31, 40, 41, 50, 51]);
});

test("a commit that is not flagged gets an undo too, or the reason why not", async () => {
  const { table, folder } = await accident();
  expect(await adviceOn(table, 3)).toMatchObject({ commands: [`deltalog undo ${folder} 3`] });
  expect(await adviceOn(table, 1)).toMatchObject({ verdict: "blocked", obstacles: [2], commands: [] });
});

// The first value is the one that the overwrite writes.
test.each([
  [
    "p",
    "string",
    [
      "kept",
      "it's",
      'say "hi"',
      "$HOME ${x} `id` !!",
      "back\\slash\\",
      "two\nlines",
      "é\u202e\u00a0😀",
      " ",
      "null",
      "' OR true --",
      null,
    ],
  ],
  ["null", "int", [4, 1, 2, 3, 5, -2147483648, null]],
  ["a`b'c", "long", [0n, -(2n ** 63n), 2n ** 63n - 1n, 2n ** 53n + 1n]],
  ["date", "date", ["2026-01-04", "2026-01-01", "2026-01-02", "2026-01-03", "0001-01-01"]],
  ["interval", "double", [0.1, 0.30000000000000004, NaN, -Infinity, 1e300]],
  ["p", "float", [1, 0.1, NaN]],
  ["p", "decimal(38,18)", ["1", "1.000000000000000001", "-0.5"]],
  ["timestamp", "timestamp", [new Timestamp(1n), new Timestamp(2n), new Date("2026-03-08T10:30:00Z")]],
  ["p", "timestamp_ntz", ["2026-01-01T00:00:00", "2026-03-08T02:30:00.000001"]],
  ["not", "boolean", [true, false, null]],
  ["p", "binary", [Uint8Array.of(65), Uint8Array.of(39, 1)]],
])("the offered command restores the partitions of %s %s, and keeps the new one", async (name, type, values) => {
  const schema = `id int, ${sql.identifier(name)} ${type}`;
  const { table } = await newTable(
    { schema, partitionBy: [name], timeZone: "America/Los_Angeles" },
    join(tempFolder(), "it's a $table"),
  );
  await table.write(
    values.map((value, id) => ({ id, [name]: value })),
    APPEND,
  );
  await table.write([{ id: 100, [name]: values[0] }], STATIC);
  const advice = await advise(table);
  expect(advice.commands.join()).not.toMatch(/[\p{Cc}\p{Cf}]|\$'/u);
  await follow(advice);
  expect(await ids(table)).toEqual([...values.keys(), 100].slice(1));
  expect(await advise(table)).toMatchObject({ verdict: "resolved", commands: [] });
});

test("with several partition columns, the condition takes in no other combination of their values", async () => {
  const { table } = await newTable({ schema: "id int, a int, b string", partitionBy: ["a", "b"] });
  const rows = [1, 2, 3, null]
    .flatMap((a) => ["x", "y", null].map((b) => ({ a, b })))
    .map((row, id) => ({ ...row, id }));
  await table.write(rows, APPEND);
  await table.write(
    [4, 11].map((id) => ({ ...rows[id], id: 100 + id })),
    STATIC,
  );
  await follow(await advise(table));
  expect(await ids(table)).toEqual([0, 1, 2, 3, 5, 6, 7, 8, 9, 10, 104, 111]);
});

test("the command leaves out partitions that were written again, and those whose files are gone", async () => {
  const { table, folder } = await accident();
  expect((await advise(table)).commands).toEqual([`deltalog restore ${folder} --to 1 --where 'day BETWEEN 1 AND 3'`]);
  await table.write([{ id: 29, day: 2 }], APPEND);
  rmSync(join(folder, "day=3"), { recursive: true });
  const advice = await advise(table);
  expect(advice).toMatchObject({
    verdict: "partly",
    headline: "The files of 1 of the 2 missing partitions still exist.",
  });
  await follow(advice);
  expect(await ids(table)).toEqual([10, 11, 29, 40, 41, 50, 51]);
  expect(await advise(table)).toMatchObject({ verdict: "blocked", commands: [] });
});

test("a condition too long for one argument becomes several commands", async () => {
  const { table } = await newTable({ schema: "id int, day string" });
  const rows = Array.from({ length: 30 }, (_, id) => ({ id, day: `${id}`.padEnd(1000, "x") }));
  await table.write(rows, APPEND);
  await table.write([{ id: 30, day: "new" }], STATIC);
  const advice = await advise(table);
  expect(advice.commands).toHaveLength(2);
  await follow(advice);
  expect(await ids(table)).toHaveLength(31);
});

test("an emptied table without partitions is restored whole, but only while it is still empty", async () => {
  const { table, folder } = await newTable({ partitionBy: [] });
  await table.write(rowsOf(1), APPEND);
  await table.write([], STATIC);
  expect((await advise(table)).commands).toEqual([`deltalog restore ${folder} --to 1`]);
  await table.write([{ id: 1 }], APPEND);
  expect(await advise(table)).toMatchObject({
    headline: "The table was written again, but with fewer rows.",
    commands: [],
  });
});

test("no command is offered once the table is partitioned differently", async () => {
  const { table } = await accident();
  await table.write(rowsOf(4, 5), { ...STATIC, schemaMode: "overwrite", partitionBy: ["id"] });
  expect(await advise(table)).toMatchObject({ verdict: "blocked", commands: [] });
});
