// rand, randn and uuid. They are not in the table of functions, since a condition or a table's rule may be evaluated
// twice for a row and must agree with itself.

import type { DataType } from "../../log/schema/types.js";
import { isIntegral } from "../../log/schema/type-families.js";
import type { Call, Expression } from "../../log/skipping/expression-tree.js";
import { fail } from "./call.js";

export const RANDOM_FUNCTIONS: ReadonlyMap<string, DataType> = new Map([
  ["rand", "double"],
  ["random", "double"],
  ["randn", "double"],
  ["uuid", "string"],
]);

/** A call that gives a new value each time that it is computed. With a seed, each such call gives the same series. */
export function randomCall(name: string, operands: readonly Expression[]): Call {
  const most = name === "uuid" ? 0 : 1;
  if (operands.length > most) fail("WRONG_NUM_ARGS", `"${name}" takes ${most ? "at most a seed" : "no arguments"}.`);
  if (name === "uuid") return { kind: "call", type: "string", name, operands: [], compute: () => crypto.randomUUID() };
  const uniform = operands.length === 0 ? Math.random : seeded(seedOf(name, operands[0]));
  // The Box-Muller transform.
  const normal = (): number => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform());
  return { kind: "call", type: "double", name, operands: [], compute: name === "randn" ? normal : () => uniform() };
}

function seedOf(name: string, seed: Expression): bigint {
  if (seed.kind === "literal" && seed.value === null) return 0n;
  if (seed.kind === "literal" && isIntegral(seed.type)) return BigInt(String(seed.value));
  return fail("DATATYPE_MISMATCH", `The seed of "${name}" must be a constant whole number.`);
}

/** SplitMix64, as doubles from 0 up to 1. */
function seeded(seed: bigint): () => number {
  let state = seed;
  return () => {
    let bits = (state = BigInt.asUintN(64, state + 0x9e3779b97f4a7c15n));
    bits = BigInt.asUintN(64, (bits ^ (bits >> 30n)) * 0xbf58476d1ce4e5b9n);
    bits = BigInt.asUintN(64, (bits ^ (bits >> 27n)) * 0x94d049bb133111ebn);
    return Number((bits ^ (bits >> 31n)) >> 11n) / 2 ** 53;
  };
}
