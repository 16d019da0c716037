// Loops that give decimals. They work in doubles where that is exact, and give up at the first row where it is not.

import { decimalParts, type DecimalType } from "../../../log/schema/types.js";
import type { Kernel } from "../../../log/skipping/expression-tree.js";
import type { Column } from "../../../log/values/column.js";
import { int64At } from "../../columns/buffers.js";
import { strideOf, wideNumbersOf, wordsOf } from "./masks.js";

/** A double holds every whole number of this many digits. */
const EXACT_DIGITS = 15;

/**
 * `first * factors[0]`, plus `second * factors[1]` if there is a second operand; or, without factors, their product. The
 * operands are whole numbers or decimals, taken unscaled, and the result is the unscaled value of `type`.
 */
export function decimalKernel(type: DecimalType, factors: readonly number[] | undefined): Kernel {
  const limit = 10 ** Math.min(EXACT_DIGITS, decimalParts(type).precision);
  return (columns, length, validity) => {
    const words = new Uint32Array(4 * length);
    const [a, b = Float64Array.of(0)] = columns.map(unscaledOf);
    const [strideA, strideB] = [strideOf(columns[0]), columns.length > 1 ? strideOf(columns[1]) : 0];
    const [factorA, factorB = 0] = factors ?? [1, 1];
    for (let row = 0; row < length; row++) {
      const x = a[row * strideA] * factorA;
      const y = b[row * strideB] * factorB;
      const result = factors ? x + y : x * y;
      if (!(Math.abs(result) < limit && Math.abs(x) + Math.abs(y) < Number.MAX_SAFE_INTEGER)) {
        if (validity?.[row] === 0) continue;
        return undefined;
      }
      words[4 * row] = result;
      words[4 * row + 1] = Math.floor(result / 2 ** 32);
      words[4 * row + 2] = words[4 * row + 3] = result < 0 ? -1 : 0;
    }
    return { layout: "decimal", length, validity, words };
  };
}

/** A value beyond 64 bits becomes infinite. One beyond 53 is rounded, but stays beyond them. */
function unscaledOf(column: Column): Float64Array {
  if (column.layout === "number") return new Float64Array(wideNumbersOf(column));
  const words = wordsOf(column);
  const values = new Float64Array(column.length);
  for (let row = 0; row < values.length; row++) {
    if (column.layout === "int64") values[row] = int64At(words, row);
    else {
      const sign = words[4 * row + 1] >> 31;
      values[row] = words[4 * row + 2] === sign && words[4 * row + 3] === sign ? int64At(words, 2 * row) : Infinity;
    }
  }
  return values;
}
