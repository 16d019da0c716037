// Reads and builds page headers, and counts the rows in a page.

import { asDataView } from "../../columns/buffers.js";
import { DataField, DataV2Field, Encoding, PageField, PageKind } from "./constants.js";
import {
  countAt,
  encodeStruct,
  numberAt,
  i32Struct,
  structAt,
  setField,
  ThriftEndError,
  ThriftReader,
  type ThriftStruct,
  Wire,
} from "./thrift.js";

export type Crc32 = (bytes: Uint8Array) => number;

export interface Page {
  readonly header: ThriftStruct;
  readonly kind: number;
  /** Where the stored bytes start and end, after the header. */
  readonly bodyStart: number;
  readonly end: number;
  /** The size of the body once it is decompressed. */
  readonly bytes: number;
}

/** Reads the header at `start`. The body may lie past the end of `bytes`. */
function pageAt(bytes: Uint8Array, start: number): Page {
  const reader = new ThriftReader(bytes, start);
  const header = reader.struct();
  return {
    header,
    kind: countAt(header, PageField.kind),
    bodyStart: reader.position,
    end: reader.position + countAt(header, PageField.storedBytes),
    bytes: countAt(header, PageField.bytes),
  };
}

/** Like `pageAt`, but undefined if the bytes end inside the header. */
export function tryPageAt(bytes: Uint8Array, start: number): Page | undefined {
  try {
    return pageAt(bytes, start);
  } catch (error) {
    if (error instanceof ThriftEndError) return undefined;
    throw error;
  }
}

export function* pagesOf(chunk: Uint8Array): Generator<Page> {
  for (let start = 0; start < chunk.length;) {
    const page = pageAt(chunk, start);
    if (page.end > chunk.length) throw new Error("a page passes the end of its column");
    yield page;
    start = page.end;
  }
}

export function subheaderOf({ header }: Page): ThriftStruct | undefined {
  return (
    structAt(header, PageField.data) ?? structAt(header, PageField.dataV2) ?? structAt(header, PageField.dictionary)
  );
}

/** The number of values, nulls included. */
export function valueCount(page: Page): number {
  return countAt(subheaderOf(page), DataField.values);
}

export function encodingOf(page: Page): number | undefined {
  return numberAt(subheaderOf(page), page.kind === PageKind.dataV2 ? DataV2Field.encoding : DataField.encoding);
}

export function usesDictionary(page: Page): boolean {
  const encoding = encodingOf(page);
  return encoding === Encoding.plainDictionary || encoding === Encoding.rleDictionary;
}

export function verifyChecksum({ header }: Page, stored: Uint8Array, crc32: Crc32): void {
  verifyPageBytes(stored, numberAt(header, PageField.checksum) ?? 0, crc32);
}

export function verifyPageBytes(stored: Uint8Array, expected: number, crc32: Crc32): void {
  // Some writers fill the field with zero when they mean to leave it out.
  if (expected !== 0 && (crc32(stored) | 0) !== expected) throw new Error("a page does not match its checksum");
}

/** An empty page that claims to hold `rows` rows. parquet-wasm can skip it, because it reads only the header. */
export function placeholderPage(rows: number): Uint8Array {
  return encodeStruct(pageHeader(PageKind.dataV2, 0, 0, [rows, 0, rows, Encoding.plain, 0, 0]));
}

/** A header that describes any bytes as one fixed-length value, so that decoding the page just decompresses it. */
export function singleValueHeader(bytes: number, storedBytes: number): Uint8Array {
  return encodeStruct(pageHeader(PageKind.data, bytes, storedBytes, [1, Encoding.plain, Encoding.rle, Encoding.rle]));
}

/** `subheader` holds the fields of the DataPageHeader, DataPageHeaderV2 or DictionaryPageHeader, in order. */
export function pageHeader(kind: number, bytes: number, storedBytes: number, subheader: number[]): ThriftStruct {
  const header = i32Struct([kind, bytes, storedBytes]);
  const dataField = kind === PageKind.data ? PageField.data : PageField.dataV2;
  setField(header, kind === PageKind.dictionary ? PageField.dictionary : dataField, Wire.struct, i32Struct(subheader));
  return header;
}

export interface RowStarts {
  readonly rows: number;
  /** Whether the page starts in the middle of a row that began on an earlier page. */
  readonly continues: boolean;
}

function repetitionLevelsOf(page: Page, body: Uint8Array): Uint8Array {
  if (page.kind === PageKind.dataV2) return body.subarray(0, countAt(subheaderOf(page), DataV2Field.repetitionBytes));
  if (numberAt(subheaderOf(page), DataField.repetitionEncoding) !== Encoding.rle)
    throw new Error("its repetition levels are not run-length encoded");
  return body.subarray(4, 4 + asDataView(body).getUint32(0, true));
}

/**
 * Counts the rows that start on a page of a repeated column: each has the repetition level 0. The body of a version 1
 * page must be decompressed. A version 2 page should start with a row, but is not trusted to.
 */
export function countRowStarts(page: Page, body: Uint8Array, maxLevel: number): RowStarts {
  const levels = repetitionLevelsOf(page, body);
  const width = 32 - Math.clz32(maxLevel);
  const mask = (1 << width) - 1;
  const reader = new ThriftReader(levels);
  let rows = 0;
  let first: number | undefined;
  for (let left = valueCount(page); left > 0;) {
    const run = reader.varint();
    const packed = run % 2 === 1;
    const length = packed ? (run - 1) * 4 : run / 2;
    const count = Math.min(left, length);
    const at = reader.position;
    if (at + (packed ? (count * width) / 8 : 1) > levels.length) throw new Error("its repetition levels end early");
    if (count > 0) first ??= levels[at] & mask;
    if (packed) {
      for (let i = 0, bit = 0; i < count; i++, bit += width) {
        const byte = at + (bit >>> 3);
        if ((((levels[byte] | (levels[byte + 1] << 8)) >>> (bit & 7)) & mask) === 0) rows++;
      }
    } else if (levels[at] === 0) {
      rows += count;
    }
    reader.position += packed ? (length * width) / 8 : 1;
    left -= count;
  }
  return { rows, continues: first !== 0 };
}
