// Putting row numbers in order.

import { yieldToEventLoop } from "../../common/concurrency.js";
import { throwIfAborted } from "../../common/errors.js";
import { allRows } from "./take.js";

/** Negative if row `a` comes before row `b`, positive if after, and 0 if they tie. */
export type RowOrder = (a: number, b: number) => number;

const ROWS_PER_STEP = 2 ** 17;

/** The numbers of `length` rows, in order. A merge sort, which unlike the built-in one can let the event loop run. */
export async function sortRows(length: number, order: RowOrder, signal?: AbortSignal): Promise<Uint32Array> {
  let from = allRows(length);
  let to: Uint32Array = new Uint32Array(length);
  let work = 0;
  for (let width = 1; width < length; width *= 2) {
    for (let start = 0; start < length; start += 2 * width) {
      merge(from, to, start, Math.min(length, start + width), Math.min(length, start + 2 * width), order);
      if ((work += 2 * width) < ROWS_PER_STEP) continue;
      work = 0;
      await yieldToEventLoop();
      throwIfAborted(signal);
    }
    [from, to] = [to, from];
  }
  return from;
}

function merge(from: Uint32Array, to: Uint32Array, start: number, middle: number, end: number, order: RowOrder): void {
  let left = start;
  let right = middle;
  let at = start;
  if (right < end && order(from[middle - 1], from[middle]) > 0) {
    while (left < middle && right < end) to[at++] = order(from[left], from[right]) <= 0 ? from[left++] : from[right++];
  }
  while (left < middle) to[at++] = from[left++];
  while (right < end) to[at++] = from[right++];
}

/** The `count` rows that come first, unsorted except that the last of them is last. A quickselect: it reorders `rows`. */
export function firstRows(rows: Uint32Array, count: number, order: RowOrder): Uint32Array {
  for (let low = 0, high = rows.length - 1; low < high;) {
    const pivot = rows[low + Math.floor(Math.random() * (high - low + 1))];
    let up = low;
    let down = high;
    while (up <= down) {
      while (order(rows[up], pivot) < 0) up++;
      while (order(rows[down], pivot) > 0) down--;
      if (up > down) break;
      const row = rows[up];
      rows[up++] = rows[down];
      rows[down--] = row;
    }
    if (count - 1 <= down) high = down;
    else if (count - 1 >= up) low = up;
    else break;
  }
  return rows.subarray(0, count);
}
