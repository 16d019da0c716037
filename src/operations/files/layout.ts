// What goes into a table's Parquet files, and what they are called.

import { SchemaError } from "../../../common/errors.js";
import type { Partitioning } from "../../../log/files/partitions.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import { physicalSchema } from "../../../log/schema/mapping.js";
import { struct, type StructField, type StructType } from "../../../log/schema/types.js";
import { indexedColumns, type ColumnBounds, type IndexedColumn } from "../../../log/statistics/index.js";
import type { Batch, Column, Scalar } from "../../../log/values/column.js";
import { nullColumn } from "../../columns/constant.js";
import { boundsIn, type MeasuredColumn } from "../../columns/statistics.js";
import type { Compression } from "../../parquet/write.js";

export interface LayoutOptions {
  readonly kind: "data" | "changes";
  /** Columns stored after the table's own: row tracking, or the change type. */
  readonly extraFields: readonly StructField[];
  /** Physical paths that need statistics whatever the table's properties say. */
  readonly clustering: readonly (readonly string[])[];
  readonly compression: Compression;
}

/** For files that are only named or read, never encoded. */
const PLAIN_DATA: LayoutOptions = { kind: "data", extraFields: [], clustering: [], compression: "none" };

export class FileLayout {
  /** Physical names: the data columns, the partition columns if the table wants them stored, then the extra ones. */
  readonly schema: StructType;
  readonly indexed: readonly IndexedColumn[];
  /** The same columns, as they are found in `schema`. */
  readonly measured: readonly MeasuredColumn[];
  /** For each stored column, its position among the table's columns and the extra ones after them. */
  readonly positions: readonly number[];
  readonly partitionPositions: readonly number[];
  /** How many of the stored columns, from the first, are data columns. */
  readonly dataColumnCount: number;

  constructor(
    readonly definition: TableDefinition,
    readonly partitioning: Partitioning,
    readonly options = PLAIN_DATA,
  ) {
    const { schema, partitionColumns, config } = definition;
    const all = [...physicalSchema(schema, config.mappingMode).fields, ...options.extraFields];
    this.partitionPositions = partitionColumns.map((name) => schema.fields.findIndex((field) => field.name === name));
    const data = [...schema.fields.keys()].filter((i) => !this.partitionPositions.includes(i));
    if (data.every((i) => all[i].type === "void")) {
      throw new SchemaError(
        "DELTA_CANNOT_WRITE_EMPTY_SCHEMA_TABLE_ALL_VOID_COLUMNS",
        'Every data column holds only nulls, so none has a type to be stored under. Give their types with the "schema" option.',
      );
    }
    this.dataColumnCount = data.length;
    this.positions = [
      ...data,
      ...(config.writePartitionColumns ? this.partitionPositions : []),
      ...options.extraFields.map((_, i) => schema.fields.length + i),
    ];
    this.schema = struct(this.positions.map((i) => all[i]));
    this.indexed = options.kind === "data" ? indexedColumns(definition, options.clustering) : [];
    this.measured = this.indexed.map(({ indexes: [top, ...nested], type, bounded }) => ({
      indexes: [this.positions.indexOf(top), ...nested],
      type,
      bounded,
    }));
  }

  /** From rows in the table's schema, with or without the extra columns after it, to what the file stores, unless they are that already. */
  stored(batch: Batch): Batch {
    const { schema } = this;
    if (batch.schema === schema) return batch;
    const { columns, length } = batch;
    return {
      schema,
      length,
      columns: this.positions.map((i, at) => columns.at(i) ?? nullColumn(schema.fields[at].type, length)),
    };
  }

  partitionColumnsOf({ columns }: Batch): Column[] {
    return this.partitionPositions.map((i) => columns[i]);
  }

  boundsOf(stored: Batch): ColumnBounds[] {
    return this.measured.map((column) => boundsIn(stored, column));
  }

  /** A path inside the table that no other file has. */
  newPath(tuple: readonly Scalar[], sequence: number): string {
    const { kind, compression } = this.options;
    const { randomPrefixLength } = this.definition.config;
    const folder =
      randomPrefixLength > 0 ? `${randomName(randomPrefixLength)}/` : this.partitioning.folderOf([...tuple]);
    const codec = compression === "none" ? "" : `.${compression}`;
    const name = `${String(sequence).padStart(5, "0")}-${crypto.randomUUID()}-c000${codec}.parquet`;
    return kind === "data" ? `${folder}part-${name}` : `_change_data/${folder}cdc-${name}`;
  }
}

/** Lower case only, so that two prefixes never share a folder on a disk that ignores case. */
function randomName(length: number): string {
  return Array.from({ length }, () => Math.floor(Math.random() * 36).toString(36)).join("");
}
