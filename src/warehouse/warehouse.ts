import { copyOfOptions, copyOfRows } from "../../common/arguments.js";
import { NotFoundError } from "../../common/errors.js";
import { suggest } from "../../common/suggest.js";
import { traceOperation } from "../../common/telemetry.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { TableFolder } from "../../log/files/table-folder.js";
import type { Catalog, NameDefaults } from "../catalog/catalog.js";
import { FolderCatalog } from "../catalog/folder-catalog.js";
import type { Rehearsal } from "../catalog/rehearsal.js";
import type { TableData } from "../columns/input.js";
import { accessTo, logOf, openChecks, type OpenOptions, type TableLocation } from "../context.js";
import type { ChangeOptions, ChangeResult } from "../operations/change.js";
import type { FileOptions } from "../operations/files/data-writer.js";
import { changeChecks, fileChecks } from "../operations/option-checks.js";
import { writeChecks, type WriteOptions } from "../operations/write/options.js";
import { checkOptions, oneOf } from "../options.js";
import type { Partition } from "../scan/partitions.js";
import { resolveLocation } from "../storage/resolve.js";
import { DeltaTable, writeToLog } from "../table.js";
import { WarehouseConf } from "./conf.js";
import { partitionSpecCondition } from "./partition-filter.js";
import { WarehouseWriter } from "./writer.js";

/** The options of `warehouse.overwritePartitions`: those of a write that do not choose a mode. */
export interface OverwritePartitionsOptions
  extends ChangeOptions, FileOptions, Pick<WriteOptions, "partitionBy" | "schema" | "properties"> {
  /** Adds the input's new columns. */
  readonly schemaMode?: "merge";
}

/**
 * Named tables in a folder, a bucket, Unity Catalog or Glue. A name is `table`, `database.table` or `catalog.database.table`.
 * @example
 * const warehouse = await Warehouse.open("./lake");
 * await warehouse.write(rows).mode("append").saveAsTable("shop.sales");
 */
export class Warehouse {
  /**
   * Spark's `spark.conf`, for the overwrite mode of `warehouse.write`. It is not stored, and `table.write` ignores it.
   */
  readonly conf: WarehouseConf = new WarehouseConf();
  readonly #catalog: Catalog;
  readonly #options: OpenOptions;

  private constructor(catalog: Catalog, options: OpenOptions) {
    this.#catalog = catalog;
    this.#options = options;
  }

  /**
   * Opens the warehouse in a folder, which need not exist yet, or that of a catalog: `uc://catalog`, `glue://`, or either
   * with a default database, as `uc://catalog.schema` and `glue://database`. The options apply to every table.
   * @example
   * const warehouse = await Warehouse.open("./lake", { timeZone: "Europe/Oslo" });
   */
  static async open(location: TableLocation, given: OpenOptions = {}): Promise<Warehouse> {
    const options = copyOfOptions(given);
    checkOptions("Warehouse.open", options, openChecks);
    const { name, access } = accessTo(location, options);
    if (name)
      return new Warehouse(await (await import("../catalog/addresses.js")).openMetastoreCatalog(name, access), options);
    const root = await resolveLocation(location, access);
    const folder = new TableFolder(root, access.external);
    return new Warehouse(new FolderCatalog({ ...root, storage: folder.storage, folder }, access), options);
  }

  /**
   * Whether the warehouse has a table of this name, in any case.
   * @example
   * console.log(await warehouse.tableExists("Shop.Sales")); // => true
   */
  async tableExists(name: string): Promise<boolean> {
    return this.#catalog.hasTable(name);
  }

  /**
   * The names of all tables, or of one database's, in order.
   * @example
   * for (const name of await warehouse.listTables("shop")) await (await warehouse.table(name)).optimize();
   */
  listTables(database?: string): Promise<string[]> {
    return this.#catalog.tableNames(database);
  }

  /**
   * Opens a table by name, and throws a `NotFoundError` if there is none.
   * @example
   * const sales = await warehouse.table("shop.sales");
   * console.log(await sales.scan().count()); // => 3
   */
  async table(name: string): Promise<DeltaTable> {
    const found = await this.#catalog.findTable(name);
    if (found) return DeltaTable.ofLog(logOf(found, this.#options), this.#options);
    throw new NotFoundError(
      "TABLE_NOT_FOUND",
      `The warehouse has no table "${name}". ${suggest(name, await this.listTables())}`,
    );
  }

  /**
   * Deletes a table with all its files and history, unless it was made with a LOCATION. In a catalog it only drops the
   * name, and the catalog decides about the files. False if there is no such table.
   * @example
   * console.log(await warehouse.dropTable("shop.sales")); // => true
   */
  async dropTable(name: string): Promise<boolean> {
    return this.#catalog.dropTable(name);
  }

  /**
   * Deletes, in one commit, the partitions that have these values, if there are any.
   * @example
   * await warehouse.dropPartition("shop.sales", { day: "2026-01-01" });
   */
  async dropPartition(name: string, values: Partition, options?: ChangeOptions): Promise<ChangeResult> {
    checkOptions("dropPartition", options, changeChecks);
    const [partition, own] = [copyOfOptions(values), copyOfOptions(options)];
    const table = await this.table(name);
    const where = await partitionSpecCondition(await table.snapshot(), partition, table.log.timeZone);
    return table.delete({ ...own, where });
  }

  /**
   * Starts a write in the style of Spark's `df.write`. End it with `saveAsTable`, `insertInto` or `save`.
   * @example
   * await warehouse.write(rows).mode("append").saveAsTable("shop.sales");
   */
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

  /**
   * Replaces the partitions that the data holds, matching columns by name. Creates the table if there is none.
   * @example
   * const { partitions } = await warehouse.overwritePartitions("shop.sales", rows, { partitionBy: ["day"] });
   * console.log(partitions.replaced[0].day); // => 2026-01-03
   */
  async overwritePartitions(
    name: string,
    data: TableData,
    options: OverwritePartitionsOptions = {},
  ): Promise<ChangeResult> {
    const { partitionBy, schema, properties } = writeChecks;
    const checks = { ...changeChecks, ...fileChecks, partitionBy, schema, properties, schemaMode: oneOf("merge") };
    checkOptions("overwritePartitions", options, checks);
    const [rows, own] = [copyOfRows(data), copyOfOptions(options)];
    const log = await this.logToWrite(name, own.dryRun);
    const { overwritePartitions } = await import("../operations/write/overwrite-partitions.js");
    return traceOperation("write", log.folder.url, () => overwritePartitions(log, rows, own));
  }

  /** @internal */
  async writeNamed(name: string, data: TableData, options: WriteOptions): Promise<ChangeResult> {
    checkOptions("writeDelta", options, writeChecks);
    const own = copyOfOptions(options);
    return writeToLog(await this.logToWrite(name, own.dryRun), data, { ...this.#options, ...own });
  }

  /** @internal */
  get defaults(): NameDefaults {
    return this.#catalog.defaults;
  }

  /** @internal The options that it was opened with. */
  get openOptions(): OpenOptions {
    return this.#options;
  }

  /**
   * @internal The same tables, opened with other options, and with a `conf` of its own. With a `rehearsal`, nothing
   * that is done to them reaches a real store or catalog.
   */
  withOptions(options: OpenOptions, rehearsal?: Rehearsal): Warehouse {
    return new Warehouse(rehearsal ? this.#catalog.rehearsed(rehearsal) : this.#catalog, {
      ...this.#options,
      ...options,
    });
  }

  /** @internal The log of the table of this name, or of the one that a write would make. */
  async logToWrite(name: string, isDryRun = false): Promise<DeltaLog> {
    return logOf(await this.#catalog.tableToWrite(name, isDryRun), this.#options);
  }

  /** @internal Whether dropping the table leaves its files. */
  isExternal(name: string): Promise<boolean> {
    return this.#catalog.isExternal(name);
  }

  /** @internal The log at the LOCATION of `table`, or else of a database. */
  async logAtLocation(location: string, table?: string): Promise<DeltaLog> {
    return logOf({ folder: await this.#catalog.folderAt(location, table) }, this.#options);
  }

  /** @internal Makes the name stand for the table with this log. */
  registerTable(name: string, log: DeltaLog): Promise<void> {
    return this.#catalog.registerTable(name, log.folder, log.lastSeen);
  }

  /** @internal */
  listDatabases(catalog?: string): Promise<string[]> {
    return this.#catalog.databaseNames(catalog);
  }

  /** @internal `location` is the URL of the folder for its tables. */
  createDatabase(name: string, location?: string): Promise<void> {
    return this.#catalog.createDatabase(name, location);
  }

  /** @internal What a database holds that is not listed as a table, and keeps it from being dropped. */
  otherObjects(database: string): Promise<string[]> {
    return this.#catalog.otherObjects(database);
  }

  /** @internal Its tables must have been dropped. */
  dropDatabase(name: string): Promise<void> {
    return this.#catalog.dropDatabase(name);
  }
}
