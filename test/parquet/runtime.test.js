import { build } from "esbuild";
import { execFile } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test, vi } from "vitest";
import { turnBetweenJobs } from "../../src/parquet/platform.js";
import { tempFolder } from "../support/folders.js";

const root = fileURLToPath(new URL("../..", import.meta.url));

/** Defines `roundTrip`, which writes a number on a worker and reads it back. */
const PROGRAM = `
  import { readParquet } from "./dist/src/parquet/read.js";
  import { encodeRowGroup, ParquetFileBuilder } from "./dist/src/parquet/write.js";
  async function roundTrip(number) {
    const schema = { type: "struct", fields: [{ name: "n", type: "integer", nullable: true, metadata: {} }] };
    const columns = [{ layout: "number", length: 1, validity: null, values: Int32Array.of(number) }];
    const group = await encodeRowGroup({ schema, length: 1, columns }, { compression: "zstd", parallel: true });
    const builder = new ParquetFileBuilder();
    const bytes = Uint8Array.from([...builder.append(group), ...builder.finish()]);
    const file = { storage: { url: "test:/", read: async () => bytes }, path: "n", size: builder.size };
    for await (const { batch } of readParquet(file, { schema })) return batch.columns[0].values[0];
  }
`;
const REPORT = `
  let answers = 0;
  globalThis.process.on("worker", (worker) => worker.on("message", ({ status }) => (answers += status === "done")));
  roundTrip(42).then((number) => console.log(number, "after", answers, "on a worker"));
`;

/** The time-out is shorter than a worker's idle life, so a worker that held the process would fail the test. */
async function node(args, cwd = root) {
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { cwd, timeout: 25_000 });
  return (stdout + stderr).trim();
}

test("workers run under --input-type=module, and let the process end", async () => {
  expect(await node(["--input-type=module", "-e", PROGRAM + REPORT])).toBe("42 after 1 on a worker");
});

test.each([
  ["node", "esm", "app.mjs", 1],
  ["node", "cjs", "app.cjs", 1],
  ["browser", "iife", "app.js", 0],
])("a %s bundle in %s format works far from node_modules", async (platform, format, name, answers) => {
  const folder = tempFolder();
  const stdin = { contents: PROGRAM + REPORT, resolveDir: root };
  const { warnings } = await build({
    stdin,
    bundle: true,
    platform,
    format,
    outfile: join(folder, name),
    logLevel: "silent",
  });
  expect(warnings).toEqual([]);
  expect(await node([name], folder)).toBe(`42 after ${answers} on a worker`);
});

test("a job whose worker dies still finishes, and the next gets a new worker", async () => {
  const script = `
    const workers = [];
    process.on("worker", (worker) => workers.push(worker));
    await roundTrip(1);
    workers[0].postMessage = () => workers[0].terminate();
    console.log(await roundTrip(2), await roundTrip(3), workers.length);
  `;
  expect(await node(["--input-type=module", "-e", PROGRAM + script])).toBe("2 3 2");
});

test("jobs run on the calling thread where workers are forbidden", async () => {
  const flag = process.allowedNodeEnvironmentFlags.has("--permission") ? "--permission" : "--experimental-permission";
  const args = [flag, "--allow-fs-read=*", "--no-warnings", "--input-type=module", "-e", PROGRAM + REPORT];
  expect(await node(args)).toBe("42 after 0 on a worker");
});

test.each([1, 2, 4])("any order of short and long jobs ends before the process does, on %i cores", async (cores) => {
  const script = `
    import os from "node:os";
    import { syncBuiltinESMExports } from "node:module";
    os.availableParallelism = () => ${cores};
    syncBuiltinESMExports();
    const schema = { type: "struct", fields: [{ name: "n", type: "long", nullable: true, metadata: {} }] };
    const encode = (length) => {
      const columns = [{ layout: "int64", length, validity: null, values: new BigInt64Array(length) }];
      return encodeRowGroup({ schema, length, columns }, { compression: "snappy" });
    };
    const [tiny, short, long] = [10, 100_000, 2_000_000];
    // The first two are work enough for the next short job to start a worker, which is then not ready for it.
    const rounds = [[1_000_000], [500_000], [short, long]];
    for (const a of [tiny, short, long]) for (const b of [short, long]) rounds.push([a, b], [b, b, b, a, short, long]);
    let done = 0;
    for (const round of rounds) done += (await Promise.all(round.map(encode))).length;
    console.log(done);
  `;
  expect(await node(["--input-type=module", "-e", PROGRAM + script])).toBe("52");
});

test("a test's fake timers do not hold back the turn between jobs", async () => {
  vi.useFakeTimers();
  try {
    await expect(turnBetweenJobs()).resolves.toBeUndefined();
  } finally {
    vi.useRealTimers();
  }
});
