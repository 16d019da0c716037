// A filter decodes only the rows that pass it. These compare that with filtering all rows in JavaScript.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DeltaTable, MemoryStorage, writeDelta } from "../../src/index.js";
import { filesBelow, tempFolder } from "../support/folders.js";
import { failureOf, range, rowSet } from "../support/rows.js";

const MODES = ["AIR", "RAIL", "REG AIR", "", "é", null];
const ROWS = range(3000, (id) => ({
  id,
  part: id % 3 === 0 ? "a" : "b",
  mode: MODES[(id * 7) % 6],
  price: id % 11 === 0 ? null : `${(id % 97) - 40}.50`,
  zero: id % 10,
  note: id % 13 === 0 ? null : `note ${(id * 31) % 1000} of ${id}`,
  tags: id % 5 === 0 ? null : range(id % 4, (i) => ({ n: i === 2 ? null : id + i })),
}));
const SCHEMA =
  "id INT, part STRING, mode STRING, price DECIMAL(12,2), zero INT, note STRING, tags ARRAY<STRUCT<n: INT>>";
const isDeleted = ({ id, zero }) => zero === 0 || (id > 900 && id < 1200);

/** Each condition, and the rows for which it is true. */
const CONDITIONS = Object.entries({
  "mode = 'AIR'": ({ mode }) => mode === "AIR",
  "mode <> ''": ({ mode }) => mode !== null && mode !== "",
  "mode < 'REG'": ({ mode }) => mode !== null && mode < "REG",
  "mode IS NULL": ({ mode }) => mode === null,
  "price > 42": ({ price }) => price !== null && Number(price) > 42,
  "price <= -3.5": ({ price }) => price !== null && Number(price) <= -3.5,
  "note LIKE '%7 of%'": ({ note }) => note?.includes("7 of"),
  "(part = 'a' OR id > 2500)": ({ part, id }) => part === "a" || id > 2500,
  "id % 500 = 1": ({ id }) => id % 500 === 1,
  "id + id = 1": () => false,
  "tags IS NOT NULL": ({ tags }) => tags !== null,
  // This fails on a deleted row.
  "10 / zero > 2": ({ zero }) => 10 / zero > 2,
});

async function tableOf(rows, properties) {
  const storage = new MemoryStorage();
  await writeDelta("t", rows, { storage, schema: SCHEMA, partitionBy: ["part"], properties });
  return DeltaTable.open("t", { storage });
}

test("any conditions give the live rows that pass them, in any columns", async () => {
  const table = await tableOf(ROWS, { "delta.enableDeletionVectors": "true", "delta.columnMapping.mode": "name" });
  await table.delete({ where: "zero = 0 OR (id > 900 AND id < 1200)" });
  const conditions = fc.shuffledSubarray(CONDITIONS, { minLength: 1, maxLength: 3 });
  const names = fc.shuffledSubarray(Object.keys(ROWS[0]), { minLength: 1 });
  const property = fc.asyncProperty(conditions, names, async (chosen, columns) => {
    const where = chosen.map(([text]) => text).join(" AND ");
    const passing = ROWS.filter((row) => !isDeleted(row) && chosen.every(([, holds]) => holds(row)));
    const expected = passing.map((row) => Object.fromEntries(columns.map((name) => [name, row[name]])));
    expect(rowSet(await table.scan({ where, columns }).toRows())).toEqual(rowSet(expected));
    expect(await table.scan({ where, limit: 40 }).count()).toBe(Math.min(40, passing.length));
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

test("a condition guards the ones after it, and only those", async () => {
  const table = await tableOf(ROWS);
  expect(await table.scan({ where: "id % 10 <> 0 AND 10 / zero > 9" }).count()).toBe(300);
  await expect(table.scan({ where: "10 / zero > 9 AND id % 10 <> 0" }).count()).rejects.toMatchObject({
    code: "DIVIDE_BY_ZERO",
  });
});

test("damage that would hide a row from a filter, or change one that passes, fails its page's checksum", async () => {
  const folder = tempFolder();
  const rows = range(100, (id) => ({ id, text: id === 70 ? "needle" : `hay ${id}` }));
  await writeDelta(folder, rows, { compression: "none" });
  const path = join(
    folder,
    filesBelow(folder).find((name) => name.endsWith(".parquet")),
  );
  const bytes = readFileSync(path);
  bytes[bytes.indexOf("needle")] ^= 1;
  writeFileSync(path, bytes);
  const table = await DeltaTable.open(folder);
  for (const options of [
    { columns: ["id"], where: "text = 'needle'" },
    { columns: ["id"], where: "id > 60 AND text LIKE 'nee%'" },
    { columns: ["text"], where: "id = 70" },
  ]) {
    expect(await failureOf(table.scan(options).toRows()), options.where).toMatchObject({
      code: "CORRUPT_PARQUET_FILE",
    });
  }
});
