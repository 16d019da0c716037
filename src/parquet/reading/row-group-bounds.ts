// Reads a column's min, max and null count from a row group's statistics, leaving out any that are unsafe to skip by.

import { type DataType, findField, isStruct, type StructType } from "../../../log/schema/types.js";
import type { ColumnBounds } from "../../../log/statistics/index.js";
import { valueAt } from "../../../log/values/column-access.js";
import type { Scalar } from "../../../log/values/column.js";
import { compareBytes } from "../../../log/values/compare.js";
import { fromValidUtf8 } from "../../../log/values/text.js";
import { ChunkField, ColumnField, Physical, StatisticsField } from "../format/constants.js";
import type { RowGroup } from "../format/metadata.js";
import type { LeafColumn } from "../format/schema.js";
import { binaryField, numberAt, structAt, type ThriftStruct } from "../format/thrift.js";
import { isReadableAs } from "./leaf-types.js";
import { convertLeaf } from "./leaf-values.js";
import { usesLegacyCalendar } from "./legacy-calendar.js";
import type { OpenFile } from "./open-file.js";
import { findChild, type ProjectionContext } from "./projection.js";

/** The writers that compare decimals as signed numbers. Arrow's has done so since version 4 (PARQUET-1655). */
const ORDERS_DECIMALS = /^deltalog |^parquet-(mr |rs |cpp-arrow version ([4-9]|\d\d+)\.)/;

/** `path` names a field of `schema`, the schema being read. Any other path has no bounds. */
export function rowGroupBounds(
  context: ProjectionContext,
  schema: StructType,
  group: RowGroup,
  path: readonly string[],
  type: DataType,
): ColumnBounds {
  let node = context.file.metadata.root;
  let parent: DataType = schema;
  for (const name of path) {
    const wanted: ReturnType<typeof findField> = isStruct(parent) ? findField(parent, name) : undefined;
    if (!wanted) return {};
    const child = findChild(context, node, wanted);
    if (!child) return { nullCount: group.rows };
    node = child;
    parent = wanted.type;
  }
  const { leaf } = node;
  if (!leaf || leaf.repeats > 0 || !isReadableAs(leaf, type)) return {};
  const statistics = statisticsOf(group, leaf);
  const nulls = numberAt(statistics, StatisticsField.nullCount);
  const counted = nulls !== undefined && nulls >= 0 && nulls <= group.rows ? { nullCount: nulls } : {};
  const [min, max] = storedBounds(context.file, leaf, statistics).map(
    (bytes) => bytes && decodeBound(bytes, leaf, type),
  );
  if (min === undefined || max === undefined || Number.isNaN(min) || Number.isNaN(max)) return counted;
  // Parquet leaves NaN out of its bounds, and to Spark NaN is the highest number.
  const floating = leaf.physical === Physical.float || leaf.physical === Physical.double;
  return floating ? { ...counted, min } : { ...counted, min, max };
}

/** Whether the chunk's min and max may have been found in the wrong order, and so mislead a reader who skips by them. */
export function hasDoubtfulBounds(file: OpenFile, group: RowGroup, leaf: LeafColumn): boolean {
  const statistics = statisticsOf(group, leaf);
  const min = binaryField(statistics, StatisticsField.min) ?? binaryField(statistics, StatisticsField.signedMin);
  const max = binaryField(statistics, StatisticsField.max) ?? binaryField(statistics, StatisticsField.signedMax);
  // A single value is in order however the writer compared.
  if (min && max ? compareBytes(min, max) === 0 : min === max) return false;
  const onlyOlderFields = !binaryField(statistics, StatisticsField.min);
  return hasUnsureOrder(file, leaf) || (leaf.physical >= Physical.bytes && onlyOlderFields);
}

/** INT96 has no order, and several writers have compared decimals that are stored as bytes as if they had no sign. */
function hasUnsureOrder(file: OpenFile, { physical, annotation }: LeafColumn): boolean {
  if (physical === Physical.int96) return true;
  if (annotation.kind !== "decimal" || physical < Physical.bytes) return false;
  return physical === Physical.bytes || !ORDERS_DECIMALS.test(file.metadata.createdBy);
}

function statisticsOf(group: RowGroup, leaf: LeafColumn): ThriftStruct | undefined {
  return structAt(structAt(group.chunks[leaf.index], ChunkField.metadata), ColumnField.statistics);
}

function storedBounds(
  file: OpenFile,
  leaf: LeafColumn,
  statistics: ThriftStruct | undefined,
): (Uint8Array | undefined)[] {
  const { physical, annotation } = leaf;
  if (hasUnsureOrder(file, leaf) || annotation.kind === "half" || usesLegacyCalendar(file, leaf)) return [];
  const isInteger = physical === Physical.int32 || physical === Physical.int64;
  if (file.metadata.typeOrdered[leaf.index] && binaryField(statistics, StatisticsField.min)) {
    return [binaryField(statistics, StatisticsField.min), binaryField(statistics, StatisticsField.max)];
  }
  // The older fields were always compared as signed numbers.
  if (!isInteger || (annotation.kind === "integer" && !annotation.signed)) return [];
  return [binaryField(statistics, StatisticsField.signedMin), binaryField(statistics, StatisticsField.signedMax)];
}

function decodeBound(bytes: Uint8Array, leaf: LeafColumn, type: DataType): Scalar | undefined {
  const variable = leaf.physical === Physical.bytes;
  if (!variable && bytes.length !== leaf.width) return undefined;
  // A shortened bound may be cut inside a character.
  if (type === "string") return fromValidUtf8(bytes);
  try {
    const offsets = variable ? Int32Array.of(0, bytes.length) : undefined;
    const column = convertLeaf({ length: 1, validity: null, bytes: new Uint8Array(bytes), offsets }, leaf, type);
    // A leaf column's values are scalars.
    return valueAt(column, type, 0) as Scalar;
  } catch {
    // The bound is outside the type's range.
    return undefined;
  }
}
