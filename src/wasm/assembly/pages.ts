// Takes a leaf's pages apart: finds them, decompresses them, and decodes their levels. The steps pass on a table with a
// record for each page. Here, unlike in JavaScript, a short job does not wait for V8 to compile that work.

import { decompress, decompressLz4 } from "./decompress";
import { countAtLeast } from "./levels";
import { setWord, wordAt } from "./memory";
import {
  BODY,
  CHECKSUM,
  DATA_PAGE,
  DATA_PAGE_V2,
  DETAILS,
  DICTIONARY_PAGE,
  HEADER_WORDS,
  KIND,
  readHeader,
  SIZE,
  STORED_SIZE,
} from "./page-headers";
import { repeatsLevel, unpackLevels } from "./unpack";

/** The number of values, nulls included. `openPages` then leaves the nulls out. */
const COUNT = DETAILS + 1;
const ENCODING = DETAILS + 2;
const V1_DEFINITION_ENCODING = DETAILS + 3;
const V1_REPETITION_ENCODING = DETAILS + 4;
const V2_ENCODING = DETAILS + 4;
const V2_DEFINITION_BYTES = DETAILS + 5;
const V2_REPETITION_BYTES = DETAILS + 6;
const V2_IS_COMPRESSED = DETAILS + 7;
/** Where the compressed bytes start. They last to the end of the page. 0 if there are none. */
const COMPRESSED = HEADER_WORDS;
/** The range of the decompressed bytes, which `openPages` narrows to the values. Both are 0 for a page that is not read. */
const START = HEADER_WORDS + 1;
const END = HEADER_WORDS + 2;
const RECORD_BYTES = 64;

const PLAIN: u32 = 0;
const PLAIN_DICTIONARY: u32 = 2;
const RLE: u32 = 3;
const RLE_DICTIONARY: u32 = 8;
/** A bit for each encoding that Parquet still has. */
const KNOWN_ENCODINGS: u32 = 0b11_1110_1101;

const UNCOMPRESSED: u32 = 0;
const SNAPPY: u32 = 1;
const LZ4_RAW: u32 = 7;
const SPARE_BYTES: u64 = 64;

const SCRATCH = memory.data(RECORD_BYTES, 4);

/** -1 if a header is refused. */
export function countPages(from: usize, end: usize): i32 {
  let count = 0;
  for (; from < end; count++) if ((from = readHeader(from, end, SCRATCH)) === 0) return -1;
  return count;
}

/**
 * Fills the table, for pages that `countPages` has accepted and that must hold `values` values. It plans their
 * decompressed bytes from the address `to` on, and returns how many that takes, or -1 if the pages are refused.
 *
 * If `picks` is not 0, only the pages that hold one of those values are to be read. They are counted after `skip`.
 */
export function planPages(
  from: usize,
  end: usize,
  codec: u32,
  values: u32,
  picks: usize,
  pickCount: u32,
  skip: u32,
  table: usize,
  to: usize,
): f64 {
  const picksEnd = picks + 4 * pickCount;
  let planned: u64 = 0;
  let seen: u32 = 0;
  for (let page = table; from < end; page += RECORD_BYTES) {
    from = readHeader(from, end, page);
    const kind = wordAt(page, KIND);
    const count = wordAt(page, COUNT);
    const encoding = wordAt(page, kind === DATA_PAGE_V2 ? V2_ENCODING : ENCODING);
    if (i32(count) < 0 || encoding >= 32 || ((KNOWN_ENCODINGS >> encoding) & 1) === 0) return -1;
    setWord(page, ENCODING, encoding);
    let isRead = true;
    if (kind === DICTIONARY_PAGE) {
      const isPlain = encoding === PLAIN || encoding === PLAIN_DICTIONARY || encoding === RLE_DICTIONARY;
      if (page !== table || !isPlain) return -1;
    } else {
      if (count > values - seen) return -1;
      while (picks < picksEnd && skip + load<u32>(picks) < seen) picks += 4;
      seen += count;
      isRead = picks === 0 || (picks < picksEnd && skip + load<u32>(picks) < seen);
    }
    memory.fill(page + 4 * COMPRESSED, 0, RECORD_BYTES - 4 * COMPRESSED);
    if (!isRead) setWord(page, CHECKSUM, 0);
    else if (!planBytes(page, codec, to + usize(planned))) return -1;
    if (wordAt(page, COMPRESSED)) planned += u64(wordAt(page, END) - wordAt(page, START)) + SPARE_BYTES;
  }
  return seen === values ? f64(planned) : -1;
}

/** In a version 2 data page the levels come first and are never compressed. Bytes that are not stay where they are. */
function planBytes(page: usize, codec: u32, to: usize): bool {
  const isV2 = wordAt(page, KIND) === DATA_PAGE_V2;
  const stored = wordAt(page, STORED_SIZE);
  const size = wordAt(page, SIZE);
  const levels = isV2 ? u64(wordAt(page, V2_REPETITION_BYTES)) + wordAt(page, V2_DEFINITION_BYTES) : 0;
  if (levels > u64(min(stored, size))) return false;
  const from = wordAt(page, BODY) + u32(levels);
  if (codec === UNCOMPRESSED || (isV2 && (wordAt(page, V2_IS_COMPRESSED) === 0 || stored === u32(levels)))) {
    if (stored !== size) return false;
    to = from;
  } else setWord(page, COMPRESSED, from);
  setWord(page, START, to);
  setWord(page, END, to + size - u32(levels));
  return true;
}

/**
 * Decompresses the planned pages, unless their codec is another than Snappy or LZ4 and the caller has done that. Then
 * it writes a byte for each of their levels. An address is 0 if its highest level is.
 */
export function openPages(
  table: usize,
  pageCount: u32,
  codec: u32,
  definitions: usize,
  highestDefinition: u32,
  repetitions: usize,
  highestRepetition: u32,
): bool {
  let seen: u32 = 0;
  for (let page = table; page < table + RECORD_BYTES * pageCount; page += RECORD_BYTES) {
    if (!decompressPage(page, codec)) return false;
    if (wordAt(page, KIND) === DICTIONARY_PAGE) continue;
    const count = wordAt(page, COUNT);
    if (wordAt(page, START) === 0) {
      // A page that is not read stands as one without nulls.
      if (definitions) memory.fill(definitions + seen, u8(highestDefinition), count);
    } else {
      if (repetitions && readLevels(page, false, highestRepetition, repetitions + seen) < 0) return false;
      const present = definitions ? readLevels(page, true, highestDefinition, definitions + seen) : i32(count);
      if (present < 0) return false;
      setWord(page, COUNT, present);
    }
    seen += count;
  }
  return true;
}

function decompressPage(page: usize, codec: u32): bool {
  const from = wordAt(page, COMPRESSED);
  if (from === 0 || (codec !== SNAPPY && codec !== LZ4_RAW)) return true;
  const length = wordAt(page, BODY) + wordAt(page, STORED_SIZE) - from;
  const to = wordAt(page, START);
  const size = wordAt(page, END) - to;
  return codec === SNAPPY ? decompress(from, length, to, size) : decompressLz4(from, length, to, size);
}

/** Returns how many of the levels are the highest, or -1. In a version 1 page each kind starts with its length. */
function readLevels(page: usize, areDefinitions: bool, highest: u32, to: usize): i32 {
  let from: usize;
  let length: u32;
  if (wordAt(page, KIND) === DATA_PAGE) {
    if (wordAt(page, areDefinitions ? V1_DEFINITION_ENCODING : V1_REPETITION_ENCODING) !== RLE) return -1;
    from = wordAt(page, START) + 4;
    length = load<u32>(from - 4);
    if (from > wordAt(page, END) || length > wordAt(page, END) - from) return -1;
    setWord(page, START, from + length);
  } else {
    from = wordAt(page, BODY) + (areDefinitions ? wordAt(page, V2_REPETITION_BYTES) : 0);
    length = wordAt(page, areDefinitions ? V2_DEFINITION_BYTES : V2_REPETITION_BYTES);
  }
  const count = wordAt(page, COUNT);
  if (repeatsLevel(from, from + length, highest, count)) {
    memory.fill(to, u8(highest), count);
    return count;
  }
  if (!unpackLevels(from, from + length, 32 - clz(highest), to, count)) return -1;
  return countAtLeast(to, count, highest + 1) === 0 ? countAtLeast(to, count, highest) : -1;
}
