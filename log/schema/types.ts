// Delta's types, in the shape that the protocol gives them in `schemaString`.

import type { JsonObject } from "../../common/json.js";

/** The values of `SimpleType`. */
export const SIMPLE_TYPES = [
  "boolean",
  "byte",
  "short",
  "integer",
  "long",
  "float",
  "double",
  "string",
  "binary",
  "date",
  "timestamp",
  "timestamp_ntz",
  "variant",
  "void",
] as const;

/**
 * A type without parameters, under its name in schema JSON: "long" is DDL's BIGINT, and "integer" its INT.
 * @useDeclaredType
 */
export type SimpleType = (typeof SIMPLE_TYPES)[number];
/** An exact number, with its count of digits (at most 38) and how many of them follow the point: "decimal(10,2)". */
export type DecimalType = `decimal(${number},${number})`;

/** A column, or a field of a struct. */
export interface StructField {
  /** The name that users see. With column mapping, the data files use another, which is in `metadata`. */
  readonly name: string;
  /** Text for a simple type or a decimal, and an object for a struct, array or map. */
  readonly type: DataType;
  /** False for NOT NULL. */
  readonly nullable: boolean;
  /** What else is declared of it, under keys such as `comment` and `delta.generationExpression`. */
  readonly metadata: JsonObject;
}

/** A table's schema, or the type of a nested struct, in the form of Delta's schema JSON. */
export interface StructType {
  /** Tells it from an array or a map. */
  readonly type: "struct";
  /** In the order of the columns. No two names may differ only in case. */
  readonly fields: readonly StructField[];
}

/** A list of values of one type: DDL's `ARRAY<STRING>`. */
export interface ArrayType {
  /** Tells it from a struct or a map. */
  readonly type: "array";
  /** Any type, another array included. */
  readonly elementType: DataType;
  /** Whether an element may be null. Whether the array itself may is up to its field. */
  readonly containsNull: boolean;
}

/** Pairs of a key and a value: DDL's `MAP<STRING, INT>`. */
export interface MapType {
  /** Tells it from a struct or an array. */
  readonly type: "map";
  /** A key is never null, and need not be text. */
  readonly keyType: DataType;
  /** Any type, another map included. */
  readonly valueType: DataType;
  /** Whether a value may be null. Whether the map itself may is up to its field. */
  readonly valueContainsNull: boolean;
}

/** The type of a column, as schema JSON has it. docs/types.md gives the JavaScript values of each. */
export type DataType = SimpleType | DecimalType | StructType | ArrayType | MapType;
export type TypeKind = SimpleType | "decimal" | "struct" | "array" | "map";

export function isDecimal(type: DataType): type is DecimalType {
  return typeof type === "string" && type.startsWith("decimal(");
}

export function isStruct(type: DataType): type is StructType {
  return typeof type === "object" && type.type === "struct";
}

export function kindOf(type: DataType): TypeKind {
  if (typeof type === "object") return type.type;
  return isDecimal(type) ? "decimal" : type;
}

export function decimalType(precision: number, scale: number): DecimalType {
  return `decimal(${precision},${scale})`;
}

export function decimalParts(type: DecimalType): { readonly precision: number; readonly scale: number } {
  const [precision, scale] = type.slice("decimal(".length, -1).split(",").map(Number);
  return { precision, scale };
}

export function field(name: string, type: DataType, nullable = true, metadata: JsonObject = {}): StructField {
  return { name, type, nullable, metadata };
}

export function struct(fields: readonly StructField[]): StructType {
  return { type: "struct", fields };
}

export function arrayOf(elementType: DataType, containsNull = true): ArrayType {
  return { type: "array", elementType, containsNull };
}

export function mapOf(keyType: DataType, valueType: DataType, valueContainsNull = true): MapType {
  return { type: "map", keyType, valueType, valueContainsNull };
}

/** The position of a field, or -1. Names match without regard to case, as everywhere in Delta. */
export function fieldIndex(schema: StructType, name: string): number {
  const exact = schema.fields.findIndex((candidate) => candidate.name === name);
  if (exact >= 0) return exact;
  const lower = name.toLowerCase();
  return schema.fields.findIndex((candidate) => candidate.name.toLowerCase() === lower);
}

export function findField(schema: StructType, name: string): StructField | undefined {
  return schema.fields[fieldIndex(schema, name)];
}

/** How deep a type may nest. Parsers refuse more, so that nothing that walks a type can overflow the stack. */
export const MAX_TYPE_DEPTH = 100;

export function isDecimalRange(precision: number, scale: number): boolean {
  return precision >= 1 && precision <= 38 && scale >= 0 && scale <= precision;
}
