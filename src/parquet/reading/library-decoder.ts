// The fallback decoder: parquet-wasm reads any page, and its result is copied out through Arrow's C data interface.

import type { Column } from "../../../log/values/column.js";
import { unpackBits } from "../../columns/buffers.js";
import { gather } from "../../columns/take.js";
import { Encoding, Physical, Repetition } from "../format/constants.js";
import { type Crc32, encodingOf, type Page, pagesOf, verifyChecksum } from "../format/pages.js";
import type { Library } from "../runtime/library-api.js";
import { type DecodeJob, leafColumn, type LeafPages, type LeafRead, type ReadShape } from "./decode-job.js";
import { makeLibraryInput } from "./library-input.js";

/** Positions in an ArrowArray, in 32-bit words. */
const ArrayField = { length: 0, nullCount: 2, offset: 4, buffers: 10, children: 11 } as const;

/** `narrow` is the file's own INT32 leaf, where `widenDeltaEncoded` has replaced it with an INT64 one. */
type DecodedLeaf = LeafRead & { readonly narrow?: LeafRead };

/** Returns a struct column that is nested like `job.shape`. */
export function decodeWithLibrary(job: DecodeJob, crc32: Crc32, library: Library): Column {
  const { rows } = job;
  const shape = widenDeltaEncoded(job.shape, [...job.chunks]);
  for (const stored of job.chunks.flatMap(({ pages }) => pages)) {
    for (const page of pagesOf(stored)) verifyChecksum(page, stored.subarray(page.bodyStart, page.end), crc32);
  }
  const { bytes, skip } = makeLibraryInput({ ...job, shape });
  const stream = library
    .readParquet(bytes, { batchSize: rows, limit: rows, ...(skip > 0 && { offset: skip }) })
    .intoFFI();
  const address = stream.numArrays() === 1 ? stream.arrayAddr(0) >>> 0 : undefined;
  const root =
    address === undefined ? undefined : readField(new Uint32Array(library.wasmMemory().buffer), address, shape);
  stream.free();
  if (root?.length !== rows) throw new Error("its columns hold fewer rows than its footer says");
  return job.picked ? gather(root, job.picked) : root;
}

/**
 * Declares DELTA_BINARY_PACKED INT32 columns as INT64. DuckDB computes their deltas in 64 bits, which parquet-wasm
 * rejects. Decoded as INT64, the low 32 bits are right for every writer. Consumes one of `chunks` for each leaf.
 */
function widenDeltaEncoded(shape: ReadShape, chunks: LeafPages[]): ReadShape<DecodedLeaf> {
  const { leaf } = shape;
  if (!leaf) return { ...shape, children: shape.children.map((child) => widenDeltaEncoded(child, chunks)) };
  const [{ pages }] = chunks.splice(0, 1);
  const isDelta = (page: Page): boolean => encodingOf(page) === Encoding.deltaIntegers;
  if (leaf.physical !== Physical.int32 || !pages.every((stored) => [...pagesOf(stored)].every(isDelta))) return shape;
  return { ...shape, leaf: { ...leaf, physical: Physical.int64, width: 8, narrow: leaf } };
}

function readField(heap: Uint32Array, address: number, shape: ReadShape<DecodedLeaf>): Column {
  const array = heap.subarray(address / 4);
  if (array[ArrayField.offset] !== 0) throw new Error("the decoder gave a sliced array");
  const length = array[ArrayField.length];
  const buffers = heap.subarray(array[ArrayField.buffers] / 4);
  const children = heap.subarray(array[ArrayField.children] / 4);
  const validity = array[ArrayField.nullCount] === 0 ? null : flagsAt(heap, buffers[0], length);
  if (shape.repetition === Repetition.repeated) {
    const elements = readField(heap, children[0], { ...shape, repetition: Repetition.required });
    return { layout: "list", length, validity, offsets: copyOffsets(heap, buffers[1], length), elements };
  }
  if (shape.leaf) return readLeaf(heap, buffers, length, validity, shape.leaf);
  const fields = shape.children.map((child, i) => readField(heap, children[i], child));
  return { layout: "struct", length, validity, children: fields };
}

function readLeaf(
  heap: Uint32Array,
  buffers: Uint32Array,
  length: number,
  validity: Uint8Array | null,
  leaf: DecodedLeaf,
): Column {
  if (leaf.narrow) {
    const words = heap.subarray(buffers[1] / 4);
    const low = new Uint32Array(length);
    for (let row = 0; row < length; row++) low[row] = words[2 * row];
    return leafColumn({ length, validity, bytes: new Uint8Array(low.buffer), offsets: undefined }, leaf.narrow);
  }
  const offsets = leaf.physical === Physical.bytes ? copyOffsets(heap, buffers[1], length) : undefined;
  let bytes: Uint8Array<ArrayBuffer>;
  if (offsets) bytes = copyOut(heap, buffers[2], offsets[length]);
  else if (leaf.physical === Physical.boolean) bytes = flagsAt(heap, buffers[1], length);
  else bytes = copyOut(heap, buffers[1], length * leaf.width);
  return leafColumn({ length, validity, bytes, offsets }, leaf);
}

function copyOut(heap: Uint32Array, address: number, length: number): Uint8Array<ArrayBuffer> {
  // Unlike `slice`, the constructor does not clear the new buffer first.
  return new Uint8Array(new Uint8Array(heap.buffer, address, length));
}

function copyOffsets(heap: Uint32Array, address: number, length: number): Int32Array {
  return length === 0 ? new Int32Array(1) : new Int32Array(copyOut(heap, address, 4 * (length + 1)).buffer);
}

function flagsAt(heap: Uint32Array, address: number, length: number): Uint8Array<ArrayBuffer> {
  return unpackBits(new Uint8Array(heap.buffer, address), 0, length);
}
