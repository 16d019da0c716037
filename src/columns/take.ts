// Picking rows out of a column.

import type { BytesColumn, Column, ListColumn } from "../../log/values/column.js";
import { type Allocate, type ArrayKind, gatherFixed, gatherStrings, hidesContent, MANY_ROWS } from "../wasm/arrays.js";
import { positionsOf } from "../wasm/conditions.js";
import { allocateFresh, asBytes, checkOffset, copyBytes, countBytes, asInt32s } from "./buffers.js";
import { arrayKindOf, concat, type Numbers, slice } from "./kernels.js";

/** To take less than this share of a column is not worth copying all of it to the WebAssembly kernels. */
const MANY_SHARE = 1 / 8;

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

/** As `take`, but always a copy. */
export function gather(column: Column, rows: Uint32Array, allocate = allocateFresh): Column {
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
      return { layout: "number", length, validity, values: fixed(arrayKindOf(column.values), column.values) };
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
      return gatherLists(column, rows, validity, allocate);
    case "struct": {
      const children = column.children.map((child) => gather(child, rows, allocate));
      return { layout: "struct", length, validity, children };
    }
  }
}

/** Each value takes `width` bytes. */
function gatherFew(values: ArrayBufferView, width: number, rows: Uint32Array, to: ArrayBufferView): void {
  if (width < 4) gatherUnits8(asBytes(values), width, rows, asBytes(to));
  else gatherUnits32(asInt32s(values), width / 4, rows, asInt32s(to));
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

function gatherLists(
  column: ListColumn,
  rows: Uint32Array,
  validity: Uint8Array | null,
  allocate: Allocate,
): ListColumn {
  const offsets = gatherOffsets(column.offsets, rows, validity);
  const elements = new Uint32Array(offsets[rows.length]);
  for (let i = 0; i < rows.length; i++) {
    for (let at = offsets[i], next = column.offsets[rows[i]]; at < offsets[i + 1]; at++) elements[at] = next++;
  }
  return {
    layout: "list",
    length: rows.length,
    validity,
    offsets,
    elements: gather(column.elements, elements, allocate),
  };
}

/** The same column with every null row empty. Bytes or elements left under a null could otherwise fail validation. */
export function withEmptyNulls<C extends BytesColumn | ListColumn>(column: C): C {
  // Gathering keeps the layout.
  return hasHiddenContent(column) ? (gather(column, allRows(column.length)) as C) : column;
}

function hasHiddenContent({ validity, offsets, length }: BytesColumn | ListColumn): boolean {
  return validity !== null && hidesContent(offsets.subarray(0, length + 1), validity);
}

/** The column with `values` at the given rows, which are in order. */
export function replaceRows(column: Column, rows: Uint32Array, values: Column): Column {
  if (rows.length === column.length) return values;
  const order = allRows(column.length);
  rows.forEach((row, i) => (order[row] = column.length + i));
  return take(concat([column, values]), order);
}

export function allRows(length: number): Uint32Array {
  const rows = new Uint32Array(length);
  for (let i = 0; i < length; i++) rows[i] = i;
  return rows;
}

/** The rows at which the mask holds `value`, in order. */
export function rowsWhere(mask: Uint8Array, value = 1): Uint32Array {
  const many = mask.length >= MANY_ROWS && positionsOf(mask, value);
  if (many) return many;
  const rows = new Uint32Array(countBytes(mask, mask.length, value));
  for (let row = 0, at = 0; at < rows.length; row++) {
    rows[at] = row;
    at += Number(mask[row] === value);
  }
  return rows;
}
