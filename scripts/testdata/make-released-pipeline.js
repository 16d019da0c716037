// Stores a small pipeline as a release leaves it in testdata/released/VERSION/pipeline, which every later version must
// carry on. Two runs end, and a third is killed between its quarantine's commit and its table's.
// The argument is a built checkout of the release. Default: this one.
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { root } from "../build/files.js";
import { DELIVERED, newSampleFolder } from "./released.js";

const checkout = resolve(process.argv[2] ?? root);
const { bin } = JSON.parse(readFileSync(join(checkout, "package.json"), "utf8"));
const folder = newSampleFolder("pipeline", checkout);

const files = {
  "onboarding.json": [
    {
      data_flow_id: "orders",
      source_format: "cloudFiles",
      source_details: { source_path: "in" },
      bronze_database: "bronze",
      bronze_table: "orders",
      bronze_data_quality_expectations_json: "rules.json",
      bronze_database_quarantine: "bronze",
      bronze_quarantine_table: "bad",
      silver_database: "silver",
      silver_table: "orders",
      silver_transformation_json: "silver.json",
      gold_database: "gold",
      gold_table: "total",
      gold_sql: "SELECT count(*) AS orders, sum(cents) AS cents FROM silver.orders",
    },
  ],
  "rules.json": { expect_or_quarantine: { positive: "price > 0" } },
  "silver.json": [{ target_table: "orders", select_exp: ["id", "price * 100 AS cents"] }],
};

mkdirSync(join(folder, "in"), { recursive: true });
for (const [name, json] of Object.entries(files)) writeFileSync(join(folder, name), `${JSON.stringify(json)}\n`);

function deliver(batch) {
  const path = join(folder, "in", `${batch}.json`);
  const rows = [batch, batch + 5, -batch].map((price, i) => ({ id: batch * 10 + i, price }));
  writeFileSync(path, `${JSON.stringify(rows)}\n`);
  utimesSync(path, DELIVERED, DELIVERED);
}

const run = (script, ...args) =>
  spawnSync(process.execPath, [join(checkout, script), ...args], { cwd: folder, stdio: "inherit" });

for (const batch of [1, 2]) {
  deliver(batch);
  const { status } = run(bin.deltalog, "pipeline", "run", "onboarding.json", "--warehouse", "lake", "--env", "dev");
  if (status !== 0) throw new Error(`Run ${batch} failed.`);
}
deliver(3);
if (run("test/pipeline/killed-run.js", "onboarding.json", "lake", "2").signal !== "SIGKILL")
  throw new Error("Run 3 was not killed.");
