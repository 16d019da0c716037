// The input of both decoders: the part of a file's schema to read (its "shape"), and the pages that hold some rows.

import type { DataType } from "../../../log/schema/types.js";
import type { ByteRange } from "../../../log/storage.js";
import type { Column } from "../../../log/values/column.js";
import type { LeafType } from "../format/schema.js";
import { convertLeaf, type StoredValues, ValueRangeError } from "./leaf-values.js";

/** A leaf, and the Delta type that its values become. Without one they stay as they are stored. */
export interface LeafRead extends LeafType {
  readonly path: string;
  readonly wanted: DataType | undefined;
}

/** A node of the schema to read. Groups decode to structs, repeated fields to lists; see `projection.ts`. */
export interface ReadShape<L extends LeafRead = LeafRead> {
  readonly repetition: number;
  readonly leaf?: L;
  readonly children: readonly ReadShape<L>[];
}

export interface LeafPages {
  readonly codec: number;
  /** The number of values in the pages, nulls included. */
  readonly values: number;
  /** How many rows to skip at the start of the pages. */
  readonly skip: number;
  /** The estimated decoded size of the wanted rows. */
  readonly bytes: number;
  /** Each holds one or more whole pages. */
  readonly pages: readonly Uint8Array[];
  /** Where the pages are, if `pages` is empty because the thread that decodes them is to read them. Only the kernels do. */
  readonly onDisk?: { readonly path: string; readonly ranges: readonly ByteRange[] };
}

/** Lets `work` fill arrays from a local file. False if anything fails. */
export type ReadBlocking = (path: string, work: (fill: (offset: number, to: Uint8Array) => void) => void) => boolean;

export interface DecodeJob {
  readonly shape: ReadShape;
  /** One for each leaf. */
  readonly chunks: readonly LeafPages[];
  readonly rows: number;
  /** Which of the rows are wanted, in ascending order. Default: all. */
  readonly picked?: Uint32Array;
}

/**
 * Throws for damaged bytes, or for far more than `size` of them. Undefined leaves the page to another decompressor.
 * `stored` is a view of the kernels' heap, so its buffer goes on past it.
 */
type Decompressor = (stored: Uint8Array, size: number) => Uint8Array | undefined;

/** The platform's own decompressors, by codec. */
export type Decompressors = Readonly<Partial<Record<number, Decompressor>>>;

export function leavesRead<L extends LeafRead>(shape: ReadShape<L>): L[] {
  return shape.leaf ? [shape.leaf] : shape.children.flatMap(leavesRead);
}

export function totalBytes(items: readonly { readonly bytes: number }[]): number {
  return items.reduce((sum, { bytes }) => sum + bytes, 0);
}

export function totalLength(items: readonly { readonly length: number }[]): number {
  return items.reduce((sum, { length }) => sum + length, 0);
}

export function leafColumn(stored: StoredValues, leaf: LeafRead): Column {
  try {
    return convertLeaf(stored, leaf, leaf.wanted);
  } catch (error) {
    if (error instanceof ValueRangeError) error.message = `column ${leaf.path} holds ${error.message}`;
    throw error;
  }
}
