// The rows of a CSV file, checked against its header.

import { DataError } from "../../../common/errors.js";
import type { Notes } from "../notes.js";
import type { ReadFilesOptions } from "../options.js";
import { BARE, type Cells, excerpt, type NamedCells, NULL, QUOTED, type Records } from "../text/cells.js";
import { tokenizeChunks } from "../text/chunks.js";
import { lineEnd, type MalformedRecords } from "../text/malformed-records.js";
import { type ColumnName, columnNames, type NamingSettings } from "./column-names.js";
import { DoubtfulRows } from "./doubtful-rows.js";
import { findLayout, type CsvLayout, type LayoutHints } from "./layout.js";
import { tokenizeCsv } from "./tokens.js";

export interface CsvSettings extends LayoutHints, NamingSettings, Notes, Pick<ReadFilesOptions, "nullValues"> {
  /** Told of rows that may not be data, such as totals. Without it they are not looked for. */
  readonly warnOfRows: Notes["warn"] | undefined;
  /** Takes the rows of another length and the lines with a stray quote, which are otherwise errors. */
  readonly malformed?: MalformedRecords;
}

/** The rows of one chunk. */
interface ChunkRows {
  /** The first cell of each. */
  readonly parts: Int32Array[];
  /** How many fields each row has that has too few, by its first cell. */
  readonly short: Map<number, number>;
  blanks: number;
}

export async function* csvRecords(
  text: AsyncIterable<Buffer>,
  name: string,
  settings: CsvSettings,
): AsyncGenerator<Records> {
  let found: { layout: CsvLayout; names: readonly ColumnName[]; doubts: DoubtfulRows } | undefined;
  const { malformed } = settings;
  let blanks = 0;
  // Fresh memory for each chunk would cost page faults and garbage collections.
  let reused = new Int32Array(0);

  const chunks = tokenizeChunks<Records | undefined>(text, name, (cells, isLast) => {
    let from = 0;
    if (found === undefined) {
      const layout = findLayout(cells, settings, isLast);
      if (layout === undefined) return { consumed: 0, result: undefined };
      const doubts = new DoubtfulRows(layout, settings.escape !== undefined);
      found = { layout, names: columnNames(layout, name, settings), doubts };
      from = layout.dataStart;
      const { titles } = layout;
      if (titles.length > 0) {
        const others = titles.length > 1 ? ` and ${titles.length - 1} more line${titles.length > 2 ? "s" : ""}` : "";
        settings.note(
          `${name}: passed over ${excerpt(titles[0])}${others} above the header. --skip-lines 0 would keep it.`,
        );
      }
    }
    const { layout, names, doubts } = found;
    const chunk: ChunkRows = { parts: [], short: new Map(), blanks: 0 };
    malformed?.startChunk();
    for (;;) {
      const tokens = tokenizeCsv(cells, from, layout.dialect, isLast);
      const { bounds, fault } = tokens;
      doubts.checkQuotes(cells, tokens);
      addDataRows(cells, bounds, layout, chunk, malformed);
      from = tokens.consumed;
      if (!fault) break;
      if (!malformed) throw fault;
      const end = lineEnd(cells.bytes, from);
      if (!isLast && end + 1 >= cells.bytes.length) break;
      // The line becomes a row with no fields.
      cells.count = bounds[bounds.length - 1];
      const first = cells.add(NULL, from, from);
      chunk.parts.push(Int32Array.of(first));
      chunk.short.set(first, 0);
      malformed.add(first, cells.bytes.toString("utf8", from, end), () => fault);
      from = Math.min(cells.bytes.length, end + (cells.bytes[end] === 13 && cells.bytes[end + 1] === 10 ? 2 : 1));
    }
    blanks += chunk.blanks;
    const { parts, short } = chunk;
    const rows = parts.length === 1 ? parts[0] : Int32Array.from(parts.flatMap((part) => [...part]));
    markNulls(cells, layout.quotesAll, settings.nullValues ?? []);
    if (settings.warnOfRows) doubts.add(cells, short.size === 0 ? rows : rows.filter((row) => !short.has(row)));
    let ofAll: NamedCells[] | undefined;
    const cellsByName = (some: Int32Array): NamedCells[] => {
      const size = some.length * names.length;
      if (some.length < rows.length) return byColumn(some, names, short, new Int32Array(size));
      if (reused.length < size) reused = new Int32Array(Math.ceil(1.25 * size));
      return (ofAll ??= byColumn(some, names, short, reused));
    };
    const delimiter = String.fromCharCode(layout.dialect.delimiter);
    return {
      consumed: from,
      result: { cells, rows, cellsByName, delimiter, dialect: delimiter, malformed: malformed?.texts },
    };
  });
  for await (const records of chunks) if (records) yield records;

  malformed?.report();
  if (blanks > 0) settings.note(`${name}: passed over ${blanks} blank row${blanks === 1 ? "" : "s"}.`);
  for (const warning of found?.doubts.rowWarnings() ?? []) settings.warnOfRows?.(warning);
  for (const warning of found?.doubts.quoteWarnings() ?? []) settings.warn(warning);
}

/** The lists of cells lie one after another in `memory`. */
function byColumn(
  rows: Int32Array,
  names: readonly ColumnName[],
  short: ChunkRows["short"],
  memory: Int32Array,
): NamedCells[] {
  const { length } = rows;
  const columns = names.map((column, i) => ({
    ...column,
    cells: shift(rows, i, memory.subarray(i * length, (i + 1) * length)),
  }));
  for (let row = 0; short.size > 0 && row < length; row++)
    for (let i = short.get(rows[row]) ?? names.length; i < names.length; i++) columns[i].cells[row] = 0;
  return columns;
}

function shift(rows: Int32Array, by: number, to: Int32Array): Int32Array {
  for (let row = 0; row < rows.length; row++) to[row] = rows[row] + by;
  return to;
}

/** Adds the rows that are not blank. */
function addDataRows(
  cells: Cells,
  bounds: readonly number[],
  layout: CsvLayout,
  chunk: ChunkRows,
  malformed: MalformedRecords | undefined,
): void {
  const { width, quotesAll } = layout;
  const rows = new Int32Array(bounds.length - 1);
  let count = 0;
  for (let row = 0; row < rows.length; row++) {
    const first = bounds[row];
    const fields = bounds[row + 1] - first;
    if (areBlank(cells, first, first + fields, quotesAll)) {
      // An empty line is no row at all, unless a row has only one field.
      if (fields > 1 || width === 1) chunk.blanks++;
    } else if (fields === width || (fields > width && areBlank(cells, first + width, first + fields, quotesAll))) {
      rows[count++] = first;
    } else {
      if (!malformed) throw wrongLength(cells, first, fields, layout);
      rows[count++] = first;
      if (fields < width) chunk.short.set(first, fields);
      malformed.add(first, rowText(cells, first, first + fields - 1), () => wrongLength(cells, first, fields, layout));
    }
  }
  chunk.parts.push(rows.subarray(0, count));
}

function rowText({ bytes, kinds, starts, ends }: Cells, first: number, last: number): string {
  const quotes = (cell: number): number => Number(kinds[cell] >= QUOTED);
  return bytes.toString("utf8", starts[first] - quotes(first), ends[last] + quotes(last));
}

function wrongLength(cells: Cells, first: number, fields: number, layout: CsvLayout): DataError {
  const { width } = layout;
  const delimiter = JSON.stringify(String.fromCharCode(layout.dialect.delimiter));
  const missing = fields < width && layout.names ? `, and ends before column ${excerpt(layout.names[fields])}` : "";
  return new DataError(
    "MALFORMED_RECORD",
    `${cells.place(first)}: the row that starts with ${excerpt(cells.text(first))} has ${fields} ` +
      `field${fields === 1 ? "" : "s"} instead of ${width}${missing}. ` +
      `Mend the row, or give --delimiter if it is not ${delimiter}, or --skip-lines if the header is further down.` +
      otherCause(cells, first, fields, layout),
  );
}

/** More advice for a row of the wrong length, if it looks like the work of a comment or a stray quote. */
function otherCause(cells: Cells, first: number, fields: number, { names }: CsvLayout): string {
  const texts = Array.from({ length: fields }, (_, i) => cells.text(first + i));
  if (texts[0].startsWith("#") || names?.[0].startsWith("#")) return " --comment '#' passes over lines that start so.";
  const spansLines = texts.some((text) => /[\r\n]/.test(text));
  return spansLines ? " A field in quotes runs over several lines: give --escape none if quotes are plain text." : "";
}

function areBlank({ bytes, kinds, starts, ends }: Cells, from: number, to: number, quotesAll: boolean): boolean {
  for (let cell = from; cell < to; cell++) {
    if (kinds[cell] >= QUOTED && !(quotesAll && starts[cell] === ends[cell])) return false;
    for (let at = starts[cell]; at < ends[cell]; at++) if (bytes[at] !== 32 && bytes[at] !== 9) return false;
  }
  return true;
}

function markNulls(cells: Cells, quotesAll: boolean, nullValues: readonly string[]): void {
  const { bytes, kinds, starts, ends, workspace } = cells;
  for (const text of [...nullValues, ...(quotesAll ? [""] : [])]) {
    const word = Buffer.from(text);
    if (workspace && word.length <= bytes.length) {
      workspace.kernels.markNulls(cells.count, workspace.putWord(text), quotesAll);
      continue;
    }
    for (let cell = 1; cell < cells.count; cell++) {
      if (ends[cell] - starts[cell] !== word.length || (kinds[cell] !== BARE && !quotesAll)) continue;
      if (word.length === 0 || word.compare(bytes, starts[cell], ends[cell]) === 0) kinds[cell] = NULL;
    }
  }
}
