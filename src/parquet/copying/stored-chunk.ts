// Takes a column chunk's pages out of a file. Only the pages' bodies are kept: their headers and the chunk's metadata are
// made anew, so no offset, index, filter or statistic of the old file reaches the new one.

import { utf8 } from "../../../log/values/text.js";
import { ColumnField, DataField, Encoding, PageKind, Physical } from "../format/constants.js";
import type { ChunkMetadata } from "../format/metadata.js";
import {
  encodingOf,
  type Page,
  pageHeader,
  pagesOf,
  subheaderOf,
  usesDictionary,
  valueCount,
} from "../format/pages.js";
import { i32Struct, numberAt, structList, thriftStruct, type ThriftStruct, Wire } from "../format/thrift.js";
import type { GroupFileBuilder } from "../writing/group-file.js";
import type { MatchedLeaf } from "./same-storage.js";

const MAX_WASTED_SHARE = 1 / 6;

export interface StoredChunk {
  readonly leaf: MatchedLeaf;
  readonly chunk: ChunkMetadata;
  readonly bytes: Uint8Array;
  readonly pages: readonly Page[];
}

/**
 * Undefined unless every page is of a kind that we write ourselves, and that every engine therefore reads; or if
 * encoding it again would make it much smaller.
 */
export function storedChunk(leaf: MatchedLeaf, chunk: ChunkMetadata, bytes: Uint8Array): StoredChunk | undefined {
  let pages: Page[];
  try {
    pages = [...pagesOf(bytes)];
    const dictionary = pages[0].kind === PageKind.dictionary ? pages[0] : undefined;
    const data = pages.slice(dictionary ? 1 : 0);
    if (dictionary && (leaf.stored.physical === Physical.boolean || !isPlainDictionary(dictionary))) return undefined;
    if (!data.every((page) => isCommonPage(page, leaf))) return undefined;
    if (data.reduce((sum, page) => sum + valueCount(page), 0) !== chunk.values) return undefined;
    if (dictionary && isWasteful(dictionary, data, chunk)) return undefined;
  } catch {
    // Decoding the chunk reports what is wrong with it.
    return undefined;
  }
  return { leaf, chunk, bytes, pages };
}

/** Returns the chunk's ColumnMetaData, still without statistics, sizes and offsets. */
export function addStoredPages(builder: GroupFileBuilder, { leaf, chunk, bytes, pages }: StoredChunk): ThriftStruct {
  for (const page of pages) {
    const body = bytes.subarray(page.bodyStart, page.end);
    const levels = page.kind === PageKind.data ? [Encoding.rle, Encoding.rle] : [];
    const subheader = [valueCount(page), currentEncoding(page), ...levels];
    builder.addPage(pageHeader(page.kind, page.bytes, body.length, subheader), body);
  }
  return metadataOf(leaf, chunk, pages);
}

/** Many writers keep a dictionary of values that hardly repeat. The indexes into it are then pure cost. */
function isWasteful(dictionary: Page, data: readonly Page[], chunk: ChunkMetadata): boolean {
  const indexed = data.filter(usesDictionary);
  const values = indexed.reduce((sum, page) => sum + valueCount(page), 0);
  const bytes = indexed.reduce((sum, page) => sum + page.end - page.bodyStart, 0);
  return 2 * valueCount(dictionary) > values && bytes > MAX_WASTED_SHARE * chunk.length;
}

function isPlainDictionary(page: Page): boolean {
  return encodingOf(page) === Encoding.plain || encodingOf(page) === Encoding.plainDictionary;
}

function isCommonPage(page: Page, { stored, hasLevels }: MatchedLeaf): boolean {
  const isRunLength = (field: number): boolean => numberAt(subheaderOf(page), field) === Encoding.rle;
  return (
    page.kind === PageKind.data &&
    valueCount(page) > 0 &&
    (isPlainDictionary(page) || encodingOf(page) === Encoding.rleDictionary) &&
    (!hasLevels || isRunLength(DataField.definitionEncoding)) &&
    (stored.repeats === 0 || isRunLength(DataField.repetitionEncoding))
  );
}

/** PLAIN_DICTIONARY is the older name for two encodings: that of a dictionary, and that of the indexes into it. */
function currentEncoding(page: Page): number {
  return page.kind === PageKind.dictionary || encodingOf(page) === Encoding.plain
    ? Encoding.plain
    : Encoding.rleDictionary;
}

function metadataOf({ stored, path }: MatchedLeaf, chunk: ChunkMetadata, pages: readonly Page[]): ThriftStruct {
  const pageCounts = [
    [PageKind.dictionary, Encoding.plain],
    [PageKind.data, Encoding.plain],
    [PageKind.data, Encoding.rleDictionary],
  ]
    .map(([kind, encoding]) => {
      const count = pages.filter((page) => page.kind === kind && currentEncoding(page) === encoding).length;
      return [kind, encoding, count];
    })
    .filter(([, , count]) => count > 0);
  const encodings = [...new Set([Encoding.rle, ...pages.map(currentEncoding)])];
  return thriftStruct(
    [ColumnField.physical, Wire.i32, stored.physical],
    [ColumnField.encodings, Wire.list, { wire: Wire.i32, items: encodings }],
    [ColumnField.path, Wire.list, { wire: Wire.binary, items: path.map((name) => utf8(name)) }],
    [ColumnField.codec, Wire.i32, chunk.codec],
    [ColumnField.values, Wire.i64, chunk.values],
    [ColumnField.pageCounts, Wire.list, structList(pageCounts.map(i32Struct))],
  );
}
