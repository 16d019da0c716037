// Cuts a file's row groups into runs of rows that are small enough to decode at once, and fetches their pages.

import { prefetch } from "../../../log/concurrency.js";
import { Codec, Physical } from "../format/layout.js";
import { type Chunk, chunkOf, type RowGroup } from "../format/metadata.js";
import { wholeHeaderAt } from "../format/pages.js";
import type { Leaf } from "../format/schema.js";
import { entryBytes, PageCursor, slotBytes } from "./page-cursor.js";
import type { LeafPages } from "./shape.js";
import { type OpenFile, readRanges, unsupported } from "./source.js";

const MIN_WINDOW_BYTES = 8 << 20;
const MAX_WINDOW_BYTES = 128 << 20;
/** Each window decodes every leaf's dictionary and a part of a page again, so many leaves need a larger one. */
const WINDOW_BYTES_PER_LEAF = 1536 << 10;
/** The first window is this many times smaller, for a reader that wants only a few rows. */
const FIRST_WINDOW_SHARE = 4;
const GROUPS_AT_ONCE = 2;

export interface Window {
  /** The position of its first row in the file. */
  readonly firstRow: number;
  readonly rows: number;
  readonly chunks: readonly LeafPages[];
}

interface FetchedGroup {
  readonly group: RowGroup;
  readonly chunks: readonly Chunk[];
  /** Each chunk, or its start. */
  readonly heads: readonly Uint8Array[];
}

export async function* windowsOf(
  file: OpenFile,
  groups: readonly RowGroup[],
  leaves: readonly Leaf[],
): AsyncGenerator<Window> {
  const wanted = Math.min(MAX_WINDOW_BYTES, leaves.length * WINDOW_BYTES_PER_LEAF);
  const budgetAt = (row: number): number =>
    Math.max(MIN_WINDOW_BYTES, row === groups[0].firstRow ? wanted / FIRST_WINDOW_SHARE : wanted);
  const fetch = (group: RowGroup): Promise<FetchedGroup> => fetchGroup(file, group, leaves, budgetAt(group.firstRow));
  for await (const fetched of prefetch(groups, GROUPS_AT_ONCE, fetch)) {
    const { group, chunks, heads } = fetched;
    const sizes = chunks.map((chunk, i) => decodedBytes(leaves[i], chunk, heads[i]));
    const bytes = sizes.reduce((sum, size) => sum + size, 0);
    if (bytes <= 1.5 * budgetAt(group.firstRow) && chunks.every(({ length }, i) => length === heads[i].length)) {
      const whole = chunks.map(({ codec, values }, i) => ({
        codec,
        values,
        skip: 0,
        bytes: sizes[i],
        pages: [heads[i]],
      }));
      yield { firstRow: group.firstRow, rows: group.rows, chunks: whole };
    } else {
      yield* splitGroup(file, fetched, leaves, bytes, budgetAt);
    }
  }
}

/** Fetches a row group whole up to `most` bytes, and beyond that the same share of each chunk. */
async function fetchGroup(
  file: OpenFile,
  group: RowGroup,
  leaves: readonly Leaf[],
  most: number,
): Promise<FetchedGroup> {
  const chunks = leaves.map(({ index }) => chunkOf(group.chunks[index]));
  if (chunks.some(({ codec }) => codec === Codec.lzo)) throw unsupported(file.source, "is compressed with LZO");
  if (chunks.some(({ values }, i) => (leaves[i].repeats === 0 ? values !== group.rows : values < group.rows))) {
    throw new Error("a column does not hold as many rows as its row group");
  }
  const share = Math.min(1, most / chunks.reduce((sum, { length }) => sum + length, 1));
  const ranges = chunks.map(({ offset, length }) => ({
    offset,
    length: Math.min(length, Math.max(Math.ceil(length * share), 4096)),
  }));
  return { group, chunks, heads: await readRanges(file, ranges) };
}

function decodedBytes(leaf: Leaf, chunk: Chunk, head: Uint8Array): number {
  const slots = chunk.values * slotBytes(leaf);
  if (leaf.physical !== Physical.bytes) return slots;
  if (chunk.stringBytes !== undefined) return slots + Math.max(0, chunk.stringBytes);
  // A dictionary can make long strings look short.
  const firstPage = wholeHeaderAt(head, 0);
  return slots + Math.max(chunk.bytes, firstPage ? chunk.values * entryBytes(firstPage) : 0);
}

async function* splitGroup(
  file: OpenFile,
  { group, chunks, heads }: FetchedGroup,
  leaves: readonly Leaf[],
  bytes: number,
  budgetAt: (row: number) => number,
): AsyncGenerator<Window> {
  const cursors = leaves.map((leaf, i) => new PageCursor(file, leaf, chunks[i], heads[i]));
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
      chunks: cursors.map((cursor) => cursor.take(start, end)),
    };
    start = end;
  }
}
