// Checks a leaf's pages, decompresses them into the kernels' heap, and decodes their levels.

import { firstAtLeast } from "../../../common/search.js";
import type { Heap } from "../../wasm/heap.js";
import { zstdDecompress } from "../../wasm/zstd.js";
import { Codec, DataField, DataV2Field, Encoding, PageKind } from "../format/constants.js";
import {
  type Crc32,
  subheaderOf,
  encodingOf,
  type Page,
  pagesOf,
  valueCount,
  verifyChecksum,
} from "../format/pages.js";
import { countAt, numberAt } from "../format/thrift.js";
import type { Decompressors, LeafPages, ReadBlocking } from "./decode-job.js";

/** The pages are damaged, or use something that the kernels do not support. parquet-wasm then finds out which. */
export class NeedsLibraryError extends Error {}

export function ensure(condition: boolean | 0 | 1): asserts condition {
  if (!condition) throw new NeedsLibraryError();
}

/** A page's encoded values, from `start` to `end` in the heap. */
export interface ValuePage {
  readonly encoding: number | undefined;
  readonly start: number;
  readonly end: number;
  /** The number of values, not counting nulls. */
  readonly count: number;
}

/** Heap addresses of the levels, a byte each. An address is 0 if nothing is null, or if nothing repeats. */
export interface Levels {
  readonly definitions: number;
  readonly repetitions: number;
  readonly count: number;
}

interface MaxLevels {
  readonly definition: number;
  readonly repetition: number;
}

export interface LoadedPages {
  readonly levels: Levels;
  readonly dictionary: ValuePage | undefined;
  readonly pages: readonly ValuePage[];
}

const KNOWN_ENCODINGS: readonly unknown[] = Object.values(Encoding);

/** The codecs that need nothing of the platform. */
const OWN_CODECS: readonly number[] = [Codec.snappy, Codec.zstd, Codec.lz4Raw];

/** What the platform provides for reading pages. */
export interface PageTools {
  readonly crc32: Crc32;
  readonly decompressors: Decompressors;
  readonly readBlocking?: ReadBlocking;
}

/** Decompresses a page's bytes into a new block of `size` bytes, and returns its address. */
type Inflate = (stored: Uint8Array, size: number) => number;

export function isKernelCodec(codec: number, decompressors: Decompressors): boolean {
  return codec === Codec.none || OWN_CODECS.includes(codec) || codec in decompressors;
}

/** A page that is known to hold none of the `picked` rows is not read. It stands as one without nulls or bytes. */
export function loadPages(
  heap: Heap,
  chunk: LeafPages,
  highest: MaxLevels,
  tools: PageTools,
  picked: Uint32Array | undefined,
): LoadedPages {
  const { codec, values: count } = chunk;
  const inflate: Inflate = (stored, size) => decompressToHeap(heap, stored, codec, size, tools.decompressors);
  const definitions = highest.definition > 0 ? heap.reserve(count) : 0;
  const repetitions = highest.repetition > 0 ? heap.reserve(count) : 0;
  let dictionary: ValuePage | undefined;
  const pages: ValuePage[] = [];
  let seen = 0;
  for (const bytes of storedPages(chunk, tools)) {
    for (const page of pagesOf(bytes)) {
      const stored = bytes.subarray(page.bodyStart, page.end);
      const encoding = encodingOf(page);
      ensure(KNOWN_ENCODINGS.includes(encoding));
      const entries = valueCount(page);
      const isData = (page.kind === PageKind.data || page.kind === PageKind.dataV2) && seen + entries <= count;
      if (isData && picked && !repetitions && !holdsAny(picked, seen - chunk.skip, entries)) {
        if (definitions) heap.bytes.fill(highest.definition, definitions + seen, definitions + seen + entries);
        pages.push({ encoding, start: 0, end: 0, count: entries });
        seen += entries;
        continue;
      }
      verifyChecksum(page, stored, tools.crc32);
      if (page.kind === PageKind.dictionary) {
        ensure(
          !dictionary &&
            seen === 0 &&
            (encoding === Encoding.plain ||
              encoding === Encoding.plainDictionary ||
              encoding === Encoding.rleDictionary),
        );
        const start = inflate(stored, page.bytes);
        dictionary = { encoding, start, end: start + page.bytes, count: entries };
        continue;
      }
      ensure(isData);
      const parts = (page.kind === PageKind.data ? splitV1 : splitV2)(heap, page, stored, inflate, highest);
      if (repetitions) unpackLevels(heap, parts.repetitions, highest.repetition, repetitions + seen, entries);
      const present = definitions
        ? loadDefinitions(heap, parts.definitions, highest.definition, definitions + seen, entries)
        : entries;
      pages.push({ encoding, start: parts.values.start, end: parts.values.end, count: present });
      seen += entries;
    }
  }
  ensure(seen === count);
  return { levels: { definitions, repetitions, count }, dictionary, pages };
}

function storedPages({ pages, onDisk }: LeafPages, { readBlocking }: PageTools): readonly Uint8Array[] {
  if (!onDisk) return pages;
  const bytes = readBlocking?.(onDisk.path, onDisk);
  ensure(bytes !== undefined);
  return [bytes];
}

/** Returns the number of values that are not null. */
function loadDefinitions(heap: Heap, runs: HeapRange, highest: number, to: number, count: number): number {
  if (heap.kernels.repeatsLevel(runs.start, runs.end, highest, count)) {
    heap.bytes.fill(highest, to, to + count);
    return count;
  }
  unpackLevels(heap, runs, highest, to, count);
  return heap.kernels.countAtLeast(to, count, highest);
}

function holdsAny(picked: Uint32Array, firstRow: number, rows: number): boolean {
  return firstAtLeast(picked, firstRow) < firstAtLeast(picked, firstRow + rows);
}

interface HeapRange {
  readonly start: number;
  readonly end: number;
}

type PageSections = Readonly<Record<"repetitions" | "definitions" | "values", HeapRange>>;

/** In a version 1 data page the whole body is compressed, and each kind of level is prefixed by its length. */
function splitV1(heap: Heap, page: Page, stored: Uint8Array, inflate: Inflate, highest: MaxLevels): PageSections {
  let start = inflate(stored, page.bytes);
  const end = start + page.bytes;
  function levels(highestLevel: number, encodingField: number): HeapRange {
    if (highestLevel === 0) return { start, end: start };
    ensure(numberAt(subheaderOf(page), encodingField) === Encoding.rle);
    const range = lengthPrefixed(heap, { start, end });
    start = range.end;
    return range;
  }
  const repetitions = levels(highest.repetition, DataField.repetitionEncoding);
  const definitions = levels(highest.definition, DataField.definitionEncoding);
  return { repetitions, definitions, values: { start, end } };
}

/** In a version 2 data page the header has the levels' lengths, and only the values may be compressed. */
function splitV2(heap: Heap, page: Page, stored: Uint8Array, inflate: Inflate): PageSections {
  const details = subheaderOf(page);
  const repetitionBytes = countAt(details, DataV2Field.repetitionBytes);
  const levelBytes = repetitionBytes + countAt(details, DataV2Field.definitionBytes);
  const size = page.bytes - levelBytes;
  ensure(levelBytes <= stored.length && size >= 0);
  const levels = heap.put(stored.subarray(0, levelBytes));
  const isCompressed = details?.values[DataV2Field.isCompressed] !== false && stored.length > levelBytes;
  const values = stored.subarray(levelBytes);
  const start = isCompressed ? inflate(values, size) : copyToHeap(heap, values, size);
  return {
    repetitions: { start: levels, end: levels + repetitionBytes },
    definitions: { start: levels + repetitionBytes, end: levels + levelBytes },
    values: { start, end: start + size },
  };
}

/** Reads the 4-byte length at the start of a range, and returns the range of that many bytes after it. */
export function lengthPrefixed(heap: Heap, { start, end }: HeapRange): HeapRange {
  const length = heap.view.getUint32(start, true);
  ensure(start + 4 + length <= end);
  return { start: start + 4, end: start + 4 + length };
}

function copyToHeap(heap: Heap, stored: Uint8Array, size: number): number {
  ensure(stored.length === size);
  return heap.put(stored);
}

function decompressToHeap(heap: Heap, stored: Uint8Array, codec: number, size: number, others: Decompressors): number {
  if (codec === Codec.none) return copyToHeap(heap, stored, size);
  if (!OWN_CODECS.includes(codec)) {
    let bytes: Uint8Array | undefined;
    try {
      bytes = others[codec]?.(stored, size);
    } catch {
      // parquet-wasm says what is wrong.
    }
    ensure(bytes !== undefined);
    return copyToHeap(heap, bytes, size);
  }
  const address = heap.reserve(size);
  const { top } = heap;
  if (codec === Codec.zstd) ensure(zstdDecompress(heap, stored, address, size));
  else
    ensure(
      heap.kernels[codec === Codec.snappy ? "decompress" : "decompressLz4"](
        heap.put(stored),
        stored.length,
        address,
        size,
      ),
    );
  heap.top = top;
  return address;
}

export function unpackLevels({ kernels }: Heap, runs: HeapRange, highest: number, to: number, count: number): void {
  ensure(kernels.unpackLevels(runs.start, runs.end, 32 - Math.clz32(highest), to, count));
  ensure(kernels.countAtLeast(to, count, highest + 1) === 0);
}
