// Publishes what deltalog is doing on Node's diagnostics channels. Without a subscriber, each hook is one test.
// An event holds names, addresses and counts. It never holds options, rows or an error's message, which can quote them.

import { DeltaError } from "./errors.js";

/** What the tracing channels `deltalog:operation` and `deltalog:storage` publish. Each call has one object throughout. */
export interface TraceEvent {
  /** The method that was called: "write", "scan", "read", "list" and so on. */
  readonly name: string;
  /** The table's address or, for a storage call, the file's. */
  readonly url: string;
  /** Once an operation that may commit has succeeded: as in its result. */
  readonly version?: number;
  /** As in the operation's result. */
  readonly committed?: boolean;
  /** As in the operation's result. */
  readonly addedRows?: number;
  /** Once a storage call has succeeded: how much it read or wrote. */
  readonly bytes?: number;
  /** Once it has failed: a stand-in with only the error's `name` and `code`. */
  readonly error?: Error & {
    /** The code of a `DeltaError`, and "UNKNOWN" for any other error. */
    readonly code: string;
  };
}

/** What the channel `deltalog:retry` publishes, before something is tried again. */
export interface RetryEvent {
  /** Another writer took the version; a commit conflicted and is planned afresh; or a request to the store failed. */
  readonly reason: "versionTaken" | "conflict" | "requestFailed";
  /** The table's address or, for a request, the store's. */
  readonly url: string;
  /** How many tries have failed so far. */
  readonly attempt: number;
}

interface Channel {
  readonly hasSubscribers: boolean;
  publish(message: unknown): void;
}

interface TracingChannel extends Record<"start" | "end" | "asyncStart" | "asyncEnd" | "error", Channel> {
  tracePromise(work: () => Promise<void>, context: object): Promise<void>;
}

interface DiagnosticsModule {
  channel(name: string): Channel;
  tracingChannel?(name: string): TracingChannel;
}

type TraceKind = "operation" | "storage";

let channels: (Partial<Record<TraceKind, TracingChannel>> & { retry?: Channel }) | undefined;

/** The module is asked for at run time, so that a bundler for a browser or a worker meets no import of Node's. */
function openChannels(): NonNullable<typeof channels> {
  const host = Reflect.get(globalThis, "process") as
    { getBuiltinModule?(id: string): DiagnosticsModule | undefined } | undefined;
  const diagnostics = host?.getBuiltinModule?.("node:diagnostics_channel");
  return {
    operation: diagnostics?.tracingChannel?.("deltalog:operation"),
    storage: diagnostics?.tracingChannel?.("deltalog:storage"),
    retry: diagnostics?.channel("deltalog:retry"),
  };
}

/** The channel, if anyone listens to it. */
function activeChannel(kind: TraceKind): TracingChannel | undefined {
  const channel = (channels ??= openChannels())[kind];
  if (!channel) return undefined;
  const { start, end, asyncStart, asyncEnd, error } = channel;
  const isHeard =
    start.hasSubscribers ||
    end.hasSubscribers ||
    asyncStart.hasSubscribers ||
    asyncEnd.hasSubscribers ||
    error.hasSubscribers;
  return isHeard ? channel : undefined;
}

export function isTraced(kind: TraceKind): boolean {
  return activeChannel(kind) !== undefined;
}

export function publishRetry(reason: RetryEvent["reason"], url: string, attempt: number): void {
  const { retry } = (channels ??= openChannels());
  if (retry?.hasSubscribers) retry.publish({ reason, url, attempt } satisfies RetryEvent);
}

export function traceOperation<T>(name: string, url: string, work: () => Promise<T>): Promise<T> {
  return trace("operation", { name, url }, work, (result) => {
    if (typeof result !== "object" || result === null || !("committed" in result)) return {};
    // Only the result of a change has `committed`.
    const { version, committed, addedRows } = result as Partial<TraceEvent>;
    return { version, committed, addedRows };
  });
}

/** `summarize` picks what subscribers may see of the result. */
export function trace<T>(
  kind: TraceKind,
  event: TraceEvent,
  work: () => Promise<T>,
  summarize?: (result: T) => Partial<TraceEvent>,
): Promise<T> {
  const channel = activeChannel(kind);
  if (!channel) return work();
  return new Promise((resolve, reject) => {
    let outcome: Promise<T>;
    const observed = async (): Promise<void> => {
      outcome = (async (): Promise<T> => work())();
      const result = await outcome.catch((error: unknown) => Promise.reject(standInFor(error)));
      Object.assign(event, summarize?.(result));
    };
    // The caller gets the real outcome, once the subscribers have had theirs.
    const settle = (): void => void outcome.then(resolve, reject);
    channel.tracePromise(observed, event).then(settle, settle);
  });
}

/** As `trace`, from the first item asked for until the iteration ends. The items are made inside the trace's context. */
export function traceItems<T>(kind: TraceKind, event: TraceEvent, items: () => AsyncIterable<T>): AsyncIterable<T> {
  return isTraced(kind) ? relay(kind, event, items) : items();
}

async function* relay<T>(kind: TraceKind, event: TraceEvent, items: () => AsyncIterable<T>): AsyncGenerator<T, void> {
  interface Offer {
    readonly item: T;
    readonly reply: (wantsMore: boolean) => void;
  }
  let offer: (next?: Offer) => void;
  const nextOffer = (): Promise<Offer | undefined> => new Promise((resolve) => (offer = resolve));
  const first = nextOffer();
  const ended = trace(kind, event, async () => {
    for await (const item of items()) if (!(await new Promise<boolean>((reply) => offer({ item, reply })))) return;
  });
  const end = (): void => offer();
  ended.then(end, end);
  let current = await first;
  try {
    while (current) {
      yield current.item;
      const next = nextOffer();
      current.reply(true);
      current = await next;
    }
  } finally {
    current?.reply(false);
    await ended;
  }
}

function standInFor(error: unknown): TraceEvent["error"] & Error {
  const { name, code } = error instanceof DeltaError ? error : { name: "Error", code: "UNKNOWN" };
  return Object.assign(new Error(code), { name, code });
}
