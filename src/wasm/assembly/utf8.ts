// Whether bytes are well-formed UTF-8, sixteen at a time.

import { wordAt } from "./memory";

/** Overwrites the four bytes before `from`. */
export function isUtf8(from: usize, length: usize): bool {
  const end = from + length;
  store<u32>(from - 4, 0);
  // A character that is cut short then meets a zero, as it would any other byte that does not continue it.
  v128.store(end, i8x16.splat(0));
  let faults = i8x16.splat(0);
  for (; from <= end; from += 16) {
    const bytes = v128.load(from);
    const third = v128.load(from - 3);
    if (i8x16.bitmask(v128.or(bytes, third)) !== 0) {
      faults = v128.or(faults, faultsIn(bytes, v128.load(from - 1), v128.load(from - 2), third));
    }
  }
  return !v128.any_true(faults);
}

/** Each lane of the other three holds the byte that comes one, two or three places before that of `bytes`. */
function faultsIn(bytes: v128, first: v128, second: v128, third: v128): v128 {
  const mustContinue = v128.or(atLeast(first, 0xc0), v128.or(atLeast(second, 0xe0), atLeast(third, 0xf0)));
  const continues = i8x16.lt_s(bytes, i8x16.splat(-64));
  const neverUsed = v128.or(atLeast(bytes, 0xf5), equals(v128.or(bytes, i8x16.splat(1)), 0xc1));
  // Overlong forms and surrogates among three bytes; overlong forms and what lies past U+10FFFF among four.
  const badThree = v128.bitselect(equals(first, 0xed), equals(first, 0xe0), atLeast(bytes, 0xa0));
  const badFour = v128.bitselect(equals(first, 0xf4), equals(first, 0xf0), atLeast(bytes, 0x90));
  return v128.or(v128.or(v128.xor(mustContinue, continues), neverUsed), v128.or(badThree, badFour));
}

function atLeast(bytes: v128, floor: u8): v128 {
  return i8x16.ge_u(bytes, i8x16.splat(i8(floor)));
}

function equals(bytes: v128, value: u8): v128 {
  return i8x16.eq(bytes, i8x16.splat(i8(value)));
}

/** Whether a string starts inside a character. Call it after `isUtf8`, which puts a zero after the last string. */
export function splitsCharacter(ends: usize, text: usize, count: u32): bool {
  for (let i: u32 = 0; i < count; i++) if ((load<u8>(text + wordAt(ends, i)) & 0xc0) === 0x80) return true;
  return false;
}
