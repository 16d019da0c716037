// Statements as parsed. A query stays text, since it may be Spark that reads it.

import type { Properties } from "../../../log/actions.js";
import type { StructType } from "../../../log/schema/types.js";
import type { Syntax } from "../../expressions/parser/syntax.js";
import type { Sql } from "../../expressions/sql-tag.js";
import type { ColumnAnnotation } from "../../operations/alter/annotations.js";
import type { AlterOptions } from "../../operations/alter/index.js";
import type { AsOf, TableName } from "./query-tree.js";
import type { Assignment, WhenClause } from "./when-clauses.js";

/** An expression, and where it stands in its statement. */
export interface Fragment {
  readonly syntax: Syntax;
  readonly start: number;
  readonly end: number;
}

/** What PARTITION (...) says of one column. With no value, the rows decide. */
export interface PartitionTest {
  readonly column: string;
  readonly operator: string;
  readonly value?: Syntax;
}

export type PartitionSpec = readonly PartitionTest[];

export interface Insert {
  readonly kind: "insert";
  readonly table: TableName;
  readonly overwrites: boolean;
  readonly partition: PartitionSpec;
  /** IF NOT EXISTS, after a PARTITION clause. */
  readonly onlyIfAbsent: boolean;
  readonly columns: readonly string[] | "by name" | undefined;
  readonly replaceWhere: Fragment | undefined;
  readonly evolvesSchema: boolean;
  readonly query: Sql;
}

export interface Target {
  readonly table: TableName;
  readonly alias: string | undefined;
}

export interface Delete extends Target {
  readonly kind: "delete";
  readonly where: Fragment | undefined;
}

export interface Update extends Target {
  readonly kind: "update";
  readonly set: readonly Assignment<Fragment>[];
  readonly where: Fragment | undefined;
}

export interface Merge extends Target {
  readonly kind: "merge";
  readonly query: Sql;
  /** The source's alias, or else its table's name. */
  readonly sourceName: readonly string[];
  readonly on: Fragment;
  readonly clauses: readonly WhenClause<Fragment>[];
  readonly evolvesSchema: boolean;
}

export interface CreateTable {
  readonly kind: "createTable";
  readonly table: TableName;
  readonly ifExists: "fail" | "skip" | "replace";
  /** A plain REPLACE TABLE. */
  readonly mustExist: boolean;
  readonly schema?: StructType;
  readonly partitionBy?: readonly string[];
  readonly clusterBy?: readonly (readonly string[])[];
  readonly properties: Properties;
  readonly comment?: string;
  readonly location?: string;
  readonly query?: Sql;
  readonly like?: TableName;
  readonly clone?: { readonly table: TableName; readonly isShallow: boolean; readonly asOf?: AsOf };
}

export type TableChange =
  | { readonly kind: "alter"; readonly options: AlterOptions; readonly ifPossible?: boolean }
  | { readonly kind: "annotate"; readonly column: ColumnAnnotation; readonly type?: string }
  | { readonly kind: "comment"; readonly comment: string }
  | { readonly kind: "clusterBy"; readonly columns: readonly (readonly string[])[] };

export interface DropPartitions {
  readonly kind: "dropPartitions";
  readonly table: TableName;
  readonly partitions: readonly PartitionSpec[];
  readonly ifExists: boolean;
}

export interface Vacuum {
  readonly kind: "vacuum";
  readonly table: TableName;
  readonly hours: number | undefined;
  readonly isDryRun: boolean;
}

export interface Optimize {
  readonly kind: "optimize";
  readonly table: TableName;
  readonly where: Fragment | undefined;
  readonly zOrderBy?: readonly string[];
  readonly purge?: boolean;
}

/** A statement that only asks about the warehouse or a table. */
export type Question =
  | { readonly kind: "showTables"; readonly database: string | undefined; readonly pattern: string | undefined }
  | { readonly kind: "showDatabases"; readonly catalog: string | undefined; readonly pattern: string | undefined }
  | { readonly kind: "showPartitions"; readonly table: TableName; readonly partition: PartitionSpec }
  | { readonly kind: "showProperties"; readonly table: TableName; readonly key: string | undefined }
  | { readonly kind: "showColumns" | "describeDetail"; readonly table: TableName }
  | { readonly kind: "describeHistory"; readonly table: TableName; readonly limit: number | undefined }
  | { readonly kind: "describe"; readonly table: TableName; readonly isExtended: boolean; readonly column?: string }
  | { readonly kind: "describeQuery"; readonly query: Sql };

export interface CreateView {
  readonly kind: "createView";
  readonly name: string;
  readonly columns: readonly string[] | undefined;
  readonly replaces: boolean;
  readonly query: Sql;
}

export type Statement =
  | Insert
  | Delete
  | Update
  | Merge
  | CreateTable
  | CreateView
  | DropPartitions
  | Vacuum
  | Optimize
  | Question
  | { readonly kind: "select"; readonly query: Sql }
  | { readonly kind: "alterTable"; readonly table: TableName; readonly change: TableChange }
  | { readonly kind: "restore"; readonly table: TableName; readonly asOf: AsOf }
  | {
      readonly kind: "convert";
      readonly path: string;
      readonly partitionBy: string | undefined;
      readonly collectStats: boolean;
    }
  | { readonly kind: "dropTable" | "dropView"; readonly table: TableName; readonly ifExists: boolean }
  | {
      readonly kind: "createDatabase";
      readonly name: string;
      readonly ifNotExists: boolean;
      readonly location?: string;
    }
  | { readonly kind: "dropDatabase"; readonly name: string; readonly ifExists: boolean; readonly cascades: boolean }
  | { readonly kind: "use"; readonly name: string }
  | { readonly kind: "set"; readonly key: string; readonly value: string }
  | { readonly kind: "showSetting" | "reset"; readonly key: string | undefined }
  /** It only concerns Spark's caches or statistics. */
  | { readonly kind: "noEffect" };
