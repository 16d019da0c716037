// Runs each TPC-H job for deltalog and its peer, alternating, and checks that they gave the same result.
import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { installDuckDb } from "../../scripts/setup-peers.js";
import { freshTable, sizeOf } from "../race.js";
import { median, megabytes, tablePrinter, verdict } from "../report.js";
import { tpchIn } from "./inputs.js";
import { COMMANDS, runJob } from "./processes.js";
import { WORKLOADS } from "./workloads.js";

export const MAX_TPCH_RUNS = 3;

function contendersOf({ writes, isQuery, ways = [undefined] }) {
  return [
    // delta-rs does not sync a local disk, so this is the like-for-like one.
    { role: "ours", engine: "deltalog", settings: { sync: false } },
    ...(writes ? [{ role: "synced", engine: "deltalog", settings: { sync: true } }] : []),
    ...ways.map((way) => ({ role: "peer", engine: isQuery ? "duckdb" : "delta-rs", settings: { way } })),
    ...(isQuery ? [{ role: "delta-rs SQL", engine: "delta-rs" }] : []),
  ];
}

function runOnce(workload, request, { engine, settings }, table) {
  const target = workload.writes && { table: freshTable(table, request.from) };
  return runJob(COMMANDS[engine], { ...request, ...settings, ...target });
}

/** Numbers are compared by value, since each engine spells them in its own way. */
function comparable(result) {
  if (Array.isArray(result)) return result.map(comparable);
  return /^-?\d+\.\d+$/.test(result) ? String(result).replace(/\.?0+$/, "") : result;
}

async function race(workload, inputs, table, runs) {
  const request = await workload.request(inputs);
  const like = await inputs.file("lineitem.parquet");
  const contenders = contendersOf(workload).map((contender) => ({ ...contender, replies: [] }));
  for (let round = 1; round <= runs; round++) {
    for (const contender of round % 2 ? contenders : contenders.toReversed()) {
      const reply = runOnce(workload, request, contender, table);
      contender.replies.push(reply);
      if (round < runs) continue;
      contender.result = workload.writes
        ? runJob(COMMANDS.duckdb, { job: "digest", table, like }).result
        : reply.result;
      if (workload.writes) contender.bytes = sizeOf(table) - (request.from ? sizeOf(request.from) : 0);
    }
  }
  const expected = comparable(contenders.find(({ role }) => role === "peer").result);
  assert.ok(expected[0], `${workload.name}: there is no result to compare`);
  const outcomes = contenders.map(({ role, replies, result, bytes }) => {
    const wanted = role === "delta-rs SQL" ? expected.length : expected;
    assert.deepEqual(comparable(result), wanted, `${workload.name}: the engines' results differ`);
    const typical = (measure) => median(replies.map(measure));
    return {
      role,
      bytes,
      seconds: typical(({ seconds }) => seconds),
      cpuSeconds: typical(({ cpuSeconds }) => cpuSeconds),
      stallMs: typical(({ stallMs }) => stallMs),
      peakBytes: Math.max(...replies.map(({ peakBytes }) => peakBytes)),
    };
  });
  return (role) => outcomes.filter((outcome) => outcome.role === role).sort((a, b) => a.seconds - b.seconds)[0];
}

export async function raceTpch({ folder, wanted, runs, scale }) {
  const workloads = WORKLOADS.filter(({ name }) => wanted(name));
  if (workloads.length > 0) await installDuckDb();
  const times = ["deltalog s", "Peer s", "Ratio", "Target", "Synced s", "delta-rs SQL s"];
  const print = tablePrinter(["Job", ...times, "CPU s", "Output MB", "Peak MB", "Stall ms", "Growth"]);
  const table = join(folder, `tpch-out-${process.pid}`);
  const fixed = (value) => value?.toFixed(2) ?? "-";
  for (const workload of workloads) {
    const best = await race(workload, tpchIn(folder, scale), table, Math.min(runs, MAX_TPCH_RUNS));
    const [ours, synced, peer, deltaRsSql] = ["ours", "synced", "peer", "delta-rs SQL"].map(best);
    const tenth = runOnce(
      workload,
      await workload.request(tpchIn(folder, scale / 10)),
      contendersOf(workload)[0],
      table,
    );
    rmSync(table, { recursive: true, force: true });
    const [ratio, growth] = [ours.seconds / peer.seconds, ours.seconds / tenth.seconds];
    print(
      workload.name,
      fixed(ours.seconds),
      fixed(peer.seconds),
      verdict(ratio, workload.target, fixed(ratio)),
      workload.target,
      fixed(synced?.seconds),
      fixed(deltaRsSql?.seconds),
      `${ours.cpuSeconds.toFixed(1)} / ${peer.cpuSeconds.toFixed(1)}`,
      workload.writes ? `${megabytes(ours.bytes)} / ${megabytes(peer.bytes)}` : "-",
      `${verdict(ours.peakBytes, 1e9, megabytes(ours.peakBytes))} / ${megabytes(peer.peakBytes)}`,
      verdict(ours.stallMs, 100, Math.round(ours.stallMs)),
      verdict(growth, 12, growth.toFixed(1)),
    );
  }
}
