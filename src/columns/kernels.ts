// Views and copies of columns: the operations that need a column's layout but not its type.

import type { BytesColumn, Column, ListColumn, NumberColumn, StructColumn } from "../../log/values/column.js";
import { type Allocate, type ArrayKind, shiftInto } from "../wasm/arrays.js";
import { allocateFresh, bothValid, checkOffset } from "./buffers.js";

export type Numbers = NumberColumn["values"];

/** Rows `start` to `end`, as a view. */
export function slice(column: Column, start: number, end: number): Column {
  end = Math.min(end, column.length);
  start = Math.min(start, end);
  if (start === 0 && end === column.length) return column;
  const length = end - start;
  const validity = column.validity?.subarray(start, end) ?? null;
  switch (column.layout) {
    case "number":
      return { layout: "number", length, validity, values: column.values.subarray(start, end) };
    case "int64":
      return { layout: "int64", length, validity, values: column.values.subarray(start, end) };
    case "decimal":
      return { layout: "decimal", length, validity, words: column.words.subarray(4 * start, 4 * end) };
    case "bytes":
      return {
        layout: "bytes",
        length,
        validity,
        offsets: column.offsets.subarray(start, end + 1),
        bytes: column.bytes,
      };
    case "list": {
      const offsets = column.offsets.subarray(start, end + 1);
      return { layout: "list", length, validity, offsets, elements: column.elements };
    }
    case "struct":
      return { layout: "struct", length, validity, children: column.children.map((child) => slice(child, start, end)) };
  }
}

export function arrayKindOf(values: Numbers): ArrayKind<Numbers> {
  // Node's subclass of Uint8Array has a constructor that is not to be called. Every other takes a buffer.
  return values instanceof Uint8Array ? Uint8Array : (values.constructor as unknown as ArrayKind<Numbers>);
}

/** The elements that a list column's rows cover. */
export function elementsOf(list: ListColumn): Column {
  return slice(list.elements, list.offsets[0], list.offsets[list.length]);
}

/** The bytes that a string or binary column's rows cover. */
export function contentOf(column: BytesColumn): Uint8Array {
  return column.bytes.subarray(column.offsets[0], column.offsets[column.length]);
}

/** Joins one or more columns of one type. A single one comes back as it is. */
export function concat(columns: readonly Column[]): Column {
  return columns.length === 1 ? columns[0] : copyColumns(columns, allocateFresh);
}

/** The same rows in buffers of their own. */
export function copyColumn(column: Column): Column {
  return copyColumns([column], allocateFresh);
}

/** The rows of one or more columns of one type, in arrays from `allocate`. */
export function copyColumns(columns: readonly Column[], allocate: Allocate): Column {
  const first = columns[0];
  const length = columns.reduce((sum, column) => sum + column.length, 0);
  const validity = concatValidity(columns, length, allocate);
  // Columns of one type share a layout.
  const all = <C extends Column>(_like: C): readonly C[] => columns as readonly C[];
  switch (first.layout) {
    case "number": {
      const parts = all(first).map((part) => part.values.subarray(0, part.length));
      return { layout: "number", length, validity, values: join(allocate(arrayKindOf(first.values), length), parts) };
    }
    case "int64": {
      const parts = all(first).map((part) => part.values.subarray(0, part.length));
      return { layout: "int64", length, validity, values: join(allocate(BigInt64Array, length), parts) };
    }
    case "decimal": {
      const parts = all(first).map((part) => part.words.subarray(0, 4 * part.length));
      return { layout: "decimal", length, validity, words: join(allocate(Uint32Array, 4 * length), parts) };
    }
    case "bytes": {
      const offsets = concatOffsets(all(first), allocate(Int32Array, length + 1));
      const bytes = join(allocate(Uint8Array, offsets[length]), all(first).map(contentOf));
      return { layout: "bytes", length, validity, offsets, bytes };
    }
    case "list": {
      const offsets = concatOffsets(all(first), allocate(Int32Array, length + 1));
      return { layout: "list", length, validity, offsets, elements: copyColumns(all(first).map(elementsOf), allocate) };
    }
    case "struct": {
      const partsOf = (i: number): Column[] => all(first).map((part) => part.children[i]);
      const children = first.children.map((_, i) => copyColumns(partsOf(i), allocate));
      return { layout: "struct", length, validity, children };
    }
  }
}

function join<T, A extends { set(part: ArrayLike<T>, at: number): void }>(out: A, parts: readonly ArrayLike<T>[]): A {
  let at = 0;
  for (const part of parts) {
    out.set(part, at);
    at += part.length;
  }
  return out;
}

function concatValidity(columns: readonly Column[], length: number, allocate: Allocate): Uint8Array | null {
  if (columns.every((column) => column.validity === null)) return null;
  const out = allocate(Uint8Array, length).fill(1);
  let at = 0;
  for (const column of columns) {
    if (column.validity !== null) out.set(column.validity.subarray(0, column.length), at);
    at += column.length;
  }
  return out;
}

function concatOffsets(columns: readonly (BytesColumn | ListColumn)[], out: Int32Array): Int32Array {
  out[0] = 0;
  let at = 0;
  for (const { offsets, length: rows } of columns) {
    const shift = out[at] - offsets[0];
    checkOffset(offsets[rows] + shift);
    shiftInto(out, at, offsets.subarray(0, rows + 1), shift);
    at += rows;
  }
  return out;
}

/** The bytes that the rows in view take, or those from `start` to `end`, whatever larger buffers they are a part of. */
export function byteSize(column: Column, start = 0, end = column.length): number {
  const length = end - start;
  const nulls = column.validity === null ? 0 : length;
  switch (column.layout) {
    case "number":
    case "int64":
      return nulls + length * column.values.BYTES_PER_ELEMENT;
    case "decimal":
      return nulls + length * 16;
    case "bytes":
      return nulls + length * 4 + column.offsets[end] - column.offsets[start];
    case "list":
      return nulls + length * 4 + byteSize(column.elements, column.offsets[start], column.offsets[end]);
    case "struct":
      return column.children.reduce((sum, child) => sum + byteSize(child, start, end), nulls);
  }
}

/** A struct's field, null also where the struct is. */
export function childOf(struct: StructColumn, index: number): Column {
  return withNulls(struct.children[index], struct.validity);
}

/** The column, null also where `validity` is 0. */
export function withNulls(column: Column, validity: Uint8Array | null): Column {
  return validity === null ? column : { ...column, validity: bothValid(validity, column.validity) };
}
