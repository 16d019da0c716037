// Converts cells to a column of a scalar type. Plainly written values go from bytes to the column's buffer.

import { DataError } from "../../../common/errors.js";
import { formatType } from "../../../log/schema/ddl.js";
import { INTEGER_BITS, isIntegral, isNumeric, isTemporal } from "../../../log/schema/type-families.js";
import { type DataType, decimalParts, isDecimal } from "../../../log/schema/types.js";
import { columnOf, NUMBER_ARRAYS, setDecimal } from "../../../log/values/column-access.js";
import type { BytesColumn, Column, Scalar } from "../../../log/values/column.js";
import { copyBytes, setInt64, asInt32s } from "../../columns/buffers.js";
import { tooNarrow } from "../../columns/place.js";
import { BACKSLASHED, DOUBLED, ESCAPED_STRING, excerpt, NULL, NUMBER, QUOTED } from "../text/cells.js";
import { unescapeFormula } from "../text/formula-guard.js";
import { PlainDate } from "./dates.js";
import { readPlainStrings, readPlainValues } from "./kernel-values.js";
import { FRAGILE_VERSION, namesVersions, PlainNumber, POWERS_OF_TEN, readNumber } from "./numbers.js";
import { readScalar, type ScalarType, type ValueFormat, NeedsFlag } from "./scalars.js";
import type { NotedColumn, ValueNotes } from "./value-notes.js";

/** Some cells of one column, or of one field inside it. */
export interface CellColumn extends NotedColumn {
  readonly rows: Int32Array;
  readonly spelling: ValueFormat;
  readonly notes: ValueNotes;
}

/** A value whose reading depends on how the rest of its column is written. */
export class AmbiguousValue extends DataError {
  constructor(place: string, name: string, text: string, flag: NeedsFlag["flag"]) {
    const advice =
      flag === "--decimal"
        ? "Give --decimal point if 1,234.5 is how the file writes numbers, or --decimal comma for 1.234,5."
        : "Give --date-order dmy if the day comes first, or --date-order mdy if the month does.";
    super(
      flag === "--decimal" ? "AMBIGUOUS_NUMBER" : "AMBIGUOUS_DATE",
      `${place}, column ${excerpt(name)}: ${excerpt(text)} can be read in two ways. ${advice}`,
    );
  }
}

export function badCell({ cells, name }: CellColumn, cell: number, type: DataType): DataError {
  const advice = typeof type === "string" && type !== "variant" ? adviceFor(type, cells.text(cell)) : "Mend the value.";
  const error = new DataError(
    "CAST_INVALID_INPUT",
    `${cells.place(cell)}, column ${excerpt(name)}: ${excerpt(cells.text(cell))} does not fit the type ${formatType(type)}. ${advice}`,
  );
  const number = isIntegral(type) ? /^-?\d{1,18}(\.\d+)?$/.exec(cells.text(cell)) : null;
  if (number) tooNarrow.set(error, { path: name, wider: number.at(1) === undefined ? "long" : "double" });
  return error;
}

function adviceFor(type: ScalarType, text: string): string {
  if (isTemporal(type) && /^\d{5}(?:[.,]\d+)?$/.test(text)) {
    return "It may be a spreadsheet's count of days: format the column as dates, and save the file again.";
  }
  if (type === "binary") return "Binary values are written in base64.";
  const flag = isNumeric(type) ? " Check --decimal too." : isTemporal(type) ? " Check --date-order too." : "";
  return `Mend the value, give --null if it means "missing", or give the column another type.${flag}`;
}

/** Builds a column row by row. `plain` reads a value straight from bytes. If it returns false, use `set`. */
interface ScalarBuilder {
  /** Where the values go, if they have a fixed width. */
  readonly values?: ArrayBufferView;
  plain(row: number, start: number, end: number): boolean;
  /** `readScalar` gives a bigint for each type that is stored in 64 bits or more. */
  set(row: number, value: Scalar): void;
  finish(validity: Uint8Array | null): Column;
}

export function scalarColumn(source: CellColumn, type: ScalarType): Column {
  if (type === "string") return readPlainStrings(source.cells, source.rows, source.spelling) ?? stringColumn(source);
  const { cells, rows, spelling } = source;
  const { kinds, starts, ends } = cells;
  const builder = builderFor(source, type);
  // Dates are slow to parse, and mostly repeat.
  const known = isTemporal(type) || type === "boolean" ? new Map<string, Scalar>() : undefined;
  const plain = builder.values && readPlainValues(cells, rows, type, spelling, builder.values);
  let validity = plain?.validity ?? null;
  let current = 0;
  const jsonFormat: ValueFormat = spelling.decimal === "comma" ? { ...spelling, decimal: "point" } : spelling;
  const onCode = (reading: string): void => source.notes.code(source, current, reading);
  for (let i = 0, count = (plain?.rowsLeft ?? rows).length; i < count; i++) {
    const row = plain ? plain.rowsLeft[i] : i;
    const cell = rows[row];
    if (kinds[cell] !== NULL) {
      const isJsonNumber = kinds[cell] === NUMBER;
      const valueFormat = isJsonNumber ? jsonFormat : spelling;
      if (valueFormat === spelling && builder.plain(row, starts[cell], ends[cell])) continue;
      const text = cells.text(cell);
      current = cell;
      // JSON's own numbers, such as 1e3, are never codes.
      const value = known?.get(text) ?? readScalar(text, type, valueFormat, isJsonNumber ? undefined : onCode);
      if (value === undefined) throw badCell(source, cell, type);
      if (value instanceof NeedsFlag) throw new AmbiguousValue(cells.place(cell), source.name, text, value.flag);
      if (value !== null) {
        known?.set(text, value);
        builder.set(row, value);
        continue;
      }
      if (text.trim() !== "") source.notes.nullWord(source, cell);
    }
    (validity ??= new Uint8Array(rows.length).fill(1))[row] = 0;
  }
  if (isNumeric(type) && !source.isInferred && namesVersions(source.name)) noteVersions(source);
  else if (isNumeric(type) && !(type in INTEGER_BITS)) noteTenthVersion(source);
  else if (type === "date" && source.isInferred) noteCalendarVersion(source, known?.keys() ?? []);
  return builder.finish(validity);
}

function noteVersions(source: CellColumn): void {
  const { cells, rows, spelling } = source;
  const version = rows.find((cell) => cells.kinds[cell] !== NUMBER && FRAGILE_VERSION.test(cells.text(cell)));
  const number = version === undefined ? undefined : readNumber(cells.text(version), spelling.decimal ?? "point");
  if (version !== undefined && number) source.notes.code(source, version, String(Number(number.text)));
}

/** Warns of 3.10 beside 3.9, which may be versions, unless a value such as 3.90 shows that fractions are padded. */
function noteTenthVersion(source: CellColumn): void {
  const { cells, rows } = source;
  const { bytes, kinds, starts, ends } = cells;
  let tenth: number | undefined;
  // A bit for each first digit that is seen with one decimal.
  let short = 0;
  for (const cell of rows) {
    if (kinds[cell] === NULL) continue;
    const end = ends[cell];
    if (kinds[cell] === NUMBER || end - starts[cell] > 5) return;
    if (bytes[end - 2] === 46) short |= 1 << (bytes[starts[cell]] - 48);
    else if (bytes[end - 3] === 46 && bytes[end - 1] === 48) {
      if (bytes[end - 2] !== 49 && bytes[end - 2] !== 50) return;
      tenth ??= cell;
    }
  }
  if (tenth !== undefined && short & (1 << (bytes[starts[tenth]] - 48)))
    source.notes.version(source, tenth, `the number ${Number(cells.text(tenth))}`);
}

/** 2024.1.3 is a date in some countries, and a version in many programs. */
function noteCalendarVersion(source: CellColumn, spellings: Iterable<string>): void {
  const version = [...spellings].find((text) => /^\d{4}\.\d\.\d\d?$/.test(text));
  const cell = version === undefined ? undefined : source.rows.find((some) => source.cells.text(some) === version);
  if (cell !== undefined) source.notes.version(source, cell, "a date");
}

function builderFor(
  { cells: { bytes }, rows: { length }, spelling }: CellColumn,
  type: Exclude<ScalarType, "string">,
): ScalarBuilder {
  const number = new PlainNumber();
  const date = new PlainDate();
  const point = spelling.decimal === "comma" ? 44 : 46;

  if (isDecimal(type)) {
    const { precision, scale } = decimalParts(type);
    const words = new Uint32Array(length * 4);
    const signed = asInt32s(words);
    return {
      values: words,
      plain(row, start, end) {
        if (!number.read(bytes, start, end, point) || number.scale > scale) return false;
        if (number.wholeDigits + scale > Math.min(precision, 15)) return false;
        setInt64(signed, 2 * row, number.unscaled * POWERS_OF_TEN[scale - number.scale]);
        signed[4 * row + 2] = signed[4 * row + 3] = number.unscaled < 0 ? -1 : 0;
        return true;
      },
      set: (row, value) => setDecimal(words, row, value as bigint),
      finish: (validity) => ({ layout: "decimal", length, validity, words }),
    };
  }

  if (type === "long" || type === "timestamp" || type === "timestamp_ntz") {
    const values = new BigInt64Array(length);
    const words = asInt32s(values);
    const readLong = (start: number, end: number): number =>
      number.read(bytes, start, end, point) && number.scale === 0 ? number.unscaled : NaN;
    const readMicros = (start: number, end: number): number => {
      if (!date.read(bytes, start, end)) return NaN;
      const fits = type === "timestamp" ? date.isUtc || spelling.timeZone === "UTC" : !date.isUtc;
      return fits && Math.abs(date.days) < 100_000 ? date.days * 86_400e6 + date.microOfDay : NaN;
    };
    const read = type === "long" ? readLong : readMicros;
    return {
      values,
      plain(row, start, end) {
        const value = read(start, end);
        setInt64(words, row, value);
        return !Number.isNaN(value);
      },
      set: (row, value) => (values[row] = value as bigint),
      finish: (validity) => ({ layout: "int64", length, validity, values }),
    };
  }

  if (type === "binary") {
    const values = new Array<Scalar>(length).fill(null);
    return { plain: () => false, set: (row, value) => (values[row] = value), finish: () => columnOf(type, values) };
  }

  const values = new NUMBER_ARRAYS[type](length);
  const isInteger = type in INTEGER_BITS;
  return {
    values,
    plain(row, start, end) {
      if (type === "date") {
        if (!date.read(bytes, start, end) || date.hasTime) return false;
        values[row] = date.days;
        return true;
      }
      if (type === "boolean" || type === "void" || !number.read(bytes, start, end, point)) return false;
      const value = number.unscaled / POWERS_OF_TEN[number.scale];
      values[row] = value;
      return values[row] === value || (!isInteger && number.scale > 0);
    },
    set: (row, value) => (values[row] = Number(value)),
    finish: (validity) => ({ layout: "number", length, validity, values }),
  };
}

/** Any JSON value that is not a string is kept as its source text. */
function stringColumn({ cells, rows, spelling }: CellColumn): BytesColumn {
  const { kinds, starts, ends, bytes: source } = cells;
  let size = 0;
  for (const cell of rows) size += ends[cell] - starts[cell];
  // Taking escapes out only ever shortens text.
  const bytes = new Uint8Array(size);
  const writable = Buffer.from(bytes.buffer);
  const offsets = new Int32Array(rows.length + 1);
  let validity: Uint8Array | null = null;
  let at = 0;
  for (let row = 0; row < rows.length; row++) {
    const cell = rows[row];
    const kind = kinds[cell];
    if (kind === NULL) {
      (validity ??= new Uint8Array(rows.length).fill(1))[row] = 0;
    } else if (kind >= QUOTED && kind <= BACKSLASHED && source[starts[cell]] === 39 && !spelling.raw) {
      at += writable.write(unescapeFormula(cells.text(cell)), at);
    } else if (kind === DOUBLED || kind === BACKSLASHED || kind === ESCAPED_STRING) {
      at += writable.write(cells.text(cell), at);
    } else {
      copyBytes(source, starts[cell], ends[cell], bytes, at);
      at += ends[cell] - starts[cell];
    }
    offsets[row + 1] = at;
  }
  return { layout: "bytes", length: rows.length, validity, offsets, bytes: bytes.subarray(0, at) };
}
