// Measures a Cloudflare Worker's upload, and its memory against the limit of 128 MB, which a local workerd does not enforce.
//   node scripts/setup-runtimes.js && node scripts/build.js && node bench/cloudflare/run.js
// A sample is what is left after a full garbage collection: V8's heap, array buffers and WebAssembly memories.
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { root } from "../../scripts/build/files.js";
import { requireTool, startMiniflare } from "../../test/runtimes/support/tools.js";
import { buildWorker, callWorker } from "../../test/runtimes/support/worker.js";

const TABLES = [
  { table: "small", rows: 10_000, days: 1 },
  { table: "large", rows: 1_000_000, days: 1 },
  { table: "mixed", rows: 1_000_000, days: 30 },
];
const megabytes = (bytes) => `${(bytes / 1e6).toFixed(1)} MB`;

/** Each job gets a new workerd, since WebAssembly memory never shrinks. */
async function peakOf(options, name, job) {
  let peak = 0;
  let inspector;
  const replies = [];
  const ask = (method) =>
    new Promise((resolve) => inspector.send(JSON.stringify({ id: replies.push(resolve), method })));
  async function SAMPLER({ url }) {
    // workerd never answers collectGarbage, but the end of a sampling collects too. A second finishes the first's sweep.
    for (let round = 0; round < 2; round++)
      await ask("HeapProfiler.startSampling").then(() => ask("HeapProfiler.stopSampling"));
    const { usedSize, backingStorageSize } = await ask("Runtime.getHeapUsage");
    peak = Math.max(peak, usedSize + backingStorageSize + Number(new URL(url).pathname.slice(1)));
    return new Response();
  }
  const miniflare = startMiniflare({ ...options, inspectorPort: 0, serviceBindings: { SAMPLER } });
  try {
    const WebSocket = requireTool("ws");
    inspector = new WebSocket(new URL("/core:user:", await miniflare.getInspectorURL()));
    inspector.on("message", (message) => {
      const { id, result } = JSON.parse(message);
      replies[id - 1]?.(result);
    });
    await once(inspector, "open");
    await callWorker(miniflare, name, job);
    return peak;
  } finally {
    inspector?.terminate();
    await miniflare.dispose();
  }
}

const project = mkdtempSync(join(tmpdir(), "deltalog-worker-"));
try {
  mkdirSync(join(project, "node_modules"));
  symlinkSync(root, join(project, "node_modules/deltalog"), "junction");
  cpSync(join(root, "test/runtimes/project/worker/wrangler.json"), join(project, "wrangler.json"));
  cpSync(new URL("worker.js", import.meta.url), join(project, "index.js"));
  const { options, size } = await buildWorker(project);
  console.log(`Upload: ${megabytes(size.raw)}, or ${megabytes(size.gzipped)} gzipped`);
  const settings = { ...options, compatibilityFlags: ["enable_weak_ref"], r2Persist: join(project, "r2") };
  for (const job of TABLES) {
    for (const name of ["write", "scan", "update"]) {
      console.log(
        `${name} ${job.rows} rows in ${job.days} partitions: ${megabytes(await peakOf(settings, name, job))}`,
      );
    }
  }
} finally {
  rmSync(project, { recursive: true });
}
