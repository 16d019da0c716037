// Whether files written under one definition are right for a table that now has another.

import { SchemaError } from "../../../common/errors.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import { isWidening } from "../../../log/schema/compare-types.js";
import { formatPath, formatType } from "../../../log/schema/ddl.js";
import { TYPE_CHANGES } from "../../../log/schema/evolution.js";
import { physicalName } from "../../../log/schema/mapping.js";
import { findField, isStruct, type DataType, type StructField, type StructType } from "../../../log/schema/types.js";
import { partitionFields } from "../../../log/schema/validate.js";
import { innerTypes } from "../../../log/schema/walk.js";
import { isIdentity } from "../rules/identity.js";

const COLUMN_ID = "delta.columnMapping.id";

export function storedName({ config }: TableDefinition, field: StructField): string {
  return physicalName(field, config.mappingMode).toLowerCase();
}

/** Throws unless files written under `origin` read correctly under `table`. `holder` names the origin in the message. */
export function assertReadableUnder(table: TableDefinition, origin: TableDefinition, holder: string): void {
  const problem = unreadableReason(table, origin);
  if (problem === undefined) return;
  throw new SchemaError(
    "INCOMPATIBLE_RESTORE",
    `The files of ${holder} cannot join the table as it is now: ${problem}. Read the rows and write them with replaceWhere, or restore a whole version.`,
  );
}

/** Why files written under `origin` do not read correctly under `table`, or undefined if they do. */
export function unreadableReason(table: TableDefinition, origin: TableDefinition): string | undefined {
  return partitioningProblem(table, origin) ?? columnsProblem(table, origin);
}

function partitioningProblem(table: TableDefinition, origin: TableDefinition): string | undefined {
  const keysOf = (definition: TableDefinition): string =>
    JSON.stringify(
      partitionFields(definition.schema, definition.partitionColumns)
        .map((field) => storedName(definition, field))
        .sort(),
    );
  if (keysOf(table) === keysOf(origin)) return undefined;
  const [then, now] = [origin.partitionColumns.join(", "), table.partitionColumns.join(", ")];
  return then === now
    ? `its partition columns [${now}] are other columns of the same names`
    : `they are partitioned by [${then}], and it by [${now}]`;
}

function columnsProblem(table: TableDefinition, origin: TableDefinition): string | undefined {
  const mode = table.config.mappingMode;
  if (mode === "id" && origin.config.mappingMode !== "id") return "it maps columns by id, and they do not";

  const inStruct = (now: StructType, then: StructType, parent: readonly string[]): string | undefined => {
    const unmatched = new Map(then.fields.map((field) => [storedName(origin, field), field]));
    const added: StructField[] = [];
    let sharesData = false;
    for (const field of now.fields) {
      const path = [...parent, field.name];
      const old = unmatched.get(storedName(table, field));
      unmatched.delete(storedName(table, field));
      if (!old) {
        added.push(field);
        continue;
      }
      sharesData ||= parent.length > 0 || !table.partitionColumns.includes(field.name);
      if (mode === "id" && field.metadata[COLUMN_ID] !== old.metadata[COLUMN_ID]) return replaced(path);
      if (isIdentity(field) && !isIdentity(old)) return `${formatPath(path)} has become an identity column`;
      const problem = inType(field.type, old.type, path, TYPE_CHANGES in field.metadata);
      if (problem !== undefined) return problem;
    }
    for (const old of unmatched.values()) {
      const namesake = findField({ ...now, fields: added }, old.name);
      const sameId =
        mode === "id" ? added.find(({ metadata }) => metadata[COLUMN_ID] === old.metadata[COLUMN_ID]) : undefined;
      const successor = namesake ?? sameId;
      if (successor) return replaced([...parent, successor.name]);
      // Only under column mapping can a column be dropped. Otherwise the schema was overwritten.
      if (mode === "none" || !sharesData) return `it has no column ${formatPath([...parent, old.name])}`;
    }
    return undefined;
  };

  const inType = (now: DataType, then: DataType, path: readonly string[], isWidened: boolean): string | undefined => {
    if (now === then || then === "void") return undefined;
    if (isStruct(now) && isStruct(then)) return inStruct(now, then, path);
    if (typeof now === "object" && typeof then === "object" && now.type === then.type) {
      const old = innerTypes(then);
      return innerTypes(now)
        .map(([step, inner], i) => inType(inner, old[i][1], [...path, step], isWidened))
        .find((problem) => problem !== undefined);
    }
    // Parquet stores byte, short and integer alike.
    if (isWidening(then, now) && (isWidened || now === "short" || now === "integer")) return undefined;
    return `${formatPath(path)} is ${formatType(then)} in them and ${formatType(now)} in the table`;
  };

  return inStruct(table.schema, origin.schema, []);
}

function replaced(path: readonly string[]): string {
  return `its column ${formatPath(path)} is not the one that they hold`;
}
