// Column mapping: each field has a physical name and an id that outlive its logical name.

import { getOwn, type JsonObject } from "../../common/json.js";
import type { Properties } from "../actions.js";
import { type DataType, findField, isStruct, type StructField, type StructType } from "./types.js";
import { mapFields, nestedFields, withoutMetadata } from "./walk.js";

export type MappingMode = "none" | "name" | "id";

export const MAPPING_MODE = "delta.columnMapping.mode";
export const MAX_COLUMN_ID = "delta.columnMapping.maxColumnId";
export const PHYSICAL_NAME = "delta.columnMapping.physicalName";
const COLUMN_ID = "delta.columnMapping.id";

interface Mapping {
  readonly id: number;
  readonly name: string;
}

export function physicalName(field: StructField, mode: MappingMode): string {
  const name = field.metadata[PHYSICAL_NAME];
  return mode !== "none" && typeof name === "string" ? name : field.name;
}

/** Undefined if the schema has no such field. */
export function physicalPathOf(schema: StructType, path: readonly string[], mode: MappingMode): string[] | undefined {
  const names: string[] = [];
  let type: DataType = schema;
  for (const name of path) {
    const field: StructField | undefined = isStruct(type) ? findField(type, name) : undefined;
    if (!field) return undefined;
    names.push(physicalName(field, mode));
    type = field.type;
  }
  return names;
}

function mappingOf(field: StructField): Mapping | undefined {
  const { [COLUMN_ID]: id, [PHYSICAL_NAME]: name } = field.metadata;
  return typeof id === "number" && typeof name === "string" ? { id, name } : undefined;
}

function mappingsOf(schema: StructType): Mapping[] {
  return nestedFields(schema).flatMap(({ field }) => mappingOf(field) ?? []);
}

/** The schema of the data files: physical names at every depth, and no metadata but "parquet.field.id". */
export function physicalSchema(schema: StructType, mode: MappingMode): StructType {
  return mapFields(schema, (field) => {
    const id = field.metadata[COLUMN_ID];
    const metadata: JsonObject = mode !== "none" && typeof id === "number" ? { "parquet.field.id": id } : {};
    return { ...field, name: physicalName(field, mode), metadata };
  });
}

function unmapped(field: StructField): StructField {
  return withoutMetadata(field, (key) => key.startsWith("delta.columnMapping."));
}

export function withoutMapping(schema: StructType): StructType {
  return mapFields(schema, unmapped);
}

/**
 * Gives every field an id and a physical name, or takes them away if `properties` has no mapping. A field keeps those it
 * carries unless another field has them. One that carries none is a new column, even under a name that was used before,
 * so it never shows a dropped column's values. The exception is a `previous` schema without mapping: its files exist, so
 * its fields take their present names as physical names.
 */
export function assignMapping(
  schema: StructType,
  properties: Properties,
  previous?: StructType,
): { schema: StructType; properties: Properties } {
  if ((getOwn(properties, MAPPING_MODE) ?? "none").toLowerCase() === "none") {
    return { schema: withoutMapping(schema), properties };
  }
  const earlier = previous === undefined ? [] : mappingsOf(previous);
  const isUpgrade = previous !== undefined && earlier.length === 0;
  const keyOf = (path: readonly string[]): string => JSON.stringify(path).toLowerCase();
  const stored = new Map(isUpgrade ? nestedFields(previous).map(({ path, field }) => [keyOf(path), field.name]) : []);
  const source = isUpgrade ? withoutMapping(schema) : schema;
  const owners = new Map(earlier.map(({ id, name }) => [id, name]));
  const taken = new Set<number>();
  let maxId = Number(getOwn(properties, MAX_COLUMN_ID) ?? 0);
  for (const { id } of [...earlier, ...mappingsOf(source)]) maxId = Math.max(maxId, id);

  const mapped = mapFields(source, (field, path) => {
    const own = mappingOf(field);
    if (own !== undefined && !taken.has(own.id) && (owners.get(own.id) ?? own.name) === own.name) {
      taken.add(own.id);
      return field;
    }
    const name = stored.get(keyOf(path)) ?? `col-${crypto.randomUUID()}`;
    return { ...field, metadata: { ...unmapped(field).metadata, [COLUMN_ID]: ++maxId, [PHYSICAL_NAME]: name } };
  });
  return { schema: mapped, properties: { ...properties, [MAX_COLUMN_ID]: String(maxId) } };
}
