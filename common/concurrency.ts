// Bounded concurrency, and keeping the event loop responsive during long work.

import { IS_CLOUDFLARE_WORKER } from "./runtime.js";

/** Runs up to `limit` calls at once and yields their results in order. It ends only when none is still running. */
export async function* prefetch<T, R>(
  items: Iterable<T>,
  limit: number,
  work: (item: T) => Promise<R>,
): AsyncGenerator<R, void> {
  const running: Promise<R>[] = [];
  try {
    for (const item of items) {
      const result = work(item);
      // The failure is reported when its turn comes.
      result.catch(() => undefined);
      running.push(result);
      if (running.length >= limit) yield* running.splice(0, 1);
    }
    while (running.length > 0) yield* running.splice(0, 1);
  } finally {
    await Promise.allSettled(running);
  }
}

export async function mapLimit<T, R>(items: Iterable<T>, limit: number, work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  for await (const result of prefetch(items, limit, work)) results.push(result);
  return results;
}

/** An abort ends the wait early, without an error. */
export function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, signal?.aborted ? 0 : milliseconds);
    signal?.addEventListener("abort", end);
  });
}

const BUSY_MS = 25;
let lastYield = 0;
let lastInLine = Promise.resolve();

/**
 * Lets timers and I/O run if they have waited a while. Long loops call it between steps. Waiting callers resume one per
 * turn of the event loop, so that their steps do not add up to one long stall.
 */
export async function yieldToEventLoop(): Promise<void> {
  // There a turn belongs to one request, and is dropped if that ends first. All who were in line would wait for ever.
  if (IS_CLOUDFLARE_WORKER) return;
  if (performance.now() - lastYield >= BUSY_MS) await (lastInLine = lastInLine.then(nextTurn));
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    // A message, unlike a timer, is not delayed or throttled.
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = (): void => {
      port1.close();
      lastYield = performance.now();
      resolve();
    };
    port2.postMessage(null);
  });
}
