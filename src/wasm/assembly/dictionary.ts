// Finding a column's distinct values. Each kernel writes the entry of every value to `indexes`, numbers the entries in
// the order they first appear, and returns how many there are; -1 as soon as there would be more than `most`.
// `table` is 2^bits words of zeros, at least twice `most`. A used slot holds an entry's number plus one.
// `seed` changes only how long it takes.

import { setWord, wordAt } from "./memory";

/** Values of 4, 8 or 16 bytes are equal if their bits are. Writes each entry's value to `entries`. */
export function indexFixed(
  values: usize,
  width: u32,
  count: u32,
  most: u32,
  table: usize,
  bits: u32,
  seed: u32,
  indexes: usize,
  entries: usize,
): i32 {
  const factor = factorOf(seed);
  if (width === 4) return indexAs<u32>(values, count, most, table, bits, factor, indexes, entries);
  if (width === 8) return indexAs<u64>(values, count, most, table, bits, factor, indexes, entries);
  return indexAs<v128>(values, count, most, table, bits, factor, indexes, entries);
}

function factorOf(seed: u32): u64 {
  return (u64(0x9e3779b9) << 32) | seed | 1;
}

function slotOf(key: u64, factor: u64, bits: u32): u32 {
  return u32(((key ^ (key >> 32)) * factor) >> (64 - bits));
}

function indexAs<T>(
  values: usize,
  count: u32,
  most: u32,
  table: usize,
  bits: u32,
  factor: u64,
  indexes: usize,
  entries: usize,
): i32 {
  const mask: u32 = (1 << bits) - 1;
  const before = entries - sizeof<T>();
  let size: u32 = 0;
  for (const end = indexes + 4 * count; indexes < end; indexes += 4, values += sizeof<T>()) {
    const value = load<T>(values);
    let slot = slotOf(sizeof<T>() === 16 ? hashOf(values, 16, factor) : u64(value), factor, bits);
    let entry = wordAt(table, slot);
    while (entry !== 0 && load<T>(before + entry * sizeof<T>()) !== value) {
      entry = wordAt(table, (slot = (slot + 1) & mask));
    }
    if (entry === 0) {
      if (size === most) return -1;
      setWord(table, slot, (entry = ++size));
      store<T>(before + entry * sizeof<T>(), value);
    }
    store<u32>(indexes, entry - 1);
  }
  return size;
}

/** Offsets are relative to `text`. Writes each entry's first index to `firsts`; needs 8 bytes each at `keys`. */
export function indexBytes(
  ends: usize,
  text: usize,
  count: u32,
  most: u32,
  table: usize,
  bits: u32,
  seed: u32,
  indexes: usize,
  firsts: usize,
  keys: usize,
): i32 {
  const mask: u32 = (1 << bits) - 1;
  const factor = factorOf(seed);
  let size: u32 = 0;
  for (let i: u32 = 0; i < count; i++) {
    const from = text + wordAt(ends, i);
    const length = wordAt(ends, i + 1) - wordAt(ends, i);
    // A short string is its own key, with its length. A long one's key is its hash, with a top bit that no length sets.
    const key =
      length < 8
        ? (load<u64>(from) & ((u64(1) << (8 * length)) - 1)) | (u64(length) << 56)
        : hashOf(from, length, factor) | (u64(1) << 63);
    let slot = slotOf(key, factor, bits);
    let entry = wordAt(table, slot);
    for (; entry !== 0; entry = wordAt(table, (slot = (slot + 1) & mask))) {
      if (load<u64>(keys + 8 * (entry - 1)) !== key) continue;
      if (length < 8) break;
      const first = wordAt(firsts, entry - 1);
      const start = wordAt(ends, first);
      if (wordAt(ends, first + 1) - start === length && isSame(text + start, from, length)) break;
    }
    if (entry === 0) {
      if (size === most) return -1;
      store<u64>(keys + 8 * size, key);
      setWord(firsts, size, i);
      setWord(table, slot, (entry = ++size));
    }
    setWord(indexes, i, entry - 1);
  }
  return size;
}

// The next two take eight bytes or more, so the last word may overlap the one before it.
function hashOf(from: usize, length: u32, factor: u64): u64 {
  let hash = u64(length) * factor;
  for (let i: u32 = 0; i + 8 < length; i += 8) hash = rotl((hash ^ load<u64>(from + i)) * factor, 29);
  return (hash ^ load<u64>(from + length - 8)) * factor;
}

function isSame(a: usize, b: usize, length: u32): bool {
  for (let i: u32 = 0; i + 8 < length; i += 8) if (load<u64>(a + i) !== load<u64>(b + i)) return false;
  return load<u64>(a + length - 8) === load<u64>(b + length - 8);
}

/** Picks each index below `count` with a chance of one in 16, the same ones every time. Returns how many it wrote. */
export function sampleIndexes(count: u32, to: usize): u32 {
  let state: u64 = 0x2545f4914f6cdd1d;
  let size: u32 = 0;
  for (let first: u32 = 0; first < count; first += 64) {
    let picked = u64.MAX_VALUE;
    for (let draw = 0; draw < 4; draw++) {
      state ^= state << 13;
      state ^= state >> 7;
      state ^= state << 17;
      picked &= state;
    }
    for (; picked !== 0 && first + u32(ctz(picked)) < count; picked &= picked - 1) {
      setWord(to, size++, first + u32(ctz(picked)));
    }
  }
  return size;
}
