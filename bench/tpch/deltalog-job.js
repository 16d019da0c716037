// deltalog's side of one TPC-H job, as a program of its own: node deltalog-job.js REQUEST
import { monitorEventLoopDelay } from "node:perf_hooks";
import { DeltaTable, writeDelta } from "deltalog";
import { peakBytes } from "../peak.js";

const request = JSON.parse(process.argv[2]);
const store = { storageOptions: { sync: request.sync } };
const open = (table = request.table) => DeltaTable.open(table, store);
const input = async () => (await import("deltalog/ingest")).readFiles(request.input);

const jobs = {
  async scan({ where }) {
    let [rows, columns] = [0, 0];
    for await (const batch of (await open()).scan({ where })) [rows, columns] = [rows + batch.numRows, batch.numCols];
    return [rows, columns];
  },

  async load({ table, partitionBy, compression }) {
    await writeDelta(table, await input(), { partitionBy, compression, ...store });
  },

  async upsert({ on }) {
    await (
      await open()
    )
      .merge(await input(), { on })
      .whenMatchedUpdateAll()
      .whenNotMatchedInsertAll()
      .execute();
  },

  async update({ where, set }) {
    await (await open()).update({ where, set });
  },

  async optimize({ zOrderBy }) {
    await (await open()).optimize({ zOrderBy });
  },

  async query({ sql, tables: paths }) {
    const { query } = await import("deltalog/duckdb");
    const tables = {};
    for (const [name, path] of Object.entries(paths)) tables[name] = await open(path);
    return (await query(sql, { tables }).toRows()).map((row) => Object.values(row).map(String));
  },
};

const delays = monitorEventLoopDelay({ resolution: 5 });
delays.enable();
const result = await jobs[request.job](request);
const { user, system } = process.cpuUsage();
const measured = { cpuSeconds: (user + system) / 1e6, peakBytes: peakBytes(), stallMs: delays.max / 1e6 };
console.log(JSON.stringify({ result, pid: process.pid, ...measured }));
