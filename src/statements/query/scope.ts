// From the names that a query uses to the ids of columns, and from there to typed expressions.

import { suggest } from "../../../common/suggest.js";
import { formatType } from "../../../log/schema/ddl.js";
import { type DataType, struct, type StructField } from "../../../log/schema/types.js";
import type { Expression } from "../../../log/skipping/expression-tree.js";
import type { Value } from "../../../log/values/column.js";
import { bindSyntax } from "../../expressions/bind.js";
import { type Context, fail } from "../../expressions/call.js";
import { cast, implicitCast } from "../../expressions/cast.js";
import { callSyntax, type NameSyntax, stringSyntax, type Syntax } from "../../expressions/parser/syntax.js";
import { type Alias, findNodes, isAggregate, isDraw, mapNames, mapOperands } from "../parser/query-tree.js";
import type { Relation } from "./relation.js";

export interface NamedColumn {
  readonly name: string;
  readonly id: string;
  /** The names that may stand before it, as in `database.table.column`. */
  readonly owner: readonly string[];
  /** Only its owner's name reaches it, as with either side's column of a USING. */
  readonly isHidden?: boolean;
}

/** Rows, and what the query calls their columns. */
export interface NamedRelation {
  readonly relation: Relation;
  readonly columns: readonly NamedColumn[];
}

export function isSameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

export function endsWithNames(names: readonly string[], tail: readonly string[]): boolean {
  return (
    tail.length <= names.length && tail.every((name, i) => isSameName(name, names[names.length - tail.length + i]))
  );
}

export function idSyntax(id: string): Syntax {
  return { kind: "name", parts: [id] };
}

export function fieldOfColumn({ relation }: NamedRelation, { id }: NamedColumn): StructField {
  return relation.fields[relation.fields.findIndex(({ name }) => name === id)];
}

export function withAlias({ relation, columns }: NamedRelation, alias: Alias): NamedRelation {
  const visible = columns.filter(({ isHidden }) => !isHidden);
  if (alias.columns && alias.columns.length !== visible.length) {
    fail(
      "INVALID_QUERY",
      `${alias.columns.length} names (${alias.columns.join(", ")}) are given for ${visible.length} columns.`,
    );
  }
  const owner = alias.name === undefined ? [] : [alias.name];
  return { relation, columns: visible.map(({ id, name }, i) => ({ id, name: alias.columns?.[i] ?? name, owner })) };
}

/** The column that a dotted name starts with, followed by any fields. As in Spark, a table's name wins over a struct's. */
export function lookUp(columns: readonly NamedColumn[], parts: readonly string[]): Syntax | undefined {
  for (let at = Math.min(parts.length - 1, 3); at >= 0; at--) {
    const found = columns.filter(
      ({ name, owner, isHidden }) =>
        isSameName(name, parts[at]) && (at === 0 ? !isHidden : endsWithNames(owner, parts.slice(0, at))),
    );
    if (found.some(({ id }) => id !== found[0].id)) {
      const choices = found.map(({ owner, name }) => [...owner.slice(-1), name].join("."));
      fail("AMBIGUOUS_REFERENCE", `The column "${parts.join(".")}" could be any of ${choices.join(", ")}.`);
    }
    if (found.length > 0) return { kind: "name", parts: [found[0].id, ...parts.slice(at + 1)] };
  }
  return undefined;
}

export type Resolver = (parts: readonly string[], isInAggregate: boolean) => Syntax | undefined;

/** The expression with ids for names. `known` is only for the message about a name that is not found. */
export function resolveNames(syntax: Syntax, resolve: Resolver, known: readonly NamedColumn[]): Syntax {
  return mapNames(withFieldLabels(syntax), ({ parts }: NameSyntax, isInAggregate) => {
    const found = resolve(parts, isInAggregate);
    if (found) return found;
    const name = parts.join(".");
    if (/^current_(?:date|timestamp)$/i.test(name)) return callSyntax(name.toLowerCase(), []);
    const names = known.map((column) => [...(parts.length > 1 ? column.owner.slice(-1) : []), column.name].join("."));
    return fail(
      "UNRESOLVED_COLUMN",
      `There is no column "${name}". ${names.length > 0 ? suggest(name, names) : ""}`.trim(),
    );
  });
}

export function resolveAmong(syntax: Syntax, columns: readonly NamedColumn[]): Syntax {
  return resolveNames(syntax, (parts) => lookUp(columns, parts), columns);
}

/** A field of `struct(a, b)` takes its column's name, which would otherwise become the id. */
function withFieldLabels(syntax: Syntax): Syntax {
  if (syntax.kind !== "call" || syntax.name !== "struct") return mapOperands(syntax, withFieldLabels);
  return mapOperands(syntax, (operand) =>
    operand.kind === "name"
      ? callSyntax("AS", [operand, stringSyntax(operand.parts[operand.parts.length - 1])])
      : withFieldLabels(operand),
  );
}

function overDrawnColumns(syntax: Syntax): Syntax {
  return isDraw(syntax) ? idSyntax(syntax.drawn.name) : mapOperands(syntax, overDrawnColumns);
}

/** Text that is equal for two resolved expressions that are written alike. */
export function fingerprint(syntax: Syntax): string {
  return JSON.stringify(syntax, (key, value: unknown) => {
    if (key === "span") return undefined;
    if (key === "parts") return JSON.stringify(value).toLowerCase();
    return typeof value === "bigint" || typeof value === "number" ? String(value) : value;
  });
}

export interface BinderOptions {
  readonly timeZone: string;
  /** The statement's one moment, in milliseconds. */
  readonly now: number;
  /** Those of the text that the expressions come from. */
  readonly boundNumbers: readonly number[];
  /** The most that an ORDER BY may hold, if the session has set that. */
  readonly maxSortBytes: number | undefined;
  readonly signal: AbortSignal | undefined;
}

/** Types resolved expressions. */
export class QueryBinder {
  readonly signal: AbortSignal | undefined;
  readonly maxSortBytes: number | undefined;
  readonly context: Context;

  /** `columns` are only for messages. */
  constructor(
    private readonly options: BinderOptions,
    private readonly columns: readonly NamedColumn[] = [],
  ) {
    this.signal = options.signal;
    this.maxSortBytes = options.maxSortBytes;
    this.context = { name: "query", timeZone: options.timeZone, now: BigInt(options.now) * 1000n };
  }

  bind(syntax: Syntax, fields: readonly StructField[]): Expression {
    for (const { name } of findNodes(syntax, isAggregate)) {
      fail("INVALID_QUERY", `The aggregate or window function "${name}" cannot be used in this place.`);
    }
    const { timeZone, now, boundNumbers } = this.options;
    return bindSyntax(overDrawnColumns(syntax), { schema: struct(fields), timeZone, now }, boundNumbers);
  }

  predicate(syntax: Syntax, fields: readonly StructField[]): Expression {
    const bound = this.bind(syntax, fields);
    if (bound.type === "boolean" || bound.type === "void") return cast(bound, "boolean", this.context);
    return fail("DATATYPE_MISMATCH", `A condition must be BOOLEAN, not ${formatType(bound.type)}.`);
  }

  /** As for the argument of a function. */
  converted(value: Expression, type: DataType): Expression {
    return typeof type === "string" ? implicitCast(value, type, this.context) : cast(value, type, this.context);
  }

  /** The value of an expression that names no column. `what` says where it stands. */
  constant(syntax: Syntax, type: DataType, what: string): NonNullable<Value> {
    const bound = this.converted(this.bind(resolveAmong(syntax, []), []), type);
    if (bound.kind === "literal" && bound.value !== null) return bound.value;
    return fail("INVALID_QUERY", `${what} takes a constant of type ${formatType(type)} that is not null.`);
  }

  nameOf(id: string): string {
    return this.columns.find((column) => column.id === id)?.name ?? id;
  }
}
