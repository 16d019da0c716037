// How two definitions of a table differ, as text.

import { getOwn } from "../../common/json.js";
import type { Protocol } from "../../log/actions.js";
import type { TableDefinition } from "../../log/metadata/definition.js";
import { formatPath, formatType } from "../../log/schema/ddl.js";
import { physicalName, type MappingMode } from "../../log/schema/mapping.js";
import { findField, isStruct, type StructField, type StructType } from "../../log/schema/types.js";

/** One difference between two definitions of a table, as text for a person to read. */
export interface MetadataChange {
  /** What `name` names. "table" is for all that is neither a column nor a property. */
  readonly subject: "column" | "property" | "table";
  /** A column's path, a property's key, or for the table "partitioning", "protocol", "name" and the like. */
  readonly name: string;
  /** Undefined for something new. A column is given as DDL, such as "price double NOT NULL". */
  readonly before: string | undefined;
  /** Undefined for something dropped. */
  readonly after: string | undefined;
}

export type Modes = readonly [before: MappingMode, after: MappingMode];

export function modesOf(before: TableDefinition, after: TableDefinition): Modes {
  return [before.config.mappingMode, after.config.mappingMode];
}

export function metadataChanges(before: TableDefinition, after: TableDefinition): MetadataChange[] {
  const [old, now] = [before.metadata.configuration, after.metadata.configuration];
  const keys = [...new Set([...Object.keys(old), ...Object.keys(now)])].sort();
  const table = (name: string, textOf: (definition: TableDefinition) => string | undefined): MetadataChange => ({
    subject: "table",
    name,
    before: textOf(before),
    after: textOf(after),
  });
  const candidates: MetadataChange[] = [
    ...columnChanges(before.schema, after.schema, modesOf(before, after), [], []),
    table("partitioning", ({ partitionColumns }) => partitionColumns.join(", ") || undefined),
    table("protocol", ({ protocol }) => protocolText(protocol)),
    table("name", ({ metadata }) => metadata.name),
    table("description", ({ metadata }) => metadata.description),
    ...keys.map((name) => ({
      subject: "property" as const,
      name,
      before: getOwn(old, name),
      after: getOwn(now, name),
    })),
  ];
  return candidates.filter((change) => change.before !== change.after);
}

export function protocolText({ minReaderVersion, minWriterVersion, writerFeatures = [] }: Protocol): string {
  const features = writerFeatures.length > 0 ? ` (${writerFeatures.toSorted().join(", ")})` : "";
  return `reader ${minReaderVersion}, writer ${minWriterVersion}${features}`;
}

/** For each later field, the earlier one that it continues: by physical name, which survives a rename, or else by name. */
export function earlierFields(before: StructType, after: StructType, modes: Modes): (StructField | undefined)[] {
  const byPhysical = new Map(before.fields.map((field) => [physicalName(field, modes[0]), field]));
  const kept = after.fields.map((field) => byPhysical.get(physicalName(field, modes[1])));
  const taken = new Set(kept);
  return after.fields.map(({ name }, i) => {
    const namesake = kept[i] ? undefined : findField(before, name);
    return kept[i] ?? (taken.has(namesake) ? undefined : namesake);
  });
}

function* columnChanges(
  before: StructType,
  after: StructType,
  modes: Modes,
  oldPath: readonly string[],
  path: readonly string[],
): Generator<MetadataChange> {
  const earlier = earlierFields(before, after, modes);
  for (const [i, field] of after.fields.entries()) {
    const old = earlier[i];
    const name = formatPath([...path, field.name]);
    const inner = old && isStruct(old.type) && isStruct(field.type) ? ([old.type, field.type] as const) : undefined;
    const text = (each: StructField): string => columnText(path, each, inner ? "struct" : formatType(each.type));
    yield { subject: "column", name, before: old && text(old), after: text(field) };
    if (old && inner) yield* columnChanges(...inner, modes, [...oldPath, old.name], [...path, field.name]);
  }
  const continued = new Set(earlier);
  for (const old of before.fields.filter((field) => !continued.has(field))) {
    const name = formatPath([...oldPath, old.name]);
    yield { subject: "column", name, before: columnText(oldPath, old, formatType(old.type)), after: undefined };
  }
  const newNames = new Map(earlier.map((old, i) => [old, after.fields[i].name]));
  const order = (fields: readonly (StructField | undefined)[]): string =>
    fields.flatMap((old) => (old && newNames.get(old)) ?? []).join(", ");
  const name = path.length > 0 ? `field order of ${formatPath(path)}` : "column order";
  yield { subject: "table", name, before: order(before.fields), after: order(earlier) };
}

function columnText(path: readonly string[], { name, nullable, metadata }: StructField, type: string): string {
  const comment = typeof metadata.comment === "string" ? ` COMMENT ${JSON.stringify(metadata.comment)}` : "";
  return `${formatPath([...path, name])} ${type}${nullable ? "" : " NOT NULL"}${comment}`;
}
