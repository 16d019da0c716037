// The thread pool for encoding and decoding. Workers start once there is enough work to pay for them. While they are
// all busy, the calling thread runs short jobs too, one at a time.

import { yieldToEventLoop } from "../../../common/concurrency.js";
import type { Allocate } from "../../wasm/arrays.js";
import { crc32, decompressors, readBlocking, startThread, threadLimit, turnBetweenJobs } from "../platform.js";
import { ValueRangeError } from "../reading/leaf-values.js";
import { type JobInputs, type JobKind, JobRunner, type JobOutputs, type ModuleName } from "./job-runner.js";
import { loadModule } from "./load-module.js";
import { type JobResult, buffersOf, type ThreadMessage, type Thread } from "./messages.js";
import { acquireBuffer, releaseBuffer } from "./transfer-buffer.js";

export interface Job<K extends JobKind> {
  readonly kind: K;
  /** What must be loaded before it runs. */
  readonly modules: readonly ModuleName[];
  /** The decoded size of the rows, as an estimate of the work. */
  readonly bytes: number;
  /** Whether the job would block the event loop. Such a job waits for a worker, if there are any. */
  readonly isLong: boolean;
  /** About how much `copy` allocates. */
  readonly inputBytes: number;
  /** The input, if it needs no copy to be used on this thread. */
  readonly input: JobInputs[K] | undefined;
  /** Copies the input into arrays from `allocate`. Called again if a worker dies with the first copy. */
  copy(allocate: Allocate): JobInputs[K];
}

/** Below this, sending a job to a worker costs more than running it. */
const SMALL_JOB_BYTES = 128 << 10;
/** A decode below the first size takes less time than waiting behind a worker's backlog of the second. */
const QUICK_DECODE_BYTES = 1 << 20;
const SLOW_BACKLOG_BYTES = 4 << 20;
/** Short jobs start workers only after this many bytes of work with no pause longer than `PAUSE_MS`. */
const BUSY_BYTES = 12 << 20;
const PAUSE_MS = 2000;
/** A worker is given two jobs, so that it never waits for the next, and more while they add up to less than this. */
const BACKLOG_BYTES: Record<JobKind, number> = { kernelDecode: 12 << 20, libraryDecode: 8 << 20, encode: 8 << 20 };
/** With this much queued, this thread has enough to do until a worker has started, so some is sent to wait for it. */
const LONG_QUEUE_BYTES = 32 << 20;

interface QueuedJob {
  readonly job: Job<JobKind>;
  /** Called with the worker's result, or with undefined if the job is to run on this thread. */
  readonly settle: (answer: JobResult | undefined) => void;
  readonly fail: (error: unknown) => void;
}

interface PoolWorker {
  readonly thread: Thread;
  /** The unanswered jobs, in the order they were sent. */
  readonly sent: QueuedJob[];
  /** The sum of `workIn` over `sent`. */
  backlog: number;
  ready: boolean;
  /** How many of the loaded modules it has been sent. */
  modules: number;
}

const runner = new JobRunner(crc32, decompressors, readBlocking);
const workers = new Set<PoolWorker>();
const queue: QueuedJob[] = [];
let limit: number | undefined;
let isRunningHere = false;
let recentBytes = 0;
let lastJobAt = 0;

/** How many jobs can run at once. */
export function workerCount(): number {
  return Math.max(1, (limit ??= threadLimit()));
}

export function areWorkersBusy(): boolean {
  return [...workers].some(({ ready, sent }) => !ready || sent.length > 0 || queue.length > 0);
}

/** Whether every worker has work waiting, so that splitting a job would keep no more threads busy. */
export function isSaturated(): boolean {
  return workers.size > 0 && [...workers].every(({ ready, sent }) => ready && sent.length > 1);
}

/** Starts the workers that short jobs would, for a caller that knows that much work is coming. */
export function startWorkers(): void {
  while (workers.size < workerCount() - 1 && startWorker());
}

export async function runJob<K extends JobKind>(job: Job<K>): Promise<JobOutputs[K]> {
  for (const name of job.modules) if (!runner.modules.has(name)) runner.modules.set(name, await loadModule(name));
  if (isWorthQueueing(job)) {
    const answer = await new Promise<JobResult | undefined>((settle, fail) => {
      queue.push({ job, settle, fail });
      dispatch();
    });
    // The answer is to this job, so it is of this kind.
    if (answer?.status === "done") return releaseInput(answer.output as JobOutputs[K], answer.inputBuffer);
    if (answer?.status === "failed") throw new (answer.outOfRange ? ValueRangeError : Error)(answer.message);
  }
  if (job.bytes >= SMALL_JOB_BYTES) await yieldToEventLoop();
  if (job.input) return runner.run(job.kind, job.input);
  const inputBuffer = acquireBuffer(job.inputBytes);
  return releaseInput(runner.run(job.kind, job.copy(inputBuffer.allocate)), inputBuffer.buffers[0]);
}

function releaseInput<T>(output: T, inputBuffer: ArrayBuffer): T {
  if (!buffersOf(output).has(inputBuffer)) releaseBuffer(inputBuffer);
  return output;
}

function isWorthQueueing({ kind, bytes, isLong }: Job<JobKind>): boolean {
  if (!isLong && bytes < SMALL_JOB_BYTES) return false;
  const now = performance.now();
  recentBytes = (now - lastJobAt > PAUSE_MS ? 0 : recentBytes) + bytes;
  lastJobAt = now;
  if (kind === "kernelDecode" && bytes < QUICK_DECODE_BYTES && areWorkersBehind()) return false;
  return (limit ??= threadLimit()) > 0 && (isLong || workers.size > 0 || recentBytes > BUSY_BYTES);
}

function areWorkersBehind(): boolean {
  for (const { backlog } of workers) if (backlog < SLOW_BACKLOG_BYTES) return false;
  return workers.size > 0;
}

/** Sends queued jobs to workers, in order, while they have room. */
function dispatch(): void {
  for (let worker; queue.length > 0 && (worker = pickWorker(queue[0].job));) send(worker, queue.splice(0, 1)[0]);
  if (!isRunningHere && queue.some(mayRunHere)) void runQueueHere();
}

function mayRunHere({ job }: QueuedJob): boolean {
  return !job.isLong || workers.size === 0;
}

/** Runs queued jobs on this thread, one per turn of the event loop, so that workers' replies are handled between. */
async function runQueueHere(): Promise<void> {
  isRunningHere = true;
  while (queue.some(mayRunHere)) {
    await turnBetweenJobs();
    const at = queue.findIndex(mayRunHere);
    if (at >= 0) queue.splice(at, 1)[0].settle(undefined);
    // A long job may be next. Send it at once, so that a busy worker keeps the process alive.
    dispatch();
  }
  isRunningHere = false;
}

/** The least busy worker, if it has room. Starts another if none is idle. */
function pickWorker({ kind, isLong, bytes }: Job<JobKind>): PoolWorker | undefined {
  // Short jobs leave a core to this thread.
  const maxWorkers = (limit ?? 0) - (isLong ? 0 : 1);
  const mayWait = isLong || bytes >= BUSY_BYTES;
  let best: PoolWorker | undefined;
  let seen = 0;
  for (const worker of workers) {
    if (seen++ < maxWorkers && (!best || worker.backlog < best.backlog)) best = worker;
  }
  if (workers.size < maxWorkers && best?.backlog !== 0) best = startWorker() ?? best;
  if (!best || !(best.ready || mayWait || queuedBytes() >= LONG_QUEUE_BYTES)) return undefined;
  return best.sent.length < 2 || best.backlog + bytes <= BACKLOG_BYTES[kind] ? best : undefined;
}

function queuedBytes(): number {
  return queue.reduce((sum, { job }) => sum + job.bytes, 0);
}

/** A whole number, so that a backlog comes back to exactly zero. */
function workIn({ bytes }: Job<JobKind>): number {
  return Math.ceil(bytes) + 1;
}

function send(worker: PoolWorker, queued: QueuedJob): void {
  const { kind, inputBytes } = queued.job;
  try {
    const { allocate, buffers } = acquireBuffer(inputBytes);
    const modules = [...runner.modules].slice(worker.modules);
    worker.thread.send({ kind, input: queued.job.copy(allocate), inputBuffer: buffers[0], modules }, buffers);
    worker.modules += modules.length;
    worker.backlog += workIn(queued.job);
    if (worker.sent.push(queued) === 1) worker.thread.keepAlive(true);
  } catch (error) {
    queued.fail(error);
  }
}

function startWorker(): PoolWorker | undefined {
  function reply(message: ThreadMessage): void {
    if (message.status === "ready") worker.ready = true;
    else {
      const answered = worker.sent.shift();
      if (answered) worker.backlog -= workIn(answered.job);
      answered?.settle(message);
    }
    // Deferred until the reply's buffer has been released, so that the next job can reuse it.
    queueMicrotask(() => {
      dispatch();
      if (worker.sent.length === 0) worker.thread.keepAlive(false);
    });
  }
  function exit(): void {
    // Where threads cannot start at all, stop trying.
    if (workers.delete(worker) && !worker.ready) limit = workers.size;
    for (const { settle } of worker.sent.splice(0)) settle(undefined);
    dispatch();
  }
  let worker: PoolWorker;
  try {
    worker = { thread: startThread({ reply, exit }), sent: [], backlog: 0, ready: false, modules: 0 };
    workers.add(worker);
    return worker;
  } catch {
    limit = workers.size;
    return undefined;
  }
}
