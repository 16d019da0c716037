// Checks pages against their checksums without decoding them, for a file that another program is about to read.

import { yieldToEventLoop } from "../../../common/concurrency.js";
import type { ByteRange } from "../../../log/storage.js";
import { PageField } from "../format/constants.js";
import { tryPageAt, verifyChecksum } from "../format/pages.js";
import { numberAt } from "../format/thrift.js";
import { crc32 } from "../platform.js";
import { dispose } from "../../storage/disposal.js";
import { asCorruptFile, type OpenFile, readBytes, readRange } from "./open-file.js";

const HEADER_BYTES = 4096;
const BLOCK_BYTES = 4 << 20;

/** Other writers store a checksum for every page or for none. deltalog's files may hold chunks of both kinds. */
export async function hasPageChecksums(file: OpenFile, chunks: readonly ByteRange[]): Promise<boolean> {
  const first = chunks.find(({ length }) => length > 0);
  if (!first || file.metadata.createdBy.includes("(build deltalog-")) return first !== undefined;
  try {
    const page = tryPageAt(
      await readRange(file, { offset: first.offset, length: Math.min(first.length, HEADER_BYTES) }),
      0,
    );
    return !page || numberAt(page.header, PageField.checksum) !== undefined;
  } catch (error) {
    throw asCorruptFile(file.source, error);
  }
}

export async function verifyChunks(source: OpenFile["source"], chunks: readonly ByteRange[]): Promise<void> {
  try {
    for (const run of adjoined(chunks)) await verifyRun(source, run);
  } catch (error) {
    throw asCorruptFile(source, error);
  }
}

/** Chunks that follow one another are one run of pages. */
function adjoined(chunks: readonly ByteRange[]): ByteRange[] {
  const runs: { offset: number; length: number }[] = [];
  for (const { offset, length } of [...chunks].sort((a, b) => a.offset - b.offset)) {
    const last = runs.at(-1);
    if (last && last.offset + last.length === offset) last.length += length;
    else runs.push({ offset, length });
  }
  return runs;
}

async function verifyRun(source: OpenFile["source"], run: ByteRange): Promise<void> {
  const end = run.offset + run.length;
  for (let offset = run.offset, length = BLOCK_BYTES; offset < end;) {
    const bytes = await readBytes(source, { offset, length: Math.min(length, end - offset) });
    let done = 0;
    for (let page; (page = tryPageAt(bytes, done)) && page.end <= bytes.length; done = page.end) {
      verifyChecksum(page, bytes.subarray(page.bodyStart, page.end), crc32);
    }
    if (done === 0 && bytes.length < length) throw new Error("a page passes the end of its column");
    dispose(bytes);
    // Without progress, the next page is larger than the block.
    [offset, length] = [offset + done, done === 0 ? 2 * length : BLOCK_BYTES];
    await yieldToEventLoop();
  }
}
