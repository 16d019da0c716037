// Gives a column chunk's pages one after another. On a quick disk it reads only their headers, and says where they are.

import { joinBytes } from "../../../common/bytes.js";
import type { ByteRange } from "../../../log/storage.js";
import type { ChunkMetadata } from "../format/metadata.js";
import { type Page, tryPageAt } from "../format/pages.js";
import { blockingPath, readBlocking } from "../platform.js";
import { type OpenFile, readRange } from "./open-file.js";

const MIN_BLOCK_BYTES = 256 << 10;
/** Enough for a header, unless its statistics are long. */
const HEADER_BYTES = 1024;
const HEADERS_AT_ONCE = 16;

/** A page with its header: the bytes, or their place in the file. */
export type StoredPage = Uint8Array | ByteRange;

export interface FoundPage {
  readonly page: Page;
  readonly stored: StoredPage;
}

export class ChunkPages {
  /** How many of the chunk's bytes have been fetched, or passed over on the disk. */
  position: number;
  /** How many of them are likely to be needed soon. */
  needed = 0;
  private readonly onDisk: FoundPage[] = [];

  /** `buffer` is the start of the chunk, or all of it. It must be empty if pages may be left on the disk. */
  constructor(
    private readonly file: OpenFile,
    private readonly chunk: ChunkMetadata,
    private buffer: Uint8Array,
    private mayLeaveOnDisk: boolean,
  ) {
    this.position = buffer.length;
  }

  /** Undefined after the last. */
  async next(): Promise<FoundPage | undefined> {
    const isAtEnd = this.buffer.length === 0 && this.position === this.chunk.length;
    if (this.mayLeaveOnDisk && this.onDisk.length === 0 && !isAtEnd) this.readHeaders();
    return this.onDisk.shift() ?? (isAtEnd ? undefined : this.fetchPage());
  }

  /** If the disk has turned slow, or anything is wrong, the rest of the chunk comes through the store. */
  private readHeaders(): void {
    const { chunk, onDisk } = this;
    const path = blockingPath(this.file.source);
    if (path !== undefined) {
      const room = new Uint8Array(HEADER_BYTES);
      readBlocking(path, (fill) => {
        while (onDisk.length < HEADERS_AT_ONCE && this.position < chunk.length) {
          const offset = chunk.offset + this.position;
          const left = chunk.length - this.position;
          const start = room.subarray(0, left);
          fill(offset, start);
          const page = tryPageAt(start, 0);
          if (!page || page.end > left) return;
          onDisk.push({ page, stored: { offset, length: page.end } });
          this.position += page.end;
        }
      });
    }
    this.mayLeaveOnDisk = onDisk.length > 0;
  }

  /** Only a page that lies across two fetches is copied. */
  private async fetchPage(): Promise<FoundPage> {
    let page = tryPageAt(this.buffer, 0);
    while (!page) {
      const block = await this.fetch(1);
      this.buffer = this.buffer.length === 0 ? block : joinBytes([this.buffer, block]);
      page = tryPageAt(this.buffer, 0);
    }
    const held = this.buffer;
    const missing = page.end - held.length;
    if (missing <= 0) {
      this.buffer = held.subarray(page.end);
      return { page, stored: held.subarray(0, page.end) };
    }
    const block = await this.fetch(missing);
    this.buffer = block.subarray(missing);
    return { page, stored: joinBytes([held, block.subarray(0, missing)]) };
  }

  private fetch(least: number): Promise<Uint8Array> {
    const { position, chunk } = this;
    if (position + least > chunk.length) throw new Error("a page passes the end of its column");
    const length = Math.min(chunk.length - position, Math.max(least, this.needed - position, MIN_BLOCK_BYTES));
    this.position += length;
    return readRange(this.file, { offset: chunk.offset + position, length });
  }
}

export function bytesOfPage(file: OpenFile, stored: StoredPage): Promise<Uint8Array> | Uint8Array {
  return stored instanceof Uint8Array ? stored : readRange(file, stored);
}

/** The pages' places, with neighbours joined. Undefined if any is in memory. */
export function rangesOfPages(pages: readonly StoredPage[]): ByteRange[] | undefined {
  const ranges: { offset: number; length: number }[] = [];
  for (const page of pages) {
    if (page instanceof Uint8Array) return undefined;
    const last = ranges.at(-1);
    if (last && last.offset + last.length === page.offset) last.length += page.length;
    else ranges.push({ ...page });
  }
  return ranges;
}
