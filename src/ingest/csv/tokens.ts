// Cuts CSV into fields. Unlike the common libraries it tells a quoted field from a bare one, which is all that
// separates the empty string from null.

import { DataError } from "../../../common/errors.js";
import type { QuoteEscape } from "../options.js";
import { BACKSLASHED, BARE, type Cells, DOUBLED, NULL, QUOTED } from "../text/cells.js";

export interface CsvDialect {
  readonly delimiter: number;
  /** Spaces after a delimiter are layout, not content. */
  readonly padded: boolean;
  /** What escapes a quote inside quotes. With "none" there is no quoting, and a quote is plain text. */
  readonly escape: QuoteEscape;
  /** A line that starts with this byte is passed over. */
  readonly comment: number | undefined;
}

export interface CsvRows {
  /** The first cell of each row, then the cell after the last row. */
  readonly bounds: number[];
  /** Where the first row that is not whole starts. */
  readonly consumed: number;
  /** Why that row cannot be read, if more text would not help. */
  readonly fault?: DataError;
  /** The cells that hold a line end. */
  readonly multiline: readonly number[];
  /** The first cell that starts with a quote, and yet is not in quotes. */
  readonly strayQuote: number | undefined;
}

const [TAB, LF, CR, SPACE, QUOTE, BACKSLASH] = [9, 10, 13, 32, 34, 92];

export function tokenizeCsv(
  cells: Cells,
  from: number,
  dialect: CsvDialect,
  isLast: boolean,
  maxRows = Infinity,
): CsvRows {
  const { bytes } = cells;
  const { delimiter, padded, comment } = dialect;
  const quote = dialect.escape === "none" ? -1 : QUOTE;
  const backslash = dialect.escape === "backslash";
  const multiline: number[] = [];
  let strayQuote: number | undefined;
  const size = bytes.length;
  const bounds = [cells.count];
  let consumed = from;
  const stop = (at: number, problem: string): CsvRows => {
    const message = `${cells.placeAt(at)}: ${problem} If quotes are plain text in this file, give --escape none.`;
    return { bounds, consumed, multiline, strayQuote, fault: new DataError("MALFORMED_RECORD", message) };
  };

  for (let at = from; consumed < size && bounds.length <= maxRows;) {
    if (at === consumed && maxRows === Infinity) {
      consumed = at = takePlainRows(cells, at, dialect, bounds, multiline);
      if (at === size) break;
    }
    if (comment !== undefined && at === consumed && bytes[at] === comment) {
      while (at < size && bytes[at] !== LF && bytes[at] !== CR) at++;
      if (!isLast && at + 1 >= size) break;
      consumed = at = Math.min(size, at + (bytes[at] === CR && bytes[at + 1] === LF ? 2 : 1));
      continue;
    }
    if (padded) while (at < size && bytes[at] === SPACE) at++;
    const start = at;
    let quoted = at < size && bytes[at] === quote;
    if (quoted) {
      at = quotedField(cells, start, backslash, multiline);
      if (at < 0 && !isLast) break;
      if (at < 0) return stop(start, "a quote is never closed. Close it, or put the field in quotes and double it.");
      while (at < size && bytes[at] === SPACE && delimiter !== SPACE) at++;
      if (at < size && bytes[at] !== delimiter && bytes[at] !== LF && bytes[at] !== CR) {
        const advice = 'Write a quote inside quotes as "", or give --escape backslash if the file writes it as \\".';
        if (delimiter !== TAB) return stop(start, `text follows the closing quote of a field. ${advice}`);
        // Many tab-separated files know no quoting, and so hold fields that merely start with a quote.
        if (multiline.at(-1) === --cells.count) multiline.pop();
        strayQuote ??= cells.count;
        quoted = false;
      }
    }
    if (!quoted) {
      for (at = start; at < size; at++) {
        const byte = bytes[at];
        if (byte === delimiter || (byte <= CR && (byte === LF || byte === CR))) break;
      }
      // \N is null, as in Hive and MySQL. Its range stays, so that a row of nulls differs from a blank row.
      const isNull = at === start || (at === start + 2 && bytes[start] === BACKSLASH && bytes[start + 1] === 78);
      cells.add(isNull ? NULL : BARE, start, at);
    }
    if (at < size && bytes[at] === delimiter) {
      at++;
      continue;
    }
    if (!isLast && at + 1 >= size && (at >= size || bytes[at] === CR)) break;
    if (at < size) at += bytes[at] === CR && at + 1 < size && bytes[at + 1] === LF ? 2 : 1;
    bounds.push(cells.count);
    consumed = at;
  }
  return { bounds, consumed, multiline, strayQuote };
}

/** Has the kernel add rows for as long as they are whole and sound, and gives where the next starts. */
function takePlainRows(cells: Cells, at: number, dialect: CsvDialect, bounds: number[], multiline: number[]): number {
  const { workspace } = cells;
  if (!workspace) return at;
  const { kernels, list, found, results } = workspace;
  const { delimiter, escape, comment = -1, padded } = dialect;
  const quote = escape === "none" ? -1 : QUOTE;
  const size = cells.bytes.length;
  const rows = kernels.tokenizeCsv(at, size, cells.count, delimiter, quote, comment, escape === "backslash", padded);
  for (let row = 0; row < rows; row++) bounds.push(list[row]);
  for (let i = 0; i < results[1]; i++) multiline.push(found[i]);
  if (rows > 0) cells.count = list[rows - 1];
  return results[0];
}

/** Adds the field that opens at `start` and gives the position after it, or -1 if the text ends first. */
function quotedField(cells: Cells, start: number, backslash: boolean, multiline: number[]): number {
  const { bytes } = cells;
  let kind = QUOTED;
  let hasLineEnd = false;
  for (let at = start + 1; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte > CR && byte !== QUOTE && byte !== BACKSLASH) continue;
    if (byte === QUOTE && (at + 1 === bytes.length || bytes[at + 1] !== QUOTE)) {
      const cell = cells.add(kind, start + 1, at);
      if (hasLineEnd) multiline.push(cell);
      return at + 1;
    }
    if (byte === LF || byte === CR) hasLineEnd = true;
    if (byte === QUOTE || (backslash && byte === BACKSLASH)) {
      kind = backslash ? BACKSLASHED : DOUBLED;
      at++;
    }
  }
  return -1;
}
