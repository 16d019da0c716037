import { expect, test } from "vitest";
import { APPEND, newTable, STATIC } from "../history/tables.js";
import { range } from "../support/rows.js";
import { deltalog, succeed } from "./run.js";

const ID = 2n ** 62n + 1n;

async function edited() {
  const { table, folder } = await newTable({ schema: "id long, day int, note string" });
  await table.write([{ id: ID, day: 1, note: "first" }], APPEND);
  await table.write([{ id: ID, day: 1, note: "second" }], STATIC);
  await table.update({ set: { note: "'\u001b[31mred'" }, userMetadata: "two\nlines\u001b[2J" });
  return { table, blame: (...args) => succeed(["blame", folder, "--where", `id = ${ID}`, ...args]), folder };
}

test("blame prints each commit with its rows, keeps text as text, and says what it presumes", async () => {
  const { stdout } = await (await edited()).blame();
  expect(stdout).toMatch(
    /^Version 3, .*: 1 row updated \(note\)\nUPDATE by deltalog.*\nNote: two\\nlines\\u001b\[2J\n/,
  );
  expect(stdout).toMatch(/\nbefore +\d+ +1 +second\nafter +\d+ +1 +\\u001b\[31mred\n/);
  expect(stdout).toMatch(/Version 2, .*: 1 row presumably updated \(note\)\n.*\n.*presumed .* the same id\.\n/);
  expect(stdout).toMatch(/\n3 changes in 3 commits\.\n$/);
  expect(stdout).not.toContain("\u001b");
});

test("blame --json gives each change its version, and keeps every digit", async () => {
  const { stdout } = await (await edited()).blame("--json", "--key", "id", "--to", "2");
  expect(stdout).toContain(`"id":${ID},`);
  expect(JSON.parse(stdout)).toMatchObject({
    changes: [
      { version: 2, type: "update", pairedBy: "key", before: { note: "first" }, after: { note: "second" } },
      { version: 1, type: "insert", before: null, timestamp: expect.stringMatching(/^\d{4}-.*Z$/) },
    ],
    gaps: [],
    truncated: false,
  });
});

test("blame says where a limit or vacuum cut the list", async () => {
  const { table, blame, folder } = await edited();
  expect((await blame("--limit", "1")).stdout).toContain("The latest 1 change in 1 commit. There are more.");
  await table.vacuum({ retentionHours: 0, force: true });
  expect((await blame()).stdout).toMatch(/^! The trail is cut at versions 1 to 3: vacuum .*\nVersion 3 held this row/);
  expect(JSON.parse((await blame("--json")).stdout).gaps).toMatchObject([{ from: 1, to: 3, rows: [{ day: 1 }] }]);
  await table.delete({ where: "true" });
  expect((await blame()).stdout).toContain("1 change in 1 commit. There may be others where the trail is cut.");
  expect(await deltalog(["blame", folder])).toMatchObject({ code: 2, stderr: expect.stringContaining("--where") });
});

test("a narrow terminal still shows the column that changed in a wide table", async () => {
  const names = range(30, (i) => `column_${i}`);
  const { table, folder } = await newTable({ schema: names.map((name) => `${name} int`).join(), partitionBy: [] });
  await table.write([Object.fromEntries(names.map((name) => [name, 1]))], APPEND);
  await table.update({ set: { column_29: "777" } });
  const { stdout } = await succeed(["blame", folder, "--where", "true", "--from", "2"], { columns: 80 });
  expect(stdout).toMatch(/\nafter +1 +777 /);
});
