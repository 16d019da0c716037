// Turns the nulls and list offsets of the fields above a leaf into its definition and repetition levels, a byte each:
// the reverse of levels.ts. An entry has a slot (a value or null) of a field if its definition level is at least
// `slotDefinition`, the level of the nearest repeated field around it.

/** Raises the level of each entry whose slot is not null. `validity` has a byte a slot, or is 0 if none is null. */
export function addOptionalLevel(
  definitions: usize,
  count: u32,
  slotDefinition: u32,
  validity: usize,
  to: usize,
): void {
  if (validity === 0) {
    const floor = i8x16.splat(i8(slotDefinition));
    for (let i: u32 = 0; i < count; i += 16) {
      const levels = v128.load(definitions + i);
      v128.store(to + i, i8x16.sub(levels, i8x16.ge_u(levels, floor)));
    }
  } else if (slotDefinition === 0) {
    for (let i: u32 = 0; i < count; i += 16) {
      v128.store(to + i, i8x16.add(v128.load(definitions + i), v128.load(validity + i)));
    }
  } else {
    for (let i: u32 = 0; i < count; i++) {
      const level = u32(load<u8>(definitions + i));
      const hasSlot = u32(level >= slotDefinition);
      store<u8>(to + i, level + (hasSlot & load<u8>(validity)));
      validity += hasSlot;
    }
  }
}

/**
 * Gives each element of a list an entry, and returns the new number of entries. A null list must have no elements.
 * `repetition` is the list's own level. `repetitions` is 0 for the outermost list.
 */
export function addListLevels(
  definitions: usize,
  repetitions: usize,
  count: u32,
  slotDefinition: u32,
  repetition: u32,
  offsets: usize,
  toDefinitions: usize,
  toRepetitions: usize,
): u32 {
  const repeated = i8x16.splat(i8(repetition));
  let size: u32 = 0;
  for (let i: u32 = 0; i < count; i++) {
    const level = u32(load<u8>(definitions + i));
    let elements: u32 = 0;
    if (level >= slotDefinition) {
      elements = load<u32>(offsets, 4) - load<u32>(offsets);
      offsets += 4;
    }
    const defined = i8x16.splat(i8(level + u32(elements > 0)));
    const end = size + max(elements, 1);
    for (let at = size; at < end; at += 16) {
      v128.store(toDefinitions + at, defined);
      v128.store(toRepetitions + at, repeated);
    }
    store<u8>(toRepetitions + size, repetitions === 0 ? 0 : load<u8>(repetitions + i));
    size = end;
  }
  return size;
}
