// Other engines read files that hold their own column chunks, copied by an update or a compaction.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { python } from "../../scripts/setup-peers.js";
import { duckdb } from "../parquet/files.js";
import { readCommit } from "../support/commits.js";
import { tempFolder } from "../support/folders.js";
import { reopen } from "../support/maintenance.js";
import { spark } from "./support/peers.js";

const ROWS = 100_000;
const QUERY = `SELECT id, CAST(id % 5 AS INT) AS n, IF(id % 3 = 0, NULL, concat('é', id % 50)) AS s, id % 2 = 0 AS b,
  CAST(id % 999 - 500 AS DECIMAL(5,1)) AS small, CAST(id % 77 - 40 AS DECIMAL(30,2)) AS wide,
  IF(id = 7, double('NaN'), id % 11) AS f, timestamp_micros(id % 13) AS t, date_from_unix_date(CAST(id % 400 AS INT)) AS d,
  array(id % 4, NULL) AS l, map('k', id % 6) AS m, named_struct('x', id % 9) AS st FROM range(0, ${ROWS}, 1, 2)`;
const TOTALS = `count(s), sum(n), sum(small), sum(wide), max(d), count(*) FILTER (WHERE b AND small < -49 AND wide > 0)`;

/** Rewrites the table with delta-rs's own writer, or prints totals by its own reader. */
const DELTA_RS = `
import sys, pyarrow as pa
from deltalake import DeltaTable, QueryBuilder, write_deltalake
rows = pa.table(QueryBuilder().register("t", DeltaTable(sys.argv[1])).execute(sys.argv[2]).read_all())
if len(sys.argv) > 3:
    for half in (0, 1): write_deltalake(sys.argv[3], rows.slice(half * len(rows) // 2, len(rows) // 2), mode="append")
else: print(*[column[0] for column in rows.columns])`;
const deltaRs = (...args) => execFileSync(python, ["-c", DELTA_RS, ...args], { encoding: "utf8" }).trim();

test("Spark, delta-rs and DuckDB read what is copied from the files of the first two", async () => {
  const [original, ours, theirs] = ["original", "spark", "delta-rs"].map((name) => join(tempFolder(), name));
  await spark.sql(`CREATE TABLE {table} USING delta AS ${QUERY}`, { table: original });
  await (await reopen(original)).clone(ours);
  deltaRs(original, "SELECT * FROM t", theirs);
  const edited = "replace (IF(id % 7 = 0, n + 1, n) AS n)";
  const [totals] = await duckdb(`SELECT ${TOTALS} FROM (SELECT * ${edited} FROM '${original}/*.parquet')`);
  const digest =
    "SELECT count(*), sum(hash(id, n, s, b, small, wide, f, t, d, l, map_entries(m), st)), count_if(f > 99)";
  const expected = await spark.sql(`${digest} FROM (SELECT * EXCEPT (n), IF(id % 7 = 0, n + 1, n) AS n FROM {table})`, {
    table: original,
  });
  for (const path of [ours, theirs]) {
    const table = await reopen(path);
    await table.optimize();
    const { version } = await table.update({ where: "id % 7 = 0", set: { n: "n + 1" } });
    const file = join(path, readCommit(path, version).adds[0].path);
    expect(await duckdb(`SELECT DISTINCT row_group_num_rows::INT FROM parquet_metadata('${file}')`)).toEqual([
      [ROWS / 2],
    ]);
    expect((await spark.sql(`${digest} FROM {table}`, { table: path })).rows).toEqual(expected.rows);
    expect(await duckdb(`SELECT ${TOTALS} FROM '${file}'`)).toEqual([totals]);
    expect(deltaRs(path, `SELECT ${TOTALS} FROM t`)).toBe(totals.join(" "));
    expect((await table.verify({ deep: true })).problems).toEqual([]);
  }
});
