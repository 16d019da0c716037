// Turns decimals and booleans into the forms in which Parquet stores them.

/** Narrows decimals of 16 bytes to `width`, 4 or 8, in place. False if one does not fit. */
export function narrowDecimals(values: usize, count: u32, width: u32): bool {
  return width === 4 ? narrowAs<i32>(values, count) : narrowAs<i64>(values, count);
}

function narrowAs<T>(from: usize, count: u32): bool {
  let lost: i64 = 0;
  for (let to = from, end = from + 16 * count; from < end; from += 16, to += sizeof<T>()) {
    const value = i64(load<T>(from));
    lost |= (load<i64>(from) ^ value) | (load<i64>(from, 8) ^ (value >> 63));
    store<T>(to, value);
  }
  return lost === 0;
}

/** Writes the low `width` bytes of each decimal of 16, the highest first. Returns where they end. */
export function writeBigEndian(from: usize, count: u32, width: u32, to: usize): usize {
  const order = i8x16.sub(i8x16.splat(i8(width - 1)), v128(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
  for (const end = from + 16 * count; from < end; from += 16, to += width) {
    v128.store(to, v128.swizzle(v128.load(from), order));
  }
  return to;
}

/** Writes a bit for each byte of 0 or 1, and returns where they end. */
export function packFlags(from: usize, count: u32, to: usize): usize {
  for (let i: u32 = 0; i < count; i += 16) {
    const bits = i8x16.bitmask(i8x16.neg(v128.load(from + i)));
    store<u16>(to + (i >> 3), bits & ((1 << min(16, count - i)) - 1));
  }
  return to + ((count + 7) >> 3);
}
