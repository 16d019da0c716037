// SQL's LIKE on UTF-8 bytes, as `matchesLike` in src/expressions/kernels/like.ts has it, with a faster search for the
// text after a %. A pattern is 16-bit steps: a byte to match, or a wildcard.

import { wordAt } from "./memory";

const ONE = -1;
const ANY = -2;

/** Keeps the 1 in `flags` only for the strings that match. The offsets are relative to `text`. */
export function matchLike(offsets: usize, text: usize, count: u32, steps: usize, stepCount: u32, flags: usize): void {
  for (let row: u32 = 0; row < count; row++) {
    if (!load<u8>(flags + row)) continue;
    store<u8>(
      flags + row,
      matches(text + wordAt(offsets, row), text + wordAt(offsets, row + 1), steps, steps + 2 * stepCount),
    );
  }
}

function matches(at: usize, end: usize, step: usize, stepsEnd: usize): bool {
  let retryStep: usize = 0;
  let retryAt: usize = 0;
  while (at < end) {
    const wanted = step < stepsEnd ? i32(load<i16>(step)) : 256;
    if (wanted === ANY) {
      if ((step += 2) === stepsEnd) return true;
      retryStep = step;
      at = retryAt = nextCandidate(at, end, step, stepsEnd);
    } else if (wanted === ONE || wanted === i32(load<u8>(at))) {
      at = wanted === ONE ? nextCharacter(at, end) : at + 1;
      step += 2;
    } else if (retryStep) {
      step = retryStep;
      at = retryAt = nextCandidate(nextCharacter(retryAt, end), end, step, stepsEnd);
    } else return false;
  }
  return step === stepsEnd || (step + 2 === stepsEnd && load<i16>(step) === ANY);
}

function nextCharacter(at: usize, end: usize): usize {
  for (at++; at < end && (load<u8>(at) & 0xc0) === 0x80;) at++;
  return at;
}

/** The first place at which the next two steps might match, or `end`. */
function nextCandidate(at: usize, end: usize, step: usize, stepsEnd: usize): usize {
  const first = load<i16>(step);
  if (first < 0) return at;
  const second = step + 2 < stepsEnd ? load<i16>(step, 2) : i16(ANY);
  const anySecond = second < 0 ? 0xffff : 0;
  for (; at < end; at += 16) {
    const firsts = i8x16.bitmask(i8x16.eq(v128.load(at), i8x16.splat(i8(first))));
    const found = firsts & (anySecond | i8x16.bitmask(i8x16.eq(v128.load(at, 1), i8x16.splat(i8(second)))));
    if (found) return min(end, at + usize(ctz(found)));
  }
  return end;
}
