// How Glue describes a Delta table: as Spark, Athena and the crawler leave it, and as we write it.

import { UnsupportedError } from "../../../common/errors.js";
import { decodePath, encodePath } from "../../../log/files/paths.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import type { StructField } from "../../../log/schema/types.js";
import { hiveType } from "../hive-types.js";

type Parameters = Readonly<Partial<Record<string, string>>>;

interface GlueColumn {
  readonly Name: string;
  readonly Type?: string;
  readonly Comment?: string;
}

export interface GlueTable {
  readonly Name: string;
  readonly VersionId?: string;
  readonly Parameters?: Parameters;
  readonly PartitionKeys?: readonly GlueColumn[];
  readonly StorageDescriptor?: {
    readonly Columns?: readonly GlueColumn[];
    readonly Location?: string;
    readonly SerdeInfo?: { readonly Parameters?: Parameters };
  };
}

const PROVIDER = "spark.sql.sources.provider";
const SCHEMA = "spark.sql.sources.schema";
/** The version of the table that the columns were taken from. */
export const COLUMNS_VERSION = "delta.lastUpdateVersion";
/** Spark splits a schema into parameters of this length. */
const SCHEMA_PARTS = /.{1,4000}/gsu;
const SUBSTITUTES = { timestamp_ntz: "timestamp", variant: "struct<value:binary,metadata:binary>" };
/** UpdateTable forgets whatever it is not given again, and refuses the other fields that GetTable gives. */
const INPUT_FIELDS = /^(?:Name|Description|Owner|Last(?:Access|Analyzed)Time|Retention|TableType|TargetTable)$/;

function parameter(parameters: Parameters | undefined, name: string): string | undefined {
  return Object.entries(parameters ?? {}).find(([key]) => key.toLowerCase() === name)?.[1];
}

export function isDeltaEntry({ Parameters }: GlueTable): boolean {
  return [PROVIDER, "table_type", "classification"].some((key) => /^delta$/i.test(parameter(Parameters, key) ?? ""));
}

/**
 * The URL of a location in Glue, where it is not escaped. Only S3 is followed: a database that Spark made may well have
 * a location on the disk of some cluster, and the caller's credentials must go to no web server.
 */
export function urlInS3(location: string | undefined, owner: string): string {
  const match = /^s3[an]?:\/\/([^/]+)(.*?)\/*$/is.exec(location ?? "");
  if (match) return `s3://${match[1]}${encodePath(match[2])}`;
  throw new UnsupportedError(
    "CATALOG_UNSUPPORTED",
    `${owner} needs a location in S3, and has ${location ? location.replace(/\/\/.*@|\?.*/gs, "") : "none"}.`,
  );
}

export const locationOf = (url: string): string => decodePath(url).replace(/^s3a:/, "s3:");

/** Spark keeps the true location as the "path" of the SerDe, and a made-up one as the Location. */
export function folderUrlOf({ StorageDescriptor: descriptor }: GlueTable, address: string): string {
  const location = parameter(descriptor?.SerdeInfo?.Parameters, "path") ?? descriptor?.Location;
  return urlInS3(location?.replace(/(?:-__PLACEHOLDER__|\/_symlink_format_manifest)\/?$/, ""), address);
}

function columnOf({ name, type, metadata: { comment } }: StructField, earlier?: GlueColumn): GlueColumn {
  const note = typeof comment === "string" && { Comment: oneLine(comment, 255) };
  return { ...earlier, Name: name.toLowerCase(), Type: hiveType(type, SUBSTITUTES), ...note };
}

/** Glue refuses control characters and long texts. */
function oneLine(text: string, length: number): string {
  return text
    .replace(/\p{Cc}+/gu, " ")
    .slice(0, length)
    .replace(/\p{Cs}$/u, "");
}

/** Athena takes a table for a Delta table by its provider, and then reads the partitions from its log. */
export function newEntry(name: string, url: string, table: TableDefinition, version: number): GlueTable {
  const [location, { description }] = [locationOf(url), table.metadata];
  const entry = {
    Name: name,
    Description: description ? oneLine(description, 2048) : undefined,
    TableType: "EXTERNAL_TABLE",
    Parameters: { EXTERNAL: "TRUE", [PROVIDER]: "delta", [COLUMNS_VERSION]: String(version) },
    PartitionKeys: [],
    StorageDescriptor: {
      Columns: table.schema.fields.map((field) => columnOf(field)),
      Location: location,
      InputFormat: "org.apache.hadoop.mapred.SequenceFileInputFormat",
      OutputFormat: "org.apache.hadoop.hive.ql.io.HiveSequenceFileOutputFormat",
      SerdeInfo: {
        SerializationLibrary: "org.apache.hadoop.hive.serde2.lazy.LazySimpleSerDe",
        Parameters: { "serialization.format": "1", path: location },
      },
    },
  };
  return entry;
}

function columnsIn({ StorageDescriptor, PartitionKeys = [] }: GlueTable): GlueColumn[] {
  return [...(StorageDescriptor?.Columns ?? []), ...PartitionKeys];
}

/** Spark's entries have a made-up column in place of the table's, or none, and are left so. */
export function listsColumns(entry: GlueTable): boolean {
  const columns = columnsIn(entry);
  if (columns.length !== 1) return columns.length > 0;
  return columns[0].Name !== "col" || columns[0].Type !== "array<string>";
}

export function namesSameColumns(entry: GlueTable, { schema }: TableDefinition): boolean {
  const names = new Set(columnsIn(entry).map(({ Name }) => Name.toLowerCase()));
  return names.size === schema.fields.length && schema.fields.every(({ name }) => names.has(name.toLowerCase()));
}

/** The entry with the table's columns, and all else as it was. */
export function withColumns(entry: GlueTable, table: TableDefinition, version: number): GlueTable {
  const earlier = new Map(columnsIn(entry).map((column) => [column.Name.toLowerCase(), column]));
  const columns = table.schema.fields.map((field) => columnOf(field, earlier.get(field.name.toLowerCase())));
  const keys = entry.PartitionKeys?.length ? table.partitionColumns.map((name) => name.toLowerCase()) : [];
  const parameters = Object.entries(entry.Parameters ?? {});
  const others = parameters.filter(([key]) => !key.startsWith(SCHEMA));
  const hasSchema = others.length < parameters.length;
  return {
    ...Object.fromEntries(Object.entries(entry).filter(([key]) => INPUT_FIELDS.test(key))),
    Name: entry.Name,
    Parameters: {
      ...Object.fromEntries(others),
      ...(hasSchema && schemaParameters(table)),
      [COLUMNS_VERSION]: String(version),
    },
    PartitionKeys: keys.flatMap((key) => columns.filter(({ Name }) => Name === key)),
    StorageDescriptor: { ...entry.StorageDescriptor, Columns: columns.filter(({ Name }) => !keys.includes(Name)) },
  };
}

/** The copy of the schema that Athena and the crawler keep for Spark. */
function schemaParameters({ metadata, partitionColumns }: TableDefinition): Parameters {
  const series = (count: string, item: string, values: readonly string[]): [string, string][] => [
    [`${SCHEMA}.${count}`, String(values.length)],
    ...values.map((value, i): [string, string] => [`${SCHEMA}.${item}.${i}`, value]),
  ];
  return Object.fromEntries([
    ...series("numParts", "part", metadata.schemaString.match(SCHEMA_PARTS) ?? []),
    ...(partitionColumns.length > 0 ? series("numPartCols", "partCol", partitionColumns) : []),
  ]);
}
