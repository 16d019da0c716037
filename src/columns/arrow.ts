// Converts batches to apache-arrow's own classes. That library is slow to load, so import this file only on demand.

// Its main module has a quarter more files, for the IPC format.
import { RecordBatch } from "apache-arrow/recordbatch";
import { Data } from "apache-arrow/data";
import { Field, Schema } from "apache-arrow/schema";
import { Table } from "apache-arrow/table";
import * as arrow from "apache-arrow/type";
import { field, struct, type StructType } from "../../log/schema/types.js";
import type { Batch } from "../../log/values/column.js";
import { exportData, exportField } from "./arrow/export.js";
import { type ArrowData, type ArrowField, type ArrowType, childrenOf, FLOAT, TYPE } from "./arrow/shape.js";
import { concatBatches } from "./batch.js";

export { fromRecordBatch } from "./arrow/import.js";
export { fromArrowSchema } from "./arrow/import-schema.js";

/** Without a live instance, V8's garbage collector drops the hidden classes of Arrow's objects and their fast code. */
export const keptAlive = toRecordBatch(
  concatBatches(
    struct(
      (["long", "integer", "double", "string", "boolean", "date", "timestamp"] as const).map((type) =>
        field(type, type),
      ),
    ),
    [],
  ),
);

export function toArrowSchema(schema: StructType): Schema {
  return new Schema(schema.fields.map((field) => toField(exportField(field))));
}

/** A caller with many batches can convert their schema once and pass it as `schema`. */
export function toRecordBatch(batch: Batch, schema = toArrowSchema(batch.schema)): RecordBatch {
  const children: Data[] = [];
  for (const { type } of schema.fields as Field<arrow.DataType>[]) {
    children.push(toData(exportData(batch.columns[children.length], type), type));
  }
  const type = new arrow.Struct(schema.fields);
  const made = new RecordBatch(schema, new Data(type, 0, batch.length, 0, undefined, children));
  // The constructor copies the schema, and a table then compares each copy with its own, field by field.
  return Object.assign(made, { schema });
}

export function toTable(schema: Schema, batches: RecordBatch[]): Table {
  return new Table(schema, batches);
}

function toField({ name, type, nullable, metadata }: ArrowField): Field<arrow.DataType> {
  return new Field(name, toType(type), nullable, new Map(metadata));
}

function toType(type: ArrowType): arrow.DataType {
  const children = childrenOf(type).map(toField);
  switch (type.typeId) {
    case TYPE.Bool:
      return new arrow.Bool();
    case TYPE.Int:
      if (type.bitWidth === 8) return new arrow.Int8();
      if (type.bitWidth === 16) return new arrow.Int16();
      return type.bitWidth === 32 ? new arrow.Int32() : new arrow.Int64();
    case TYPE.Float:
      return type.precision === FLOAT.single ? new arrow.Float32() : new arrow.Float64();
    case TYPE.Utf8:
      return new arrow.Utf8();
    case TYPE.Binary:
      return new arrow.Binary();
    case TYPE.Date:
      return new arrow.DateDay();
    case TYPE.Timestamp:
      return new arrow.TimestampMicrosecond(type.timezone ?? null);
    case TYPE.Decimal:
      return new arrow.Decimal(Number(type.scale), Number(type.precision), 128);
    case TYPE.List:
      return new arrow.List(children[0]);
    case TYPE.Map:
      // A map's one child is the struct of its key and value.
      return new arrow.Map_(children[0] as Field<arrow.Struct<{ key: arrow.DataType; value: arrow.DataType }>>);
    case TYPE.Struct:
      return new arrow.Struct(children);
    default:
      return new arrow.Null();
  }
}

function toData(data: ArrowData, type: arrow.DataType): Data {
  const children: Data[] = [];
  for (const child of data.children) {
    children.push(toData(child, (type.children[children.length] as Field<arrow.DataType>).type));
  }
  // exportData gives each type the kind of typed array that apache-arrow keeps for it.
  const buffers = [data.valueOffsets, data.values, data.nullBitmap ?? new Uint8Array(0)] as unknown as Data["buffers"];
  return new Data(type, 0, data.length, data.nullCount, buffers, children);
}
