// Cuts whole, well-formed CSV rows into cells, as `src/ingest/csv/tokens.ts` does.

import { BACKSLASH, BACKSLASHED, BARE, byteAt, CR, DOUBLED, LF, NULL, QUOTE, QUOTED, SPACE } from "./cells";
import { setCell, setFound, setResult } from "./cells";
import { LIST, MAX_CELLS, TEXT } from "./layout";

/** V8 would build a vector constant anew each time round the loop. */
const MARKS = memory.data<u8>([10, 13, 34]);
const BACKSLASH_N: u16 = 0x4e5c;

/**
 * Stops before the last row of the text, a comment, or a row with a fault. Returns the number of rows, and puts the
 * cell after each in LIST, and the cells that hold a line end in FOUND. The results are where the next row starts, and
 * how many cells hold a line end. `quote` and `comment` are -1 if there is none.
 */
export function tokenizeCsv(
  at: u32,
  size: u32,
  cell: u32,
  delimiter: u32,
  quote: u32,
  comment: u32,
  hasBackslashes: bool,
  isPadded: bool,
): u32 {
  // Every search ends here at the latest.
  store<u8>(size, LF, TEXT);
  const lineFeeds = v128.load8_splat(MARKS, 0);
  const returns = v128.load8_splat(MARKS, 1);
  const quotes = v128.load8_splat(MARKS, 2);
  const delimiters = i8x16.splat(i8(delimiter));
  const escapes = i8x16.splat(i8(hasBackslashes ? BACKSLASH : QUOTE));
  let rows: u32 = 0;
  let multiline: u32 = 0;
  setResult(0, at);
  setResult(1, 0);
  if (byteAt(at) === comment) return rows;

  for (; cell < MAX_CELLS; cell++) {
    if (isPadded) while (byteAt(at) === SPACE) at++;
    const start = at;
    if (byteAt(at) === quote) {
      let kind = QUOTED;
      let hasLineEnd = false;
      for (at++; ;) {
        if (at >= size) return rows;
        const bytes = v128.load(at, TEXT);
        const lineEnds = v128.or(i8x16.eq(bytes, lineFeeds), i8x16.eq(bytes, returns));
        const marks = i8x16.bitmask(v128.or(lineEnds, v128.or(i8x16.eq(bytes, quotes), i8x16.eq(bytes, escapes))));
        if (marks === 0) {
          at += 16;
          continue;
        }
        at += ctz(marks);
        if (at >= size) return rows;
        const mark = byteAt(at++);
        if (mark === QUOTE && byteAt(at) !== QUOTE) break;
        if (mark <= CR) {
          hasLineEnd = true;
        } else {
          kind = hasBackslashes ? BACKSLASHED : DOUBLED;
          at++;
        }
      }
      setCell(cell, kind, start + 1, at - 1);
      if (hasLineEnd) setFound(multiline++, cell);
      while (byteAt(at) === SPACE && delimiter !== SPACE) at++;
    } else {
      for (; ; at += 16) {
        const bytes = v128.load(at, TEXT);
        const lineEnds = v128.or(i8x16.eq(bytes, lineFeeds), i8x16.eq(bytes, returns));
        const marks = i8x16.bitmask(v128.or(lineEnds, i8x16.eq(bytes, delimiters)));
        if (marks === 0) continue;
        at += ctz(marks);
        break;
      }
      const isNull = u32(at === start) | (u32(at === start + 2) & u32(load<u16>(start, TEXT) === BACKSLASH_N));
      setCell(cell, select(NULL, BARE, isNull), start, at);
    }

    const next = byteAt(at++);
    if (next === delimiter) continue;
    if (at >= size || (next !== LF && next !== CR)) break;
    if (next === CR && byteAt(at) === LF) at++;
    store<u32>(rows++ << 2, cell + 1, LIST);
    setResult(0, at);
    setResult(1, multiline);
    if (byteAt(at) === comment) break;
  }
  return rows;
}
