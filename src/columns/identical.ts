// Whether two columns of one type hold the same values bit for bit, unlike SQL's equality: 0 differs from -0.

import type { BytesColumn, Column, ListColumn } from "../../log/values/column.js";
import { asBytes, asDataView, countNulls } from "./buffers.js";
import { childOf, contentOf, elementsOf } from "./kernels.js";
import { withEmptyNulls } from "./take.js";

/** The columns have the same length. */
export function areIdentical(a: Column, b: Column): boolean {
  if (a === b) return true;
  if (!haveSameNulls(a, b)) return false;
  // Columns of one type share a layout.
  const other = <C extends Column>(_like: C): C => b as C;
  switch (a.layout) {
    case "number":
    case "int64":
      return sameValues(a, a.values, other(a).values, a.values.BYTES_PER_ELEMENT);
    case "decimal":
      return sameValues(a, a.words, other(a).words, 16);
    case "bytes": {
      const [x, y] = [withEmptyNulls(a), withEmptyNulls(other(a))];
      return sameSizes(x, y) && sameBytes(contentOf(x), contentOf(y));
    }
    case "list": {
      const [x, y] = [withEmptyNulls(a), withEmptyNulls(other(a))];
      return sameSizes(x, y) && areIdentical(elementsOf(x), elementsOf(y));
    }
    case "struct":
      return a.children.every((_, i) => areIdentical(childOf(a, i), childOf(other(a), i)));
  }
}

function haveSameNulls({ validity: a, length }: Column, { validity: b }: Column): boolean {
  return a && b ? sameBytes(a.subarray(0, length), b.subarray(0, length)) : countNulls(a ?? b, length) === 0;
}

/** Each row takes `width` bytes. What a null row holds means nothing. */
function sameValues({ length, validity }: Column, a: ArrayBufferView, b: ArrayBufferView, width: number): boolean {
  const [x, y] = [a, b].map((values) => asBytes(values).subarray(0, length * width));
  if (sameBytes(x, y)) return true;
  if (validity === null || x.length !== y.length) return false;
  for (let row = 0; row < length; row++) {
    if (validity[row] === 0) continue;
    for (let at = row * width, end = at + width; at < end; at++) if (x[at] !== y[at]) return false;
  }
  return true;
}

function sameSizes(
  { offsets: a, length }: BytesColumn | ListColumn,
  { offsets: b }: BytesColumn | ListColumn,
): boolean {
  const distance = a[0] - b[0];
  for (let row = 1; row <= length; row++) if (a[row] - b[row] !== distance) return false;
  return true;
}

function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  const { length } = a;
  if (length !== b.length) return false;
  if (a.buffer === b.buffer && a.byteOffset === b.byteOffset) return true;
  const [x, y] = [asDataView(a), asDataView(b)];
  let at = 0;
  for (; at + 4 <= length; at += 4) if (x.getInt32(at, true) !== y.getInt32(at, true)) return false;
  for (; at < length; at++) if (a[at] !== b[at]) return false;
  return true;
}
