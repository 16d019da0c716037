// Schemas as Spark's DDL text: "id long NOT NULL, tags array<string>".

import { SchemaError } from "../../common/errors.js";
import type { JsonObject, JsonValue } from "../../common/json.js";
import { suggest } from "../../common/suggest.js";
import { quoted } from "../values/text.js";
import { DdlReader } from "./ddl-reader.js";
import { DECLARED_TYPE } from "./json.js";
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

const TYPE_NAMES = new Map<string, DataType>([
  ...SIMPLE_TYPES.map((type) => [type, type] as const),
  ["tinyint", "byte"],
  ["smallint", "short"],
  ["int", "integer"],
  ["bigint", "long"],
  ["real", "float"],
  ["timestamp_ltz", "timestamp"],
]);

/** Words that an expression would not take for a column's name. */
const KEYWORDS = new Set(
  (
    "and as between case cast current_date current_timestamp distinct div else end escape false from ilike in interval " +
    "is like not null or regexp rlike select then true when where"
  ).split(" "),
);

const AFTER_DEFAULT = /(?:not\s+null|comment|generated)\b/iy;

/** A type, and its spelling with char and varchar kept, which is how Spark records those. */
interface Declared {
  readonly type: DataType;
  readonly text: string;
  readonly hasLength?: boolean;
}

/**
 * Reads a schema from Spark DDL: a list of columns, or one `struct<...>`.
 * @example
 * const { fields } = parseDdl("id BIGINT NOT NULL, tags ARRAY<STRING>");
 * console.log(fields[0].type, fields[0].nullable); // => long false
 */
export function parseDdl(text: string): StructType {
  if (/^\s*struct\s*</i.test(text)) {
    const type = parseDataType(text);
    if (isStruct(type)) return type;
  }
  const reader = new DdlReader(text);
  const { type } = readFields(reader, 0);
  reader.expectEnd();
  return type;
}

export function parseDataType(text: string): DataType {
  const reader = new DdlReader(text);
  const { type } = readType(reader, 0);
  reader.expectEnd();
  return type;
}

/** Dotted names separated by commas: "a, b.c, `d e`". */
export function parseColumnList(text: string): string[][] {
  const reader = new DdlReader(text);
  const paths: string[][] = [];
  if (reader.peek() === "") return paths;
  do {
    const path = [reader.name()];
    while (reader.accept(".")) path.push(reader.name());
    paths.push(path);
  } while (reader.accept(","));
  reader.expectEnd();
  return paths;
}

function readType(reader: DdlReader, depth: number): Declared {
  if (depth > MAX_TYPE_DEPTH) reader.fail(`types nest more than ${MAX_TYPE_DEPTH} levels deep`);
  const name = reader.word("a type").toLowerCase();
  switch (name) {
    case "decimal":
    case "dec":
    case "numeric":
      return readDecimal(reader);
    case "char":
    case "character":
    case "varchar": {
      reader.expect("(");
      const length = reader.match(/\d{1,9}/y) ?? reader.fail("expected a length");
      reader.expect(")");
      return { type: "string", text: `${name === "varchar" ? name : "char"}(${length})`, hasLength: true };
    }
    case "array":
    case "map":
    case "struct": {
      reader.expect("<");
      const nested = readNested(reader, name, depth + 1);
      reader.expect(">");
      return { ...nested, text: `${name}<${nested.text}>` };
    }
  }
  const type = TYPE_NAMES.get(name);
  if (type !== undefined) return { type, text: name };
  const known = [...TYPE_NAMES.keys(), "decimal", "char", "varchar", "array", "map", "struct"];
  throw new SchemaError(
    "UNSUPPORTED_DATATYPE",
    `Delta has no type ${quoted(name)}. ${suggest(name.slice(0, 100), known)}`,
  );
}

function readDecimal(reader: DdlReader): Declared {
  let [precision, scale] = [10, 0];
  if (reader.accept("(")) {
    precision = Number(reader.integer());
    if (reader.accept(",")) scale = Number(reader.integer());
    if (!isDecimalRange(precision, scale))
      reader.fail("a decimal has 1 to 38 digits, and a scale from 0 to that number");
    reader.expect(")");
  }
  const type = decimalType(precision, scale);
  return { type, text: type };
}

function readNested(reader: DdlReader, kind: "array" | "map" | "struct", depth: number): Declared {
  if (kind === "struct") return reader.peek() === ">" ? { type: struct([]), text: "" } : readFields(reader, depth);
  const first = readType(reader, depth);
  if (kind === "array") return { ...first, type: arrayOf(first.type) };
  reader.expect(",");
  const value = readType(reader, depth);
  const hasLength = first.hasLength === true || value.hasLength;
  return { type: mapOf(first.type, value.type), text: `${first.text},${value.text}`, hasLength };
}

function readFields(reader: DdlReader, depth: number): Declared & { readonly type: StructType } {
  const fields: StructField[] = [];
  const texts: string[] = [];
  let hasLength = false;
  const isColumn = depth === 0;
  do {
    const name = reader.name();
    reader.accept(":");
    const declared = readType(reader, isColumn ? 1 : depth);
    const metadata: Record<string, JsonValue> =
      isColumn && declared.hasLength ? { [DECLARED_TYPE]: declared.text } : {};
    let nullable = true;
    for (;;) {
      if (reader.accept("NOT", "NULL")) nullable = false;
      else if (reader.accept("COMMENT")) metadata.comment = reader.string();
      else if (isColumn && reader.accept("DEFAULT")) metadata.CURRENT_DEFAULT = reader.expression(AFTER_DEFAULT);
      else if (isColumn && reader.accept("GENERATED")) Object.assign(metadata, readGenerated(reader));
      else break;
    }
    fields.push(field(name, declared.type, nullable, metadata));
    texts.push(`${quoteName(name)}:${declared.text}`);
    hasLength ||= declared.hasLength === true;
  } while (reader.accept(","));
  return { type: struct(fields), text: texts.join(","), hasLength };
}

/** ALWAYS AS (expression), or ALWAYS | BY DEFAULT AS IDENTITY [(START WITH n INCREMENT BY n)]. */
function readGenerated(reader: DdlReader): JsonObject {
  if (reader.accept("ALWAYS", "AS", "(")) {
    const expression = reader.expression();
    reader.expect(")");
    return { "delta.generationExpression": expression };
  }
  const allowExplicitInsert = reader.accept("BY", "DEFAULT");
  if (!allowExplicitInsert) reader.expect("ALWAYS");
  reader.expect("AS", "IDENTITY");
  let [start, step] = [1n, 1n];
  if (reader.accept("(")) {
    if (reader.accept("START", "WITH")) start = reader.integer();
    if (reader.accept("INCREMENT", "BY")) step = reader.integer();
    reader.expect(")");
  }
  const asJson = (value: bigint): JsonValue => (Number.isSafeInteger(Number(value)) ? Number(value) : value);
  return {
    "delta.identity.start": asJson(start),
    "delta.identity.step": asJson(step),
    "delta.identity.allowExplicitInsert": allowExplicitInsert,
  };
}

/** A type under Delta's names, which Spark's DDL takes too. */
export function formatType(type: DataType): string {
  if (typeof type === "string") return type;
  if (type.type === "array") return `array<${formatType(type.elementType)}>`;
  if (type.type === "map") return `map<${formatType(type.keyType)}, ${formatType(type.valueType)}>`;
  return `struct<${formatFields(type, ": ")}>`;
}

/**
 * A schema as Spark DDL, with names, types and NOT NULL. Field metadata is left out.
 * @example
 * const { schema } = await table.snapshot();
 * console.log(formatDdl(schema)); // => id long, day date, price double
 */
export function formatDdl(schema: StructType): string {
  return formatFields(schema, " ");
}

function formatFields(schema: StructType, separator: string): string {
  return schema.fields
    .map(
      ({ name, type, nullable }) => `${quoteName(name)}${separator}${formatType(type)}${nullable ? "" : " NOT NULL"}`,
    )
    .join(", ");
}

/** A name as DDL or an expression must spell it. */
export function quoteName(name: string): string {
  return /^[a-z_]\w*$/i.test(name) && !KEYWORDS.has(name.toLowerCase()) ? name : `\`${name.replaceAll("`", "``")}\``;
}

export function formatPath(path: readonly string[]): string {
  return path.map(quoteName).join(".");
}
