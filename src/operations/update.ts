import { UsageError } from "../../common/errors.js";
import type { DeltaLog } from "../../log/delta-log.js";
import type { Batch } from "../../log/values/column.js";
import { sliceBatch } from "../columns/batch.js";
import { allRows } from "../columns/take.js";
import { bindPredicate } from "../expressions/bind.js";
import { sqlText, type SqlExpression } from "../expressions/sql-tag.js";
import { anExpression, anExpressionRecord, checkOptions, type OptionChecks } from "../options.js";
import { splitFilter } from "../scan/bind-filter.js";
import { changeTable, type ChangeOptions, type ChangeResult } from "./change.js";
import { rowFinder } from "./delete-rows.js";
import { editMetrics } from "./edit-metrics.js";
import type { FileOptions } from "./files/data-writer.js";
import { changeChecks, fileChecks } from "./option-checks.js";
import { type Replace, RowEditor } from "./row-editor.js";
import { Assignments, parseAssignments, type ColumnValues } from "./rules/assignments.js";
import { mayGrow, RangeSizer } from "./rules/range-sizer.js";
import { RowRules } from "./rules/row-rules.js";

/** The options of `table.update`. */
export interface UpdateOptions extends ChangeOptions, FileOptions {
  /** For each column, or dotted path of a nested field, its new value as SQL or `DEFAULT`. All see the row as it was. */
  readonly set: ColumnValues;
  /** Only the rows for which this is true. Leave the key out to update every row: `undefined` is refused. */
  readonly where?: SqlExpression;
}

export const updateChecks: OptionChecks<UpdateOptions> = {
  ...changeChecks,
  ...fileChecks,
  set: anExpressionRecord,
  where: anExpression,
};

/** An unset variable must not turn a change of some rows into a change of all. */
export function assertWhereDefined(call: string, options: { readonly where?: SqlExpression }): void {
  if (!("where" in options) || options.where !== undefined) return;
  throw new UsageError("INVALID_OPTION", `${call}: option "where" is undefined. To mean every row, leave the key out.`);
}

export async function update(log: DeltaLog, options: UpdateOptions): Promise<ChangeResult> {
  checkOptions("update", options, updateChecks, ["set"]);
  assertWhereDefined("update", options);
  const { where, set } = options;
  return changeTable(log, options, async (change, state) => {
    const start = performance.now();
    change.assertRemovable();
    const { schema } = state;
    const scope = { schema, timeZone: log.timeZone, now: change.now };
    const filter = splitFilter(bindPredicate(where ?? "true", scope), state.partitionColumns);
    const assignments = new Assignments(parseAssignments(set, schema), { into: "update", schema, scope });
    const rules = new RowRules(state, log.timeZone, change.now);
    const editor = new RowEditor(change, state, { ...options, changeFiles: state.config.changeDataFeed });

    let updatedRows = 0;
    const sizer = new RangeSizer(rules.mayGrow || assignments.expressions.some(mayGrow));
    const onRemoved = async (rows: Batch, _offset: number, replace: Replace): Promise<void> => {
      const places = allRows(rows.length);
      const revised = (from: number, to: number): Batch => {
        const before = sliceBatch(rows, from, to);
        return rules.applyToUpdated(assignments.updated(before, before), assignments.paths, updatedRows + from);
      };
      for (const { start, end, made } of sizer.steps(rows.length, revised)) {
        await replace(places.subarray(start, end), sliceBatch(rows, start, end), made);
      }
      updatedRows += rows.length;
    };
    const find = rowFinder(change, state, filter.rows);
    await editor.removeRows(await change.read(filter), async (file) => ({ positions: await find(file), onRemoved }));
    await editor.finish();
    return {
      operation: "UPDATE",
      parameters: { predicate: JSON.stringify(where === undefined ? [] : [sqlText(where)]) },
      metrics: {
        numUpdatedRows: updatedRows,
        ...editMetrics(change, editor, start),
        // Spark's update, unlike its delete, also counts a file that only gets a deletion vector.
        numRemovedFiles: change.removed.length,
      },
    };
  });
}
