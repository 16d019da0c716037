// Keeps a scan working while its consumer is not ready for rows.

import type { Batch } from "../../log/values/column.js";
import { batchBytes } from "../columns/batch.js";

const MAX_BYTES = 48 << 20;

/**
 * Yields the batches once `ready` has settled. Until then it takes the first, and more while `isWorthwhile` says so.
 * A failure to read waits for its turn.
 */
export async function* readWhile(
  ready: Promise<unknown>,
  batches: AsyncGenerator<Batch, void>,
  isWorthwhile: () => boolean,
): AsyncGenerator<Batch, void> {
  const early: Promise<IteratorResult<Batch, void>>[] = [];
  let isWaiting = true;
  async function readEarly(): Promise<void> {
    for (let bytes = 0; isWaiting && bytes < MAX_BYTES;) {
      const next = await early[early.push(batches.next()) - 1];
      if (next.done || !isWorthwhile()) return;
      bytes += batchBytes(next.value);
    }
  }
  try {
    readEarly().catch(() => undefined);
    await ready.finally(() => (isWaiting = false));
    for (let next; (next = await early.shift()) && !next.done;) yield next.value;
    yield* batches;
  } finally {
    await batches.return();
  }
}
