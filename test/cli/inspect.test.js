import { PassThrough } from "node:stream";
import { once } from "node:events";
import { expect, test } from "vitest";
import { run } from "../../src/cli/program.js";
import { accident, APPEND, newTable, STATIC } from "../history/tables.js";
import { deltalog, succeed } from "./run.js";

test("history marks the commit that lost partitions, and offers the way back on stderr", async () => {
  const { folder } = await accident();
  const { stdout, stderr } = await succeed(["history", folder]);
  expect(stdout.split("\n")[2]).toMatch(/^ +! 2 .* static-overwrite +-4 .* dropped 3 partitions, added 1 partition$/);
  expect(stderr).toContain(`\n  deltalog undo ${folder} 2\n`);
  const narrow = await succeed(["history", folder], { columns: 70, env: { NO_COLOR: "1" } });
  expect(Math.max(...narrow.stdout.split("\n").map((line) => line.length))).toBeLessThanOrEqual(70);
  expect(narrow.stdout).not.toContain("\u001b");
});

test.each([
  [["--where", "day = 1", "--limit", "1"], [2]],
  [
    ["--operation", "append"],
    [3, 1],
  ],
  [
    ["--from", "1", "--to", "2"],
    [2, 1],
  ],
  [["--flagged"], [2]],
  [["--to", "2001-01-01"], []],
])("history %j picks versions %j", async (flags, versions) => {
  const { stdout } = await succeed(["history", (await accident()).folder, "--json", ...flags]);
  expect(JSON.parse(stdout).map(({ version }) => version)).toEqual(versions);
});

test("diff prints partitions and changed rows, and its JSON keeps every digit", async () => {
  const { table, folder } = await newTable({ schema: "id int, day int, n long" });
  await table.write(
    [
      { id: 1, day: 1, n: 1 },
      { id: 2, day: 2, n: 2 },
    ],
    APPEND,
  );
  await table.write([{ id: 1, day: 1, n: 2n ** 63n - 1n }], STATIC);
  const { stdout } = await succeed(["diff", folder, "1", "2", "--key", "id"]);
  expect(stdout).toMatch(/1 partition dropped: +day=2\n/);
  expect(stdout).toMatch(
    /0 rows added, 1 removed, 1 changed\.\n[^]*\nbefore +1 +1 +1\nafter +1 +1 +9223372036854775807\nremoved +2 +2 +2\n$/,
  );
  const json = (await succeed(["diff", folder, "1", "2", "--key", "id", "--json"])).stdout;
  expect(json).toContain('"after":{"id":1,"day":1,"n":9223372036854775807}');
  expect(JSON.parse(json)).toMatchObject({ partitions: { dropped: [{ day: 2 }] }, rows: { counts: { changed: 1 } } });
  expect((await deltalog(["diff", folder, "1"])).code).toBe(2);
});

test("describe reports readable versions and health", async () => {
  const { folder } = await accident();
  expect((await succeed(["describe", folder])).stdout).toMatch(
    /Readable versions: +0 to 3\n[^]*Since checkpoint: +4 commits\n/,
  );
  expect(JSON.parse((await succeed(["describe", folder, "--at", "1", "--json"])).stdout)).toMatchObject({
    rows: 6,
    files: 3,
  });
});

test("files --where says what ruled out the other files", async () => {
  const { stdout, stderr } = await succeed([
    "files",
    (await accident()).folder,
    "--at",
    "1",
    "--where",
    "day > 1 AND id < 25",
    "--json",
  ]);
  expect(JSON.parse(stdout)).toMatchObject([{ partitionValues: { day: "2" } }]);
  expect(stderr).toBe("1 of 3 files may match. Partition values ruled out 1, and statistics 1.\n");
});

test("ui prints its address and serves until it is interrupted", async () => {
  const [stdout, stderr, stop] = [new PassThrough(), new PassThrough(), new AbortController()];
  const printed = once(stdout, "data");
  const running = run(["ui", (await accident()).folder, "--json"], { stdout, stderr, env: {}, signal: stop.signal });
  const { url } = JSON.parse(await Promise.race([printed, running.then(() => String(stderr.read()))]));
  expect(await (await fetch(url)).text()).toContain("<title>deltalog</title>");
  stop.abort();
  expect(await running).toBe(0);
  await expect(fetch(url)).rejects.toThrow();
});
