// Runs a query twice: with DuckDB reading the table's files, and with every row copied for it.
import { expect, vi } from "vitest";
import { DeltaTable } from "../../../src/index.js";
import { FileReader } from "../../../src/scan/read-file.js";
import { query } from "../../../src/sql/index.js";
import { resolveLocation } from "../../../src/storage/resolve.js";
import { rowSet } from "../../support/rows.js";

/** The same table behind a store of the user's own, which DuckDB cannot reach. */
export async function outOfReach(folder, options) {
  const { storage, path } = await resolveLocation(folder, {});
  const calls = ["read", "stat", "list", "create", "put", "upload", "delete"];
  const own = Object.fromEntries(calls.map((name) => [name, storage[name].bind(storage)]));
  return DeltaTable.open(path, { storage: { ...own, url: storage.url }, ...options });
}

/** The rows or the error's code, and how many files our own reader read. The table is called t. */
export async function outcomeOf(t, sql) {
  const read = vi.spyOn(FileReader.prototype, "read");
  try {
    const result = await query(sql, { tables: { t } })
      .toRows()
      .then(rowSet, (error) => error.code ?? Promise.reject(error));
    return { result, copiedFiles: read.mock.calls.length };
  } finally {
    read.mockRestore();
  }
}

export async function expectSameBothWays(folder, sql, options) {
  const direct = await outcomeOf(await DeltaTable.open(folder, options), sql);
  const copied = await outcomeOf(await outOfReach(folder, options), sql);
  expect(direct.result, sql).toEqual(copied.result);
  return direct;
}

/** Asks for every row, and then, for the first flat columns, for what statistics could get wrong: its extremes and nulls. */
export function probesOf({ fields }) {
  const flat = fields.filter(({ type }) => typeof type === "string" && type !== "variant").slice(0, 6);
  const counts = flat.flatMap(({ name }) => {
    const column = `"${name.replaceAll('"', '""')}"`;
    const extremes = ["min", "max"].map((end) => `${column} = (SELECT ${end}(${column}) FROM t)`);
    return [...extremes, `${column} IS NULL`].map((condition) => `(SELECT count(*) FROM t WHERE ${condition})`);
  });
  return ["FROM t", ...(flat.length > 0 ? [`SELECT [${counts.join(", ")}] AS counts`] : [])];
}
