// Feeds a tokenizer with chunks of text, carrying each unfinished record over to the next chunk.

import { yieldToEventLoop } from "../../../common/concurrency.js";
import { DataError } from "../../../common/errors.js";
import { Cells, countLines } from "./cells.js";
import { UndecodableText } from "./encoding.js";
import { borrowWorkspace, returnWorkspace } from "./workspace.js";

const CHUNK_BYTES = 1 << 20;
const MAX_RECORD_BYTES = 256 << 20;

/** Cuts up the whole records at the start of `cells.bytes`, and says how many bytes they took. */
type Tokenize<T> = (cells: Cells, isLast: boolean) => { readonly consumed: number; readonly result: T };

export async function* tokenizeChunks<T>(
  text: AsyncIterable<Buffer>,
  name: string,
  tokenize: Tokenize<T>,
): AsyncGenerator<T> {
  let pending: Buffer[] = [];
  let size = 0;
  let wanted = CHUNK_BYTES;
  let line = 1;
  const workspace = borrowWorkspace();

  function step(isLast: boolean): T {
    const held = workspace?.putText(pending, size);
    const cells = held ? new Cells(held, { name, line }, workspace) : new Cells(Buffer.concat(pending), { name, line });
    const { consumed, result } = tokenize(cells, isLast);
    line += cells.linesBefore(consumed);
    pending = [held ? Buffer.from(held.subarray(consumed)) : cells.bytes.subarray(consumed)];
    size -= consumed;
    // Doubling keeps a long record from being scanned again and again.
    wanted = Math.min(Math.max(CHUNK_BYTES, size * 2), MAX_RECORD_BYTES);
    if (size < MAX_RECORD_BYTES) return result;
    throw new DataError(
      "RECORD_TOO_LARGE",
      `${name}, line ${line}: one record is longer than 256 MiB. Look for a quote or bracket that is never closed.`,
    );
  }

  try {
    for await (const piece of text) {
      pending.push(piece);
      size += piece.length;
      if (size < wanted) continue;
      yield step(false);
      await yieldToEventLoop();
    }
    yield step(true);
  } catch (error) {
    if (!(error instanceof UndecodableText)) throw error;
    throw new DataError(error.code, `${name}, line ${line + countLines(Buffer.concat(pending))}: ${error.message}`);
  } finally {
    if (workspace) returnWorkspace(workspace);
  }
}
