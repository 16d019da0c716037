import type { SqlExpression } from "../../expressions/sql-tag.js";
import type { ChangeOptions } from "../change.js";
import type { FileOptions } from "../files/data-writer.js";
import type { SchemaInput } from "../schema-input.js";

/**
 * The options of `table.merge`. With the partition columns in `on`, it conflicts only with commits in the source's
 * partitions.
 */
export interface MergeOptions extends ChangeOptions, FileOptions {
  /** When a row of the source matches a row of the table, as in "target.id = source.id". */
  readonly on: SqlExpression;
  /** Types for the source's columns. Others take the type of the table's column of that name, or are inferred. */
  readonly schema?: SchemaInput;
  /** "merge" adds the source's columns that a clause writes, and makes `whenMatchedUpdateAll` keep what a row lacks. */
  readonly schemaMode?: "merge";
}
