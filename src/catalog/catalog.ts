// What a warehouse asks of whatever keeps its names: its own folders, Unity Catalog or Glue.

import { UsageError } from "../../common/errors.js";
import type { TableFolder } from "../../log/files/table-folder.js";
import type { TableState } from "../../log/segment/table-state.js";
import type { BoundTable } from "./bound-table.js";
import type { Rehearsal } from "./rehearsal.js";

export const DEFAULT_DATABASE = "default";
/** What Spark and Databricks call the catalog that needs no name, which is the warehouse itself. */
export const OWN_CATALOGS = ["spark_catalog", "hive_metastore"];
/** No dot or slash, so no name leads out of the warehouse. */
export const NAME_PART = /^(?!_delta_log$)[\p{L}\p{N}_][\p{L}\p{M}\p{N}_-]{0,127}$/iu;

/** What completes a name that lacks its first parts. Both are in lower case. */
export interface NameDefaults {
  readonly catalog: string;
  readonly database: string;
}

export const FOLDER_DEFAULTS: NameDefaults = { catalog: OWN_CATALOGS[0], database: DEFAULT_DATABASE };

/** A table's name is `table`, `database.table` or `catalog.database.table`. */
export interface Catalog {
  readonly defaults: NameDefaults;

  hasTable(name: string): Promise<boolean>;
  /** Undefined if there is no such table. */
  findTable(name: string): Promise<BoundTable | undefined>;
  /** The table, or the place for a new one. Nothing is reserved for a dry run. */
  tableToWrite(name: string, isDryRun: boolean): Promise<BoundTable>;
  /** Of one database or of all, in order. Those of the default database go without its name. */
  tableNames(database?: string): Promise<string[]>;
  /** Makes the name stand for the table in a folder. */
  registerTable(name: string, folder: TableFolder, state: TableState | undefined): Promise<void>;
  /** Whether dropping the table leaves its files. */
  isExternal(name: string): Promise<boolean>;
  /** False if there was no such table. */
  dropTable(name: string): Promise<boolean>;

  /** Of the warehouse's own catalog or another, in lower case and in order. */
  databaseNames(catalog?: string): Promise<string[]>;
  /** `location` is the URL of the folder for its tables. */
  createDatabase(name: string, location?: string): Promise<void>;
  /** The names of what `tableNames` leaves out of a database, and that keeps it from being dropped. */
  otherObjects(database: string): Promise<string[]>;
  /** Its tables must have been dropped. */
  dropDatabase(name: string): Promise<void>;

  /** The folder that a LOCATION names: that of `table`, or else of a database. */
  folderAt(location: string, table?: string): Promise<TableFolder>;
  /** The same catalog, whose changes reach only the rehearsal. */
  rehearsed(rehearsal: Rehearsal): Catalog;
}

export function partsOfName(name: unknown, most: number): string[] {
  const parts = typeof name === "string" ? name.split(".").map((part) => part.replace(/^`(.*)`$/, "$1")) : [];
  if (parts.length >= 1 && parts.length <= most && parts.every((part) => NAME_PART.test(part))) return parts;
  throw new UsageError(
    "INVALID_SCHEMA_OR_RELATION_NAME",
    `${JSON.stringify(String(name))} is not a ${most === 1 ? "database name" : "table name: write table, database.table or catalog.database.table"}. A name holds only letters, digits, "_" and "-".`,
  );
}

/** Whether a catalog's name stands for the warehouse itself. */
export function isOwnCatalog(name: string, { catalog }: NameDefaults): boolean {
  return [catalog, ...OWN_CATALOGS].includes(name.toLowerCase());
}

export function isRelativeLocation(location: string): boolean {
  return !/^(?:[a-z][a-z\d+.-]*:|[/\\])/i.test(location);
}
