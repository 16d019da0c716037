// Decodes the values of a leaf's loaded pages with the kernels, leaving a gap for each null.

import { firstAtLeast } from "../../../common/search.js";
import type { Heap } from "../../wasm/heap.js";
import { Encoding, Physical } from "../format/constants.js";
import type { LeafType } from "../format/schema.js";
import type { HeapValues } from "./kernel-columns.js";
import { asPlainPage } from "./kernel-encodings.js";
import { ensure, type LoadedPages, type ValuePage } from "./kernel-pages.js";

const PADDED_BYTES = 16;

/** Which values are wanted, and where they go. */
interface ValueSelection {
  /** How many values to skip at the start of the pages. */
  readonly skip: number;
  /** The heap address of the positions, after `skip`, of the wanted values. 0 if they are consecutive. */
  readonly picks: number;
  readonly present: number;
  /** The length of the result: `present` values, and the nulls. */
  readonly length: number;
  /** The heap address of `length` validity bytes. Not read if there are no nulls. */
  readonly validity: number;
}

/** The wanted values of one page. `done` counts those from the pages before. */
interface PageSlice {
  page: ValuePage;
  readonly skip: number;
  /** The heap address of their positions in the page. 0 if they are consecutive. */
  readonly picks: number;
  readonly count: number;
  readonly done: number;
}

export function readValues(heap: Heap, loaded: LoadedPages, leaf: LeafType, selection: ValueSelection): HeapValues {
  const slices = selection.picks ? pickSlices(heap, loaded.pages, selection) : selectSlices(loaded.pages, selection);
  let longest = 0;
  for (const slice of slices) {
    slice.page = asPlainPage(heap, slice.page, leaf);
    longest = Math.max(longest, slice.skip + slice.count);
  }
  const scratch = heap.reserve(4 * longest);
  return leaf.physical === Physical.bytes
    ? readStrings(heap, slices, loaded.dictionary, scratch, selection)
    : readFixed(heap, slices, loaded.dictionary, scratch, selection, leaf);
}

function selectSlices(pages: readonly ValuePage[], selection: ValueSelection): PageSlice[] {
  const slices: PageSlice[] = [];
  let { skip } = selection;
  let done = 0;
  for (const page of pages) {
    const count = Math.min(page.count - skip, selection.present - done);
    if (count > 0) slices.push({ page, skip, picks: 0, count, done });
    done += Math.max(0, count);
    skip = Math.max(0, skip - page.count);
  }
  ensure(done === selection.present);
  return slices;
}

function pickSlices(heap: Heap, pages: readonly ValuePage[], selection: ValueSelection): PageSlice[] {
  const { present } = selection;
  const slices: PageSlice[] = [];
  let first = -selection.skip;
  let done = 0;
  for (const page of pages) {
    const from = selection.picks + 4 * done;
    const count = firstAtLeast(new Uint32Array(heap.bytes.buffer, from, present - done), first + page.count);
    if (count > 0) {
      const picks = heap.reserve(4 * count);
      heap.bytes.copyWithin(picks, from, from + 4 * count);
      heap.kernels.shift(picks, count - 1, -first);
      slices.push({ page, skip: 0, picks, count, done });
    }
    done += count;
    first += page.count;
  }
  ensure(done === present);
  return slices;
}

/** Unpacks a slice's dictionary indexes and returns their address. The page's first byte is their bit width. */
function indexesOf(heap: Heap, { page, skip, picks, count }: PageSlice, scratch: number): number {
  const { encoding, start, end } = page;
  ensure(encoding !== Encoding.rle);
  if (picks) ensure(heap.kernels.pickIndexes(start + 1, end, heap.bytes[start], picks, count, scratch));
  else ensure(heap.kernels.unpackIndexes(start + 1, end, heap.bytes[start], scratch, skip + count));
  return scratch + 4 * skip;
}

function readFixed(
  heap: Heap,
  slices: readonly PageSlice[],
  dictionary: ValuePage | undefined,
  scratch: number,
  { present, length, validity }: ValueSelection,
  { physical, width }: LeafType,
): HeapValues {
  const { kernels } = heap;
  ensure(width > 0);
  const values = heap.reserve(length * width);
  for (const slice of slices) {
    const { page, skip, picks, count } = slice;
    const to = values + slice.done * width;
    if (physical === Physical.boolean && picks) {
      const flags = heap.reserve(page.count);
      unpackBooleans(heap, page, flags, page.count);
      ensure(kernels.gatherFixed(flags, page.count, 1, picks, count, to));
    } else if (physical === Physical.boolean) {
      unpackBooleans(heap, page, scratch, skip + count);
      heap.bytes.copyWithin(to, scratch + skip, scratch + skip + count);
    } else if (page.encoding === Encoding.plain) {
      ensure(page.count * width <= page.end - page.start);
      if (picks) ensure(kernels.gatherFixed(page.start, page.count, width, picks, count, to));
      else heap.bytes.copyWithin(to, page.start + skip * width, page.start + (skip + count) * width);
    } else {
      ensure(dictionary !== undefined && dictionary.count * width <= dictionary.end - dictionary.start);
      const indexes = indexesOf(heap, slice, scratch);
      ensure(kernels.gatherFixed(dictionary.start, dictionary.count, width, indexes, count, to));
    }
  }
  if (present < length) kernels.spread(values, width, validity, length, present);
  return { start: values, size: length * width, offsets: 0 };
}

function unpackBooleans({ kernels, view }: Heap, { encoding, start, end }: ValuePage, to: number, count: number): void {
  if (encoding === Encoding.rle) {
    const runsEnd = start + 4 + view.getUint32(start, true);
    ensure(runsEnd <= end && kernels.unpackLevels(start + 4, runsEnd, 1, to, count));
    ensure(kernels.countAtLeast(to, count, 2) === 0);
  } else {
    ensure(encoding === Encoding.plain && count <= 8 * (end - start));
    kernels.unpackBits(start, to, count);
  }
}

function readStrings(
  heap: Heap,
  slices: readonly PageSlice[],
  dictionary: ValuePage | undefined,
  scratch: number,
  { present, length, validity }: ValueSelection,
): HeapValues {
  const { kernels } = heap;
  const entries = dictionary && splitDictionary(heap, dictionary);
  const offsets = heap.reserveOffsets(length);
  // The text is the last block, so that it can grow page by page.
  const text = heap.reserve(0);
  for (const slice of slices) {
    const { page, skip, picks, count } = slice;
    const ends = offsets + 4 * slice.done;
    if (page.encoding === Encoding.plain) {
      const start = kernels.skipPlain(page.start, page.end, skip);
      ensure(start !== 0);
      const to = heap.extend(page.end - start);
      const size = picks
        ? kernels.pickPlain(start, page.end, picks, count, ends, to)
        : kernels.splitPlain(start, page.end, count, ends, to);
      ensure(size >= 0);
      heap.top = to + size;
    } else {
      ensure(entries !== undefined);
      const indexes = indexesOf(heap, slice, scratch);
      gatherStrings(heap, entries, indexes, count, ends);
    }
  }
  if (present < length) kernels.spreadEnds(offsets, validity, length, present);
  return { start: text, size: heap.top - text, offsets };
}

/** A dictionary of strings, by heap addresses. */
interface StringDictionary {
  readonly count: number;
  readonly offsets: number;
  readonly text: number;
  /** The entries padded to `PADDED_BYTES` each, which copy faster. 0 if any is too long for that. */
  readonly padded: number;
}

function splitDictionary(heap: Heap, { start, end, count }: ValuePage): StringDictionary {
  const { kernels } = heap;
  const offsets = heap.reserveOffsets(count);
  const text = heap.reserve(end - start);
  ensure(kernels.splitPlain(start, end, count, offsets, text) >= 0);
  const padded = heap.reserve(PADDED_BYTES * count);
  return { count, offsets, text, padded: kernels.padShort(offsets, text, count, padded) ? padded : 0 };
}

/** Adds the strings to the heap's last block. */
function gatherStrings(heap: Heap, entries: StringDictionary, indexes: number, count: number, ends: number): void {
  const { kernels } = heap;
  if (entries.padded) {
    const to = heap.extend(PADDED_BYTES * count);
    const size = kernels.gatherShort(entries.padded, entries.count, indexes, count, ends, to);
    ensure(size >= 0);
    heap.top = to + size;
  } else {
    const size = kernels.gatherEnds(entries.offsets, entries.count, indexes, count, ends);
    ensure(size >= 0);
    kernels.gatherBytes(entries.offsets, entries.text, indexes, count, heap.extend(size));
  }
}
