// Rearranging columns: the operations that need a column's layout but not its type.

import type { BytesColumn, Column, ListColumn, NumberColumn, StructColumn, Value } from "../../log/column.js";
import { columnOf } from "../../log/columns.js";
import type { DataType } from "../../log/schema/types.js";
import { type Allocate, allocateFresh, type ArrayKind, bothValid, checkOffset, copyBytes, wordsOf } from "./buffers.js";

type Numbers = NumberColumn["values"];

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
      return { ...column, length, validity, offsets: column.offsets.subarray(start, end + 1) };
    case "list":
      return { ...column, length, validity, offsets: column.offsets.subarray(start, end + 1) };
    case "struct":
      return { layout: "struct", length, validity, children: column.children.map((child) => slice(child, start, end)) };
  }
}

/** The given rows, in the given order. Consecutive rows come back as a view. */
export function take(column: Column, rows: Uint32Array): Column {
  return isRange(rows) ? slice(column, rows[0], rows[0] + rows.length) : gather(column, rows);
}

function isRange(rows: Uint32Array): boolean {
  const first = rows[0];
  if (rows.length === 0 || rows[rows.length - 1] - first !== rows.length - 1) return false;
  for (let i = 1; i < rows.length; i++) if (rows[i] !== first + i) return false;
  return true;
}

function gather(column: Column, rows: Uint32Array): Column {
  const length = rows.length;
  const validity = column.validity && gather8(column.validity, rows, new Uint8Array(length));
  switch (column.layout) {
    case "number":
      return { layout: "number", length, validity, values: gatherNumbers(column.values, rows) };
    case "int64": {
      const values = new BigInt64Array(length);
      gather64(wordsOf(column.values), rows, wordsOf(values));
      return { layout: "int64", length, validity, values };
    }
    case "decimal":
      return { layout: "decimal", length, validity, words: gather128(column.words, rows) };
    case "bytes":
      return gatherBytes(column, rows, validity);
    case "list":
      return gatherLists(column, rows, validity);
    case "struct":
      return { layout: "struct", length, validity, children: column.children.map((child) => gather(child, rows)) };
  }
}

export function emptyLike(values: Numbers, length: number): Numbers {
  return allocateFresh(kindOf(values), length);
}

function kindOf(values: Numbers): ArrayKind<Numbers> {
  // Node's subclass of Uint8Array has a constructor that is not to be called. Every other takes a buffer.
  return values instanceof Uint8Array ? Uint8Array : (values.constructor as unknown as ArrayKind<Numbers>);
}

// One loop for each width, each over one kind of array, so that the engine compiles it to plain loads and stores.
function gatherNumbers(values: Numbers, rows: Uint32Array): Numbers {
  const out = emptyLike(values, rows.length);
  if (values.BYTES_PER_ELEMENT === 8) gather64(wordsOf(values), rows, wordsOf(out));
  else if (values.BYTES_PER_ELEMENT === 4) gather32(wordsOf(values), rows, wordsOf(out));
  else for (let i = 0; i < rows.length; i++) out[i] = values[rows[i]];
  return out;
}

function gather8(from: Uint8Array, rows: Uint32Array, to: Uint8Array): Uint8Array {
  for (let i = 0; i < rows.length; i++) to[i] = from[rows[i]];
  return to;
}

function gather32(from: Int32Array, rows: Uint32Array, to: Int32Array): void {
  for (let i = 0; i < rows.length; i++) to[i] = from[rows[i]];
}

function gather64(from: Int32Array, rows: Uint32Array, to: Int32Array): void {
  for (let i = 0; i < rows.length; i++) {
    const at = 2 * rows[i];
    to[2 * i] = from[at];
    to[2 * i + 1] = from[at + 1];
  }
}

function gather128(from: Uint32Array, rows: Uint32Array): Uint32Array {
  const to = new Uint32Array(4 * rows.length);
  for (let i = 0; i < rows.length; i++) {
    for (let word = 0; word < 4; word++) to[4 * i + word] = from[4 * rows[i] + word];
  }
  return to;
}

function gatherOffsets(from: Int32Array, rows: Uint32Array, validity: Uint8Array | null): Int32Array {
  const offsets = new Int32Array(rows.length + 1);
  let size = 0;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    if (validity === null || validity[i] === 1) size += from[row + 1] - from[row];
    offsets[i + 1] = size;
  }
  checkOffset(size);
  return offsets;
}

function gatherBytes(column: BytesColumn, rows: Uint32Array, validity: Uint8Array | null): BytesColumn {
  const { offsets: from, bytes: source } = column;
  const offsets = gatherOffsets(from, rows, validity);
  const bytes = new Uint8Array(offsets[rows.length]);
  for (let i = 0; i < rows.length; i++) {
    const start = from[rows[i]];
    const at = offsets[i];
    copyBytes(source, start, start + offsets[i + 1] - at, bytes, at);
  }
  return { layout: "bytes", length: rows.length, validity, offsets, bytes };
}

function gatherLists(column: ListColumn, rows: Uint32Array, validity: Uint8Array | null): ListColumn {
  const offsets = gatherOffsets(column.offsets, rows, validity);
  const elements = new Uint32Array(offsets[rows.length]);
  for (let i = 0; i < rows.length; i++) {
    for (let at = offsets[i], next = column.offsets[rows[i]]; at < offsets[i + 1]; at++) elements[at] = next++;
  }
  return { layout: "list", length: rows.length, validity, offsets, elements: take(column.elements, elements) };
}

/** The elements that a list column's rows cover. */
export function elementsOf(list: ListColumn): Column {
  return slice(list.elements, list.offsets[0], list.offsets[list.length]);
}

/** The same column with nothing left under its null rows, where a stray value could fail a check meant for real ones. */
export function withEmptyNulls<C extends BytesColumn | ListColumn>(column: C): C {
  const { validity, offsets, length } = column;
  if (validity === null) return column;
  for (let row = 0; row < length; row++) {
    // Gathering keeps the layout.
    if (validity[row] === 0 && offsets[row] !== offsets[row + 1]) return gather(column, allRows(length)) as C;
  }
  return column;
}

export function allRows(length: number): Uint32Array {
  const rows = new Uint32Array(length);
  for (let i = 0; i < length; i++) rows[i] = i;
  return rows;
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
      return { layout: "number", length, validity, values: join(allocate(kindOf(first.values), length), parts) };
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
    if (shift === 0) out.set(offsets.subarray(0, rows + 1), at);
    else for (let i = 1; i <= rows; i++) out[at + i] = offsets[i] + shift;
    at += rows;
  }
  return out;
}

export function nullColumn(type: DataType, length: number): Column {
  return constantColumn(type, null, length);
}

export function constantColumn(type: DataType, value: Value, length: number): Column {
  return repeat(columnOf(type, [value]), length);
}

function repeat(one: Column, length: number): Column {
  const isNull = one.validity?.[0] === 0;
  const validity = isNull ? new Uint8Array(length) : null;
  switch (one.layout) {
    case "number":
      return { layout: "number", length, validity, values: emptyLike(one.values, length).fill(one.values[0]) };
    case "int64":
      return { layout: "int64", length, validity, values: new BigInt64Array(length).fill(one.values[0]) };
    case "bytes": {
      const content = contentOf(one);
      checkOffset(content.length * length);
      const offsets = new Int32Array(length + 1);
      const bytes = new Uint8Array(content.length * length);
      if (bytes.length > 0) {
        for (let i = 0, size = content.length; i <= length; i++) offsets[i] = i * size;
        bytes.set(content);
        for (let filled = content.length; filled < bytes.length; filled *= 2) bytes.copyWithin(filled, 0, filled);
      }
      return { layout: "bytes", length, validity, offsets, bytes };
    }
    case "struct":
      return { layout: "struct", length, validity, children: one.children.map((child) => repeat(child, length)) };
    default:
      return gather(one, new Uint32Array(length));
  }
}

/** The bytes that the rows in view take, whatever larger buffers they are a part of. */
export function byteSize(column: Column): number {
  const { length } = column;
  const nulls = column.validity === null ? 0 : length;
  switch (column.layout) {
    case "number":
    case "int64":
      return nulls + length * column.values.BYTES_PER_ELEMENT;
    case "decimal":
      return nulls + length * 16;
    case "bytes":
      return nulls + length * 4 + column.offsets[length] - column.offsets[0];
    case "list":
      return nulls + length * 4 + byteSize(elementsOf(column));
    case "struct":
      return column.children.reduce((sum, child) => sum + byteSize(child), nulls);
  }
}

/** The rows at which the mask holds `value`, in order. */
export function rowsWhere(mask: Uint8Array, value = 1): Uint32Array {
  let count = 0;
  for (let i = 0; i < mask.length; i++) count += Number(mask[i] === value);
  const rows = new Uint32Array(count);
  for (let i = 0, at = 0; at < count; i++) {
    rows[at] = i;
    at += Number(mask[i] === value);
  }
  return rows;
}

/** A struct's field, null also where the struct is. */
export function childOf(struct: StructColumn, index: number): Column {
  return withNulls(struct.children[index], struct.validity);
}

/** The column, null also where `validity` is 0. */
export function withNulls(column: Column, validity: Uint8Array | null): Column {
  return validity === null ? column : { ...column, validity: bothValid(validity, column.validity) };
}
