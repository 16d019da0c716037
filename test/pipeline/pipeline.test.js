import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DeltaTable, MemoryStorage } from "../../src/index.js";
import { runPipeline } from "../../src/pipeline/index.js";
import { Warehouse } from "../../src/warehouse/warehouse.js";
import { failureOf, rowSet } from "../support/rows.js";
import { CHECKED, FLOW, project, SILVER, versionsIn } from "./project.js";

const RULES = {
  expect: { cheap: "price < 10" },
  expect_or_drop: { has_id: "id IS NOT NULL" },
  expect_or_quarantine: { positive: "price > 0" },
  expect_or_fail: { known: "id IS NULL OR id < 100" },
};

describe("bronze", () => {
  test("each row is kept, dropped or quarantined, and counted by rule", async () => {
    const p = project([CHECKED], { "rules.json": RULES, "in/a.csv": "id,price\n1,5\n2,50\n,5\n4,-1\n5,\n,-1\n" });
    const [report] = await p.run();
    expect(report).toMatchObject({
      table: "bronze.t",
      files: ["in/a.csv"],
      versions: [0],
      passed: 2,
      dropped: 1,
      quarantined: 3,
    });
    expect(report.rules.map(({ name, passed, failed }) => [name, passed, failed])).toEqual([
      ["cheap", 4, 2],
      ["has_id", 4, 2],
      ["positive", 3, 3],
      ["known", 6, 0],
    ]);
    expect(await p.rows("bronze.t")).toEqual([
      { id: 1, price: 5 },
      { id: 2, price: 50 },
    ]);
    expect(await p.rows("bronze.bad")).toEqual([
      { id: null, price: -1, _failed_rules: ["has_id", "positive"], _batch: 1 },
      { id: 4, price: -1, _failed_rules: ["positive"], _batch: 1 },
      { id: 5, price: null, _failed_rules: ["cheap", "positive"], _batch: 1 },
    ]);
  });

  test("only new files are taken in, and one that has changed is reported", async () => {
    const p = project([CHECKED], { "rules.json": RULES, "in/a.csv": "id,price\n1,5\n", "in/late.csv": "" });
    await p.run();
    p.put({ "in/a.csv": "id,price\n1,5\n9,9\n", "in/late.csv": "id,note\n2,x\n", "in/b.json": [{ id: 3, price: 1 }] });
    expect((await p.run({ dryRun: true }))[0]).toMatchObject({ files: ["in/b.json", "in/late.csv"], versions: [] });
    rmSync(p.path("in/b.json"));
    expect((await p.run())[0]).toMatchObject({ files: ["in/late.csv"], changedFiles: ["in/a.csv"], quarantined: 1 });
    expect(await p.rows("bronze.t")).toEqual([{ id: 1, price: 5, note: null }]);
  });

  test("expect_or_fail stops the batch until its file is mended", async () => {
    const p = project([CHECKED], { "rules.json": RULES, "in/a.csv": "id,price\n1,-5\n100,5\n" });
    for (let i = 0; i < 2; i++) {
      expect(await failureOf(p.run())).toMatchObject({
        code: "EXPECTATION_FAILED",
        message: expect.stringMatching(/rules.json, expect_or_fail.known.*id = 100/),
      });
    }
    expect(await versionsIn(await p.warehouse())).toEqual({ "pipeline.batches": 0, "pipeline.spec": 0 });
    p.put({ "in/a.csv": "id,price\n1,-5\n10,5\n" });
    await p.run();
    expect([await p.rows("bronze.t"), await p.rows("bronze.bad")]).toMatchObject([[{ id: 10 }], [{ id: 1 }]]);
  });

  test("files without columns hold nothing up", async () => {
    const p = project([{ ...FLOW, ...SILVER }], { "in/a.json": "[]" });
    await p.run();
    const before = await versionsIn(await p.warehouse());
    await p.run();
    expect(await versionsIn(await p.warehouse())).toEqual(before);
    p.put({ "in/b.json": [{ id: 1 }] });
    await p.run();
    p.put({ "in/c.json": "[]" });
    await p.run();
    expect(await p.rows("silver.t")).toEqual([{ id: 1 }]);
  });

  test("a schema file, reader options, a file name column and a path of its own are honoured", async () => {
    const source_metadata = { select_metadata_cols: { file: "_metadata.file_path" } };
    const flow = {
      ...FLOW,
      source_details: { source_path: "in/*/*.txt", source_schema_path: "t.ddl", source_metadata },
      bronze_reader_options: { "cloudFiles.format": "csv", header: "false", sep: "|" },
      bronze_table_path_dev: "own/t",
      bronze_partition_columns: "shop",
      bronze_table_properties: { "delta.appendOnly": true },
    };
    const p = project([flow], { "t.ddl": "id INT, zip STRING", "in/shop=a/1.txt": "1|00123\n" });
    await p.run();
    const snapshot = await (await DeltaTable.open("own/t", { storage: p.storage })).snapshot();
    expect(snapshot).toMatchObject({ partitionColumns: ["shop"], properties: { "delta.appendOnly": "true" } });
    expect(await snapshot.scan().toRows()).toEqual([
      { id: 1, zip: "00123", shop: "a", file: p.path("in/shop=a/1.txt") },
    ]);
  });

  test("a dropped table is loaded afresh, and a lost ledger is an error", async () => {
    const p = project([CHECKED], { "rules.json": RULES, "in/a.csv": "id,price\n1,5\n2,-1\n" });
    await p.run();
    p.put({ "in/b.csv": "id,price\n3,5\n" });
    await p.run();
    await (await p.warehouse()).dropTable("bronze.t");
    await p.run();
    expect([await p.rows("bronze.t"), await p.rows("bronze.bad")]).toMatchObject([[{ id: 1 }, { id: 3 }], [{ id: 2 }]]);
    await (await p.warehouse()).dropTable("pipeline.batches");
    expect((await failureOf(p.run())).code).toBe("PIPELINE_STATE_LOST");
  });

  test("a Delta source gives its rows, then its appends, and refuses a change", async () => {
    const flow = { ...FLOW, source_format: "delta", source_details: { source_database: "raw", source_table: "t" } };
    const p = project([flow]);
    expect((await failureOf(p.run())).code).toBe("TABLE_NOT_FOUND");
    const properties = { "delta.columnMapping.mode": "name", "delta.enableDeletionVectors": "true" };
    await (await p.warehouse()).writeNamed("raw.t", [{ id: 1 }, { id: 2 }], { properties });
    const source = await p.table("raw.t");
    await source.delete({ where: "id = 2" });
    await p.run();
    await source.write([{ id: 3 }], { mode: "append" });
    await source.optimize();
    await p.run();
    await source.update({ where: "id = 1", set: { id: "7" } });
    await source.write([{ id: 4 }], { mode: "append" });
    expect((await failureOf(p.run())).code).toBe("DELTA_SOURCE_TABLE_IGNORE_CHANGES");
    p.put({ "onboarding.json": [{ ...flow, bronze_reader_options: { skipChangeCommits: true } }] });
    await p.run();
    expect(await p.rows("bronze.t")).toEqual([{ id: 1 }, { id: 3 }, { id: 4 }]);
    await (await p.warehouse()).dropTable("raw.t");
    await (await p.warehouse()).writeNamed("raw.t", [{ id: 1 }], {});
    expect((await failureOf(p.run())).code).toBe("DIFFERENT_DELTA_TABLE_READ_BY_STREAMING_SOURCE");
  });
});

describe("silver", () => {
  test("new rows are selected and filtered, by old columns and by new ones", async () => {
    const entry = {
      target_table: "t",
      select_exp: ["* EXCEPT (n)", "12 DIV n AS share"],
      where_clause: ["n <> 0", "share > 1"],
    };
    const p = project([{ ...FLOW, ...SILVER, silver_transformation_json_dev: "s.json" }], {
      "s.json": [entry],
      "in/a.csv": "id,n\n1,0\n2,3\n3,12\n",
    });
    await p.run();
    p.put({ "in/b.csv": "id,n\n4,6\n" });
    expect((await p.run())[1]).toMatchObject({ layer: "silver", passed: 1 });
    expect(await p.rows("silver.t")).toEqual([
      { id: 2, share: 4 },
      { id: 4, share: 2 },
    ]);
  });

  test("each delivery replaces the partitions that it holds, also for a silver that starts late", async () => {
    const p = project([FLOW], { "in/a.csv": "id,day\n1,1\n2,2\n", "in/b.csv": "id,day\n3,1\n" });
    await p.run();
    p.put({ "in/c.csv": "id,day\n4,2\n" });
    await p.run();
    p.put({
      "onboarding.json": [
        { ...FLOW, ...SILVER, silver_partition_columns: ["day"], silver_write_mode: "overwrite_partitions" },
      ],
    });
    expect((await p.run())[1]).toMatchObject({ versions: [0, 1], replacedPartitions: 1 });
    expect(await p.rows("silver.t")).toEqual([
      { id: 1, day: 1 },
      { id: 3, day: 1 },
      { id: 4, day: 2 },
    ]);
  });

  test.each([
    ["plain", {}],
    ["with deletes", { apply_as_deletes: "gone" }],
    ["without its sequence", { apply_as_deletes: "gone", except_column_list: ["seq", "gone"] }],
  ])("an upsert, %s, ends with each key's highest sequence in any order of arrival", async (_, more) => {
    const change = fc.record({
      id: fc.constantFrom(1, 2, 3, null),
      seq: fc.nat(99),
      gone: fc.boolean(),
      run: fc.nat(2),
    });
    const property = fc.asyncProperty(
      fc.uniqueArray(change, { minLength: 8, maxLength: 14, selector: ({ seq }) => seq }),
      async (changes) => {
        const silver_cdc_apply_changes = { keys: ["id"], sequence_by: "seq", scd_type: "1", ...more };
        const bronze_reader_options = { "cloudFiles.schemaHints": "id INT" };
        const p = project([{ ...FLOW, ...SILVER, bronze_reader_options, silver_cdc_apply_changes }]);
        const rows = changes.map((row) => ({ ...row, value: row.seq }));
        for (const run of [0, 1, 2]) {
          p.put({ [`in/${run}.json`]: rows.filter((row) => row.run === run) });
          await p.run();
        }
        const latest = new Map(rows.toSorted((a, b) => a.seq - b.seq).map((row) => [row.id, row]));
        const expected = [...latest.values()]
          .filter(({ gone }) => !(gone && more.apply_as_deletes))
          .map(({ id, value }) => ({ id, value }));
        expect(rowSet(await p.rows("silver.t", { columns: ["id", "value"] }))).toEqual(rowSet(expected));
        expect((await (await p.table("silver.t")).snapshot()).schema.fields).toHaveLength(
          more.except_column_list ? 3 : 5,
        );
      },
    );
    await fc.assert(property, { seed: 688937413, numRuns: 6 });
  });

  test("an upsert waits for rows when the first file is empty and hints name only some columns", async () => {
    const silver_cdc_apply_changes = { keys: ["id"], sequence_by: "seq" };
    const bronze_reader_options = { "cloudFiles.schemaHints": "id INT" };
    const p = project([{ ...FLOW, ...SILVER, bronze_reader_options, silver_cdc_apply_changes }], { "in/0.json": [] });
    await p.run();
    await p.run();
    p.put({ "in/1.json": [1, 2].map((seq) => ({ id: 1, seq })) });
    await p.run();
    expect(await p.rows("silver.t")).toEqual([{ id: 1, seq: 2 }]);
    expect((await p.run()).map(({ versions }) => versions)).toEqual([[], []]);
  });

  test("a null sequence is an error", async () => {
    const p = project([{ ...FLOW, ...SILVER, silver_cdc_apply_changes: { keys: ["id"], sequence_by: "seq" } }], {
      "in/a.csv": "id,seq\n1,1\n2,\n",
    });
    expect((await failureOf(p.run())).code).toBe("NULL_SEQUENCE");
  });
});

test("gold waits for its tables, follows them in any order of flows, and follows its own SQL", async () => {
  const gold = (id, sql) => ({ data_flow_id: id, data_flow_group: "g", gold_table: id, gold_sql: sql });
  const flows = [
    gold("twice", "SELECT 2 * total AS n FROM total"),
    gold("total", "SELECT sum(id) AS total FROM bronze.t"),
    FLOW,
  ];
  const p = project(flows, { "in/a.csv": "id,x\n1,a\n2,b\n" });
  expect(await p.run({ group: "g" })).toMatchObject([{ hadInput: false }, { hadInput: false }]);
  await p.run();
  expect(await p.rows("twice")).toEqual([{ n: 6 }]);
  p.put({ "onboarding.json": flows.with(0, gold("twice", "SELECT total + total AS m FROM total")) });
  expect((await p.run()).map(({ versions }) => versions)).toEqual([[], [], [1]]);
  expect(await p.rows("twice")).toEqual([{ m: 6 }]);
  const specAt = async (version) =>
    (await p.rows("pipeline.spec", { version, where: "target = 'twice'" })).map(({ step }) => JSON.parse(step).sql);
  expect([await specAt(0), await specAt(1)]).toEqual([
    ["SELECT 2 * total AS n FROM total"],
    ["SELECT total + total AS m FROM total"],
  ]);
});

test.each([
  [[{ ...FLOW, source_format: "kafka" }], {}, /flow 100, source_format: deltalog has no "kafka" source/],
  [
    [{ ...FLOW, bronze_partition_colums: "a" }],
    {},
    /flow 100, bronze_partition_colums.*Did you mean "bronze_partition_columns"/,
  ],
  [[{ ...FLOW, bronze_table: undefined }], {}, /onboarding.json, flow 100, bronze_table: is required/],
  [[{ ...FLOW, bronze_table: "../t" }], {}, /bronze_table: must be a name/],
  [[{ ...FLOW, bronze_data_quality_expectations_json_prod: "r.json" }], {}, /expectations_json_dev: is missing/],
  [
    [{ ...FLOW, bronze_reader_options: { dateFormat: "yyyy" } }],
    {},
    /bronze_reader_options.dateFormat: is not a field/,
  ],
  [[{ ...FLOW, bronze_table_properties: { "delta.apendOnly": "true" } }], {}, /bronze_table_properties.*appendOnly/],
  [[FLOW, { ...FLOW, data_flow_id: "2" }], {}, /flow 2, bronze_table: the table bronze.t is filled twice/],
  [[CHECKED], {}, /expectations_json_dev: the file cannot be read/],
  [[CHECKED], { "rules.json": "{" }, /^rules.json: /],
  [[CHECKED], { "rules.json": { expect: { r: "id >" } } }, /rules.json, expect.r: /],
  [[CHECKED], { "rules.json": { expect_or_dorp: {} } }, /rules.json, expect_or_dorp.*"expect_or_drop"/],
  [
    [{ ...FLOW, bronze_data_quality_expectations_json: "rules.json" }],
    { "rules.json": RULES },
    /bronze_quarantine_table: is required/,
  ],
  [
    [{ ...FLOW, ...SILVER, silver_transformation_json: "s.json" }],
    { "s.json": [{ target_table: "t", select_exp: ["a", "b c d"] }] },
    /s.json, entry 1, select_exp\[1\]/,
  ],
  [[{ ...FLOW, ...SILVER, silver_transformation_json: "s.json" }], { "s.json": [] }, /target_table is "t"/],
  [[{ ...FLOW, ...SILVER, silver_write_mode: "overwrite_partitions" }], {}, /silver_partition_columns: is required/],
  [
    [{ ...FLOW, ...SILVER, silver_cdc_apply_changes: { keys: ["id"], sequence_by: "x", scd_type: "3" } }],
    {},
    /silver_cdc_apply_changes.scd_type: must be 1 or 2/,
  ],
  [[{ ...FLOW, gold_table: "g", gold_sql: "DROP TABLE t" }], {}, /gold_sql: Give one query/],
  [[{ ...FLOW, gold_table: "g", gold_sql: "FROM g" }], {}, /g is made from itself/],
  [FLOW, {}, /onboarding.json: must hold an array/],
])("a faulty spec is refused by file and field before anything is stored (%#)", async (flows, files, message) => {
  const p = project(flows, { "in/a.csv": "id,x\n1,a\n", ...files });
  expect((await failureOf(p.run())).message).toMatch(message);
  expect(await (await p.warehouse()).listTables()).toEqual([]);
});

test("the example gives the sums that plain JavaScript gives, and its second run commits nothing", async () => {
  const top = join(import.meta.dirname, "../..");
  const storage = new MemoryStorage();
  const run = () =>
    runPipeline(join(top, "examples/pipeline/onboarding.json"), { warehouse: "lake", env: "dev", storage });
  const [bronze] = await run();

  const flights = JSON.parse(readFileSync(join(top, "node_modules/vega-datasets/data/flights-20k.json"), "utf8"));
  const plausible = flights.filter(({ delay }) => delay >= -45 && delay <= 300);
  const kept = plausible.filter(({ distance }) => distance >= 100);
  expect(bronze).toMatchObject({
    passed: kept.length,
    dropped: plausible.length - kept.length,
    quarantined: 20_000 - plausible.length,
  });
  const texan = new Set(
    readFileSync(join(top, "node_modules/vega-datasets/data/airports.csv"), "utf8").match(/^\w+(?=,.*,TX,USA,)/gm),
  );
  const february = kept.filter(
    ({ date, origin, distance }) => date.startsWith("2001/02") && texan.has(origin) && distance < 3000,
  );
  const warehouse = await Warehouse.open("lake", { storage });
  const gold = (await warehouse.table("gold.delays_by_state")).scan({ where: "state = 'TX' AND month = 2" });
  expect(await gold.toRows({ longs: "number" })).toEqual([
    {
      state: "TX",
      month: 2,
      flights: february.length,
      minutes_late: february.reduce((sum, { delay }) => sum + delay, 0),
    },
  ]);

  const before = await versionsIn(warehouse);
  await run();
  expect(await versionsIn(warehouse)).toEqual(before);
});
