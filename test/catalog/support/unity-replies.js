// How the stand-in for Unity Catalog describes a table, in the Delta API and in the older one.

const READER_FEATURES = ["catalogManaged", "v2Checkpoint", "vacuumProtocolCheck", "deletionVectors"];
const TRUE = [
  "enableInCommitTimestamps",
  "checkpoint.writeStatsAsJson",
  "checkpoint.writeStatsAsStruct",
  "enableDeletionVectors",
];
/** SQL's names, and the older API's, where they are not Delta's. */
const TYPE_TEXTS = { long: "bigint", integer: "int", short: "smallint", byte: "tinyint" };
const TYPE_NAMES = { integer: "int" };

export const REQUIREMENTS = (id) => ({
  "required-protocol": {
    "min-reader-version": 3,
    "min-writer-version": 7,
    "reader-features": READER_FEATURES,
    "writer-features": [...READER_FEATURES, "inCommitTimestamp"],
  },
  "required-properties": {
    ...Object.fromEntries(TRUE.map((name) => [`delta.${name}`, "true"])),
    "delta.checkpointPolicy": "v2",
    "io.unitycatalog.tableId": id,
  },
});

export function propertiesOf({ properties, protocol, changedAt }) {
  if (!protocol) return properties;
  return {
    ...properties,
    ...Object.fromEntries((protocol["writer-features"] ?? []).map((name) => [`delta.feature.${name}`, "supported"])),
    "delta.minReaderVersion": String(protocol["min-reader-version"]),
    "delta.minWriterVersion": String(protocol["min-writer-version"]),
    "delta.lastUpdateVersion": String(changedAt[0]),
    "delta.lastCommitTimestamp": String(changedAt[1]),
  };
}

export function loadedOf(table) {
  const metadata = {
    etag: `etag-${table.etag}`,
    "table-type": table.type,
    "table-uuid": table.id,
    location: table.location,
    "created-time": 1,
    "updated-time": 1 + table.etag,
    columns: table.columns,
    "partition-columns": table.partitions,
    properties: propertiesOf(table),
    "last-commit-version": table.changedAt[0],
    "last-commit-timestamp-ms": table.changedAt[1],
  };
  return { metadata, commits: table.commits, "latest-table-version": table.latest };
}

export function olderInfoOf(table) {
  const [catalog_name, schema_name, name] = table.name.split(".");
  const columns = table.columns.fields.map((field, position) => {
    const type = field.type.type ?? field.type;
    return {
      name: field.name,
      type_text: TYPE_TEXTS[type] ?? type,
      type_json: JSON.stringify(field),
      type_name: (TYPE_NAMES[type] ?? type).replace(/\(.*/, "").toUpperCase(),
      type_precision: null,
      type_scale: null,
      position,
      nullable: field.nullable,
      partition_index: table.partitions.includes(field.name) ? table.partitions.indexOf(field.name) : null,
    };
  });
  return {
    ...{ name, catalog_name, schema_name, columns, properties: propertiesOf(table) },
    ...{
      table_type: table.type,
      data_source_format: table.format,
      storage_location: table.location,
      table_id: table.id,
    },
  };
}
