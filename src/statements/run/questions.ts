// SHOW and DESCRIBE, with the columns that Spark gives.

import { UsageError } from "../../../common/errors.js";
import { isJsonObject, type JsonValue, stringifyJson } from "../../../common/json.js";
import { hasFeature } from "../../../log/features/check.js";
import { TABLE_FEATURES } from "../../../log/features/public-list.js";
import { parseDdl } from "../../../log/schema/ddl.js";
import { type DataType, field, struct, type StructField, type StructType } from "../../../log/schema/types.js";
import { columnOf } from "../../../log/values/column-access.js";
import type { Batch, Value } from "../../../log/values/column.js";
import { sql } from "../../expressions/sql-tag.js";
import { clusteringNames } from "../../operations/cluster-by.js";
import { compareTuples } from "../../scan/partitions.js";
import { requireField } from "../../scan/plan.js";
import { bindFilter } from "../../scan/bind-filter.js";
import { prunePartitions } from "../../scan/prune.js";
import { Scan } from "../../scan/scan.js";
import { sourceOf } from "../../scan/table-source.js";
import type { Snapshot } from "../../snapshot.js";
import type { TableName } from "../parser/query-tree.js";
import type { PartitionSpec, Question } from "../parser/statement-tree.js";
import type { RunContext } from "./context.js";
import { assertDatabase } from "./drop.js";
import { conditionOf, fixedColumns } from "./partitions.js";
import { queryRows } from "./query-rows.js";

type Rows = readonly (readonly Value[])[];

const DESCRIPTION = "col_name STRING, data_type STRING, comment STRING";
const HISTORY =
  "version BIGINT, timestamp TIMESTAMP, userId STRING, userName STRING, operation STRING, operationParameters MAP<STRING, STRING>, " +
  "job STRUCT<jobId: STRING, jobName: STRING, jobRunId: STRING, runId: STRING, jobOwnerId: STRING, triggerType: STRING>, " +
  "notebook STRUCT<notebookId: STRING>, clusterId STRING, readVersion BIGINT, isolationLevel STRING, isBlindAppend BOOLEAN, " +
  "operationMetrics MAP<STRING, STRING>, userMetadata STRING, engineInfo STRING";
const DETAIL =
  "format STRING, id STRING, name STRING, description STRING, location STRING, createdAt TIMESTAMP, lastModified TIMESTAMP, " +
  "partitionColumns ARRAY<STRING>, clusteringColumns ARRAY<STRING>, numFiles BIGINT, sizeInBytes BIGINT, " +
  "properties MAP<STRING, STRING>, minReaderVersion INT, minWriterVersion INT, tableFeatures ARRAY<STRING>";

/** A scan of rows that are already here. */
export function answer(columns: string | StructType, rows: Rows): Scan {
  const schema = typeof columns === "string" ? parseDdl(columns) : columns;
  const batch = {
    schema,
    length: rows.length,
    columns: schema.fields.map(({ type }, i) =>
      columnOf(
        type,
        rows.map((row) => row[i]),
      ),
    ),
  };
  return scanOfBatches(schema, rows.length === 0 ? [] : [batch]);
}

export function scanOfBatches(schema: StructType, batches: readonly Batch[]): Scan {
  async function* all(): AsyncGenerator<Batch, void> {
    for (const batch of batches) yield await Promise.resolve(batch);
  }
  return new Scan(() => Promise.resolve({ schema, batches: all }));
}

export async function ask(question: Question, context: RunContext): Promise<Scan> {
  const { tables } = context;
  switch (question.kind) {
    case "showDatabases":
      return answer(
        "namespace STRING",
        matching(await tables.warehouse.listDatabases(question.catalog), question.pattern).map((name) => [name]),
      );
    case "showTables": {
      const { database = tables.namespace.database, pattern } = question;
      await assertDatabase(tables, database);
      const names = (await tables.warehouse.listTables(database)).map((name) => name.slice(name.lastIndexOf(".") + 1));
      const views = [...tables.namespace.views.keys()].sort();
      return answer("namespace STRING, tableName STRING, isTemporary BOOLEAN", [
        ...matching(names, pattern).map((name) => [database.toLowerCase(), name, false]),
        ...matching(views, pattern).map((name) => ["", name, true]),
      ]);
    }
    case "showPartitions":
      return partitionsOf(question.table, question.partition, context);
    case "showProperties": {
      const all = propertiesOf(await tables.snapshot(question.table));
      const { key } = question;
      const value =
        all.find(([own]) => own === key)?.[1] ?? `Table ${tables.label(question.table)} does not have property: ${key}`;
      return answer("key STRING, value STRING", key === undefined ? all : [[key, value]]);
    }
    case "showColumns":
      return answer(
        "col_name STRING",
        (await schemaNamed(question.table, context)).fields.map(({ name }) => [name]),
      );
    case "describeQuery":
      return answer(DESCRIPTION, (await queryRows(question.query, context)).schema.fields.map(columnRow));
    case "describe":
      return description(question, context);
    case "describeDetail":
      return detail(question.table, context);
    case "describeHistory": {
      const entries = await (
        await tables.open(question.table)
      ).history({ limit: question.limit, signal: tables.signal });
      const schema = parseDdl(HISTORY);
      const rows = entries.map(({ version, timestamp, commitInfo }) => [
        BigInt(version),
        BigInt(timestamp.getTime()) * 1000n,
        ...schema.fields
          .slice(2)
          .map(({ name, type }) => fromCommitInfo(Reflect.get(commitInfo, name) as JsonValue, type)),
      ]);
      return answer(schema, rows);
    }
  }
}

/** In a pattern, `*` stands for any text, and `|` parts alternatives. */
function matching(names: readonly string[], pattern = "*"): string[] {
  const source = pattern.trim().replace(/[^\p{L}\p{N}_*|]/gu, (mark) => `\\u{${mark.codePointAt(0)?.toString(16)}}`);
  const test = new RegExp(`^(?:${source.replace(/\*+/g, ".*")})$`, "iu");
  return names.filter((name) => test.test(name));
}

async function partitionsOf(name: TableName, spec: PartitionSpec, context: RunContext): Promise<Scan> {
  const snapshot = await context.tables.snapshot(name);
  const { log, state } = snapshot;
  if (state.partitionColumns.length === 0) {
    throw new UsageError("DELTA_NOT_A_PARTITIONED_TABLE", `${context.tables.label(name)} is not partitioned.`);
  }
  const source = sourceOf(log, state);
  const files = await prunePartitions(
    source,
    state,
    bindFilter(source, conditionOf(fixedColumns(spec, snapshot, context))),
  );
  const tuples = (await files.groupByPartition()).map(({ tuple }) => tuple).sort(compareTuples);
  return answer(struct(state.partitioning.fields.map((own) => field(own.name, own.type))), tuples);
}

function propertiesOf({ properties, protocol }: Snapshot): [string, string][] {
  const features = (protocol.writerFeatures ?? []).map((name): [string, string] => [
    `delta.feature.${name}`,
    "supported",
  ]);
  const versions = {
    "delta.minReaderVersion": `${protocol.minReaderVersion}`,
    "delta.minWriterVersion": `${protocol.minWriterVersion}`,
  };
  return Object.entries({ ...properties, ...Object.fromEntries(features), ...versions }).sort(([a], [b]) =>
    a < b ? -1 : 1,
  );
}

async function schemaNamed(name: TableName, context: RunContext): Promise<StructType> {
  if (!context.tables.view(name)) return (await context.tables.snapshot(name)).schema;
  return (await queryRows(sql`SELECT * FROM ${sql.identifier(name[0])}`, context)).schema;
}

const SQL_NAMES: Readonly<Partial<Record<string, string>>> = {
  byte: "tinyint",
  short: "smallint",
  integer: "int",
  long: "bigint",
};

function sparkTypeName(type: DataType): string {
  if (typeof type === "string") return SQL_NAMES[type] ?? type;
  if (type.type === "array") return `array<${sparkTypeName(type.elementType)}>`;
  if (type.type === "map") return `map<${sparkTypeName(type.keyType)},${sparkTypeName(type.valueType)}>`;
  return `struct<${type.fields.map((own) => `${own.name}:${sparkTypeName(own.type)}`).join(",")}>`;
}

function columnRow({ name, type, metadata }: StructField): (string | null)[] {
  return [name, sparkTypeName(type), typeof metadata.comment === "string" ? metadata.comment : null];
}

async function description(
  { table, isExtended, column }: Extract<Question, { kind: "describe" }>,
  context: RunContext,
): Promise<Scan> {
  const { tables } = context;
  const schema = await schemaNamed(table, context);
  if (column !== undefined) {
    const values = columnRow(requireField(schema, column));
    return answer(
      "info_name STRING, info_value STRING",
      ["col_name", "data_type", "comment"].map((key, i) => [key, values[i] ?? "NULL"]),
    );
  }
  const rows = schema.fields.map(columnRow);
  if (tables.view(table)) return answer(DESCRIPTION, rows);
  const snapshot = await tables.snapshot(table);
  if (snapshot.partitionColumns.length > 0) {
    rows.push(["# Partition Information", "", ""], ["# col_name", "data_type", "comment"]);
    rows.push(...snapshot.partitionColumns.map((name) => columnRow(requireField(schema, name))));
  }
  if (!isExtended) return answer(DESCRIPTION, rows);
  const isExternal = tables.pathOf(table) !== undefined || (await tables.warehouse.isExternal(tables.label(table)));
  const facts = {
    "": "",
    "# Detailed Table Information": "",
    Name: tables.label(table),
    Type: isExternal ? "EXTERNAL" : "MANAGED",
    ...(snapshot.description && { Comment: snapshot.description }),
    Location: snapshot.log.folder.url,
    Provider: "delta",
    "Table Properties": `[${propertiesOf(snapshot)
      .map((pair) => pair.join("="))
      .join(",")}]`,
  };
  return answer(DESCRIPTION, [...rows, ...Object.entries(facts).map((pair) => [...pair, ""])]);
}

async function detail(name: TableName, { tables }: RunContext): Promise<Scan> {
  const snapshot = await tables.snapshot(name);
  const { state, protocol, version } = snapshot;
  const { files, bytes } = await (await state.files()).totals();
  const commit = (await (await tables.open(name)).history({ to: version, limit: 1 })).at(0);
  const micros = (millis: number | undefined): Value => (millis === undefined ? null : BigInt(millis) * 1000n);
  const features =
    protocol.writerFeatures ?? TABLE_FEATURES.map((own) => own.name).filter((own) => hasFeature(protocol, own));
  return answer(DETAIL, [
    [
      "delta",
      snapshot.id,
      tables.pathOf(name) === undefined ? tables.qualified(name).join(".") : (snapshot.name ?? null),
      snapshot.description ?? null,
      snapshot.log.folder.url,
      micros(state.metadata.createdTime),
      micros(commit?.timestamp.getTime()),
      snapshot.partitionColumns,
      await clusteringNames(state),
      BigInt(files),
      BigInt(bytes),
      Object.entries(snapshot.properties),
      protocol.minReaderVersion,
      protocol.minWriterVersion,
      features.toSorted(),
    ],
  ]);
}

/** A writer may record anything, so what does not suit the column is null. */
function fromCommitInfo(value: JsonValue | undefined, type: DataType): Value {
  if (value === undefined || value === null) return null;
  if (type === "string") return typeof value === "string" ? value : stringifyJson(value);
  if (type === "long") return typeof value === "bigint" || Number.isInteger(value) ? BigInt(value as number) : null;
  if (typeof type === "string") return typeof value === "boolean" ? value : null;
  if (!isJsonObject(value)) return null;
  if (type.type === "struct") return type.fields.map(({ name }) => fromCommitInfo(value[name], "string"));
  return Object.entries(value).map(([key, own]) => [key, fromCommitInfo(own, "string")]);
}
