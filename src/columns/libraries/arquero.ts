// Arquero's tables. A column that is Arrow or a typed array keeps its type, and a plain array is read as objects are.

import { struct, type StructField, type StructType } from "../../../log/schema/types.js";
import type { Column } from "../../../log/values/column.js";
import { fromArrowSchema } from "../arrow/import-schema.js";
import { fromRecordBatch } from "../arrow/import.js";
import { type ArrowData, type ArrowType, FLOAT, TYPE } from "../arrow/shape.js";
import { concatBatches } from "../batch.js";
import { type InputBatch, type ObjectOptions, RowWindow } from "../objects/window.js";
import { gather } from "../take.js";
import { type FlechetteColumn, fromFlechetteColumn } from "./flechette.js";

interface ArqueroColumn {
  at(row: number): unknown;
}

export interface ArqueroTable {
  columnNames(): string[];
  column(name: string): ArqueroColumn;
  /** The rows that pass the table's filter, in its order. */
  indices(): Uint32Array;
}

interface ArrowColumn {
  readonly type: ArrowType;
  readonly data: readonly ArrowData[];
}

export function fromArquero(
  table: ArqueroTable,
  firstRow: number,
  options: ObjectOptions,
): { schema: StructType; batches: Iterable<InputBatch> } {
  const [names, rows] = [table.columnNames(), table.indices()];
  const typed = new Map<string, { field: StructField; column: Column }>();
  for (const name of names) {
    const arrow = asArrowColumn(table.column(name));
    if (arrow) typed.set(name, importWhole(name, arrow));
  }
  const plain = names.filter((name) => !typed.has(name)).map((name) => [name, table.column(name)] as const);
  const placeOf = ({ name }: StructField): number => names.findIndex((own) => own.toLowerCase() === name.toLowerCase());
  const plainTarget =
    options.schema && struct(options.schema.fields.filter((field) => !typed.has(names[placeOf(field)])));
  const window = new RowWindow({ ...options, schema: plainTarget });
  window.firstRow = firstRow;
  for (const row of rows) window.add(Object.fromEntries(plain.map(([name, column]) => [name, column.at(row)])), false);
  const objects = window.drain();
  const fields = [...objects.schema.fields, ...[...typed.values()].map(({ field }) => field)];
  const schema = struct(fields.sort((a, b) => placeOf(a) - placeOf(b)));

  function* batches(): Generator<InputBatch> {
    let start = 0;
    for (const { length, columns, omitted } of objects.batches) {
      const own = rows.subarray(start, (start += length));
      const columnOf = (field: StructField): Column => {
        const whole = typed.get(field.name);
        return whole ? gather(whole.column, own) : columns[objects.schema.fields.indexOf(field)];
      };
      yield { schema, length, columns: schema.fields.map(columnOf), omitted };
    }
  }
  return { schema, batches: batches() };
}

function importWhole(name: string, { type, data }: ArrowColumn): { field: StructField; column: Column } {
  const arrowSchema = { fields: [{ name, type, nullable: true }] };
  const schema = fromArrowSchema(arrowSchema);
  const parts = data.map((chunk) =>
    fromRecordBatch({ schema: arrowSchema, data: { length: chunk.length, children: [chunk] } }),
  );
  return { field: schema.fields[0], column: concatBatches(schema, parts).columns[0] };
}

function asArrowColumn(column: object): ArrowColumn | undefined {
  const tag = String(Reflect.get(column, Symbol.toStringTag));
  if (ArrayBuffer.isView(column)) {
    const [, kind, bits] = /(Float|Int|Uint)(\d+)/.exec(tag) ?? [];
    const bitWidth = Number(bits);
    const precision = bitWidth === 64 ? FLOAT.double : bitWidth === 32 ? FLOAT.single : FLOAT.half;
    const type =
      kind === "Float" ? { typeId: TYPE.Float, precision } : { typeId: TYPE.Int, bitWidth, isSigned: kind === "Int" };
    return {
      type,
      data: [{ offset: 0, length: (8 * column.byteLength) / bitWidth, nullCount: 0, values: column, children: [] }],
    };
  }
  if (!("type" in column && "data" in column)) return undefined;
  // It is flechette's Column or apache-arrow's Vector.
  return tag === "Column" ? fromFlechetteColumn(column as FlechetteColumn) : (column as ArrowColumn);
}
