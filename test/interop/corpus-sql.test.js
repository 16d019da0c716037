import { rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { expectSameBothWays, probesOf } from "../sql/support/both-ways.js";
import { hasCorpus, tablesIn, unpackCorpus } from "./support/corpus.js";

const corpus = hasCorpus ? unpackCorpus() : undefined;

describe.runIf(hasCorpus)("SQL on the corpus", () => {
  afterAll(() => rmSync(corpus, { recursive: true }));
  const names = hasCorpus ? ["rows", "tables"].flatMap((part) => tablesIn(corpus, part)) : [];
  const direct = [];

  test.each(names)("%s gives the same rows from its files as from a copy", async (name) => {
    const folder = join(corpus, name);
    const options = { timeZone: "America/Los_Angeles" };
    const schema = await DeltaTable.open(folder, options)
      .then(async (table) => (await table.snapshot()).schema)
      .catch(() => undefined);
    // corpus.test.js holds the refusals to Spark's.
    for (const sql of schema ? probesOf(schema) : []) {
      const { copiedFiles, result } = await expectSameBothWays(folder, sql, options);
      if (sql === "FROM t" && copiedFiles === 0 && Array.isArray(result) && result.length > 0) direct.push(name);
    }
  });

  test("DuckDB read most of those tables itself", () => {
    expect(direct.length).toBeGreaterThan(names.length * 0.7);
  });
});
