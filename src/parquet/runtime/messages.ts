// The messages between the pool and its worker threads.

import type { JobInputs, JobKind, JobOutputs, ModuleName } from "./job-runner.js";

export interface JobRequest {
  readonly kind: JobKind;
  readonly input: JobInputs[JobKind];
  /** The buffer that holds the input. The reply transfers it back for reuse. */
  readonly inputBuffer: ArrayBuffer;
  /** Each compiled module is sent with the first request after it was loaded. */
  readonly modules: readonly (readonly [ModuleName, WebAssembly.Module])[];
}

export type JobResult =
  | { readonly status: "done"; readonly output: JobOutputs[JobKind]; readonly inputBuffer: ArrayBuffer }
  /** The job threw a `DeltaError`, which cannot cross threads. The caller reruns the job to get the error. */
  | { readonly status: "refused" }
  | { readonly status: "failed"; readonly message: string; readonly outOfRange: boolean };

/** A thread says once that it is ready, and then answers its requests in order. */
export type ThreadMessage = { readonly status: "ready" } | JobResult;

export interface Thread {
  /** The buffers are transferred, not copied. */
  send(request: JobRequest, buffers: ArrayBuffer[]): void;
  /** Sets whether the thread keeps the process alive. A thread that stays idle is terminated after a while. */
  keepAlive(isBusy: boolean): void;
}

export interface ThreadEvents {
  readonly reply: (reply: ThreadMessage) => void;
  /** The thread has ended, for whatever reason. May come twice. */
  readonly exit: () => void;
}

/** Every buffer that the arrays in a value point to. */
export function buffersOf(value: unknown, buffers = new Set<ArrayBuffer>()): Set<ArrayBuffer> {
  if (ArrayBuffer.isView(value)) {
    if (value.buffer instanceof ArrayBuffer) buffers.add(value.buffer);
  } else if (typeof value === "object" && value !== null) {
    for (const member of Object.values(value)) buffersOf(member, buffers);
  }
  return buffers;
}
