// Looks values up in a dictionary, and converts strings between PLAIN encoding (a length before each) and offsets.
// `ends` points at the offset where the first string starts, and the end of each string follows it.

import { copyOver, copyString, setWord, wordAt } from "./memory";

/** False if an index lies outside the dictionary. */
export function gatherFixed(entries: usize, size: u32, width: u32, indexes: usize, count: u32, to: usize): bool {
  if (width === 1) return gatherAs<u8>(entries, size, indexes, count, to);
  if (width === 4) return gatherAs<u32>(entries, size, indexes, count, to);
  if (width === 8) return gatherAs<u64>(entries, size, indexes, count, to);
  if (width === 16) return gatherAs<v128>(entries, size, indexes, count, to);
  for (let i: u32 = 0; i < count; i++) {
    if (wordAt(indexes, i) >= size) return false;
    copyOver(to + i * width, entries + wordAt(indexes, i) * width, width);
  }
  return true;
}

function gatherAs<T>(entries: usize, size: u32, indexes: usize, count: u32, to: usize): bool {
  const end = indexes + 4 * count;
  for (const sizes = i32x4.splat(size); indexes + 16 <= end; indexes += 16, to += 4 * sizeof<T>()) {
    if (v128.any_true(i32x4.ge_u(v128.load(indexes), sizes))) return false;
    store<T>(to, load<T>(entries + load<u32>(indexes) * sizeof<T>()));
    store<T>(to, load<T>(entries + load<u32>(indexes, 4) * sizeof<T>()), sizeof<T>());
    store<T>(to, load<T>(entries + load<u32>(indexes, 8) * sizeof<T>()), 2 * sizeof<T>());
    store<T>(to, load<T>(entries + load<u32>(indexes, 12) * sizeof<T>()), 3 * sizeof<T>());
  }
  for (; indexes < end; indexes += 4, to += sizeof<T>()) {
    const index = load<u32>(indexes);
    if (index >= size) return false;
    store<T>(to, load<T>(entries + index * sizeof<T>()));
  }
  return true;
}

/** Writes the strings' ends, and returns their total length; -1 if an index lies outside the dictionary. */
export function gatherEnds(entryEnds: usize, size: u32, indexes: usize, count: u32, ends: usize): f64 {
  const start = u64(load<u32>(ends));
  let end = start;
  for (let i: u32 = 0; i < count; i++) {
    const index = wordAt(indexes, i);
    if (index >= size) return -1;
    end += load<u32>(entryEnds + 4 * index, 4) - wordAt(entryEnds, index);
    store<u32>(ends + 4 * i, u32(end), 4);
  }
  return f64(end - start);
}

/** Copies the strings. `gatherEnds` must have checked the indexes. */
export function gatherBytes(entryEnds: usize, entries: usize, indexes: usize, count: u32, to: usize): void {
  for (const end = indexes + 4 * count; indexes < end; indexes += 4) {
    const entry = entryEnds + 4 * load<u32>(indexes);
    const start = load<u32>(entry);
    const length = load<u32>(entry, 4) - start;
    copyString(to, entries + start, length);
    to += length;
  }
}

/** Gives each entry 16 bytes, the last of them its length. False if an entry has more than 15. */
export function padShort(entryEnds: usize, entries: usize, size: u32, to: usize): bool {
  for (let i: u32 = 0; i < size; i++, to += 16) {
    const start = wordAt(entryEnds, i);
    const length = wordAt(entryEnds, i + 1) - start;
    if (length > 15) return false;
    v128.store(to, v128.load(entries + start));
    store<u8>(to, length, 15);
  }
  return true;
}

/** `gatherEnds` and `gatherBytes` in one, from padded entries. Needs room for 15 bytes a string. */
export function gatherShort(padded: usize, size: u32, indexes: usize, count: u32, ends: usize, to: usize): i32 {
  const start = load<u32>(ends);
  let end = start;
  to -= start;
  for (const last = indexes + 4 * count; indexes < last; indexes += 4) {
    const index = load<u32>(indexes);
    if (index >= size) return -1;
    v128.store(to + end, v128.load(padded + 16 * index));
    end += load<u8>(padded + 16 * index, 15);
    store<u32>((ends += 4), end);
  }
  return end - start;
}

/** Where the string after the first `count` starts; 0 if they pass `end`. */
export function skipPlain(from: usize, end: usize, count: u32): usize {
  for (; count > 0; count--) {
    if (end - from < 4 || load<u32>(from) > end - from - 4) return 0;
    from += 4 + load<u32>(from);
  }
  return from;
}

/** Copies the strings, writes their ends, and returns their total length; -1 if they pass `end`. */
export function splitPlain(from: usize, end: usize, count: u32, ends: usize, to: usize): i32 {
  const start = load<u32>(ends);
  let total: u32 = 0;
  for (let i: u32 = 1; i <= count; i++) {
    const length = load<u32>(from);
    if (end - from < 4 || length > end - from - 4) return -1;
    copyString(to + total, from + 4, length);
    from += 4 + length;
    total += length;
    setWord(ends, i, start + total);
  }
  return total;
}

/** Writes strings in PLAIN encoding, and returns where they end. The offsets are relative to `text`. */
export function joinPlain(ends: usize, text: usize, count: u32, to: usize): usize {
  for (let i: u32 = 0; i < count; i++) {
    const start = wordAt(ends, i);
    const length = wordAt(ends, i + 1) - start;
    store<u32>(to, length);
    copyOver(to + 4, text + start, length);
    to += 4 + length;
  }
  return to;
}
