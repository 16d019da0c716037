// The fast decoder. Our WebAssembly kernels decode nearly all pages in a third of
// parquet-wasm's time, without its 6 MB module. This file rebuilds nested columns from the leaves' levels.

import type { Column } from "../../../log/values/column.js";
import { type Heap, withHeap } from "../../wasm/heap.js";
import { Repetition } from "../format/constants.js";
import { type DecodeJob, type LeafPages, type LeafRead, type ReadShape } from "./decode-job.js";
import { takeColumn } from "./kernel-columns.js";
import { ensure, type Levels, loadPages, NeedsLibraryError, type PageTools } from "./kernel-pages.js";
import { readValues } from "./kernel-values.js";

/** The definition and repetition levels that belong to a field. */
interface FieldLevels {
  /** The field is not null at this definition level and above. */
  readonly definition: number;
  /** The levels of the nearest repeated field, which may be this one. Each of its elements is a slot. */
  readonly slotDefinition: number;
  readonly repetition: number;
}

/** The entries of a field's column: `length` in all, of which `present` are not null. */
interface Slots {
  readonly length: number;
  readonly present: number;
  /** The heap address of a validity byte for each slot. */
  readonly validity: number;
}

interface Decoding {
  readonly heap: Heap;
  readonly tools: PageTools;
  readonly rows: number;
  readonly picked: Uint32Array | undefined;
  /** The pages of the leaves that have not been read yet. */
  readonly chunks: LeafPages[];
}

/** Called with the levels of a field's first leaf, while they are in the heap. They give its nulls and offsets. */
type OnLevels = (levels: Levels) => void;

const ROOT: FieldLevels = { definition: 0, slotDefinition: 0, repetition: 0 };

/** Returns a struct column that is nested like `shape`, or undefined if parquet-wasm must decode the pages. */
export function decodeWithKernels({ shape, chunks, rows, picked }: DecodeJob, tools: PageTools): Column | undefined {
  try {
    return withHeap((heap) => readField({ heap, tools, rows, picked, chunks: [...chunks] }, shape, ROOT));
  } catch (error) {
    // A RangeError means that the heap is full. parquet-wasm can address twice as much memory.
    if (error instanceof NeedsLibraryError || error instanceof RangeError) return undefined;
    throw error;
  }
}

function readField(decoding: Decoding, shape: ReadShape, outer: FieldLevels, onLevels?: OnLevels): Column {
  const definition = outer.definition + (shape.repetition === Repetition.required ? 0 : 1);
  const { slotDefinition, repetition } = outer;
  if (shape.repetition !== Repetition.repeated) {
    return readValue(decoding, shape, { definition, slotDefinition, repetition }, onLevels);
  }
  const field = { definition, slotDefinition: definition, repetition: repetition + 1 };
  let offsets: Int32Array = new Int32Array(1);
  const elements = readValue(decoding, shape, field, (levels) => {
    onLevels?.(levels);
    offsets = offsetsOf(decoding.heap, levels, { ...outer, definition });
  });
  return { layout: "list", length: offsets.length - 1, validity: null, offsets, elements };
}

function readValue(decoding: Decoding, shape: ReadShape, field: FieldLevels, onLevels: OnLevels | undefined): Column {
  if (shape.leaf) return readLeaf(decoding, shape.leaf, field, onLevels);
  const { heap } = decoding;
  let length = 0;
  let validity: Uint8Array | null = null;
  function measure(levels: Levels): void {
    onLevels?.(levels);
    const slots = slotsOf(heap, levels, field);
    length = slots.length;
    validity = validityOf(heap, slots);
  }
  const children: Column[] = [];
  for (const part of shape.children) {
    const child = readField(decoding, part, field, children.length === 0 ? measure : undefined);
    ensure(child.length === length);
    children.push(child);
  }
  return { layout: "struct", length, validity, children };
}

function readLeaf(decoding: Decoding, leaf: LeafRead, field: FieldLevels, onLevels: OnLevels | undefined): Column {
  const { heap, rows, picked } = decoding;
  const { top, kernels } = heap;
  const [chunk] = decoding.chunks.splice(0, 1);
  const loaded = loadPages(heap, chunk, field, decoding.tools, picked);
  const { definitions, repetitions, count } = loaded.levels;
  const startOf = (row: number): number => (repetitions ? kernels.rowStart(repetitions, count, row) : row);
  const first = startOf(chunk.skip);
  const end = startOf(chunk.skip + rows);
  ensure(startOf(0) === 0 && first >= 0 && end >= first && end <= count);
  const hasNulls = repetitions !== 0 || loaded.pages.reduce((sum, page) => sum + page.count, 0) < count;
  const skip = hasNulls ? kernels.countAtLeast(definitions, first, field.definition) : first;
  const all = {
    definitions: hasNulls ? definitions + first : 0,
    repetitions: repetitions && repetitions + first,
    count: end - first,
  };
  const { levels, picks } = picked ? pickRows(heap, all, field, picked) : { levels: all, picks: 0 };
  onLevels?.(levels);
  const slots = slotsOf(heap, levels, field);
  const { length, present } = slots;
  const values = readValues(heap, loaded, leaf, { skip, picks, present, length, validity: slots.validity });
  const column = takeColumn(heap, values, leaf, length, validityOf(heap, slots));
  heap.top = top;
  return column;
}

/** Narrows a leaf's levels to some rows. `picks` is the address of the positions of their values. */
function pickRows(heap: Heap, all: Levels, leaf: FieldLevels, picked: Uint32Array): { levels: Levels; picks: number } {
  const { definitions, repetitions } = all;
  const rows = heap.put(picked);
  if (!definitions) return { levels: { definitions, repetitions, count: picked.length }, picks: rows };
  const picks = heap.reserve(4 * (repetitions ? all.count : picked.length));
  const count = heap.kernels.pickLevels(
    definitions,
    repetitions,
    all.count,
    leaf.definition,
    rows,
    picked.length,
    picks,
  );
  return { levels: { definitions, repetitions, count }, picks };
}

type SlotKernel = "flagSlots" | "listOffsets";

/** Runs one of the two kernels that write an entry for each of a field's slots. Returns the number of slots. */
function writeSlots(heap: Heap, name: SlotKernel, levels: Levels, field: FieldLevels, to: number): number {
  const { definitions, repetitions, count } = levels;
  const { slotDefinition, repetition, definition } = field;
  return heap.kernels[name](definitions, repetitions, count, slotDefinition, repetition, definition, to);
}

function slotsOf(heap: Heap, levels: Levels, field: FieldLevels): Slots {
  if (!levels.definitions) return { length: levels.count, present: levels.count, validity: 0 };
  const validity = heap.reserve(levels.count);
  const length = writeSlots(heap, "flagSlots", levels, field, validity);
  return { length, present: heap.kernels.countAtLeast(validity, length, 1), validity };
}

function validityOf(heap: Heap, { length, present, validity }: Slots): Uint8Array | null {
  return present === length ? null : heap.take(validity, length);
}

function offsetsOf(heap: Heap, levels: Levels, field: FieldLevels): Int32Array {
  const offsets = heap.reserveOffsets(levels.count);
  return heap.takeOffsets(offsets, writeSlots(heap, "listOffsets", levels, field, offsets));
}
