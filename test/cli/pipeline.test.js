import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { CHECKED, project } from "../pipeline/project.js";
import { succeed } from "./run.js";

test("pipeline run reports each rule, then that nothing is new", async () => {
  const rules = { expect_or_drop: { has_id: "id IS NOT NULL" }, expect_or_quarantine: { positive: "price > 0" } };
  const { path, put } = project([CHECKED], { "rules.json": rules, "in/a.csv": "id,price\n1,5\n,5\n3,-1\n4,-1\n" });
  const args = ["pipeline", "run", path("onboarding.json"), "--warehouse", path("lake"), "--env", "dev"];
  expect((await succeed([...args, "--dry-run"])).stdout).toBe("bronze.t: 1 new file waiting\n");
  expect(existsSync(path("lake"))).toBe(false);
  expect((await succeed(args)).stdout).toBe(
    "bronze.t: 1 new file, 1 row passed, 1 dropped, 2 quarantined\n  has_id: 3 passed, 1 dropped\n  positive: 2 passed, 2 quarantined\n",
  );
  put({ "in/a.csv": "id,price\n" });
  expect(await succeed(args)).toMatchObject({
    stdout: "bronze.t: nothing new\n",
    stderr: expect.stringContaining("in/a.csv has changed"),
  });
  expect(JSON.parse((await succeed([...args, "--json"])).stdout)).toMatchObject([
    { table: "bronze.t", changedFiles: ["in/a.csv"] },
  ]);
});

test("pipeline run takes a dialect, and the flows to run", async () => {
  const flows = [CHECKED, { data_flow_id: "events", source_format: "kafka" }];
  const rules = { expect_or_quarantine: { free: "price = 0" } };
  const { path } = project(flows, { "rules.json": rules, "in/a.csv": "id,price\n1,5\n2,0\n3,6\n" });
  const args = ["pipeline", "run", path("onboarding.json"), "--warehouse", path("lake"), "--env", "dev"];
  expect((await succeed([...args, "--dialect", "dlt-meta", "--flow", "100"])).stdout).toBe(
    "bronze.t: 1 new file, 3 rows passed, 0 dropped, 1 quarantined\n  free: 2 passed, 1 quarantined\n",
  );
});
