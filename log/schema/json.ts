// The protocol's JSON form of a schema.

import { messageOf, SchemaError, UnsupportedError } from "../../common/errors.js";
import {
  isJsonArray,
  isJsonObject,
  type JsonObject,
  type JsonValue,
  parseJson,
  stringifyJson,
} from "../../common/json.js";
import { quoted } from "../values/text.js";
import {
  arrayOf,
  type DataType,
  decimalType,
  field,
  isDecimalRange,
  isStruct,
  mapOf,
  MAX_TYPE_DEPTH,
  SIMPLE_TYPES,
  struct,
  type StructField,
  type StructType,
} from "./types.js";

/** Spark logs char(n) and varchar(n) as string, and keeps the declared type under this key of the field's metadata. */
export const DECLARED_TYPE = "__CHAR_VARCHAR_TYPE_STRING";

const CHAR_TYPE = /^(?:var)?char\(\s*\d+\s*\)$/;

function invalid(path: string, problem: string, cause?: unknown): SchemaError {
  const subject = path === "" ? "The schema" : `In the schema, column ${quoted(path)}`;
  return new SchemaError("INVALID_SCHEMA", `${subject} ${problem}.`, { cause });
}

/**
 * Reads schema JSON, as text or already parsed. A user-defined type becomes the type that stores it.
 * @example
 * const json = '{"type":"struct","fields":[{"name":"id","type":"long","nullable":true,"metadata":{}}]}';
 * console.log(parseSchema(json).fields[0].name); // => id
 */
export function parseSchema(json: string | object): StructType {
  let tree: JsonValue;
  try {
    tree = parseJson(typeof json === "string" ? json : stringifyJson(json));
  } catch (error) {
    throw invalid("", `is not JSON: ${messageOf(error)}`, error);
  }
  const type = isJsonObject(tree) ? typeFromJson(tree, "") : undefined;
  if (type === undefined || !isStruct(type)) throw invalid("", 'must be {"type": "struct", "fields": [...]}');
  return type;
}

/** Reads one type. `path` names its column in errors. */
export function typeFromJson(json: JsonValue | undefined, path: string, depth = 0): DataType {
  if (depth > MAX_TYPE_DEPTH) throw invalid(path, `nests more than ${MAX_TYPE_DEPTH} levels deep`);
  if (typeof json === "string") return typeFromName(json, path);
  if (!isJsonObject(json) || typeof json.type !== "string") throw invalid(path, 'has no "type"');
  const inner = (key: string): DataType => typeFromJson(json[key], path, depth + 1);
  switch (json.type) {
    case "struct":
      if (!isJsonArray(json.fields)) throw invalid(path, 'has no list of "fields"');
      return struct(json.fields.map((item) => fieldFromJson(item, path, depth + 1)));
    case "array":
      return arrayOf(inner("elementType"), flag(json, "containsNull", path));
    case "map":
      return mapOf(inner("keyType"), inner("valueType"), flag(json, "valueContainsNull", path));
    case "udt":
      return json.sqlType === undefined ? typeFromName("udt", path) : inner("sqlType");
    default:
      return typeFromName(json.type, path);
  }
}

function typeFromName(name: string, path: string): DataType {
  const simple = SIMPLE_TYPES.find((type) => type === name);
  if (simple !== undefined) return simple;
  if (name === "null") return "void";
  if (CHAR_TYPE.test(name)) return "string";
  const decimal = /^decimal(?:\(\s*(\d+)\s*,\s*(\d+)\s*\))?$/.exec(name);
  if (decimal !== null) {
    const [, precision = "10", scale = "0"] = decimal;
    if (isDecimalRange(Number(precision), Number(scale))) return decimalType(Number(precision), Number(scale));
  }
  throw new UnsupportedError(
    "DELTA_UNSUPPORTED_DATA_TYPES",
    `Column ${quoted(path)} has the type ${quoted(name)}, which deltalog does not support. ` +
      `It supports ${SIMPLE_TYPES.join(", ")}, decimal(p,s) up to 38 digits, struct, array and map.`,
  );
}

function flag(json: JsonObject, key: string, path: string): boolean {
  const value = json[key] ?? true;
  if (typeof value !== "boolean") throw invalid(path, `needs true or false for "${key}"`);
  return value;
}

function fieldFromJson(json: JsonValue, parent: string, depth: number): StructField {
  if (!isJsonObject(json) || typeof json.name !== "string") throw invalid(parent, 'has a field without a "name"');
  const path = parent === "" ? json.name : `${parent}.${json.name}`;
  const metadata = json.metadata ?? {};
  if (!isJsonObject(metadata)) throw invalid(path, 'needs an object for "metadata"');
  const declared =
    typeof json.type === "string" && CHAR_TYPE.test(json.type) ? { [DECLARED_TYPE]: json.type } : undefined;
  return field(json.name, typeFromJson(json.type, path, depth), flag(json, "nullable", path), {
    ...metadata,
    ...declared,
  });
}

/**
 * A schema as the JSON text of a metadata action's `schemaString`.
 * @example
 * const schemaString = serializeSchema(parseDdl("id BIGINT, day DATE"));
 */
export function serializeSchema(schema: StructType): string {
  return stringifyJson(typeToJson(schema));
}

/** Keys come in Spark's order, so that equal schemas have equal text. */
function typeToJson(type: DataType): JsonValue {
  if (typeof type === "string") return type;
  switch (type.type) {
    case "struct":
      return {
        type: "struct",
        fields: type.fields.map((item) => ({
          name: item.name,
          type: typeToJson(item.type),
          nullable: item.nullable,
          metadata: item.metadata,
        })),
      };
    case "array":
      return { type: "array", elementType: typeToJson(type.elementType), containsNull: type.containsNull };
    case "map":
      return {
        type: "map",
        keyType: typeToJson(type.keyType),
        valueType: typeToJson(type.valueType),
        valueContainsNull: type.valueContainsNull,
      };
  }
}
