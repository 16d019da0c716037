// A table as a DuckDB view. DuckDB reads the data files itself where it can; the rows of the others come from our own
// scan, through a temporary file.

import type { AddFile } from "../../log/actions.js";
import { readDeletionVector } from "../../log/deletion-vectors/index.js";
import { totalsOf } from "../../log/files/file-set.js";
import { charLengthsAt } from "../../log/schema/char-varchar.js";
import { field, struct, type StructField } from "../../log/schema/types.js";
import type { Batch, Column } from "../../log/values/column.js";
import { constantColumn } from "../columns/constant.js";
import { scanFiles } from "../scan/plan.js";
import { FileReader } from "../scan/read-file.js";
import { countRows } from "../scan/scan.js";
import type { Database } from "./database.js";
import { type DirectFile, directFiles } from "./direct-files.js";
import type { NeededPart } from "./needed-files.js";
import { toParquet } from "./temporary-parquet.js";
import { duckdbLiteral, identifier } from "./text.js";
import { duckdbType, fromFile, partitionConstant } from "./types.js";

/** Each layout of files is a branch of the view. The files of any further ones are copied. */
const MAX_LAYOUTS = 32;
const DELETED_ROWS = struct([field("file", "integer"), field("row", "long")]);

export interface TableView {
  /** It has all of the table's columns, with nulls in those that are not needed. */
  readonly select: string;
  readonly direct: DirectFile[];
}

export async function tableView(
  database: Database,
  part: NeededPart,
  allowed: ReadonlySet<string>,
): Promise<TableView> {
  const byLayout = new Map<string, DirectFile[]>();
  for (const file of await directFiles(part, allowed, database.signal)) {
    if (!byLayout.get(file.layout)?.push(file)) byLayout.set(file.layout, [file]);
  }
  const groups = [...byLayout.values()].slice(0, MAX_LAYOUTS);
  const direct = groups.flat();
  const taken = new Set(direct.map(({ file }) => file));
  const others = part.files.filter((file) => !taken.has(file));
  const branches: string[] = [];
  for (const group of groups) branches.push(await directRows(database, part, group));
  if (others.length > 0 || groups.length === 0) branches.push(await copiedRows(database, part, others));
  return { select: branches.join(" UNION ALL "), direct };
}

function selectAll({ source, fields }: NeededPart, valueOf: (field: StructField, i: number) => string): string {
  const columns = source.definition.schema.fields.map((column) => {
    const value = fields.includes(column) ? valueOf(column, fields.indexOf(column)) : "NULL";
    return `CAST(${value} AS ${duckdbType(column.type)}) AS ${identifier(column.name)}`;
  });
  return `SELECT ${columns.join(", ")}`;
}

async function copiedRows(database: Database, part: NeededPart, files: readonly AddFile[]): Promise<string> {
  const { source, fields, filter, limit } = part;
  const batches = scanFiles(new FileReader(source, { fields, filter: filter.rows, signal: database.signal }), files);
  const from =
    fields.length === 0
      ? `range(${totalsOf(files).rows ?? (await countRows(batches, limit))})`
      : await toParquet(database, fields, batches, limit);
  return `${selectAll(part, ({ type }, i) => fromFile(`copied.c${i}`, type))} FROM ${from} AS copied`;
}

async function directRows(database: Database, part: NeededPart, files: readonly DirectFile[]): Promise<string> {
  const select = selectAll(part, (column, i) => files[0].columns[i] ?? partitionValue(part, column, files));
  const paths = files.map(({ path }) => duckdbLiteral(path)).join(", ");
  // Parquet leaves NaN out of a column's bounds.
  const rows = `${select} FROM read_parquet([${paths}], hive_partitioning = false, can_have_nan = true) AS stored`;
  if (!files.some(({ file }) => file.deletionVector)) return rows;
  const deleted = await toParquet(database, DELETED_ROWS.fields, deletedRows(part, files), Infinity);
  return `${rows} ANTI JOIN ${deleted} AS deleted ON stored.file_index::INTEGER = deleted.c0 AND stored.file_row_number = deleted.c1`;
}

/** Looks the value up by the row's file, since only the log is sure to have it. */
function partitionValue({ source }: NeededPart, { name, type }: StructField, files: readonly DirectFile[]): string {
  const { definition, partitioning } = source;
  const place = definition.partitionColumns.indexOf(name);
  const values = files.map(({ file }) => partitionConstant(partitioning.parse(file.partitionValues)[place], type));
  const value = `[${values.join(", ")}][stored.file_index::BIGINT + 1]`;
  return charLengthsAt(definition.schema, [name]) === undefined ? value : `rtrim(${value}, ' ')`;
}

async function* deletedRows({ source }: NeededPart, files: readonly DirectFile[]): AsyncGenerator<Batch, void> {
  for (const [index, { file }] of files.entries()) {
    if (!file.deletionVector) continue;
    const positions = await readDeletionVector(source.log.folder, file.deletionVector);
    const { length } = positions;
    const values = new BigInt64Array(length);
    const words = new Uint32Array(values.buffer);
    for (let i = 0; i < length; i++) words[2 * i] = positions[i];
    const rows: Column = { layout: "int64", length, validity: null, values };
    yield { schema: DELETED_ROWS, length, columns: [constantColumn("integer", index, length), rows] };
  }
}
