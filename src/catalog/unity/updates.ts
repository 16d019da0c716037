// A table's definition, and the changes that a commit makes to it, in the words of Unity Catalog's Delta API.

import { parseJson, stringifyJson } from "../../../common/json.js";
import type { Protocol } from "../../../log/actions.js";
import type { ProposedCommit } from "../../../log/catalog-binding.js";
import { CLUSTERING_DOMAIN } from "../../../log/metadata/clustering.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import type { DataType } from "../../../log/schema/types.js";
import { hiveType } from "../hive-types.js";

/** The catalog derives these from the protocol and the commits, and refuses to be told them. */
const DERIVED = /^delta\.(?:feature\.|min(?:Reader|Writer)Version$|lastUpdateVersion$|lastCommitTimestamp$)/;

function typeOf(type: DataType): unknown {
  if (typeof type === "string") return type;
  if (type.type === "struct") {
    const fields = type.fields.map(({ name, nullable, metadata, type }) => ({
      name,
      type: typeOf(type),
      nullable,
      metadata,
    }));
    return { type: "struct", fields };
  }
  if (type.type === "array") {
    return { type: "array", "element-type": typeOf(type.elementType), "contains-null": type.containsNull };
  }
  const [key, value] = [typeOf(type.keyType), typeOf(type.valueType)];
  return { type: "map", "key-type": key, "value-type": value, "value-contains-null": type.valueContainsNull };
}

function protocolOf({ minReaderVersion, minWriterVersion, readerFeatures, writerFeatures }: Protocol): object {
  return {
    "min-reader-version": minReaderVersion,
    "min-writer-version": minWriterVersion,
    "reader-features": readerFeatures,
    "writer-features": writerFeatures,
  };
}

function propertiesOf({ metadata }: TableDefinition): Map<string, string> {
  return new Map(Object.entries(metadata.configuration).filter(([key]) => !DERIVED.test(key)));
}

function clusteringOf({ actions }: Pick<ProposedCommit, "actions">): object | undefined {
  const set = actions.domains.find(({ domain, removed }) => domain === CLUSTERING_DOMAIN && !removed);
  // The protocol gives the domain this form.
  const { clusteringColumns } = (set ? parseJson(set.configuration) : {}) as { clusteringColumns?: unknown };
  return clusteringColumns ? { [CLUSTERING_DOMAIN]: { clusteringColumns } } : undefined;
}

export function timeOf({ actions: { commitInfo } }: Pick<ProposedCommit, "actions">): number {
  return Number(commitInfo?.inCommitTimestamp ?? commitInfo?.timestamp ?? Date.now());
}

/** The body of a request to register a table, but for its name, location and type. */
export function creationOf(commit: Pick<ProposedCommit, "actions" | "after">): object {
  const { after } = commit;
  return {
    comment: after.metadata.description,
    columns: typeOf(after.schema),
    "partition-columns": after.partitionColumns,
    protocol: protocolOf(after.protocol),
    properties: Object.fromEntries(propertiesOf(after)),
    "domain-metadata": clusteringOf(commit),
    "last-commit-timestamp-ms": timeOf(commit),
  };
}

/** The same for an external table, in the older API. */
export function olderCreationOf(table: TableDefinition): object {
  const columns = table.schema.fields.map((field, position) => {
    const { name, type, nullable } = field;
    const kind = typeof type === "string" ? type.replace(/\(.*/, "") : type.type;
    const partition = table.partitionColumns.indexOf(name);
    return {
      ...{ name, position, nullable, type_text: hiveType(type), type_json: stringifyJson(field) },
      type_name: kind.replace("integer", "int").replace("void", "null").toUpperCase(),
      partition_index: partition < 0 ? undefined : partition,
    };
  });
  const [comment, properties] = [table.metadata.description, Object.fromEntries(propertiesOf(table))];
  return { table_type: "EXTERNAL", data_source_format: "DELTA", columns, comment, properties };
}

/** What keeps the catalog's view of the table in step with the log. */
export function updatesOf(commit: ProposedCommit): object[] {
  const { before = commit.after, after, actions } = commit;
  const differs = (part: (definition: TableDefinition) => unknown): boolean =>
    JSON.stringify(part(before)) !== JSON.stringify(part(after));
  const [old, properties] = [propertiesOf(before), propertiesOf(after)];
  const changed = [...properties].filter(([key, value]) => old.get(key) !== value);
  const removals = [...old.keys()].filter((key) => !properties.has(key));
  const clustering = clusteringOf(commit);
  const updates = [
    differs(({ protocol }) => protocol) && { action: "set-protocol", protocol: protocolOf(after.protocol) },
    differs(({ metadata }) => metadata.schemaString) && { action: "set-columns", columns: typeOf(after.schema) },
    differs(({ partitionColumns }) => partitionColumns) && {
      action: "set-partition-columns",
      "partition-columns": after.partitionColumns,
    },
    differs(({ metadata }) => metadata.description) && {
      action: "set-table-comment",
      comment: after.metadata.description ?? "",
    },
    changed.length > 0 && { action: "set-properties", updates: Object.fromEntries(changed) },
    removals.length > 0 && { action: "remove-properties", removals },
    clustering !== undefined && { action: "set-domain-metadata", updates: clustering },
    actions.domains.some(({ domain, removed }) => domain === CLUSTERING_DOMAIN && removed) && {
      action: "remove-domain-metadata",
      domains: [CLUSTERING_DOMAIN],
    },
  ];
  return updates.filter((update) => update !== false);
}
