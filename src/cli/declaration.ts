// The TypeScript module that `deltalog types` prints.

import { stringifyJson } from "../../common/json.js";
import { formatType } from "../../log/schema/ddl.js";
import type { StructField, StructType } from "../../log/schema/types.js";
import { printableJson } from "../display/terminal-text.js";
import { defaultOf, generationOf } from "../operations/rules/row-rules.js";

/** `name` is that of the row type. The schema and the other types are named after it. */
export function declarationOf(schema: StructType, name: string): string {
  const constant = `${name[0].toLowerCase()}${name.slice(1)}Schema`;
  return [
    "// Made by `deltalog types`.",
    'import * as deltalog from "deltalog";',
    "",
    `export const ${constant} = deltalog.defineSchema({`,
    ...schema.fields.map((field) => `  ${keyOf(field.name)}: ${literalOf(ddlOf(field))},`),
    "});",
    "",
    `export type ${name} = deltalog.RowOf<typeof ${constant}>;`,
    `export type ${name}Json = deltalog.JsonRowOf<typeof ${constant}>;`,
    `export type ${name}Input = deltalog.InputRowOf<typeof ${constant}>;`,
  ].join("\n");
}

function literalOf(text: string): string {
  return printableJson(JSON.stringify(text));
}

function keyOf(name: string): string {
  // Written in any other way, this key would set the object's prototype.
  if (name === "__proto__") return '["__proto__"]';
  return /^[A-Za-z_]\w*$/.test(name) ? name : literalOf(name);
}

/** With what fills the column in, since a written row may then leave it out. */
function ddlOf(field: StructField): string {
  const { type, nullable, metadata } = field;
  const [generation, fallback] = [generationOf(field), defaultOf(field)];
  const parts = [formatType(type), ...(nullable ? [] : ["NOT NULL"])];
  if (generation !== undefined) parts.push(`GENERATED ALWAYS AS (${generation})`);
  if (fallback !== undefined) parts.push(`DEFAULT ${fallback}`);
  if ("delta.identity.start" in metadata) {
    const [start, step] = ["start", "step"].map((key) => stringifyJson(metadata[`delta.identity.${key}`]));
    const when = metadata["delta.identity.allowExplicitInsert"] === true ? "BY DEFAULT" : "ALWAYS";
    parts.push(`GENERATED ${when} AS IDENTITY (START WITH ${start} INCREMENT BY ${step})`);
  }
  return parts.join(" ");
}
