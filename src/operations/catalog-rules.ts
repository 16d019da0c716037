// What a table's catalog demands of its definition.

import { UsageError } from "../../common/errors.js";
import type { Properties } from "../../log/actions.js";
import type { DeltaLog } from "../../log/delta-log.js";

/** The properties for a new table: the caller's, and those that its catalog requires. */
export function withRequiredProperties(log: DeltaLog, given: Properties | undefined): Properties | undefined {
  const required = log.catalog?.requiredProperties;
  if (!required) return given;
  const clash = Object.entries(given ?? {}).find(
    ([key, value]) => Object.hasOwn(required, key) && required[key].toLowerCase() !== value.toLowerCase(),
  );
  if (!clash) return { ...given, ...required };
  throw new UsageError(
    "DELTA_CANNOT_MODIFY_TABLE_PROPERTY",
    `The catalog requires ${clash[0]} to be "${required[clash[0]]}" in ${log.address}. Leave it out.`,
  );
}

/** Whether a property ties a managed table to its catalog, so that a copy of the table must not have it. */
export function isCatalogIdentity(key: string): boolean {
  return key.startsWith("io.unitycatalog.") || key === "ucTableId";
}

/** Whether a catalog may require this property of a managed table, so that replacing the table must keep it. */
export function isCatalogProperty(key: string): boolean {
  return (
    isCatalogIdentity(key) ||
    /^delta\.(?:checkpointPolicy|checkpoint\.writeStatsAs\w+|enableDeletionVectors)$/.test(key)
  );
}
