// A hash join of the target's rows against the source. Equal hashes only make a pair of rows a candidate: the
// condition itself then decides. With no key, every pair is a candidate.

import { yieldToEventLoop } from "../../../common/concurrency.js";
import { throwIfAborted } from "../../../common/errors.js";
import { allOf, conjuncts, referencedColumns, type Expression } from "../../../log/skipping/expression-tree.js";
import type { Batch, Column } from "../../../log/values/column.js";
import { selectColumns, takeBatch } from "../../columns/batch.js";
import { groupRows } from "../../columns/group.js";
import { allRows, rowsWhere, take } from "../../columns/take.js";
import { evaluate, matchMask } from "../../expressions/evaluate.js";
import { RangeSizer } from "../rules/range-sizer.js";
import { hashRows } from "./hash.js";
import { HashIndex } from "./hash-index.js";
import { withImpliedKeys } from "./implied-keys.js";
import { inputsFor, lookUp, readsOnlySide, unqualified, type MergeSide } from "./sides.js";

/** One equality of the condition. Each side is over that side's own batches, and both have one type. */
export interface Key extends Readonly<Record<MergeSide, Expression>> {
  readonly nullSafe: boolean;
}

/** Called for a target row that a second source row matches, with both source rows. */
export type OnDuplicate = (one: number, other: number) => void;

/** Pairs tested at once. */
const MAX_PAIRS = 8192;

interface Condition {
  readonly keys: readonly Key[];
  /** The conjuncts that concern only one side, over that side's own batches. */
  readonly filters: Readonly<Record<MergeSide, Expression>>;
  /** The equalities come first, so the rest never sees a pair that only shares a hash. */
  readonly onPairs: Expression;
  readonly hasResidual: boolean;
}

export function splitCondition(on: Expression): Condition {
  const [keys, equalities, residual]: [Key[], Expression[], Expression[]] = [[], [], []];
  const filters: Record<MergeSide, Expression[]> = { target: [], source: [] };
  const [plain, others]: Expression[][] = [[], []];
  for (const part of conjuncts(on)) {
    const side = (["source", "target"] as const).find((one) => readsOnlySide(one, part));
    if (side) filters[side].push(unqualified(part));
    else (keyOf(part) ? plain : others).push(part);
  }
  for (const part of [...plain, ...withImpliedKeys(others)]) {
    const key = keyOf(part);
    (key ? equalities : residual).push(part);
    if (key) keys.push(key);
  }
  return {
    keys,
    filters: { target: allOf(filters.target), source: allOf(filters.source) },
    onPairs: allOf([...equalities, ...residual]),
    hasResidual: residual.length > 0,
  };
}

function keyOf(part: Expression): Key | undefined {
  if (part.kind !== "compare" || (part.operator !== "=" && part.operator !== "<=>")) return undefined;
  const [target, source] = readsOnlySide("target", part.operands[0]) ? part.operands : part.operands.toReversed();
  if (!readsOnlySide("target", target) || !readsOnlySide("source", source)) return undefined;
  return { target: unqualified(target), source: unqualified(source), nullSafe: part.operator === "<=>" };
}

/** The rows of a side that can match at all, and their keys. */
interface Keyed {
  readonly rows: Uint32Array;
  readonly keys: readonly Column[];
}

function keyedRows({ keys, filters }: Condition, side: MergeSide, batch: Batch): Keyed {
  const expressions = keys.map((key) => key[side]);
  const filter = filters[side];
  const rows = conjuncts(filter).length === 0 ? allRows(batch.length) : rowsWhere(matchMask(filter, batch));
  const inputs =
    rows.length === batch.length
      ? batch
      : takeBatch(selectColumns(batch, expressions.flatMap(referencedColumns)), rows);
  return { rows, keys: expressions.map((expression) => evaluate(expression, inputs)) };
}

function takeKeyed({ rows, keys }: Keyed, chosen: Uint32Array): Keyed {
  return { rows: lookUp(rows, chosen), keys: keys.map((column) => take(column, chosen)) };
}

function withoutNullKeys(all: Keyed, keys: readonly Key[]): Keyed {
  const masks = all.keys.flatMap(({ validity }, i) => (validity && !keys[i].nullSafe ? [validity] : []));
  if (masks.length === 0) return all;
  return takeKeyed(all, rowsWhere(masks.reduce((both, mask) => both.map((valid, row) => valid & mask[row]))));
}

export class Join {
  /** For each entry, the one that stands for it. Where only keys decide a match, that is the first with its keys. */
  private readonly leaderOf: Uint32Array;
  /** By leader, a second source row that it stands for, or -1. Undefined if none has one. */
  private readonly duplicates: Int32Array | undefined;
  private readonly matched: Uint8Array;
  private readonly sizer = new RangeSizer();

  private constructor(
    readonly condition: Condition,
    /** The source rows that can match, which are the index's entries. */
    readonly entries: Keyed,
    private readonly index: HashIndex,
    private readonly source: Batch,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.leaderOf = allRows(entries.rows.length);
    this.matched = new Uint8Array(entries.rows.length);
    this.duplicates = condition.hasResidual ? undefined : this.dropDuplicates();
  }

  static async of(on: Expression, source: Batch, signal: AbortSignal | undefined): Promise<Join> {
    const condition = splitCondition(on);
    const entries = withoutNullKeys(keyedRows(condition, "source", source), condition.keys);
    await yieldToEventLoop();
    const hashes = hashRows(entries.keys, entries.rows.length);
    await yieldToEventLoop();
    const join = new Join(condition, entries, await HashIndex.of(hashes), source, signal);
    await yieldToEventLoop();
    return join;
  }

  /** Leaves only the leaders in the index. Equal keys have equal hashes, so just the entries that share one are compared. */
  private dropDuplicates(): Int32Array | undefined {
    const { entries, index, leaderOf } = this;
    const suspects = rowsWhere(index.sharingHashes());
    const { groupOf, firstRows } = groupRows(takeKeyed(entries, suspects).keys, suspects.length);
    if (firstRows.length === suspects.length) return undefined;
    const duplicates = new Int32Array(leaderOf.length).fill(-1);
    const isFollower = new Uint8Array(leaderOf.length);
    for (let i = suspects.length - 1; i >= 0; i--) {
      const [entry, leader] = [suspects[i], suspects[firstRows[groupOf[i]]]];
      if (entry === leader) continue;
      leaderOf[entry] = leader;
      duplicates[leader] = entries.rows[entry];
      isFollower[entry] = 1;
    }
    index.remove(isFollower);
    return duplicates;
  }

  /** For each target row, a source row that matches it, or -1. */
  async match(target: Batch, onDuplicate: OnDuplicate | undefined): Promise<Int32Array> {
    const { condition, entries, duplicates, matched } = this;
    const matches = new Int32Array(target.length).fill(-1);
    if (entries.rows.length === 0) return matches;
    const { rows, keys } = keyedRows(condition, "target", target);
    for (const pairs of this.index.candidates(hashRows(keys, rows.length), MAX_PAIRS)) {
      const targetRows = lookUp(rows, pairs.probes);
      const sourceRows = lookUp(entries.rows, pairs.entries);
      const sides = { target: { batch: target, rows: targetRows }, source: { batch: this.source, rows: sourceRows } };
      const holds = new Uint8Array(targetRows.length);
      this.sizer.run(holds.length, (start, end) => {
        const inputs = inputsFor([condition.onPairs], sides, start, end);
        holds.set(matchMask(condition.onPairs, inputs), start);
        return inputs;
      });
      for (let i = 0; i < holds.length; i++) {
        if (holds[i] === 0) continue;
        const row = targetRows[i];
        const entry = pairs.entries[i];
        const other = Math.max(matches[row], duplicates ? duplicates[entry] : -1);
        if (other >= 0) onDuplicate?.(other, sourceRows[i]);
        matches[row] = sourceRows[i];
        matched[entry] = 1;
      }
      await yieldToEventLoop();
      throwIfAborted(this.signal);
    }
    return matches;
  }

  /** The source rows that have matched no target row so far. */
  unmatched(): Uint32Array {
    const { rows } = this.entries;
    const mask = new Uint8Array(this.source.length);
    for (let i = 0; i < rows.length; i++) mask[rows[i]] = this.matched[this.leaderOf[i]];
    return rowsWhere(mask, 0);
  }
}
