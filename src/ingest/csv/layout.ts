// Works out from the top of a CSV file what separates its fields, and where its header is.

import { DataError, UsageError } from "../../../common/errors.js";
import type { ReadFilesOptions } from "../options.js";
import { BARE, Cells, excerpt, NULL } from "../text/cells.js";
import { findHeader, looksLikeData, namesKnown, type SampleRow } from "./header.js";
import { type CsvDialect, tokenizeCsv } from "./tokens.js";

export interface CsvLayout {
  readonly dialect: CsvDialect;
  /** As the header spells them. Undefined if there is no header. */
  readonly names: readonly string[] | undefined;
  readonly width: number;
  /** Every field is in quotes, so quotes mean nothing and "" is null. */
  readonly quotesAll: boolean;
  /** The header has a name in quotes, which shows that the file's writer does quote. */
  readonly quotesNames: boolean;
  /** Where the first row of data starts. */
  readonly dataStart: number;
  /** The first field of each line above the header that was passed over. */
  readonly titles: readonly string[];
}

export interface LayoutHints extends Pick<
  ReadFilesOptions,
  "delimiter" | "header" | "skipLines" | "escape" | "comment" | "format" | "rescuesRecords"
> {
  /** The columns that the table or the given schema has. */
  readonly knownNames: readonly string[];
}

/** In the order that settles a tie: commas turn up inside the fields of the others, seldom the reverse. */
const DELIMITERS = ["\t", ";", ",", "|"];
export const SAMPLE_ROWS = 100;

/** Undefined if more text is needed to tell or, with `isLast`, if the file has no rows. */
export function findLayout(text: Cells, hints: LayoutHints, isLast: boolean): CsvLayout | undefined {
  let from = afterLines(text.bytes, hints.skipLines ?? 0);
  const declared = /^"?sep=([^\r\n"])"?[,;\t]*(?:\r\n?|\n)/i.exec(text.bytes.toString("latin1", from, from + 200));
  from += declared?.[0].length ?? 0;
  const given = hints.delimiter === undefined ? declared?.[1] : delimiterOf(hints.delimiter);

  const { escape = "quote" } = hints;
  const comment = hints.comment?.charCodeAt(0);

  const scan = (dialect: CsvDialect, maxRows: number): ReturnType<typeof tokenizeCsv> & { cells: Cells } => {
    const cells = new Cells(text.bytes, text.origin);
    return { cells, ...tokenizeCsv(cells, from, dialect, isLast, maxRows) };
  };
  const samples = (given === undefined ? DELIMITERS : [given]).map((delimiter) => {
    let dialect = { delimiter: delimiter.charCodeAt(0), padded: false, escape, comment };
    let found = scan(dialect, SAMPLE_ROWS);
    if (delimiter !== "\t" && isPadded(rowsOf(found)))
      found = scan((dialect = { ...dialect, padded: true }), SAMPLE_ROWS);
    const rows = rowsOf(found);
    return { dialect, rows, fault: found.fault, ...usualWidth(rows) };
  });
  const fallback = samples.find(({ dialect }) => dialect.delimiter === (hints.format === "tsv" ? 9 : 44)) ?? samples[0];
  const fitting = samples.filter(({ width }) => width > 1).sort((a, b) => b.agreeing - a.agreeing);
  // A file whose first row splits at the usual delimiter keeps it, unless another fits better than its broken rows do.
  const chosen = fitting.find(
    (sample) => sample.agreeing > 1 || fallback.rows[0]?.texts.length < 2 || sample === fallback,
  );
  // Rows of all lengths are a broken table, not one column.
  const ragged = samples.find(({ rows }) => rows.length > 1 && rows[0].filled > 1 && rows[1].filled > 1);
  const { dialect, rows, width, fault } = chosen ?? ragged ?? fallback;

  const first = rows.findIndex((row) => row.filled > 0);
  if (first < 0 && fault) throw fault;
  if (rows.length < SAMPLE_ROWS && !isLast && !fault && text.bytes.length < 16 << 20) return undefined;
  if (first < 0) {
    if (rows.length < SAMPLE_ROWS) return undefined;
    const message = `${text.origin.name} starts with ${SAMPLE_ROWS} blank rows. Give --skip-lines.`;
    throw new DataError("MALFORMED_FILE", message);
  }

  // "red;blue" under "tags" is a sound CSV of one column, and "Lee, Kim" under "name" is a common slip.
  const isList = dialect !== fallback.dialect && !fallback.fault && fallback.rows.every((row) => row.texts.length < 2);
  const isDoubtful = given === undefined && rows[first].texts.length === 1 && (isList || dialect.padded);
  let top: ReturnType<typeof findHeader> = first;
  if (hints.header !== false && hints.skipLines === undefined) {
    const delimiter = given !== undefined ? "given" : isDoubtful ? "doubtful" : "found";
    top = findHeader({ rows, width, knownNames: hints.knownNames, hasHeader: hints.header === true, delimiter });
  }
  if (top === "one column" && isList)
    return findLayout(text, { ...hints, delimiter: String.fromCharCode(fallback.dialect.delimiter) }, isLast);
  if (top === "one column") top = first;
  if (top === "unclear") {
    const start = scan(dialect, first).consumed;
    const [line] = text.bytes.toString("utf8", start, start + 400).split(/[\r\n]/);
    const oneColumn = `--delimiter ${dialect.delimiter === 9 ? "','" : "tab"} if it names the only column`;
    throw new DataError(
      "AMBIGUOUS_HEADER",
      `${text.placeAt(start)}: ${excerpt(line)} may be the header, or a title or comment above it. Give ` +
        `${rows[first].texts.length < Math.min(width, 2) ? oneColumn : "--skip-lines 0 if it is the header"}, or ` +
        `${line.startsWith("#") ? "--comment '#' or " : ""}--skip-lines with the number of lines above the header.`,
    );
  }
  const header = rows[top];
  const body = rows.slice(top + 1).filter((row) => row.filled > 0);
  if (hints.header === undefined && !namesKnown(header, hints.knownNames) && looksLikeData(header, body.at(0))) {
    throw new DataError(
      "AMBIGUOUS_HEADER",
      `${text.placeAt(scan(dialect, top).consumed)}: ${excerpt(header.texts.join(String.fromCharCode(dialect.delimiter)))} ` +
        "looks like data, not column names. Give --no-header if it is data, or --header if it is names." +
        (top > first ? " If the header is further up, give --skip-lines 0, and --delimiter if need be." : ""),
    );
  }
  // Where a malformed row is kept, the first may be one.
  const mayBeMalformed = hints.header === false && hints.rescuesRecords && hints.knownNames.length > 0;
  const needlessQuotes = header.texts.some((name) => /^\w+(?: \w+)*$/.test(name));
  return {
    dialect,
    names: hints.header === false ? undefined : header.texts,
    width: mayBeMalformed ? hints.knownNames.length : header.texts.length,
    quotesAll: needlessQuotes && [header, ...body].every((row) => !row.quoted.includes(false)),
    quotesNames: hints.header !== false && header.quoted.includes(true),
    dataStart: scan(dialect, hints.header === false ? top : top + 1).consumed,
    titles: rows.slice(first, top).flatMap(({ texts }) => texts.find((cell) => cell.trim() !== "") ?? []),
  };
}

export function delimiterOf(given: string): string {
  const delimiter = /^(?:tab|\\t)$/i.test(given) ? "\t" : given;
  if (/^[^"\r\n\x80-\uffff]$/.test(delimiter)) return delimiter;
  throw new UsageError("INVALID_OPTION", `The delimiter must be one ASCII character or "tab", not ${excerpt(given)}.`);
}

function afterLines(bytes: Buffer, lines: number): number {
  let at = 0;
  for (let line = 0; line < lines && at < bytes.length; at++) {
    if (bytes[at] === 10 || (bytes[at] === 13 && bytes[at + 1] !== 10)) line++;
  }
  return at;
}

function rowsOf({ cells, bounds }: { readonly cells: Cells; readonly bounds: readonly number[] }): SampleRow[] {
  return bounds.slice(1).map((end, row) => {
    const own = Array.from({ length: end - bounds[row] }, (_, i) => bounds[row] + i);
    const texts = own.map((cell) => cells.text(cell));
    const quoted = own.map((cell) => cells.kinds[cell] !== BARE && cells.kinds[cell] !== NULL);
    return { texts, quoted, filled: texts.filter((cell) => cell.trim() !== "").length };
  });
}

/** The first two rows that have several fields, and are no comments, put a space after each delimiter. */
function isPadded(rows: readonly SampleRow[]): boolean {
  const spaced = ({ texts, quoted }: SampleRow): boolean =>
    texts.every((cell, i) => i === 0 || (!quoted[i] && (cell.startsWith(" ") || cell === "")));
  const split = rows.filter((row) => row.filled > 1 && !row.texts[0].startsWith("#")).slice(0, 2);
  return split.length > 0 && split.every(spaced);
}

/** The most common number of fields, and how many rows have it. A tie goes to the earliest row that splits at all. */
function usualWidth(rows: readonly SampleRow[]): { width: number; agreeing: number } {
  const counts = new Map<number, number>();
  for (const { texts, filled } of rows) if (filled > 0) counts.set(texts.length, (counts.get(texts.length) ?? 0) + 1);
  const byCount = [...counts].sort((a, b) => b[1] - a[1] || Math.min(b[0], 2) - Math.min(a[0], 2));
  const [width, agreeing] = byCount.at(0) ?? [0, 0];
  return { width, agreeing };
}
