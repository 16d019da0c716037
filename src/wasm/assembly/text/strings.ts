// Converts the listed cells to a column of text, as `stringColumn` in `src/ingest/values/scalar-column.ts` does.

import { copyOver } from "../memory";
import { BACKSLASH, BACKSLASHED, byteAt, DOUBLED, endOf, ESCAPED_STRING, kindOf, listed, NULL } from "./cells";
import { QUOTE, QUOTED, setFound, setResult, startOf } from "./cells";
import { escapedUnit } from "./json";
import { TEXT, VALIDITY, VALUES } from "./layout";

const APOSTROPHE: u32 = 39;

/**
 * Puts the text in VALUES, the offsets in FOUND, and fills VALIDITY. The result says whether any row is null. False if
 * a string has half of a surrogate pair or, unless `isRaw`, may be a formula behind an apostrophe.
 */
export function readStrings(count: u32, isRaw: bool): bool {
  memory.fill(VALIDITY, 1, count);
  let hasNulls = false;
  let to = VALUES;
  setFound(0, 0);
  for (let row: u32 = 0; row < count; row++) {
    const cell = listed(row);
    const kind = kindOf(cell);
    const start = startOf(cell);
    const end = endOf(cell);
    const isQuoted = kind - QUOTED <= BACKSLASHED - QUOTED;
    if (isQuoted && byteAt(start) === APOSTROPHE && !isRaw && !isLetterOrDigit(byteAt(start + 1))) return false;
    if (kind === NULL) {
      hasNulls = true;
      store<u8>(row, 0, VALIDITY);
    } else if (kind === DOUBLED || kind === BACKSLASHED) {
      to = unescapeField(start, end, to, kind === DOUBLED ? QUOTE : BACKSLASH);
    } else if (kind === ESCAPED_STRING) {
      to = unescapeString(start, end, to);
      if (to === 0) return false;
    } else {
      copyOver(to, TEXT + start, end - start);
      to += end - start;
    }
    setFound(row + 1, to - VALUES);
  }
  setResult(0, u32(hasNulls));
  return true;
}

function isLetterOrDigit(byte: u32): bool {
  return (byte | 32) - 97 < 26 || byte - 48 < 10;
}

/** Copies text up to a quote or `escape`, and returns how many bytes that took. */
// @inline
function copyToEscape(at: u32, end: u32, to: u32, escape: u32): u32 {
  let length: u32 = 0;
  for (let step: u32 = 16; step === 16 && at + length < end; length += step) {
    const bytes = v128.load(at + length, TEXT);
    v128.store(to + length, bytes);
    const marks = v128.or(i8x16.eq(bytes, i8x16.splat(i8(QUOTE))), i8x16.eq(bytes, i8x16.splat(i8(escape))));
    step = ctz(i8x16.bitmask(marks) | 0x10000);
  }
  return min(length, end - at);
}

/** Both of these return where their output ends. */
function unescapeField(at: u32, end: u32, to: u32, escape: u32): u32 {
  while (true) {
    const length = copyToEscape(at, end, to, escape);
    at += length;
    to += length;
    if (at === end) return to;
    const next = byteAt(at + 1);
    if (at + 1 < end && (next === QUOTE || next === byteAt(at))) at++;
    store<u8>(to++, byteAt(at++));
  }
}

function unescapeString(at: u32, end: u32, to: u32): u32 {
  while (true) {
    const length = copyToEscape(at, end, to, BACKSLASH);
    at += length;
    to += length;
    if (at === end) return to;
    let code = escapedUnit(at);
    at += byteAt(at + 1) === 117 ? 6 : 2;
    if (code >> 11 === 0xd800 >> 11) {
      const second = byteAt(at) === BACKSLASH ? escapedUnit(at) : 0;
      if (code >= 0xdc00 || second >> 10 !== 0xdc00 >> 10) return 0;
      code = 0x10000 + ((code & 1023) << 10) + (second & 1023);
      at += 6;
    }
    to = writeUtf8(code, to);
  }
}

function writeUtf8(code: u32, to: u32): u32 {
  const following = u32(code >= 0x80) + u32(code >= 0x800) + u32(code >= 0x10000);
  const lead: u32 = following === 0 ? 0 : 0xff80 >> following;
  store<u8>(to++, lead | (code >> (6 * following)));
  for (let i = following; i > 0; i--) store<u8>(to++, 0x80 | ((code >> (6 * (i - 1))) & 63));
  return to;
}
