import { join } from "node:path";
import { expect, test } from "vitest";
import { runConformance } from "../../src/conformance/index.js";
import { sessionAfter } from "../statements/support.js";
import { expectSameRows, spark } from "./support/peers.js";

test("Spark still does as recorded when INSERT OVERWRITE fixes one of two partition columns", async () => {
  const { results } = await runConformance({ engine: spark.engine, only: "insert-overwrite/the first column fixed" });
  expect(results.map(({ status }) => status)).toEqual(["passed", "passed"]);
});

test("Spark carries on with a clustered table that statements made and replaced", async () => {
  const { folder } = await sessionAfter(`
    CREATE TABLE t (old STRING) TBLPROPERTIES (delta.columnMapping.mode = 'name');
    CREATE OR REPLACE TABLE t CLUSTER BY (id) AS SELECT id FROM range(2);
    INSERT INTO t VALUES (2)`);
  const table = join(folder, "lake", "t");
  const { schema, rows } = await spark.sql("DESCRIBE DETAIL {table}", { table });
  expect(rows[0][schema.fields.findIndex(({ name }) => name === "clusteringColumns")]).toEqual(["id"]);
  await spark.sql("OPTIMIZE {table}", { table });
  expectSameRows(await spark.read(table), { schema: "id BIGINT", rows: [["0"], ["1"], ["2"]] });
});
