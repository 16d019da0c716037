// Cuts whole, well-formed JSON objects into cells, as `src/ingest/json/tokens.ts` does.

import { ARRAY, BACKSLASH, BOOLEAN, byteAt, CR, ESCAPED_STRING, kindOf, LF, NULL, NUMBER, OBJECT } from "./cells";
import { QUOTE, setCell, setResult, sizeOf, SPACE, STRING } from "./cells";
import { ENDS, LIST, MAX_CELLS, SIZES, TEXT } from "./layout";

/** V8 would build a vector constant anew each time round the loop. */
const MARKS = memory.data<u8>([34, 92, 31, 48, 9]);
const MAX_DEPTH: u32 = 100;
const COMMA: u32 = 44;
const MINUS: u32 = 45;
const COLON: u32 = 58;
const OPEN_ARRAY: u32 = 91;
const OPEN_OBJECT: u32 = 123;
/** From an opening bracket to its closing one. */
const TO_CLOSE: u32 = 2;
const WORD_NULL: u32 = 0x6c6c756e;
const WORD_TRUE: u32 = 0x65757274;
const WORD_ALSE: u32 = 0x65736c61;

/**
 * Stops before anything that is not a whole, sound object. Returns the number of objects, and puts their cells in LIST.
 * The results are where the last one ends, and the cell after it. `inArray` says that a comma comes before each.
 */
export function tokenizeJson(at: u32, size: u32, cell: u32, inArray: bool): u32 {
  // Every search ends here at the latest, since JSON has no such byte.
  store<u8>(size, 0, TEXT);
  let rows: u32 = 0;
  for (; ; rows++) {
    setResult(0, at);
    setResult(1, cell);
    at = skipSpace(at);
    if (inArray) {
      if (byteAt(at) !== COMMA) break;
      at = skipSpace(at + 1);
    }
    at = byteAt(at) === OPEN_OBJECT ? readObject(at, cell) : 0;
    if (at === 0) break;
    store<u32>(rows << 2, cell, LIST);
    cell += 1 + sizeOf(cell);
  }
  return rows;
}

/** Returns where the object ends, or 0. While a container is open, its size holds the cell of the one around it. */
function readObject(at: u32, cell: u32): u32 {
  let open: u32 = 0;
  let inObject = false;
  let depth: u32 = 0;
  while (cell + 2 <= MAX_CELLS) {
    if (inObject) {
      at = byteAt(at) === QUOTE ? readString(at, cell++) : 0;
      if (at === 0) return 0;
      at = skipSpace(at);
      if (byteAt(at) !== COLON) return 0;
      at = skipSpace(at + 1);
    }
    const first = byteAt(at);
    if (first === QUOTE) {
      at = readString(at, cell++);
    } else if ((first | 32) !== OPEN_OBJECT) {
      at = readBare(at, cell++);
    } else {
      if (++depth > MAX_DEPTH) return 0;
      inObject = first === OPEN_OBJECT;
      setCell(cell, inObject ? OBJECT : ARRAY, at, 0);
      setSize(cell, open);
      open = cell++;
      at = skipSpace(at + 1);
      if (byteAt(at) !== first + TO_CLOSE) continue;
    }
    if (at === 0) return 0;

    for (at = skipSpace(at); byteAt(at) !== COMMA; at = skipSpace(at)) {
      if (byteAt(at++) !== (inObject ? OPEN_OBJECT : OPEN_ARRAY) + TO_CLOSE) return 0;
      const outer = sizeOf(open);
      store<u32>(open << 2, at, ENDS);
      setSize(open, cell - open - 1);
      if (--depth === 0) return at;
      open = outer;
      inObject = kindOf(open) === OBJECT;
    }
    at = skipSpace(at + 1);
  }
  return 0;
}

function setSize(cell: u32, size: u32): void {
  store<u32>(cell << 2, size, SIZES);
}

// @inline
function skipSpace(at: u32): u32 {
  for (let byte = byteAt(at); byte <= SPACE; byte = byteAt(++at)) {
    if (byte !== SPACE && byte !== LF && byte !== CR && byte !== 9) break;
  }
  return at;
}

/** Returns the position after the closing quote, or 0. */
// @inline
function readString(opening: u32, cell: u32): u32 {
  let kind = STRING;
  let at = opening + 1;
  while (true) {
    const bytes = v128.load(at, TEXT);
    const quotes = i8x16.eq(bytes, v128.load8_splat(MARKS, 0));
    const others = v128.or(i8x16.eq(bytes, v128.load8_splat(MARKS, 1)), i8x16.le_u(bytes, v128.load8_splat(MARKS, 2)));
    const marks = i8x16.bitmask(v128.or(quotes, others));
    if (marks === 0) {
      at += 16;
      continue;
    }
    at += ctz(marks);
    if (byteAt(at) !== BACKSLASH) break;
    if (escapedUnit(at) < 0) break;
    kind = ESCAPED_STRING;
    at += 2;
  }
  setCell(cell, kind, opening + 1, at);
  setSize(cell, 0);
  return byteAt(at) === QUOTE ? at + 1 : 0;
}

/** The UTF-16 code unit that the escape at this backslash stands for, or -1 if it is no escape. */
export function escapedUnit(at: u32): i32 {
  const letter = byteAt(at + 1);
  if (letter === QUOTE || letter === BACKSLASH || letter === 47) return letter;
  if (letter === 110) return LF;
  if (letter === 114) return CR;
  if (letter === 116) return 9;
  if (letter === 98) return 8;
  if (letter === 102) return 12;
  if (letter !== 117) return -1;
  let unit: u32 = 0;
  for (let i: u32 = 2; i < 6; i++) {
    const digit = byteAt(at + i);
    if (digit - 48 > 9 && (digit | 32) - 97 > 5) return -1;
    unit = (unit << 4) | ((digit & 15) + (digit > 57 ? 9 : 0));
  }
  return unit;
}

/** Reads a number, `true`, `false` or `null`. Returns where it ends, or 0. */
// @inline
function readBare(start: u32, cell: u32): u32 {
  const first = byteAt(start);
  let kind = NUMBER;
  let at: u32 = 0;
  if (first <= 57) {
    at = start + u32(first === MINUS);
    at = byteAt(at) === 48 ? at + 1 : skipDigits(at);
    if (at !== 0 && byteAt(at) === 46) at = skipDigits(at + 1);
    if (at !== 0 && (byteAt(at) | 32) === 101) {
      const sign = byteAt(at + 1);
      at = skipDigits(at + (sign === MINUS || sign === 43 ? 2 : 1));
    }
  } else {
    const word = load<u32>(start, TEXT);
    kind = word === WORD_NULL ? NULL : BOOLEAN;
    if (word === WORD_NULL || word === WORD_TRUE) at = start + 4;
    else if (first === 102 && load<u32>(start + 1, TEXT) === WORD_ALSE) at = start + 5;
  }
  setCell(cell, kind, start, at);
  setSize(cell, 0);
  return at;
}

/** Returns where the digits end, or 0 if there are none. */
// @inline
function skipDigits(start: u32): u32 {
  let at = start;
  let others = 0;
  for (; ; at += 16) {
    const digits = i8x16.sub(v128.load(at, TEXT), v128.load8_splat(MARKS, 3));
    others = i8x16.bitmask(i8x16.gt_u(digits, v128.load8_splat(MARKS, 4)));
    if (others !== 0) break;
  }
  at += ctz(others);
  return at === start ? 0 : at;
}
