// Decompresses the raw formats of Snappy and LZ4. Both are a series of elements: a literal, or a copy of earlier output.

import { copyOver, readVarint } from "./memory";

/**
 * For each Snappy tag, three words: the element's length; the mask of its offset's bytes; and the rest of its offset,
 * which makes the offset negative unless the element is a copy that one 16-byte move can serve.
 */
const TAGS = memory.data(256 * 16, 16);
/** For each offset below 16, the 64 indexes that repeat that many bytes. */
const PATTERNS = memory.data(16 * 64, 16);
/** The tags of a literal of 1 to 4 bytes and of a two-byte copy add up to this if their lengths add up to 8. */
const WORD_TAGS: u32 = 13;

for (let tag: u32 = 0; tag < 256; tag++) {
  const kind = tag & 3;
  const count = kind === 1 ? 4 + ((tag >> 2) & 7) : (tag >> 2) + 1;
  const entry = TAGS + 16 * tag;
  store<u32>(entry, count);
  store<u32>(entry, kind === 3 ? 0 : (1 << (8 * kind)) - 1, 4);
  store<i32>(entry, kind === 1 ? (tag >> 5) << 8 : kind === 2 && count <= 16 ? 0 : -0x10000, 8);
}
for (let i: u32 = 64; i < 16 * 64; i++) store<u8>(PATTERNS + i, (i & 63) % (i >> 6));

/**
 * A Snappy stream starts with its length. False unless it is valid and decompresses to exactly `size` bytes.
 *
 * An inner loop takes the short elements and leaves any other to the outer one. Its tests are apart because the compiler
 * turns `&&` into arithmetic, which is slower than branches that are seldom taken.
 */
export function decompress(from: usize, length: usize, to: usize, size: usize): bool {
  const end = from + length;
  const limit = to + size;
  const preamble = readVarint(from);
  if (preamble === 0 || u32(preamble) !== size) return false;
  from = usize(preamble >> 32);
  let at = to;
  while (from < end && at < limit) {
    // No short element is 8 times as long as its encoding, so one that starts before `stop` starts before `limit` too.
    const stop = min(end, from + ((limit - at) >> 3));
    let tag = u32(load<u8>(from));
    while (from < stop) {
      const kind = tag & 3;
      if (kind === 0) {
        if (tag >= 16 << 2) break;
        let after = u32(load<u16>(from + (tag >> 2), 2));
        if (after + tag === (8 << 8) + WORD_TAGS) {
          // Ascending 8-byte numbers are each a literal for the low bytes and a copy of the high bytes of a recent one. A
          // load that spans two recent stores has to wait for them, so each number is put together and stored whole.
          let recent = at - 8;
          if (tag >= 4 << 2 || recent < to) break;
          do {
            const word = load<u64>(recent);
            store<u64>(at, word ^ ((word ^ load<u64>(from, 1)) & ((u64(0x100) << (2 * tag)) - 1)));
            at += 8;
            from += (tag >> 2) + 4;
            tag = load<u8>(from);
            if (from >= stop) break;
            if (tag & ~(3 << 2)) break;
            after = load<u16>(from + (tag >> 2), 2);
            if (after < 8 << 8) break;
            recent = at - (after >> 8);
            if (i32(recent) < i32(to)) break;
          } while ((after & 255) + tag === WORD_TAGS);
          continue;
        }
        v128.store(at, v128.load(from, 1));
        at += (tag >> 2) + 1;
        from += (tag >> 2) + 2;
        tag = after & 255;
      } else {
        const entry = 16 * tag;
        const count = load<u32>(entry, TAGS);
        const next = load<u32>(from, 1);
        const offset = (next & load<u32>(entry, TAGS + 4)) + load<u32>(entry, TAGS + 8);
        if (i32(offset) < i32(count)) break;
        const source = at - offset;
        if (i32(source) < i32(to)) break;
        v128.store(at, v128.load(source));
        at += count;
        from += kind + 1;
        // The next tag has been loaded already, so it need not wait for `from`.
        tag = (next >> (8 * kind)) & 255;
      }
    }
    if (from >= end || at >= limit) break;

    // Loading the tag again leaves the inner loop one more register.
    tag = load<u8>(from);
    const kind = tag & 3;
    const next = load<u32>(from, 1);
    let count = load<u32>(16 * tag, TAGS);
    if (kind === 0) {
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
      let offset = (next & load<u32>(16 * tag, TAGS + 4)) + select<u32>((tag >> 5) << 8, 0, kind === 1);
      from += 1 + kind;
      if (kind === 3) {
        offset = next;
        from++;
      }
      if (offset - 1 >= at - to) return false;
      repeat64(at, offset);
    }
    at += count;
  }
  return from === end && at === limit;
}

/** As `repeat`, for 64 bytes. That is Snappy's longest copy, and a branch on the length would often be mispredicted. */
// @inline
function repeat64(at: usize, offset: usize): void {
  const from = at - offset;
  if (offset >= 16) {
    v128.store(at, v128.load(from));
    v128.store(at, v128.load(from, 16), 16);
    v128.store(at, v128.load(from, 32), 32);
    v128.store(at, v128.load(from, 48), 48);
    return;
  }
  const unit = v128.load(from);
  const pattern = PATTERNS + 64 * offset;
  v128.store(at, v128.swizzle(unit, v128.load(pattern)));
  v128.store(at, v128.swizzle(unit, v128.load(pattern, 16)), 16);
  v128.store(at, v128.swizzle(unit, v128.load(pattern, 32)), 32);
  v128.store(at, v128.swizzle(unit, v128.load(pattern, 48)), 48);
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
