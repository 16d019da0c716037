// rand() and uuid(). Spark's numbers depend on its partitions, so these tests check what must hold of any draw.
import { expect, test } from "vitest";
import { failureOf } from "../support/rows.js";
import { sessionAfter } from "./support.js";

const UUID = "'^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$'";

test("each row of a query gets one value for each call", async () => {
  const { rows } = await sessionAfter(
    "CREATE TABLE t AS SELECT id, uuid() AS u, u AS same, uuid() AS other FROM range(500)",
  );
  const counts = `count(DISTINCT u), count_if(u = same), count_if(u = other), count_if(u RLIKE ${UUID})`;
  expect(await rows(`SELECT ${counts} FROM t`)).toEqual([[500, 500, 0, 500]]);
  const ordered = (await rows("SELECT rand() AS r FROM t ORDER BY r")).flat();
  expect(ordered).toEqual(ordered.toSorted((a, b) => a - b));
  expect(await rows("SELECT count(*) FROM (SELECT rand() AS r FROM t) WHERE r < 0.5 OR r >= 0.5")).toEqual([[500]]);
  expect(await rows("SELECT DISTINCT uuid() FROM (SELECT uuid() u, explode(array(1, 2)) FROM range(2))")).toHaveLength(
    4,
  );
  expect(
    await rows("SELECT floor(rand() * 2) AS k, count(*) > 99, length(uuid()) FROM t GROUP BY k ORDER BY k"),
  ).toEqual([
    [0, true, 36],
    [1, true, 36],
  ]);
});

test("a seed repeats, and the values have their distribution", async () => {
  const { rows } = await sessionAfter();
  const sample = (seed) => rows(`SELECT id FROM range(4000) WHERE rand(${seed}) BETWEEN 0.25 AND 0.5`);
  expect(await sample(1)).toEqual(await sample(1));
  expect(await sample(1)).not.toEqual(await sample(2));
  expect((await sample(1)).length / 4000).toBeCloseTo(0.25, 1);
  expect(await rows("SELECT abs(avg(randn(1))) < 0.1, round(stddev(randn(2)), 1) FROM range(4000)")).toEqual([
    [true, 1],
  ]);
});

test("rows that a plan reads twice are drawn once", async () => {
  const { rows } = await sessionAfter();
  const drawn = "(SELECT uuid() AS u FROM range(50))";
  expect(await rows(`WITH d AS ${drawn} SELECT count(*) FROM d a JOIN d b USING (u)`)).toEqual([[50]]);
  const half = "(SELECT id FROM range(200) WHERE rand() < 0.5)";
  expect(await rows(`SELECT count(*), count(DISTINCT id) FROM ${half} a FULL JOIN range(200) b USING (id)`)).toEqual([
    [200, 200],
  ]);
  const longer = "(SELECT count(*) FROM range(3) WHERE id < length(u))";
  expect(await rows(`SELECT DISTINCT ${longer} FROM ${drawn}`)).toEqual([[3]]);
});

test("an update or merge may assign a random value, and no condition or rule may hold one", async () => {
  const { exec, rows } = await sessionAfter(`CREATE TABLE t TBLPROPERTIES (delta.enableChangeDataFeed = true)
      AS SELECT id, '' AS u FROM range(20);
    UPDATE t SET u = uuid();
    MERGE INTO t USING (SELECT id FROM range(10, 40)) s ON t.id = s.id
      WHEN MATCHED THEN UPDATE SET u = uuid() WHEN NOT MATCHED THEN INSERT (id, u) VALUES (s.id, uuid())`);
  const recorded = "SELECT u FROM table_changes('t', 1)";
  expect(await rows(`SELECT count(DISTINCT u) FROM t WHERE u IN (${recorded})`)).toEqual([[40]]);
  for (const [statement, code] of [
    ["DELETE FROM t WHERE rand() < 0.5", "UNRESOLVED_ROUTINE"],
    ["ALTER TABLE t ADD CONSTRAINT c CHECK (rand() < 2)", "UNRESOLVED_ROUTINE"],
    ["SELECT transform(array(1, 2), x -> uuid())", "UNRESOLVED_ROUTINE"],
    ["UPDATE t SET u = CAST(rand() BETWEEN 0.1 AND 0.2 AS STRING)", "UNSUPPORTED_EXPRESSION"],
    ["SELECT rand(1.5)", "DATATYPE_MISMATCH"],
  ])
    expect((await failureOf(exec(statement))).code, statement).toBe(code);
});
