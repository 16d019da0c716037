// Splits a file's row groups into windows, ranges of rows small enough to decode at once, and fetches their pages.

import { mapLimit, prefetch } from "../../../common/concurrency.js";
import { memoryBudget } from "../../../common/runtime.js";
import type { ByteRange } from "../../../log/storage.js";
import { Codec, Physical } from "../format/constants.js";
import { type ChunkMetadata, chunkMetadata, type RowGroup } from "../format/metadata.js";
import { tryPageAt } from "../format/pages.js";
import type { LeafColumn } from "../format/schema.js";
import { blockingPath, expectLongRead } from "../platform.js";
import { type LeafPages, totalBytes } from "./decode-job.js";
import { type OpenFile, readRanges, unsupportedParquet } from "./open-file.js";
import { entryBytes, PageCursor, slotBytes } from "./page-cursor.js";

const MIN_WINDOW_BYTES = 8 << 20;
const MAX_WINDOW_BYTES = memoryBudget(128 << 20);
/** Each window decodes every leaf's dictionary and a part of a page again, so many leaves need a larger one. */
const WINDOW_BYTES_PER_LEAF = 1536 << 10;
/** The first window is this many times smaller, since many files' first windows may be decoded ahead. */
const FIRST_WINDOW_SHARE = 4;
/** It is not made smaller than this, unless the reader may want only a few rows. */
const FIRST_WINDOW_BYTES = 16 << 20;
/** Enough of a chunk to hold its first page's header. */
const MIN_HEAD_BYTES = 4096;
const GROUPS_AT_ONCE = 2;
/** A row group is split if it is more than this many times the size of a window. */
const SPLIT_FACTOR = 1.5;

export interface Window {
  /** The position of its first row in the file. */
  readonly firstRow: number;
  readonly rows: number;
  readonly chunks: readonly LeafPages[];
  /** Whether its pages were fetched for it alone, and may be freed once it is decoded. */
  readonly ownsPages?: boolean;
}

interface FetchedGroup {
  readonly group: RowGroup;
  readonly chunks: readonly ChunkMetadata[];
  /** The fetched bytes of each column chunk: all of it if `isWhole`, or else its start. None if it is left on disk. */
  readonly heads: readonly LeafPages[];
  readonly isWhole: boolean;
  /** The estimated decoded size. */
  readonly bytes: number;
}

export async function* windowsOf(
  file: OpenFile,
  groups: readonly RowGroup[],
  leaves: readonly LeafColumn[],
  wantsFew: boolean,
): AsyncGenerator<Window> {
  const wanted = Math.min(MAX_WINDOW_BYTES, leaves.length * WINDOW_BYTES_PER_LEAF);
  const first = Math.max(wanted / FIRST_WINDOW_SHARE, wantsFew ? 0 : Math.min(wanted, FIRST_WINDOW_BYTES));
  const budgetAt = (row: number): number => Math.max(MIN_WINDOW_BYTES, row === groups[0].firstRow ? first : wanted);
  const fetch = (group: RowGroup): Promise<FetchedGroup> => fetchGroup(file, group, leaves, budgetAt(group.firstRow));
  for await (const fetched of prefetch(groups, GROUPS_AT_ONCE, fetch)) {
    const { group, heads, bytes, isWhole } = fetched;
    if (isWhole && bytes <= SPLIT_FACTOR * budgetAt(group.firstRow))
      yield { firstRow: group.firstRow, rows: group.rows, chunks: heads, ownsPages: !file.fetched };
    else yield* splitGroup(file, fetched, leaves, budgetAt);
  }
}

/** Fetches a row group whole up to `most` bytes, or if it was fetched ahead, and beyond that the same share of each chunk. */
async function fetchGroup(
  file: OpenFile,
  group: RowGroup,
  leaves: readonly LeafColumn[],
  most: number,
): Promise<FetchedGroup> {
  const chunks: ChunkMetadata[] = [];
  let stored = 0;
  for (const { index, repeats } of leaves) {
    const chunk = chunkMetadata(group.chunks[index]);
    if (chunk.codec === Codec.lzo) throw unsupportedParquet(file.source, "is compressed with LZO");
    if (repeats === 0 ? chunk.values !== group.rows : chunk.values < group.rows) {
      throw new Error("a column does not hold as many rows as its row group");
    }
    chunks.push(chunk);
    stored += chunk.length;
  }
  const isWhole = stored <= most || file.fetched !== undefined;
  if (!isWhole) await expectLongRead(file.source);
  const onDisk = await leftOnDisk(file, leaves, chunks);
  if (onDisk) return { group, chunks, heads: onDisk, bytes: totalBytes(onDisk), isWhole };
  const heads: LeafPages[] = [];
  let bytes = 0;
  for (const head of await readRanges(file, isWhole ? chunks : startsOf(chunks, most / stored))) {
    const chunk = chunks[heads.length];
    const size = decodedBytes(leaves[heads.length], chunk, head);
    heads.push({ codec: chunk.codec, values: chunk.values, skip: 0, bytes: size, pages: [head] });
    bytes += size;
  }
  return { group, chunks, heads, bytes, isWhole };
}

/**
 * Chunks for the decoding threads to read themselves, which saves two copies and skips those that a filter never needs.
 * Undefined unless the file is on a quick disk.
 */
async function leftOnDisk(
  file: OpenFile,
  leaves: readonly LeafColumn[],
  chunks: readonly ChunkMetadata[],
): Promise<LeafPages[] | undefined> {
  const isInMemory = file.tail.offset === 0 || file.fetched !== undefined;
  const path = isInMemory ? undefined : blockingPath(file.source);
  if (path === undefined) return undefined;
  const unsized = chunks.filter(
    ({ stringBytes }, i) => stringBytes === undefined && leaves[i].physical === Physical.bytes,
  );
  const heads = new Map((await readRanges(file, startsOf(unsized, 0))).map((head, i) => [unsized[i], head]));
  return chunks.map((chunk, i) => {
    const { codec, values, offset, length } = chunk;
    const bytes = decodedBytes(leaves[i], chunk, heads.get(chunk));
    return { codec, values, skip: 0, bytes, pages: [], onDisk: { path, ranges: [{ offset, length }] } };
  });
}

/** Reads, through the store, the pages of those chunks that were left on disk. */
export function fetchPages(file: OpenFile, chunks: readonly LeafPages[]): Promise<LeafPages[]> {
  return mapLimit(chunks, 8, async ({ onDisk, ...chunk }) =>
    onDisk ? { ...chunk, pages: await readRanges(file, onDisk.ranges) } : chunk,
  );
}

function startsOf(chunks: readonly ChunkMetadata[], share: number): ByteRange[] {
  return chunks.map(({ offset, length }) => ({
    offset,
    length: Math.min(length, Math.max(Math.ceil(length * share), MIN_HEAD_BYTES)),
  }));
}

function decodedBytes(leaf: LeafColumn, chunk: ChunkMetadata, head?: Uint8Array): number {
  const slots = chunk.values * slotBytes(leaf);
  if (leaf.physical !== Physical.bytes) return slots;
  if (chunk.stringBytes !== undefined) return slots + Math.max(0, chunk.stringBytes);
  // Dictionary-encoded strings can be far larger once decoded than their pages are.
  const firstPage = head && tryPageAt(head, 0);
  return slots + Math.max(chunk.bytes, firstPage ? chunk.values * entryBytes(firstPage) : 0);
}

async function* splitGroup(
  file: OpenFile,
  { group, chunks, heads, bytes }: FetchedGroup,
  leaves: readonly LeafColumn[],
  budgetAt: (row: number) => number,
): AsyncGenerator<Window> {
  const cursors = leaves.map((leaf, i) => new PageCursor(file, leaf, chunks[i], heads[i].pages.at(0)));
  for (let start = 0; start < group.rows;) {
    const budget = budgetAt(group.firstRow + start);
    const left = group.rows - start;
    const goal = start + Math.ceil(left / Math.max(1, Math.ceil((bytes * left) / group.rows / budget)));
    let end = goal;
    for await (const reached of prefetch(cursors, 8, (cursor) => cursor.load(start, goal, group.rows, 2 * budget))) {
      end = Math.min(end, reached);
    }
    yield {
      firstRow: group.firstRow + start,
      rows: end - start,
      chunks: await Promise.all(cursors.map((cursor) => cursor.take(start, end))),
    };
    start = end;
  }
}
