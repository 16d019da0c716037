// Walks one column chunk of a large row group, holding only the pages that the next rows need.

import { mapLimit } from "../../../common/concurrency.js";
import { PageKind, Physical } from "../format/constants.js";
import type { ChunkMetadata } from "../format/metadata.js";
import { countRowStarts, type Page, type RowStarts, usesDictionary, valueCount } from "../format/pages.js";
import type { LeafColumn } from "../format/schema.js";
import { blockingPath } from "../platform.js";
import { bytesOfPage, ChunkPages, rangesOfPages, type StoredPage } from "./chunk-pages.js";
import type { LeafPages } from "./decode-job.js";
import { decompress } from "./decompress.js";
import type { OpenFile } from "./open-file.js";

/** Consecutive pages that hold whole rows. In a repeated column, one row can span several pages. */
interface PageRun {
  readonly pages: StoredPage[];
  readonly firstRow: number;
  endRow: number;
  values: number;
  usesDictionary: boolean;
  /** The estimated decoded size. */
  bytes: number;
}

function rowsWithin({ firstRow, endRow }: PageRun, start = firstRow, end = endRow): number {
  return Math.min(end, endRow) - Math.max(start, firstRow);
}

/** The bytes that each value takes once decoded, apart from the text of a string. */
export function slotBytes(leaf: LeafColumn): number {
  return (leaf.physical === Physical.bytes ? 4 : leaf.width) + 1 + 4 * leaf.repeats;
}

/** The mean size of a dictionary's entries, or zero for any other page. */
export function entryBytes(page: Page): number {
  return page.kind === PageKind.dictionary ? page.bytes / Math.max(1, valueCount(page)) : 0;
}

export class PageCursor {
  private readonly runs: PageRun[] = [];
  private dictionary: StoredPage[] = [];
  private entryBytes = 0;
  private loadedRows = 0;
  private readonly pages: ChunkPages;

  /** `head` is the start of the chunk, or all of it. Without one, the pages are left on the disk where they can be. */
  constructor(
    private readonly file: OpenFile,
    private readonly leaf: LeafColumn,
    private readonly chunk: ChunkMetadata,
    head: Uint8Array | undefined,
  ) {
    // Only its levels tell how many rows a page of a repeated column has.
    this.pages = new ChunkPages(file, chunk, head ?? new Uint8Array(0), !head && leaf.repeats === 0);
  }

  /** Loads rows from `start` up to `end`, of the chunk's `rows`. Returns the end of those that fit `budget` bytes. */
  async load(start: number, end: number, rows: number, budget: number): Promise<number> {
    const { runs, pages } = this;
    pages.needed = Math.min(pages.position + budget, Math.ceil((this.chunk.length * end) / rows));
    while (runs.length > 0 && runs[0].endRow <= start && (runs.length > 1 || this.leaf.repeats === 0)) runs.shift();
    let left = budget;
    for (let i = 0; ; i++) {
      // In a repeated column the last row may continue on the next page, so load one run further.
      while (runs.length <= i + Math.min(this.leaf.repeats, 1) && (await this.loadPage()));
      if (i >= runs.length) throw new Error("its columns hold fewer rows than its footer says");
      const { firstRow, endRow, bytes } = runs[i];
      const from = Math.max(start, firstRow);
      const to = Math.min(end, endRow);
      const rowBytes = bytes / (endRow - firstRow);
      if ((to - from) * rowBytes > left) return Math.max(start + 1, from + Math.floor(left / rowBytes));
      if (to === end) return end;
      left -= (to - from) * rowBytes;
    }
  }

  /** The loaded pages that hold the rows from `start` to `end`. */
  async take(start: number, end: number): Promise<LeafPages> {
    const runs = this.runs.filter(({ firstRow, endRow }) => firstRow < end && endRow > start);
    const dictionary = runs.some(({ usesDictionary }) => usesDictionary) ? this.dictionary : [];
    const pages = [...dictionary, ...runs.flatMap((run) => run.pages)];
    const ranges = rangesOfPages(pages);
    const path = ranges && blockingPath(this.file.source);
    const onDisk = ranges && path !== undefined ? { path, ranges } : undefined;
    return {
      codec: this.chunk.codec,
      values: runs.reduce((sum, { values }) => sum + values, 0),
      skip: start - runs[0].firstRow,
      bytes: runs.reduce((sum, run) => sum + (run.bytes * rowsWithin(run, start, end)) / rowsWithin(run), 0),
      pages: onDisk ? [] : await this.inMemory(pages),
      onDisk,
    };
  }

  private inMemory(pages: StoredPage[]): Promise<Uint8Array[]> | Uint8Array[] {
    if (pages.every((stored) => stored instanceof Uint8Array)) return pages;
    return mapLimit(pages, 8, async (stored) => bytesOfPage(this.file, stored));
  }

  private async loadPage(): Promise<boolean> {
    const found = await this.pages.next();
    if (!found) return false;
    const { page, stored } = found;
    if (page.kind === PageKind.dictionary) {
      this.dictionary = [stored];
      if (this.leaf.physical === Physical.bytes) this.entryBytes = entryBytes(page);
    } else if ((page.kind === PageKind.data || page.kind === PageKind.dataV2) && valueCount(page) > 0) {
      const flat = { rows: valueCount(page), continues: false };
      this.addPage(page, stored, this.leaf.repeats === 0 ? flat : await this.rowStarts(page, stored));
    }
    return true;
  }

  private addPage(page: Page, stored: StoredPage, { rows, continues }: RowStarts): void {
    if (!continues)
      this.runs.push({ pages: [], firstRow: this.loadedRows, endRow: 0, values: 0, usesDictionary: false, bytes: 0 });
    const run = this.runs.at(-1);
    if (!run || (rows === 0 && !continues)) throw new Error("a column starts in the middle of a row");
    const values = valueCount(page);
    this.loadedRows += rows;
    run.pages.push(stored);
    run.endRow = this.loadedRows;
    run.values += values;
    run.usesDictionary ||= usesDictionary(page);
    run.bytes += page.bytes + values * (slotBytes(this.leaf) + (usesDictionary(page) ? this.entryBytes : 0));
  }

  private async rowStarts(page: Page, whole: StoredPage): Promise<RowStarts> {
    const stored = (await bytesOfPage(this.file, whole)).subarray(page.bodyStart);
    const [body] =
      page.kind === PageKind.dataV2 ? [stored] : await decompress(this.chunk.codec, [{ stored, bytes: page.bytes }]);
    return countRowStarts(page, body, this.leaf.repeats);
  }
}
