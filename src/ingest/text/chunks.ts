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

/** Each piece of `text` is copied before the next is asked for. */
export async function* tokenizeChunks<T>(
  text: AsyncIterable<Buffer>,
  name: string,
  tokenize: Tokenize<T>,
): AsyncGenerator<T> {
  const workspace = borrowWorkspace();
  let memory: Buffer = Buffer.alloc(0);
  /** The part of `memory` that is still to be cut up. */
  let pending = memory;
  let wanted = CHUNK_BYTES;
  let line = 1;

  /** Leaves the pending text at the start of its memory, which is the workspace's if there is room. */
  function append(piece: Buffer): void {
    const size = pending.length + piece.length;
    if (workspace?.fits(size)) memory = workspace.text;
    else if (size > memory.length) memory = Buffer.allocUnsafeSlow(2 * size);
    if (pending.buffer !== memory.buffer || pending.byteOffset !== memory.byteOffset) pending.copy(memory);
    piece.copy(memory, pending.length);
    pending = memory.subarray(0, size);
  }

  function step(isLast: boolean): T {
    const cells = new Cells(pending, { name, line }, memory === workspace?.text ? workspace : undefined);
    const { consumed, result } = tokenize(cells, isLast);
    line += cells.linesBefore(consumed);
    pending = pending.subarray(consumed);
    // Doubling keeps a long record from being scanned again and again.
    wanted = Math.min(Math.max(CHUNK_BYTES, pending.length * 2), MAX_RECORD_BYTES);
    if (pending.length < MAX_RECORD_BYTES) return result;
    throw new DataError(
      "RECORD_TOO_LARGE",
      `${name}, line ${line}: one record is longer than 256 MiB. Look for a quote or bracket that is never closed.`,
    );
  }

  try {
    for await (const piece of text) {
      append(piece);
      if (pending.length < wanted) continue;
      yield step(false);
      await yieldToEventLoop();
    }
    append(Buffer.alloc(0));
    yield step(true);
  } catch (error) {
    if (!(error instanceof UndecodableText)) throw error;
    throw new DataError(error.code, `${name}, line ${line + countLines(pending)}: ${error.message}`);
  } finally {
    if (workspace) returnWorkspace(workspace);
  }
}
