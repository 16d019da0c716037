// Which files the cluster reads, and in what format.

import { resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { DeltaError, NotFoundError, UsageError } from "../../../common/errors.js";
import { decodePath } from "../../../log/files/paths.js";
import { findFiles, folderValues } from "../../ingest/sources/find-files.js";
import { pairsOf, type Relation } from "../client/messages.js";
import type { SparkSession } from "../client/session.js";

/** The values of `SparkFileFormat`. */
export const SPARK_FORMATS = ["csv", "tsv", "json", "jsonl", "parquet", "orc"] as const;
/**
 * The formats of `readFiles` that the cluster can read too.
 * @inline
 * @useDeclaredType
 */
export type SparkFileFormat = (typeof SPARK_FORMATS)[number];

export interface FileList {
  /** Hadoop paths, each of one file. */
  readonly paths: readonly string[];
  /** The keys of the `key=value` folders that they are in. */
  readonly folderKeys: readonly string[];
}

const IS_URL = /^\w{2,}:\/\//;
const ENDINGS = /\.(?:(csv)|(tsv|tab)|(json|jsonl|ndjson)|(parquet|parq|pq)|(orc))(?:\.(?:gz|bz2|zst|lz4|snappy))?$/i;
const BY_ENDING = ["csv", "tsv", "json", "parquet", "orc"] as const;

/** The files as they are named: no globs, and no guesses from their folders. */
export function fileRelation(paths: readonly string[], format: string, options = {}, schema?: string): Relation {
  const exact = { ...options, recursiveFileLookup: "true" };
  const literal = paths.map((path) => path.replace(/[\\*?[\]{}]/g, "\\$&"));
  return { read: { files: { format, schema, options: pairsOf(exact), paths: literal } } };
}

/** A local path is expanded here, as for the embedded engine. A URL is expanded by the cluster. */
export async function listClusterFiles(session: SparkSession, sources: readonly string[]): Promise<FileList> {
  const found = new Map<string, string>();
  for (const source of sources) {
    if (IS_URL.test(source)) for (const path of await listRemote(session, source)) found.set(path, path);
    else for (const path of await findFiles(source)) found.set(decodePath(pathToFileURL(resolve(path)).href), path);
  }
  const paths = [...found.keys()];
  const hidden = paths.find((path) => /\/(?:_[^/=]*|\.[^/]*|[^/]*\._COPYING_)$/.test(path));
  if (hidden !== undefined) {
    throw new UsageError("INPUT_UNREADABLE", `Spark passes over a file with a name like that of ${hidden}. Rename it.`);
  }
  const keys = [...found.values()].flatMap((path) => [...folderValues(path.replaceAll("/", sep), undefined).keys()]);
  return { paths, folderKeys: [...new Set(keys)] };
}

async function listRemote(session: SparkSession, url: string): Promise<string[]> {
  const paths = [url.replace(/^s3:/, "s3a:")];
  const options = pairsOf({ recursiveFileLookup: "true" });
  const files = (await session.filesOf({ read: { files: { format: "binaryFile", options, paths } } })).map(decodePath);
  if (files.length === 0) throw new NotFoundError("FILE_NOT_FOUND", `No input file was found at ${url}.`);
  const parquet = files.find((path) => path.endsWith(".parquet"));
  if (parquet !== undefined && (await isInDeltaTable(session, parquet))) {
    throw new UsageError(
      "INPUT_IS_DELTA_TABLE",
      `${url} reaches into a Delta table, and only its log says which rows are current. Read the table with a query.`,
    );
  }
  return files.sort();
}

async function isInDeltaTable(session: SparkSession, file: string): Promise<boolean> {
  const paths = [file.slice(0, file.lastIndexOf("/"))];
  // Delta looks for a log in the folders above, and refuses a path that is below the one it finds.
  return session.schemaOf({ read: { files: { format: "delta", options: [], paths } } }).then(
    () => true,
    (error: unknown) => error instanceof DeltaError && /PARTITION/.test(error.code),
  );
}

/** By the files' names, or else by whether Spark can open them, since Hive gives its files no ending. */
export async function formatOf(session: SparkSession, { paths }: FileList): Promise<SparkFileFormat> {
  const named = new Set(paths.map((path) => BY_ENDING.find((_, i) => ENDINGS.exec(path)?.at(i + 1) !== undefined)));
  const formats = [...named].filter((format) => format !== undefined);
  if (formats.length === 1 && named.size === 1) return formats[0];
  for (const format of formats.length === 0 ? (["orc", "parquet"] as const) : []) {
    const schema = await session.schemaOf(fileRelation(paths, format)).catch((error: unknown) => {
      if (error instanceof DeltaError && /^(?:ABORTED|FILE_NOT_FOUND|SPARK_(?!FAILED))/.test(error.code)) throw error;
    });
    if (schema) return format;
  }
  throw new UsageError(
    "UNSUPPORTED_INPUT_FORMAT",
    `Spark reads one format at a time, and the names of these files do not give one. Set the format: ${SPARK_FORMATS.join(", ")}.`,
  );
}
