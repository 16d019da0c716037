// Each release's catalogs, as scripts/testdata/make-released-catalogs.js left them.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import glob from "fast-glob";
import { describe, expect, test } from "vitest";
import { SqlSession } from "../../src/statements/index.js";
import { useCleanEnvironment } from "../storage/support/environment.js";
import { idsOf } from "../support/evolving.js";
import { newGlueLake } from "./support/glue.js";

useCleanEnvironment();

describe.each(glob.sync("testdata/released/*/catalogs", { onlyDirectories: true }))("%s", (sample) => {
  async function restored() {
    const lake = await newGlueLake();
    const cwd = join(sample, "bucket");
    for (const key of glob.sync("**", { cwd, dot: true })) lake.s3.put(key, readFileSync(join(cwd, key)));
    lake.glue.add(JSON.parse(readFileSync(join(sample, "glue.json"), "utf8")));
    return lake;
  }

  test.each([
    ["moved.t", "moved/t", 1],
    ["located", "located", 2],
    ["other.db.t", "warehouse/other.catalog/db.db/t", 3],
  ])("the name %s leads to %s, and takes writes", async (name, folder, id) => {
    const lake = await restored();
    await new SqlSession(await lake.warehouse("s3://lake/warehouse")).exec(`INSERT INTO ${name} VALUES (9)`);
    expect(await idsOf(await lake.open(`s3://lake/${folder}`))).toEqual([id, 9]);
  });

  test("a database without tables exists", async () => {
    const session = new SqlSession(await (await restored()).warehouse("s3://lake/warehouse"));
    await expect(session.exec("CREATE DATABASE empty")).rejects.toMatchObject({ code: "SCHEMA_ALREADY_EXISTS" });
  });

  test("the table in Glue takes writes, and its entry follows the schema", async () => {
    const { write, open, columns } = await restored();
    await write([{ id: 9, note: "new" }], { schemaMode: "merge" });
    expect([await idsOf(await open()), columns()]).toEqual([
      [4, 9],
      ["id bigint", "note string"],
    ]);
  });
});
