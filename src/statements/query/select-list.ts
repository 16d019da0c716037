// The columns of a SELECT: stars written out, names resolved, and a name for each.

import { isStruct } from "../../../log/schema/types.js";
import { formatDecimal } from "../../../log/values/decimal.js";
import { decimalParts, isDecimal } from "../../../log/schema/types.js";
import { fail } from "../../expressions/call.js";
import { callSyntax, stringSyntax, type Syntax } from "../../expressions/parser/syntax.js";
import { isAggregate, type SelectColumn } from "../parser/query-tree.js";
import { endsWithNames, idSyntax, isSameName, lookUp, type NamedRelation, type QueryBinder } from "./scope.js";
import { fingerprint, resolveAmong, resolveNames } from "./scope.js";

export interface OutputColumn {
  readonly name: string;
  readonly value: Syntax;
  /** As written. A generator may have several. */
  readonly aliases: readonly string[];
}

export function outputColumns(list: readonly SelectColumn[], from: NamedRelation, binder: QueryBinder): OutputColumn[] {
  const outputs: OutputColumn[] = [];
  for (const item of list) {
    if (item.kind === "star") {
      const all = starColumns(item.owner, from, binder);
      for (const name of item.except.filter((left) => !all.some((column) => isSameName(column.name, left)))) {
        fail("UNRESOLVED_COLUMN", `There is no column "${name}" to leave out.`);
      }
      outputs.push(...all.filter(({ name }) => !item.except.some((left) => isSameName(name, left))));
    } else {
      // A column may use the alias of one before it.
      const value = resolveNames(
        item.value,
        (parts) => lookUp(from.columns, parts) ?? lookUpOutput(outputs, parts),
        from.columns,
      );
      outputs.push({ name: item.aliases.at(0) ?? defaultName(item.value), value, aliases: item.aliases });
    }
  }
  return outputs;
}

/** The expression behind an output's name. */
export function lookUpOutput(
  outputs: readonly OutputColumn[],
  [first, ...fields]: readonly string[],
): Syntax | undefined {
  const found = outputs.filter(({ name }) => isSameName(name, first));
  if (new Set(found.map(({ value }) => fingerprint(value))).size > 1) {
    fail("AMBIGUOUS_REFERENCE", `The query gives more than one column called "${first}".`);
  }
  return found.length === 0 ? undefined : fields.reduce(fieldSyntax, found[0].value);
}

function fieldSyntax(owner: Syntax, name: string): Syntax {
  return owner.kind === "name"
    ? { kind: "name", parts: [...owner.parts, name] }
    : callSyntax("[]", [owner, stringSyntax(name)]);
}

function starColumns(
  owner: readonly string[],
  { relation, columns }: NamedRelation,
  binder: QueryBinder,
): OutputColumn[] {
  const own = columns.filter((column) => (owner.length === 0 ? !column.isHidden : endsWithNames(column.owner, owner)));
  if (own.length > 0) return own.map(({ name, id }) => ({ name, value: idSyntax(id), aliases: [] }));
  if (owner.length === 0) fail("INVALID_QUERY", "SELECT * needs a FROM.");
  const whole = resolveAmong({ kind: "name", parts: owner }, columns);
  const { type } = binder.bind(whole, relation.fields);
  if (!isStruct(type)) return fail("INVALID_QUERY", `${owner.join(".")}.* needs a table or a struct.`);
  return type.fields.map(({ name }) => ({ name, value: fieldSyntax(whole, name), aliases: [] }));
}

/** For a column with no alias. It is Spark's for a column, a cast of one, a plain call and an operator. */
function defaultName(syntax: Syntax): string {
  switch (syntax.kind) {
    case "name":
      return syntax.parts[syntax.parts.length - 1];
    case "cast":
      return defaultName(syntax.operand);
    case "literal": {
      const { type, value } = syntax;
      if (isDecimal(type) && typeof value === "bigint") return formatDecimal(value, decimalParts(type).scale);
      return value === null ? "NULL" : typeof value === "object" ? "literal" : String(value);
    }
    case "temporal":
      return `${syntax.type.toUpperCase()} '${syntax.text}'`;
    case "interval":
      return "INTERVAL";
    case "call": {
      const { name } = syntax;
      const operands = syntax.operands.slice(0, 20).map(defaultName);
      if (name === "[]") return `${operands[0]}[${operands[1]}]`;
      if (name === "DIV") return `(${operands.join(" div ")})`;
      if (/^(?:\W+|AND|OR)$/.test(name)) return `(${operands.join(` ${name} `)})`;
      return `${name}(${isAggregate(syntax) && syntax.isDistinct ? "DISTINCT " : ""}${operands.join(", ")})`;
    }
  }
}
