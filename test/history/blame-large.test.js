// Blame on commits with more rows than it may hold. The budget is cut from 256 MiB to 256 KiB.
import { afterAll, expect, test, vi } from "vitest";
import { range } from "../support/rows.js";

// Test files share their modules, so this one loads copies of its own.
const RUNTIME = "../../common/runtime.js";
vi.resetModules();
vi.doMock(RUNTIME, async (original) => ({
  ...(await original()),
  memoryBudget: (bytes) => (bytes === 256 * 2 ** 20 ? 256 * 2 ** 10 : bytes),
}));
afterAll(() => {
  vi.doUnmock(RUNTIME);
  vi.resetModules();
});
const { memoryTable } = await import("../support/row-changes.js");

const STATIC = { mode: "overwrite" };
const SCHEMA = "id int, n int, text string";
/** About 100 bytes a row. */
const rowsOf = (count, n = () => 0) => range(count, (id) => ({ id, n: n(id), text: `${id}`.padEnd(90, ".") }));

test("a partition that cannot be held is compared a share at a time", async () => {
  const table = await memoryTable(SCHEMA, [rowsOf(10_000)]);
  await table.write(rowsOf(10_000, (id) => Number(id % 500 === 7)).reverse(), STATIC);
  const { changes, gaps } = await table.blame({ where: "true", key: ["id"], from: 2 });
  const found = changes.map(({ before, after }) => [before.id, after.id, before.n, after.n]);
  expect(found.sort(([a], [b]) => a - b)).toEqual(range(20, (i) => [500 * i + 7, 500 * i + 7, 0, 1]));
  expect(gaps).toEqual([]);
});

test("of more changes than can be held, the first are listed", async () => {
  const table = await memoryTable(SCHEMA, [rowsOf(10_000)]);
  await table.write(
    rowsOf(10_000, () => 1),
    STATIC,
  );
  const { changes, gaps, truncated } = await table.blame({ where: "true", key: ["id"], limit: 5 });
  expect(changes.map(({ before, after }) => [after.id - before.id, before.n, after.n])).toEqual(
    range(5, () => [0, 0, 1]),
  );
  expect([gaps, truncated]).toEqual([[], true]);
});

test("a commit that would take too many passes is a gap, and the others are still listed", async () => {
  const table = await memoryTable(SCHEMA, [rowsOf(40_000)]);
  await table.write(rowsOf(1), STATIC);
  await table.delete({ where: "true" });
  const { changes, gaps } = await table.blame({ where: "true", from: 2 });
  expect(changes).toMatchObject([{ version: 3, type: "delete", before: { id: 0 } }]);
  expect(gaps).toEqual([{ from: 2, to: 2, reason: "too-large", rows: [] }]);
});
