// Grouping rows by their values. Nulls are equal to each other, NaN equals NaN, and -0 equals 0.

import type { BytesColumn, Column, ListColumn, NumberColumn } from "../../log/values/column.js";
import { groupStrings } from "../wasm/arrays.js";
import { SEED } from "../wasm/distinct.js";
import { asBytes, asDataView, asInt32s, checkOffset } from "./buffers.js";
import { childOf, elementsOf } from "./kernels.js";

export interface Groups {
  /** Each row's group. Groups are numbered in the order they first appear. */
  readonly groupOf: Uint32Array;
  /** The first row of each group. */
  readonly firstRows: Uint32Array;
}

/** The WebAssembly kernel tries first where there are at least this many strings, and gives up at as many groups. */
const KERNEL_GROUPS = 8192;
/** The words in a slot of the table. */
const SLOT = 4;
const MULTIPLIER = 0x9e3779b1 | 0;

const HIGH_FACTOR = mix(SEED, 1) | 1;
const LABEL_FACTOR = mix(HIGH_FACTOR, 2) | 1;

/**
 * An open-addressed hash table of groups. A key is a label, which is the row's group so far, and two words. Where a
 * value does not fit in those, they hold its hash and its length, and the table's user compares the rows.
 */
class GroupTable {
  /** Without a live instance, V8's garbage collector drops the hidden class and the code optimised for it. */
  static readonly keptAlive = new GroupTable(0);

  /** A group's number plus one, then its key; 0 where the slot is free. */
  slots: Int32Array;
  /** At most a quarter of the slots are used, so that most searches end at the first. */
  private firsts: Uint32Array;
  private count = 0;

  constructor(rows: number) {
    this.firsts = new Uint32Array(rows <= 1024 ? 64 : 2048);
    this.slots = new Int32Array(4 * SLOT * this.firsts.length);
  }

  get firstRows(): Uint32Array {
    return this.firsts.subarray(0, this.count);
  }

  firstRowOf(group: number): number {
    return this.firsts[group];
  }

  /** May replace `slots`. */
  add(at: number, label: number, low: number, high: number, row: number): number {
    const { slots } = this;
    this.firsts[this.count++] = row;
    slots[at] = this.count;
    slots[at + 1] = label;
    slots[at + 2] = low;
    slots[at + 3] = high;
    if (this.count === this.firsts.length) this.grow();
    return this.count - 1;
  }

  private grow(): void {
    const old = this.slots;
    const factor = this.count < 2 ** 14 ? 4 : 2;
    const slots = new Int32Array(factor * old.length);
    const mask = slots.length - SLOT;
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from] === 0) continue;
      let at = firstSlotOf(old[from + 1], old[from + 2], old[from + 3], mask);
      while (slots[at] !== 0) at = (at + SLOT) & mask;
      for (let i = 0; i < SLOT; i++) slots[at + i] = old[from + i];
    }
    const firsts = new Uint32Array(factor * this.count);
    firsts.set(this.firsts);
    this.slots = slots;
    this.firsts = firsts;
  }
}

export function groupRows(columns: readonly Column[], length: number): Groups {
  return (
    columns.reduce<Groups | undefined>(refine, undefined) ?? {
      groupOf: new Uint32Array(length),
      firstRows: new Uint32Array(Math.min(length, 1)),
    }
  );
}

/** Splits each group by one more column. Without `groups`, all rows start in one. */
function refine(groups: Groups | undefined, column: Column): Groups {
  const { validity, length } = column;
  if (groups?.firstRows.length === length) return groups;
  const labels = labelsOf(groups, column);
  switch (column.layout) {
    case "number":
      return byWords(labels, validity, comparableWords(column), column.values instanceof Float64Array ? 2 : 1, length);
    case "int64":
      return byWords(labels, validity, asInt32s(column.values), 2, length);
    case "decimal": {
      const words = asInt32s(column.words);
      return byWords(byWords(labels, validity, words, 4, length).groupOf, validity, words.subarray(2), 4, length);
    }
    case "bytes": {
      const own = { offsets: column.offsets.subarray(0, length + 1), bytes: column.bytes };
      const suitsKernel = labels === null && length >= KERNEL_GROUPS;
      return (suitsKernel && groupStrings(own, KERNEL_GROUPS)) || byBytes(labels, validity, column, length);
    }
    case "list":
      return byBytes(labels, validity, listsAsBytes(column), length);
    case "struct": {
      const outer = validity === null && groups ? groups : byWords(labels, null, new Int32Array(1), 0, length);
      return column.children.reduce((inner, _, i) => refine(inner, childOf(column, i)), outer);
    }
  }
}

/** Each row's group so far, told apart by whether the row is null. Null when all are the same. */
function labelsOf(groups: Groups | undefined, { validity, length }: Column): Uint32Array | null {
  if (validity === null) return groups?.groupOf ?? null;
  const labels = new Uint32Array(validity.subarray(0, length));
  if (groups) for (let row = 0; row < length; row++) labels[row] += 2 * groups.groupOf[row];
  return labels;
}

/** The numbers as 32-bit words that are equal exactly when the numbers are: -0 becomes 0, and all NaNs become one. */
export function comparableWords({ values }: NumberColumn): Int32Array {
  if (values instanceof Int32Array) return values;
  if (!(values instanceof Float32Array || values instanceof Float64Array)) return new Int32Array(values);
  const canonical = values.slice();
  for (let row = 0; row < canonical.length; row++) {
    if (canonical[row] === 0) canonical[row] = 0;
    else if (Number.isNaN(canonical[row])) canonical[row] = NaN;
  }
  return asInt32s(canonical);
}

/** Each list as the group numbers of its elements. */
function listsAsBytes(list: ListColumn): Pick<BytesColumn, "offsets" | "bytes"> {
  const elements = elementsOf(list);
  checkOffset(4 * elements.length);
  const { groupOf } = groupRows([elements], elements.length);
  return { offsets: list.offsets.map((offset) => 4 * (offset - list.offsets[0])), bytes: asBytes(groupOf) };
}

export function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, MULTIPLIER);
  return product ^ (product >>> 15);
}

/** Where the search for a key starts. The top bits of the product spread a range of integers almost without collisions. */
function firstSlotOf(label: number, low: number, high: number, mask: number): number {
  const folded = (low ^ SEED) + Math.imul(high ^ (high >>> 16), HIGH_FACTOR) + Math.imul(label, LABEL_FACTOR);
  return (Math.imul(folded | 0, MULTIPLIER) >>> Math.clz32(mask)) & mask;
}

/** Groups rows by their first two 32-bit words, or their only one. Each row takes `stride` words. */
function byWords(
  labels: Uint32Array | null,
  validity: Uint8Array | null,
  words: Int32Array,
  stride: number,
  length: number,
): Groups {
  const groupOf = new Uint32Array(length);
  const table = new GroupTable(length);
  let { slots } = table;
  let at = 0;
  for (let row = 0; row < length; row++) {
    const label = labels === null ? 0 : labels[row] | 0;
    const kept = validity === null ? -1 : -validity[row] | 0;
    const low = words[row * stride] & kept;
    const high = stride > 1 ? words[row * stride + 1] & kept : 0;
    // Sorted input comes in runs, which need no hashing.
    if (slots[at + 2] !== low || slots[at + 3] !== high || slots[at + 1] !== label || slots[at] === 0) {
      const mask = slots.length - SLOT;
      at = firstSlotOf(label, low, high, mask);
      while (slots[at] !== 0 && (slots[at + 2] !== low || slots[at + 3] !== high || slots[at + 1] !== label)) {
        at = (at + SLOT) & mask;
      }
      if (slots[at] === 0) {
        groupOf[row] = table.add(at, label, low, high, row);
        ({ slots } = table);
        continue;
      }
    }
    groupOf[row] = slots[at] - 1;
  }
  return { groupOf, firstRows: table.firstRows };
}

/** Up to this many bytes fit in a key's two words, beside their count. */
const SHORT = 7;

/** The `count` bytes from `at`, four at most, as a little-endian word. */
export function wordAt(view: DataView, limit: number, at: number, count: number): number {
  if (at + 4 <= limit) return view.getInt32(at, true) & (count < 4 ? (1 << (8 * count)) - 1 : -1);
  let word = 0;
  for (let i = 0; i < count; i++) word |= view.getUint8(at + i) << (8 * i);
  return word;
}

// The next two take four bytes or more, so the last word may overlap the one before it.
export function hashBytes(view: DataView, start: number, size: number): number {
  let hash = SEED;
  for (let i = 0; i < size - 4; i += 4) hash = mix(hash, view.getInt32(start + i, true));
  return mix(hash, view.getInt32(start + size - 4, true));
}

function sameBytes(view: DataView, a: number, b: number, size: number): boolean {
  for (let i = 0; i < size - 4; i += 4) if (view.getInt32(a + i, true) !== view.getInt32(b + i, true)) return false;
  return view.getInt32(a + size - 4, true) === view.getInt32(b + size - 4, true);
}

function byBytes(
  labels: Uint32Array | null,
  validity: Uint8Array | null,
  { offsets, bytes }: Pick<BytesColumn, "offsets" | "bytes">,
  length: number,
): Groups {
  const view = asDataView(bytes);
  const limit = bytes.length;
  const groupOf = new Uint32Array(length);
  const table = new GroupTable(length);
  let { slots } = table;
  for (let row = 0; row < length; row++) {
    const label = labels === null ? 0 : labels[row] | 0;
    const start = offsets[row];
    const size = validity !== null && validity[row] === 0 ? 0 : offsets[row + 1] - start;
    const low = size > SHORT ? hashBytes(view, start, size) : wordAt(view, limit, start, size);
    const high = size > SHORT ? -size : (size << 24) | (size > 4 ? wordAt(view, limit, start + 4, size - 4) : 0);
    const mask = slots.length - SLOT;
    let at = firstSlotOf(label, low, high, mask);
    for (; slots[at] !== 0; at = (at + SLOT) & mask) {
      if (slots[at + 2] !== low || slots[at + 3] !== high || slots[at + 1] !== label) continue;
      if (size <= SHORT || sameBytes(view, start, offsets[table.firstRowOf(slots[at] - 1)], size)) break;
    }
    if (slots[at] !== 0) groupOf[row] = slots[at] - 1;
    else {
      groupOf[row] = table.add(at, label, low, high, row);
      ({ slots } = table);
    }
  }
  return { groupOf, firstRows: table.firstRows };
}
