// Converts cells to a column of any type. Structs, arrays, maps and variants are JSON, in a CSV field too.

import { DataError } from "../../../common/errors.js";
import type { ArrayType, DataType, MapType, StructField, StructType } from "../../../log/schema/types.js";
import type { Column } from "../../../log/values/column.js";
import type { OmissionRecorder } from "../../columns/omissions.js";
import { variantColumn } from "../../columns/variant/column.js";
import { containerItems, cellsByKey } from "../json/records.js";
import { JsonTokenizer, JsonTooDeep, IncompleteJson } from "../json/tokens.js";
import { variantOf } from "../json/variant.js";
import { fieldFinder } from "../names.js";
import { ARRAY, Cells, excerpt, FIELD_KINDS, type NamedCells, NULL, OBJECT } from "../text/cells.js";
import { badCell, type CellColumn, scalarColumn } from "./scalar-column.js";

export function columnFrom(source: CellColumn, type: DataType, recorder?: OmissionRecorder): Column {
  if (typeof type === "string" && type !== "variant") return scalarColumn(source, type);
  const { cells, rows } = source;
  const present = cells.kindsAmong(rows);
  if (present & FIELD_KINDS) return fromJsonText(source, type, recorder);
  if (type === "variant") {
    return variantColumn(Array.from(rows, (cell) => (cells.kinds[cell] === NULL ? null : variantOf(source, cell))));
  }
  const expected = type.type === "array" ? ARRAY : OBJECT;
  const isStray = (cell: number): boolean => cells.kinds[cell] !== NULL && cells.kinds[cell] !== expected;
  if (present & ~((1 << NULL) | (1 << expected))) throw badCell(source, rows[rows.findIndex(isStray)], type);
  const base = { length: rows.length, validity: present & (1 << NULL) ? validityOf(source) : null };
  if (type.type === "struct")
    return { layout: "struct", ...base, children: fieldColumns(source, type, base.validity, recorder) };
  return { layout: "list", ...base, ...listContent(source, type) };
}

function validityOf({ cells: { kinds }, rows }: CellColumn): Uint8Array {
  const validity = new Uint8Array(rows.length);
  for (let row = 0; row < rows.length; row++) validity[row] = kinds[rows[row]] === NULL ? 0 : 1;
  return validity;
}

function fieldColumns(
  source: CellColumn,
  type: StructType,
  validity: Uint8Array | null,
  recorder: OmissionRecorder | undefined,
): Column[] {
  const find = fieldFinder(type.fields);
  const members = cellsByKey(source.cells, source.rows);
  const byField = cellsByField(source.cells, source.rows.length, members, ({ name, cells }) => {
    const field = find(name);
    if (field) return field;
    throw new DataError(
      "DELTA_METADATA_MISMATCH",
      `${source.cells.place(cells[0])}, column ${excerpt(source.name)}: its type has no field ${excerpt(name)}.`,
    );
  });
  return type.fields.map((field) => {
    const rows = byField.get(field) ?? new Int32Array(source.rows.length);
    const own = recorder?.field(field.name);
    const column = columnFrom({ ...source, rows, name: `${source.name}.${field.name}` }, field.type, own);
    own?.record(column, validity, (row) => rows[row] === 0);
    return column;
  });
}

/** Matches named cells to fields, and gives each field one cell per row: cell 0 where the row has no value. */
export function cellsByField(
  cells: Cells,
  length: number,
  members: readonly NamedCells[],
  fieldOf: (member: NamedCells) => StructField | undefined,
): Map<StructField, Int32Array> {
  const byField = new Map<StructField, Int32Array>();
  for (const member of members) {
    const field = fieldOf(member);
    if (field === undefined) continue;
    if (member.rows === undefined && !byField.has(field)) {
      byField.set(field, member.cells);
      continue;
    }
    const dense = byField.get(field) ?? new Int32Array(length);
    byField.set(field, dense);
    for (let i = 0; i < member.cells.length; i++) {
      const row = member.rows === undefined ? i : member.rows[i];
      if (dense[row] !== 0) throw repeatedKey(cells, member.cells[i], member.name);
      dense[row] = member.cells[i];
    }
  }
  return byField;
}

function repeatedKey(cells: Cells, cell: number, name: string): DataError {
  return new DataError(
    "DELTA_DUPLICATE_COLUMNS_FOUND",
    `${cells.place(cell)}: ${excerpt(name)} is given twice, perhaps in another case. Rename or remove one.`,
  );
}

function listContent(source: CellColumn, type: ArrayType | MapType): { offsets: Int32Array; elements: Column } {
  const { items, offsets } = containerItems(source.cells, source.rows);
  if (type.type === "array") return { offsets, elements: columnFrom({ ...source, rows: items }, type.elementType) };
  const keys = { ...source, rows: items.filter((_, i) => i % 2 === 0) };
  const values = { ...source, rows: items.filter((_, i) => i % 2 === 1) };
  const entryOffsets = offsets.map((offset) => offset / 2);
  for (let row = 0; row < source.rows.length; row++)
    checkDistinct(source.cells, keys.rows.subarray(entryOffsets[row], entryOffsets[row + 1]));
  const children = [
    typeof type.keyType === "object" ? fromJsonText(keys, type.keyType) : columnFrom(keys, type.keyType),
    columnFrom(values, type.valueType),
  ];
  const nullKey = children[0].validity?.indexOf(0) ?? -1;
  if (nullKey >= 0) throw badCell(keys, keys.rows[nullKey], type.keyType);
  return { offsets: entryOffsets, elements: { layout: "struct", length: keys.rows.length, validity: null, children } };
}

function checkDistinct(cells: Cells, keys: Int32Array): void {
  const seen = new Set<string>();
  for (const key of keys.length > 1 ? keys : []) {
    const text = cells.text(key);
    if (seen.has(text)) throw repeatedKey(cells, key, text);
    seen.add(text);
  }
}

/** Reads cells whose text is JSON. */
function fromJsonText(source: CellColumn, type: DataType, recorder?: OmissionRecorder): Column {
  const texts = Array.from(source.rows, (cell) =>
    source.cells.kinds[cell] === NULL ? "" : source.cells.text(cell).trim(),
  );
  const cells = new Cells(Buffer.from(`${texts.join("\n")}\n`), source.cells.origin);
  const json = new JsonTokenizer(cells);
  const ends: number[] = [];
  // A fault inside a field is reported at that field's line in the file.
  cells.placeAt = (offset): string => source.cells.place(source.rows[ends.findIndex((end) => offset <= end)]);
  const rows = source.rows.map((cell, row) => {
    ends.push((row === 0 ? 0 : ends[row - 1] + 1) + Buffer.byteLength(texts[row]));
    if (texts[row] === "") return 0;
    try {
      const value = json.value();
      if (json.at === ends[row]) return value;
    } catch (error) {
      if (error instanceof JsonTooDeep || !(error instanceof IncompleteJson || error instanceof DataError)) throw error;
    }
    throw badCell(source, cell, type);
  });
  if (type !== "variant") return columnFrom({ ...source, cells, rows }, type, recorder);
  // Here the text "null" is a variant that holds null, and an empty field is no variant at all.
  return variantColumn(Array.from(rows, (cell) => (cell === 0 ? null : variantOf({ ...source, cells, rows }, cell))));
}
