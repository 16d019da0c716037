// Each TPC-H job is a process of its own, timed from its start to its end.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { duckdbPython, python } from "../../scripts/setup-peers.js";

const beside = (name) => fileURLToPath(new URL(name, import.meta.url));

export const COMMANDS = {
  deltalog: [process.execPath, ...process.execArgv, beside("deltalog-job.js")],
  "delta-rs": [python, beside("delta_rs_job.py")],
  duckdb: [duckdbPython, beside("duckdb_job.py")],
};

export function runJob([command, ...args], request) {
  const began = performance.now();
  const { status, stdout } = spawnSync(command, [...args, JSON.stringify(request)], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const seconds = (performance.now() - began) / 1000;
  if (status !== 0) throw new Error(`${args.at(-1)} failed on ${JSON.stringify(request)}`);
  return { seconds, ...JSON.parse(stdout) };
}
