// A data file's columns as DuckDB expressions with the table's names and types. Only what DuckDB is known to read as we
// do is expressed: anything else gives undefined, and the file's rows are then copied.

import { isWidening } from "../../log/schema/compare-types.js";
import type { CharLengths } from "../../log/schema/char-varchar.js";
import type { ArrayType, DataType, MapType, StructField, StructType } from "../../log/schema/types.js";
import { Physical, Repetition } from "../parquet/format/constants.js";
import { hasBloomFilter } from "../parquet/format/metadata.js";
import { isTwoLevelList, type LeafColumn, repeatedChild, type SchemaNode } from "../parquet/format/schema.js";
import { mapEntries } from "../parquet/reading/delta-schema.js";
import { leafType } from "../parquet/reading/leaf-types.js";
import { usesLegacyCalendar, YEAR_1900 } from "../parquet/reading/legacy-calendar.js";
import type { OpenFile } from "../parquet/reading/open-file.js";
import { findChild, type ProjectionContext } from "../parquet/reading/projection.js";
import { duckdbLiteral, identifier } from "./text.js";
import { duckdbType } from "./types.js";

/** DuckDB's own columns, which tell a row's file and place. A stored column of such a name would hide them. */
const VIRTUAL_COLUMNS = new Set(["file_index", "file_row_number"]);

/** A type in the table, with what the file's schema needs to be matched to it. */
export interface WantedType {
  readonly type: DataType;
  /** The same type, with the names and ids that files use. */
  readonly physical: DataType;
  readonly charLengths: CharLengths;
}

/** The column that `physical` names, in a file that is called `stored`. */
export function fileColumn(context: ProjectionContext, physical: StructField, wanted: WantedType): string | undefined {
  const { root } = context.file.metadata;
  if (!hasPlainNames(root) || root.children.some(({ name }) => VIRTUAL_COLUMNS.has(name.toLowerCase())))
    return undefined;
  const node = findChild(context, root, physical);
  return node ? valueOf(context, node, `stored.${identifier(node.name)}`, wanted) : nullOf(wanted.type);
}

const nullOf = (type: DataType): string => `CAST(NULL AS ${duckdbType(type)})`;

/** DuckDB renames fields that have no name, or one that differs from another only in case. */
function hasPlainNames({ children }: SchemaNode): boolean {
  const names = new Set(children.map(({ name }) => name.toLowerCase()));
  return names.size === children.length && !children.some(({ name }) => name === "" || name.includes("\0"));
}

/** Gives `value` itself where nothing has to change. */
function valueOf(context: ProjectionContext, node: SchemaNode, value: string, wanted: WantedType): string | undefined {
  const { type, physical } = wanted;
  if (node.repetition === Repetition.repeated) return undefined;
  if (typeof type === "string") return node.leaf && leafValue(context, node.leaf, value, wanted);
  // The two types have one shape.
  if (type.type === "struct")
    return structValue(context, node, value, type, physical as StructType, wanted.charLengths);
  if (wanted.charLengths !== undefined) return undefined;
  if (type.type === "array") return listValue(context, node, value, type, physical as ArrayType);
  return mapValue(context, node, value, type, physical as MapType);
}

function leafValue(
  { file }: ProjectionContext,
  leaf: LeafColumn,
  column: string,
  { type, charLengths }: WantedType,
): string | undefined {
  const { annotation, physical } = leaf;
  const stored = leafType(leaf);
  const isUnusual =
    ["null", "uuid", "half"].includes(annotation.kind) ||
    (annotation.kind === "integer" && !annotation.signed) ||
    (annotation.kind === "timestamp" && annotation.unit === "nanos") ||
    (annotation.kind !== "decimal" && physical === Physical.fixed);
  if (stored === undefined || isUnusual) return undefined;
  const value = guarded(file, leaf, column, stored);
  if (stored === "timestamp" || stored === "timestamp_ntz") {
    // DuckDB gives a zone only to a column that is flagged as UTC, which INT96 and the older annotations are not.
    const hasZone = annotation.kind === "timestamp" && annotation.utc && !annotation.isUtcImplied;
    // The stored number is taken as it is, where a cast would move it by the time zone.
    if (type === (hasZone ? "timestamp" : "timestamp_ntz")) return value;
    if (type === "timestamp") return `make_timestamptz(epoch_us(${value}))`;
    return type === "timestamp_ntz" ? `make_timestamp(epoch_us(${value}))` : undefined;
  }
  if (stored === type) return charLengths === undefined ? value : `rtrim(${value}, ' ')`;
  return isWidening(stored, type) ? `CAST(${value} AS ${duckdbType(type)})` : undefined;
}

/** The column, kept from the ways in which DuckDB would misread some of its values or miss some of its rows. */
function guarded(file: OpenFile, leaf: LeafColumn, column: string, stored: DataType): string {
  const doubts = [
    ...(usesLegacyCalendar(file, leaf) ? [isBeforeModernCalendar(column, stored)] : []),
    ...(leaf.physical === Physical.int96 ? [isDistant(column)] : []),
  ];
  // A failed query runs again on a copy.
  if (doubts.length > 0) return `CASE WHEN ${doubts.join(" OR ")} THEN error('needs a copy') ELSE ${column} END`;
  // A Bloom filter has no checksum, and DuckDB misses -0 and binary values in one. It asks one only about a bare column.
  const hasFilter = leaf.repeats === 0 && hasBloomFilter(file.metadata, leaf.index);
  return hasFilter ? `CASE WHEN ${column} IS NOT NULL THEN ${column} END` : column;
}

/** Spark's legacy calendar, which Databricks writes by default, differs only long ago. */
function isBeforeModernCalendar(value: string, type: DataType): string {
  return type === "date" ? `${value} < DATE '1582-10-15'` : `epoch_us(${value}) < ${YEAR_1900}`;
}

/** DuckDB moves an INT96 whose day is negative by some 68,000 years. Spark writes those before 4713 BC and after 287,000 AD. */
function isDistant(value: string): string {
  return `${value} NOT BETWEEN TIMESTAMP '0001-01-01' AND TIMESTAMP '10000-01-01'`;
}

function structValue(
  context: ProjectionContext,
  node: SchemaNode,
  value: string,
  { fields }: StructType,
  physical: StructType,
  charLengths: CharLengths,
): string | undefined {
  if (node.annotation.kind !== "none" || node.children.length === 0 || !hasPlainNames(node)) return undefined;
  let isUnchanged = node.children.length === fields.length;
  const members: string[] = [];
  for (const [i, { name, type }] of fields.entries()) {
    const child = findChild(context, node, physical.fields[i]);
    const stored = child && `struct_extract(${value}, ${duckdbLiteral(child.name)})`;
    const lengths = typeof charLengths === "object" ? charLengths[i] : undefined;
    const wanted = { type, physical: physical.fields[i].type, charLengths: lengths };
    const member = child && stored ? valueOf(context, child, stored, wanted) : nullOf(type);
    if (member === undefined) return undefined;
    isUnchanged &&= child === node.children[i] && child.name === name && member === stored;
    members.push(`${identifier(name)} := ${member}`);
  }
  if (members.length === 0) return undefined;
  return isUnchanged ? value : `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${members.join(", ")}) END`;
}

function listValue(
  context: ProjectionContext,
  node: SchemaNode,
  value: string,
  type: ArrayType,
  physical: ArrayType,
): string | undefined {
  const repeated = node.annotation.kind === "list" ? repeatedChild(node) : undefined;
  if (!repeated || isTwoLevelList(node, repeated)) return undefined;
  return eachItem(context, repeated.children[0], value, type.elementType, physical.elementType);
}

function mapValue(
  context: ProjectionContext,
  node: SchemaNode,
  value: string,
  type: MapType,
  physical: MapType,
): string | undefined {
  const entries = mapEntries(node)?.children;
  if (entries?.length !== 2) return undefined;
  const [storedKeys, storedValues] = [`map_keys(${value})`, `map_values(${value})`];
  const keys = eachItem(context, entries[0], storedKeys, type.keyType, physical.keyType);
  const values = eachItem(context, entries[1], storedValues, type.valueType, physical.valueType);
  if (keys === undefined || values === undefined) return undefined;
  return keys === storedKeys && values === storedValues ? value : `map(${keys}, ${values})`;
}

function eachItem(
  context: ProjectionContext,
  node: SchemaNode,
  list: string,
  type: DataType,
  physical: DataType,
): string | undefined {
  const item = identifier(`item of ${node.path}`);
  const changed = valueOf(context, node, item, { type, physical, charLengths: undefined });
  return changed === item ? list : changed && `list_transform(${list}, lambda ${item}: ${changed})`;
}
