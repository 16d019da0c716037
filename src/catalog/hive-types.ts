// Types as a metastore spells them, which is Hive's way.

import type { DataType } from "../../log/schema/types.js";

const HIVE_NAMES: Readonly<Partial<Record<string, string>>> = {
  long: "bigint",
  integer: "int",
  short: "smallint",
  byte: "tinyint",
};

/** `substitutes` are for the types that the metastore does not have. */
export function hiveType(type: DataType, substitutes: Readonly<Partial<Record<string, string>>> = {}): string {
  const inner = (part: DataType): string => hiveType(part, substitutes);
  if (typeof type === "string") return substitutes[type] ?? HIVE_NAMES[type] ?? type;
  if (type.type === "array") return `array<${inner(type.elementType)}>`;
  if (type.type === "map") return `map<${inner(type.keyType)},${inner(type.valueType)}>`;
  return `struct<${type.fields.map((field) => `${field.name}:${inner(field.type)}`).join(",")}>`;
}
