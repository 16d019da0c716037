// Queries as parsed, before names and types are resolved.

import type { StructField } from "../../../log/schema/types.js";
import type { Direction } from "../../expressions/kernels/order.js";
import type { CallSyntax, Syntax } from "../../expressions/parser/syntax.js";

/** A table's dotted name. A path is the two parts "delta" and the path. */
export type TableName = readonly string[];

export interface AsOf {
  readonly by: "version" | "timestamp";
  readonly value: Syntax;
}

export interface Alias {
  readonly name?: string;
  readonly columns?: readonly string[];
}

export type JoinType = "inner" | "left" | "right" | "full" | "semi" | "anti";

export interface JoinSource {
  readonly kind: "join";
  readonly type: JoinType;
  readonly left: Source;
  readonly right: Source;
  readonly on?: Syntax;
  readonly using?: readonly string[] | "natural";
}

/** What follows FROM. */
export type Source =
  | { readonly kind: "table"; readonly name: TableName; readonly asOf?: AsOf }
  | { readonly kind: "subquery"; readonly query: Query }
  | { readonly kind: "function"; readonly name: string; readonly operands: readonly Syntax[] }
  | { readonly kind: "aliased"; readonly source: Source; readonly alias: Alias }
  | { readonly kind: "lateral"; readonly source: Source; readonly call: CallSyntax; readonly alias: Alias }
  | JoinSource;

export type SelectColumn =
  | { readonly kind: "star"; readonly owner: readonly string[]; readonly except: readonly string[] }
  | { readonly kind: "value"; readonly value: Syntax; readonly aliases: readonly string[] };

export interface Grouping {
  readonly keys: readonly Syntax[] | "all";
  /** For ROLLUP, CUBE and GROUPING SETS, the positions of the keys in each set. */
  readonly sets?: readonly (readonly number[])[];
}

export interface Select {
  readonly kind: "select";
  readonly columns: readonly SelectColumn[];
  readonly isDistinct?: boolean;
  readonly from?: Source;
  readonly where?: Syntax;
  readonly groupBy?: Grouping;
  readonly having?: Syntax;
  readonly qualify?: Syntax;
  readonly windows?: ReadonlyMap<string, WindowSpec>;
}

export interface SetOperation {
  readonly kind: "UNION" | "EXCEPT" | "INTERSECT";
  readonly keepsDuplicates: boolean;
  readonly left: QueryBody;
  readonly right: QueryBody;
}

export interface Values {
  readonly kind: "values";
  readonly rows: readonly (readonly Syntax[])[];
}

export interface OrderItem extends Direction {
  readonly value: Syntax;
}

export interface CommonTable {
  readonly name: string;
  readonly columns?: readonly string[];
  readonly query: Query;
}

export interface Query {
  readonly kind: "query";
  readonly with: readonly CommonTable[];
  readonly body: QueryBody;
  readonly orderBy: readonly OrderItem[];
  readonly limit?: Syntax;
  readonly offset?: Syntax;
}

export type QueryBody = Select | SetOperation | Values | Query;

export interface WindowSpec {
  readonly partitionBy: readonly Syntax[];
  readonly orderBy: readonly OrderItem[];
  /** As in "ROWS BETWEEN 2 PRECEDING AND CURRENT ROW". It holds only keywords and digits. */
  readonly frame: string;
}

/** A call of an aggregate or window function. */
export interface AggregateSyntax extends CallSyntax {
  readonly isDistinct: boolean;
  readonly ignoresNulls: boolean;
  readonly filter?: Syntax;
  /** A window, or the name of one. */
  readonly over?: WindowSpec | string;
}

export interface SubquerySyntax extends CallSyntax {
  /** "list" follows IN. */
  readonly use: "value" | "list" | "exists";
  readonly query: Query;
  readonly span: readonly [start: number, end: number];
}

/** A call of rand() or its kin, with the column that holds its values. */
export interface DrawSyntax extends CallSyntax {
  readonly drawn: StructField;
}

export function isDraw(syntax: Syntax): syntax is DrawSyntax {
  return "drawn" in syntax;
}

export function isAggregate(syntax: Syntax): syntax is AggregateSyntax {
  return "isDistinct" in syntax;
}

export function isSubquery(syntax: Syntax): syntax is SubquerySyntax {
  return "query" in syntax;
}

/** `SELECT * FROM source`. */
export function selectAll(from: Source): Select {
  return { kind: "select", columns: [{ kind: "star", owner: [], except: [] }], from };
}

export function asQuery(body: QueryBody): Query {
  return body.kind === "query" ? body : { kind: "query", with: [], body, orderBy: [] };
}

/** The same node with each expression directly inside it changed. A subquery is not looked into. */
export function mapOperands(syntax: Syntax, change: (operand: Syntax) => Syntax): Syntax {
  if (syntax.kind === "cast") return { ...syntax, operand: change(syntax.operand) };
  if (syntax.kind !== "call") return syntax;
  const operands = syntax.operands.map((operand) => change(operand));
  if (!isAggregate(syntax)) return { ...syntax, operands };
  const { filter, over } = syntax;
  const changed: AggregateSyntax = {
    ...syntax,
    operands,
    filter: filter && change(filter),
    over:
      typeof over === "object"
        ? {
            ...over,
            partitionBy: over.partitionBy.map((key) => change(key)),
            orderBy: over.orderBy.map((item) => ({ ...item, value: change(item.value) })),
          }
        : over,
  };
  return changed;
}

/** The outermost nodes that pass the test. */
export function findNodes<Found extends Syntax>(syntax: Syntax, test: (node: Syntax) => node is Found): Found[] {
  const found: Found[] = [];
  const visit = (node: Syntax): Syntax => {
    if (test(node)) found.push(node);
    else mapOperands(node, visit);
    return node;
  };
  visit(syntax);
  return found;
}

/** The expression with each dotted name changed, apart from those that start with a lambda's variable. */
export function mapNames(
  syntax: Syntax,
  change: (name: Extract<Syntax, { kind: "name" }>, isInAggregate: boolean) => Syntax,
): Syntax {
  const visit = (node: Syntax, variables: readonly string[], isInAggregate: boolean): Syntax => {
    if (node.kind === "name")
      return variables.includes(node.parts[0].toLowerCase()) ? node : change(node, isInAggregate);
    const declared = node.kind === "call" && node.name === "->" ? node.operands.slice(1) : [];
    const names = declared.map((name) => (name.kind === "literal" ? String(name.value).toLowerCase() : ""));
    const isInside = isInAggregate || (isAggregate(node) && node.over === undefined);
    return mapOperands(node, (operand) => visit(operand, [...variables, ...names], isInside));
  };
  return visit(syntax, [], false);
}
