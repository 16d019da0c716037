// Decompresses the raw formats of Snappy and LZ4. Both are a series of elements: a literal, or a copy of earlier output.

import { copyOver, readVarint } from "./memory";

/**
 * For each tag, four words: the element's length; the mask of its offset's bytes; the rest of its offset; and the least
 * offset that one 16-byte move can serve, which is out of reach if the element needs the slow path.
 */
const TAGS = memory.data(256 * 16, 16);
/** A literal has no offset. It is given this one, which passes the same test. */
const LITERAL_OFFSET: u32 = 16;

for (let tag: u32 = 0; tag < 256; tag++) {
  const kind = tag & 3;
  const count = kind === 1 ? 4 + ((tag >> 2) & 7) : (tag >> 2) + 1;
  const entry = TAGS + 16 * tag;
  store<u32>(entry, count);
  store<u32>(entry, kind === 3 ? 0 : (1 << (8 * kind)) - 1, 4);
  store<u32>(entry, kind === 0 ? LITERAL_OFFSET : kind === 1 ? (tag >> 5) << 8 : 0, 8);
  store<u32>(entry, kind === 3 || count > 16 ? u32.MAX_VALUE : count, 12);
}

/** A Snappy stream starts with its length. False unless it is valid and decompresses to exactly `size` bytes. */
export function decompress(from: usize, length: usize, to: usize, size: usize): bool {
  const end = from + length;
  const limit = to + size;
  const preamble = readVarint(from);
  if (preamble === 0 || u32(preamble) !== size) return false;
  from = usize(preamble >> 32);
  let at = to;
  while (from < end && at < limit) {
    const tag = u32(load<u8>(from));
    const kind = tag & 3;
    const entry = 16 * tag;
    const next = load<u32>(from, 1);
    let count = load<u32>(entry, TAGS);
    let offset = (next & load<u32>(entry, TAGS + 4)) + load<u32>(entry, TAGS + 8);
    if (offset >= load<u32>(entry, TAGS + 12) && i32(at - offset) >= i32(to)) {
      // Literals and copies alternate at random, so `select` picks between them where a branch would often be mispredicted.
      v128.store(at, v128.load(select<usize>(at - offset, from + 1, kind)));
      from += select<u32>(kind + 1, (tag >> 2) + 2, kind);
    } else if (kind === 0) {
      from++;
      if (count > 60) {
        from += count - 60;
        count = (next & (u32.MAX_VALUE >> (8 * (64 - count)))) + 1;
      }
      if (count === 0 || from > end || count > end - from || count > limit - at) return false;
      if (count > 256) memory.copy(at, from, count);
      else copyOver(at, from, count);
      from += count;
    } else {
      from += 1 + kind;
      if (kind === 3) {
        offset = next;
        from++;
      }
      if (offset === 0 || offset > at - to || count > limit - at) return false;
      repeat(at, offset, count);
    }
    at += count;
  }
  return from === end && at === limit;
}

/** As `decompress`, for an LZ4 block. Each token has the lengths of a literal and of the copy after it. */
export function decompressLz4(from: usize, length: usize, to: usize, size: usize): bool {
  const end = from + length;
  const limit = to + size;
  for (let at = to; from < end;) {
    const token = u32(load<u8>(from++));
    let count = u64(token >> 4);
    for (let more = count === 15; more && from < end; more = load<u8>(from++) === 255) count += load<u8>(from);
    if (count > u64(min(end - from, limit - at))) return false;
    copyOver(at, from, usize(count));
    from += usize(count);
    at += usize(count);
    // The last token has only a literal.
    if (end - from < 2) return from === end && at === limit;
    const offset = usize(load<u16>(from));
    from += 2;
    count = 4 + (token & 15);
    for (let more = count === 19; more && from < end; more = load<u8>(from++) === 255) count += load<u8>(from);
    if (offset === 0 || offset > at - to || count > u64(limit - at)) return false;
    repeat(at, offset, usize(count));
    at += usize(count);
  }
  return false;
}

/** A copy that may reach into its own output. */
function repeat(at: usize, offset: usize, count: usize): void {
  const from = at - offset;
  const end = at + count;
  // Each round doubles the length of the repeated pattern.
  for (; at - from < 16 && at < end; at += at - from) v128.store(at, v128.load(from));
  if (at < end) copyOver(at, from, end - at);
}
