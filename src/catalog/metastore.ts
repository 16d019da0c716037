// A service that keeps the names of tables, such as Unity Catalog or Glue.

import type { TableFolder } from "../../log/files/table-folder.js";
import type { TableState } from "../../log/segment/table-state.js";
import type { BoundTable } from "./bound-table.js";

export interface SchemaName {
  /** Empty in Glue, whose names have two parts. */
  readonly catalog: string;
  readonly schema: string;
}

export interface QualifiedName extends SchemaName {
  readonly table: string;
}

export const fullName = ({ catalog, schema, table }: SchemaName & { table?: string }): string =>
  [catalog, schema, table].filter(Boolean).join(".");

/** It knows only of Delta tables, and deletes no file. */
export interface Metastore {
  /** That of its addresses, such as "uc". */
  readonly scheme: string;

  /** Undefined if no Delta table has the name. */
  describe(name: QualifiedName): Promise<{ isExternal: boolean } | undefined>;
  /** With `mayCreate`, a name that is free gets a place for a new table. */
  open(name: QualifiedName, mayCreate: boolean): Promise<BoundTable>;
  /** None if there is no such schema. */
  tables(schema: SchemaName): Promise<string[]>;
  /** The names of all else that a schema holds, such as views and tables in other formats. */
  otherObjects(schema: SchemaName): Promise<string[]>;
  /** Gives a name to a table that exists. */
  register(name: QualifiedName, folder: TableFolder, state: TableState): Promise<void>;
  drop(name: QualifiedName): Promise<void>;

  schemas(catalog: string): Promise<string[]>;
  createSchema(name: SchemaName, location: string | undefined): Promise<void>;
  /** It must refuse a schema that still holds anything, such as a view. */
  dropSchema(name: SchemaName): Promise<void>;
}
