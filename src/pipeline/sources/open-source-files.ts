// The rows of a batch's files, with the columns that a flow adds to them.

import { DeltaError, SchemaError } from "../../../common/errors.js";
import { emitWarning } from "../../../common/warnings.js";
import { fieldIndex, findField, struct, type StructType } from "../../../log/schema/types.js";
import { valueAt } from "../../../log/values/column-access.js";
import { convertBatch } from "../../columns/convert.js";
import { BATCHES, type Input, type InputBatch } from "../../columns/input.js";
import { fileRows } from "../../ingest/read-files.js";
import { decodeLeniently } from "../../storage/address.js";
import type { FileOrigin, MetadataColumn } from "../spec.js";
import { plainSchema, type Tables } from "../tables.js";
import { metadataColumn, metadataField, type SourceFile } from "./file-metadata.js";

/** Holds each row's file until the metadata columns take its place. */
const FILE_COLUMN = "deltalog source file";

const FLAG =
  /(?:\b(?:a|another|the file's) |(?<!\S))--(date-order|decimal|delimiter|encoding|escape|comment|format|header|no-header|null|null-lists-as-empty|raw|schema|sheet|skip-lines|time-zone|file-name-column)(?![\w-])/g;
const OPTIONS = new Map([
  ["null", "nullValues"],
  ["no-header", "header false"],
]);

/** `table` has the types for values that are text. */
export async function openSourceFiles(
  files: readonly SourceFile[],
  { options, metadata = [], isSnapshots }: FileOrigin,
  table: StructType | undefined,
  tables: Tables,
): Promise<Input> {
  const added = [
    ...metadata.map(({ name }) => name),
    ...(options.rescuedDataColumn ? [options.rescuedDataColumn] : []),
  ];
  const withoutAdded = (schema: StructType): StructType =>
    struct(schema.fields.filter(({ name }) => !added.some((other) => other.toLowerCase() === name.toLowerCase())));
  const rows = fileRows(
    files.map(({ path }) => path),
    {
      ...options,
      ...(typeof options.schema === "object" && { schema: withoutAdded(options.schema) }),
      ...(metadata.length > 0 && { fileNameColumn: FILE_COLUMN }),
      // A snapshot that lost a row would delete its key.
      rescuesRecords: options.rescuedDataColumn !== undefined && !isSnapshots,
      onWarning: (text) => emitWarning("DOUBTFUL_INPUT", withReaderOptions(text)),
    },
  );
  const input = await Promise.resolve(rows[BATCHES](table && withoutAdded(table), tables)).catch(rethrow);
  const read = input.schema ?? struct([]);
  const own = read.fields.filter(({ name }) => name !== FILE_COLUMN);
  const clash = metadata.find(({ name }) => findField(struct(own), name));
  if (clash) {
    await input.close();
    throw new SchemaError(
      "DELTA_DUPLICATE_COLUMNS_FOUND",
      `The files already have a column "${clash.name}". Give it another name in source_metadata.`,
    );
  }
  const schema = struct([...own, ...metadata.map(metadataField)]);
  const describe = describer(files, metadata, schema);
  async function* batches(): AsyncGenerator<InputBatch, void> {
    try {
      for await (const batch of input.batches)
        if (batch.length > 0) yield metadata.length > 0 ? describe(batch) : batch;
    } catch (error) {
      rethrow(error);
    }
  }
  const close = (): Promise<void> => input.close();
  if (withoutAdded(schema).fields.length > 0) return { schema, batches: batches(), close };
  // The added columns alone are nothing to make a table from.
  if (!table) return { schema: struct([]), batches: batches(), close };
  if (!isSnapshots) return { schema, batches: batches(), close };
  // A snapshot such as [] names no columns, and still says that every key is gone.
  const wide = struct([...plainSchema(withoutAdded(table)).fields, ...schema.fields]);
  async function* widened(): AsyncGenerator<InputBatch, void> {
    for await (const batch of batches()) yield convertBatch(batch, wide, tables);
  }
  return { schema: wide, batches: widened(), close };
}

/** Gives a batch, whose rows are all of one file, its metadata columns. */
function describer(
  files: readonly SourceFile[],
  metadata: readonly MetadataColumn[],
  schema: StructType,
): (batch: InputBatch) => InputBatch {
  const byPath = new Map(files.flatMap((file) => [file.path, decodeLeniently(file.path)].map((path) => [path, file])));
  return (batch) => {
    const at = fieldIndex(batch.schema, FILE_COLUMN);
    // The loader fills this column with text.
    const name = valueAt(batch.columns[at], "string", 0) as string;
    // A member of an archive is named after it.
    const file = byPath.get(name) ?? [...byPath].find(([path]) => name.startsWith(`${path}/`))?.[1];
    if (!file) throw new Error(`${name} is not a file of the batch.`);
    const described = metadata.map((column) => metadataColumn(column, file, batch.length));
    return { ...batch, schema, columns: [...batch.columns.filter((_, i) => i !== at), ...described] };
  };
}

/** The loader's advice names flags of `deltalog write`, which a flow gives as reader options. */
function withReaderOptions(text: string): string {
  return text.replace(FLAG, (_, flag: string) => {
    const option = OPTIONS.get(flag) ?? flag.replace(/-(.)/g, (__, letter: string) => letter.toUpperCase());
    return `the reader option ${option}`;
  });
}

function rethrow(error: unknown): never {
  if (error instanceof DeltaError) error.message = withReaderOptions(error.message);
  throw error;
}
