// Looks for CSV rows that are well formed, but may not be the data that they seem: totals, comments, a second
// header, and rows that a stray quote has run together.

import { DataError } from "../../../common/errors.js";
import { BARE, type Cells, excerpt, QUOTED } from "../text/cells.js";
import type { CsvLayout } from "./layout.js";
import type { CsvRows } from "./tokens.js";
import { TotalsFinder } from "./totals.js";

/** Not "#1", "#ff0000" or "#N/A". */
export const COMMENT_START = "#[#\\s]";
const COMMENT = new RegExp(`^${COMMENT_START}`);

export class DoubtfulRows {
  private readonly totals: TotalsFinder;
  private header: string | undefined;
  private comment: string | undefined;
  private joined: string | undefined;
  private stripped: string | undefined;

  /** `trustsQuotes` says that the caller has stated how the file quotes. */
  constructor(
    private readonly layout: CsvLayout,
    private readonly trustsQuotes: boolean,
  ) {
    this.totals = new TotalsFinder(layout.width);
  }

  /** Takes the first cell of each row of data in a chunk of the file. */
  add(cells: Cells, rows: Int32Array): void {
    this.totals.add(cells, rows);
    this.header ??= secondHeaderNote(cells, rows, this.layout.names ?? []);
    if (this.comment === undefined && cells.bytes.includes("#")) {
      const line = rows.find(
        (cell) =>
          cells.bytes[cells.starts[cell]] === 35 && cells.kinds[cell] === BARE && COMMENT.test(cells.text(cell)),
      );
      if (line !== undefined) this.comment = commentNote(cells.place(line), cells.text(line));
    }
  }

  /** Many tab-separated files know no quoting, so there a doubt stops the load. Elsewhere it gives a warning. */
  checkQuotes(cells: Cells, { bounds, multiline, strayQuote }: CsvRows): void {
    const { dialect, width, quotesNames } = this.layout;
    if (this.trustsQuotes || quotesNames) return;
    const delimiter = String.fromCharCode(dialect.delimiter);
    let row = 0;
    for (const cell of this.joined === undefined ? multiline : []) {
      while (bounds[row + 1] <= cell) row++;
      if (row + 1 === bounds.length || (width === 1 && delimiter !== "\t")) continue;
      const text = cells.bytes.toString("latin1", cells.starts[bounds[row]], cells.ends[bounds[row + 1] - 1]);
      const areRows = text.split(/[\r\n]+/).map((line) => line.split(delimiter).length === width);
      // A doubled quote inside suggests that the writer does quote.
      const isLikely = cells.kinds[cell] === QUOTED && !areRows.includes(false);
      const isPossible = delimiter === "\t" && width > 1 && areRows[0] && areRows.at(-1);
      if (!isLikely && !isPossible) continue;
      const doubt = joinedRowsDoubt(cells.place(cell));
      if (isLikely && isPossible) throw new DataError("AMBIGUOUS_QUOTES", doubt);
      this.joined = `${doubt} They are read as one row.`;
      break;
    }
    if (strayQuote === undefined || this.stripped !== undefined) return;
    const quoted = cells.kinds.subarray(0, cells.count).indexOf(QUOTED);
    if (quoted < 0) return;
    this.stripped =
      `${cells.place(quoted)}: the quotes around ${excerpt(cells.text(quoted))} are taken off, though those of ` +
      `${excerpt(cells.text(strayQuote))} are text. --escape none would keep them all.`;
  }

  /** What there is to say, once the whole file has been added. */
  rowWarnings(): string[] {
    return [this.totals.warning(), this.header, this.comment].filter((text) => text !== undefined);
  }

  /** What there is to say, once the quotes of the whole file have been checked. */
  quoteWarnings(): string[] {
    return [this.joined, this.stripped].filter((text) => text !== undefined);
  }
}

/** Files that were joined end to end, and reports in pages, have the header again among the rows. */
function secondHeaderNote(cells: Cells, rows: Int32Array, names: readonly string[]): string | undefined {
  if (names.length < 2) return undefined;
  const { bytes, starts, ends } = cells;
  const column = names.findLastIndex((name) => name !== "");
  const last = Buffer.from(names[column]);
  for (const first of rows) {
    const start = starts[first + column];
    if (bytes[start] !== last[0] || ends[first + column] - start !== last.length) continue;
    if (names.every((name, i) => cells.text(first + i).replace(/^\ufeff/, "") === name))
      return `${cells.place(first)}: the row repeats the header. It is loaded as data, like the others.`;
  }
  return undefined;
}

export function commentNote(place: string, text: string): string {
  return `${place}: ${excerpt(text)} is loaded as data. If lines like it are comments, give --comment '#'.`;
}

export function joinedRowsDoubt(place: string): string {
  return (
    `${place}: a field in quotes runs over lines that each look like a whole row. ` +
    "Give --escape none if quotes are plain text in this file, or --escape quote if the field does hold those lines."
  );
}
