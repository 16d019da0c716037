import { expect, test } from "vitest";
import { LOTS, MODE } from "../statements/support.js";
import { deltalog, folderWith, succeed } from "./run.js";

async function lake(files) {
  const path = folderWith(files);
  const args = (command, ...rest) => [command, ...rest, "--warehouse", path("lake")];
  await succeed(args("exec", LOTS));
  const lots = async () => (await succeed(args("exec", "SELECT lot FROM lots ORDER BY 1", "--format", "csv"))).stdout;
  return { path, args, lots };
}

test("a script comes from a file or standard input, and with a format only its rows go to stdout", async () => {
  const { path, args } = await lake({ "job.sql": "\ufeffDELETE FROM ${t} WHERE p = :p;\r\nSELECT lot FROM lots;\r\n" });
  const given = ["--value", "p=a", "--define", "t=lots", "--format", "csv"];
  expect(await succeed(args("exec", "--file", path("job.sql"), ...given))).toMatchObject({
    stdout: "lot\n3\n",
    stderr: expect.stringContaining("Version 2: removed 2 rows."),
  });
  const { stdout } = await succeed(args("exec", "--file", "-", "--json"), { stdin: "UPDATE lots SET lot = 4" });
  expect(JSON.parse(stdout)).toMatchObject({ table: "lots", line: 1, change: { version: 3, committed: true } });
});

test("as with write, an overwrite drops partitions only once a mode has been chosen", async () => {
  const { args, lots } = await lake();
  const overwrite = "INSERT OVERWRITE lots VALUES (7, 'a', 1)";
  expect(await deltalog(args("exec", overwrite))).toMatchObject({ code: 2, stderr: expect.stringContaining(MODE) });
  const { stdout } = await succeed(args("exec", `${overwrite}; DROP TABLE lots`, "--dry-run"));
  expect(stdout).toMatch(
    /Would add 1 row, remove 3 rows.*2 partitions dropped: p=a.q=2, p=b.q=1.*Would delete the table lots, with 1 row/s,
  );
  expect(await lots()).toBe("lot\n1\n2\n3\n");
  await succeed(args("exec", overwrite), { env: { DELTALOG_PARTITION_OVERWRITE_MODE: "dynamic" } });
  expect(await lots()).toBe("lot\n2\n3\n7\n");
  await succeed(args("exec", overwrite, "--partition-overwrite", "static"));
  expect(await lots()).toBe("lot\n7\n");
});

test("without a warehouse, only paths can be named", async () => {
  const { path } = await lake();
  expect((await succeed(["exec", `SELECT count(*) AS n FROM delta.\`${path("lake/lots")}\``, "--json"])).stdout).toBe(
    '{"n":3}\n',
  );
  expect(await deltalog(["exec", "SHOW TABLES"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--warehouse"),
  });
});

test("sql points each writing statement to exec", async () => {
  const { args, lots } = await lake();
  for (const text of [
    "INSERT OVERWRITE lots VALUES (1, 'a', 1)",
    "/* tidy */ vacuum lots",
    "SHOW PARTITIONS lots; DROP TABLE lots",
    "SHOW PARTITIONS `lots`; DROP TABLE lots",
  ]) {
    expect(await deltalog(args("sql", text))).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("deltalog exec"),
    });
  }
  expect(await lots()).toBe("lot\n1\n2\n3\n");
});

test("sql answers a question about the warehouse truly, or not at all", async () => {
  const { args, path } = await lake();
  await succeed(args("exec", "CREATE TABLE gold.daily (id INT)"));
  const csv = async (...rest) => (await succeed(args("sql", ...rest, "--format", "csv"))).stdout;
  expect(await csv("SHOW TABLES")).toBe("name\ngold.daily\nlots\n");
  expect(await csv("show databases")).toBe("namespace\ndefault\ngold\n");
  expect(await csv("SHOW TABLES IN gold")).toContain("gold,daily");
  expect(await csv("SHOW PARTITIONS t", "--table", `t=${path("lake/lots")}`)).toBe("p,q\na,1\na,2\nb,1\n");
  expect(await csv("DESCRIBE HISTORY lots")).toContain("CREATE TABLE");
  expect(await csv("DESCRIBE lots")).toContain("lot,INTEGER");
  for (const text of ["SELECT * FROM information_schema.tables", "FROM duckdb_tables()", "FROM (SHOW TABLES)"]) {
    expect(await deltalog(args("sql", text))).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("SHOW TABLES"),
    });
  }
});
