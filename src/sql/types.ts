// Delta's types in DuckDB, and DuckDB's in Delta.

import type { DuckDBType } from "@duckdb/node-api";
import { hexOf } from "../../common/bytes.js";
import { SchemaError } from "../../common/errors.js";
import { containsType } from "../../log/schema/compare-types.js";
import { isTemporal } from "../../log/schema/type-families.js";
import {
  arrayOf,
  type DataType,
  decimalParts,
  decimalType,
  field,
  isDecimal,
  mapOf,
  type SimpleType,
  struct,
} from "../../log/schema/types.js";
import type { Scalar } from "../../log/values/column.js";
import { formatDecimal } from "../../log/values/decimal.js";
import { isStored } from "../parquet/writing/stored-fields.js";
import type { Api } from "./database.js";
import { identifier, duckdbLiteral } from "./text.js";

const IN_DUCKDB: Readonly<Record<SimpleType, string>> = {
  boolean: "BOOLEAN",
  byte: "TINYINT",
  short: "SMALLINT",
  integer: "INTEGER",
  long: "BIGINT",
  float: "FLOAT",
  double: "DOUBLE",
  string: "VARCHAR",
  binary: "BLOB",
  date: "DATE",
  timestamp: "TIMESTAMPTZ",
  timestamp_ntz: "TIMESTAMP",
  variant: "VARIANT",
  void: "INTEGER",
};

/** By the name of DuckDB's type id. Each cast keeps the value or fails. */
const IN_DELTA: Readonly<Partial<Record<string, DataType>>> = {
  BOOLEAN: "boolean",
  TINYINT: "byte",
  SMALLINT: "short",
  INTEGER: "integer",
  BIGINT: "long",
  UTINYINT: "short",
  USMALLINT: "integer",
  UINTEGER: "long",
  UBIGINT: decimalType(20, 0),
  // Any sum of whole numbers has this type. Spark's is a long, and fails too where that overflows.
  HUGEINT: "long",
  UHUGEINT: decimalType(38, 0),
  FLOAT: "float",
  DOUBLE: "double",
  VARCHAR: "string",
  ENUM: "string",
  UUID: "string",
  BLOB: "binary",
  DATE: "date",
  TIMESTAMP_TZ: "timestamp",
  TIMESTAMP: "timestamp_ntz",
  TIMESTAMP_S: "timestamp_ntz",
  TIMESTAMP_MS: "timestamp_ntz",
  VARIANT: "variant",
  SQLNULL: "integer",
};

export function duckdbType(type: DataType): string {
  if (typeof type === "string") return isDecimal(type) ? type : IN_DUCKDB[type];
  if (type.type === "array") return `${duckdbType(type.elementType)}[]`;
  if (type.type === "map") return `MAP(${duckdbType(type.keyType)}, ${duckdbType(type.valueType)})`;
  if (type.fields.length === 0) return IN_DUCKDB.void;
  return `STRUCT(${type.fields.map((child) => `${identifier(child.name)} ${duckdbType(child.type)}`).join(", ")})`;
}

/** A partition's value, in a form that no setting of the session can change. */
export function partitionConstant(value: Scalar, type: DataType): string {
  if (value instanceof Uint8Array) return `from_hex('${hexOf(value)}')`;
  if (value === null) return `CAST(NULL AS ${duckdbType(type)})`;
  if (type === "date") return `(DATE '1970-01-01' + CAST('${value}' AS INTEGER))`;
  if (type === "timestamp") return `make_timestamptz(CAST('${value}' AS BIGINT))`;
  if (type === "timestamp_ntz") return `make_timestamp(CAST('${value}' AS BIGINT))`;
  const text = isDecimal(type) ? formatDecimal(BigInt(value), decimalParts(type).scale) : String(value);
  return `CAST(${duckdbLiteral(Object.is(value, -0) ? "-0" : text)} AS ${duckdbType(type)})`;
}

export function deltaType(api: Api, type: DuckDBType, path: string): DataType {
  const inner = (child: DuckDBType, name = path): DataType => deltaType(api, child, name);
  if (type instanceof api.DuckDBDecimalType) return decimalType(type.width, type.scale);
  if (type instanceof api.DuckDBListType || type instanceof api.DuckDBArrayType) return arrayOf(inner(type.valueType));
  if (type instanceof api.DuckDBMapType) return mapOf(inner(type.keyType), inner(type.valueType));
  if (type instanceof api.DuckDBStructType && !type.entryNames.includes("")) {
    return struct(type.entryNames.map((name, i) => field(name, inner(type.entryTypes[i], `${path}.${name}`))));
  }
  const id = api.DuckDBTypeId[type.typeId];
  const simple = IN_DELTA[id];
  if (simple) return simple;
  const what = id === "STRUCT" ? "a STRUCT without field names" : id;
  throw new SchemaError(
    "UNSUPPORTED_DATATYPE",
    `The result's column "${path}" is ${what}, which cannot be handed over without loss. Cast it in the query, for example to VARCHAR.`,
  );
}

/** A value of one of our Parquet files, which hold a variant as two binaries and leave void out. */
export function fromFile(value: string, type: DataType): string {
  return mapParts(value, type, (part, own) => {
    if (!isStored(own)) return "NULL";
    if (own !== "variant") return undefined;
    return `variant_bytes_to_variant(struct_extract(${part}, 'metadata') || struct_extract(${part}, 'value'))`;
  });
}

/** A value of a result's column, fit for a Parquet file that our reader takes. */
export function toFile(value: string, type: DataType, column: string): string {
  const complaint = duckdbLiteral(
    `The column "${column}" holds an infinite date or time, which Delta has no value for.`,
  );
  return mapParts(value, type, (part, own) => {
    // DuckDB itself writes a variant only at the top of a file.
    if (own === "variant") {
      return `CASE WHEN ${part} IS NOT NULL THEN variant_to_parquet_variant(${part})::STRUCT(metadata BLOB, value BLOB) END`;
    }
    return isTemporal(own) ? `CASE WHEN isinf(${part}) THEN error(${complaint}) ELSE ${part} END` : undefined;
  });
}

/** The value with a change made to each part, at any depth, for which `change` has one. */
function mapParts(
  value: string,
  type: DataType,
  change: (part: string, type: DataType) => string | undefined,
  depth = 0,
): string {
  const changed = change(value, type);
  if (changed !== undefined) return changed;
  if (typeof type === "string" || !containsType(type, (part) => change("", part) !== undefined)) return value;
  const item = `"item ${depth}"`;
  const each = (list: string, itemType: DataType): string =>
    `list_transform(${list}, lambda ${item}: ${mapParts(item, itemType, change, depth + 1)})`;
  if (type.type === "array") return each(value, type.elementType);
  if (type.type === "map") {
    return `map(${each(`map_keys(${value})`, type.keyType)}, ${each(`map_values(${value})`, type.valueType)})`;
  }
  const members = type.fields.map(
    ({ name, type: child }) =>
      `${identifier(name)} := ${mapParts(`struct_extract(${value}, ${duckdbLiteral(name)})`, child, change, depth)}`,
  );
  return `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${members.join(", ")}) END`;
}
