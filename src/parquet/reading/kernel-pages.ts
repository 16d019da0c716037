// Checks a leaf's pages, decompresses them into the kernels' heap, and decodes their levels.

import type { Heap } from "../../wasm/heap.js";
import { zstdDecompress } from "../../wasm/zstd.js";
import { Codec, PageKind } from "../format/constants.js";
import { type Crc32, verifyPageBytes } from "../format/pages.js";
import type { Decompressors, LeafPages, ReadBlocking } from "./decode-job.js";

/** The pages are damaged, or use something that the kernels do not support. parquet-wasm then finds out which. */
export class NeedsLibraryError extends Error {}

export function ensure(condition: boolean | 0 | 1): asserts condition {
  if (!condition) throw new NeedsLibraryError();
}

/** A page's encoded values, from `start` to `end` in the heap. */
export interface ValuePage {
  readonly encoding: number;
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

/** What the platform provides for reading pages. */
export interface PageTools {
  readonly crc32: Crc32;
  readonly decompressors: Decompressors;
  readonly readBlocking?: ReadBlocking;
}

/** The kernels keep a record of words for each page; see src/wasm/assembly/pages.ts. These are their places. */
const Word = {
  body: 0,
  kind: 1,
  storedSize: 3,
  checksum: 4,
  count: 5,
  encoding: 6,
  compressed: 12,
  start: 13,
  end: 14,
} as const;
const RECORD_WORDS = 16;

/** The codecs that the kernels decompress themselves. */
const OWN_CODECS: readonly number[] = [Codec.none, Codec.snappy, Codec.lz4Raw];

export function isKernelCodec(codec: number, decompressors: Decompressors): boolean {
  return OWN_CODECS.includes(codec) || codec === Codec.zstd || codec in decompressors;
}

/** A page that is known to hold none of the `picked` rows is not read. It stands as one without nulls or bytes. */
export function loadPages(
  heap: Heap,
  chunk: LeafPages,
  { definition, repetition }: MaxLevels,
  tools: PageTools,
  picked: Uint32Array | undefined,
): LoadedPages {
  const { kernels } = heap;
  const { codec, values: count, skip } = chunk;
  const definitions = definition > 0 ? heap.reserve(count) : 0;
  const repetitions = repetition > 0 ? heap.reserve(count) : 0;
  const picks = picked && !repetitions ? heap.put(picked) : 0;
  const from = putPages(heap, chunk, tools);
  const end = heap.top;
  const pageCount = kernels.countPages(from, end);
  ensure(pageCount >= 0 && count < 2 ** 31);
  const table = heap.reserve(4 * RECORD_WORDS * pageCount);
  const pickCount = picks ? (picked?.length ?? 0) : 0;
  const size = kernels.planPages(from, end, codec, count, picks, pickCount, skip, table, heap.reserve(0));
  ensure(size >= 0);
  heap.extend(size);

  const words = new Int32Array(heap.bytes.buffer, table, RECORD_WORDS * pageCount);
  verifyChecksums(heap, words, tools.crc32);
  if (!OWN_CODECS.includes(codec)) decompressOutside(heap, words, codec, tools.decompressors);
  ensure(kernels.openPages(table, pageCount, codec, definitions, definition, repetitions, repetition));
  const pages = valuePagesOf(words);
  const dictionary = words[Word.kind] === PageKind.dictionary ? pages.shift() : undefined;
  return { levels: { definitions, repetitions, count }, dictionary, pages };
}

/** Puts the stored pages in one new block, and returns its address. */
function putPages(heap: Heap, { pages, onDisk }: LeafPages, { readBlocking }: PageTools): number {
  const start = heap.reserve(0);
  function next(length: number): Uint8Array {
    const at = heap.extend(length);
    return heap.bytes.subarray(at, at + length);
  }
  if (onDisk) {
    const { path, ranges } = onDisk;
    ensure(readBlocking?.(path, (fill) => ranges.forEach(({ offset, length }) => fill(offset, next(length)))) ?? false);
  }
  for (const bytes of pages) next(bytes.length).set(bytes);
  return start;
}

function verifyChecksums({ bytes }: Heap, words: Int32Array, crc32: Crc32): void {
  for (let page = 0; page < words.length; page += RECORD_WORDS) {
    const checksum = words[page + Word.checksum];
    const body = words[page + Word.body];
    if (checksum !== 0) verifyPageBytes(bytes.subarray(body, body + words[page + Word.storedSize]), checksum, crc32);
  }
}

/** Decompresses the pages, to where the kernels planned them, with a codec that those lack. */
function decompressOutside(heap: Heap, words: Int32Array, codec: number, decompressors: Decompressors): void {
  for (let page = 0; page < words.length; page += RECORD_WORDS) {
    const from = words[page + Word.compressed];
    if (from === 0) continue;
    const stored = heap.bytes.subarray(from, words[page + Word.body] + words[page + Word.storedSize]);
    const to = words[page + Word.start];
    const size = words[page + Word.end] - to;
    let bytes: Uint8Array | undefined;
    try {
      bytes = decompressors[codec]?.(stored, size);
    } catch {
      // parquet-wasm says what is wrong.
    }
    if (bytes?.length === size) heap.bytes.set(bytes, to);
    else ensure(codec === Codec.zstd && zstdDecompress(heap, stored, to, size));
  }
}

function valuePagesOf(words: Int32Array): ValuePage[] {
  const pages: ValuePage[] = [];
  for (let page = 0; page < words.length; page += RECORD_WORDS) {
    pages.push({
      encoding: words[page + Word.encoding],
      start: words[page + Word.start],
      end: words[page + Word.end],
      count: words[page + Word.count],
    });
  }
  return pages;
}
