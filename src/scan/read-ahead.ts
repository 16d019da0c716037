// Reading many files in order while the next few are already on their way.

const MAX_FILES = 16;
/** Of files as stored; decoded rows take several times as much. */
const MAX_BYTES = 32 * 2 ** 20;

interface Started<R> {
  readonly size: number;
  readonly parts: AsyncGenerator<R, void>;
  readonly first: Promise<IteratorResult<R, void>>;
}

/**
 * The parts of each file in turn. Unless the caller `wantsAll`, the window opens one file at a time, so that stopping
 * early costs little.
 */
export async function* readAhead<F extends { readonly size: number }, R>(
  files: Iterable<F>,
  read: (file: F) => AsyncGenerator<R, void>,
  wantsAll = false,
): AsyncGenerator<R, void> {
  const waiting = files[Symbol.iterator]();
  const started: Started<R>[] = [];
  let bytes = 0;
  try {
    for (let window = wantsAll ? MAX_FILES : 1; ; window = Math.min(2 * window, MAX_FILES)) {
      while (started.length < window && (bytes < MAX_BYTES || started.length < 2)) {
        const next = waiting.next();
        if (next.done) break;
        const parts = read(next.value);
        const first = parts.next();
        // The failure is reported when its turn comes.
        first.catch(() => undefined);
        started.push({ size: next.value.size, parts, first });
        bytes += next.value.size;
      }
      const current = started.at(0);
      if (!current) return;
      for (let part = await current.first; !part.done; part = await current.parts.next()) yield part.value;
      started.shift();
      bytes -= current.size;
    }
  } finally {
    await Promise.allSettled(started.map(({ parts }) => parts.return()));
  }
}
