import { copyOfOptions } from "../common/arguments.js";
import type { AddFile, Properties, Protocol } from "../log/actions.js";
import type { DeltaLog } from "../log/delta-log.js";
import type { StructType } from "../log/schema/types.js";
import type { TableState } from "../log/segment/table-state.js";
import type { SqlExpression } from "./expressions/sql-tag.js";
import { anExpression, checkOptions } from "./options.js";
import { loadFilter } from "./scan/load-filter.js";
import { listPartitions, type PartitionInfo } from "./scan/partitions.js";
import { planScan, scanChecks, type ScanOptions } from "./scan/plan.js";
import { readOf, type TableRead } from "./scan/provenance.js";
import { prunePartitions, skipFiles } from "./scan/prune.js";
import { Scan, type ScanPlan } from "./scan/scan.js";
import { tracedPlan } from "./scan/traced-plan.js";
import { sourceOf } from "./scan/table-source.js";
import { assertAsDeclared, type DeclaredSchema } from "./typed/declared-schema.js";
import type { TableRowOptions } from "./typed/row-options.js";
import type { ColumnName, ScanOf, Selection } from "./typed/typed-calls.js";

/**
 * One version of a table, from `table.snapshot()`. It never changes.
 * @example
 * const snapshot = await table.snapshot();
 * await table.delete({ where: "true" });
 * console.log(snapshot.version, await snapshot.scan().count()); // => 2 3
 */
export class Snapshot {
  /** The number of the last commit that it includes. A table's first commit is 0. */
  readonly version: number;
  /** The table's unique id, which differs for a table made again in the same place. */
  readonly id: string;
  /** The name in the table's metadata, if it was given one. A warehouse or catalog may know it by another. */
  readonly name: string | undefined;
  /** The table's comment, if it has one. */
  readonly description: string | undefined;
  /** All columns, the partition columns included. It is a copy: changing it does not change the table. */
  readonly schema: StructType;
  /** Their names, in order. Empty if the table is not partitioned. */
  readonly partitionColumns: readonly string[];
  /** The properties that are set, such as `delta.appendOnly`. Defaults are not listed. */
  readonly properties: Properties;
  /** What an engine must support to read and to write this version. */
  readonly protocol: Protocol;
  readonly #log: DeltaLog;
  readonly #state: TableState;
  readonly #isLatest: boolean;
  readonly #rows: TableRowOptions;

  /** @internal */
  constructor(log: DeltaLog, state: TableState, isLatest = false, rows: TableRowOptions = {}) {
    this.#rows = rows;
    this.#isLatest = isLatest;
    this.#log = log;
    this.#state = state;
    this.version = state.version;
    this.id = state.metadata.id;
    this.name = state.metadata.name;
    this.description = state.metadata.description;
    // Copies, so that nothing a caller does to them can reach a later commit or checkpoint.
    this.schema = structuredClone(state.schema);
    this.partitionColumns = [...state.partitionColumns];
    this.properties = { ...state.metadata.configuration };
    this.protocol = structuredClone(state.protocol);
  }

  /** @internal */
  get log(): DeltaLog {
    return this.#log;
  }

  /** @internal */
  get state(): TableState {
    return this.#state;
  }

  /** @internal What a query of this snapshot depends on. */
  get reads(): TableRead[] {
    return this.#isLatest ? [readOf(this.#log, this.#state, {})] : [];
  }

  /**
   * The live data files; with `where`, those that may hold a matching row.
   * @example
   * const [file] = await (await table.snapshot()).files({ where: "price > 25" });
   * console.log(file.partitionValues.day); // => 2026-01-03
   */
  async files(options?: { readonly where?: SqlExpression }): Promise<AddFile[]> {
    checkOptions("files", options, { where: anExpression });
    const source = sourceOf(this.#log, this.#state);
    const filter = await loadFilter(source, options?.where);
    const files = await (await prunePartitions(source, this.#state, filter)).collect();
    return filter.rows ? skipFiles(source, files, filter) : files;
  }

  /**
   * The partitions that hold files, in order of value. There are none if the table is not partitioned.
   * @example
   * const [first] = await (await table.snapshot()).partitions();
   * console.log(first.values.day, first.rows); // => 2026-01-01 1
   */
  partitions(): Promise<PartitionInfo[]> {
    return listPartitions(this.#state);
  }

  /**
   * The last `txn` version that this application committed, if any.
   * @example
   * await table.write(rows, { mode: "append", txn: { appId: "nightly", version: 7 } });
   * console.log(await (await table.snapshot()).txnVersion("nightly")); // => 7
   */
  async txnVersion(appId: string): Promise<number | bigint | undefined> {
    return (await this.#state.transactions()).get(appId)?.version;
  }

  /**
   * Reads rows of this version. Nothing is read until the scan is used.
   * @example
   * const before = await table.snapshot({ version: 1 });
   * const cheap = await before.scan({ where: "price < 15" }).toRows();
   */
  scan(options?: ScanOptions): Scan {
    options = copyOfOptions(options);
    const prepare = (): Promise<ScanPlan> => {
      checkOptions("scan", options, scanChecks);
      assertAsDeclared(this.#rows.schema, this.#state.schema, `Version ${this.version} of the table`, options?.columns);
      return planScan(this.#log, this.#state, options ?? {}, this.#isLatest);
    };
    return new Scan(() => tracedPlan(this.#log.folder.url, prepare), this.#rows);
  }
}

/**
 * A snapshot of a `TypedTable`.
 * @example
 * const table = await DeltaTable.open("./sales", { schema: defineSchema({ price: "DOUBLE" }) });
 * const first = await table.snapshot({ version: 0 });
 * const prices: { price: number | null }[] = await first.scan({ columns: ["price"] }).toRows();
 */
export interface TypedSnapshot<Schema extends DeclaredSchema, out Json extends boolean = false> extends Snapshot {
  /** Reads rows of this version. The scan fails unless the columns that it gives are as declared in this version. */
  scan<const Names extends Selection<ColumnName<Schema>> = undefined>(
    options?: ScanOptions & { readonly columns?: Names },
  ): ScanOf<Schema, Names, Json>;
}
