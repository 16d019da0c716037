// Spark's `_metadata` column, which describes the file that a row came from.

import { posix, sep } from "node:path";
import { field, fieldIndex, struct, type StructField } from "../../../log/schema/types.js";
import type { Column } from "../../../log/values/column.js";
import { constantColumn } from "../../columns/constant.js";
import type { MetadataColumn } from "../spec.js";

export interface SourceFile {
  /** In the ledger it is relative if the spec's path is, so that the folder can move. */
  readonly path: string;
  readonly size: number;
  readonly modified: number;
}

export const METADATA = struct([
  field("file_path", "string"),
  field("file_name", "string"),
  field("file_size", "long"),
  field("file_block_start", "long"),
  field("file_block_length", "long"),
  field("file_modification_time", "timestamp"),
]);

export function metadataField({ name, part }: MetadataColumn): StructField {
  return field(name, part === undefined ? METADATA : METADATA.fields[fieldIndex(METADATA, part)].type);
}

export function metadataColumn(column: MetadataColumn, { path, size, modified }: SourceFile, length: number): Column {
  const name = posix.basename(path.replaceAll(sep, "/"));
  const values = [path, name, BigInt(size), 0n, BigInt(size), BigInt(modified) * 1000n];
  const { part } = column;
  return constantColumn(metadataField(column).type, part ? values[fieldIndex(METADATA, part)] : values, length);
}
