// Expressions after binding: names are resolved, every node has its type, and the operands of a node have been cast to
// the types that it needs.

import type { DataType } from "../schema/types.js";
import type { Column, Scalar, Value } from "../values/column.js";

export interface Literal {
  readonly kind: "literal";
  readonly type: DataType;
  readonly value: Value;
  /** A number as it stood in the text, not one computed from others. A "bound" one came from a JavaScript number. */
  readonly origin?: "written" | "bound";
}

export interface ColumnReference {
  readonly kind: "column";
  readonly type: DataType;
  /** A top-level column, then struct fields, in the schema's spelling. */
  readonly path: readonly string[];
}

export type ComparisonOperator = "=" | "!=" | "<" | "<=" | ">" | ">=" | "<=>";

/** Both sides have one type. If just one is a literal, it is the right. */
export interface Comparison {
  readonly kind: "compare";
  readonly type: "boolean";
  readonly operator: ComparisonOperator;
  readonly operands: readonly [Expression, Expression];
}

/** An operand is evaluated only for the rows that those before it left undecided. */
export interface Junction {
  readonly kind: "and" | "or";
  readonly type: "boolean";
  readonly operands: readonly Expression[];
}

export interface UnaryTest {
  readonly kind: "not" | "isNull";
  readonly type: "boolean";
  readonly operands: readonly [Expression];
}

/** IN, with a list of constants of the operand's type. */
export interface Membership {
  readonly kind: "in";
  readonly type: "boolean";
  readonly operands: readonly [Expression];
  /** In ascending order, without nulls. */
  readonly values: readonly NonNullable<Scalar>[];
  readonly hasNull: boolean;
}

/** case: condition, result, condition, result, ..., then the ELSE result. coalesce: the candidates. */
export interface Choice {
  readonly kind: "case" | "coalesce";
  readonly type: DataType;
  readonly operands: readonly Expression[];
}

/**
 * A function over whole columns. An operand of length 1 stands for every row. Rows whose `validity` is 0 must not
 * fail, and are null in the result. Undefined leaves these columns to the function for rows.
 */
export type Kernel = (operands: readonly Column[], length: number, validity: Uint8Array | null) => Column | undefined;

/** Any other function, operator or cast. */
export interface Call {
  readonly kind: "call";
  readonly type: DataType;
  readonly name: string;
  readonly operands: readonly Expression[];
  /** The result for one row. It must not keep the array that it is given. */
  readonly compute: (values: readonly Value[]) => Value;
  /** A faster way to the same results. */
  readonly kernel?: Kernel;
  /** `compute` sees null operands. Otherwise any null operand makes the result null. */
  readonly seesNulls?: boolean;
  /** With the other operands fixed, a greater first operand never gives a smaller result, and a value never gives null. */
  readonly increasing?: boolean;
  /** For a function of text that never gives null or less than it was given: a bound on its results up to `max`. */
  readonly ceiling?: (max: string) => string;
  /** The result is TRUE only for a first operand that starts with `text`; if `sufficient`, for every such operand. */
  readonly prefix?: { readonly text: string; readonly sufficient: boolean };
}

export type Expression = Literal | ColumnReference | Comparison | Junction | UnaryTest | Membership | Choice | Call;

export function literal(type: DataType, value: Value): Literal {
  return { kind: "literal", type, value };
}

export function operandsOf(expression: Expression): readonly Expression[] {
  return expression.kind === "literal" || expression.kind === "column" ? [] : expression.operands;
}

/** The path of each column or nested field that the expression reads, once each. */
export function referencedPaths(expression: Expression): (readonly string[])[] {
  const paths = new Map<string, readonly string[]>();
  const visit = (node: Expression): void => {
    if (node.kind === "column") paths.set(JSON.stringify(node.path), node.path);
    operandsOf(node).forEach(visit);
  };
  visit(expression);
  return [...paths.values()];
}

/** The top-level columns that the expression reads, in the schema's spelling. */
export function referencedColumns(expression: Expression): string[] {
  return [...new Set(referencedPaths(expression).map((path) => path[0]))];
}

/** The parts of a predicate that must all be TRUE. The constant TRUE has none. */
export function conjuncts(predicate: Expression): Expression[] {
  if (predicate.kind === "and") return predicate.operands.flatMap(conjuncts);
  return predicate.kind === "literal" && predicate.value === true ? [] : [predicate];
}

export function allOf(predicates: readonly Expression[]): Expression {
  return junction("and", predicates);
}

export function anyOf(predicates: readonly Expression[]): Expression {
  return junction("or", predicates);
}

function junction(kind: Junction["kind"], predicates: readonly Expression[]): Expression {
  const decisive = kind === "or";
  const operands = predicates
    .flatMap((predicate) => (predicate.kind === kind ? predicate.operands : [predicate]))
    .filter((operand) => operand.kind !== "literal" || operand.value !== !decisive);
  if (operands.length === 0) return literal("boolean", !decisive);
  if (operands.some((operand) => operand.kind === "literal" && operand.value === decisive)) {
    return literal("boolean", decisive);
  }
  if (operands.length === 1 || operands.every((operand) => operand.kind === "literal")) return operands[0];
  return { kind, type: "boolean", operands };
}

export function not(predicate: Expression): Expression {
  if (predicate.kind === "literal") return literal("boolean", predicate.value === null ? null : !predicate.value);
  return predicate.kind === "not" ? predicate.operands[0] : { kind: "not", type: "boolean", operands: [predicate] };
}

export function isNull(operand: Expression): Expression {
  if (operand.kind === "literal") return literal("boolean", operand.value === null);
  return { kind: "isNull", type: "boolean", operands: [operand] };
}

/** The result of a comparison between two values, given their order: negative, zero or positive. */
export function comparisonHolds(operator: ComparisonOperator, order: number): boolean {
  if (order < 0) return operator === "<" || operator === "<=" || operator === "!=";
  if (order > 0) return operator === ">" || operator === ">=" || operator === "!=";
  return operator !== "<" && operator !== ">" && operator !== "!=";
}
