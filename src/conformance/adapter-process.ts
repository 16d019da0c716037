// An engine in another process, spoken to in JSON lines.

import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { Socket } from "node:net";
import { createInterface } from "node:readline";
import { DeltaError, messageOf } from "../../common/errors.js";
import { isRecord } from "../options.js";
import type { AdapterReply, AdapterRequest, ConformanceEngine } from "./protocol.js";

/** The options of `openEngine`, for an engine that runs in a process of its own. */
export interface AdapterOptions {
  /** More environment variables for the adapter. */
  readonly env?: Readonly<Record<string, string>>;
  /** How long one request may take, in seconds. Default: 300. */
  readonly timeout?: number;
}

interface Running {
  readonly child: ChildProcessWithoutNullStreams;
  readonly lines: AsyncIterator<string, undefined>;
  /** Settles when the process has gone, with the reason. */
  readonly ended: Promise<string>;
  stderr: string;
}

const GRACE_MS = 5000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Starts on the first request, and again after a crash, so that one crash costs one case. */
export class AdapterProcess implements ConformanceEngine {
  #running: Running | undefined;
  #lastRequest: Promise<unknown> = Promise.resolve();

  /** A command given as text is for the shell. */
  constructor(
    private readonly command: string | readonly string[],
    private readonly options: AdapterOptions,
  ) {}

  request(request: AdapterRequest): Promise<AdapterReply> {
    const reply = this.#lastRequest.then(() => this.#exchange(request));
    this.#lastRequest = reply.catch(() => undefined);
    return reply;
  }

  async close(): Promise<void> {
    const running = this.#running;
    if (running === undefined) return;
    running.child.stdin.end();
    const timer = setTimeout(() => this.#stop(running), GRACE_MS);
    await running.ended;
    clearTimeout(timer);
    this.#stop(running);
  }

  async #exchange(request: AdapterRequest): Promise<AdapterReply> {
    const running = (this.#running ??= this.#start());
    const seconds = this.options.timeout ?? 300;
    let timer: NodeJS.Timeout | undefined;
    const timedOut = new Promise<never>((_, reject) => {
      const giveUp = (): void => reject(new Error(`gave no answer in ${seconds} s`));
      timer = setTimeout(giveUp, Math.min(seconds * 1000, LONGEST_TIMER_MS));
    });
    try {
      running.child.stdin.write(`${JSON.stringify(request)}\n`);
      return await Promise.race([nextReply(running), timedOut]);
    } catch (error) {
      this.#stop(running);
      const output = running.stderr.trim() && `\nIts last output:\n${running.stderr.trim()}`;
      throw new DeltaError("ADAPTER_FAILED", `Asked to ${request.op}, the adapter ${messageOf(error)}.${output}`);
    } finally {
      clearTimeout(timer);
    }
  }

  #start(): Running {
    const { command } = this;
    const env = { ...process.env, ...this.options.env };
    const child =
      typeof command === "string" ? spawn(command, { env, shell: true }) : spawn(command[0], command.slice(1), { env });
    const running: Running = {
      child,
      lines: createInterface({ input: child.stdout, crlfDelay: Infinity })[Symbol.asyncIterator](),
      ended: new Promise((resolve) => {
        child.on("error", (error) => resolve(`could not be started: ${error.message}`));
        child.on("close", (code, signal) => resolve(`ended with ${signal ?? `exit code ${code}`}`));
      }),
      stderr: "",
    };
    // Writing to a process that has gone fails, and `ended` gives the better reason.
    child.stdin.on("error", () => undefined);
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      running.stderr = (running.stderr + text).slice(-1500);
    });
    // Only a request's timer keeps this process alive. An idle adapter ends when its input closes.
    child.unref();
    for (const stream of child.stdio) if (stream instanceof Socket) stream.unref();
    return running;
  }

  #stop({ child }: Running): void {
    this.#running = undefined;
    child.ref();
    child.kill("SIGKILL");
    for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
  }
}

async function nextReply({ lines, ended }: Running): Promise<AdapterReply> {
  const line = await lines.next();
  if (line.done) throw new Error(await ended);
  try {
    const reply: unknown = JSON.parse(line.value);
    if (isRecord(reply)) return reply;
  } catch {
    // Reported below, with the line.
  }
  throw new Error(`printed a line that is not a JSON object (logs belong on stderr): ${line.value.slice(0, 200)}`);
}
