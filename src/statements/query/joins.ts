// Joins. DuckDB pairs rows by the comparisons between the sides; the evaluator tests whatever else the condition says.

import { field } from "../../../log/schema/types.js";
import {
  allOf,
  conjuncts,
  type Expression,
  literal,
  referencedColumns,
} from "../../../log/skipping/expression-tree.js";
import type { Batch } from "../../../log/values/column.js";
import { columnNamed, filterBatch } from "../../columns/batch.js";
import { matchMask } from "../../expressions/evaluate.js";
import type { JoinType } from "../parser/query-tree.js";
import { passedOn, runOnDuckdb } from "./duckdb.js";
import { appended, columnOfField, type Computed, computed, extended, filtered, idsOf, projected } from "./relation.js";
import { type Relation, withIds } from "./relation.js";

type Signal = AbortSignal | undefined;

interface InnerJoin extends Relation {
  readonly inputs: readonly Relation[];
  readonly conditions: readonly Expression[];
}

export function joined(type: JoinType, left: Relation, right: Relation, on: Expression, signal: Signal): Relation {
  if (type === "inner") return conjuncts(on).reduce(filtered, crossJoin(left, right, signal));
  if (type === "right") return oneSidedJoin("left", right, left, on, signal);
  if (type !== "full") return oneSidedJoin(type, left, right, on, signal);
  const unmatched = projected(oneSidedJoin("anti", right, left, on, signal), [
    ...left.fields.map((own) => ({ field: own, value: literal(own.type, null) })),
    ...right.fields.map((own) => ({ field: own, value: columnOfField(own) })),
  ]);
  return appended([oneSidedJoin("left", left, right, on, signal), unmatched]);
}

/** The position of the one input that the expression reads, or -1. */
function soleInput(inputs: readonly Relation[], expression: Expression): number {
  const ids = referencedColumns(expression);
  return ids.length === 0 ? -1 : inputs.findIndex(({ fields }) => ids.every((id) => idsOf(fields).includes(id)));
}

/** Splits conditions into DuckDB's part, over keys that are added to the inputs, and the rest. */
function splitConditions(
  inputs: readonly Relation[],
  conditions: readonly Expression[],
): { keyed: Relation[]; keyIds: string[]; sql: string; rest: Expression[] } {
  const keys = inputs.map((): Computed[] => []);
  const tests = ["true"];
  const rest: Expression[] = [];
  for (const condition of conditions) {
    const sides = condition.kind === "compare" ? condition.operands.map((operand) => soleInput(inputs, operand)) : [-1];
    const isNested = condition.kind === "compare" && typeof condition.operands[0].type !== "string";
    if (
      condition.kind !== "compare" ||
      sides.includes(-1) ||
      (isNested && !["=", "<=>"].includes(condition.operator))
    ) {
      rest.push(condition);
      continue;
    }
    const pair = condition.operands.map(computed);
    pair.forEach((key, i) => keys[sides[i]].push(key));
    const [a, b] = pair.map((key) => key.field.name);
    // In Spark, two nulls inside structs or arrays are equal.
    tests.push(`${a} ${isNested || condition.operator === "<=>" ? "IS NOT DISTINCT FROM" : condition.operator} ${b}`);
    if (isNested && condition.operator === "=") tests.push(`${a} IS NOT NULL`);
  }
  const keyIds = keys.flat().map((key) => key.field.name);
  return { keyed: inputs.map((input, i) => extended(input, keys[i])), keyIds, sql: tests.join(" AND "), rest };
}

/** A run of inner joins is one step, so that DuckDB chooses their order. */
function crossJoin(left: Relation, right: Relation, signal: Signal): Relation {
  const isInner = (relation: Relation): relation is InnerJoin => "conditions" in relation;
  const inputs = [left, right].flatMap((side) => (isInner(side) ? side.inputs : side));
  const conditions = [left, right].flatMap((side) => (isInner(side) ? side.conditions : []));
  return innerJoin(inputs, conditions, signal);
}

function innerJoin(inputs: readonly Relation[], conditions: readonly Expression[], signal: Signal): InnerJoin {
  const fields = inputs.flatMap((input) => input.fields);
  const reads = inputs.flatMap((input) => input.reads);
  return {
    inputs,
    conditions,
    fields,
    reads,
    batches(wanted) {
      const { keyed, keyIds, sql, rest } = splitConditions(inputs, conditions);
      const from = `FROM ${inputs.map((_, i) => `t${i}`).join(", ")} WHERE ${sql}`;
      const batches = (ids: readonly string[]): AsyncIterable<Batch> =>
        runOnDuckdb({ inputs: keyed, needed: [...ids, ...keyIds], outputs: passedOn(fields, ids), from, signal });
      return filtered({ fields, reads, batches }, allOf(rest)).batches(wanted);
    },
    pushDown(predicate) {
      const side = soleInput(inputs, predicate);
      if (side < 0) return innerJoin(inputs, [...conditions, predicate], signal);
      return innerJoin(inputs.with(side, filtered(inputs[side], predicate)), conditions, signal);
    },
  };
}

const RIGHT_ROW = field("right_row", "long");

/** A join that looks for the matches of each row on the left. */
function oneSidedJoin(
  type: "left" | "semi" | "anti",
  left: Relation,
  all: Relation,
  on: Expression,
  signal: Signal,
): Relation {
  const isOfRight = (condition: Expression): boolean => soleInput([all], condition) === 0;
  const right = conjuncts(on).filter(isOfRight).reduce(filtered, all);
  const between = conjuncts(on).filter((condition) => !isOfRight(condition));
  const both = [...left.fields, ...right.fields];

  function batches(wanted: readonly string[]): AsyncIterable<Batch> {
    const { keyed: inputs, keyIds, sql, rest } = splitConditions([left, right], between);
    const ids = withIds(wanted, rest);
    const step = { inputs, needed: [...ids, ...keyIds], outputs: passedOn(both, ids), signal };
    if (rest.length === 0) return runOnDuckdb({ ...step, from: `FROM t0 ${type} JOIN t1 ON ${sql}` });
    const outputs = [...step.outputs, { field: RIGHT_ROW, sql: "t1.n" }];
    // The extra row for each left one pairs it with nothing, and comes after its candidates.
    const pairs = `SELECT t0.n AS l, t1.n AS r FROM t0 JOIN t1 ON ${sql} UNION ALL SELECT n, NULL FROM t0`;
    const from = `FROM (${pairs}) p JOIN t0 ON t0.n = p.l LEFT JOIN t1 ON t1.n = p.r ORDER BY p.l, p.r NULLS LAST`;
    return chosenPairs(runOnDuckdb({ ...step, outputs, from }), type, allOf(rest));
  }

  return {
    fields: type === "left" ? both : left.fields,
    reads: [...left.reads, ...right.reads],
    batches,
    pushDown: (predicate) =>
      soleInput([left], predicate) === 0 ? oneSidedJoin(type, filtered(left, predicate), all, on, signal) : undefined,
  };
}

/** Each left row comes with its candidates in turn, and then once with nulls. */
async function* chosenPairs(
  pairs: AsyncIterable<Batch>,
  type: "left" | "semi" | "anti",
  condition: Expression,
): AsyncGenerator<Batch, void> {
  let hasMatch = false;
  for await (const batch of pairs) {
    const isCandidate = columnNamed(batch, RIGHT_ROW.name).validity ?? new Uint8Array(batch.length).fill(1);
    const matches = matchMask(condition, filterBatch(batch, isCandidate));
    const kept = new Uint8Array(batch.length);
    for (let row = 0, candidate = 0; row < batch.length; row++) {
      if (isCandidate[row] === 0) {
        kept[row] = Number(hasMatch === (type === "semi"));
        hasMatch = false;
      } else if (matches[candidate++] === 1) {
        kept[row] = Number(type === "left");
        hasMatch = true;
      }
    }
    yield filterBatch(batch, kept);
  }
}
