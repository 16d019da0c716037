// Scripts, bound values, settings, guards and dry runs. spark-scripts.test.js holds the results to Spark's.
import { describe, expect, test } from "vitest";
import { ConflictError, MemoryStorage, sql } from "../../src/index.js";
import { SqlSession } from "../../src/statements/index.js";
import { filesBelow } from "../support/folders.js";
import { failureOf } from "../support/rows.js";
import { LOTS, MODE, sessionAfter } from "./support.js";

const refusal = (code, words) => ({ code, message: expect.stringContaining(words) });

describe("a script", () => {
  test("runs a notebook's %sql cells, and passes over its text", async () => {
    const { rows } = await sessionAfter();
    const cells = [
      "-- MAGIC %sql\r\n-- MAGIC SELECT 1,\r\n-- MAGIC\r\n-- MAGIC 'a'",
      "-- MAGIC %md\r\n-- MAGIC SELECT 2",
    ];
    expect(await rows(cells.join("\r\n\r\n-- COMMAND ----------\r\n\r\n"))).toEqual([[1, "a"]]);
  });

  test("is split only at semicolons outside quotes and comments, and at a notebook's cells", async () => {
    const { exec } = await sessionAfter();
    const results = await exec(
      "-- it's; a note\nSELECT 'a;\\'' AS `b;` /* ; /* ; */ */;;\nSELECT r'\\'\n-- COMMAND ----------\n\nSELECT 3",
    );
    expect(results.map(({ line }) => line)).toEqual([2, 3, 6]);
    expect(await results[0].rows.toRows()).toEqual([{ "b;": "a;'" }]);
  });

  test.each([
    ["SELEC 1", "PARSE_SYNTAX_ERROR", "SELEC"],
    ["DELETE FROM lots WHRE lot = 1", "PARSE_SYNTAX_ERROR", "Line 2"],
    ["DELETE FROM lots\nDELETE FROM other", "PARSE_SYNTAX_ERROR", "No statement was run"],
    ["SELECT 'open", "PARSE_SYNTAX_ERROR", "never closed"],
    ["CREATE TABLE o (id INT) STORED AS ORC", "UNSUPPORTED_FORMAT", "USING DELTA"],
    ["CREATE TABLE o (id INT) USING parquet", "UNSUPPORTED_FORMAT", "USING DELTA"],
    ["CREATE TABLE o (id INTEGR)", "UNSUPPORTED_DATATYPE", "integr"],
    ["SELECT * FROM lots PIVOT (sum(lot) FOR p IN ('a'))", "UNSUPPORTED_STATEMENT", "PIVOT"],
    ["SET spark.sql.sources.partitioOverwriteMode = dynamic", "UNKNOWN_OPTION", MODE],
    ["SET partitionOverwriteMode = dynamic", "UNKNOWN_OPTION", "partitionOverwriteMode"],
    [`SET ${MODE} = dynamc`, "DELTA_ILLEGAL_OPTION", "dynamic"],
    [`SET spark.sql.shuffle.partitions = 8\nSET ${MODE} = dynamic`, "PARSE_SYNTAX_ERROR", "next statement"],
    ["SET spark.sql.ansi.enabled = false", "DELTA_ILLEGAL_OPTION", "false"],
    ["DELETE FROM lots WHERE p = :p", "UNBOUND_SQL_PARAMETER", "parameter"],
    ["DELETE FROM lots WHERE p <> '${p}'", "UNBOUND_SQL_PARAMETER", "${p}"],
    ["-- MAGIC %python\n", "UNSUPPORTED_STATEMENT", "%python"],
    [`SELECT * FROM ${"(".repeat(5000)}lots${")".repeat(5000)}`, "EXPRESSION_TOO_COMPLEX", "nests"],
  ])("runs none of its statements if it ends in %.60s", async (last, code, words) => {
    const { exec, warehouse } = await sessionAfter();
    expect(await failureOf(exec(`CREATE TABLE first (id INT);\n${last}`))).toMatchObject(refusal(code, words));
    expect(await warehouse.listTables()).toEqual([]);
  });

  test("stops at a statement that fails, even a query, and says how far it got", async () => {
    const { exec, lots } = await sessionAfter(LOTS);
    const failure = await failureOf(
      exec("DELETE FROM lots WHERE lot = 1;\nSELECT assert_true(lot > 2) FROM lots;\nDELETE FROM lots"),
    );
    expect(failure.message).toMatch(/^Line 2: .*The statement before it ran/s);
    expect(await lots()).toEqual([2, 3]);
  });

  test("keeps a query's rows though a later statement drops its table", async () => {
    const { exec } = await sessionAfter(LOTS);
    const [{ rows }, { droppedTables }] = await exec("SELECT * FROM lots; DROP TABLE lots");
    expect([await rows.count(), droppedTables]).toEqual([3, [{ name: "lots", rows: 3 }]]);
  });
});

describe("values", () => {
  const odd = "x'); DROP TABLE lots; -- ${a} :b ? \\";

  test("never become syntax, whether bound by name, by position or with the tag", async () => {
    const { exec, rows } = await sessionAfter(LOTS);
    await exec("INSERT INTO IDENTIFIER(:t) PARTITION (p = :p, q = :q) VALUES (4)", {
      values: { t: "lots", p: odd, q: -1 },
    });
    await exec("INSERT INTO lots VALUES (5, ?, 1); INSERT INTO lots VALUES (?, ?, 1)", { values: [odd, 6, odd] });
    await exec(sql`INSERT INTO lots VALUES (7, ${odd}, 1); DELETE FROM lots WHERE lot IN ${[1, 2, 3]}`);
    expect(await rows("SELECT p, count(*), ':p' FROM lots GROUP BY p", { values: { p: 1 } })).toEqual([[odd, 4, ":p"]]);
  });

  test("match the float that was stored for them, through an alias", async () => {
    const { exec, rows } = await sessionAfter("CREATE TABLE f (x FLOAT); INSERT INTO f VALUES (0.1), (0.5)");
    expect(await rows("SELECT count(*) FROM f WHERE x = :x", { values: { x: 0.1 } })).toEqual([[1]]);
    await exec(sql`DELETE FROM f AS long_alias WHERE long_alias.x = ${0.1}`);
    expect(await rows("TABLE f")).toEqual([[0.5]]);
  });

  test("of variables are pasted in, as Spark does", async () => {
    const { rows } = await sessionAfter(`${LOTS}; SET hivevar:least = 2`);
    expect(
      await rows("SET k=a; SELECT lot FROM ${t} WHERE p = '${k}' AND lot >= ${least}", { variables: { t: "lots" } }),
    ).toEqual([[2]]);
  });
});

describe("guards", () => {
  test.each([
    ["INSERT INTO lots SELECT q, p, lot FROM lots", "INSERT_COLUMN_ORDER_AMBIGUOUS", "BY NAME"],
    ["INSERT OVERWRITE lots PARTITION (p = 'a') SELECT q, lot FROM lots", "INSERT_COLUMN_ORDER_AMBIGUOUS", '"q"'],
    ["INSERT OVERWRITE lots PARTITION (p = '', q = 1) VALUES (1)", "INVALID_PARTITION_SPEC", "empty"],
    ["ALTER TABLE lots DROP PARTITION (p = 'a'), PARTITION (p = 'z')", "PARTITIONS_NOT_FOUND", "IF EXISTS"],
    ["ALTER TABLE lots DROP PARTITION (lot = 1)", "NON_PARTITION_COLUMN", "lot"],
    ["ALTER TABLE lots DROP IF EXISTS PARTITION (q = 1.5)", "CAST_INVALID_INPUT", "1.5"],
    ["ALTER TABLE lots DROP PARTITION (p)", "INVALID_PARTITION_SPEC", "value"],
    [
      "DELETE FROM lots l WHERE EXISTS (SELECT 1 FROM range(2) WHERE id = l.lot)",
      "DELTA_UNSUPPORTED_SUBQUERY",
      "MERGE",
    ],
    ["VACUUM lots RETAIN 0 HOURS", "DELTA_VACUUM_RETENTION_PERIOD_TOO_SHORT", "retentionDurationCheck"],
    [
      "SET hive.exec.dynamic.partition.mode=nonstrict; INSERT OVERWRITE lots PARTITION (p, q) VALUES (7, 'a', 1)",
      "OVERWRITE_DROPS_PARTITIONS",
      MODE,
    ],
  ])("%s is refused", async (script, code, words) => {
    const { exec, lots } = await sessionAfter(LOTS);
    expect(await failureOf(exec(script))).toMatchObject(refusal(code, words));
    expect(await lots()).toEqual([1, 2, 3]);
  });

  test("a table's own guard stops each overwrite that would drop a partition which it does not name", async () => {
    const { exec, lots } = await sessionAfter(
      `${LOTS}; ALTER TABLE lots SET TBLPROPERTIES (deltalog.allowDroppingPartitions = false)`,
    );
    for (const statement of [
      "INSERT OVERWRITE lots VALUES (7, 'a', 1)",
      "INSERT OVERWRITE lots PARTITION (p = 'a', q) VALUES (7, 1)",
      "CREATE OR REPLACE TABLE lots PARTITIONED BY (p, q) AS SELECT * FROM lots WHERE lot = 1",
    ]) {
      expect((await failureOf(exec(statement))).code).toBe("OVERWRITE_DROPS_PARTITIONS");
    }
    await exec("INSERT OVERWRITE lots PARTITION (p = 'a', q = 1) VALUES (7)");
    expect(await lots()).toEqual([2, 3, 7]);
    await exec("INSERT OVERWRITE lots VALUES (8, 'a', 1)", { allowDroppingPartitions: true });
    expect(await lots()).toEqual([8]);
  });

  test("an overwrite from the table's own rows does not undo a commit that lands meanwhile", async () => {
    const storage = new MemoryStorage();
    const { exec, lots, warehouse } = await sessionAfter(LOTS, { storage });
    const create = storage.create.bind(storage);
    storage.create = async (path, bytes) => {
      if (!path.includes("_delta_log")) return create(path, bytes);
      storage.create = create;
      await new SqlSession(warehouse).exec("INSERT INTO lots VALUES (4, 'b', 1)");
      return create(path, bytes);
    };
    const overwrite = "INSERT OVERWRITE lots PARTITION (p = 'a', q = 1) SELECT sum(lot) FROM lots WHERE p = 'b'";
    expect(await failureOf(exec(overwrite))).toBeInstanceOf(ConflictError);
    expect(await lots()).toEqual([1, 2, 3, 4]);
  });
});

test("SET and USE last from one call to the next, and the overwrite mode is the warehouse's", async () => {
  const { exec, rows, lots, warehouse } = await sessionAfter(
    `CREATE DATABASE shop; USE shop; ${LOTS}; SET ${MODE}=DYNAMIC`,
  );
  await exec(
    "SET spark.sql.shuffle.partitions=8; SET spark.databricks.delta.commitInfo.userMetadata = a fix; SET TIME ZONE 'Asia/Tokyo'",
  );
  await exec("INSERT OVERWRITE lots VALUES (hour(TIMESTAMP '2026-01-01T00:00:00Z'), 'a', 1)");
  expect([await lots(), warehouse.conf.get(MODE)]).toEqual([[2, 3, 9], "dynamic"]);
  const [{ rows: history }] = await exec("DESCRIBE HISTORY shop.lots LIMIT 1");
  expect(await history.toRows()).toMatchObject([{ version: 2n, operation: "WRITE", userMetadata: "a fix" }]);
  expect(await rows(`RESET; SET ${MODE}`)).toEqual([[MODE, "static"]]);
});

test("ORDER BY fails rather than hold more than deltalog.maxSortBytes, wherever it stands", async () => {
  const { exec, rows, lots } = await sessionAfter(`${LOTS}; SET deltalog.maxSortBytes = 100000`);
  const sorted = "SELECT id FROM range(20000) ORDER BY id DESC";
  await exec(`CREATE TEMPORARY VIEW sorted AS ${sorted}`);
  const tooLarge = refusal("SORT_TOO_LARGE", "SET deltalog.maxSortBytes");
  for (const query of [sorted, "SELECT id FROM sorted", `WITH s AS (${sorted}) SELECT id FROM s`])
    expect(await failureOf(rows(query))).toMatchObject(tooLarge);
  expect(await failureOf(exec(`INSERT OVERWRITE lots PARTITION (p = 'a', q = 1) ${sorted}`))).toMatchObject(tooLarge);
  expect(await lots()).toEqual([1, 2, 3]);

  expect(await rows(`${sorted} LIMIT 2`)).toEqual([[19999], [19998]]);
  expect(await rows(`RESET deltalog.maxSortBytes; ${sorted}`)).toHaveLength(20000);
  for (const value of ["0", "-1", "1gb"])
    expect(await failureOf(exec(`SET deltalog.maxSortBytes = ${value}`))).toMatchObject({ code: "INVALID_OPTION" });
});

test("statements that open-source Delta lacks do what they do in Hive and on Databricks", async () => {
  const { exec, rows, lots } = await sessionAfter(
    `${LOTS}; INSERT INTO lots VALUES (4, NULL, 1), (5, 'c', 7), (6, 'c', 1)`,
  );
  await exec("INSERT OVERWRITE lots PARTITION (p = 'a', q = 1) IF NOT EXISTS VALUES (9)");
  await exec("ALTER TABLE lots DROP PARTITION (p = __HIVE_DEFAULT_PARTITION__), PARTITION (q >= 7) PURGE");
  await exec(
    "DELETE FROM lots WHERE lot IN (SELECT id FROM range(2)); UPDATE lots SET lot = (SELECT max(lot) + 1 FROM lots) WHERE lot = 2",
  );
  expect(await lots()).toEqual([3, 6, 7]);
  expect(await rows("SELECT lot FROM lots QUALIFY row_number() OVER (PARTITION BY q ORDER BY lot) = 2")).toEqual([[6]]);
  expect(await rows("TRUNCATE TABLE lots PARTITION (q = 1); SHOW PARTITIONS lots")).toEqual([["a", 2]]);
});

test("OPTIMIZE, time travel and VACUUM work on the table's versions", async () => {
  const { exec, rows } = await sessionAfter(`${LOTS}; INSERT INTO lots VALUES (4, 'a', 1)`);
  const [{ change }] = await exec("OPTIMIZE lots WHERE p = 'a' AND q = 1 ZORDER BY (lot)");
  expect(change).toMatchObject({ addedFiles: 1, removedFiles: 2 });
  const [, time] = (await rows("DESCRIBE HISTORY lots")).find(([version]) => version === 1);
  expect(await rows("SELECT count(*) FROM lots TIMESTAMP AS OF :time", { values: { time } })).toEqual([[3]]);
  await exec("SET spark.databricks.delta.retentionDurationCheck.enabled = false");
  expect(await rows("VACUUM lots RETAIN 0 HOURS DRY RUN")).toHaveLength(2);
  expect((await exec("VACUUM lots RETAIN 0 HOURS"))[0].vacuum.files).toHaveLength(2);
  expect((await failureOf(exec("RESTORE lots TO VERSION AS OF 1"))).code).toBe("DATA_FILES_MISSING");
});

test("a dry run gives the results of the real one, and leaves the files and the session as they were", async () => {
  const { exec, folder, warehouse } = await sessionAfter(`${LOTS}; CREATE TABLE old AS SELECT 1 AS id`);
  const script = `CREATE DATABASE far LOCATION '${folder}/far'; CREATE TABLE far.copy AS SELECT * FROM lots;
    CREATE TABLE delta.\`${folder}/path\` DEEP CLONE lots; DROP TABLE old; CREATE TABLE old (id INT);
    INSERT INTO lots VALUES (4, 'c', 1); INSERT OVERWRITE lots SELECT * FROM far.copy WHERE p = 'a';
    SET ${MODE} = dynamic; RESTORE lots VERSION AS OF 2; DROP DATABASE far CASCADE; SELECT sum(lot) AS total FROM lots`;
  const effects = (results) =>
    Promise.all(
      results.map(async (each) => [
        each.removedRows,
        each.change?.partitions,
        each.droppedTables,
        await each.rows?.toRows(),
      ]),
    );
  const before = filesBelow(folder);
  const dry = await exec(script, { dryRun: true });
  expect([filesBelow(folder), warehouse.conf.get(MODE)]).toEqual([before, "static"]);
  expect(dry.filter(({ change }) => change?.committed)).toEqual([]);
  expect(dry[6]).toMatchObject({
    removedRows: 4,
    change: {
      partitions: {
        dropped: [
          { p: "b", q: 1 },
          { p: "c", q: 1 },
        ],
      },
    },
  });
  expect(await effects(dry)).toEqual(await effects(await exec(script)));
});

test("joins and groups hold over many batches", async () => {
  const { rows } = await sessionAfter();
  const pairs = "FROM range(150000) a LEFT JOIN range(150000) b ON a.id = b.id AND (a.id + b.id) % 3 = 0";
  expect(await rows(`SELECT count(*), count(b.id), count(DISTINCT a.id % 1000) ${pairs}`)).toEqual([
    [150000, 50000, 1000],
  ]);
  expect(
    await rows("SELECT count(*) FROM (SELECT DISTINCT id % 70000 FROM range(200000) LIMIT 69000 OFFSET 2000)"),
  ).toEqual([[68000]]);
});
