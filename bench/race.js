// Runs each workload for both engines, alternating, and checks that they gave the same result.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { linkSync, mkdirSync, readdirSync, rmSync, statSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { python } from "../scripts/setup-peers.js";
import { inputsIn } from "./inputs.js";
import { askOnce, beside, start } from "./processes.js";
import { median, megabytes, milliseconds, tablePrinter, verdict } from "./report.js";
import { runsOf, WORKLOADS } from "./workloads.js";

function filesBelow(folder) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  return entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
}

export const sizeOf = (folder) => filesBelow(folder).reduce((sum, file) => sum + statSync(file).size, 0);

/** Links serve as copies, since neither engine changes a file in place. */
export function freshTable(table, from) {
  rmSync(table, { recursive: true, force: true });
  for (const file of from ? filesBelow(from) : []) {
    const copy = join(table, relative(from, file));
    mkdirSync(dirname(copy), { recursive: true });
    linkSync(file, copy);
  }
  return table;
}

/** Times a new process from its start to its first line. */
function firstRow(command, script) {
  return {
    async ask({ table }) {
      const began = performance.now();
      const child = spawn(command, [beside(script), table], { stdio: ["ignore", "pipe", "inherit"] });
      const closed = once(child, "close");
      const [line] = await Promise.race([once(child.stdout, "data"), closed]);
      const seconds = (performance.now() - began) / 1000;
      await closed;
      return { seconds, result: JSON.parse(line).sort() };
    },
    stop() {},
  };
}

function contendersOf({ isProcess, writes, ways = [undefined] }) {
  const ours = () => (isProcess ? firstRow(process.execPath, "first-row.js") : start("deltalog-jobs.js"));
  const theirs = () => (isProcess ? firstRow(python, "first_row.py") : start("delta_rs_jobs.py"));
  return [
    // delta-rs does not sync a local disk, so this is the like-for-like one.
    { role: "ours", engine: ours(), settings: { sync: false } },
    ...(writes ? [{ role: "synced", engine: ours(), settings: { sync: true } }] : []),
    ...ways.map((way) => ({ role: "theirs", engine: theirs(), settings: { way } })),
  ];
}

async function race(workload, request, folder, runs) {
  const contenders = contendersOf(workload).map((contender, i) => ({
    ...contender,
    table: join(folder, `out-${i}`),
    replies: [],
  }));
  try {
    // Round 0 is reported apart, since it includes starting up. A workload that is long enough to run once has none.
    for (let round = workload.runs === 1 ? 1 : 0; round <= runs; round++) {
      for (const { engine, settings, table, replies } of round % 2 ? contenders.toReversed() : contenders) {
        const reply = await engine.ask({
          ...request,
          ...settings,
          ...(workload.writes && { table: freshTable(table, request.from) }),
        });
        replies.push(reply);
      }
    }
  } finally {
    for (const { engine } of contenders) await engine.stop();
  }
  const outcomes = [];
  for (const { role, table, replies: all } of contenders) {
    const replies = all.slice(-runs);
    const { result } = workload.writes
      ? await askOnce("data.py", { job: "digest", table, where: request.check })
      : replies.at(-1);
    assert.ok(result, `${workload.name}: there is no result to compare`);
    assert.deepEqual(result, outcomes.at(0)?.result ?? result, `${workload.name}: the engines' results differ`);
    outcomes.push({
      role,
      result,
      seconds: median(replies.map(({ seconds }) => seconds)),
      firstSeconds: all[0].seconds,
      cores: workload.isProcess ? undefined : median(replies.map(({ cpuSeconds, seconds }) => cpuSeconds / seconds)),
      peakBytes: replies.at(-1).peakBytes,
      stallMs: workload.isProcess ? undefined : median(replies.map(({ stallMs }) => stallMs)),
      bytes: workload.writes ? sizeOf(table) - (request.from ? sizeOf(request.from) : 0) : undefined,
    });
    rmSync(table, { recursive: true, force: true });
  }
  return (role) => outcomes.filter((outcome) => outcome.role === role).sort((a, b) => a.seconds - b.seconds)[0];
}

export async function raceAll({ folder, wanted, runs }) {
  const print = tablePrinter([
    "Workload",
    "deltalog ms",
    "delta-rs ms",
    "Ratio",
    "Target",
    "Synced ms",
    "First ms",
    "Cores",
    "Output MB",
    "Peak MB",
    "Stall ms",
  ]);
  for (const workload of WORKLOADS.filter(({ name }) => wanted(name))) {
    const request = await workload.request(inputsIn(folder));
    if (!request) {
      print(workload.name, "not run: it needs the public corpus, in DELTALOG_CORPUS");
      continue;
    }
    const best = await race(workload, request, folder, runsOf(workload, runs));
    const [ours, synced, theirs] = ["ours", "synced", "theirs"].map(best);
    const ratio = ours.seconds / theirs.seconds;
    const both = (field, show = megabytes) =>
      ours[field] === undefined ? "-" : `${show(ours[field])} / ${show(theirs[field])}`;
    print(
      workload.name,
      milliseconds(ours.seconds),
      milliseconds(theirs.seconds),
      verdict(ratio, workload.target, ratio.toFixed(2)),
      workload.target,
      synced ? milliseconds(synced.seconds) : "-",
      both("firstSeconds", milliseconds),
      both("cores", (cores) => cores.toFixed(1)),
      both("bytes"),
      both("peakBytes"),
      ours.stallMs === undefined ? "-" : verdict(ours.stallMs, 100, Math.round(ours.stallMs)),
    );
  }
}
