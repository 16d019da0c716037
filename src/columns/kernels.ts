// Rearranging columns: the operations that need a column's layout but not its type.

import type { BytesColumn, Column, ListColumn, NumberColumn, StructColumn, Value } from "../../log/column.js";
import { columnOf } from "../../log/columns.js";
import type { DataType } from "../../log/schema/types.js";
import { gatherFixed, gatherStrings, hidesContent, MANY_ROWS, shiftInto } from "../wasm/arrays.js";
import {
  type Allocate,
  allocateFresh,
  type ArrayKind,
  bothValid,
  bytesOf,
  checkOffset,
  copyBytes,
  countOf,
  wordsOf,
} from "./buffers.js";

type Numbers = NumberColumn["values"];

/** Rows this far apart are found faster by a search for each than by a look at every row. */
const SPARSE = 32;
/** To take less than this share of a column is not worth copying all of it to the WebAssembly kernels. */
const MANY_SHARE = 1 / 8;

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

/** The given rows, in the given order. Consecutive rows come back as a view. Long copies go to `allocate`. */
export function take(column: Column, rows: Uint32Array, allocate?: Allocate): Column {
  return isRange(rows) ? slice(column, rows[0], rows[0] + rows.length) : gather(column, rows, allocate);
}

function isRange(rows: Uint32Array): boolean {
  const first = rows[0];
  if (rows.length === 0 || rows[rows.length - 1] - first !== rows.length - 1) return false;
  for (let i = 1; i < rows.length; i++) if (rows[i] !== first + i) return false;
  return true;
}

function gather(column: Column, rows: Uint32Array, allocate = allocateFresh): Column {
  const length = rows.length;
  const isMany = length >= MANY_ROWS && length >= MANY_SHARE * column.length;
  /** Each row has `units` of the values. */
  function fixed<A extends Numbers | BigInt64Array | Uint32Array>(kind: ArrayKind<A>, values: A, units = 1): A {
    const own = values.subarray(0, units * column.length);
    const width = units * kind.BYTES_PER_ELEMENT;
    const to = allocate(kind, units * length);
    if (!isMany || !gatherFixed(own, width, rows, to)) gatherFew(own, width, rows, to);
    return to;
  }
  const validity = column.validity && fixed<Uint8Array>(Uint8Array, column.validity);
  switch (column.layout) {
    case "number":
      return { layout: "number", length, validity, values: fixed(kindOf(column.values), column.values) };
    case "int64":
      return { layout: "int64", length, validity, values: fixed<BigInt64Array>(BigInt64Array, column.values) };
    case "decimal":
      return { layout: "decimal", length, validity, words: fixed<Uint32Array>(Uint32Array, column.words, 4) };
    case "bytes": {
      const own = { offsets: column.offsets.subarray(0, column.length + 1), bytes: column.bytes };
      const taken = isMany && !hasHiddenContent(column) && gatherStrings(own, rows, allocate);
      if (!taken) return gatherBytes(column, rows, validity);
      return { layout: "bytes", length, validity, offsets: taken.offsets, bytes: taken.bytes };
    }
    case "list":
      return gatherLists(column, rows, validity);
    case "struct": {
      const children = column.children.map((child) => gather(child, rows, allocate));
      return { layout: "struct", length, validity, children };
    }
  }
}

function emptyLike(values: Numbers, length: number): Numbers {
  return allocateFresh(kindOf(values), length);
}

function kindOf(values: Numbers): ArrayKind<Numbers> {
  // Node's subclass of Uint8Array has a constructor that is not to be called. Every other takes a buffer.
  return values instanceof Uint8Array ? Uint8Array : (values.constructor as unknown as ArrayKind<Numbers>);
}

/** Each value takes `width` bytes. */
function gatherFew(values: ArrayBufferView, width: number, rows: Uint32Array, to: ArrayBufferView): void {
  if (width < 4) gatherUnits8(bytesOf(values), width, rows, bytesOf(to));
  else gatherUnits32(wordsOf(values), width / 4, rows, wordsOf(to));
}

// One loop for each kind of array, so that the engine compiles it to plain loads and stores.
function gatherUnits8(from: Uint8Array, units: number, rows: Uint32Array, to: Uint8Array): void {
  for (let unit = 0; unit < units; unit++) {
    for (let i = 0; i < rows.length; i++) to[i * units + unit] = from[rows[i] * units + unit];
  }
}

function gatherUnits32(from: Int32Array, units: number, rows: Uint32Array, to: Int32Array): void {
  for (let i = 0, at = 0; i < rows.length; i++) {
    for (let unit = rows[i] * units, end = unit + units; unit < end; unit++) to[at++] = from[unit];
  }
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
  // Gathering keeps the layout.
  return hasHiddenContent(column) ? (gather(column, allRows(column.length)) as C) : column;
}

function hasHiddenContent({ validity, offsets, length }: BytesColumn | ListColumn): boolean {
  return validity !== null && hidesContent(offsets.subarray(0, length + 1), validity);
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
    shiftInto(out, at, offsets.subarray(0, rows + 1), shift);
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
  const rows = new Uint32Array(countOf(mask, mask.length, value));
  if (rows.length * SPARSE < mask.length) {
    for (let at = 0, row = -1; at < rows.length; at++) rows[at] = row = mask.indexOf(value, row + 1);
  } else {
    for (let row = 0, at = 0; at < rows.length; row++) {
      rows[at] = row;
      at += Number(mask[row] === value);
    }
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
