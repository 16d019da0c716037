import type { Properties } from "../../../log/actions.js";
import type { SqlExpression } from "../../expressions/sql-tag.js";
import { aName, aNameList, anExpressionRecord, aTextRecord, type OptionChecks } from "../../options.js";
import type { ChangeOptions, Outcome } from "../change.js";
import { changeChecks } from "../option-checks.js";

/**
 * A column is named by its dotted path, with "element", "key" and "value" for the steps into arrays and maps. Drops,
 * widenings and renames use the names from before the call; new columns and constraints use those after it.
 */
export interface AlterOptions extends ChangeOptions {
  /** DDL text: "note STRING COMMENT 'why', address.zip INT AFTER city". */
  readonly addColumns?: string;
  /** From a column's path to its new name. Needs column mapping. */
  readonly renameColumns?: Readonly<Record<string, string>>;
  /** Needs column mapping. */
  readonly dropColumns?: readonly string[];
  /** From a column's path to its wider type. Needs `delta.enableTypeWidening`. */
  readonly widenColumns?: Readonly<Record<string, string>>;
  /** From a column's path to any type that holds its values exactly. Every file is rewritten. It goes in a call of its own. */
  readonly rewriteColumns?: Readonly<Record<string, string>>;
  /** Properties to add or change. One that needs a table feature raises the protocol, which is never lowered again. */
  readonly setProperties?: Properties;
  /** The keys of properties to remove. A key that the table does not have is an error. */
  readonly unsetProperties?: readonly string[];
  /** From a CHECK constraint's name to its condition, which every row of the table must already meet. */
  readonly addConstraints?: Readonly<Record<string, SqlExpression>>;
  /** The names of CHECK constraints to remove. A name that the table does not have is an error. */
  readonly dropConstraints?: readonly string[];
  /** Table features to add to the protocol. */
  readonly enableFeatures?: readonly string[];
}

export const alterChecks: OptionChecks<AlterOptions> = {
  ...changeChecks,
  addColumns: aName,
  renameColumns: aTextRecord,
  dropColumns: aNameList,
  widenColumns: aTextRecord,
  rewriteColumns: aTextRecord,
  setProperties: aTextRecord,
  unsetProperties: aNameList,
  addConstraints: anExpressionRecord,
  dropConstraints: aNameList,
  enableFeatures: aNameList,
};

/** One ALTER TABLE statement, as Spark records it. */
export type AlterStatement = Pick<Outcome, "operation" | "parameters">;
