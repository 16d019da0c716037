// Arithmetic and bit operators, with Spark's result types. Overflow and division by zero are errors.

import {
  INTEGER_BITS,
  isExact,
  isFloating,
  isIntegral,
  isNumeric,
  isTemporal,
} from "../../../log/schema/type-families.js";
import { type DataType, decimalType, isDecimal } from "../../../log/schema/types.js";
import type { Expression, Kernel } from "../../../log/skipping/expression-tree.js";
import type { Value } from "../../../log/values/column.js";
import { MAX_PRECISION, pow10, rescale } from "../../../log/values/decimal.js";
import { call, type Context, fail, orNull, overflow, type Traits, typeMismatch } from "../call.js";
import { cast, commonTypeOf, implicitCast } from "../cast.js";
import { isInterval, unitsOf } from "../interval-types.js";
import { decimalKernel } from "../kernels/decimals.js";
import { arithmeticKernel } from "../kernels/numbers.js";
import { type DecimalDigits, decimalDigitsOf, digitsOfBoth, exactValue, unscaledRangeOf } from "../types.js";
import { valueAsSparkText } from "../values.js";
import { dateOperator } from "./date-arithmetic.js";
import { custom, type Functions, type SqlFunction } from "./define.js";
import { intervalOperator, mapInterval } from "./intervals.js";

type Operator = "+" | "-" | "*" | "/" | "%" | "pmod" | "DIV";
type Numbers = readonly (number | bigint)[];

/** An operation ready to be called. */
interface Operation {
  readonly type: DataType;
  readonly operands: readonly Expression[];
  readonly compute: (values: Numbers) => Value;
  readonly kernel?: Kernel;
}

function checkDivisor(operator: Operator, divisor: number | bigint): void {
  if ((divisor !== 0 && divisor !== 0n) || operator === "+" || operator === "-" || operator === "*") return;
  if (operator === "/" || operator === "DIV") {
    fail("DIVIDE_BY_ZERO", "Division by zero. Use try_divide, or nullif(divisor, 0), to get NULL.");
  }
  fail("REMAINDER_BY_ZERO", "Remainder by zero. Use try_mod, or nullif(divisor, 0), to get NULL.");
}

const ON_DOUBLES: Readonly<Record<Operator, (x: number, y: number) => number>> = {
  "+": (x, y) => x + y,
  "-": (x, y) => x - y,
  "*": (x, y) => x * y,
  "/": (x, y) => x / y,
  "%": (x, y) => x % y,
  pmod: (x, y) => (x % y < 0 ? ((x % y) + y) % y : x % y),
  DIV: (x, y) => Math.trunc(x / y),
};

const ON_BIGINTS: Readonly<Record<Operator, (x: bigint, y: bigint) => bigint>> = {
  "+": (x, y) => x + y,
  "-": (x, y) => x - y,
  "*": (x, y) => x * y,
  "/": (x, y) => x / y,
  "%": (x, y) => x % y,
  pmod: (x, y) => (x % y < 0n ? ((x % y) + y) % y : x % y),
  DIV: (x, y) => x / y,
};

/** As in Spark, a result of more than 38 digits loses decimal places, but keeps up to six. */
function boundedDecimalType({ precision, scale }: DecimalDigits): DataType {
  if (precision <= MAX_PRECISION) return decimalType(precision, scale);
  return decimalType(MAX_PRECISION, Math.max(MAX_PRECISION - (precision - scale), Math.min(scale, 6)));
}

function decimalResult(operator: Operator, a: DecimalDigits, b: DecimalDigits): DataType {
  const { precision, scale } = digitsOfBoth(a, b);
  switch (operator) {
    case "+":
    case "-":
      return boundedDecimalType({ precision: precision + 1, scale });
    case "*":
      return boundedDecimalType({ precision: a.precision + b.precision + 1, scale: a.scale + b.scale });
    case "/": {
      const places = Math.max(6, a.scale + b.precision + 1);
      return boundedDecimalType({ precision: a.precision - a.scale + b.scale + places, scale: places });
    }
    case "%":
    case "pmod":
      return boundedDecimalType({ precision: Math.min(a.precision - a.scale, b.precision - b.scale) + scale, scale });
    case "DIV":
      return "long";
  }
}

/** Beside a decimal, a whole number in the text counts only the digits that it has. */
function operandDigits(operand: Expression, other: Expression): DecimalDigits {
  if (operand.type === "void") return decimalDigitsOf(other.type);
  if (operand.kind !== "literal" || !operand.origin || !isIntegral(operand.type) || operand.type === "byte") {
    return decimalDigitsOf(operand.type);
  }
  return { precision: valueAsSparkText(operand.value, operand.type, "UTC").replace("-", "").length, scale: 0 };
}

function exactOperation(operator: Operator, operands: readonly Expression[], type: DataType): Operation {
  const [scaleA, scaleB] = operands.map((operand) => decimalDigitsOf(operand.type).scale);
  const target = decimalDigitsOf(type).scale;
  const shared = Math.max(scaleA, scaleB);
  // A quotient is taken to one place more than is kept, which is all that rounding half up looks at.
  const [shiftA, shiftB, scale] =
    operator === "*"
      ? [0, 0, scaleA + scaleB]
      : operator === "/"
        ? [shared - scaleA + target + 1, shared - scaleB, target + 1]
        : [shared - scaleA, shared - scaleB, operator === "DIV" ? 0 : shared];
  const [factorA, factorB, operate] = [pow10(shiftA), pow10(shiftB), ON_BIGINTS[operator]];
  const [min, max] = unscaledRangeOf(type);
  const small = type === "byte" || type === "short";
  const code = isDecimal(type) ? "NUMERIC_VALUE_OUT_OF_RANGE" : small ? "BINARY_ARITHMETIC_OVERFLOW" : undefined;
  const compute = (values: Numbers): Value => {
    checkDivisor(operator, values[1]);
    const result = rescale(operate(BigInt(values[0]) * factorA, BigInt(values[1]) * factorB), scale, target, "halfUp");
    if (result >= min && result <= max) return exactValue(type, result);
    const texts = values.map((value, at) => valueAsSparkText(value, operands[at].type, "UTC"));
    return overflow(type, texts.join(` ${operator} `), code);
  };
  const needsNoRounding = (operator === "+" || operator === "-" || operator === "*") && scale === target;
  if (!isDecimal(type) || !needsNoRounding || !operands.every((operand) => isExact(operand.type))) {
    return { type, operands, compute };
  }
  const factors = operator === "*" ? undefined : [Number(factorA), Number(operator === "-" ? -factorB : factorB)];
  return { type, operands, compute, kernel: decimalKernel(type, factors) };
}

function operationOf(operator: Operator, given: readonly Expression[], context: Context): Operation {
  const [left, right] = given;
  if (!given.every(({ type }) => isNumeric(type) || type === "string" || type === "void")) {
    typeMismatch(context, "numbers", given);
  }
  const common = commonTypeOf(given, context);
  if (common === "string") typeMismatch(context, "numbers", given);
  if (isDecimal(common)) {
    const result = decimalResult(operator, operandDigits(left, right), operandDigits(right, left));
    return exactOperation(operator, given, result);
  }
  if (operator === "DIV" && isFloating(common)) typeMismatch(context, "whole numbers or decimals", given);
  const type = operator === "DIV" ? "long" : operator === "/" || common === "void" ? "double" : common;
  const operands = given.map((operand) =>
    cast(cast(operand, operand.type === "string" ? common : operand.type, context), type, context),
  );
  if (isExact(type)) return exactOperation(operator, operands, type);
  const compute = ([x, y]: Numbers): Value => {
    checkDivisor(operator, y);
    const result = ON_DOUBLES[operator](Number(x), Number(y));
    return type === "float" ? Math.fround(result) : result;
  };
  return { type, operands, compute };
}

function arithmetic(operator: Operator): SqlFunction {
  const additive = operator === "+" || operator === "-";
  return custom(2, 2, (given, context) => {
    if (given.some(({ type }) => isInterval(type))) return intervalOperator(operator, given, context);
    if (additive && given.some(({ type }) => isTemporal(type))) return dateOperator(operator, given, context);
    const { type, operands, compute, kernel: own } = operationOf(operator, given, context);
    // The kernel passes on the operands' values, which are numbers.
    const kernel = own ?? arithmeticKernel(operator, type, (values) => compute(values as Numbers));
    const traits: Traits = { kernel, increasing: additive && isExact(type) };
    return call(context, type, operands, compute, traits);
  });
}

function tryArithmetic(operator: Operator): SqlFunction {
  return custom(2, 2, (given, context) => {
    if (given.some(({ type }) => isInterval(type) || isTemporal(type))) {
      const strict = arithmetic(operator).bind(given, context);
      return strict.kind === "call" ? call(context, strict.type, strict.operands, orNull(strict.compute)) : strict;
    }
    const { type, operands, compute } = operationOf(operator, given, context);
    return call(context, type, operands, orNull(compute));
  });
}

/** The operand as a number: text and NULL count as DOUBLE. */
export function asNumber(operand: Expression, context: Context): Expression {
  return isNumeric(operand.type) ? operand : implicitCast(operand, "double", context);
}

function signFunction(onDouble: (x: number) => number, onBigint: (x: bigint) => bigint): SqlFunction {
  return custom(1, 1, ([given], context) => {
    if (unitsOf(given.type)) return mapInterval(given, onBigint, context);
    const operand = asNumber(given, context);
    const { type } = operand;
    if (isFloating(type)) return call(context, type, [operand], ([x]: readonly [number]) => onDouble(x));
    const [, max] = unscaledRangeOf(type);
    return call(context, type, [operand], ([x]: Numbers) => {
      const result = onBigint(BigInt(x));
      return result > max ? overflow(type, `${context.name}(${x})`) : exactValue(type, result);
    });
  });
}

function bitwise(arity: number, operate: (x: bigint, y: bigint) => bigint): SqlFunction {
  return custom(arity, arity, (operands, context) => {
    const common = commonTypeOf(operands, context);
    const type = common === "void" ? "integer" : common;
    if (!isIntegral(type)) return typeMismatch(context, "whole numbers", operands);
    const typed = operands.map((operand) => cast(operand, type, context));
    return call(context, type, typed, ([x, y = 0]: Numbers) => exactValue(type, operate(BigInt(x), BigInt(y))));
  });
}

/** As in Java, only the low bits of the distance count. */
function shift(operate: (x: bigint, distance: bigint, bits: number) => bigint): SqlFunction {
  return custom(2, 2, ([value, distance], context) => {
    const type = value.type === "long" ? "long" : "integer";
    const bits = INTEGER_BITS[type];
    const operands = [implicitCast(value, type, context), implicitCast(distance, "integer", context)];
    return call(context, type, operands, ([x, by]: Numbers) =>
      exactValue(type, BigInt.asIntN(bits, operate(BigInt(x), BigInt(Number(by) & (bits - 1)), bits))),
    );
  });
}

export const ARITHMETIC: Functions = {
  "+": arithmetic("+"),
  "-": arithmetic("-"),
  "*": arithmetic("*"),
  "/": arithmetic("/"),
  "%, mod": arithmetic("%"),
  "DIV, div": arithmetic("DIV"),
  pmod: arithmetic("pmod"),
  try_add: tryArithmetic("+"),
  try_subtract: tryArithmetic("-"),
  try_multiply: tryArithmetic("*"),
  try_divide: tryArithmetic("/"),
  try_mod: tryArithmetic("%"),
  positive: custom(1, 1, ([operand], context) => asNumber(operand, context)),
  negative: signFunction(
    (x) => -x,
    (x) => -x,
  ),
  abs: signFunction(Math.abs, (x) => (x < 0n ? -x : x)),
  "&": bitwise(2, (x, y) => x & y),
  "|": bitwise(2, (x, y) => x | y),
  "^": bitwise(2, (x, y) => x ^ y),
  "~": bitwise(1, (x) => ~x),
  bit_count: custom(1, 1, ([operand], context) => {
    if (!isIntegral(operand.type) && operand.type !== "boolean") typeMismatch(context, "a whole number", [operand]);
    const countOnes = ([x]: Numbers): number => BigInt.asUintN(64, BigInt(x)).toString(2).replaceAll("0", "").length;
    return call(context, "integer", [operand], countOnes);
  }),
  "<<, shiftleft": shift((x, distance) => x << distance),
  ">>, shiftright": shift((x, distance) => x >> distance),
  ">>>, shiftrightunsigned": shift((x, distance, bits) => BigInt.asUintN(bits, x) >> distance),
};
