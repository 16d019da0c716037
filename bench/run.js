// Races deltalog against delta-rs on whole TPC-H jobs, then in warm processes; measures deltalog's growth and memory, and
// its inspector; then races them on a slow S3.
//   npm run bench -- [--only PATTERN] [--runs N] [--scale N] [--data FOLDER] [--profile] [--latency MS]
// --only picks the workloads whose names match. --data keeps the generated tables for the next run.
// --scale is TPC-H's scale factor. --profile says instead where deltalog's time goes. --latency is how long that S3 holds back each reply.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir, totalmem } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { setUpPeers, versions } from "../scripts/setup-peers.js";
import { measureEvents } from "./events.js";
import { measureInspector } from "./inspector.js";
import { measureLimits } from "./limits.js";
import { profileAll } from "./profile.js";
import { raceAll } from "./race.js";
import { MAX_STORE_RUNS, measureStores } from "./stores.js";
import { MAX_TPCH_RUNS, raceTpch } from "./tpch/race.js";

const { values } = parseArgs({
  options: {
    only: { type: "string", default: "" },
    runs: { type: "string", default: "9" },
    scale: { type: "string", default: "1" },
    data: { type: "string" },
    latency: { type: "string", default: "30" },
    profile: { type: "boolean" },
  },
});
await setUpPeers("delta-rs");
// With this set, Node parses certificates for about 60 ms at every start. No workload uses TLS.
delete process.env.NODE_EXTRA_CA_CERTS;
const folder = values.data ? resolve(values.data) : mkdtempSync(join(tmpdir(), "deltalog-bench-"));
mkdirSync(folder, { recursive: true });
const runs = Number(values.runs);
const wanted = (name) => new RegExp(values.only, "i").test(name);

console.log(
  `${cpus()[0].model}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GiB; ` +
    `Node ${process.versions.node}; deltalake ${versions.deltalake}, pyarrow ${versions.pyarrow}; ` +
    `median of ${runs} (TPC-H jobs: ${Math.min(runs, MAX_TPCH_RUNS)}; S3 jobs: ${Math.min(runs, MAX_STORE_RUNS)})`,
);
try {
  const parts = values.profile
    ? [profileAll]
    : [raceTpch, raceAll, measureLimits, measureEvents, measureInspector, measureStores];
  for (const part of parts)
    await part({ folder, wanted, runs, scale: Number(values.scale), latencyMs: Number(values.latency) });
} finally {
  if (!values.data) rmSync(folder, { recursive: true, force: true });
}
