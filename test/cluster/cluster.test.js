// The Spark engine on a real cluster. What is right is what the embedded engine does, or a recorded scenario says.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { python } from "../../scripts/setup-peers.js";
import { answer } from "../../src/conformance/deltalog-adapter.js";
import { runConformance } from "../../src/conformance/index.js";
import { ConflictError, DataError, DeltaTable, sql, writeDelta } from "../../src/index.js";
import { readFiles } from "../../src/ingest/index.js";
import { deltalog, succeed } from "../cli/run.js";
import { filesBelow } from "../support/folders.js";
import { FEED, MAPPING, TRACKING, trackingOf, VECTORS } from "../support/row-changes.js";
import { failureOf, range, readRows, rowSet } from "../support/rows.js";
import { awkwardFolder, expectSameTable, isFullRun, openCluster, twins } from "./support.js";

let url, spark, stop;
beforeAll(async () => ({ url, spark, stop } = await openCluster()));
afterAll(() => stop?.());

const full = test.runIf(isFullRun);
const DYNAMIC = { mode: "overwrite", partitionOverwriteMode: "dynamic" };
const sale = (id, day = id % 2 ? "odd" : "even") => ({ id, name: `n${id}`, day });
const SALES = { schema: "id INT NOT NULL, name STRING, day STRING", partitionBy: ["day"] };
const sales = (properties) =>
  twins(spark, { ...SALES, properties, appends: [range(6, sale), range(4, (i) => sale(i + 6))] });
const reader = (isRemote) => (isRemote ? spark.readFiles : readFiles);

/** Loads the files into a new table in both ways. */
async function expectSameLoad(path, input, options) {
  await writeDelta(path("remote"), spark.readFiles(path(input)), { ...options, engine: spark });
  await writeDelta(path("embedded"), readFiles(path(input)), options);
  await expectSameTable(await DeltaTable.open(path("remote")), await DeltaTable.open(path("embedded")));
}

describe("loading files", () => {
  test("CSV gets the embedded engine's types and values, in the table's time zone", async () => {
    const path = awkwardFolder({
      "in/k=a%2Fb+c/n=1/x.csv":
        "\uFEFFzip,id,price,exact,ok,day,at, note\n" +
        '00501,9007199254740993,1.5,0.12345678901234567890,true,2026-01-02,2026-01-02 03:04:05.000006,"a ""b"",\n${c}"\n' +
        '10001,NA,2,1,FALSE,,2026-06-01T00:00:00Z,""\n',
      "in/k=__HIVE_DEFAULT_PARTITION__/n=2/y.csv":
        "zip,id,price,exact,ok,day,at, note\r\n1,2,3,4,true,0001-01-01,2026-01-02,\r\n",
    });
    await expectSameLoad(path, "in", { timeZone: "Asia/Kolkata", partitionBy: ["k"] });
  });

  test("JSON keeps its digits and nesting", async () => {
    const path = awkwardFolder({
      "a.jsonl":
        '{"a":0.12345678901234567890,"b":"007","c":{"d":[1,2.5],"e":"2026-01-02"},"f":[{"g":true}],"h":"NA"}\n' +
        '{"a":1,"b":"8","c":null,"f":[],"h":"2026-01-02"}\n',
    });
    await expectSameLoad(path, "a.jsonl");
  });

  full("a JSON array over many lines, and a CSV with semicolons, load whole", async () => {
    await expectSameLoad(awkwardFolder({ "a.json": '[\n {"a": 1},\n {"a": 2}\n]\n' }), "a.json");
    await expectSameLoad(awkwardFolder({ "a.csv": "a;b\n1;x,y\n" }), "a.csv");
  });

  test("a Hive folder of ORC files replaces only its partitions", async () => {
    const { remote, path } = await sales();
    mkdirSync(path("hive/day=odd"), { recursive: true });
    const program =
      "import sys, pyarrow as a, pyarrow.orc as o; o.write_table(a.table({'id': [41], 'name': ['orc']}), sys.argv[1])";
    execFileSync(python, ["-c", program, path("hive/day=odd/000000_0")]);
    const result = await remote.write(spark.readFiles(path("hive")), DYNAMIC);
    expect(result).toMatchObject({ addedRows: 1, partitions: { added: [], replaced: [{ day: "odd" }], dropped: [] } });
    expect(await readRows(remote)).toEqual([...range(5, (i) => sale(2 * i)), { id: 41, name: "orc", day: "odd" }]);
  });

  test("Hive's unnamed ORC columns take the table's names, in order", async () => {
    const { remote, path } = await sales();
    mkdirSync(path("hive/day=odd"), { recursive: true });
    const program =
      "import sys, pyarrow as a, pyarrow.orc as o; o.write_table(a.table({'_col0': [41], '_col1': ['orc']}), sys.argv[1])";
    execFileSync(python, ["-c", program, path("hive/day=odd/000000_0")]);
    await remote.write(spark.readFiles(path("hive")), DYNAMIC);
    expect(await readRows(remote)).toEqual([...range(5, (i) => sale(2 * i)), { id: 41, name: "orc", day: "odd" }]);
  });

  full("Parquet files with different columns keep them all", async () => {
    const path = awkwardFolder({ "in/.keep": "", "a.csv": "a,b\n1,x\n", "b.csv": "a,c\n2,2026-01-02\n" });
    for (const name of ["a", "b"]) {
      await succeed(["write", path(name), path(`${name}.csv`)]);
      await succeed(["read", path(name), "--out", path(`in/${name}.parquet`)]);
    }
    await expectSameLoad(path, "in");
  });

  full("a URL is listed by the cluster, which refuses one inside a Delta table", async () => {
    const folder = join(awkwardFolder()(), "..");
    await writeDelta(join(folder, "t"), [sale(1)], { partitionBy: ["day"] });
    await succeed(["read", join(folder, "t"), "--out", join(folder, "a.parquet")]);
    expect(await spark.readFiles(`file://${folder}/*.parquet`).toRows({ longs: "number" })).toEqual([sale(1)]);
    expect((await failureOf(spark.readFiles(`file://${folder}/t`).toRows())).code).toBe("INPUT_IS_DELTA_TABLE");
  });

  const BAD_FILES = [
    ["a fraction in an int", "a.csv", "id,name\n1.5,a\n", "LOSSY_CONVERSION"],
    ["a short row", "a.csv", "id,name\n1,a\n2\n", "MALFORMED_RECORD"],
    ["a null in NOT NULL", "a.csv", "id,name\n,a\n", "DELTA_NOT_NULL_CONSTRAINT_VIOLATED"],
    ["a long row", "a.csv", "id,name\n1,a\n2,b,c\n", "MALFORMED_RECORD"],
    ["an int out of range", "a.csv", "id,name\n3000000000,a\n", "CAST_OVERFLOW"],
    ["an open quote", "a.csv", 'id,name\n1,"a\n2,b\n', "MALFORMED_FILE"],
    ["bytes that are not UTF-8", "a.csv", Buffer.from("id,name\n1,\xe9\n", "latin1"), "MALFORMED_FILE"],
    ["a name twice", "a.csv", "id,ID\n1,2\n", "DELTA_METADATA_MISMATCH"],
    ["an extra column", "a.csv", "id,other\n1,2\n", "DELTA_METADATA_MISMATCH"],
    ["nothing at all", "a.csv", "", "EMPTY_INPUT"],
    ["two objects on a line", "a.json", '{"id":1}{"id":2}\n', "MALFORMED_FILE"],
    ["text for Parquet", "a.parquet", "id,name\n1,a\n", "MALFORMED_FILE"],
  ];
  test.each(BAD_FILES.slice(0, isFullRun ? undefined : 3))(
    "%s is refused, and leaves no file",
    async (_, name, content, code) => {
      const { remote, path } = await sales();
      const before = filesBelow(path("remote"));
      const error = await failureOf(
        remote.write(spark.readFiles(awkwardFolder({ [name]: content })(name)), { mode: "overwrite" }),
      );
      expect(error.code, error.message).toBe(code);
      expect(filesBelow(path("remote"))).toEqual(before);
    },
  );

  full.each([
    ["9007199254740993L", "DOUBLE"],
    ["9223372036854775807L", "DOUBLE"],
    ["16777217", "FLOAT"],
    ["1.5D", "INT"],
    ["1E300D", "FLOAT"],
    ["1.234", "DECIMAL(5,2)"],
    ["1.234D", "DECIMAL(5,2)"],
    ["300", "BYTE"],
    ["TIMESTAMP'2026-01-02 03:00:00'", "DATE"],
    ["'2026-01-02 junk'", "DATE"],
    ["'12'", "INT"],
    ["array(1.5D)", "ARRAY<INT>"],
  ])("%s is refused for %s with the embedded engine's code", async (value, type) => {
    const { embedded, remote } = await twins(spark, { schema: `v ${type}` });
    const attempt = (table) => failureOf(table.write(spark.sql(`SELECT ${value} AS v`), { mode: "append" }));
    const error = await attempt(remote);
    expect(error).toBeInstanceOf(DataError);
    expect(error.code).toBe((await attempt(embedded)).code);
  });

  test("values that fit are converted at any depth, and a query's rows never leave the cluster", async () => {
    const { both } = await twins(spark, {
      schema:
        "a BYTE, b DECIMAL(5,2), c FLOAT, d DATE, e STRUCT<x: LONG, y: STRING>, f MAP<STRING, ARRAY<DOUBLE>>, g VARIANT",
    });
    const rows = spark.sql(`SELECT 2.0D a, 1.1F b, 0.1D c, TIMESTAMP'2026-01-02' d, struct(1 AS X) e,
      map('k', array(1, NULL)) f, parse_json('{"a":1}') g`);
    await both((table) => table.write(rows, { mode: "append" }));
  });

  test("variants go from this process to the cluster, at any depth", async () => {
    const { both } = await twins(spark, { schema: "v VARIANT, s STRUCT<v: VARIANT>, l ARRAY<VARIANT>" });
    const rows = [
      { v: { a: [1, "é"] }, s: { v: 2.5 }, l: ["x", null, { b: true }] },
      { v: null, s: null, l: [] },
    ];
    await both((table) => table.write(rows, { mode: "append" }));
  });
});

describe("one set of rules for text", () => {
  /** A CSV with a column for each list of values. */
  function csvOf(columns, delimiter = ",") {
    const lists = Object.values(columns);
    const cell = (text = "") => (text.includes(delimiter) ? `"${text}"` : text);
    const rows = range(Math.max(...lists.map(({ length }) => length)), (row) => lists.map((list) => cell(list[row])));
    return [Object.keys(columns), ...rows].map((cells) => `${cells.join(delimiter)}\n`).join("");
  }

  /** Loads the file in both ways, and expects the same table, and notes that hold each of the `noted` texts. */
  async function expectSameText(name, content, { noted = [], ...options } = {}) {
    const path = awkwardFolder({ [name]: content });
    for (const isRemote of [false, true]) {
      const notes = [];
      const rows = reader(isRemote)(path(name), { ...options, onNote: (note) => notes.push(note) });
      await writeDelta(path(`${isRemote}`), rows, { engine: isRemote ? spark : undefined, timeZone: "Europe/Berlin" });
      for (const text of noted) expect(notes.join("\n")).toContain(text);
    }
    await expectSameTable(await DeltaTable.open(path("true")), await DeltaTable.open(path("false")));
  }

  test("inferred and known types read each spelling alike", async () => {
    const content = csvOf({
      nulls: ["1", "null", "n/a", "Na", " ", "\\N"],
      words: ["null", "NA", "x", " y "],
      loose: [" 3 ", ".5", "+2.5", "1e3", "-inf", "nan", "(0.25)", "1,234.5"],
      grouped: ["1,234,567", "12"],
      codes: ["00501", "12"],
      phones: ["+4930", "12"],
      exact: ["0.12345678901234567891", "1.5E-7", "10"],
      huge: ["9223372036854775807", "9223372036854775808"],
      version: ["1.9", "1.10"],
      flags: ["TRUE", "false", "NULL"],
      days: range(70, (i) => `${1 + (i % 12)}/${1 + (i % 29)}/2028`),
      times: ["2026-01-02 03:04:05.5", "31 Jan 2026 2:05 PM", "2026-07-01T00:00+0530", "2026/07/01"],
      noDay: ["2026-02-30", "2026-02-01"],
      Int: ["007", "12.0", "1e3", "#n/a"],
      yes: ["Y", "0", "no"],
      Day: ["20260102", "2026-01-02 00:00:00", "2026-01-03"],
      money: ["(1.50)", "1,000.25", "2"],
      local: ["2026-01-02 03:04", "1/13/2026 12:05 AM"],
    });
    const schema = "int INT, yes BOOLEAN, day DATE, money DECIMAL(9,2), local TIMESTAMP_NTZ";
    await expectSameText("a.csv", content, { schema, noted: ['"007" in column "int"', "is read as null"] });
  });

  test("decimal commas, addresses, odd names, blank rows and totals", async () => {
    const content =
      "n;ip;lat;n;;day;\n1.234,5;192.168.100.200;52.520;1;a;31.01.2026;\n;;;;;;\n2,5;10.200.164.110;48.137;2;Total;01.02.2026;\n";
    await expectSameText("a.csv", content, { noted: ['"n_2"', 'in column "lat" is read as', "totals", "blank row"] });
  });

  test("JSON keeps the order of its keys, and reads strings alike at any depth", async () => {
    const content =
      '{"z":1e3,"d":"31 Jan 2026","s":{"y":["2026/01/02",null],"b":"12","o":"03/04/2026"},"k":{"v":["n/a"," 2"]},"m":{"01":"yes"}}\n' +
      '{"z":2,"a":true,"s":null}\n';
    await expectSameText("a.jsonl", content, { schema: "k STRUCT<v: ARRAY<INT>>, m MAP<INT, BOOLEAN>" });
  });

  const FILMS = 'id\ttitle\n1\t"Giliap\n2\tPlain\n3\tThe 12"\n';
  full("quotes can be plain text", () => expectSameText("a.tsv", FILMS, { escape: "none" }));
  full("quotes around everything", () => expectSameText("a.csv", '"a","b"\n"1",""\n"","x"\n'));
  full("a space after each delimiter", () => expectSameText("a.csv", 'a, b\n1, x\n2, "y, z"\n'));
  full("one column", () => expectSameText("a.csv", "tags\nred;blue\ngreen;red\nblue;black\n"));

  test.each([
    ["a.tsv", FILMS, "AMBIGUOUS_QUOTES"],
    ["a.csv", "us,de\n01/31/2026,02.03.2026\n", "AMBIGUOUS_DATE"],
    ["a.csv", "a;b\nx;1.234\n", "AMBIGUOUS_NUMBER"],
    ["a.csv", "tags\na;b\nc;d\n", "AMBIGUOUS_HEADER"],
  ])("%s with %j is refused with %s", async (name, content, code) => {
    const file = awkwardFolder({ [name]: content })(name);
    for (const isRemote of [false, true]) expect((await failureOf(reader(isRemote)(file).schema())).code).toBe(code);
  });
});

describe("guards", () => {
  test("a dry run reports, and the guard on partitions refuses, with nothing left behind", async () => {
    const { remote, both, path } = await sales();
    const before = readdirSync(path("remote"), { recursive: true }).sort();
    const result = await both((table) => table.write([sale(21)], { mode: "overwrite", dryRun: true }));
    expect(result).toMatchObject({ committed: false, partitions: { dropped: [{ day: "even" }] } });
    const error = await failureOf(remote.write([sale(21)], { mode: "overwrite", allowDroppingPartitions: false }));
    expect(error.code).toBe("OVERWRITE_DROPS_PARTITIONS");
    expect(readdirSync(path("remote"), { recursive: true }).sort()).toEqual(before);
  });

  full("a header with no rows changes nothing in a dynamic overwrite", async () => {
    const { both } = await sales();
    const input = awkwardFolder({ "a.csv": "id,name,day\n" })("a.csv");
    expect((await both((table, isRemote) => table.write(reader(isRemote)(input), DYNAMIC))).committed).toBe(false);
  });

  full("constraints, defaults, generated and identity columns hold", async () => {
    const column = (name, type, metadata = {}) => ({ name, type, nullable: true, metadata });
    const identity = {
      "delta.identity.start": 1,
      "delta.identity.step": 1,
      "delta.identity.allowExplicitInsert": false,
    };
    const fields = [
      column("id", "long", identity),
      column("n", "integer"),
      column("twice", "integer", { "delta.generationExpression": "n * 2" }),
      column("tag", "string", { CURRENT_DEFAULT: "'none'" }),
    ];
    const properties = { "delta.constraints.small": "n < 10", "delta.feature.allowColumnDefaults": "supported" };
    const { remote, both } = await twins(spark, { schema: { type: "struct", fields }, properties });
    await both((table) => table.write([{ n: 1 }], { mode: "append" }));
    await both((table) => table.update({ set: { n: "4", tag: "DEFAULT" } }));
    const error = await failureOf(remote.write([{ n: 10 }], { mode: "append" }));
    expect([error.name, error.code]).toEqual(["DataError", "DELTA_VIOLATE_CONSTRAINT_WITH_VALUES"]);
    await (await DeltaTable.open(remote.url)).write([{ n: 2 }], { mode: "append" });
    expect((await readRows(remote)).map(({ id }) => id)).toEqual([1, 2]);
  });
});

describe("changing rows", () => {
  const EVERYTHING = { ...VECTORS, ...FEED, ...MAPPING, ...TRACKING, "delta.enableInCommitTimestamps": "true" };
  const cases = [
    ["every feature", EVERYTHING],
    ...(isFullRun
      ? [
          ["no feature", {}],
          ["a change feed", FEED],
        ]
      : []),
  ];
  test.each(cases)(
    "delete, update, merge, replaceWhere and optimize match the embedded engine, with %s",
    async (_, properties) => {
      const { embedded, remote, both } = await sales(properties);
      const odd = "it's ${spark.app.name} \\ `x`";
      await both((table) => table.delete({ where: "id = 3 -- one row" }), ["numDeletedRows"]);
      await both((table) => table.update({ set: { name: sql`${odd}` }, where: "id IN (1, 2)" }), ["numUpdatedRows"]);
      const merge = (table) =>
        table
          .merge([sale(4), { ...sale(5), name: "new", extra: 1n }, sale(20, "third")], {
            on: "target.id = source.id",
            schemaMode: "merge",
          })
          .whenNotMatchedInsertAll()
          .whenMatchedDelete({ where: "source.id = 4" })
          .whenMatchedUpdateAll()
          .execute();
      await both(merge, ["numTargetRowsInserted", "numTargetRowsUpdated", "numTargetRowsDeleted"]);
      await both(
        (table) => table.write([sale(8), sale(30)], { mode: "overwrite", replaceWhere: "id >= 8" }),
        ["numDeletedRows"],
      );
      await both((table) => table.optimize());

      expect((await remote.verify()).ok).toBe(true);
      const feed = async (table) =>
        rowSet((await table.changes({ from: 3 }).toRows()).map((row) => ({ ...row, _commit_timestamp: 0 })));
      if (properties["delta.enableChangeDataFeed"]) expect(await feed(remote)).toEqual(await feed(embedded));
      const back = spark.sql("SELECT * FROM t", { tables: { t: remote } });
      expect(rowSet(await back.toRows())).toEqual(rowSet(await embedded.scan().toRows()));
    },
  );

  full("z-order and purge keep the rows and their ids, and a second run does nothing", async () => {
    const { remote, both } = await sales({ ...VECTORS, ...TRACKING });
    await both((table) => table.delete({ where: "id = 3" }));
    const ids = () => trackingOf(remote);
    const before = await ids();
    await both((table) => table.optimize({ purge: true }));
    await both((table) => table.optimize({ zOrderBy: ["id", "name"] }));
    expect((await remote.optimize({ zOrderBy: ["id", "name"] })).committed).toBe(false);
    expect(await ids()).toEqual(before);
  });

  full("a merge names its columns, prunes the table, takes an empty source, and refuses two matches", async () => {
    const { embedded, remote, both } = await sales();
    const on = "target.day = 'odd' AND target.id = source.id";
    const input = awkwardFolder({ "a.csv": "id,label\n1,one\n11,eleven\n" })("a.csv");
    await both((table, isRemote) =>
      table
        .merge(reader(isRemote)(input), { on })
        .whenMatchedUpdate({ set: { "target.name": "source.label" } })
        .whenNotMatchedInsert({ values: { id: "source.id", day: "'odd'" } })
        .execute(),
    );
    // For this clause Spark also rewrites files in which no row changes, so the results differ and only the rows are compared.
    for (const table of [embedded, remote])
      await table.merge([], { on }).whenMatchedDelete().whenNotMatchedBySourceDelete({ where: "id = 0" }).execute();
    await expectSameTable(remote, embedded);
    await both((table) => table.delete({ where: "id > 100" }), ["numDeletedRows"]);
    const error = await failureOf(
      remote
        .merge([sale(1), sale(1)], { on })
        .whenMatchedUpdateAll()
        .execute(),
    );
    expect([error.name, error.code]).toEqual(["DataError", "DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE"]);
  });
});

describe("queries", () => {
  test("two versions of a table join, and a query cannot change one", async () => {
    const { remote } = await sales();
    const tables = { "was.then": await remote.snapshot({ version: 1 }), now: remote };
    const added = spark.sql("SELECT id, '${x}' AS x FROM now ANTI JOIN `was.then` USING (id) ORDER BY id DESC;", {
      tables,
    });
    expect(await added.toRows()).toEqual([9, 8, 7, 6].map((id) => ({ id, x: "${x}" })));
    const error = await failureOf(spark.sql("DELETE FROM now", { tables }).toRows());
    expect([error.name, error.code]).toEqual(["ExpressionError", "PARSE_SYNTAX_ERROR"]);
    expect((await failureOf(spark.sql("SELECT 1 / id FROM range(1)").toRows())).code).toBe("DIVIDE_BY_ZERO");
  });

  test("an abort frees both workers, and commits nothing", async () => {
    const { remote, path } = await twins(spark, { schema: SALES.schema });
    const controller = new AbortController();
    const endless = spark.sql(
      "SELECT 1 AS id, 'a' AS name FROM range(0, 1000000000000000, 1, 2) WHERE id = 0 OR hash(id) = id - 1E16",
    );
    const failure = failureOf(remote.write(endless, { mode: "append", signal: controller.signal }));
    while (!filesBelow(path("remote")).some((name) => /^spark-.*parquet$/.test(name)))
      await Promise.race([sleep(100), failure.then((error) => Promise.reject(error))]);
    controller.abort();
    expect((await failure).code).toBe("ABORTED");
    expect(await spark.sql("SELECT count(*) AS n FROM range(0, 4, 1, 2)").toRows()).toEqual([{ n: 4n }]);
    expect((await remote.snapshot()).version).toBe(0);
  });
});

describe("beside an embedded writer", () => {
  test("no append is lost while both commit to one table", async () => {
    const { remote } = await sales();
    const local = await DeltaTable.open(remote.url);
    let isRacing = true;
    const onSpark = Promise.all([1000, 1001].map((id) => remote.write([sale(id, `day ${id}`)], DYNAMIC))).finally(
      () => (isRacing = false),
    );
    const appended = [];
    while (isRacing) {
      appended.push(sale(2000 + appended.length));
      await local.write(appended.slice(-1), { mode: "append" });
      await sleep(100);
    }
    const versions = (await onSpark).map(({ version }) => version);
    expect(Math.min(...versions)).toBeGreaterThan(3);
    expect(await readRows(local)).toEqual([
      ...range(10, sale),
      sale(1000, "day 1000"),
      sale(1001, "day 1001"),
      ...appended,
    ]);
    expect((await local.snapshot()).version).toBe(4 + appended.length);
  });

  test("a change to the rows that Spark is changing is a conflict, and Spark's files go", async () => {
    const { remote, path } = await sales();
    const { version } = await (await DeltaTable.open(remote.url)).write([sale(99)], DYNAMIC);
    const before = filesBelow(path("remote"));
    const error = await failureOf(
      remote.update({ set: { name: "'late'" }, where: "id = 1", readVersion: version - 1 }),
    );
    expect(error).toBeInstanceOf(ConflictError);
    expect(filesBelow(path("remote"))).toEqual(before);
  });
});

const SCENARIOS = isFullRun
  ? readdirSync("conformance/scenarios").map((name) => `${name.split(".")[0]}/`)
  : [
      "dynamic/matches values that need escaping",
      "dynamic/with no rows commits",
      "replace-where/refuses a new row that",
    ];

describe("conformance scenarios, with every change on the cluster", () => {
  beforeAll(() => {
    const open = DeltaTable.open.bind(DeltaTable);
    const spy = vi
      .spyOn(DeltaTable, "open")
      .mockImplementation((at, options) => open(at, { ...options, engine: spark }));
    return () => spy.mockRestore();
  });

  test.concurrent.for(SCENARIOS)("%s", { timeout: 1_800_000 }, async (only, { expect }) => {
    const request = (step) => answer(step.op === "write" ? { ...step, engine: spark } : step);
    const { results } = await runConformance({ engine: { request }, only });
    expect(results.filter(({ status }) => status === "failed" || status === "unsupported")).toEqual([]);
  });
});

test("exec gives Spark the text of each query, and keeps its guards", async () => {
  const path = awkwardFolder();
  const args = (script) => ["exec", script, "--warehouse", path("lake"), "--engine", url, "--format", "csv"];
  const { stdout } = await succeed(
    args(`CREATE TABLE shop.t PARTITIONED BY (p) AS SELECT stack(3, 1, 'a', 2, 'b', 3, 'b') AS (n, p);
      INSERT OVERWRITE shop.t PARTITION (p = 'a') SELECT sum(n) * 1.5 FROM shop.t;
      SELECT * FROM shop.t PIVOT (sum(n) FOR p IN ('a', 'b'))`),
  );
  expect(stdout).toBe("a,b\n9,5\n");
  const typo = await deltalog(args("DROP TABLE shop.t; SELECT 1 + FROM shop.t WHERE 1 1"));
  expect(typo.stderr).toContain("No statement was run");
  expect((await deltalog(args("INSERT OVERWRITE shop.t VALUES (1, 'a')"))).stderr).toContain(
    "OVERWRITE_DROPS_PARTITIONS",
  );
});

full("--engine runs write, delete, update, merge, optimize and sql", async () => {
  const path = awkwardFolder({ "a.csv": "id,day\n1,a\n2,a\n3,b\n", "b.csv": "id,day\n4,a\n" });
  const run = (command, ...args) => succeed([command, path("t"), ...args, "--engine", url]);
  await run("write", path("a.csv"), "--partition-by", "day");
  expect(
    (await deltalog(["write", path("t"), path("b.csv"), "--mode", "overwrite", "--engine", url])).stderr,
  ).toContain("would drop");
  await run("delete", "--where", "id = 1");
  await run("update", "--set", "id = id * 10", "--where", "day = 'b'");
  await run("merge", path("b.csv"), "--on", "target.id = source.id", "--upsert");
  await run("optimize");
  const table = await DeltaTable.open(path("t"));
  expect((await readRows(table)).map(({ id }) => id)).toEqual([2, 4, 30]);
  for (const file of await (await table.snapshot()).files()) expect(file.path).toMatch(/^spark-/);
  expect(existsSync(path("t/day=a"))).toBe(false);
  const { stdout } = await succeed([
    "sql",
    "SELECT nvl2(1, sum(id), 0) AS n FROM t",
    "--table",
    `t=${path("t")}`,
    "--format",
    "csv",
    "--engine",
    url,
  ]);
  expect(stdout.trim().split(/\s+/)).toEqual(["n", "36"]);
});
