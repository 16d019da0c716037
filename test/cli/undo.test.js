import { expect, test } from "vitest";
import { accident, DYNAMIC } from "../history/tables.js";
import { deltalog, succeed } from "./run.js";

test("undo says what it would do, and then what it did", async () => {
  const { folder, table } = await accident();
  expect((await succeed(["undo", folder, "2", "--dry-run"])).stdout.split("\n")).toEqual([
    "Dry run: would undo version 2 (4 rows more, 3 files added, 1 removed).",
    "  3 partitions added: day=1, day=2, day=3",
    "  1 partition dropped: day=4",
    "",
  ]);
  const { stdout } = await succeed(["undo", folder, "2", "--json", "--user-metadata", "wrong mode"]);
  expect(JSON.parse(stdout)).toMatchObject({ version: 4, committed: true, undoneVersion: 2, rowChange: 4, notes: [] });
  expect((await table.history())[0]).toMatchObject({ userMetadata: "wrong mode", warning: undefined });
  expect(await table.scan().count()).toBe(8);
});

test("undo fails, and names the version, where a later commit is in the way", async () => {
  const { folder, table } = await accident();
  await table.write([{ id: 29, day: 2 }], DYNAMIC);
  const stderr = expect.stringMatching(/UNDO_CONFLICT.*version 4 \(WRITE\)/);
  expect(await deltalog(["undo", folder, "2"])).toMatchObject({ code: 1, stdout: "", stderr });
  expect(await deltalog(["undo", folder, "last"])).toMatchObject({ code: 2 });
});
