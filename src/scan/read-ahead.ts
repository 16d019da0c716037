// Reads files in order, while prefetching the next few within a memory budget.

import { memoryBudget } from "../../common/runtime.js";
import type { Reserve } from "../parquet/read.js";

const MAX_FILES = 16;
/** The budget in file sizes. Decoded rows take several times as much. */
const MAX_BYTES = memoryBudget(32 * 2 ** 20);
/** The budget under `byBytesWanted`: enough to keep a fast network busy. Only a file's first rows are decoded ahead. */
const MAX_BYTES_WANTED = memoryBudget(64 * 2 ** 20);

interface Started<R> {
  /** What the file counts for in the budget. */
  bytes: number;
  /** Set while the file waits for room in the budget. */
  request?: { readonly bytes: number; grant(): void; cancel(): void };
  readonly parts: AsyncGenerator<R, void>;
  readonly first: Promise<IteratorResult<R, void>>;
}

interface ReadAheadOptions {
  /** The caller will not stop early. Otherwise prefetching ramps up from one file, so that stopping costs little. */
  readonly wantsAll?: boolean;
  /** How many files to have started, in place of that ramp. It is asked before each file is taken. */
  readonly filesWanted?: () => number;
  /** Counts a file by the bytes that `read` reserves once it has the footer, instead of by its size. */
  readonly byBytesWanted?: boolean;
  /** Another budget in file sizes. */
  readonly maxBytes?: number;
}

/** Yields what `read` yields for each file, in order. */
export async function* readAhead<F extends { readonly size: number }, R>(
  files: Iterable<F>,
  read: (file: F, reserve?: Reserve) => AsyncGenerator<R, void>,
  { wantsAll = false, filesWanted, byBytesWanted = false, maxBytes = MAX_BYTES }: ReadAheadOptions = {},
): AsyncGenerator<R, void> {
  const waiting = files[Symbol.iterator]();
  const started: Started<R>[] = [];
  let bytes = 0;
  let isClosed = false;

  function grantRequests(): void {
    for (const [place, file] of started.entries()) {
      if (!file.request || (bytes >= MAX_BYTES_WANTED && place >= 2 && !isClosed)) continue;
      bytes += file.bytes = file.request.bytes;
      if (isClosed) file.request.cancel();
      else file.request.grant();
      file.request = undefined;
    }
  }

  function start(file: F, asksForRoom: boolean): void {
    const reserve: Reserve = (wanted) =>
      new Promise((grant, reject) => {
        entry.request = { bytes: wanted, grant, cancel: () => reject(new Error("The scan has ended.")) };
        grantRequests();
      });
    const parts = read(file, asksForRoom ? reserve : undefined);
    const entry: Started<R> = { bytes: asksForRoom ? 0 : file.size, parts, first: parts.next() };
    // Avoids an unhandled rejection. The error is thrown when the promise is awaited.
    entry.first.catch(() => undefined);
    started.push(entry);
    bytes += entry.bytes;
  }

  try {
    for (let ramp = wantsAll ? MAX_FILES : 1; ; ramp = Math.min(2 * ramp, MAX_FILES)) {
      const window = Math.min(filesWanted?.() ?? ramp, MAX_FILES);
      while (started.length < window && (byBytesWanted || bytes < maxBytes || started.length < 2)) {
        const next = waiting.next();
        if (next.done) break;
        // A caller that may want only the first rows should not wait for all of the first file.
        start(next.value, byBytesWanted && window > 1);
      }
      const current = started.at(0);
      if (!current) return;
      for (let part = await current.first; !part.done; part = await current.parts.next()) yield part.value;
      started.shift();
      bytes -= current.bytes;
      if (byBytesWanted) grantRequests();
    }
  } finally {
    isClosed = true;
    grantRequests();
    await Promise.allSettled(started.map(({ parts }) => parts.return()));
  }
}
