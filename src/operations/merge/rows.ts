// What a merge does to each row: which clause it gets, and the row that the clause makes.

import { DataError } from "../../../common/errors.js";
import type { AddFile } from "../../../log/actions.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { allOf, anyOf, literal, type Expression } from "../../../log/skipping/expression-tree.js";
import type { Batch, NumberColumn } from "../../../log/values/column.js";
import { selectColumns, sliceBatch, takeBatch } from "../../columns/batch.js";
import { takeOmissions } from "../../columns/omissions.js";
import { evaluate } from "../../expressions/evaluate.js";
import { splitFilter } from "../../scan/bind-filter.js";
import { joinPositions } from "../../scan/positions.js";
import { FileReader } from "../../scan/read-file.js";
import { sourceOf } from "../../scan/table-source.js";
import type { Change } from "../change.js";
import type { Removal, Replace, RowEditor } from "../row-editor.js";
import { showRow } from "../rules/constraints.js";
import { RangeSizer } from "../rules/range-sizer.js";
import type { RowRules } from "../rules/row-rules.js";
import { AbsentKeys } from "./absent.js";
import type { Action, When } from "./clauses.js";
import type { Join, OnDuplicate } from "./join.js";
import type { BoundClause, MergePlan } from "./plan.js";
import { candidateFilter } from "./prune.js";
import { sideColumns, inputsFor, lookUp, unqualified, type SideRows, type MergeSide } from "./sides.js";
import { inGivenOrder } from "./source-order.js";
import type { MergeSource } from "./source.js";

const NO_CLAUSE = -1;
const INSERT_ROWS = 65_536;

export class MergeRun {
  /** The rows that each clause has had. */
  private readonly counts: number[];
  private readonly absent: AbsentKeys;
  /** For the rows that each clause makes, and for the conditions of each kind. */
  private readonly sizers: readonly RangeSizer[];
  private readonly choosers = {
    matched: new RangeSizer(),
    notMatched: new RangeSizer(),
    notMatchedBySource: new RangeSizer(),
  };
  private revised = 0;

  constructor(
    private readonly change: Change,
    private readonly plan: MergePlan,
    private readonly source: MergeSource,
    private readonly join: Join,
    private readonly editor: RowEditor,
    private readonly rules: RowRules,
  ) {
    this.counts = plan.clauses.map(() => 0);
    this.sizers = plan.clauses.map(() => new RangeSizer());
    this.absent = new AbsentKeys(source, plan.evolves);
  }

  count(when: When, action: Action): number {
    return this.plan.clauses.reduce(
      (sum, clause, i) => sum + (clause.when === when && clause.action === action ? this.counts[i] : 0),
      0,
    );
  }

  /** Joins each file that can be affected with the source, and updates and deletes its rows. */
  async changeTarget(state: TableState): Promise<void> {
    const { change, plan } = this;
    const reach = candidateFilter(this.join, state.partitionColumns);
    const bySource = this.clauses("notMatchedBySource");
    const filters = [reach];
    if (bySource.length > 0) {
      const conditions = bySource.map(({ condition }) => (condition ? unqualified(condition) : allOf([])));
      filters.push(splitFilter(anyOf(conditions), state.partitionColumns));
    }
    const files = new Map<string, AddFile>();
    for (const filter of filters) for (const file of await change.read(filter)) files.set(file.path, file);

    const needed = sideColumns("target", [plan.on, ...plan.clauses.flatMap(({ condition }) => condition ?? [])]);
    const reader = new FileReader(sourceOf(change.log, state), {
      fields: state.schema.fields.filter(({ name }) => needed.includes(name)),
      skip: bySource.length === 0 ? reach.rows : undefined,
      signal: change.options.signal,
    });
    await this.editor.removeRows([...files.values()], (file) => this.find(reader, file));
  }

  /** Call it once every target row has had its chance to match. */
  async insertUnmatched(): Promise<void> {
    const { source } = this;
    if (this.clauses("notMatched").length === 0) return;
    const unmatched = inGivenOrder(source, this.join.unmatched());
    for (let start = 0; start < unmatched.length; start += INSERT_ROWS) {
      const candidates = unmatched.subarray(start, start + INSERT_ROWS);
      const chosen = this.choose("notMatched", candidates.length, { source: { batch: source, rows: candidates } });
      for (const [index, { assignments, takesAll }] of this.plan.clauses.entries()) {
        const rows = lookUp(candidates, placesOf(chosen, index));
        if (!assignments || rows.length === 0) continue;
        const firstRow = this.count("notMatched", "insert");
        const admitted = (from: number, to: number): Batch => {
          const values = assignments.inserted(
            inputsFor(assignments.expressions, { source: { batch: source, rows } }, from, to),
          );
          const omitted = takesAll ? takeOmissions(source.omitted, rows.subarray(from, to)) : undefined;
          return this.rules.applyToNew({ ...values, omitted }, firstRow + from);
        };
        for (const { made } of this.sizers[index].steps(rows.length, admitted)) await this.editor.insert(made);
        this.counts[index] += rows.length;
      }
    }
  }

  private clauses(kind: When): BoundClause[] {
    return this.plan.clauses.filter(({ when }) => when === kind);
  }

  /** For each row or pair, the position in the plan of the first clause of this kind whose condition is true. */
  private choose(kind: When, length: number, sides: Partial<Record<MergeSide, SideRows>>): Int32Array {
    const first = this.plan.clauses.findIndex(({ when }) => when === kind);
    if (!this.plan.clauses[first].condition) return new Int32Array(length).fill(first);
    const branches = this.plan.clauses.flatMap(({ when, condition }, i) =>
      when === kind ? [condition ?? allOf([]), literal("integer", i)] : [],
    );
    const choice: Expression = {
      kind: "case",
      type: "integer",
      operands: [...branches, literal("integer", NO_CLAUSE)],
    };
    const chosen = new Int32Array(length);
    const withChoice = (start: number, end: number): Batch => {
      const inputs = inputsFor([choice], sides, start, end);
      // An integer column holds numbers.
      chosen.set((evaluate(choice, inputs) as NumberColumn).values, start);
      return inputs;
    };
    this.choosers[kind].run(length, withChoice);
    return chosen;
  }

  private async find(reader: FileReader, file: AddFile): Promise<Removal> {
    const [positions, clauses, sources]: Uint32Array[][] = [[], [], []];
    const onDuplicate = this.duplicateCheck();
    for await (const part of reader.read(file)) {
      const matches = await this.join.match(part.batch, onDuplicate);
      const chosen = this.clauseOfEach(part.batch, matches);
      const rows = rowsBy(chosen, "found");
      if (rows.length === 0) continue;
      this.change.assertRemovable();
      positions.push(lookUp(part.positions(), rows));
      clauses.push(lookUp(chosen, rows));
      // A row that no source row matches gets a number that is never used.
      sources.push(lookUp(matches, rows));
    }
    const [clauseOf, sourceRowOf] = [joinPositions(clauses), joinPositions(sources)];
    const counts = this.plan.clauses.map((_, index) => placesOf(clauseOf, index).length);
    counts.forEach((count, index) => (this.counts[index] += count));
    const needsRows =
      this.plan.definition.config.changeDataFeed ||
      this.plan.clauses.some(({ action }, index) => action === "update" && counts[index] > 0);
    const onRemoved = (rows: Batch, offset: number, replace: Replace): Promise<void> =>
      this.apply(rows, clauseOf.subarray(offset, offset + rows.length), sourceRowOf.subarray(offset), replace);
    return { positions: joinPositions(positions), onRemoved: needsRows ? onRemoved : undefined };
  }

  private clauseOfEach(target: Batch, matches: Int32Array): Int32Array {
    const chosen = new Int32Array(target.length).fill(NO_CLAUSE);
    for (const kind of ["matched", "notMatchedBySource"] as const) {
      if (this.clauses(kind).length === 0) continue;
      const rows = rowsBy(matches, kind === "matched" ? "found" : "missing");
      if (rows.length === 0) continue;
      const source = kind === "matched" ? { batch: this.source, rows: lookUp(matches, rows) } : undefined;
      const clauses = this.choose(kind, rows.length, { target: { batch: target, rows }, source });
      for (let i = 0; i < rows.length; i++) chosen[rows[i]] = clauses[i];
    }
    return chosen;
  }

  private async apply(
    removed: Batch,
    clauseOf: Uint32Array,
    sourceRowOf: Uint32Array,
    replace: Replace,
  ): Promise<void> {
    for (const [index, clause] of this.plan.clauses.entries()) {
      const { when, assignments } = clause;
      const rows = placesOf(clauseOf, index);
      if (rows.length === 0) continue;
      const before = takeBatch(removed, rows);
      if (!assignments) {
        await this.editor.recordChanges(before, "delete");
        continue;
      }
      const source = when === "matched" ? { batch: this.source, rows: lookUp(sourceRowOf, rows) } : undefined;
      const revised = (start: number, end: number): Batch => {
        const old = sliceBatch(before, start, end);
        const inputs = inputsFor(assignments.expressions, { target: { batch: removed, rows }, source }, start, end);
        let after = assignments.updated(old, inputs);
        if (source) after = this.absent.apply(clause, old, after, source.rows.subarray(start, end));
        return this.rules.applyToUpdated(after, assignments.paths, this.revised + start);
      };
      for (const { start, end, made } of this.sizers[index].steps(rows.length, revised)) {
        await replace(rows.subarray(start, end), sliceBatch(before, start, end), made);
      }
      this.revised += rows.length;
    }
  }

  /** As in Spark, several matches are harmless only to a merge that just inserts, or deletes whatever is matched. */
  private duplicateCheck(): OnDuplicate | undefined {
    const matched = this.clauses("matched");
    const deletesAll = matched.length === 1 && matched[0].action === "delete" && !matched[0].condition;
    if (deletesAll || this.plan.clauses.every(({ action }) => action === "insert")) return undefined;
    const { givenAt } = this.source;
    return (one, other) => {
      const [first, second] = [one, other].sort((a, b) => givenAt[a] - givenAt[b]);
      const keys = sideColumns("source", [this.plan.on]);
      const names = this.source.schema.fields.map(({ name }) => name).filter((name) => keys.includes(name));
      const values = showRow(selectColumns(this.source, names), second);
      throw new DataError(
        "DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE",
        `Rows ${givenAt[first] + 1} and ${givenAt[second] + 1} of the source match the same row of the table` +
          `${values.length > 0 ? ` (${values.join(", ")})` : ""}, so it is not clear which applies. ` +
          "Nothing was committed. Keep one source row for each key, or make the condition stricter.",
      );
    };
  }
}

/** The rows for which a lookup found an index, or those for which it gave -1. */
function rowsBy(indexes: Int32Array, result: "found" | "missing"): Uint32Array {
  const isFound = result === "found";
  let count = 0;
  for (let row = 0; row < indexes.length; row++) if (indexes[row] >= 0 === isFound) count++;
  const rows = new Uint32Array(count);
  for (let row = 0, at = 0; at < count; row++) if (indexes[row] >= 0 === isFound) rows[at++] = row;
  return rows;
}

/** The rows that got this clause. */
function placesOf(clauseOf: Int32Array | Uint32Array, clause: number): Uint32Array {
  const rows = new Uint32Array(clauseOf.length);
  let count = 0;
  for (let row = 0; row < clauseOf.length; row++) if (clauseOf[row] === clause) rows[count++] = row;
  return rows.subarray(0, count);
}
