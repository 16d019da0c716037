// The tables of a run, in the warehouse or at paths of their own.

import { resolve } from "node:path";
import { emitWarning } from "../../common/warnings.js";
import { asNullable } from "../../log/schema/compare-types.js";
import { findField, type StructType } from "../../log/schema/types.js";
import { mapFields } from "../../log/schema/walk.js";
import type { Batch } from "../../log/values/column.js";
import type { TableData } from "../columns/input.js";
import { openLog, type OpenOptions } from "../context.js";
import { parsePath } from "../operations/alter/paths.js";
import type { ChangeResult } from "../operations/change.js";
import { createOrReplace } from "../operations/create-or-replace.js";
import { inferredSchema } from "../operations/write/definition.js";
import type { WriteOptions } from "../operations/write/options.js";
import { Scan } from "../scan/scan.js";
import type { Snapshot } from "../snapshot.js";
import { DeltaTable, writeDelta } from "../table.js";
import type { Warehouse } from "../warehouse/warehouse.js";
import type { TableName, Target } from "./spec.js";

/** A folder may be spelled like the name of some other table. */
const keyOf = ({ name, path }: TableName): string => (path === undefined ? `name ${name}` : `path ${path}`);

type Batches = AsyncIterable<Batch> | Iterable<Batch>;

export function scanOfBatches(schema: StructType, batches: Batches): Scan {
  async function* all(): AsyncGenerator<Batch, void> {
    yield* batches;
  }
  return new Scan(() => Promise.resolve({ schema, batches: all }));
}

/** A column's metadata, such as its physical name or its generation, belongs to the table that it came from. */
export function plainSchema(schema: StructType): StructType {
  return mapFields(asNullable(schema), (field) => ({ ...field, metadata: {} }));
}

export class Tables {
  private readonly opened = new Map<string, DeltaTable>();

  constructor(
    readonly warehouse: Warehouse,
    /** Relative paths start here. */
    readonly folder: string,
    private readonly options: OpenOptions,
    readonly signal: AbortSignal | undefined,
  ) {}

  get storageOptions(): OpenOptions["storageOptions"] {
    return this.options.storageOptions;
  }

  get timeZone(): string {
    return this.options.timeZone ?? "UTC";
  }

  /** Undefined if it does not exist yet. */
  async open({ name, path }: TableName): Promise<DeltaTable | undefined> {
    const known = this.opened.get(keyOf({ name, path }));
    if (known) return known;
    const location = path === undefined ? undefined : this.locate(path);
    if (!(await (location ? DeltaTable.exists(location, this.options) : this.warehouse.tableExists(name))))
      return undefined;
    const table = await (location ? DeltaTable.open(location, this.options) : this.warehouse.table(name));
    this.opened.set(keyOf({ name, path }), table);
    return table;
  }

  /** The latest version by default. Undefined if the table does not exist yet. */
  async snapshot(table: TableName, version?: number): Promise<Snapshot | undefined> {
    return (await this.open(table))?.snapshot({ version });
  }

  /** For a table of the warehouse. */
  async drop({ name }: TableName): Promise<void> {
    this.opened.delete(keyOf({ name }));
    await this.warehouse.dropTable(name);
  }

  writeBatches(target: Target, schema: StructType, batches: Batches, options: WriteOptions): Promise<ChangeResult> {
    return this.writeScan(target, scanOfBatches(schema, batches), options);
  }

  /** As `write`, but a new table is clustered too. */
  async writeScan(target: Target, rows: Scan, options: WriteOptions): Promise<ChangeResult> {
    const { name, path, skipsAbsentLayoutColumns: skips } = target;
    if (!skips && !target.clusterBy) return this.write(target, rows, options);
    if (await this.open(target))
      return this.write(skips ? { ...target, partitionBy: undefined } : target, rows, options);
    const schema = await rows.schema();
    const isUsed = (column: string): boolean => {
      if (!skips || findField(schema, parsePath(schema, column)[0])) return true;
      emitWarning(
        "PIPELINE_SETTING_IGNORED",
        `${name} has no column ${column}, so it is not partitioned or clustered by it.`,
      );
      return false;
    };
    const partitionBy = target.partitionBy?.filter(isUsed) ?? [];
    const clusterBy = target.clusterBy?.filter(isUsed).map((column) => parsePath(schema, column)) ?? [];
    if (clusterBy.length === 0) return this.write({ ...target, partitionBy }, rows, options);
    const log = await (path === undefined
      ? this.warehouse.logToWrite(name)
      : openLog(this.locate(path), this.options, { mayCreate: true }));
    const { txn, userMetadata } = options;
    const table = {
      schema: inferredSchema(schema),
      partitionBy,
      clusterBy,
      properties: target.properties ?? {},
      description: undefined,
    };
    return createOrReplace(log, { ...table, replaces: false, rows, txn, userMetadata, signal: this.signal });
  }

  async write(target: Target, data: TableData, given: WriteOptions): Promise<ChangeResult> {
    const { name, path, partitionBy, properties } = target;
    const options = { partitionBy, properties, signal: this.signal, ...given };
    const table = this.opened.get(keyOf(target));
    if (table) return table.write(data, options);
    if (path === undefined) return this.warehouse.writeNamed(name, data, options);
    return writeDelta(this.locate(path), data, { ...this.options, ...options });
  }

  private locate(path: string): string {
    return this.options.storage || /^\w{2,}:/.test(path) ? path : resolve(this.folder, path);
  }
}
