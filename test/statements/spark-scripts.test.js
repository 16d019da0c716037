// The same scripts give the same columns, rows and refusals here as they did on Spark.
import { expect, test } from "vitest";
import { rowsFromScan } from "../../src/conformance/deltalog-values.js";
import { DeltaError, Warehouse } from "../../src/index.js";
import { SqlSession } from "../../src/statements/index.js";
import { tempFolder } from "../support/folders.js";
import { outcomeOf, readRecord, readScripts } from "./spark-scripts.js";

/** Spark and DuckDB add doubles in different ways, so the last digits are left out. */
function rounded(outcome) {
  const round = (_, value) => (typeof value === "number" ? Number(value.toPrecision(14)) : value);
  return JSON.parse(JSON.stringify(outcome, round));
}

async function replyTo(session, sql) {
  try {
    const [{ rows }] = await session.exec(sql);
    return rows ? await rowsFromScan(rows) : {};
  } catch (error) {
    if (error instanceof DeltaError) return { error };
    throw error;
  }
}

test.each(readScripts())(
  "the script of $name runs as it does on Spark",
  { timeout: 120_000 },
  async ({ name, statements }) => {
    const recorded = readRecord(name);
    expect(recorded.map(({ sql }) => sql)).toEqual(statements);
    const session = new SqlSession(await Warehouse.open(tempFolder()));
    for (const expected of recorded) {
      const { sql } = expected;
      const reply = await replyTo(session, sql);
      expect
        .soft(rounded({ script: name, sql, ...outcomeOf(sql, reply) }), reply.error?.message)
        .toEqual(rounded(expected));
    }
  },
);
