// Says where deltalog's CPU time goes in each workload, on all threads. It needs Linux's `perf`.
import { execFileSync, spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { inputsIn } from "./inputs.js";
import { start } from "./processes.js";
import { freshTable } from "./race.js";
import { median, milliseconds, tablePrinter } from "./report.js";
import { runsOf, WORKLOADS } from "./workloads.js";

const SAMPLES_PER_SECOND = 2000;

/** The first that fits a sample's stack, which starts with the innermost call. */
const KINDS = {
  "V8 collects": /Heap::(Collect|Perform)Garbage|Marking|MarkCompact|Sweeper|Scaveng|Evacuat|PointersUpdating|Unmapper/,
  "V8 compiles": /compiler::|Compiler::|BaselineCompiler|wasm::Execute/,
  "Fresh memory": /page_fault|clear_page|sys_(munmap|madvise|brk)|^.*memset/,
  Copying: /^.*mem(move|cpy)/,
  WebAssembly: /^.*JS:(src\/wasm|wasm-function)/,
  "System calls": /do_syscall/,
  JavaScript: /./,
};

async function sample(workload, request, folder, runs) {
  const data = join(folder, "perf.data");
  const engine = start("deltalog-jobs.js", {
    before: ["perf", "record", "-q", "-g", "-k", "mono", "-e", "cpu-clock", "-F", `${SAMPLES_PER_SECOND}`, "-o", data],
    flags: ["--perf-basic-prof-only-functions", "--no-logfile-per-isolate", `--logfile=${join(folder, "v8.log")}`],
  });
  const replies = [];
  try {
    for (let round = 0; round <= runs; round++) {
      const table = workload.writes && { table: freshTable(join(folder, "out"), request.from) };
      replies.push(await engine.ask({ ...request, ...table, sync: false }));
    }
  } finally {
    await engine.stop();
  }
  const stacks = execFileSync("perf", ["script", "-i", data, "-F", "time,ip,sym"], { maxBuffer: 2 ** 29 });
  for (const path of [data, join(folder, "v8.log"), `/tmp/perf-${replies[0].pid}.map`]) rmSync(path, { force: true });
  return { replies: replies.slice(1), stacks: String(stacks) };
}

export async function profileAll({ folder, wanted, runs }) {
  if (spawnSync("perf", ["--version"]).status !== 0) throw new Error("--profile needs Linux's perf.");
  const print = tablePrinter(["Workload", "Time", "CPU", ...Object.keys(KINDS)]);
  for (const workload of WORKLOADS.filter(({ name, isProcess }) => wanted(name) && !isProcess)) {
    const request = await workload.request(inputsIn(folder));
    if (!request) continue;
    const { replies, stacks } = await sample(workload, request, folder, runsOf(workload, runs));
    const seconds = new Map(Object.keys(KINDS).map((kind) => [kind, 0]));
    for (const [, time, stack] of stacks.matchAll(/^\s*([\d.]+): *\n((?:.+\n)+)/gm)) {
      if (!replies.some((reply) => time >= reply.began && time <= reply.began + reply.seconds)) continue;
      const kind = Object.keys(KINDS).find((name) => KINDS[name].test(stack));
      seconds.set(kind, seconds.get(kind) + 1 / SAMPLES_PER_SECOND / replies.length);
    }
    const parts = [...seconds.values()];
    const total = parts.reduce((sum, part) => sum + part);
    print(workload.name, ...[median(replies.map((reply) => reply.seconds)), total, ...parts].map(milliseconds));
  }
}
