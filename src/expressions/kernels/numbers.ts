// Loops that give numbers: arithmetic, the casts that coercion inserts, and common functions. A loop only notices that a
// row is special (overflow, a zero divisor); the row's own function then decides, so each rule is stated once.

import { isExact } from "../../../log/schema/type-families.js";
import { type DataType, decimalParts, isDecimal } from "../../../log/schema/types.js";
import type { Kernel } from "../../../log/skipping/expression-tree.js";
import type { Column, Value } from "../../../log/values/column.js";
import { int64At, setInt64, widenToInt64 } from "../../columns/buffers.js";
import { decimalKernel } from "./decimals.js";
import { asBytesColumn, longsOf, strideOf, wideNumbersOf, wordsOf } from "./masks.js";

type Compute = (values: readonly Value[]) => Value;

const MICROS_PER_DAY = 86_400e6;

const OPERATORS = ["+", "-", "*", "/", "%"];

/** The operator is a position in `OPERATORS`, since a loop tests a number much faster than a string. */
function operate(operator: number, x: number, y: number): number {
  if (operator < 2) return operator === 0 ? x + y : x - y;
  if (operator === 2) return x * y;
  return operator === 3 ? x / y : remainder(x, y);
}

/** The remainder of doubles is a call into C. That of two positive 32-bit integers is one instruction. */
function remainder(x: number, y: number): number {
  return x > 0 && y > 0 && (x | 0) === x && (y | 0) === y ? (x | 0) % (y | 0) : x % y;
}

export function arithmeticKernel(symbol: string, type: DataType, compute: Compute): Kernel | undefined {
  const operator = OPERATORS.indexOf(symbol);
  if (operator < 0) return undefined;
  if (type === "long") return longKernel(operator, compute);
  if (type !== "integer" && type !== "double") return undefined;
  return ([left, right], length, validity) => {
    const [a, b] = [wideNumbersOf(left), wideNumbersOf(right)];
    const [strideA, strideB] = [strideOf(left), strideOf(right)];
    const values = type === "integer" ? new Int32Array(length) : new Float64Array(length);
    const divides = symbol === "/" || symbol === "%";
    for (let row = 0; row < length; row++) {
      const x = a[row * strideA];
      const y = b[row * strideB];
      const result = operate(operator, x, y);
      values[row] = result;
      const special = divides ? y === 0 : values[row] !== result;
      if (special && validity?.[row] !== 0) values[row] = Number(compute([x, y]));
    }
    return { layout: "number", length, validity, values };
  };
}

/** Works in doubles while operands and result are below 2^53, where that is exact. */
function longKernel(operator: number, compute: Compute): Kernel {
  return ([left, right], length, validity) => {
    const [a, b] = [wordsOf(left), wordsOf(right)];
    const [strideA, strideB] = [strideOf(left), strideOf(right)];
    const values = new BigInt64Array(length);
    const words = new Int32Array(values.buffer);
    for (let row = -1; (row = operateLongs(operator, a, strideA, b, strideB, words, row + 1)) < length;) {
      if (validity?.[row] === 0) continue;
      // Arithmetic on longs gives a long.
      values[row] = compute([longsOf(left)[row * strideA], longsOf(right)[row * strideB]]) as bigint;
    }
    return { layout: "int64", length, validity, values };
  };
}

/** Goes on from `row` to the first that is special, or to the end. V8 would compile a loop in a closure for each query. */
function operateLongs(
  operator: number,
  a: Int32Array,
  strideA: number,
  b: Int32Array,
  strideB: number,
  words: Int32Array,
  row: number,
): number {
  for (const length = words.length >> 1; row < length; row++) {
    const x = int64At(a, row * strideA);
    const y = int64At(b, row * strideB);
    const result = operate(operator, x, y);
    if (!(Math.abs(x) + Math.abs(y) + Math.abs(result) < Number.MAX_SAFE_INTEGER)) break;
    setInt64(words, row, result);
  }
  return row;
}

/** A loop for a cast, if there is one. `localIsUtc`: a timestamp needs no change of zone. */
export function castKernel(from: DataType, to: DataType, localIsUtc: boolean): Kernel | undefined {
  if (isExact(from) && isDecimal(to)) {
    const places = decimalParts(to).scale - (isDecimal(from) ? decimalParts(from).scale : 0);
    return places < 0 ? undefined : decimalKernel(to, [10 ** places]);
  }
  const small = from === "byte" || from === "short" || from === "integer";
  if (small && to === "long") return intsToLongs;
  if (from === "long" && to === "double") return longsToDoubles;
  if ((small && to === "integer") || ((small || from === "float") && to === "double")) {
    return ([column], length, validity) => {
      const values = to === "double" ? new Float64Array(wideNumbersOf(column)) : wideNumbersOf(column);
      return { layout: "number", length, validity, values };
    };
  }
  if (from !== "timestamp_ntz" && from !== "timestamp") return undefined;
  if (to === "date") return localIsUtc || from === "timestamp_ntz" ? microsToDays : undefined;
  if (!localIsUtc || (to !== "timestamp_ntz" && to !== "timestamp")) return undefined;
  return ([column], length, validity) => ({ layout: "int64", length, validity, values: longsOf(column) });
}

const intsToLongs: Kernel = ([column], length, validity) => {
  return { layout: "int64", length, validity, values: widenToInt64(wideNumbersOf(column), length) };
};

const longsToDoubles: Kernel = ([column], length, validity) => {
  const words = wordsOf(column);
  const values = new Float64Array(length);
  for (let row = 0; row < length; row++) values[row] = int64At(words, row);
  return { layout: "number", length, validity, values };
};

const microsToDays: Kernel = ([column], length, validity): Column => {
  const words = wordsOf(column);
  const values = new Int32Array(length);
  for (let row = 0; row < length; row++) {
    // A day is a multiple of 2^13 microseconds, so the low bits can go first, and what is left fits a double exactly.
    const coarse = words[2 * row + 1] * 2 ** 19 + (words[2 * row] >>> 13);
    values[row] = Math.floor(coarse / (MICROS_PER_DAY / 2 ** 13));
  }
  return { layout: "number", length, validity, values };
};

/** The characters of each string, which are its bytes that do not continue another. */
export const lengthKernel: Kernel = ([column], length, validity) => {
  const { bytes, offsets } = asBytesColumn(column);
  const values = new Int32Array(length);
  for (let row = 0; row < length; row++) {
    let count = 0;
    for (let at = offsets[row], end = offsets[row + 1]; at < end; at++) count += (bytes[at] & 0xc0) === 0x80 ? 0 : 1;
    values[row] = count;
  }
  return { layout: "number", length, validity, values };
};

/** A function from a date to an INT or a date. Dates come in runs, so it is called once a run. */
export function dateKernel(compute: (days: number) => number): Kernel {
  return ([column], length, validity) => {
    const days = wideNumbersOf(column);
    const values = new Int32Array(length);
    for (let row = 0; row < length; row++) {
      values[row] = row > 0 && days[row] === days[row - 1] ? values[row - 1] : compute(days[row]);
    }
    return { layout: "number", length, validity, values };
  };
}
