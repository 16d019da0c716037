// The rescued data column: a value that fits no column becomes null, and is kept in a JSON object beside its row.

import { DeltaError } from "../../common/errors.js";
import { stringifyJson } from "../../common/json.js";
import { type DataType, struct, type StructField } from "../../log/schema/types.js";
import { columnOf } from "../../log/values/column-access.js";
import type { Column } from "../../log/values/column.js";
import { convertColumn } from "../columns/convert.js";
import { slice, withNulls } from "../columns/kernels.js";
import { toRows } from "../columns/rows.js";
import { type Cells, ESCAPED_STRING, type NamedCells, NULL, NUMBER } from "./text/cells.js";
import { columnFrom } from "./values/column.js";
import type { CellColumn } from "./values/scalar-column.js";

/** The rescued values of one batch. */
export class RescuedData {
  /** By row, the members of its JSON object. */
  private readonly members = new Map<number, string[]>();

  constructor(
    private readonly file: string,
    private readonly timeZone: string,
  ) {}

  /** Keeps every value of a text file's column. */
  addCells(cells: Cells, { name, cells: values, rows }: NamedCells): void {
    values.forEach((cell, i) => {
      if (cells.kinds[cell] === NULL) return;
      this.add(rows?.[i] ?? i, name, cellAsJson(cells, cell));
    });
  }

  /** Keeps the whole text of each malformed record, under the name that Spark gives it. */
  addRecords(rows: Int32Array, malformed: ReadonlyMap<number, string>): void {
    rows.forEach((first, row) => {
      const text = malformed.get(first);
      if (text !== undefined) this.add(row, "_corrupt_record", JSON.stringify(text));
    });
  }

  /** Keeps the cells that do not fit the type, and gives the column with nulls in their place. */
  withoutBadCells(source: CellColumn, type: DataType): CellColumn {
    // An error's line number takes a pass over the text, and these errors are not shown.
    const cells: Cells = Object.assign(Object.create(source.cells) as Cells, { placeAt: () => this.file });
    const bad = failingRows(0, source.rows.length, (start, end) =>
      columnFrom({ ...source, cells, rows: source.rows.subarray(start, end) }, type),
    );
    const rows = source.rows.slice();
    this.addCells(cells, { name: source.name, cells: Int32Array.from(bad, (row) => rows[row]), rows: bad });
    for (const row of bad) rows[row] = 0;
    return { ...source, rows };
  }

  /** Keeps for every row, and gives true for, a single cell that does not fit the type, such as a folder's value. */
  takesConstant(source: CellColumn, type: DataType, length: number): boolean {
    if (failingRows(0, 1, () => columnFrom(source, type)).length === 0) return false;
    this.addCells(source.cells, { name: source.name, cells: new Int32Array(length).fill(source.rows[0]) });
    return true;
  }

  /** Keeps the values of a typed file's column that do not fit `type`, or all without one. The rest are converted. */
  withoutBadValues(column: Column, own: StructField, type: DataType = "void"): Column {
    const options = { timeZone: this.timeZone };
    const bad =
      type === "void"
        ? Array.from({ length: column.length }, (_, row) => row)
        : failingRows(0, column.length, (start, end) =>
            convertColumn(slice(column, start, end), own.type, type, options),
          );
    const validity = column.validity?.slice() ?? new Uint8Array(column.length).fill(1);
    for (const row of bad.filter((some) => validity[some] === 1)) {
      const [values] = toRows({ schema: struct([own]), length: 1, columns: [slice(column, row, row + 1)] });
      this.add(row, own.name, stringifyJson(asJson(values[own.name])));
      validity[row] = 0;
    }
    if (!validity.includes(1)) return convertColumn(column, "void", type, options);
    return convertColumn(bad.length > 0 ? withNulls(column, validity) : column, own.type, type, options);
  }

  /** Null for a row that has nothing rescued. */
  toColumn(length: number): Column {
    const path = `"_file_path":${JSON.stringify(this.file)}`;
    const texts = Array.from({ length }, (_, row) => {
      const members = this.members.get(row);
      return members ? `{${members.join(",")},${path}}` : null;
    });
    return columnOf("string", texts);
  }

  private add(row: number, name: string, json: string): void {
    const members = this.members.get(row) ?? [];
    members.push(`${JSON.stringify(name)}:${json}`);
    this.members.set(row, members);
  }
}

/** The rows that `convert` refuses, found by halving each range that fails. */
function failingRows(start: number, end: number, convert: (start: number, end: number) => unknown): number[] {
  try {
    if (start < end) convert(start, end);
    return [];
  } catch (error) {
    if (!(error instanceof DeltaError)) throw error;
  }
  if (end - start === 1) return [start];
  const middle = (start + end) >>> 1;
  return failingRows(start, middle, convert).concat(failingRows(middle, end, convert));
}

function cellAsJson(cells: Cells, cell: number): string {
  const kind = cells.kinds[cell];
  // Its escapes stay as they are, since they may spell half a character.
  if (kind === ESCAPED_STRING) return cells.bytes.toString("utf8", cells.starts[cell] - 1, cells.ends[cell] + 1);
  // The kinds from NUMBER on are JSON already.
  return kind >= NUMBER ? cells.text(cell) : JSON.stringify(cells.text(cell));
}

function asJson(value: unknown): unknown {
  if (value instanceof Date) return value.toJSON();
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  if (value instanceof Map || Array.isArray(value)) return Array.from<unknown>(value).map(asJson);
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, asJson(inner)]));
}
