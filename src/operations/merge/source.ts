// A merge's source, read whole.

import { asNullable } from "../../../log/schema/compare-types.js";
import { mergeSchemas } from "../../../log/schema/evolution.js";
import { findField, isStruct, type DataType, type StructType } from "../../../log/schema/types.js";
import type { Column } from "../../../log/values/column.js";
import { convertBatch } from "../../columns/convert.js";
import type { InputBatch, TableData } from "../../columns/input.js";
import { childOf } from "../../columns/kernels.js";
import {
  concatOmissions,
  OmissionRecorder,
  omittedAt,
  takeOmissions,
  type Omissions,
} from "../../columns/omissions.js";
import { isVariantStruct } from "../../columns/variant/shredding.js";
import { withSource, type SourceRequest } from "../write/source.js";
import { joinByPartition, type OrderedSource } from "./source-order.js";

export interface MergeSource extends InputBatch, OrderedSource {
  /** The nested fields that no row gives, though some give the struct, and that no schema names. */
  readonly neverGiven: readonly (readonly string[])[];
}

/** One batch with every column that any row has. Given partition columns, the rows may change their order. */
export function readMergeSource(
  data: TableData,
  request: Omit<SourceRequest, "merges"> & { readonly table: StructType },
  partitionColumns: readonly string[] = [],
): Promise<MergeSource> {
  const { given, timeZone } = request;
  // NOT NULL applies to the merge's output, not its source: a source row may only delete, or leave values out.
  const table = asNullable(request.table);
  return withSource(data, { ...request, table, merges: true, tracksOmissions: true }, async (source) => {
    const parts: InputBatch[] = [];
    let schema = asNullable(source.schema);
    for await (const part of source.batches) {
      if (part.schema !== parts.at(-1)?.schema) schema = mergeSchemas(schema, part.schema, { widen: true });
      parts.push(part);
    }
    if (given && schema.fields.length > 0) schema = mergeSchemas(schema, given, { widen: false });
    schema = withVariants(schema, table);
    let firstRow = 0;
    const converted = parts.splice(0).map((part) => {
      const batch = convertBatch(part, schema, { timeZone, firstRow });
      const recorder = new OmissionRecorder(new Map(part.omitted));
      recorder.recordAdded(part.schema, schema, batch.columns);
      firstRow += part.length;
      return { ...batch, omitted: recorder.omitted };
    });
    const omitted = concatOmissions(converted);
    const joined = await joinByPartition(schema, converted, partitionColumns);
    const whole = { ...joined, omitted: takeOmissions(omitted, joined.givenAt) };
    const neverGiven = schema.fields.flatMap(({ name, type }, i) =>
      given && findField(given, name) ? [] : fieldsNeverGiven([name], type, whole.columns[i], whole.omitted),
    );
    return { ...whole, neverGiven };
  });
}

/** A file that does not mark its variants gives them as structs. Where the table has a variant, they are one. */
function withVariants(source: StructType, table: StructType): StructType {
  const retyped = (own: DataType, target: DataType | undefined): DataType => {
    if (typeof own === "string" || target === undefined) return own;
    if (typeof target === "string") return target === "variant" && isStruct(own) && isVariantStruct(own) ? target : own;
    if (own.type === "struct" && target.type === "struct") return withVariants(own, target);
    if (own.type === "array" && target.type === "array") {
      return { ...own, elementType: retyped(own.elementType, target.elementType) };
    }
    return own.type === "map" && target.type === "map"
      ? { ...own, valueType: retyped(own.valueType, target.valueType) }
      : own;
  };
  const fields = source.fields.map((field) => ({
    ...field,
    type: retyped(field.type, findField(table, field.name)?.type),
  }));
  return { ...source, fields };
}

function fieldsNeverGiven(above: readonly string[], type: DataType, column: Column, omitted: Omissions): string[][] {
  if (!isStruct(type) || column.layout !== "struct") return [];
  return type.fields.flatMap(({ name, type: inner }, i) => {
    const path = [...above, name];
    const isNever = omittedAt(omitted, path)?.every((absent, row) => absent === 1 || column.validity?.[row] === 0);
    return isNever ? [path] : fieldsNeverGiven(path, inner, childOf(column, i), omitted);
  });
}
