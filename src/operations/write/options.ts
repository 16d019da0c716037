import { UsageError } from "../../../common/errors.js";
import type { Properties } from "../../../log/actions.js";
import type { SqlExpression } from "../../expressions/sql-tag.js";
import { aBoolean, aNameList, anExpression, aTextRecord, oneOf, type OptionChecks } from "../../options.js";
import type { ChangeOptions } from "../change.js";
import type { FileOptions } from "../files/data-writer.js";
import { changeChecks, fileChecks } from "../option-checks.js";
import { aSchema, type SchemaInput } from "../schema-input.js";

/** What a write does if the table exists: fail, add its rows, replace rows, or nothing. */
export type WriteMode = "error" | "append" | "overwrite" | "ignore";
/** What an overwrite removes: the whole table ("static"), or only the partitions that its input holds ("dynamic"). */
export type PartitionOverwriteMode = "static" | "dynamic";

/** The options of `writeDelta` and `table.write`. An unknown one is an error, since it may be a misspelt guard. */
export interface WriteOptions extends ChangeOptions, FileOptions {
  /** What to do if the table exists. Default: "error". */
  readonly mode?: WriteMode;
  /** The partition columns of a new table. For one that exists, they must be its own, in order. */
  readonly partitionBy?: readonly string[];
  /** What an overwrite replaces: every partition ("static", the default), or those that the input holds ("dynamic"). */
  readonly partitionOverwriteMode?: PartitionOverwriteMode;
  /** Overwrite only the rows that match. Every new row must match too. */
  readonly replaceWhere?: SqlExpression;
  /**
   * With false, a static overwrite fails rather than drop a partition that the input does not hold. Default: the table's
   * `deltalog.allowDroppingPartitions`, or else true.
   */
  readonly allowDroppingPartitions?: boolean;
  /** The input's columns and types, instead of inferring them. A new table gets exactly this schema. */
  readonly schema?: SchemaInput;
  /** "merge" adds the input's new columns. "overwrite" lets a static overwrite replace the schema and partitioning. */
  readonly schemaMode?: "merge" | "overwrite";
  /** The properties of a new table. For one that exists, they must be what it has, unless the schema is overwritten. */
  readonly properties?: Properties;
}

/** The options of the write that an INSERT statement makes. */
export interface StatementWriteOptions extends WriteOptions {
  /** The `replaceWhere` fixes only some partition columns, so `allowDroppingPartitions` guards the others. */
  readonly guardsReplaceWhere?: boolean;
}

export const writeChecks: OptionChecks<WriteOptions> = {
  ...changeChecks,
  ...fileChecks,
  mode: oneOf("error", "append", "overwrite", "ignore"),
  partitionBy: aNameList,
  partitionOverwriteMode: oneOf("static", "dynamic"),
  replaceWhere: anExpression,
  allowDroppingPartitions: aBoolean,
  schema: aSchema,
  schemaMode: oneOf("merge", "overwrite"),
  properties: aTextRecord,
};

/** Which of the table's rows a write takes the place of. */
export type Replacement = "nothing" | "everything" | "written partitions" | "matching rows";

export function replacementOf(options: WriteOptions, isPartitioned: boolean): Replacement {
  const { mode, replaceWhere, schemaMode } = options;
  const isDynamic = options.partitionOverwriteMode === "dynamic";
  if (mode !== "overwrite") {
    if (replaceWhere === undefined) return "nothing";
    throw new UsageError("INVALID_OPTION", 'replaceWhere replaces rows, so it needs mode "overwrite".');
  }
  if (isDynamic && schemaMode === "overwrite") {
    throw new UsageError(
      "DELTA_OVERWRITE_SCHEMA_WITH_DYNAMIC_PARTITION_OVERWRITE",
      'A dynamic overwrite keeps other partitions, so it cannot replace the schema. Use schemaMode "merge", or overwrite statically.',
    );
  }
  if (replaceWhere === undefined) return isDynamic ? "written partitions" : "everything";
  if (!isDynamic || !isPartitioned) return "matching rows";
  throw new UsageError(
    "DELTA_REPLACE_WHERE_WITH_DYNAMIC_PARTITION_OVERWRITE",
    "replaceWhere and a dynamic partition overwrite each say what to replace. Give only one of them.",
  );
}
