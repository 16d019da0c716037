// Changes that no data file knows of: comments, defaults, NOT NULL and the order of columns.

import { UnsupportedError } from "../../../common/errors.js";
import { stringifyJson } from "../../../common/json.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import { redefine } from "../../../log/metadata/redefine.js";
import { formatPath } from "../../../log/schema/ddl.js";
import { isStruct, struct, type StructField, type StructType } from "../../../log/schema/types.js";
import { type ChangeOptions, type ChangeResult, changeTable } from "../change.js";
import { RowRules } from "../rules/row-rules.js";
import { assertNoDeclaredType, locate, withTypeAt } from "./paths.js";

/** What is left out stays as it is. */
export interface ColumnAnnotation {
  readonly path: readonly string[];
  readonly comment?: string;
  /** SQL, or null for none. */
  readonly default?: string | null;
  readonly nullable?: true;
  /** The sibling to follow, or null to come first. */
  readonly after?: string | null;
}

export function annotateColumn(log: DeltaLog, column: ColumnAnnotation, options: ChangeOptions): Promise<ChangeResult> {
  return changeTable(log, options, (change, state) => {
    const { schema, field } = annotated(state.schema, column);
    change.definition = redefine(state, { schema }, change.now);
    change.dataChange = false;
    new RowRules(change.definition, log.timeZone, change.now).assertUsable();
    return Promise.resolve({ operation: "CHANGE COLUMN", parameters: { column: stringifyJson(field) } });
  });
}

function annotated(schema: StructType, column: ColumnAnnotation): { schema: StructType; field: StructField } {
  const { path, field: old } = locate(schema, column.path);
  const above = path.slice(0, -1);
  const parent = locate(schema, above).type;
  if (!old || !isStruct(parent) || (column.default !== undefined && above.length > 0)) {
    throw new UnsupportedError(
      "DELTA_UNSUPPORTED_ALTER_TABLE_CHANGE_COL_OP",
      `${formatPath(path)} is inside another column, and cannot be changed in this way.`,
    );
  }
  if (column.after !== undefined) assertNoDeclaredType(schema, path);
  const metadata = { ...old.metadata };
  if (column.comment !== undefined) metadata.comment = column.comment;
  if (column.default === null) delete metadata.CURRENT_DEFAULT;
  else if (column.default !== undefined) metadata.CURRENT_DEFAULT = column.default;
  const field = { ...old, nullable: column.nullable ?? old.nullable, metadata };

  const others = parent.fields.filter((sibling) => sibling !== old);
  const previous = typeof column.after === "string" ? locate(schema, [...above, column.after]).field : undefined;
  const stays = column.after === undefined || previous === old;
  const at = stays ? parent.fields.indexOf(old) : previous ? others.indexOf(previous) + 1 : 0;
  return { schema: withTypeAt(schema, above, struct(others.toSpliced(at, 0, field))), field };
}

export function commentOnTable(log: DeltaLog, description: string, options: ChangeOptions): Promise<ChangeResult> {
  return changeTable(log, options, (change, state) => {
    change.definition = redefine(state, { description }, change.now);
    change.dataChange = false;
    const properties = JSON.stringify({ comment: description });
    return Promise.resolve({ operation: "SET TBLPROPERTIES", parameters: { properties } });
  });
}
