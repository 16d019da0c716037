// Encodes a leaf column as the pages of a column chunk.

import type { ColumnBounds } from "../../../log/statistics/index.js";
import { utf8 } from "../../../log/values/text.js";
import { isUtf8InHeap } from "../../wasm/arrays.js";
import type { Heap } from "../../wasm/heap.js";
import { ColumnField, Encoding, PageKind } from "../format/constants.js";
import { i32Struct, setField, structList, thriftStruct, type ThriftStruct, Wire } from "../format/thrift.js";
import { storedTypeOf } from "./file-schema.js";
import {
  dictionaryOf,
  extremesOf,
  type HeapValues,
  type PageDictionary,
  plainSize,
  putValues,
  writePlain,
} from "./heap-values.js";
import type { Leaf, Levels } from "./leaves.js";
import { statisticsOf } from "./statistics.js";

/** Both as in parquet-java and parquet-rs. */
const PAGE_ROWS = 20_000;
const PAGE_BYTES = 1 << 20;
/** Below this, the dictionary's own page outweighs what it saves. */
const MIN_DICTIONARY_VALUES = 64;

/** Takes a page before compression. Its body is in the heap, where the next page overwrites it. */
export type AddPage = (kind: number, subheader: number[], start: number, length: number) => void;

interface EncodedLeaf {
  /** The ColumnMetaData, still without its codec, sizes and offsets. */
  readonly metadata: ThriftStruct;
  /** Only the count of nulls, for binary. */
  readonly bounds: ColumnBounds;
}

/** The entries of one page, and the `count` non-null values among them, from the value at `first`. */
interface PageRange {
  readonly firstEntry: number;
  readonly entries: number;
  readonly first: number;
  readonly count: number;
}

interface Encodable {
  readonly values: HeapValues;
  readonly dictionary: PageDictionary | undefined;
  readonly levels: Levels;
}

export function encodeLeaf(heap: Heap, leaf: Leaf, rows: number, addPage: AddPage): EncodedLeaf {
  const { type, levels, present } = leaf;
  const stored = storedTypeOf(type);
  const values = putValues(heap, leaf, stored);
  const dictionary = present >= MIN_DICTIONARY_VALUES ? dictionaryOf(heap, values) : undefined;
  const distinct = dictionary?.entries ?? values;
  if (type === "string" && !isUtf8InHeap(heap, distinct.start, distinct.text, distinct.count)) {
    throw new Error(`a string in ${leaf.path.join(".")} is not UTF-8`);
  }
  const [min, max] = extremesOf(heap, distinct, type);
  const nullCount = levels.entries - present;
  const statistics = statisticsOf(stored, { min, max, nullCount });

  const encodable = { values, dictionary, levels };
  const ranges = splitIntoPages(heap, encodable, rows);
  const metadata = metadataOf(leaf, stored.physical, dictionary !== undefined, ranges.length);
  setField(metadata, ColumnField.statistics, Wire.struct, statistics);
  if (values.width === 0) {
    const textBytes = plainSize(heap, values, 0, present) - 4 * present;
    setField(metadata, ColumnField.sizes, Wire.struct, thriftStruct([1, Wire.i64, textBytes]));
  }
  writePages(heap, encodable, ranges, addPage);
  return { metadata, bounds: present === 0 || type === "binary" ? { nullCount } : { min, max, nullCount } };
}

/** Every page starts with a row. */
function splitIntoPages(heap: Heap, { values, dictionary, levels }: Encodable, length: number): PageRange[] {
  const { kernels } = heap;
  const { definitions, repetitions, maxDefinition } = levels;
  const ranges: PageRange[] = [];
  for (let firstRow = 0, firstEntry = 0, first = 0, rows = PAGE_ROWS; firstRow < length;) {
    rows = Math.min(rows, length - firstRow);
    const entries = repetitions ? kernels.rowStart(repetitions + firstEntry, levels.entries - firstEntry, rows) : rows;
    const count = kernels.countAtLeast(definitions + firstEntry, entries, maxDefinition);
    const size = dictionary ? 2 * count : plainSize(heap, values, first, count);
    if (size > PAGE_BYTES && rows > 1) {
      rows = Math.max(1, Math.floor((0.9 * rows * PAGE_BYTES) / size));
      continue;
    }
    ranges.push({ firstEntry, entries, first, count });
    [firstRow, firstEntry, first, rows] = [firstRow + rows, firstEntry + entries, first + count, PAGE_ROWS];
  }
  return ranges;
}

function writePages(heap: Heap, encodable: Encodable, ranges: readonly PageRange[], addPage: AddPage): void {
  const { values, dictionary, levels } = encodable;
  const { top } = heap;
  if (dictionary) {
    const { entries } = dictionary;
    const body = heap.reserve(plainSize(heap, entries, 0, entries.count));
    const end = writePlain(heap, entries, 0, entries.count, body);
    addPage(PageKind.dictionary, [entries.count, Encoding.plain], body, end - body);
  }
  for (const { firstEntry, entries, first, count } of ranges) {
    heap.top = top;
    // Two levels together take under three bytes an entry, and so does an index.
    const body = heap.reserve(64 + 3 * entries + (dictionary ? 3 * count : plainSize(heap, values, first, count)));
    let at = writeLevels(heap, levels.repetitions + firstEntry, entries, levels.maxRepetition, body);
    at = writeLevels(heap, levels.definitions + firstEntry, entries, levels.maxDefinition, at);
    if (dictionary) {
      const width = Math.max(1, 32 - Math.clz32(dictionary.entries.count - 1));
      heap.bytes[at] = width;
      at = heap.kernels.packIndexes(dictionary.indexes + 4 * first, count, width, at + 1);
    } else at = writePlain(heap, values, first, count, at);
    const encoding = dictionary ? Encoding.rleDictionary : Encoding.plain;
    addPage(PageKind.data, [entries, encoding, Encoding.rle, Encoding.rle], body, at - body);
  }
}

/** Writes their length and then the levels, unless none can be above 0. Returns the address where they end. */
function writeLevels(heap: Heap, from: number, count: number, maxLevel: number, to: number): number {
  if (maxLevel === 0) return to;
  const end = heap.kernels.packLevels(from, count, 32 - Math.clz32(maxLevel), to + 4);
  heap.view.setUint32(to, end - to - 4, true);
  return end;
}

function metadataOf({ path, levels }: Leaf, physical: number, hasDictionary: boolean, pages: number): ThriftStruct {
  const encodings = [Encoding.plain, Encoding.rle, ...(hasDictionary ? [Encoding.rleDictionary] : [])];
  const pageCounts = hasDictionary
    ? [i32Struct([PageKind.dictionary, Encoding.plain, 1]), i32Struct([PageKind.data, Encoding.rleDictionary, pages])]
    : [i32Struct([PageKind.data, Encoding.plain, pages])];
  return thriftStruct(
    [ColumnField.physical, Wire.i32, physical],
    [ColumnField.encodings, Wire.list, { wire: Wire.i32, items: encodings }],
    [ColumnField.path, Wire.list, { wire: Wire.binary, items: path.map((name) => utf8(name)) }],
    [ColumnField.values, Wire.i64, levels.entries],
    [ColumnField.pageCounts, Wire.list, structList(pageCounts)],
  );
}
