// Gathers the values of JSON objects by key, as `cellsByKey` in `src/ingest/json/records.ts` does.

import { byteAt, endOf, kindOf, listed, OBJECT, sameBytes, setFound, sizeOf, startOf } from "./cells";
import { KEY_SLOTS, KEYS, MAX_CELLS, MAX_KEYS, TEXT, VALUES } from "./layout";

/** Eight words in KEYS, of which JavaScript reads the first three. */
@unmanaged
class Key {
  /** The first cell that spells it. */
  cell: u32;
  count: u32;
  /** How many rows have it, which is fewer than `count` if a row has it twice. */
  rows: u32;
  lastRow: u32;
  start: u32;
  length: u32;
  /** The key that followed it last time. Most objects repeat one order, so most keys need no hashing. */
  next: Key;
  /** Where its next value goes. */
  place: u32;
}

/** Three words for each member of an object: its key, row and value. */
const MEMBERS: u32 = VALUES + 4 * MAX_CELLS;
let keyCount: u32 = 0;

function keyAt(index: u32): Key {
  return changetype<Key>(KEYS + (index << 5));
}

/**
 * Returns how many keys the listed objects have, or -1 for too many. Key after key, in the order first seen, it puts
 * the values' cells in FOUND and their rows in VALUES. Keys that are spelt differently count as different.
 */
export function groupByKey(objects: u32): i32 {
  memory.fill(KEY_SLOTS, 0, 8 * MAX_KEYS);
  keyCount = 0;
  // It stands before each object's first key, and matches none.
  const opening = keyAt(MAX_KEYS);
  opening.length = u32.MAX_VALUE;
  opening.next = opening;
  let end: u32 = 0;
  for (let row: u32 = 0; row < objects; row++) {
    const object = listed(row);
    if (kindOf(object) !== OBJECT) continue;
    const last = object + sizeOf(object);
    let previous = opening;
    for (let cell = object + 1; cell <= last; cell += 2 + sizeOf(cell + 1)) {
      const start = startOf(cell);
      const length = endOf(cell) - start;
      let key = previous.next;
      if (key.length !== length || !sameBytes(TEXT + key.start, TEXT + start, length)) {
        if (keyCount === MAX_KEYS) return -1;
        key = previous.next = findKey(cell, start, length);
      }
      key.count++;
      key.rows += u32(key.lastRow !== row);
      key.lastRow = row;
      store<Key>(end, key, MEMBERS);
      store<u32>(end, row, MEMBERS + 4);
      store<u32>(end, cell + 1, MEMBERS + 8);
      end += 12;
      previous = key;
    }
  }

  for (let i: u32 = 0, place: u32 = 0; i < keyCount; place += keyAt(i++).count) keyAt(i).place = place;
  for (let at: u32 = 0; at < end; at += 12) {
    const key = load<Key>(at, MEMBERS);
    const place = key.place++;
    store<u32>(place << 2, load<u32>(at, MEMBERS + 4), VALUES);
    setFound(place, load<u32>(at, MEMBERS + 8));
  }
  return keyCount;
}

/** Adds the key if it is new. */
function findKey(cell: u32, start: u32, length: u32): Key {
  let hash: u32 = 0;
  for (let i: u32 = 0; i < length; i++) hash = (hash + byteAt(start + i)) * 0x9e3779b1;
  let slot = hash >> 16;
  for (; ; slot++) {
    slot &= 2 * MAX_KEYS - 1;
    if (load<u32>(slot << 2, KEY_SLOTS) === 0) break;
    const known = load<Key>(slot << 2, KEY_SLOTS);
    if (known.length === length && sameBytes(TEXT + known.start, TEXT + start, length)) return known;
  }
  const key = keyAt(keyCount++);
  store<Key>(slot << 2, key, KEY_SLOTS);
  key.cell = cell;
  key.count = key.rows = 0;
  key.lastRow = u32.MAX_VALUE;
  key.start = start;
  key.length = length;
  key.next = keyAt(MAX_KEYS);
  return key;
}
