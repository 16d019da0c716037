// Files as rows on the cluster, in the types that the embedded engine would give them.

import { UsageError } from "../../../common/errors.js";
import { field, findField, struct, type StructType } from "../../../log/schema/types.js";
import { stringLiteral } from "../../expressions/sql-tag.js";
import { FOLDER_DIALECT } from "../../ingest/infer/scalar-evidence.js";
import { fieldFinder, nameKey } from "../../ingest/names.js";
import { notesTo } from "../../ingest/notes.js";
import { DATE_ORDERS, QUOTE_ESCAPES, type ReadFilesOptions } from "../../ingest/options.js";
import { hiveColumnNames } from "../../ingest/orc/column-names.js";
import { aSchema, resolveSchema, type SchemaInput } from "../../operations/schema-input.js";
import { aBoolean, aFunction, aName, aSignal, checkOptions, must, oneOf, type OptionChecks } from "../../options.js";
import { sqlRelation, type SparkSession } from "../client/session.js";
import { nameSql } from "../quote.js";
import { openCsv } from "./csv-files.js";
import {
  formatOf,
  listClusterFiles,
  fileRelation,
  SPARK_FORMATS,
  type FileList,
  type SparkFileFormat,
} from "./file-list.js";
import { openJson } from "./json-files.js";
import { converted, knownTypes, type ClusterInput } from "./rows.js";
import type { TextFiles } from "./text-files.js";
import { typeText } from "./typed-text.js";

/** The options of a Spark engine's `readFiles`. The files of one call have one format. */
export interface SparkFilesOptions extends Pick<
  ReadFilesOptions,
  "delimiter" | "escape" | "header" | "decimal" | "dateOrder" | "onNote"
> {
  /** By default the files' names decide. */
  readonly format?: SparkFileFormat;
  /** Types for the columns that it names. Others come from the table, or are inferred. */
  readonly schema?: SchemaInput;
  /** For reading the rows back. In a write or a merge, its own zone and signal apply. */
  readonly timeZone?: string;
  /** Interrupts the job while its rows are read back. */
  readonly signal?: AbortSignal;
}

const CHECKS: OptionChecks<SparkFilesOptions> = {
  format: oneOf(...SPARK_FORMATS),
  schema: aSchema,
  delimiter: must(
    'one character, or "tab"',
    (value) => value === "tab" || (typeof value === "string" && value.length === 1),
  ),
  escape: oneOf(...QUOTE_ESCAPES),
  decimal: oneOf("point", "comma"),
  dateOrder: oneOf(...DATE_ORDERS),
  onNote: aFunction,
  header: aBoolean,
  timeZone: aName,
  signal: aSignal,
};

/** A password, or a signed query. Any other "?" is a glob's. */
const URL_CREDENTIALS = /^\w{2,}:\/\/(?:[^/@]*:.*@|.*[?&](?:sig|[\w-]*signature|[\w-]*token)=)/is;

export function filesInput(sources: string | readonly string[], options: SparkFilesOptions): ClusterInput {
  checkOptions("readFiles", options, CHECKS);
  const list = [sources].flat();
  if (list.length === 0 || !list.every((source) => typeof source === "string")) {
    throw new UsageError("INVALID_ARGUMENT", "Spark's readFiles takes one or more paths, folders, globs or URLs.");
  }
  if (list.some((source) => URL_CREDENTIALS.test(source))) {
    throw new UsageError(
      "INVALID_LOCATION",
      "An input's URL holds credentials, which errors would repeat. Set them on the cluster instead.",
    );
  }
  const notes = notesTo(options.onNote);
  return async (session, target) => {
    const given = options.schema === undefined ? undefined : await resolveSchema(options.schema);
    const known = knownTypes(target, given);
    const files = await listClusterFiles(session, list);
    const format = options.format ?? (await formatOf(session, files));
    const isTyped = format === "parquet" || format === "orc";
    const inFolders = new Set(files.folderKeys.map(nameKey));
    const knownNames = (given ?? known).fields.map(({ name }) => name).filter((name) => !inFolders.has(nameKey(name)));
    let opened: TextFiles;
    if (isTyped) {
      // Otherwise one file's columns would stand for all.
      let view = await session.view(fileRelation(files.paths, format, { mergeSchema: "true" }));
      if (format === "orc") view = await withHiveNames(session, view, knownNames, { given, note: notes.note });
      opened = {
        view,
        schema: await session.schemaOf(sqlRelation(`TABLE ${view}`)),
        marked: struct([]),
        dialects: new Map(),
      };
    } else if (format === "json" || format === "jsonl") opened = await openJson(session, files.paths, known);
    else opened = await openCsv(session, files.paths, { ...options, ...notes, format, knownNames });
    const text = await withFolders(session, opened, files);
    const ordered = given && !isTyped ? givenFirst(text, given) : text;
    const rows = await typeText(session, ordered, known, { ...options, ...notes });
    return isTyped && given ? converted(session, rows, given) : rows;
  };
}

async function withHiveNames(
  session: SparkSession,
  view: string,
  knownNames: readonly string[],
  context: Parameters<typeof hiveColumnNames>[2],
): Promise<string> {
  const own = (await session.schemaOf(sqlRelation(`TABLE ${view}`))).fields.map(({ name }) => name);
  const names = hiveColumnNames(own, knownNames, context);
  if (names === own) return view;
  const columns = own.map((name, i) => `${nameSql(name)} AS ${nameSql(names[i])}`);
  return session.view(sqlRelation(`SELECT ${columns.join(", ")} FROM ${view}`));
}

/** The columns that the schema names come first, in its order. */
function givenFirst(files: TextFiles, given: StructType): TextFiles {
  const find = fieldFinder(given.fields);
  const rankOf = (name: string): number => {
    const named = find(name, true);
    return named ? given.fields.indexOf(named) : given.fields.length;
  };
  return { ...files, schema: struct([...files.schema.fields].sort((a, b) => rankOf(a.name) - rankOf(b.name))) };
}

/** Adds a column of text for each `key=value` folder, unless the files have one of that name. */
async function withFolders(session: SparkSession, files: TextFiles, { folderKeys }: FileList): Promise<TextFiles> {
  const keys = folderKeys.filter((key) => !findField(files.schema, key));
  const own = files.schema.fields.map(({ name }) => name);
  if (keys.length === 0) return files;
  // The name of a file is a URI, and Hive has escaped the names of its folders before that.
  const unescaped = (text: string): string =>
    `url_decode(regexp_replace(replace(${text}, '+', '%2B'), '%(?![0-9A-Fa-f]{2})', '%25'))`;
  const folders = `reverse(slice(split(${unescaped("input_file_name()")}, '/'), 1, size(split(input_file_name(), '/')) - 1))`;
  const values = keys.map((key) => {
    const holder = `get(filter(f.folders, d -> contains(d, '=') AND ${unescaped("substring_index(d, '=', 1)")} = ${stringLiteral(key)}), 0)`;
    const value = unescaped(`regexp_replace(${holder}, '^[^=]*=', '')`);
    return `nullif(nullif(${value}, ''), '__HIVE_DEFAULT_PARTITION__') AS ${nameSql(key)}`;
  });
  const columns = own.map((name) => `f.cells.${nameSql(name)} AS ${nameSql(name)}`);
  const text = `SELECT ${[...columns, ...values].join(", ")} FROM (SELECT struct(*) AS cells, ${folders} AS folders FROM ${files.view}) AS f`;
  const extend = ({ fields }: StructType, type: "string" | "void"): StructType =>
    struct([...fields, ...keys.map((key) => field(key, type))]);
  return {
    ...files,
    view: await session.view(sqlRelation(text)),
    dialects: new Map([...files.dialects, ...keys.map((key) => [key, FOLDER_DIALECT] as const)]),
    schema: extend(files.schema, "string"),
    marked: extend(files.marked, "void"),
  };
}
