// Takes a column chunk's pages out of a file. Only the pages' bodies are kept: their headers and the chunk's metadata are
// made anew, so no offset, index, filter or statistic of the old file reaches the new one.

import { utf8 } from "../../../log/values/text.js";
import { ColumnField, DataField, Encoding, PageKind, Physical } from "../format/constants.js";
import type { ChunkMetadata } from "../format/metadata.js";
import { encodingOf, type Page, pageHeader, pagesOf, subheaderOf, valueCount } from "../format/pages.js";
import { i32Struct, numberAt, setField, structList, thriftStruct, type ThriftStruct, Wire } from "../format/thrift.js";
import type { RawChunk } from "../writing/library-encoder.js";
import type { MatchedLeaf } from "./same-storage.js";

/** Undefined unless every page is of a kind that we write ourselves, and that every engine therefore reads. */
export function storedChunk(leaf: MatchedLeaf, chunk: ChunkMetadata, bytes: Uint8Array): RawChunk | undefined {
  let pages: Page[];
  try {
    pages = [...pagesOf(bytes)];
    const dictionary = pages[0].kind === PageKind.dictionary ? pages[0] : undefined;
    const data = pages.slice(dictionary ? 1 : 0);
    if (dictionary && (leaf.stored.physical === Physical.boolean || !isPlainDictionary(dictionary))) return undefined;
    if (!data.every((page) => isCommonPage(page, leaf))) return undefined;
    if (data.reduce((sum, page) => sum + valueCount(page), 0) !== chunk.values) return undefined;
  } catch {
    // Decoding the chunk reports what is wrong with it.
    return undefined;
  }
  return {
    metadata: metadataOf(leaf, chunk, pages),
    pages: pages.map((page) => {
      const levels = page.kind === PageKind.data ? [Encoding.rle, Encoding.rle] : [];
      const subheader = [valueCount(page), currentEncoding(page), ...levels];
      const body = bytes.subarray(page.bodyStart, page.end);
      return { header: pageHeader(page.kind, page.bytes, body.length, subheader), body };
    }),
  };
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
  const metadata = thriftStruct(
    [ColumnField.physical, Wire.i32, stored.physical],
    [ColumnField.encodings, Wire.list, { wire: Wire.i32, items: encodings }],
    [ColumnField.path, Wire.list, { wire: Wire.binary, items: path.map((name) => utf8(name)) }],
    [ColumnField.codec, Wire.i32, chunk.codec],
    [ColumnField.values, Wire.i64, chunk.values],
  );
  setField(metadata, ColumnField.pageCounts, Wire.list, structList(pageCounts.map(i32Struct)));
  return metadata;
}
