// What DLT-META's fields mean, by its source at v0.0.10 and Databricks' documentation (model-labelled).
import { rmSync, statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { clusteringColumns } from "../../log/metadata/clustering.js";
import { query } from "../../src/sql/index.js";
import { failureOf, rowSet } from "../support/rows.js";
import { warningCodes } from "../support/warnings.js";
import { CHECKED, dyingAt, FLOW, project, SILVER } from "./project.js";

const DLT = { dialect: "dlt-meta" };
const idsOf = async (p, table) => (await p.rows(table)).map(({ id }) => Number(id));
const appendFlow = (name, more) => ({
  name,
  source_format: "cloudFiles",
  source_details: { source_path_dev: name },
  ...more,
});

describe("dialects", () => {
  const FILES = {
    "in/a.csv": "id,kg\n1,5\n2,0\n3,-1\n4,\n5,6\n",
    "rules.json": { expect_or_drop: { weighed: "kg >= 0" }, expect_or_quarantine: { light: "kg <= 0" } },
  };

  test("DLT-META's quarantines the rows for which the condition is true, and leaves the table to the other rules", async () => {
    const p = project([CHECKED], FILES);
    expect(await p.run(DLT)).toMatchObject([
      { passed: 3, dropped: 2, quarantined: 2, rules: [{ failed: 2 }, { failed: 2 }] },
    ]);
    expect([await idsOf(p, "bronze.t"), await idsOf(p, "bronze.bad")]).toEqual([
      [1, 2, 5],
      [2, 3],
    ]);
    expect((await failureOf(p.run())).code).toBe("PIPELINE_DIALECT_REQUIRED");
  });

  test("DLT-META's needs every quarantine condition to be true", async () => {
    const p = project([CHECKED], {
      ...FILES,
      "rules.json": { expect_or_quarantine: { light: "kg <= 0", odd: "id % 2 = 1" } },
    });
    await p.run(DLT);
    expect([await idsOf(p, "bronze.t"), await idsOf(p, "bronze.bad")]).toEqual([[1, 2, 3, 4, 5], [3]]);
  });

  test("a file that releases took keeps deltalog's, with a warning when most rows are quarantined", async () => {
    const codes = warningCodes();
    const p = project([CHECKED], FILES);
    await p.run();
    expect([await idsOf(p, "bronze.t"), await idsOf(p, "bronze.bad")]).toEqual([[2], [1, 4, 5]]);
    expect(codes).toEqual(["MOST_ROWS_QUARANTINED"]);
  });

  test.each([
    { bronze_reader_options: { "cloudFiles.rescuedDataColumn": "r" } },
    { bronze_cluster_by: ["id"] },
    { bronze_database_dev: "c.bronze" },
    { bronze_quarantine_table_comment: "Light lots" },
    { ...SILVER, silver_cdc_apply_changes: { keys: ["id"], sequence_by: "kg", scd_type: "2" } },
  ])("a quarantine rule beside %j must choose", async (fields) => {
    warningCodes();
    const p = project([{ ...CHECKED, ...fields }], FILES);
    expect((await failureOf(p.run())).code).toBe("PIPELINE_DIALECT_REQUIRED");
    expect(await (await p.warehouse()).listTables()).toEqual([]);
    expect((await p.run({ dialect: "deltalog" }))[0]).toMatchObject({ passed: 1, quarantined: 3 });
  });

  test("expect_all_or_drop adds to expect_or_drop, but in DLT-META's gives way to it", async () => {
    const codes = warningCodes();
    const flow = { ...FLOW, bronze_data_quality_expectations_json: "rules.json" };
    const files = { ...FILES, "rules.json": { expect_or_drop: { a: "id > 1" }, expect_all_or_drop: { b: "id < 5" } } };
    expect(await project([flow], files).run()).toMatchObject([{ passed: 3 }]);
    expect(await project([flow], files).run(DLT)).toMatchObject([{ passed: 4 }]);
    expect(codes).toEqual(["PIPELINE_SETTING_IGNORED"]);
  });

  test("DLT-META's warns of a field, a quarantine rule and a partition column that have no effect", async () => {
    const codes = warningCodes();
    const flow = {
      ...FLOW,
      bronze_data_quality_expectations_json: "rules.json",
      bronze_tabel: "x",
      bronze_partition_columns: "day",
    };
    const p = project([flow], FILES);
    await p.run(DLT);
    expect(await idsOf(p, "bronze.t")).toEqual([1, 2, 5]);
    expect(codes).toEqual(Array(3).fill("PIPELINE_SETTING_IGNORED"));
  });

  test.each([
    [{}, { id: "1", seen: "2031-05-04", _rescued_data: null }],
    [{ "cloudFiles.inferColumnTypes": "true" }, { id: 1, seen: "2031-05-04", _rescued_data: null }],
  ])("DLT-META's infers as Auto Loader does with %j", async (bronze_reader_options, row) => {
    const p = project([{ ...FLOW, bronze_reader_options }], { "in/a.json": { id: 1, seen: "2031-05-04" } });
    await p.run(DLT);
    expect(await p.rows("bronze.t")).toEqual([row]);
  });
});

describe("flows", () => {
  const FILES = { "in/a.csv": "id\n1\n", "more/a.csv": "id\n2\n-2\n", "old/a.csv": "id\n3\n" };

  test("append flows share the table and its rules, and one with once takes one batch, wherever a run dies", async () => {
    warningCodes();
    const flow = { ...CHECKED, bronze_append_flows: [appendFlow("more"), appendFlow("old", { once: true })] };
    for (const steps of [6, 11, 16, 21, 1000]) {
      const p = project([flow], { ...FILES, "rules.json": { expect_or_quarantine: { positive: "id > 0" } } });
      const { storage, hasDied } = dyingAt(p.storage, steps);
      await p.run({ storage, dialect: "deltalog" }).catch(() => expect(hasDied()).toBe(true));
      await p.run({ dialect: "deltalog" });
      p.put({ "more/b.csv": "id\n4\n", "old/b.csv": "id\n5\n" });
      await p.run({ dialect: "deltalog" });
      expect([await idsOf(p, "bronze.t"), await idsOf(p, "bronze.bad")]).toEqual([[1, 2, 3, 4], [-2]]);
    }
  });

  test("in DLT-META's dialect, an append flow skips the quarantine and the transformation", async () => {
    const other = { ...FLOW, data_flow_id: "2", source_details: { source_path: "old" }, bronze_table: "old" };
    const table = { source_format: "delta", source_details: { source_database: "bronze", source_table: "old" } };
    const flow = {
      ...CHECKED,
      ...SILVER,
      bronze_append_flows: [appendFlow("more")],
      silver_append_flows: [appendFlow("old", table)],
      silver_transformation_json: "t.json",
    };
    const p = project([flow, other], {
      ...FILES,
      "rules.json": { expect_or_drop: { positive: "id > 0" }, expect_or_quarantine: { negative: "id < 0" } },
      "t.json": [{ target_table: "t", select_exp: ["concat(id, '0') AS id"] }],
    });
    await p.run(DLT);
    expect([await idsOf(p, "bronze.bad"), await idsOf(p, "silver.t")]).toEqual([[], [3, 10, 20]]);
  });

  test("a flow without a source makes one more silver table, from YAML", async () => {
    const yaml = [
      "- data_flow_id: 2\n  bronze_table: t\n  silver_table: two\n  silver_transformation_json: t.yml\n  silver_cluster_by:",
      "- data_flow_id: 1\n  source_format: cloudFiles\n  source_details:\n    source_path: more\n  bronze_table: t",
    ];
    const p = project([], {
      ...FILES,
      "o.yml": yaml.join("\n"),
      "t.yml": "- target_table: two\n  where_clause: [id > 0]",
    });
    expect(await p.run({}, "o.yml")).toMatchObject([{ table: "t" }, { table: "two" }]);
    expect(await idsOf(p, "two")).toEqual([2]);
  });

  test("tables of one name in two catalogs are two tables, clustered as asked, that a query can name", async () => {
    const flow = {
      ...FLOW,
      bronze_catalog: "raw",
      bronze_database_dev: "shop",
      silver_database: "Clean.shop",
      silver_table: "t",
    };
    const gold = {
      gold_table: "g",
      gold_sql: "SELECT 'é' AS mark, t.id + r.id AS id FROM clean.shop.t, raw.\"shop\".t r",
    };
    const p = project([{ ...flow, silver_cluster_by: "['id']", ...gold }], FILES);
    await p.run();
    p.put({ "in/b.csv": "id\n5\n" });
    await p.run();
    const warehouse = await p.warehouse();
    expect(await warehouse.listTables()).toEqual([
      "clean.shop.t",
      "g",
      "pipeline.batches",
      "pipeline.spec",
      "raw.shop.t",
    ]);
    expect(await idsOf(p, "g")).toEqual([2, 6, 6, 10]);
    expect(await query("FROM raw.shop.t", { warehouse }).count()).toBe(2);
    expect(await clusteringColumns(await (await p.table("clean.shop.t")).log.at({}))).toEqual([["id"]]);
  });

  test.each([
    [{ source_format: "kafka" }, "UNSUPPORTED_PIPELINE_SOURCE"],
    [{ source_format: "eventhub" }, "UNSUPPORTED_PIPELINE_SOURCE"],
    [{ bronze_sinks: [{ format: "kafka" }] }, "UNSUPPORTED_PIPELINE_SINK"],
    [{ bronze_data_quality_expectations_json: "absent.json" }, "INVALID_PIPELINE_SPEC"],
  ])("a flow with %j stops only the runs that include it", async (fields, code) => {
    const p = project(
      [
        { ...FLOW, data_flow_id: "2", bronze_table: "u", ...fields },
        { ...FLOW, data_flow_group: "A" },
      ],
      FILES,
    );
    expect((await failureOf(p.run(DLT))).code).toBe(code);
    expect(await p.run({ group: "A", dryRun: true })).toMatchObject([{ hadInput: true }]);
    expect(await p.run({ flows: ["100"] })).toMatchObject([{ passed: 1 }]);
    expect((await failureOf(p.run({ flows: ["10"] }))).code).toBe("INVALID_OPTION");
  });
});

describe("reading files", () => {
  const RESCUING = { ...FLOW, bronze_reader_options: { "cloudFiles.rescuedDataColumn": "_rescued_data" } };
  const withRescued = async (p) =>
    (await p.rows("bronze.t")).map(({ _rescued_data: text, ...row }) => {
      const { _file_path: path, ...rescued } = JSON.parse(text) ?? {};
      expect(path?.startsWith(p.path("in")) ?? text).toBe(text && true);
      return [row, rescued];
    });

  const corrupt = (text) => ({ _corrupt_record: text });

  test("a malformed CSV row keeps the fields that it has, and is rescued whole", async () => {
    const codes = warningCodes();
    const csv = 'id,name,kg\r\n1,a,5\r\n2,"b"\r\n3,c,7,"8"\r\n4,d,9\r\n';
    const p = project([RESCUING], { "in/a.csv": csv, "in/b.csv": 'id,name,kg\n5,"e"x,1\n6,f,2\n7,"g,3\n8,h,4\n' });
    await p.run();
    const nothing = { id: null, name: null, kg: null };
    const expected = [
      [{ id: 1, name: "a", kg: 5 }, {}],
      [{ id: 2, name: "b", kg: null }, corrupt('2,"b"')],
      [{ id: 3, name: "c", kg: 7 }, corrupt('3,c,7,"8"')],
      [{ id: 4, name: "d", kg: 9 }, {}],
      [nothing, corrupt('5,"e"x,1')],
      [{ id: 6, name: "f", kg: 2 }, {}],
      [nothing, corrupt('7,"g,3')],
      [{ id: 8, name: "h", kg: 4 }, {}],
    ];
    expect(rowSet(await withRescued(p))).toEqual(rowSet(expected));
    expect(codes).toEqual(["DOUBTFUL_INPUT", "DOUBTFUL_INPUT"]);
    expect((await failureOf(project([FLOW], { "in/a.csv": csv }).run())).code).toBe("MALFORMED_RECORD");
  });

  test("in DLT-META's dialect the first line is the header, however long the rows are", async () => {
    warningCodes();
    const bronze_reader_options = { "cloudFiles.format": "csv", header: "true" };
    const p = project([{ ...FLOW, bronze_reader_options }], { "in/a.csv": "id,name\nx,y,z\n1,2,3\n4,5,6\n" });
    await p.run(DLT);
    expect((await p.rows("bronze.t")).map(({ name }) => name).sort()).toEqual(["2", "5", "y"]);
  });

  test("a malformed row of a snapshot stays an error, since its key would be deleted", async () => {
    const flow = {
      ...FLOW,
      source_format: "snapshot",
      source_details: { source_path_dev: "in/p_", snapshot_format: "csv" },
      bronze_reader_options: { rescuedDataColumn: "r" },
      bronze_apply_changes_from_snapshot: { keys: ["id"], scd_type: "1" },
    };
    const p = project([flow], { "in/p_1.csv": "id,v\n1,a\n2,b\n", "in/p_2.csv": 'id,v\n1,a\n2,"b"x\n' });
    expect((await failureOf(p.run())).code).toBe("MALFORMED_RECORD");
    expect(await idsOf(p, "bronze.t")).toEqual([1, 2]);
  });

  test("a line that is not JSON is rescued, and no object inside it becomes a row", async () => {
    warningCodes();
    const bad = [
      '{"id":',
      "[INFO] started",
      "7",
      '{"s":"\\ud83d"}',
      '{\n  "id": 1 2,\n  "in":\n    {"id": 9}\n}',
      '{"id":"cut',
    ];
    const p = project([RESCUING], { "in/a.json": bad.map((line, id) => `{"id":${id}}\n${line}`).join("\n") });
    await p.run();
    const expected = bad.flatMap((line, id) => [
      [{ id }, {}],
      [{ id: null }, corrupt(line)],
    ]);
    expect(rowSet(await withRescued(p))).toEqual(rowSet(expected));
    p.put({ "in/b.json": '[{"id":5},\n{"id":' });
    expect((await failureOf(p.run())).code).toBe("MALFORMED_RECORD");
  });

  test("a value that does not fit its column becomes null and is rescued, in CSV and in JSON", async () => {
    const p = project([RESCUING], { "in/a.json": { id: 1, kg: 5, day: "2031-05-04", at: { x: 1 } } });
    await p.run();
    p.put({
      "in/b.csv": "id,kg,day\n2,heavy,04/05/2031\n3,7,\n",
      "in/c.json": [
        { id: 4, kg: 1.5, at: { x: "far" } },
        { id: 5, kg: [1], at: { x: 2 }, _rescued_data: "theirs" },
      ],
    });
    await p.run();
    expect((await withRescued(p)).slice(1)).toEqual([
      [
        { id: 2, kg: null, day: null, at: null },
        { kg: "heavy", day: "04/05/2031" },
      ],
      [{ id: 3, kg: 7, day: null, at: null }, {}],
      [
        { id: 4, kg: null, day: null, at: null },
        { kg: 1.5, at: { x: "far" } },
      ],
      [
        { id: 5, kg: null, day: null, at: { x: 2 } },
        { kg: [1], _rescued_data: "theirs" },
      ],
    ]);
  });

  test("so does a folder's value", async () => {
    const p = project([RESCUING], { "in/lot=1/a.csv": "id\n1\n" });
    await p.run();
    p.put({ "in/lot=none/a.csv": "id\n2\n" });
    await p.run();
    expect((await withRescued(p)).at(-1)).toEqual([{ id: 2, lot: null }, { lot: "none" }]);
  });

  test("so does a value of a Parquet file, and a column that the schema lacks", async () => {
    const source_details = { source_path: "in", source_schema_path: "s.ddl" };
    const p = project([{ ...RESCUING, source_details }], {
      "s.ddl": "id: int, kg: int, _rescued_data: string",
      "in/a.json": { id: 1, note: "n" },
    });
    const donor = await (
      await p.warehouse()
    )
      .write([
        { id: 2, kg: 5n, note: null },
        { id: 3, kg: 2n ** 40n, note: "m" },
      ])
      .saveAsTable("donor");
    expect(donor.addedRows).toBe(2);
    for await (const { path } of p.storage.list("lake/donor"))
      if (path.endsWith(".parquet")) p.put({ "in/b.parquet": await p.storage.read(path) });
    await p.run(DLT);
    expect(await withRescued(p)).toEqual([
      [{ id: 1, kg: null }, { note: "n" }],
      [{ id: 2, kg: 5 }, {}],
      [
        { id: 3, kg: null },
        { kg: 2 ** 40, note: "m" },
      ],
    ]);
  });

  test("the metadata column and its parts describe each row's file", async () => {
    const source_metadata = {
      include_autoloader_metadata_column: "True",
      select_metadata_cols: { name: "_metadata.file_name" },
    };
    const p = project([{ ...FLOW, source_details: { source_path: "in", source_metadata } }], { "in/a.csv": "id\n1\n" });
    await p.run();
    p.put({ "in/b c.csv": "id\n22\n" });
    await p.run();
    const rows = await p.rows("bronze.t");
    expect(rows.map(({ name }) => name)).toEqual(["a.csv", "b c.csv"]);
    const { file_modification_time: time, ...rest } = rows[1].source_metadata;
    expect(rest).toEqual({
      file_path: p.path("in/b c.csv"),
      file_name: "b c.csv",
      file_size: 6,
      file_block_start: 0,
      file_block_length: 6,
    });
    expect(time.getTime()).toBe(Math.floor(statSync(p.path("in/b c.csv")).mtimeMs));
  });

  test("an error names the reader option that mends it, and the flow takes that option", async () => {
    const p = project([FLOW], { "in/a.csv": "day;kg\n04-05-2031;1,5\n" });
    expect((await failureOf(p.run())).message).toMatch(/the reader option dateOrder dmy/);
    const bronze_reader_options = { dateOrder: "mdy", decimal: "comma", comment: "#", pathGlobFilter: "*.csv" };
    p.put({
      "onboarding.json": [{ ...FLOW, bronze_reader_options }],
      "in/b.txt": "other\n1\n",
      "in/c.csv": "# none\nday;kg\n",
    });
    await p.run();
    expect(await p.rows("bronze.t")).toEqual([{ day: "2031-04-05", kg: 1.5 }]);
  });
});

describe("changes by key", () => {
  const CDC = { keys: ["id"], sequence_by: "seq", scd_type: "2", except_column_list: ["seq"] };
  const HISTORY = { ...FLOW, bronze_cdc_apply_changes: CDC };
  const versionsOf = async (p, table = "bronze.t") =>
    (await p.rows(table)).map((row) => [row.kg, row.__START_AT, row.__END_AT]).sort();
  const SNAPSHOTS = {
    ...FLOW,
    source_format: "snapshot",
    source_details: { source_path: "in/full_", snapshot_format: "json" },
    bronze_apply_changes_from_snapshot: { keys: ["id"], scd_type: "1" },
  };

  test("a late change finds its place after the earlier files are gone, and may bring a column", async () => {
    const p = project([HISTORY], { "in/a.csv": "id,kg,seq\n1,5,1\n1,7,3\n" });
    await p.run();
    rmSync(p.path("in/a.csv"));
    p.put({ "in/b.csv": "id,kg,seq,lot\n1,6,2,x\n" });
    await p.run();
    expect(await versionsOf(p)).toEqual([
      [5, 1, 2],
      [6, 2, 3],
      [7, 3, null],
    ]);
    expect((await p.rows("bronze.t", { where: "lot = 'x'" })).length).toBe(1);
  });

  test("a later file may lack a column that the table leaves out, whose values are stored nowhere", async () => {
    const cdc = { ...CDC, except_column_list: ["seq", "op", "secret"], apply_as_deletes: "op = 'D'" };
    const flow = { ...FLOW, bronze_cdc_apply_changes: cdc, bronze_data_quality_expectations_json: "rules.json" };
    const p = project([flow], {
      "in/a.csv": "id,kg,seq,op,secret\n1,5,1,U,x\n",
      "rules.json": { expect: { known: "secret > ''" } },
    });
    await p.run();
    p.put({ "in/b.csv": "id,kg,seq\n1,6,2\n" });
    await p.run();
    expect(await versionsOf(p)).toEqual([
      [5, 1, 2],
      [6, 2, null],
    ]);
    const log = (await (await p.warehouse()).listTables()).find((name) => name.startsWith("pipeline.changes_"));
    expect((await p.rows(log)).map(({ secret }) => secret)).toEqual([null, null]);
  });

  test("a dropped table starts a new change log, and a lost log is an error", async () => {
    const p = project([HISTORY], { "in/a.csv": "id,kg,seq\n1,5,1\n" });
    await p.run();
    const warehouse = await p.warehouse();
    await warehouse.dropTable("bronze.t");
    p.put({ "in/a.csv": "id,kg,seq\n1,six,2\n" });
    await p.run();
    expect(await versionsOf(p)).toEqual([["six", 2, null]]);
    const logs = (await warehouse.listTables()).filter((name) => name.startsWith("pipeline.changes_"));
    expect(logs).toHaveLength(1);
    await warehouse.dropTable(logs[0]);
    p.put({ "in/b.csv": "id,kg,seq\n1,ten,3\n" });
    expect((await failureOf(p.run())).code).toBe("PIPELINE_STATE_LOST");
  });

  test("the changes of a batch that was given up never count", async () => {
    for (let steps = 0, hasDied = () => true; hasDied(); steps += 2) {
      const p = project([HISTORY], { "in/a.csv": "id,kg,seq\n1,5,1\n" });
      await p.run();
      p.put({ "in/b.csv": "id,kg,seq\n1,6,2\n" });
      const dying = dyingAt(p.storage, steps);
      await p.run({ storage: dying.storage }).catch(() => expect(dying.hasDied()).toBe(true));
      const wasTaken = (await p.rows("bronze.t")).length === 2;
      rmSync(p.path("in/b.csv"));
      p.put({ "in/c.csv": "id,kg,seq\n1,7,3\n" });
      await p.run();
      expect((await versionsOf(p)).map(([kg]) => kg)).toEqual(wasTaken ? [5, 6, 7] : [5, 7]);
      ({ hasDied } = dying);
    }
  });

  test.each([
    ["1", "2"],
    ["2", "1"],
  ])("a table of type %s is not taken for one of type %s", async (before, after) => {
    const flowOf = (scd_type) => [{ ...FLOW, ...SILVER, silver_cdc_apply_changes: { ...CDC, scd_type } }];
    const p = project(flowOf(before), { "in/a.csv": "id,kg,seq\n1,5,1\n1,6,2\n" });
    await p.run();
    const rows = await p.rows("silver.t");
    p.put({ "onboarding.json": flowOf(after), "in/b.csv": "id,kg,seq\n1,7,3\n" });
    expect((await failureOf(p.run())).message).toMatch(/to load it afresh/);
    expect(await p.rows("silver.t")).toEqual(rows);
  });

  test("column_list chooses the columns, and where the changes", async () => {
    const cdc = { keys: ["id"], sequence_by: "seq", column_list: ["id", "kg"], where: "kg < 7" };
    const p = project([{ ...FLOW, bronze_cdc_apply_changes: cdc }], { "in/a.csv": "id,kg,seq\n1,5,1\n1,6,2\n1,7,3\n" });
    await p.run();
    expect(await p.rows("bronze.t")).toEqual([{ id: 1, kg: 6 }]);
  });

  test("in DLT-META's dialect, silver gets the changes themselves if bronze leaves their sequence out", async () => {
    const flow = {
      ...FLOW,
      ...SILVER,
      bronze_cdc_apply_changes: { ...CDC, scd_type: "1" },
      silver_cdc_apply_changes: CDC,
    };
    const p = project([flow], { "in/a.csv": "id,kg,seq\n1,5,1\n" });
    await p.run(DLT);
    p.put({ "in/b.csv": "id,kg,seq\n1,6,2\n" });
    await p.run(DLT);
    expect(await versionsOf(p, "silver.t")).toEqual([
      ["5", "1", "2"],
      ["6", "2", null],
    ]);
  });

  test("a snapshot that comes after a later one is not applied, and one without rows empties the table", async () => {
    const codes = warningCodes();
    const p = project([SNAPSHOTS], { "in/full_2/part.json": { id: 2 } });
    await p.run();
    p.put({ "in/full_1.json": { id: 1 } });
    await p.run();
    expect([await idsOf(p, "bronze.t"), codes]).toEqual([[2], ["SNAPSHOT_SKIPPED"]]);
    p.put({ "in/full_3.json": [] });
    await p.run();
    expect(await idsOf(p, "bronze.t")).toEqual([]);
  });

  test("a snapshot with two rows for a key is refused, unless sequence_by says which counts", async () => {
    const p = project([SNAPSHOTS], {
      "in/full_1.json": [
        { id: 1, seq: 2 },
        { id: 1, seq: 1 },
      ],
    });
    expect((await failureOf(p.run())).code).toBe("DUPLICATE_SNAPSHOT_KEY");
    p.put({
      "onboarding.json": [{ ...SNAPSHOTS, bronze_apply_changes_from_snapshot: { keys: ["id"], sequence_by: "seq" } }],
    });
    await p.run();
    expect(await p.rows("bronze.t")).toEqual([{ id: 1, seq: 2 }]);
  });

  test("a table's snapshots are versioned by the time of the run", async () => {
    const source_details = { snapshot_format: "delta", source_table: "source" };
    const p = project([
      { ...SNAPSHOTS, source_details, bronze_apply_changes_from_snapshot: { keys: ["id"], scd_type: 2 } },
    ]);
    const began = Date.now();
    for (const kg of [5, 5, 6]) {
      await (
        await p.warehouse()
      )
        .write([{ id: 1, kg }])
        .mode("overwrite")
        .saveAsTable("source");
      await p.run();
    }
    const [[, start, end], ...later] = await versionsOf(p);
    expect(later).toEqual([[6, end, null]]);
    expect(began <= start && start < end).toBe(true);
  });
});
