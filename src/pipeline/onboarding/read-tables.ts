// The tables that a flow names: what they are called, where they are, and how they are made.

import { validateProperties } from "../../../log/metadata/property-formats.js";
import { aName, type Check, must } from "../../options.js";
import { type Layer, OWN_DATABASE, plainName, type TableName, type Target } from "../spec.js";
import { checkingSpec, type SpecObject } from "./fields.js";

/** A query, a password, or a web server's user. In abfss://container@account, the "@" follows no credential. */
const CREDENTIALS = /^(?:\w{2,}:\/\/(?:.*\?|[^/@]*:.*@)|https?:\/\/[^/]*@)/is;

/** A table's place goes into the stored spec and into messages. */
export const anAddressWithoutSecrets: Check = (value) =>
  typeof value === "string" && !value.startsWith("file:") && CREDENTIALS.test(value)
    ? "must hold no credentials or query, since the spec is stored. Give them as storage options."
    : aName(value);

const isPlainName = (value: unknown): boolean =>
  typeof value === "string" && /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_-]{0,127}$/u.test(value);
const aPlainName = must('a name of letters, digits, "_" and "-"', isPlainName);
const aDatabaseName = must(
  'a name of letters, digits, "_" and "-", or two as catalog.schema',
  (value) => typeof value === "string" && value.split(".").length <= 2 && value.split(".").every(isPlainName),
);

/** A database that is written as catalog.schema brings its own catalog. */
export function tableName(
  { defaults }: SpecObject,
  catalog: string | undefined,
  database: string | undefined,
  table: string,
): TableName {
  const holder = catalog === undefined || database?.includes(".") ? [database] : [catalog, database ?? "default"];
  return { name: plainName([...holder, table].filter((part) => part !== undefined).join("."), defaults) };
}

export function readTableName(fields: SpecObject, layer: Layer, isQuarantine = false): TableName {
  const stem = isQuarantine ? `${layer}_quarantine_table` : `${layer}_table`;
  const [catalogField, databaseField] = ["catalog", "database"].map(
    (part) => `${layer}_${part}${isQuarantine ? "_quarantine" : ""}_{env}`,
  );
  const [catalog, database] = [fields.text(catalogField, aPlainName), fields.text(databaseField, aDatabaseName)];
  if (database?.includes(".")) {
    fields.markAsNewer(databaseField);
    if (catalog !== undefined && !database.toLowerCase().startsWith(`${catalog.toLowerCase()}.`))
      fields.fail(catalogField, `differs from the catalog of "${database}".`);
  }
  const { name } = tableName(fields, catalog, database, fields.required(stem, aPlainName));
  if (name.startsWith(`${OWN_DATABASE}.`) && name.split(".").length === 2)
    fields.fail(databaseField, `"${OWN_DATABASE}" is kept for the pipeline's own tables.`);
  const path = fields.text(`${stem}_path_{env}`, anAddressWithoutSecrets);
  // Under Unity Catalog, DLT-META leaves a table's place to the catalog.
  return { name, path: fields.isDltMeta && name.split(".").length === 3 ? undefined : path };
}

export function readTarget(fields: SpecObject, layer: Layer, isQuarantine = false): Target {
  const stem = isQuarantine ? `${layer}_quarantine_table` : `${layer}_table`;
  const name = readTableName(fields, layer, isQuarantine);
  const given = fields.child(`${stem}_properties`);
  const properties = checkingSpec(fields.origin(`${stem}_properties`), () =>
    validateProperties(Object.fromEntries(given.names.map((key) => [key, given.scalar(key) ?? ""]))),
  );
  const partitionBy = fields.columns(isQuarantine ? `${stem}_partitions` : `${layer}_partition_columns`);
  const clusterField = isQuarantine ? `${stem}_cluster_by` : `${layer}_cluster_by`;
  const clusterBy = fields.columns(clusterField);
  if (partitionBy && clusterBy) fields.fail(clusterField, "cannot be used with partition columns.");
  return { ...name, properties, partitionBy, clusterBy, skipsAbsentLayoutColumns: fields.isDltMeta || undefined };
}
