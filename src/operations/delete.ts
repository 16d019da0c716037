import { UsageError } from "../../common/errors.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { sqlText, type SqlExpression } from "../expressions/sql-tag.js";
import { anExpression, checkOptions, isRecord, type OptionChecks } from "../options.js";
import { bindFilter } from "../scan/bind-filter.js";
import { sourceOf } from "../scan/table-source.js";
import { changeTable, type ChangeOptions, type ChangeResult } from "./change.js";
import { deleteRows } from "./delete-rows.js";
import { editMetrics } from "./edit-metrics.js";
import type { FileOptions } from "./files/data-writer.js";
import { changeChecks, fileChecks } from "./option-checks.js";

/** The options of `table.delete`. */
export interface DeleteOptions extends ChangeOptions, FileOptions {
  /** The rows for which this is true are deleted. Give "true" to delete every row. */
  readonly where: SqlExpression;
}

export const deleteChecks: OptionChecks<DeleteOptions> = { ...changeChecks, ...fileChecks, where: anExpression };

export async function deleteWhere(log: DeltaLog, options: DeleteOptions): Promise<ChangeResult> {
  checkOptions("delete", options, deleteChecks);
  const given: unknown = options;
  if (!isRecord(given) || given.where === undefined) {
    throw new UsageError("INVALID_OPTION", 'delete: option "where" is required. To delete every row, give "true".');
  }
  return changeTable(log, options, async (change, state) => {
    const start = performance.now();
    change.assertRemovable();
    const filter = bindFilter(sourceOf(log, state), options.where);
    const { editor, deletedRows } = await deleteRows(change, state, filter, options);
    return {
      operation: "DELETE",
      parameters: { predicate: JSON.stringify([sqlText(options.where)]) },
      metrics: {
        ...(deletedRows !== undefined && { numDeletedRows: deletedRows }),
        ...editMetrics(change, editor, start),
      },
    };
  });
}
