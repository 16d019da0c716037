// Turns Parquet's delta and byte-stream-split encodings, which version 2 writers use, into its PLAIN one.

import { copyOver, readVarint, wordAt } from "./memory";

/** Where a varint of up to 64 bits ends. Past every page if it is longer. */
function endOfVarint(at: usize): usize {
  for (const last = at + 10; at < last;) if (load<u8>(at++) < 128) return at;
  return usize.MAX_VALUE;
}

/** Reads a zigzag varint of up to 64 bits. */
function readSigned(at: usize): u64 {
  let value: u64 = 0;
  for (let shift: u64 = 0, byte: u64 = 128; byte > 127 && shift < 70; shift += 7) {
    byte = load<u8>(at++);
    value |= (byte & 127) << shift;
  }
  return (value >> 1) ^ (0 - (value & 1));
}

/**
 * Decodes DELTA_BINARY_PACKED integers of `width` bytes, and returns where they end; 0 unless there are `count`. The sums
 * take 64 bits even for 4 bytes, as DuckDB's deltas need.
 */
export function unpackDeltas(from: usize, end: usize, count: u32, width: u32, to: usize): usize {
  const blockHeader = readVarint(from);
  if (blockHeader === 0) return 0;
  const partsHeader = readVarint(usize(blockHeader >> 32));
  if (partsHeader === 0) return 0;
  const countHeader = readVarint(usize(partsHeader >> 32));
  const parts = u32(partsHeader);
  if (countHeader === 0 || u32(countHeader) !== count || parts === 0) return 0;
  const partSize = u32(blockHeader) / parts;
  if (partSize === 0 || partSize % 32 !== 0 || partSize * parts !== u32(blockHeader)) return 0;
  let value = readSigned(usize(countHeader >> 32));
  if ((from = endOfVarint(usize(countHeader >> 32))) > end) return 0;
  // A store of 8 bytes also serves for 4, since the next value overwrites the rest.
  store<u64>(to, value);
  for (let done: u32 = 1; done < count;) {
    const least = readSigned(from);
    const widths = endOfVarint(from);
    if (widths > end || parts > end - widths) return 0;
    from = widths + parts;
    for (let part: u32 = 0; part < parts && done < count; part++) {
      const bits = u64(load<u8>(widths + part));
      const bytes = (bits * partSize) >> 3;
      if (bits > 64 || bytes > u64(end - from)) return 0;
      const mask = bits === 64 ? u64.MAX_VALUE : (u64(1) << bits) - 1;
      const last = done + min(partSize, count - done);
      for (let bit: u64 = 0; done < last; done++, bit += bits) {
        const at = from + usize(bit >> 3);
        // A wide delta can reach into a ninth byte.
        const delta = (load<u64>(at) >> (bit & 7)) | ((u64(load<u8>(at, 8)) << 56) << (8 - (bit & 7)));
        store<u64>((to += width), (value += least + (delta & mask)));
      }
      from += usize(bytes);
    }
  }
  return from;
}

export function sumOfWords(words: usize, count: u32): f64 {
  let sum: u64 = 0;
  for (let i: u32 = 0; i < count; i++) sum += wordAt(words, i);
  return f64(sum);
}

/**
 * Builds each value from a prefix of the one before it and a suffix from `from`. Values get their length in front, or
 * must all have `width` bytes if that is not 0. The caller has checked the sums. False if a length is impossible.
 */
export function joinSuffixes(prefixes: usize, suffixes: usize, count: u32, from: usize, width: u32, to: usize): bool {
  for (let i: u32 = 0, previous = to, length: u32 = 0; i < count; i++) {
    const prefix = wordAt(prefixes, i);
    const suffix = wordAt(suffixes, i);
    if (prefix > length) return false;
    length = prefix + suffix;
    if (width === 0) store<u32>((to += 4) - 4, length);
    else if (length !== width) return false;
    copyOver(to, previous, prefix);
    copyOver(to + prefix, from, suffix);
    from += suffix;
    previous = to;
    to += length;
  }
  return true;
}

/** BYTE_STREAM_SPLIT stores all first bytes, then all second bytes, and so on. */
export function joinStreams(from: usize, count: u32, width: u32, to: usize): void {
  for (let byte: u32 = 0; byte < width; byte++) {
    for (let at = to + byte, end = from + count; from < end; at += width) store<u8>(at, load<u8>(from++));
  }
}
