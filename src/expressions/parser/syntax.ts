// Expressions as parsed, before names and types are resolved.

import { ExpressionError } from "../../../common/errors.js";
import type { DataType } from "../../../log/schema/types.js";
import type { Scalar } from "../../../log/values/column.js";

export interface LiteralSyntax {
  readonly kind: "literal";
  readonly type: DataType;
  readonly value: Scalar;
  /** For a number, where it stands in the text. */
  readonly span?: readonly [start: number, end: number];
}

export type IntervalUnit = "YEAR" | "MONTH" | "DAY" | "HOUR" | "MINUTE" | "SECOND";

export interface IntervalSyntax {
  readonly kind: "interval";
  readonly months: number;
  readonly micros: bigint;
  /** The greatest and the smallest unit that it names. */
  readonly units: readonly [from: IntervalUnit, to: IntervalUnit];
}

/** A function under its lower-case name, or an operator under its symbol or its keyword in capitals.
 * A lambda is "->", with its body and then the names of its variables as strings. */
export interface CallSyntax {
  readonly kind: "call";
  readonly name: string;
  readonly operands: Syntax[];
}

export interface NameSyntax {
  readonly kind: "name";
  readonly parts: readonly string[];
  /** In a statement, where it stands in the text. */
  readonly span?: readonly [start: number, end: number];
}

export type Syntax =
  | LiteralSyntax
  | IntervalSyntax
  | CallSyntax
  | NameSyntax
  | { readonly kind: "temporal"; readonly type: "date" | "timestamp" | "timestamp_ntz"; readonly text: string }
  | { readonly kind: "cast"; readonly operand: Syntax; readonly type: DataType; readonly orNull: boolean };

/** Whether the expression holds a name, given as its dotted parts, that passes the test. */
export function hasName(syntax: Syntax, test: (parts: readonly string[]) => boolean): boolean {
  if (syntax.kind === "name") return test(syntax.parts);
  if (syntax.kind === "cast") return hasName(syntax.operand, test);
  return syntax.kind === "call" && syntax.operands.some((operand) => hasName(operand, test));
}

export const MAX_EXPRESSION_DEPTH = 500;

export function checkExpressionDepth(depth: number): void {
  if (depth <= MAX_EXPRESSION_DEPTH) return;
  throw new ExpressionError(
    "EXPRESSION_TOO_COMPLEX",
    `The expression nests more than ${MAX_EXPRESSION_DEPTH} deep. Lists after IN and chains of AND or OR do not count as nesting.`,
  );
}

export function callSyntax(name: string, operands: Syntax[]): CallSyntax {
  return { kind: "call", name, operands };
}

export function stringSyntax(value: string): LiteralSyntax {
  return { kind: "literal", type: "string", value };
}
