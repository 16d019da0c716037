// Decodes only some of a page's values. `picks` is their positions, as ascending words.

import { countAtLeast } from "./levels";
import { copyOver, readVarint, setWord, wordAt } from "./memory";

/**
 * Keeps the levels of the given rows, in place, and returns how many there are. Writes to `picks` the position of each
 * of their values, which are the entries at the level `highest`.
 */
export function pickLevels(
  definitions: usize,
  repetitions: usize,
  count: u32,
  highest: u32,
  rows: usize,
  rowCount: u32,
  picks: usize,
): u32 {
  let kept: u32 = 0;
  let position: u32 = 0;
  if (repetitions === 0) {
    for (let at: u32 = 0; kept < rowCount; kept++, at++) {
      const row = wordAt(rows, kept);
      position += countAtLeast(definitions + at, row - at, highest);
      const level = u32(load<u8>(definitions + (at = row)));
      store<u8>(definitions + kept, level);
      store<u32>(picks, position);
      picks += 4 * u32(level === highest);
      position += u32(level === highest);
    }
    return kept;
  }
  let isPicked = false;
  for (let at: u32 = 0, row: u32 = 0, next: u32 = 0; at < count; at++) {
    const level = u32(load<u8>(definitions + at));
    const repetition = load<u8>(repetitions + at);
    if (repetition === 0) {
      if (next === rowCount) break;
      isPicked = wordAt(rows, next) === row++;
      next += u32(isPicked);
    }
    if (isPicked) {
      store<u8>(definitions + kept, level);
      store<u8>(repetitions + kept++, repetition);
      store<u32>(picks, position);
      picks += 4 * u32(level === highest);
    }
    position += u32(level === highest);
  }
  return kept;
}

/** As `unpackIndexes`. False if the runs end before the last pick. */
export function pickIndexes(from: usize, end: usize, width: u32, picks: usize, count: u32, to: usize): bool {
  if (width > 32) return false;
  const mask = (u64(1) << width) - 1;
  let done: u32 = 0;
  for (let first: u64 = 0; done < count;) {
    const header = readVarint(from);
    from = usize(header >> 32);
    const length = u64(u32(header) >> 1);
    if (length === 0 || from > end) return false;
    const room = u64(end - from);
    const next = first + (header & 1 ? 8 * length : length);
    const bytes = header & 1 ? length * width : u64(width + 7) >> 3;
    if (header & 1) {
      for (; done < count && u64(wordAt(picks, done)) < next; done++) {
        const bit = (u64(wordAt(picks, done)) - first) * width;
        if (bit + width > 8 * room) return false;
        setWord(to, done, u32((load<u64>(from + usize(bit >> 3)) >> (bit & 7)) & mask));
      }
    } else {
      if (bytes > room) return false;
      const value = u32(load<u64>(from) & ((u64(1) << (8 * bytes)) - 1));
      for (; done < count && u64(wordAt(picks, done)) < next; done++) setWord(to, done, value);
    }
    // Some writers leave out the padding of the last group.
    if (bytes > room) break;
    from += usize(bytes);
    first = next;
  }
  return done === count;
}

/** As `splitPlain`. */
export function pickPlain(from: usize, end: usize, picks: usize, count: u32, ends: usize, to: usize): i32 {
  const start = load<u32>(ends);
  let total: u32 = 0;
  for (let position: u32 = 0, done: u32 = 0; done < count; position++) {
    const length = load<u32>(from);
    if (end - from < 4 || length > end - from - 4) return -1;
    if (position === wordAt(picks, done)) {
      copyOver(to + total, from + 4, length);
      total += length;
      setWord(ends, ++done, start + total);
    }
    from += 4 + length;
  }
  return total;
}
