import { copyOfOptions, copyOfRows } from "../../common/arguments.js";
import { NotFoundError } from "../../common/errors.js";
import { suggest } from "../../common/suggest.js";
import { traceOperation } from "../../common/telemetry.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { encodePath } from "../../log/files/paths.js";
import { TableFolder } from "../../log/files/table-folder.js";
import type { Storage, StorageLocation } from "../../log/storage.js";
import { databaseHome, databaseNames, folderToWrite, locateTable, tableNames } from "../catalog/folder-catalog.js";
import { type CatalogRoot, DATABASE_MARKER, deleteMarker, followLocation } from "../catalog/markers.js";
import { readMarker, shieldedRoot, TABLE_MARKER, writeMarker } from "../catalog/markers.js";
import { deleteTable } from "../catalog/table-folders.js";
import type { TableData } from "../columns/input.js";
import { openChecks, openLog, type OpenOptions, type TableLocation } from "../context.js";
import type { ChangeOptions, ChangeResult } from "../operations/change.js";
import type { FileOptions } from "../operations/files/data-writer.js";
import { changeChecks, fileChecks } from "../operations/option-checks.js";
import { writeChecks, type WriteOptions } from "../operations/write/options.js";
import { checkOptions, oneOf } from "../options.js";
import type { Partition } from "../scan/partitions.js";
import { DeltaTable, writeDelta } from "../table.js";
import { WarehouseConf } from "./conf.js";
import { partitionSpecCondition } from "./partition-filter.js";
import { WarehouseWriter } from "./writer.js";

export interface OverwritePartitionsOptions
  extends ChangeOptions, FileOptions, Pick<WriteOptions, "partitionBy" | "schema" | "properties"> {
  /** Adds the input's new columns. */
  readonly schemaMode?: "merge";
}

/**
 * Named tables in a folder or bucket. A name is `table`, `database.table` or `catalog.database.table`.
 * @example
 * const warehouse = await Warehouse.open("./lake");
 * await warehouse.write(rows).mode("append").saveAsTable("shop.sales");
 */
export class Warehouse {
  readonly conf: WarehouseConf = new WarehouseConf();
  readonly #root: CatalogRoot;
  readonly #options: OpenOptions;

  private constructor(root: CatalogRoot, options: OpenOptions) {
    this.#root = root;
    this.#options = options;
  }

  /** Opens the warehouse at a location, which need not exist yet. The options apply to every table. */
  static async open(location: TableLocation, given: OpenOptions = {}): Promise<Warehouse> {
    const options = copyOfOptions(given);
    checkOptions("Warehouse.open", options, openChecks);
    const { folder } = await openLog(location, options);
    return new Warehouse({ storage: folder.storage, path: folder.root, folder }, options);
  }

  /** Whether the warehouse has a table of this name, in any case. */
  async tableExists(name: string): Promise<boolean> {
    return (await locateTable(this.#root, name)).exists;
  }

  /** The names of all tables, or of one database's, in order. */
  listTables(database?: string): Promise<string[]> {
    return tableNames(this.#root, database);
  }

  /** Opens a table by name, and throws a `NotFoundError` if there is none. */
  async table(name: string): Promise<DeltaTable> {
    const { folder, exists } = await locateTable(this.#root, name);
    if (exists) return DeltaTable.open(folder.path, this.#optionsFor(folder));
    throw new NotFoundError(
      "TABLE_NOT_FOUND",
      `The warehouse has no table "${name}". ${suggest(name, await this.listTables())}`,
    );
  }

  /** Deletes a table with all its files and history, unless it was made with a LOCATION. False if there is no such table. */
  async dropTable(name: string): Promise<boolean> {
    const { folder, home, exists } = await locateTable(this.#root, name);
    if (folder !== home) await deleteMarker(home, TABLE_MARKER);
    else if (exists && !(await readMarker(home, TABLE_MARKER))) await deleteTable(folder);
    return exists;
  }

  /** Deletes, in one commit, the partitions that have these values, if there are any. */
  async dropPartition(name: string, values: Partition, options?: ChangeOptions): Promise<ChangeResult> {
    checkOptions("dropPartition", options, changeChecks);
    const [partition, own] = [copyOfOptions(values), copyOfOptions(options)];
    const table = await this.table(name);
    const where = await partitionSpecCondition(await table.snapshot(), partition, table.log.timeZone);
    return table.delete({ ...own, where });
  }

  /** Starts a write in the style of Spark's `df.write`. End it with `saveAsTable`, `insertInto` or `save`. */
  write(data: TableData): WarehouseWriter {
    return new WarehouseWriter(
      {
        conf: this.conf,
        openOptions: this.#options,
        table: (name) => this.table(name),
        writeNamed: (name, rows, options) => this.writeNamed(name, rows, options),
      },
      copyOfRows(data),
    );
  }

  /** Replaces the partitions that the data holds, matching columns by name. Creates the table if there is none. */
  async overwritePartitions(
    name: string,
    data: TableData,
    options: OverwritePartitionsOptions = {},
  ): Promise<ChangeResult> {
    const { partitionBy, schema, properties } = writeChecks;
    const checks = { ...changeChecks, ...fileChecks, partitionBy, schema, properties, schemaMode: oneOf("merge") };
    checkOptions("overwritePartitions", options, checks);
    const [rows, own] = [copyOfRows(data), copyOfOptions(options)];
    const log = await this.logToWrite(name);
    const { overwritePartitions } = await import("../operations/write/overwrite-partitions.js");
    return traceOperation("write", log.folder.url, () => overwritePartitions(log, rows, own));
  }

  /** @internal */
  async writeNamed(name: string, data: TableData, options: WriteOptions): Promise<ChangeResult> {
    const folder = await folderToWrite(this.#root, name);
    return writeDelta(folder.path, data, { ...this.#optionsFor(folder), ...options });
  }

  /** @internal The options that it was opened with. */
  get openOptions(): OpenOptions {
    return this.#options;
  }

  /**
   * @internal The same tables, opened with other options, and with a `conf` of its own. A dry run gives `shield`: every
   * store must then be reached through it, and nothing may be changed by any other road.
   */
  withOptions(options: OpenOptions, shield?: (storage: Storage) => Storage): Warehouse {
    return new Warehouse(shield ? shieldedRoot(this.#root, shield) : this.#root, { ...this.#options, ...options });
  }

  /** @internal The log of the table of this name, or of the one that a write would make. */
  async logToWrite(name: string): Promise<DeltaLog> {
    const folder = await folderToWrite(this.#root, name);
    return openLog(folder.path, this.#optionsFor(folder));
  }

  /** @internal Whether the table was made with a LOCATION, so that dropping it leaves its files. */
  async isExternal(name: string): Promise<boolean> {
    return (await readMarker((await locateTable(this.#root, name)).home, TABLE_MARKER)) !== undefined;
  }

  /** @internal The log at a LOCATION. As in Spark, a relative one starts from the folder of `table`'s database. */
  async logAtLocation(location: string, table?: string): Promise<DeltaLog> {
    const isRelative = !/^(?:[a-z][a-z\d+.-]*:|[/\\])/i.test(location);
    const base = new TableFolder(table === undefined ? this.#root : (await locateTable(this.#root, table)).home);
    const url = isRelative
      ? base.urlOf((table === undefined ? "" : "../") + encodePath(location))
      : (await openLog(location, this.#options)).folder.url;
    const folder = await followLocation(this.#root, url);
    return openLog(folder.path, this.#optionsFor(folder));
  }

  /** @internal Makes the name stand for the table at this URL. */
  async registerTable(name: string, location: string): Promise<void> {
    await writeMarker((await locateTable(this.#root, name)).home, TABLE_MARKER, { location });
  }

  /** @internal */
  listDatabases(): Promise<string[]> {
    return databaseNames(this.#root);
  }

  /** @internal `location` is the URL of the folder for its tables. */
  async createDatabase(name: string, location?: string): Promise<void> {
    await writeMarker(await databaseHome(this.#root, name), DATABASE_MARKER, { location });
  }

  /** @internal Its tables must have been dropped. */
  async dropDatabase(name: string): Promise<void> {
    await deleteMarker(await databaseHome(this.#root, name), DATABASE_MARKER);
  }

  #optionsFor({ storage }: StorageLocation): OpenOptions {
    return { ...this.#options, storage };
  }
}
