// A hash of each row's keys. Values that `<=>` calls equal get the same hash.

import type { Column, ListColumn } from "../../../log/values/column.js";
import { asDataView, asInt32s } from "../../columns/buffers.js";
import { comparableWords, hashBytes, mix, wordAt } from "../../columns/group.js";
import { elementsOf } from "../../columns/kernels.js";
import { SEED } from "../../wasm/distinct.js";

export function hashRows(columns: readonly Column[], length: number): Int32Array {
  const hashes = new Int32Array(length).fill(SEED);
  for (const column of columns) addColumn(hashes, column);
  return hashes;
}

function addColumn(hashes: Int32Array, column: Column): void {
  const { validity } = column;
  const before = validity && hashes.slice();
  switch (column.layout) {
    case "number":
      addWords(hashes, comparableWords(column), column.values instanceof Float64Array ? 2 : 1);
      break;
    case "int64":
      addWords(hashes, asInt32s(column.values), 2);
      break;
    case "decimal":
      addWords(hashes, asInt32s(column.words), 4);
      break;
    case "bytes":
      addBytes(hashes, column.offsets, column.bytes);
      break;
    case "struct":
      for (const child of column.children) addColumn(hashes, child);
      break;
    case "list":
      addLists(hashes, column);
  }
  // What a null row holds in the other buffers means nothing.
  if (before) for (let row = 0; row < hashes.length; row++) if (validity[row] === 0) hashes[row] = mix(before[row], -7);
}

function addWords(hashes: Int32Array, words: Int32Array, width: number): void {
  const { length } = hashes;
  if (width === 1) for (let row = 0; row < length; row++) hashes[row] = mix(hashes[row], words[row]);
  for (let word = 1; word < width; word += 2) {
    for (let row = 0, at = word; row < length; row++, at += width) {
      hashes[row] = mix(mix(hashes[row], words[at - 1]), words[at]);
    }
  }
}

function addBytes(hashes: Int32Array, offsets: Int32Array, bytes: Uint8Array): void {
  const view = asDataView(bytes);
  for (let row = 0; row < hashes.length; row++) {
    const start = offsets[row];
    const size = offsets[row + 1] - start;
    const own = size < 4 ? wordAt(view, bytes.length, start, size) : hashBytes(view, start, size);
    hashes[row] = mix(mix(hashes[row], own), size);
  }
}

function addLists(hashes: Int32Array, list: ListColumn): void {
  const { offsets } = list;
  const elements = elementsOf(list);
  const inner = hashRows([elements], elements.length);
  for (let row = 0; row < hashes.length; row++) {
    for (let at = offsets[row]; at < offsets[row + 1]; at++) hashes[row] = mix(hashes[row], inner[at - offsets[0]]);
    hashes[row] = mix(hashes[row], offsets[row + 1] - offsets[row]);
  }
}
