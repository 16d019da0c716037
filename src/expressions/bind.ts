// Binds SQL text to a schema: resolves names, inserts casts and folds constants, giving a typed expression tree.

import { ExpressionError } from "../../common/errors.js";
import { emitWarningOnce } from "../../common/warnings.js";
import { containsType } from "../../log/schema/compare-types.js";
import { formatType } from "../../log/schema/ddl.js";
import { type DataType, isStruct } from "../../log/schema/types.js";
import { type Call, type Expression, literal, operandsOf } from "../../log/skipping/expression-tree.js";
import { quoted } from "../../log/values/text.js";
import { type Context, fail, type Lambda, unsupported } from "./call.js";
import { cast } from "./cast.js";
import { CharColumns, type CharScope } from "./chars.js";
import { VARYING_IN_JAVA } from "./functions/math.js";
import { applyFunction, checkFunction } from "./functions/registry.js";
import { countsMonths, intervalType, isInterval } from "./interval-types.js";
import { lambdaVariable } from "./lambda.js";
import { findColumn, member, unknownColumn } from "./names.js";
import { parseExpression } from "./parser/parse.js";
import { type CallSyntax, checkExpressionDepth, type Syntax } from "./parser/syntax.js";
import { RANDOM_FUNCTIONS, randomCall } from "./random.js";
import { withSpelling } from "./spelling.js";
import { Sql, type SqlExpression } from "./sql-tag.js";

export interface Scope extends Omit<CharScope, "unpadded"> {
  /** The expression is a constraint, generated column or default of a table. */
  readonly isRule?: boolean;
  readonly timeZone: string;
  /** What current_timestamp() gives, in milliseconds. The default is the moment of binding. */
  readonly now?: number;
}

/** Counts an operand each time it is used, as BETWEEN and nullif use theirs twice. */
const MAX_NODES = 1_000_000;
const WITHOUT_PARENTHESES = new Set(["current_date", "current_timestamp"]);

/** With `as`, the result is converted as for storing in a column of that type. */
export function bindExpression(expression: SqlExpression, scope: Scope, as?: DataType): Expression {
  const syntax = parseExpression(expression);
  // A column that is only handed on, by a select list or a merge, keeps its CHAR values as they are.
  const isCopy = syntax.kind === "name" && (as === undefined || scope.implicit !== undefined);
  const boundNumbers = expression instanceof Sql ? expression.boundNumbers : [];
  return bindSyntax(syntax, { ...scope, unpadded: isCopy || scope.isRule }, boundNumbers, as);
}

/** Binds what is already parsed. `boundNumbers` are those of the text that it came from. */
export function bindSyntax(
  syntax: Syntax,
  scope: Scope & CharScope,
  boundNumbers: readonly number[],
  as?: DataType,
): Expression {
  const binder = new Binder(scope, boundNumbers, as !== undefined && !scope.isRule);
  const bound = binder.bind(syntax, 0);
  const result = as === undefined ? bound : cast(bound, as, binder.context("assignment"), "store");
  if (containsType(result.type, isInterval)) {
    unsupported("An INTERVAL cannot be a result. Compare it, cast it, or use datediff or timestampdiff.");
  }
  raiseConstantErrors(result);
  for (const draw of binder.draws) assertUsedOnce(draw, result);
  if (scope.isRule || as !== undefined) binder.varying.forEach(warnOfLastDigit);
  return result;
}

export function bindPredicate(expression: SqlExpression, scope: Scope): Expression {
  const bound = bindExpression(expression, scope);
  if (bound.type === "void") return cast(bound, "boolean", new Binder(scope, []).context("condition"));
  if (bound.type === "boolean") return bound;
  return fail(
    "DATATYPE_MISMATCH",
    `A condition must be BOOLEAN, but ${quoted(String(expression))} is ${formatType(bound.type)}.`,
  );
}

/** Once for each function, since a table's rules are bound for every write. */
function warnOfLastDigit(name: string): void {
  emitWarningOnce(
    "LAST_DIGIT_MAY_DIFFER",
    `A result of ${name}() is stored or checked. Its last digit varies between Java versions and processors, so Spark ` +
      "may compute another, and then refuses to rewrite a row of a generated column. Put round() around it.",
  );
}

/** BETWEEN and the like evaluate an operand twice, and a random one would differ from itself. */
function assertUsedOnce(draw: Call, whole: Expression): void {
  const uses = (node: Expression): number =>
    node === draw ? 1 : operandsOf(node).reduce((sum, operand) => sum + uses(operand), 0);
  if (uses(whole) > 1) unsupported(`The value of ${draw.name}() would be needed twice here. Compute it in a query.`);
}

/** A constant that fails, such as a malformed date, is reported before any row is read, unless it is in a branch. */
function raiseConstantErrors(node: Expression): void {
  const operands = operandsOf(node);
  if (node.kind === "call" && operands.every((operand) => operand.kind === "literal")) {
    node.compute(operands.map((operand) => operand.value));
  }
  (node.kind === "case" || node.kind === "coalesce" ? operands.slice(0, 1) : operands).forEach(raiseConstantErrors);
}

class Binder {
  /** The functions called so far whose results Spark itself does not fix to the last digit. */
  readonly varying = new Set<string>();
  /** The calls of random functions so far. */
  readonly draws: Call[] = [];
  /** The variables of the enclosing lambdas, innermost last. */
  private readonly variables: (readonly [name: string, variable: Expression])[] = [];
  private readonly now: bigint;
  private readonly boundNumbers: ReadonlySet<number>;
  private readonly chars: CharColumns;
  private readonly sizes = new Map<Expression, number>();

  constructor(
    private readonly scope: Scope & CharScope,
    boundNumbers: readonly number[],
    private readonly isAssigned = false,
  ) {
    this.now = BigInt(Math.floor(scope.now ?? Date.now())) * 1000n;
    this.chars = new CharColumns(scope);
    this.boundNumbers = new Set(boundNumbers);
  }

  context(name: string): Context {
    return { name, timeZone: this.scope.timeZone, now: this.now };
  }

  bind(syntax: Syntax, depth: number): Expression {
    checkExpressionDepth(depth);
    switch (syntax.kind) {
      case "literal": {
        const { type, value, span } = syntax;
        return { kind: "literal", type, value, origin: span && (this.boundNumbers.has(span[0]) ? "bound" : "written") };
      }
      case "temporal": {
        const bound = cast(literal("string", syntax.text), syntax.type, this.context("literal"));
        if (bound.kind === "literal") return bound;
        return fail("INVALID_TYPED_LITERAL", `${quoted(syntax.text)} is not a valid ${formatType(syntax.type)}.`);
      }
      case "name":
        return this.name(syntax.parts, depth);
      case "cast": {
        const operand = this.bind(syntax.operand, depth + 1);
        return cast(operand, syntax.type, this.context("cast"), syntax.orNull ? "try" : "ansi");
      }
      case "interval":
        return literal(intervalType(syntax.units), [countsMonths(syntax.units) ? syntax.months : syntax.micros]);
      case "call": {
        const bound = this.call(syntax, depth + 1);
        if (this.sizeOf(bound) <= MAX_NODES) return withSpelling(bound, syntax, this.boundNumbers);
        throw new ExpressionError("EXPRESSION_TOO_COMPLEX", `The expression has more than ${MAX_NODES} operations.`);
      }
    }
  }

  private sizeOf(node: Expression): number {
    if (node.kind === "literal" || node.kind === "column") return 1;
    let size = this.sizes.get(node);
    if (size === undefined) {
      size = 1;
      for (const operand of node.operands) size += this.sizeOf(operand);
      this.sizes.set(node, size);
    }
    return size;
  }

  private name(parts: readonly string[], depth: number): Expression {
    checkExpressionDepth(depth + parts.length - 1);
    const { schema, implicit = [] } = this.scope;
    const column =
      this.variables.findLast(([name]) => name === parts[0].toLowerCase())?.[1] ??
      findColumn(parts[0], schema, implicit);
    if (column !== undefined) return this.members(column, parts.slice(1));
    const name = parts.join(".").toLowerCase();
    return WITHOUT_PARENTHESES.has(name)
      ? applyFunction([], this.context(name))
      : unknownColumn(parts, schema, implicit);
  }

  private members(owner: Expression, names: readonly string[]): Expression {
    const context = this.context(".");
    const isRead = owner.kind === "column" && (names.length === 0 || !isStruct(owner.type));
    const value = isRead ? this.chars.read(owner, context) : owner;
    return names.length === 0
      ? value
      : this.members(member(value, literal("string", names[0]), context), names.slice(1));
  }

  private call({ name, operands }: CallSyntax, depth: number): Expression {
    if (name === "struct") {
      const pairs = operands.flatMap((operand, index) => {
        const [value, alias] = operand.kind === "call" && operand.name === "AS" ? operand.operands : [operand];
        const label = alias
          ? this.bind(alias, depth)
          : literal("string", value.kind === "name" ? value.parts[value.parts.length - 1] : `col${index + 1}`);
        return [label, this.bind(value, depth)];
      });
      return applyFunction(pairs, this.context("named_struct"));
    }
    if (RANDOM_FUNCTIONS.has(name)) return this.draw(name, operands, depth);
    const isLambda = (operand: Syntax): operand is CallSyntax => operand.kind === "call" && operand.name === "->";
    const plain = operands.slice(0, operands.findLastIndex((operand) => !isLambda(operand)) + 1);
    const lambdas = operands.filter(isLambda).map((lambda) => this.lambda.bind(this, lambda, depth));
    checkFunction(name, plain.length, lambdas.length);
    if (plain.some(isLambda))
      fail("INVALID_LAMBDA_FUNCTION_CALL", `A lambda comes last among the arguments of "${name}".`);
    const bound: Expression[] = [];
    const varying = [...this.varying];
    for (const operand of plain) bound.push(this.bind(operand, depth));
    if (VARYING_IN_JAVA.has(name)) this.varying.add(name);
    if (name === "round" || name === "bround")
      this.varying.forEach((inner) => varying.includes(inner) || this.varying.delete(inner));
    const context = { ...this.context(name), lambdas };
    return applyFunction(this.chars.align(bound, context), context);
  }

  private draw(name: string, operands: readonly Syntax[], depth: number): Expression {
    if (!this.isAssigned || this.variables.length > 0) {
      fail(
        "UNRESOLVED_ROUTINE",
        `"${name}" cannot be used here. It may be in a value that an update or merge assigns, or in a SELECT of deltalog exec, outside lambdas and ON.`,
      );
    }
    const draw = randomCall(
      name,
      operands.map((operand) => this.bind(operand, depth)),
    );
    this.draws.push(draw);
    return draw;
  }

  private lambda(
    { operands: [syntax, ...names] }: CallSyntax,
    depth: number,
    types: readonly DataType[],
    required: number,
  ): Lambda {
    if (names.length < required || names.length > types.length) {
      fail("INVALID_LAMBDA_FUNCTION_CALL", `The lambda has ${names.length} variables, but is given ${required}.`);
    }
    const variables = names.map((name, at) => {
      const variable = lambdaVariable(types[at]);
      this.variables.push([name.kind === "literal" ? String(name.value).toLowerCase() : "", variable]);
      return variable;
    });
    const body = this.bind(syntax, depth);
    this.variables.length -= names.length;
    return { variables, body };
  }
}
