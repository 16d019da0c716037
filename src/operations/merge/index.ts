// Merging rows into a table: read the source, join the target's files with it one by one, then insert what is left.

import type { DeltaLog } from "../../../log/delta-log.js";
import type { TableState } from "../../../log/segment/table-state.js";
import type { TableData } from "../../columns/input.js";
import { anExpression, checkOptions, oneOf, type OptionChecks } from "../../options.js";
import { type Change, type ChangeResult, changeTable, type Outcome, totalSize } from "../change.js";
import { timeMetrics } from "../edit-metrics.js";
import { changeChecks, fileChecks } from "../option-checks.js";
import { RowEditor } from "../row-editor.js";
import { RowRules } from "../rules/row-rules.js";
import { aSchema, resolveSchema } from "../schema-input.js";
import { checkClauses, parametersOf, type ClauseCall } from "./clauses.js";
import { Join } from "./join.js";
import type { MergeOptions } from "./options.js";
import { planMerge } from "./plan.js";
import { MergeRun } from "./rows.js";
import { readMergeSource } from "./source.js";

export const mergeChecks: OptionChecks<MergeOptions> = {
  ...changeChecks,
  ...fileChecks,
  on: anExpression,
  schema: aSchema,
  schemaMode: oneOf("merge"),
};

export async function merge(
  log: DeltaLog,
  data: TableData,
  options: MergeOptions,
  calls: readonly ClauseCall[],
): Promise<ChangeResult> {
  checkOptions("merge", options, mergeChecks, ["on"]);
  const clauses = checkClauses(calls);
  const { timeZone } = log;
  const planChange = async (change: Change, state: TableState): Promise<Outcome> => {
    const start = performance.now();
    const given = options.schema === undefined ? undefined : await resolveSchema(options.schema);
    const source = await readMergeSource(
      data,
      { table: state.schema, given, timeZone, signal: options.signal },
      state.partitionColumns,
    );
    const materializeSourceTimeMs = Math.round(performance.now() - start);

    const plan = planMerge(change, state, source, options, clauses);
    const rules = new RowRules(plan.definition, timeZone, change.now, change.identities);
    const editor = new RowEditor(change, plan.definition, { ...options, changeFiles: state.config.changeDataFeed });
    const run = new MergeRun(change, plan, source, await Join.of(plan.on, source, options.signal), editor, rules);
    await run.changeTarget(state);
    await run.insertUnmatched();
    await editor.finish();
    change.definition = rules.withHighWaterMarks(change.now);
    return {
      operation: "MERGE",
      parameters: parametersOf(options.on, clauses),
      metrics: {
        numSourceRows: source.length,
        ...targetMetrics(change, run, editor),
        materializeSourceTimeMs,
        ...timeMetrics(editor, start),
      },
      addedRows: run.count("notMatched", "insert"),
    };
  };
  return changeTable(log, options, planChange, data);
}

function targetMetrics(change: Change, run: MergeRun, editor: RowEditor): Record<string, number> {
  const inserted = run.count("notMatched", "insert");
  const updated = [run.count("matched", "update"), run.count("notMatchedBySource", "update")];
  const deleted = [run.count("matched", "delete"), run.count("notMatchedBySource", "delete")];
  return {
    numOutputRows: editor.copiedRows + inserted + updated[0] + updated[1],
    numTargetRowsCopied: editor.copiedRows,
    numTargetRowsInserted: inserted,
    numTargetRowsUpdated: updated[0] + updated[1],
    numTargetRowsMatchedUpdated: updated[0],
    numTargetRowsNotMatchedBySourceUpdated: updated[1],
    numTargetRowsDeleted: deleted[0] + deleted[1],
    numTargetRowsMatchedDeleted: deleted[0],
    numTargetRowsNotMatchedBySourceDeleted: deleted[1],
    numTargetFilesAdded: editor.written.length,
    numTargetBytesAdded: totalSize(editor.written),
    numTargetFilesRemoved: editor.dropped.length,
    numTargetBytesRemoved: totalSize(editor.dropped),
    numTargetChangeFilesAdded: change.changeFiles.length,
    numTargetDeletionVectorsAdded: editor.vectors.added,
    numTargetDeletionVectorsUpdated: editor.vectors.updated,
    numTargetDeletionVectorsRemoved: editor.vectors.removed,
  };
}
