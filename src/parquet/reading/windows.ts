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
const WINDOW_BYTES_PER_LEAF = 512 << 10;
/** A row group is fetched whole up to this size, and in blocks that add up to it beyond. */
const FETCH_BYTES = 8 << 20;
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
  const budget = Math.min(MAX_WINDOW_BYTES, Math.max(MIN_WINDOW_BYTES, leaves.length * WINDOW_BYTES_PER_LEAF));
  for await (const fetched of prefetch(groups, GROUPS_AT_ONCE, (group) => fetchGroup(file, group, leaves))) {
    const { group, chunks, heads } = fetched;
    const sizes = chunks.map((chunk, i) => decodedBytes(leaves[i], chunk, heads[i]));
    const bytes = sizes.reduce((sum, size) => sum + size, 0);
    if (bytes <= 1.5 * budget && chunks.every(({ length }, i) => length === heads[i].length)) {
      const whole = chunks.map(({ codec, values }, i) => ({ codec, values, skip: 0, bytes: sizes[i], pages: [heads[i]] }));
      yield { firstRow: group.firstRow, rows: group.rows, chunks: whole };
    } else {
      yield* splitGroup(file, fetched, leaves, bytes, budget);
    }
  }
}

async function fetchGroup(file: OpenFile, group: RowGroup, leaves: readonly Leaf[]): Promise<FetchedGroup> {
  const chunks = leaves.map(({ index }) => chunkOf(group.chunks[index]));
  if (chunks.some(({ codec }) => codec === Codec.lzo)) throw unsupported(file.source, "is compressed with LZO");
  if (chunks.some(({ values }, i) => (leaves[i].repeats === 0 ? values !== group.rows : values < group.rows))) {
    throw new Error("a column does not hold as many rows as its row group");
  }
  const share = Math.min(1, FETCH_BYTES / chunks.reduce((sum, { length }) => sum + length, 1));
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
  budget: number,
): AsyncGenerator<Window> {
  const cursors = leaves.map((leaf, i) => new PageCursor(file, leaf, chunks[i], heads[i], heads[i].length));
  const step = Math.ceil(group.rows / Math.max(1, Math.ceil(bytes / budget)));
  for (let start = 0; start < group.rows;) {
    const goal = Math.min(group.rows, start + step);
    let end = goal;
    for await (const reached of prefetch(cursors, 8, (cursor) => cursor.load(start, goal, 2 * budget))) {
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
