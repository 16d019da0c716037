// Reads Parquet's page headers, which are in Thrift's compact protocol, into records of words. A header that is damaged
// or unusual is refused, and left to the parser in TypeScript.

import { readVarint, setWord, wordAt } from "./memory";

// The words of a page's record. src/parquet/reading/kernel-pages.ts reads some of them, by the same numbers.
export const KIND = 1;
export const SIZE = 2;
export const STORED_SIZE = 3;
export const CHECKSUM = 4;
/** The fields of the header for the page's kind lie from here on, each at its id. */
export const DETAILS = 4;
/** The address of the bytes after the header. */
export const BODY = 0;
export const HEADER_WORDS = 12;

export const DATA_PAGE: u32 = 0;
export const DICTIONARY_PAGE: u32 = 2;
export const DATA_PAGE_V2: u32 = 3;
/** Stands for a field that the header lacks. */
export const MISSING = u32.MAX_VALUE;

const WIRE_TRUE: u32 = 1;
const WIRE_FALSE: u32 = 2;
const WIRE_I32: u32 = 5;
const WIRE_BINARY: u32 = 8;
const WIRE_STRUCT: u32 = 12;
const LAST_DETAIL_ID: u32 = 7;
const MAX_DEPTH = 4;

/** Fills a record from the header at `from`. Returns the end of the page, or 0 if it is refused or passes `end`. */
export function readHeader(from: usize, end: usize, page: usize): usize {
  for (let i = 0; i < HEADER_WORDS; i++) setWord(page, i, MISSING);
  setWord(page, CHECKSUM, 0);
  let detailsId: u32 = 0;
  for (let id: u32 = 0; from !== 0 && from < end && load<u8>(from) !== 0;) {
    const field = u32(load<u8>(from++));
    id += field >> 4;
    if (field < 16) return 0;
    if (id <= u32(CHECKSUM)) from = (field & 15) === WIRE_I32 ? readNumber(from, page + 4 * id) : 0;
    else if ((field & 15) === WIRE_STRUCT && detailsId === 0) {
      detailsId = id;
      from = readDetails(from, end, page + 4 * DETAILS);
    } else return 0;
  }
  if (from === 0 || from++ >= end || detailsId !== detailsIdOf(wordAt(page, KIND))) return 0;
  setWord(page, BODY, from);
  const stored = wordAt(page, STORED_SIZE);
  return stored <= end - from && i32(wordAt(page, SIZE)) >= 0 ? from + stored : 0;
}

/** The id of the field that describes a page of this kind. */
function detailsIdOf(kind: u32): u32 {
  return kind === DATA_PAGE ? 5 : kind === DICTIONARY_PAGE ? 7 : kind === DATA_PAGE_V2 ? 8 : MISSING;
}

/** Keeps the numbers and flags among the first fields of a struct. A flag is 0 or 1. */
function readDetails(from: usize, end: usize, to: usize): usize {
  for (let id: u32 = 0; from !== 0 && from < end;) {
    const field = u32(load<u8>(from++));
    if (field < 16) return field === 0 ? from : 0;
    const wire = field & 15;
    id += field >> 4;
    if (id < LAST_DETAIL_ID && wire === WIRE_I32) from = readNumber(from, to + 4 * id);
    else if (id === LAST_DETAIL_ID && (wire === WIRE_TRUE || wire === WIRE_FALSE)) setWord(to, id, wire & 1);
    else from = skipValue(from, end, wire, 0);
  }
  return 0;
}

function readNumber(from: usize, to: usize): usize {
  const read = readVarint(from);
  store<u32>(to, (u32(read) >> 1) ^ (0 - (u32(read) & 1)));
  return usize(read >> 32);
}

/** Knows only the kinds of value that statistics have. */
function skipValue(from: usize, end: usize, wire: u32, depth: i32): usize {
  if (wire === WIRE_TRUE || wire === WIRE_FALSE) return from;
  if (wire >= 4 && wire <= 6) {
    for (const last = from + 10; from < last;) if (load<u8>(from++) < 128) return from;
  } else if (wire === WIRE_BINARY) {
    const read = readVarint(from);
    const start = usize(read >> 32);
    if (read !== 0 && start <= end && u32(read) <= end - start) return start + u32(read);
  } else if (wire === WIRE_STRUCT && depth < MAX_DEPTH) {
    while (from !== 0 && from < end) {
      const field = u32(load<u8>(from++));
      if (field < 16) return field === 0 ? from : 0;
      from = skipValue(from, end, field & 15, depth + 1);
    }
  }
  return 0;
}
