// The words that stand for a value, in any case.

import { TEXT } from "./layout";

/** Whether the text is empty, or one of the commonest words of `meansNull` in `src/ingest/values/scalars.ts`. */
export function meansNull(start: u32, end: u32): bool {
  const word = load<u32>(start, TEXT);
  const length = end - start;
  if (length === 2) return ((word | 0x2020) & 0xffff) === 0x616e; // na
  if (length === 3) return ((word | 0x200020) & 0xffffff) === 0x612f6e; // n/a
  return length === 0 || (length === 4 && (word | 0x20202020) === 0x6c6c756e); // null
}

/** 1 for "true", 0 for "false", and otherwise -1. */
export function booleanOf(start: u32, end: u32): i32 {
  const word = load<u64>(start, TEXT) | 0x2020202020;
  if (end - start === 4 && u32(word) === 0x65757274) return 1;
  return end - start === 5 && (word & 0xffffffffff) === 0x65736c6166 ? 0 : -1;
}
