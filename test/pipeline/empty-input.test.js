// Until rows come, a source may have only the columns of its hints, so whatever names another column must wait.
import { describe, expect, test } from "vitest";
import { failureOf } from "../support/rows.js";
import { CHECKED, FLOW, project, SILVER, versionsIn } from "./project.js";

const HINTS = { bronze_reader_options: { "cloudFiles.schemaHints": "id INT" } };
const ROWS = [
  { id: 1, price: 5 },
  { id: 2, price: -1 },
];
const [GOOD, BAD] = ROWS;
const TRANSFORMED = { ...SILVER, silver_transformation_json: "silver.json" };
const OVERWRITING = { ...SILVER, silver_partition_columns: "price", silver_write_mode: "overwrite_partitions" };
const transformation = (entry) => ({ "silver.json": [{ target_table: "t", select_exp: ["*"], ...entry }] });
const rule = (action) => ({ "rules.json": { [action]: { positive: "price > 0" } } });
const gold = (gold_sql) => ({ gold_table: "g", gold_sql });

/** A flow's fields, its files, a table, and that table's rows once ROWS have come. */
const CASES = {
  "a bronze rule": [CHECKED, rule("expect_or_quarantine"), "bronze.t", [GOOD]],
  "a bronze partition column": [{ bronze_partition_columns: "price" }, {}, "bronze.t", ROWS],
  "a selected expression": [
    TRANSFORMED,
    transformation({ select_exp: ["id", "price * 2 AS twice"] }),
    "silver.t",
    ROWS.map(({ id, price }) => ({ id, twice: price * 2 })),
  ],
  "an excepted column": [
    TRANSFORMED,
    transformation({ select_exp: ["* EXCEPT (price)"] }),
    "silver.t",
    ROWS.map(({ id }) => ({ id })),
  ],
  "a where clause": [TRANSFORMED, transformation({ where_clause: ["price < 0"] }), "silver.t", [BAD]],
  "a silver rule": [
    { ...SILVER, silver_data_quality_expectations_json: "rules.json" },
    rule("expect_or_drop"),
    "silver.t",
    [GOOD],
  ],
  "a silver partition column": [{ ...SILVER, silver_partition_columns: "price" }, {}, "silver.t", ROWS],
  "an overwritten partition column": [OVERWRITING, {}, "silver.t", ROWS],
  "a gold query": [gold("SELECT id, price FROM bronze.t WHERE price > 0"), {}, "g", [GOOD]],
  "a gold query of silver": [{ ...SILVER, ...gold("SELECT s.id, s.price FROM silver.t s") }, {}, "g", ROWS],
};

describe.each(Object.entries(CASES))("%s that names a column not yet seen", (_, [fields, files, table, expected]) => {
  test.each([
    ["with hints", HINTS],
    ["without hints", {}],
  ])("waits for rows, %s", async (_, hints) => {
    const p = project([{ ...FLOW, ...hints, ...fields }], files);
    const deliver = async (more) => {
      p.put(more);
      await p.run();
      const versions = await versionsIn(await p.warehouse());
      await p.run();
      expect(await versionsIn(await p.warehouse())).toEqual(versions);
    };
    await deliver({ "in/0.json": [] });
    await deliver({ "in/1.json": [] });
    await deliver({ "in/2.json": ROWS });
    expect(await p.rows(table)).toEqual(expected);
    await deliver({ "in/3.json": [] });
    expect(await p.rows(table)).toEqual(expected);
  });
});

test("deliveries that follow empty ones still replace each other's partitions", async () => {
  const p = project([{ ...FLOW, ...HINTS }]);
  for (const [i, rows] of [[], [], ROWS, [{ id: 3, price: 5 }]].entries()) {
    p.put({ [`in/${i}.json`]: rows });
    await p.run();
  }
  p.put({ "onboarding.json": [{ ...FLOW, ...HINTS, ...OVERWRITING }] });
  await p.run();
  expect(await p.rows("silver.t")).toEqual([BAD, { id: 3, price: 5 }]);
});

test("an empty file that has every named column makes empty tables", async () => {
  const flow = { ...CHECKED, ...SILVER, bronze_reader_options: { "cloudFiles.schemaHints": "id INT, price INT" } };
  const p = project([flow], { ...rule("expect_or_quarantine"), "in/0.json": [] });
  await p.run();
  expect([await p.rows("bronze.t"), await p.rows("silver.t")]).toEqual([[], []]);
});

test.each([
  ["a transformation", TRANSFORMED, transformation({ select_exp: ["prise"] })],
  ["a gold query", gold("SELECT prise FROM bronze.t"), {}],
  [
    "a gold query of an empty quarantine",
    { ...CHECKED, ...gold("SELECT prise FROM bronze.bad") },
    { "rules.json": { expect_or_quarantine: { has_id: "id IS NOT NULL" } } },
  ],
])("a misspelled column in %s is an error once there are rows", async (_, fields, files) => {
  const p = project([{ ...FLOW, ...HINTS, ...fields }], { ...files, "in/0.json": [] });
  await p.run();
  p.put({ "in/1.json": ROWS });
  expect((await failureOf(p.run())).message).toMatch(/prise/);
});
