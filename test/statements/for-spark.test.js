// What a cluster is sent. test/cluster runs it there.
import { expect, test } from "vitest";
import { sql } from "../../src/index.js";
import { forSpark } from "../../src/statements/query/for-spark.js";
import { StatementTables } from "../../src/statements/tables.js";
import { sessionAfter } from "./support.js";

test.each([
  [
    "SELECT a, b FROM a, shop.b x WHERE extract(day FROM a) IS DISTINCT FROM a",
    "SELECT a, b FROM T0 AS `a`, T1 x WHERE extract(day FROM a) IS DISTINCT FROM a",
  ],
  [
    "SELECT * FROM (a VERSION AS OF 0 JOIN hive.other ON f(a, a)) ORDER BY 1, a",
    "SELECT * FROM (T0 AS `a` JOIN hive.other ON f(a, a)) ORDER BY 1, a",
  ],
  [
    "WITH c (k) AS (TABLE a), a AS (SELECT * FROM a) SELECT * FROM c, a",
    "WITH c (k) AS (TABLE T0), a AS (SELECT * FROM T1 AS `a`) SELECT * FROM c, a",
  ],
  ["SELECT * FROM a PIVOT (sum(x) FOR y IN (1, 2))", "SELECT * FROM T0 PIVOT (sum(x) FOR y IN (1, 2))"],
  ["SELECT * FROM a LATERAL VIEW explode(m) e AS k, a", "SELECT * FROM T0 AS `a` LATERAL VIEW explode(m) e AS k, a"],
])("in %s, only the warehouse's tables are replaced", async (text, expected) => {
  const { warehouse } = await sessionAfter("CREATE TABLE a (x INT); CREATE TABLE shop.b (y INT)");
  const tables = new StatementTables({ warehouse, openOptions: {} }, { database: "default", views: new Map() });
  const { query } = await forSpark(sql([text]), tables);
  expect(query.replaceAll("warehouse_table_", "T")).toBe(expected);
});
