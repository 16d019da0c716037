// Reads the rows of a window that pass a filter, and decodes little else: each condition's columns only at the rows
// that passed the conditions before it, and the other columns only at the rows that pass them all.

import { struct, type StructField, type StructType } from "../../log/schema/types.js";
import { allOf, conjuncts, type Expression, referencedColumns } from "../../log/skipping/expression-tree.js";
import type { Batch, Column } from "../../log/values/column.js";
import { concatBatches } from "../columns/batch.js";
import { rowsWhere, take } from "../columns/take.js";
import { matchMask } from "../expressions/evaluate.js";

/** Gives the columns of a schema at the given rows of a window, or at all of them. */
type ReadColumns = (schema: StructType, rows: Uint32Array | undefined) => Promise<readonly Column[]>;

export interface FilteredRows {
  readonly batch: Batch;
  /** The batch's rows in the window. Undefined stands for all. */
  readonly rows: Uint32Array | undefined;
}

interface Step {
  /** The columns that no earlier step has read. */
  readonly unread: StructType;
  readonly condition: Expression;
  /** The columns of the condition. */
  readonly tested: StructType;
  /** The columns that a later step or the result needs. */
  readonly kept: ReadonlySet<string>;
}

export class RowFilter {
  private readonly steps: Step[] = [];
  /** The result's columns that no condition reads. */
  private readonly rest: StructType;

  /** `known` has the fields of `schema` and of the filter. */
  constructor(
    private readonly schema: StructType,
    known: readonly StructField[],
    filter: Expression | undefined,
  ) {
    const read = new Set<string>();
    const groups: { unread: string[]; conditions: Expression[] }[] = [];
    // The conditions keep their order, since one may guard the next against an error.
    for (const condition of filter ? conjuncts(filter) : []) {
      const unread = referencedColumns(condition).filter((name) => !read.has(name));
      for (const name of unread) read.add(name);
      if (unread.length > 0 || groups.length === 0) groups.push({ unread, conditions: [] });
      groups[groups.length - 1].conditions.push(condition);
    }
    const named = (names: readonly string[]): StructType => struct(known.filter(({ name }) => names.includes(name)));
    const needed = new Set(schema.fields.map(({ name }) => name));
    for (const { unread, conditions } of groups.reverse()) {
      const condition = allOf(conditions);
      const tested = referencedColumns(condition);
      this.steps.unshift({ unread: named(unread), condition, tested: named(tested), kept: new Set(needed) });
      for (const name of tested) needed.add(name);
    }
    this.rest = struct(schema.fields.filter(({ name }) => !read.has(name)));
  }

  /** The filter sees only the `live` rows, since a deleted one might make it fail. */
  async apply(read: ReadColumns, windowRows: number, live: Uint32Array | undefined): Promise<FilteredRows> {
    const held = new Map<string, Column>();
    let rows = live?.length === windowRows ? undefined : live;
    async function batchOf(wanted: StructType, unread: StructType): Promise<Batch> {
      (await read(unread, rows)).forEach((column, i) => held.set(unread.fields[i].name, column));
      const columns = wanted.fields.flatMap(({ name }) => held.get(name) ?? []);
      return { schema: wanted, length: rows?.length ?? windowRows, columns };
    }
    for (const { unread, condition, tested, kept } of this.steps) {
      if (rows?.length === 0) break;
      const mask = matchMask(condition, await batchOf(tested, unread));
      if (!mask.includes(0)) continue;
      const passing = rowsWhere(mask);
      for (const [name, column] of held) {
        if (kept.has(name)) held.set(name, take(column, passing));
        else held.delete(name);
      }
      rows = rows ? rowsAt(rows, passing) : passing;
    }
    const { schema, rest } = this;
    return { batch: rows?.length === 0 ? concatBatches(schema, []) : await batchOf(schema, rest), rows };
  }
}

function rowsAt(rows: Uint32Array, indexes: Uint32Array): Uint32Array {
  const chosen = new Uint32Array(indexes.length);
  for (let i = 0; i < chosen.length; i++) chosen[i] = rows[indexes[i]];
  return chosen;
}
