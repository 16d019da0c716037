// Convert: a first commit that names the Parquet files already in a folder. None of them is changed.

import { mapLimit, prefetch } from "../../../common/concurrency.js";
import { CorruptTableError, DataError, throwIfAborted, UnsupportedError, UsageError } from "../../../common/errors.js";
import { traceOperation } from "../../../common/telemetry.js";
import type { AddFile } from "../../../log/actions.js";
import type { ParquetSource } from "../../../log/checkpoint/codec.js";
import { encodePath } from "../../../log/files/paths.js";
import { redefine } from "../../../log/metadata/redefine.js";
import { findField, struct, type StructField, type StructType } from "../../../log/schema/types.js";
import { writeStatistics, type ColumnBounds } from "../../../log/statistics/index.js";
import { valueAt } from "../../../log/values/column-access.js";
import type { Scalar } from "../../../log/values/column.js";
import { compareScalars } from "../../../log/values/compare.js";
import { mergeBounds } from "../../columns/statistics.js";
import { accessTo, openChecks, openLog, type OpenOptions, type TableLocation } from "../../context.js";
import { aBoolean, checkOptions, type OptionChecks } from "../../options.js";
import { readParquet, readParquetSchema } from "../../parquet/read.js";
import { sourceOf } from "../../scan/table-source.js";
import { changeOrCreateTable, type Change, type ChangeOptions, type ChangeResult, type Outcome } from "../change.js";
import { FOOTERS_AT_ONCE } from "../files/footer.js";
import { FileLayout } from "../files/layout.js";
import { changeChecks } from "../option-checks.js";
import { aSchema, resolveSchema, type SchemaInput } from "../schema-input.js";
import { listHiveFolder, tupleOf, type PartitionedFile } from "./folders.js";
import { partitionFieldsOf, SchemaMerger } from "./schema.js";

/** The options of `DeltaTable.convert`. */
export interface ConvertOptions extends Omit<ChangeOptions, "readVersion" | "txn"> {
  /** The partition columns with their types, in the folders' order: "year INT, day DATE". Default: inferred. */
  readonly partitionBy?: SchemaInput;
  /** False reads only the files' footers and logs only row counts, so no filter can skip these files. Default: true. */
  readonly collectStats?: boolean;
}

const { dryRun, userMetadata, signal, onProgress } = changeChecks;
const convertChecks: OptionChecks<ConvertOptions & OpenOptions> = {
  ...{ ...openChecks, dryRun, userMetadata, signal, onProgress },
  partitionBy: aSchema,
  collectStats: aBoolean,
};

const FILES_AT_ONCE = 4;

interface Examined extends PartitionedFile, ParquetSource {
  readonly numRecords: number;
  /** The partition columns that the file stores too, by position. */
  readonly repeated: readonly number[];
}

export async function convert(
  location: TableLocation,
  options: ConvertOptions & OpenOptions = {},
): Promise<ChangeResult> {
  checkOptions("DeltaTable.convert", options, convertChecks);
  const declared = options.partitionBy === undefined ? undefined : await resolveSchema(options.partitionBy);
  if (accessTo(location, options).name) {
    throw new UsageError(
      "INVALID_LOCATION",
      "Convert the folder by its URL, then name it with CREATE TABLE ... LOCATION.",
    );
  }
  const log = await openLog(location, options);
  return traceOperation("convert", log.folder.url, () =>
    changeOrCreateTable(log, options, (change) => plan(change, declared, options.collectStats ?? true)),
  );
}

async function plan(change: Change, declared: StructType | undefined, collectStats: boolean): Promise<Outcome> {
  const { log } = change;
  if (change.state)
    throw new UsageError("DELTA_PATH_EXISTS", `${log.folder.url} is already a Delta table. Open it instead.`);
  const folder = await listHiveFolder(log.folder, change.options.signal);

  const merger = new SchemaMerger();
  const files: Examined[] = [];
  const footers = prefetch(folder.files, FOOTERS_AT_ONCE, async (found) => {
    throwIfAborted(change.options.signal);
    const file = { ...found, storage: log.folder.storage };
    const footer = await readParquetSchema(file).catch((error: unknown) => explainOrc(file, log.folder.url, error));
    return { file, ...footer };
  });
  for await (const { file, schema, numRecords } of footers) {
    merger.add(file.relative, schema);
    const repeated = folder.names.flatMap((name, i) => (findField(schema, name) ? [i] : []));
    files.push({ ...file, numRecords, repeated });
  }

  const partitionFields = partitionFieldsOf(folder, merger.schema, declared);
  const partitionColumns = partitionFields.map(({ name }) => name);
  const dataFields = merger.schema.fields.filter(({ name }) => !findField(struct(partitionFields), name));
  const tableSchema = struct([...dataFields, ...partitionFields]);
  const definition = redefine(undefined, { schema: tableSchema, partitionColumns }, change.now);
  const { partitioning } = sourceOf(log, definition);
  const layout = new FileLayout(definition, partitioning);

  const adds = await mapLimit(files, FILES_AT_ONCE, async (file): Promise<AddFile> => {
    const { relative, size, modificationTime, numRecords } = file;
    const tuple = tupleOf(file, partitionFields, log.timeZone);
    for (const i of file.repeated) await assertAgrees(change, file, partitionFields[i], tuple[i]);
    const stats = collectStats ? await statisticsOf(change, layout, file) : JSON.stringify({ numRecords });
    change.advance({ files: 1, rows: numRecords });
    return {
      path: encodePath(relative),
      partitionValues: partitioning.format(tuple),
      size,
      modificationTime,
      dataChange: true,
      stats,
    };
  });
  change.definition = definition;
  for (const add of adds) change.adds.push(add);
  return {
    operation: "CONVERT",
    parameters: {
      numFiles: String(adds.length),
      partitionedBy: JSON.stringify(partitionColumns),
      collectStats: String(collectStats),
      sourceFormat: "parquet",
    },
    metrics: { numConvertedFiles: adds.length },
    addedRows: files.reduce((sum, { numRecords }) => sum + numRecords, 0),
  };
}

/** A Delta table holds only Parquet, so a Hive table in ORC must be rewritten. Throws `error` for any other file. */
async function explainOrc({ storage, path }: ParquetSource, folder: string, error: unknown): Promise<never> {
  if (!(error instanceof CorruptTableError)) throw error;
  if (String.fromCharCode(...(await storage.read(path, { offset: 0, length: 3 }))) !== "ORC") throw error;
  throw new UnsupportedError(
    "DELTA_CONVERT_NON_PARQUET_TABLE",
    `${folder} holds ORC files, such as ${path.slice(path.lastIndexOf("/") + 1)}, and only Parquet converts in place. ` +
      "Load them into a new table instead: deltalog write NEW_TABLE FOLDER --partition-by COLUMNS",
  );
}

/** From the rows, not the footer: this gives exact bounds whoever wrote the file, and shows that every value reads. */
async function statisticsOf(change: Change, layout: FileLayout, file: Examined): Promise<string> {
  const { timeZone } = change.log;
  let bounds: ColumnBounds[] | undefined;
  for await (const { batch } of readParquet(file, { schema: layout.schema, timeZone, signal: change.options.signal })) {
    const next = layout.boundsOf(batch);
    bounds = bounds?.map((known, i) => mergeBounds(known, next[i])) ?? next;
  }
  bounds ??= layout.indexed.map(() => ({ nullCount: 0 }));
  return writeStatistics(layout.definition, layout.indexed, file.numRecords, bounds);
}

/** A table takes a partition column from the log alone, so other values in the file would silently change. */
async function assertAgrees(change: Change, file: Examined, field: StructField, expected: Scalar): Promise<void> {
  const request = { schema: struct([field]), timeZone: change.log.timeZone, signal: change.options.signal };
  for await (const { batch } of readParquet(file, request)) {
    for (let row = 0; row < batch.length; row++) {
      // A partition column's type does not nest.
      const value = valueAt(batch.columns[0], field.type, row) as Scalar;
      if (expected === null ? value === null || value === "" : value !== null && compareScalars(value, expected) === 0)
        continue;
      throw new DataError(
        "DELTA_PARTITION_VALUE_MISMATCH",
        `The file ${file.relative} stores values of ${field.name} that differ from the one in its folder's name. Move or rewrite it.`,
      );
    }
  }
}
