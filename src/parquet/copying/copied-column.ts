// A column whose chunks are copied: the checks and the statistics that encoding it would have made.

import { type StructField, struct } from "../../../log/schema/types.js";
import type { ColumnBounds } from "../../../log/statistics/index.js";
import type { Column } from "../../../log/values/column.js";
import { contentOf, slice } from "../../columns/kernels.js";
import { boundsIn, type MeasuredColumn, mergeBounds } from "../../columns/statistics.js";
import { isUtf8InHeap } from "../../wasm/arrays.js";
import { type Heap, withHeap } from "../../wasm/heap.js";
import { ColumnField, PageKind } from "../format/constants.js";
import { usesDictionary, valueCount } from "../format/pages.js";
import { setField, thriftStruct, Wire } from "../format/thrift.js";
import { storedTypeOf } from "../writing/file-schema.js";
import type { GroupFileBuilder } from "../writing/group-file.js";
import { dictionaryOf, extremesOf, type HeapValues, plainSize, putValues } from "../writing/heap-values.js";
import { type FlatColumn, forEachLeaf, type Leaf } from "../writing/leaves.js";
import { statisticsOf } from "../writing/statistics.js";
import { addStoredPages, type StoredChunk } from "./stored-chunk.js";

/** A chunk is encoded again if a dictionary promises to bring it below this share of its size. */
const DICTIONARY_SHARE = 0.8;
/** This many rows for each entry of a dictionary usually use them all. */
const ROWS_PER_ENTRY = 64;

interface CopiedLeaf {
  readonly chunk: StoredChunk;
  bounds: ColumnBounds;
  /** The total length of its strings or binary values. */
  textBytes: number;
  /** Whether every value that the chunk holds has been measured, so that later rows add only their nulls. */
  hasSeenAll: boolean;
}

export class CopiedColumn {
  private readonly leaves: CopiedLeaf[];
  private readonly bounds: Map<MeasuredColumn, ColumnBounds>;
  private isFirst = true;

  /** `chunks` has one for each leaf. `measured` are the column, or the fields in it, whose bounds the log wants. */
  constructor(
    private readonly field: StructField,
    chunks: readonly StoredChunk[],
    measured: readonly MeasuredColumn[],
  ) {
    this.leaves = chunks.map((chunk) => ({ chunk, bounds: { nullCount: 0 }, textBytes: 0, hasSeenAll: false }));
    this.bounds = new Map(measured.map((column) => [column, { nullCount: 0 }]));
  }

  /** Takes the next rows into the statistics. False if the column is better encoded, or the encoder must refuse it. */
  measure(column: Column): boolean {
    const batch = { schema: struct([this.field]), length: column.length, columns: [column] };
    const found = new Map<string, ColumnBounds | undefined>();
    try {
      withHeap((heap) =>
        forEachLeaf(heap, batch, (leaf) => {
          found.set(leaf.indexes.join(), this.measureLeaf(heap, leaf, this.leaves[found.size]));
        }),
      );
    } catch {
      // The encoder makes the same checks, and says what is wrong.
      return false;
    }
    if ([...found.values()].includes(undefined)) return false;
    for (const [measured, known] of this.bounds) {
      const indexes = [0, ...measured.indexes.slice(1)];
      this.bounds.set(
        measured,
        mergeBounds(known, found.get(indexes.join()) ?? boundsIn(batch, { ...measured, indexes })),
      );
    }
    this.isFirst = false;
    return true;
  }

  boundsOf(measured: MeasuredColumn): ColumnBounds | undefined {
    return this.bounds.get(measured);
  }

  addTo(builder: GroupFileBuilder): void {
    for (const { chunk, bounds, textBytes } of this.leaves) {
      const { stored } = chunk.leaf;
      const metadata = addStoredPages(builder, chunk);
      const statistics = statisticsOf(stored, { ...bounds, nullCount: bounds.nullCount ?? 0 });
      setField(metadata, ColumnField.statistics, Wire.struct, statistics);
      if (stored.width === 0)
        setField(metadata, ColumnField.sizes, Wire.struct, thriftStruct([1, Wire.i64, textBytes]));
      builder.endChunk(metadata);
    }
  }

  private measureLeaf(heap: Heap, leaf: Leaf, own: CopiedLeaf): ColumnBounds | undefined {
    const { type, levels, present, column } = leaf;
    let bounds: ColumnBounds = { nullCount: levels.entries - present };
    if (!own.hasSeenAll) {
      const dictionary = this.isFirst ? wholeDictionary(heap, leaf, own.chunk) : undefined;
      const values = dictionary ?? putValues(heap, leaf, storedTypeOf(type));
      if (type === "string" && !isUtf8InHeap(heap, values.start, values.text, values.count)) return undefined;
      if (this.isFirst && lacksDictionary(heap, values, levels.entries, own.chunk)) return undefined;
      const [min, max] = extremesOf(heap, values, type).map((one) => (one instanceof Uint8Array ? one.slice() : one));
      bounds = { ...bounds, min, max };
      own.hasSeenAll = dictionary !== undefined;
    }
    own.bounds = mergeBounds(own.bounds, bounds);
    if (column.layout === "bytes") own.textBytes += contentOf(column).length;
    return bounds;
  }
}

/**
 * The chunk's distinct values, if all come from a small dictionary and its first rows use every entry. The dictionary
 * alone would not do: a writer may leave entries in it that no row uses.
 */
function wholeDictionary(heap: Heap, leaf: Leaf, { pages: [first, ...data] }: StoredChunk): HeapValues | undefined {
  if (first.kind !== PageKind.dictionary || !data.every(usesDictionary)) return undefined;
  const rows = ROWS_PER_ENTRY * valueCount(first);
  if (rows > leaf.column.length / 4) return undefined;
  // A slice keeps the layout.
  const column = slice(leaf.column, 0, rows) as FlatColumn;
  const present = leaf.validity ? heap.kernels.countAtLeast(leaf.validity, rows, 1) : rows;
  const distinct = dictionaryOf(heap, putValues(heap, { ...leaf, column, present }, storedTypeOf(leaf.type)))?.entries;
  return distinct?.count === valueCount(first) ? distinct : undefined;
}

/** `values` are those among the chunk's first `entries`. */
function lacksDictionary(heap: Heap, values: HeapValues, entries: number, { pages, chunk }: StoredChunk): boolean {
  const distinct = pages[0].kind === PageKind.dictionary ? undefined : dictionaryOf(heap, values)?.entries;
  if (!distinct) return false;
  const bytes =
    plainSize(heap, distinct, 0, distinct.count) + (values.count * Math.ceil(Math.log2(distinct.count))) / 8;
  return bytes / entries < (DICTIONARY_SHARE * chunk.length) / chunk.values;
}
