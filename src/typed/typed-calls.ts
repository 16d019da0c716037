// The arguments and results of a typed table's methods. At run time they are those of any table.

import type { TableData } from "../columns/input.js";
import type { SqlExpression } from "../expressions/sql-tag.js";
import type { MergeBuilder, MergeClause } from "../operations/merge/builder.js";
import type { Scan } from "../scan/scan.js";
import type { FieldShape } from "./ddl-types.js";
import type { DeclaredSchema } from "./declared-schema.js";
import type { TableRowOptions } from "./row-options.js";
import type { AllNullable, ColumnShapes, InputRowOf, Projection, Reading, ReadRow } from "./row-types.js";

/** The name of a declared column, in its declared spelling. */
export type ColumnName<Schema extends DeclaredSchema> = keyof Schema["columns"] & string;

/** A column, a field inside one, or anything in backticks. */
export type ColumnPath<Schema extends DeclaredSchema> =
  ColumnName<Schema> | `${ColumnName<Schema>}.${string}` | `\`${string}`;

/** The value of a `columns` option, or undefined where there is none. */
export type Selection<Name> = readonly Name[] | undefined;

/**
 * A scan whose rows have the type of its columns.
 * @example
 * const table = await DeltaTable.open("./sales", { schema: defineSchema({ id: "BIGINT" }) });
 * const scan = table.scan({ columns: ["id"] });
 * const exact: { id: bigint | null }[] = await scan.toRows();
 * const plain: { id: number | null }[] = await scan.toRows({ longs: "number" });
 */
export interface TypedScan<Fields, out Json extends boolean = false> extends Scan {
  /** Streams the rows as plain objects, one at a time. */
  rows(): AsyncGenerator<ReadRow<Fields, Reading<Json, "bigint">>, void>;
  /** Streams the rows as plain objects, whose type follows the options. */
  rows<AsJson extends boolean = Json, Longs extends Reading["longs"] = "bigint">(
    options: { readonly json?: AsJson; readonly longs?: Longs } | undefined,
  ): AsyncGenerator<ReadRow<Fields, Reading<AsJson, Longs>>, void>;
  /** Reads all rows into an array of plain objects. */
  toRows(): Promise<ReadRow<Fields, Reading<Json, "bigint">>[]>;
  /** Reads all rows into an array of plain objects, whose type follows the options. */
  toRows<AsJson extends boolean = Json, Longs extends Reading["longs"] = "bigint">(
    options: { readonly json?: AsJson; readonly longs?: Longs } | undefined,
  ): Promise<ReadRow<Fields, Reading<AsJson, Longs>>[]>;
}

/** The scan of a typed table. `Names` is its `columns` option, or undefined for all columns. */
export type ScanOf<Schema extends DeclaredSchema, Names, Json extends boolean> = TypedScan<
  Projection<ColumnShapes<Schema>, Names>,
  Json
>;

/** The columns that the change feed adds to the table's. */
export interface ChangeFields {
  /** "insert", "delete", "update_preimage" or "update_postimage". */
  _change_type: FieldShape<"string", false>;
  /** The version that made the change. */
  _commit_version: FieldShape<"long", false>;
  /** That version's time, as time travel goes by it. */
  _commit_timestamp: FieldShape<"timestamp", false>;
}

/**
 * A scan of a typed table's changes. An old one may lack a value that the table demands today, so every column may be
 * null.
 */
export type ChangesOf<Schema extends DeclaredSchema, Names, Json extends boolean, More = ChangeFields> = TypedScan<
  Projection<AllNullable<ColumnShapes<Schema>> & More, Names>,
  Json
>;

/** A step of `follow` has the change feed's columns only on request. */
export type NewRowsOf<Schema extends DeclaredSchema, Names, Json extends boolean> = ChangesOf<
  Schema,
  Names,
  Json,
  Names extends undefined ? unknown : ChangeFields
>;

/** A table or batch of Arrow, flechette, polars or arquero. Its types are checked when it is written. */
type ColumnarData = TableData & ({ readonly schema: object } | { columnNames(): string[] });

/** As `TableData`, with rows of one type. */
export type TableDataOf<Row extends object> =
  // Arrays are named apart, so that the compiler points at the row at fault.
  | readonly Row[]
  | Iterable<Row | readonly Row[] | ColumnarData>
  | AsyncIterable<Row | readonly Row[] | ColumnarData>
  | ColumnarData;

/** A merge's source may lack columns of the table, and have others. */
export type MergeSourceOf<Schema extends DeclaredSchema, Json extends boolean> = TableDataOf<
  // With `any`, and no other type, rows of an interface pass too.
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  Partial<InputRowOf<Schema, Json>> & Record<string, any> & { readonly [Symbol.iterator]?: never }
>;

/** What `DeltaTable.create` takes about rows. */
export type CreateRowOptions<Schema, Json extends boolean> = TableRowOptions<Schema, Json> & {
  readonly schema: Schema;
  readonly partitionBy?: readonly (Schema extends DeclaredSchema ? ColumnName<Schema> : string)[];
};

/** What a merge clause may set: a column's path, with or without "target." in front. */
type TargetPath<Schema extends DeclaredSchema> = ColumnPath<Schema> | `target.${ColumnPath<Schema>}`;

/**
 * A merge whose clauses name only declared columns.
 * @example
 * const table = await DeltaTable.open("./sales", { schema: defineSchema({ id: "BIGINT", price: "DOUBLE" }) });
 * await table
 *   .merge([{ id: 1, discount: 2 }], { on: "target.id = source.id" })
 *   .whenMatchedUpdate({ set: { price: "price - discount" } })
 *   .execute();
 */
export interface TypedMergeBuilder<Schema extends DeclaredSchema> extends MergeBuilder {
  /** Sets columns of a target row that a source row matches. */
  whenMatchedUpdate<Path extends TargetPath<Schema>>(
    clause: MergeClause & { readonly set: Readonly<Record<Path, SqlExpression>> },
  ): this;
  /** Adds a row for a source row that matches none. Columns left out get their default, or null. */
  whenNotMatchedInsert<Path extends TargetPath<Schema>>(
    clause: MergeClause & { readonly values: Readonly<Record<Path, SqlExpression>> },
  ): this;
  /** Sets columns of a target row that no source row matches. */
  whenNotMatchedBySourceUpdate<Path extends TargetPath<Schema>>(
    clause: MergeClause & { readonly set: Readonly<Record<Path, SqlExpression>> },
  ): this;
}
