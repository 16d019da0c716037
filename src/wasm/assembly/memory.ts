// Copying, word access and varints, for all kernels.

/** Copies bytes, and may overwrite 15 past the end. The ranges start at least 16 bytes apart, or do not overlap. */
export function copyOver(to: usize, from: usize, length: usize): void {
  v128.store(to, v128.load(from));
  for (let done: usize = 16; done < length; done += 16) v128.store(to + done, v128.load(from + done));
}

/**
 * Copies a string between blocks, and may overwrite 47 bytes past its end. Most strings then take no branch on their
 * length, which would often be mispredicted.
 */
export function copyString(to: usize, from: usize, length: usize): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
  v128.store(to, v128.load(from, 32), 32);
  if (length > 48) copyOver(to + 48, from + 48, length - 48);
}

export function wordAt(words: usize, index: usize): u32 {
  return load<u32>(words + (index << 2));
}

export function setWord(words: usize, index: usize, value: u32): void {
  store<u32>(words + (index << 2), value);
}

/** Returns where the number ends. */
export function writeVarint(at: usize, value: u32): usize {
  for (; value > 127; value >>= 7) store<u8>(at++, value | 128);
  store<u8>(at, value);
  return at + 1;
}

/** Returns the value in the low 32 bits and its end address in the high 32. Zero if it needs more than 32 bits. */
export function readVarint(at: usize): u64 {
  let value: u64 = 0;
  for (let shift: u64 = 0; shift < 35; shift += 7) {
    const byte = u64(load<u8>(at++));
    value |= (byte & 127) << shift;
    if (byte < 128) return value >> 32 ? 0 : value | (u64(at) << 32);
  }
  return 0;
}
