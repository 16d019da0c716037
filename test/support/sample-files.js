// The tables and files that the shell samples of the docs name.
import { cpSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { writeDelta } from "../../src/index.js";
import { Warehouse } from "../../src/warehouse/warehouse.js";
import { root } from "./docs.js";
import { parquetFolder } from "./parquet-folder.js";

const SALES = "id,day,price\n1,2026-01-01,5\n2,2026-01-02,20\n";
const FLOW = {
  data_flow_id: "sales",
  source_format: "cloudFiles",
  source_details: { source_path_dev: "landing" },
  bronze_table: "sales",
};

function put(path, content, options) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, options);
}

/** For each word of a sample, how to make what it names in the current folder. */
const SAMPLE_FILES = {
  "sales.csv": () => put("sales.csv", SALES),
  "monday.csv": () => put("monday.csv", "id,day,price\n9,2026-01-05,12\n"),
  "exports/**/*.csv.gz": () => put("exports/2026/01.csv.gz", gzipSync(SALES)),
  "fixes.csv": () => put("fixes.csv", "id,count\n1,4\n4,1\n"),
  "changes.jsonl": () =>
    put("changes.jsonl", ["D", "U", "I"].map((op, i) => `${JSON.stringify({ id: 3 + i, count: 7, op })}\n`).join("")),
  "onboarding.json"() {
    put("onboarding.json", JSON.stringify([FLOW]));
    put("landing/sales.csv", SALES);
  },
  /** Versions 0 to 3, each of which adds a day. */
  async "./sales"() {
    const options = { schema: "id BIGINT, day DATE, price BIGINT", partitionBy: ["day"], mode: "append" };
    for (const id of [1, 2, 3, 4]) await writeDelta("sales", [{ id, day: `2026-01-0${id}`, price: id * 11 }], options);
  },
  "./stock": () =>
    writeDelta(
      "stock",
      [0, 5, 8].map((count, i) => ({ id: i + 1, count })),
      { schema: "id INT, count INT" },
    ),
  async "./orders"() {
    const properties = { "delta.constraints.positive": "quantity > 0" };
    await writeDelta("orders", [{ id: 1, quantity: 2 }], { schema: "id INT, quantity INT", properties });
  },
  async "./events"() {
    const folder = await parquetFolder({ "year=2026/month=01/part-0.parquet": "SELECT 1 AS id" });
    cpSync(folder, "events", { recursive: true });
  },
  async "./lake"() {
    const warehouse = await Warehouse.open("lake");
    await warehouse.writeNamed("gold.daily", [{ day: "2026-01-02", total: 20 }], { schema: "day DATE, total INT" });
  },
  "./cases": () => cpSync(join(root, "testdata/spark/append-only"), "cases/append-only", { recursive: true }),
  "./my-adapter"() {
    const adapter = join(root, "conformance/adapters/deltalog.js");
    put("my-adapter", `#!/bin/sh\nexec "${process.execPath}" "${adapter}"\n`, { mode: 0o755 });
  },
};

/**
 * Makes in `folder` what the commands, each a list of arguments, name and it lacks. A table that one of them creates,
 * by a write without a mode, is left to that command.
 */
export async function makeSampleFiles(folder, commands) {
  const created = commands.filter((args) => args[0] === "write" && !args.includes("--mode")).map((args) => args[1]);
  // As in "--table old=./sales@3".
  const named = new Set(commands.flat().map((word) => word.replace(/^\w+=|@\d+$/g, "")));
  const before = process.cwd();
  process.chdir(folder);
  try {
    for (const [name, make] of Object.entries(SAMPLE_FILES)) {
      if (named.has(name) && !created.includes(name) && !existsSync(name)) await make();
    }
  } finally {
    process.chdir(before);
  }
}
