// How a flow's files are read: each setting of loading files, under its own name or under Spark's and Auto Loader's.

import { readFiles, type ReadFilesOptions } from "../../ingest/index.js";
import { DATE_ORDERS, FILE_FORMATS, QUOTE_ESCAPES } from "../../ingest/options.js";
import { schemaFromText } from "../../operations/schema-input.js";
import { oneOf } from "../../options.js";
import type { FileOrigin } from "../spec.js";
import { checkingSpec, type SpecObject } from "./fields.js";

/** What these ask for is always done, or is about how Auto Loader finds files, and changes no row. */
export const READER_NOTES = [
  ...["cloudFiles.inferColumnTypes", "inferSchema", "multiline", "multiLine", "mergeSchema", "recursiveFileLookup"],
  ...["schemaLocation", "useNotifications", "useIncrementalListing", "backfillInterval", "validateOptions"].map(
    (name) => `cloudFiles.${name}`,
  ),
  ...["maxFilesPerTrigger", "maxBytesPerTrigger"].flatMap((name) => [name, `cloudFiles.${name}`]),
];

const SPARK_ESCAPES = new Map([
  ["\\", "backslash"],
  ['"', "quote"],
]);

/** `snapshotFormat` is given for files that are snapshots, which DLT-META reads without Auto Loader. */
export async function readReaderOptions(
  details: SpecObject,
  reader: SpecObject,
  snapshotFormat?: string,
): Promise<Pick<FileOrigin, "options" | "nameFilter">> {
  const schemaFile = await details.file("source_schema_path");
  const schemaField = reader.value("schema") === undefined ? "cloudFiles.schemaHints" : "schema";
  const hints = reader.text(schemaField);
  const schemaText = schemaFile?.text ?? hints;
  const schemaOrigin = schemaFile?.name ?? reader.origin(schemaField);
  const aFormat = oneOf(...FILE_FORMATS);
  const format = reader.text("cloudFiles.format", aFormat) ?? reader.text("format", aFormat) ?? snapshotFormat;
  const nullValue = reader.text("nullValue");
  const nullValues = reader.list("nullValues");
  const escape = reader.text("escape", oneOf(...QUOTE_ESCAPES, ...SPARK_ESCAPES.keys()));
  const dateOrder = reader.text("dateOrder", oneOf(...DATE_ORDERS));
  const decimal = reader.text("decimal", oneOf("point", "comma"));
  const skipLines = reader.scalar("skipLines") ?? reader.scalar("skipRows");
  reader.text("quote", oneOf('"'));
  if (reader.boolean("cloudFiles.includeExistingFiles") === false)
    reader.fail("cloudFiles.includeExistingFiles", "must be true: a first run takes every file that is there.");

  // The order of these keys is part of a stored step's hash.
  const given: ReadFilesOptions = {
    format: FILE_FORMATS.find((known) => known === format),
    schema: schemaText === undefined ? undefined : checkingSpec(schemaOrigin, () => schemaFromText(schemaText)),
    header: reader.boolean("header"),
    delimiter: reader.text("delimiter") ?? reader.text("sep"),
    encoding: reader.text("encoding") ?? reader.text("charset"),
    sheet: reader.text("sheet"),
    nullValues: nullValue === undefined ? nullValues : [nullValue, ...(nullValues ?? [])],
    fileNameColumn: reader.text("fileNameColumn"),
    escape: QUOTE_ESCAPES.find((known) => known === (SPARK_ESCAPES.get(escape ?? "") ?? escape)),
    comment: reader.text("comment"),
    skipLines: skipLines === undefined ? undefined : Number(skipLines),
    decimal: (["point", "comma"] as const).find((known) => known === decimal),
    dateOrder: DATE_ORDERS.find((known) => known === dateOrder),
    raw: reader.boolean("raw"),
    nullListsAsEmpty: reader.boolean("nullListsAsEmpty"),
    baseFolder: reader.text("baseFolder"),
    timeZone: reader.text("timeZone"),
    rescuedDataColumn: reader.text("cloudFiles.rescuedDataColumn") ?? reader.text("rescuedDataColumn"),
  };
  const options = withSchemaRules(given, reader, schemaFile !== undefined, snapshotFormat === undefined);
  // It checks its options at once, and reads nothing.
  checkingSpec(reader.ownOrigin, () => readFiles([], options));
  return { options, nameFilter: reader.text("pathGlobFilter") };
}

/** Adds what becomes of new columns and, in DLT-META's dialect, the defaults of Auto Loader and Spark. */
function withSchemaRules(
  given: ReadFilesOptions,
  reader: SpecObject,
  hasSchemaFile: boolean,
  isAutoLoader: boolean,
): ReadFilesOptions {
  const { isDltMeta } = reader;
  const mode =
    reader.text("cloudFiles.schemaEvolutionMode", oneOf("addNewColumns", "rescue", "none")) ??
    (isDltMeta && hasSchemaFile ? "none" : "addNewColumns");
  const rescues = mode === "rescue" || (isDltMeta && isAutoLoader && !hasSchemaFile && mode !== "none");
  const options: ReadFilesOptions = {
    ...given,
    rescuedDataColumn: given.rescuedDataColumn ?? (rescues ? "_rescued_data" : undefined),
    fixedColumns: mode === "addNewColumns" ? undefined : hasSchemaFile ? "schema" : "table",
  };
  if (!isDltMeta) return options;
  const infersTypes = isAutoLoader
    ? reader.boolean("cloudFiles.inferColumnTypes")
    : given.format !== "csv" || reader.boolean("inferSchema");
  const lacksHeader = given.format === "csv" && (hasSchemaFile || !isAutoLoader);
  return {
    ...options,
    header: given.header ?? (lacksHeader ? false : undefined),
    // Spark never takes the first line for a title.
    skipLines: given.skipLines ?? (given.format === "csv" ? 0 : undefined),
    inferTypes: infersTypes ? "spark" : "none",
  };
}
