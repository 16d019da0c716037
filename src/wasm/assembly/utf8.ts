// Whether bytes are well-formed UTF-8, sixteen at a time.

import { wordAt } from "./memory";

/** What the checks compare with. V8 would build a vector constant anew each time round the loop. */
const FLOORS = memory.data<u8>([0xc0, 0xe0, 0xf0, 0xf5, 0xa0, 0x90, 0xed, 0xf4, 0xc1, 0x01]);

/** Overwrites the four bytes before `from`. */
export function isUtf8(from: usize, length: usize): bool {
  const end = from + length;
  store<u32>(from - 4, 0);
  // A character that is cut short then meets a zero, as it would any other byte that does not continue it.
  v128.store(end, i8x16.splat(0));
  const xC0 = v128.load8_splat(FLOORS, 0);
  const xE0 = v128.load8_splat(FLOORS, 1);
  const xF0 = v128.load8_splat(FLOORS, 2);
  const xF5 = v128.load8_splat(FLOORS, 3);
  const xA0 = v128.load8_splat(FLOORS, 4);
  const x90 = v128.load8_splat(FLOORS, 5);
  const xED = v128.load8_splat(FLOORS, 6);
  const xF4 = v128.load8_splat(FLOORS, 7);
  const xC1 = v128.load8_splat(FLOORS, 8);
  const x01 = v128.load8_splat(FLOORS, 9);
  let faults = i8x16.splat(0);
  for (; from <= end; from += 16) {
    const bytes = v128.load(from);
    // Each lane of these holds the byte that comes one, two or three places before.
    const first = v128.load(from - 1);
    const second = v128.load(from - 2);
    const third = v128.load(from - 3);
    const mustContinue = v128.or(i8x16.ge_u(first, xC0), v128.or(i8x16.ge_u(second, xE0), i8x16.ge_u(third, xF0)));
    const continues = i8x16.lt_s(bytes, xC0);
    const neverUsed = v128.or(i8x16.ge_u(bytes, xF5), i8x16.eq(v128.or(bytes, x01), xC1));
    // Overlong forms and surrogates among three bytes; overlong forms and what lies past U+10FFFF among four.
    const badThree = v128.bitselect(i8x16.eq(first, xED), i8x16.eq(first, xE0), i8x16.ge_u(bytes, xA0));
    const badFour = v128.bitselect(i8x16.eq(first, xF4), i8x16.eq(first, xF0), i8x16.ge_u(bytes, x90));
    faults = v128.or(
      v128.or(faults, v128.xor(mustContinue, continues)),
      v128.or(neverUsed, v128.or(badThree, badFour)),
    );
  }
  return !v128.any_true(faults);
}

/** Whether a string starts inside a character. Call it after `isUtf8`, which puts a zero after the last string. */
export function splitsCharacter(ends: usize, text: usize, count: u32): bool {
  for (let i: u32 = 0; i < count; i++) if ((load<u8>(text + wordAt(ends, i)) & 0xc0) === 0x80) return true;
  return false;
}
