// The Node APIs that the Parquet code needs. Browsers and Cloudflare Workers get a variant of this file.

import { readFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { scheduler } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { nextTurn } from "../../common/concurrency.js";
import type { ParquetSource } from "../../log/checkpoint/codec.js";
import { learnDisk, mayBlock } from "../storage/local/blocking.js";
import { LocalStorage } from "../storage/local/disk.js";
import { runtimeRequire } from "../storage/node/require.js";
import { WASM_BYTES } from "./runtime/bindings.generated.js";
import { embeddedWasm } from "./runtime/embedded-wasm.js";
import type { ModuleName } from "./runtime/job-runner.js";
import type { Thread, ThreadEvents } from "./runtime/messages.js";
import { WORKER_SOURCE } from "./runtime/worker.generated.js";

export { readBlocking } from "../storage/local/blocking.js";
export { crc32, decompressors } from "./platform-zlib.js";

const MAX_THREADS = 8;
const IDLE_MS = 30_000;

export function threadLimit(): number {
  return Math.min(availableParallelism(), MAX_THREADS);
}

/** The path by which any thread may read a file with `readBlocking`, if it is on a disk that has been quick. */
export function blockingPath(source: ParquetSource): string | undefined {
  const file = systemPathOf(source);
  return file !== undefined && mayBlock(file) ? file : undefined;
}

/** Saves `blockingPath` the first few calls that it takes to know a disk. */
export async function expectLongRead(source: ParquetSource): Promise<void> {
  const file = systemPathOf(source);
  if (file !== undefined) await learnDisk(file);
}

function systemPathOf({ storage, path }: ParquetSource): string | undefined {
  // A store whose `read` has been replaced must see every read.
  const isPlain = storage instanceof LocalStorage && storage.read === LocalStorage.prototype.read;
  return isPlain ? storage.systemPath(path) : undefined;
}

/** A cheaper `nextTurn`, where the runtime has it. Unlike `setImmediate`, a test's fake timers do not hold it back. */
export function turnBetweenJobs(): Promise<void> {
  return (scheduler as Partial<typeof scheduler>).yield?.() ?? nextTurn();
}

/** The timer does not keep the process alive. */
export function runLater(ms: number, task: () => void): void {
  setTimeout(task, ms).unref();
}

export async function compileWasm(name: ModuleName): Promise<WebAssembly.Module> {
  return WebAssembly.compile(await loadWasm(name));
}

async function loadWasm(name: ModuleName): Promise<BufferSource> {
  try {
    const bytes = await readFile(join(runtimeRequire().resolve("deltalog/package.json"), `../dist/${name}.wasm`));
    // Our bindings work only with the build that they were made for.
    if (bytes.length === WASM_BYTES[name]) return bytes;
  } catch {
    // A bundle may have no node_modules beside it.
  }
  return embeddedWasm(name);
}

export function startThread(events: ThreadEvents): Thread {
  // The host's flags and preloads (--input-type, --import, NODE_OPTIONS) are not meant for this script.
  const worker = new Worker(WORKER_SOURCE, { eval: true, execArgv: [], env: {} });
  worker.on("message", events.reply);
  // An "exit" event always follows, and is handled there.
  worker.on("error", () => undefined);
  worker.on("exit", events.exit);
  let idle: NodeJS.Timeout | undefined;
  function keepAlive(isBusy: boolean): void {
    clearTimeout(idle);
    if (isBusy) return worker.ref();
    worker.unref();
    idle = setTimeout(() => {
      events.exit();
      void worker.terminate();
    }, IDLE_MS).unref();
  }
  keepAlive(false);
  return {
    send: (request, buffers) => worker.postMessage(request, buffers),
    keepAlive,
  };
}
