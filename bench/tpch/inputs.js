// TPC-H at one scale, each part made on first use: DuckDB writes the files, and delta-rs the tables.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { inputsIn } from "../inputs.js";
import { COMMANDS, runJob } from "./processes.js";

export function tpchIn(parent, scale) {
  const folder = join(parent, `tpch-${scale}`);
  mkdirSync(folder, { recursive: true });
  const { made } = inputsIn(folder);
  const generate = (path) => runJob(COMMANDS.duckdb, { job: "generate", scale, folder: path });
  const file = async (name) => join(await made("files", generate), name);
  const load = { job: "load", way: "collected", compression: "snappy" };
  const recipes = {
    customer: load,
    orders: load,
    lineitem: { ...load, partitionBy: ["l_shipmonth"] },
    "lineitem-zstd": { ...load, partitionBy: ["l_shipmonth"], compression: "zstd" },
    "lineitem-pieces": { job: "append_pieces", pieces: 30, rowsEach: Math.round(100_000 * scale) },
  };
  return {
    file,
    async table(name) {
      const input = await file(`${name.split("-")[0]}.parquet`);
      return made(name, (table) => runJob(COMMANDS["delta-rs"], { ...recipes[name], input, table }));
    },
  };
}
