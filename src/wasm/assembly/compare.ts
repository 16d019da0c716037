// Compares values with one other. Bits 0, 1 and 2 of `outcomes` are the result to store for less, equal and greater.

export function compareInts(values: usize, count: u32, value: i32, outcomes: u32, to: usize): void {
  compareAs<i32>(values, count, value, outcomes, to);
}

export function compareLongs(values: usize, count: u32, low: u32, high: i32, outcomes: u32, to: usize): void {
  compareAs<i64>(values, count, (i64(high) << 32) | i64(low), outcomes, to);
}

function compareAs<T>(values: usize, count: u32, value: T, outcomes: u32, to: usize): void {
  for (const end = to + count; to < end; to++, values += sizeof<T>()) {
    const own = load<T>(values);
    store<u8>(to, (outcomes >> (u32(own >= value) + u32(own > value))) & 1);
  }
}

/** `value` is the address of a 128-bit integer. */
export function compareDecimals(values: usize, count: u32, value: usize, outcomes: u32, to: usize): void {
  const low = load<u64>(value);
  const high = load<i64>(value, 8);
  for (const end = to + count; to < end; to++, values += 16) {
    const ownLow = load<u64>(values);
    const ownHigh = load<i64>(values, 8);
    const byLow = u32(ownLow >= low) + u32(ownLow > low);
    store<u8>(to, (outcomes >> (2 * u32(ownHigh > high) + byLow * u32(ownHigh === high))) & 1);
  }
}

/** Compares by bytes. The offsets are relative to `text`. */
export function compareStrings(
  offsets: usize,
  text: usize,
  count: u32,
  value: usize,
  size: u32,
  outcomes: u32,
  to: usize,
): void {
  if (size <= 16 && (outcomes & 1) === outcomes >> 2)
    return equalShort(offsets, text, count, value, size, outcomes, to);
  const head = v128.load(value);
  for (const end = to + count; to < end; to++, offsets += 4) {
    const own = text + load<u32>(offsets);
    const ownSize = load<u32>(offsets, 4) - load<u32>(offsets);
    const shared = min(ownSize, size);
    let same = sameBytes(v128.load(own), head);
    for (let at: u32 = 16; u32(same === at) & u32(at < shared); at += 16) {
      same += sameBytes(v128.load(own + at), v128.load(value + at));
    }
    // Which of the two decides is random, so arithmetic picks one where a branch would often be mispredicted.
    const isPrefix = -i32(same >= shared);
    const order = (isPrefix & (ownSize - size)) | (~isPrefix & (i32(load<u8>(own + same)) - load<u8>(value + same)));
    store<u8>(to, (outcomes >> (u32(order >= 0) + u32(order > 0))) & 1);
  }
}

/** `compareStrings` where order does not matter, and the value has at most 16 bytes. */
function equalShort(offsets: usize, text: usize, count: u32, value: usize, size: u32, outcomes: u32, to: usize): void {
  const head = v128.load(value);
  const inValue = (1 << size) - 1;
  for (const end = to + count; to < end; to++, offsets += 4) {
    const start = load<u32>(offsets);
    const differing = i8x16.bitmask(i8x16.ne(v128.load(text + start), head)) & inValue;
    const isEqual = (differing | ((load<u32>(offsets, 4) - start) ^ size)) === 0;
    store<u8>(to, (outcomes >> u32(isEqual)) & 1);
  }
}

/** How many of the 16 bytes are the same before the first that differs. */
function sameBytes(a: v128, b: v128): u32 {
  return ctz(~i8x16.bitmask(i8x16.eq(a, b)));
}

/** Writes the position of each byte that is `value` as a word, and returns how many there are. */
export function findBytes(bytes: usize, count: u32, value: u32, to: usize): u32 {
  const wanted = i8x16.splat(i8(value));
  let at = to;
  for (let first: u32 = 0; first < count; first += 64) {
    let found: u64 = 0;
    for (let part: u32 = 0; part < 64; part += 16) {
      found |= u64(i8x16.bitmask(i8x16.eq(v128.load(bytes + first + part), wanted))) << part;
    }
    if (count - first < 64) found &= (u64(1) << (count - first)) - 1;
    for (; found; found &= found - 1, at += 4) store<u32>(at, first + u32(ctz(found)));
  }
  return u32(at - to) >> 2;
}
