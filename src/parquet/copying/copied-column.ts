// A column whose chunks are copied: the checks and the statistics that encoding it would have made.

import { type StructField, struct } from "../../../log/schema/types.js";
import type { ColumnBounds } from "../../../log/statistics/index.js";
import type { Column } from "../../../log/values/column.js";
import { boundsIn, type MeasuredColumn, mergeBounds } from "../../columns/statistics.js";
import { isUtf8InHeap } from "../../wasm/arrays.js";
import { type Heap, withHeap } from "../../wasm/heap.js";
import { ColumnField, PageKind } from "../format/constants.js";
import { setField, thriftStruct, Wire } from "../format/thrift.js";
import { storedTypeOf } from "../writing/file-schema.js";
import type { GroupFileBuilder } from "../writing/group-file.js";
import { dictionaryOf, extremesOf, type HeapValues, plainSize, putValues } from "../writing/heap-values.js";
import { forEachLeaf, type Leaf } from "../writing/leaves.js";
import { statisticsOf } from "../writing/statistics.js";
import { addStoredPages, type StoredChunk } from "./stored-chunk.js";

/** A chunk is encoded again if a dictionary promises to bring it below this share of its size. */
const DICTIONARY_SHARE = 0.8;

interface CopiedLeaf {
  readonly chunk: StoredChunk;
  bounds: ColumnBounds;
  /** The total length of its strings or binary values. */
  textBytes: number;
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
    this.leaves = chunks.map((chunk) => ({ chunk, bounds: { nullCount: 0 }, textBytes: 0 }));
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
    const { type, levels, present } = leaf;
    const values = putValues(heap, leaf, storedTypeOf(type));
    if (type === "string" && !isUtf8InHeap(heap, values.start, values.text, present)) return undefined;
    if (this.isFirst && lacksDictionary(heap, values, levels.entries, own.chunk)) return undefined;
    const [min, max] = extremesOf(heap, values, type).map((bound) =>
      bound instanceof Uint8Array ? bound.slice() : bound,
    );
    const bounds = { min, max, nullCount: levels.entries - present };
    own.bounds = mergeBounds(own.bounds, bounds);
    if (values.width === 0) own.textBytes += plainSize(heap, values, 0, present) - 4 * present;
    return bounds;
  }
}

/** `values` are those among the chunk's first `entries`. */
function lacksDictionary(heap: Heap, values: HeapValues, entries: number, { pages, chunk }: StoredChunk): boolean {
  const distinct = pages[0].kind === PageKind.dictionary ? undefined : dictionaryOf(heap, values)?.entries;
  if (!distinct) return false;
  const bytes =
    plainSize(heap, distinct, 0, distinct.count) + (values.count * Math.ceil(Math.log2(distinct.count))) / 8;
  return bytes / entries < (DICTIONARY_SHARE * chunk.length) / chunk.values;
}
