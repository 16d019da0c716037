// The public API of a table. Each method copies its arguments and calls one operation.

import { untilAborted } from "../common/abort.js";
import { copyOfOptions, copyOfRows } from "../common/arguments.js";
import { CorruptTableError } from "../common/errors.js";
import { lazily } from "../common/lazy.js";
import { traceOperation } from "../common/telemetry.js";
import type { DeltaLog } from "../log/delta-log.js";
import { asNullable } from "../log/schema/compare-types.js";
import type { TableData } from "./columns/input.js";
import { openChecks, openLog, type OpenOptions, type TableLocation } from "./context.js";
import type { EngineOperations } from "./engine.js";
import type { SqlExpression } from "./expressions/sql-tag.js";
import type { BlameOptions, BlameResult } from "./history/blame/types.js";
import type { DescribeOptions, TableDescription } from "./history/describe.js";
import type { DiffOptions, TableDiff } from "./history/diff.js";
import { follow, followChecks, type FollowOptions, type FollowStep } from "./history/follow.js";
import { history, historyChecks, type HistoryEntry, type HistoryOptions } from "./history/history.js";
import { watch, watchChecks, type WatchOptions } from "./history/watch.js";
import type { AlterOptions } from "./operations/alter/index.js";
import type { ChangeOptions, ChangeResult } from "./operations/change.js";
import type { CloneOptions } from "./operations/clone.js";
import type { ConvertOptions } from "./operations/convert/index.js";
import type { CreateOptions } from "./operations/create.js";
import type { DeleteOptions } from "./operations/delete.js";
import type { ExpireLogOptions, ExpireLogResult } from "./operations/expire-log.js";
import { MergeBuilder } from "./operations/merge/builder.js";
import type { MergeOptions } from "./operations/merge/options.js";
import type { OptimizeOptions } from "./operations/optimize/index.js";
import type { RestoreOptions } from "./operations/restore/index.js";
import type { SchemaInput } from "./operations/schema-input.js";
import type { UndoResult } from "./operations/undo/index.js";
import type { UpdateOptions } from "./operations/update.js";
import type { VacuumOptions, VacuumResult } from "./operations/vacuum/index.js";
import type { VerifyOptions, VerifyReport } from "./operations/verify/index.js";
import { writeChecks, type WriteOptions } from "./operations/write/options.js";
import { tableWriterChecks, type TableWriterOptions } from "./operations/writer/options.js";
import { TableWriter } from "./operations/writer/table-writer.js";
import { checkOptions } from "./options.js";
import { changesChecks, planChanges, type ChangesOptions } from "./scan/changes.js";
import { planScan, scanChecks, type ScanOptions } from "./scan/plan.js";
import { Scan, type ScanPlan } from "./scan/scan.js";
import {
  asksForLatest,
  hasReadableVersion,
  stateAt,
  versionChecks,
  type VersionOptions,
  type VersionOrTime,
} from "./scan/time-travel.js";
import { tracedPlan } from "./scan/traced-plan.js";
import { Snapshot, type TypedSnapshot } from "./snapshot.js";
import { assertAsDeclared, type DeclaredSchema } from "./typed/declared-schema.js";
import { preparationOf, tableRowChecks, type TableRowOptions, tableRowOptionsOf } from "./typed/row-options.js";
import type { InputRowOf } from "./typed/row-types.js";
import type {
  ChangeFields,
  ChangesOf,
  ColumnName,
  ColumnPath,
  CreateRowOptions,
  MergeSourceOf,
  NewRowsOf,
  ScanOf,
  Selection,
  TableDataOf,
  TypedMergeBuilder,
} from "./typed/typed-calls.js";

const loadWrite = lazily(() => import("./operations/write/index.js"));

/**
 * Writes rows to the table at a location, creating it if there is none. If one exists, `mode` must say what to do.
 * @example
 * await writeDelta("./sales", [{ id: 1, day: "2026-01-02" }], { mode: "append", partitionBy: ["day"] });
 */
export async function writeDelta(
  location: TableLocation,
  data: TableData,
  options?: WriteOptions & OpenOptions,
): Promise<ChangeResult> {
  [data, options] = [copyOfRows(data), copyOfOptions(options)];
  checkOptions("writeDelta", options, { ...writeChecks, ...openChecks });
  return writeToLog(await openLog(location, options, { mayCreate: !options?.dryRun }), data, options);
}

/** @internal */
export function writeToLog(
  log: DeltaLog,
  data: TableData,
  options?: WriteOptions & OpenOptions,
): Promise<ChangeResult> {
  return traceOperation("write", log.folder.url, async () =>
    (options?.engine?.operations.write ?? (await loadWrite()).write)(log, data, options ?? {}),
  );
}

/**
 * A handle on a table. It never goes stale: each call first reads any new commits. For one version, use `snapshot`.
 * @example
 * const table = await DeltaTable.open("./sales");
 * await table.write([{ id: 4, day: "2026-01-04", price: 40 }], { mode: "append" });
 * console.log(await table.scan().count()); // => 4
 */
export class DeltaTable {
  readonly #log: DeltaLog;
  readonly #engine: EngineOperations | undefined;
  readonly #rows: TableRowOptions;
  readonly #prepare: ReturnType<typeof preparationOf>;

  private constructor(log: DeltaLog, options: OpenOptions & TableRowOptions<unknown> = {}) {
    this.#log = log;
    this.#engine = options.engine?.operations;
    this.#rows = tableRowOptionsOf(options);
    this.#prepare = preparationOf(this.#rows, log);
  }

  /**
   * Opens a table that exists, and throws a `NotFoundError` if there is none.
   * @example
   * const table = await DeltaTable.open("./sales");
   */
  static open<Schema extends DeclaredSchema | undefined = undefined, Json extends boolean = false>(
    location: TableLocation,
    options?: OpenOptions & TableRowOptions<Schema, Json>,
  ): Promise<TableOf<Schema, Json>>;
  static async open(location: TableLocation, options?: OpenOptions & TableRowOptions): Promise<DeltaTable> {
    options = copyOfOptions(options);
    checkOptions("DeltaTable.open", options, { ...openChecks, ...tableRowChecks });
    return DeltaTable.ofLog(await openLog(location, options), options);
  }

  /** @internal */
  static async ofLog(log: DeltaLog, options?: OpenOptions & TableRowOptions): Promise<DeltaTable> {
    try {
      const { schema } = await traceOperation("open", log.folder.url, () => log.at({}));
      assertAsDeclared(options?.schema, schema, "The table");
    } catch (error) {
      // If only the end of the log is damaged, the earlier versions can still be read.
      if (!(error instanceof CorruptTableError && (await hasReadableVersion(log)))) throw error;
    }
    return new DeltaTable(log, options);
  }

  /**
   * Creates a table with no rows, and fails if one exists, unless `ifNotExists` is set.
   * @example
   * const table = await DeltaTable.create("./orders", { schema: "id BIGINT, day DATE", partitionBy: ["day"] });
   */
  static create<Schema extends SchemaInput = SchemaInput, Json extends boolean = false>(
    location: TableLocation,
    options: Omit<CreateOptions, "schema"> & OpenOptions & CreateRowOptions<Schema, Json>,
  ): Promise<TableOf<Schema, Json>>;
  static async create(
    location: TableLocation,
    options: CreateOptions & OpenOptions & TableRowOptions<SchemaInput>,
  ): Promise<DeltaTable> {
    options = copyOfOptions(options);
    const { create, createChecks } = await import("./operations/create.js");
    checkOptions("DeltaTable.create", options, { ...openChecks, ...tableRowChecks, ...createChecks }, ["schema"]);
    const place = await openLog(location, options, { mayCreate: true });
    const log = await traceOperation("create", place.folder.url, () => create(place, options));
    const { schema } = tableRowOptionsOf(options);
    // The table may have been there already.
    if (schema) assertAsDeclared(schema, (await log.at({})).schema, "The table");
    return new DeltaTable(log, options);
  }

  /**
   * Turns a folder of Parquet files, Hive-partitioned or not, into a table in place. No file is rewritten.
   * @example
   * // The files are named as in events/year=2026/month=01/part-0.parquet.
   * await DeltaTable.convert("./events", { partitionBy: "year INT, month INT" });
   */
  static async convert(location: TableLocation, options?: ConvertOptions & OpenOptions): Promise<ChangeResult> {
    options = copyOfOptions(options);
    return (await import("./operations/convert/index.js")).convert(location, options);
  }

  /**
   * Checks a table as `table.verify` does, even one that is too damaged to open.
   * @example
   * const { problems } = await DeltaTable.verify("./sales");
   * for (const { path, message } of problems) console.error(path, message);
   */
  static async verify(location: TableLocation, options: VerifyOptions & OpenOptions = {}): Promise<VerifyReport> {
    options = copyOfOptions(options);
    const { verify, verifyChecks } = await import("./operations/verify/index.js");
    checkOptions("DeltaTable.verify", options, { ...verifyChecks, ...openChecks });
    const { deep, signal, onProgress } = options;
    const log = await openLog(location, options);
    return traceOperation("verify", log.folder.url, () => verify(log, { deep, signal, onProgress }));
  }

  /**
   * Whether there is a table at the location.
   * @example
   * console.log(await DeltaTable.exists("./sales")); // => true
   */
  static async exists(location: TableLocation, options?: OpenOptions): Promise<boolean> {
    checkOptions("DeltaTable.exists", options, openChecks);
    return (await (await openLog(location, options)).latest()) !== undefined;
  }

  /** The table's address, free of credentials. */
  get url(): string {
    return this.#log.address;
  }

  /** @internal */
  get log(): DeltaLog {
    return this.#log;
  }

  /** @internal */
  get hasValidator(): boolean {
    return this.#rows.validator !== undefined;
  }

  /**
   * One fixed version of the table: the latest, or that of a `version` or `timestamp`.
   * @example
   * const first = await table.snapshot({ version: 0 });
   * console.log(await first.scan().count()); // => 1
   */
  async snapshot(options?: VersionOptions): Promise<Snapshot> {
    checkOptions("snapshot", options, versionChecks);
    const state = await this.#traced("snapshot", () => stateAt(this.#log, options ?? {}));
    return new Snapshot(this.#log, state, asksForLatest(options), this.#rows);
  }

  /**
   * Reads rows of the latest version, or of a `version` or `timestamp`. Nothing is read until the scan is used.
   * @example
   * const rows = await table.scan({ columns: ["id"], where: "day >= '2026-01-01'", limit: 10 }).toRows();
   */
  scan(options: ScanOptions & VersionOptions = {}): Scan {
    options = copyOfOptions(options);
    return this.#scanOf(async () => {
      checkOptions("scan", options, { ...scanChecks, ...versionChecks });
      const state = await untilAborted(stateAt(this.#log, options), options.signal);
      assertAsDeclared(this.#rows.schema, state.schema, `Version ${state.version} of the table`, options.columns);
      return planScan(this.#log, state, options, asksForLatest(options));
    });
  }

  /**
   * The change data feed: changed rows, with `_change_type`, `_commit_version` and `_commit_timestamp`. The table must
   * have had `delta.enableChangeDataFeed` over the whole range.
   * @example
   * const [change] = await table.changes({ from: 2 }).toRows();
   * console.log(change._change_type); // => insert
   */
  changes(options: ChangesOptions = {}): Scan {
    options = copyOfOptions(options);
    return this.#scanOfCommits(options, () => {
      checkOptions("changes", options, changesChecks);
      return planChanges(this.#log, options);
    });
  }

  /**
   * The commits that the log still holds, newest first.
   * @example
   * const [latest] = await table.history({ limit: 1 });
   * console.log(latest.version, latest.kind); // => 2 append
   */
  async history(options: HistoryOptions = {}): Promise<HistoryEntry[]> {
    options = copyOfOptions(options);
    checkOptions("history", options, historyChecks);
    return this.#traced("history", () => history(this.#log, options));
  }

  /**
   * What differs between two versions or times. It reads only the log, unless the options ask for rows.
   * @example
   * const { addedFiles, rows } = await table.diff(0, 2, { key: ["id"] });
   * console.log(addedFiles, rows?.counts.added); // => 2 2
   */
  async diff(from: VersionOrTime, to: VersionOrTime, options?: DiffOptions): Promise<TableDiff> {
    options = copyOfOptions(options);
    return this.#traced("diff", async () => (await import("./history/diff.js")).diff(this.#log, from, to, options));
  }

  /**
   * Who changed a row: each insert, update and delete of the rows that match, newest first. It needs no change feed.
   * @example
   * const [{ version, type, after }] = (await table.blame({ where: "id = 2" })).changes;
   * console.log(version, type, after?.price); // => 1 insert 20
   */
  async blame(options: BlameOptions): Promise<BlameResult> {
    options = copyOfOptions(options);
    return this.#traced("blame", async () =>
      (await import("./history/blame/index.js")).blame(this.#log, options, this.#rows.json),
    );
  }

  /**
   * A version's size and health, and which versions can still be read. It lists the table's folder and reads its whole
   * log.
   * @example
   * const { health } = await table.describe();
   * if (health.smallFiles > 100) await table.optimize();
   */
  async describe(options?: DescribeOptions): Promise<TableDescription> {
    options = copyOfOptions(options);
    return this.#traced("describe", async () => (await import("./history/describe.js")).describe(this.#log, options));
  }

  /**
   * Yields each new commit, in order, as it is made. It goes on until the loop is left or `signal` aborts.
   * @example
   * for await (const commit of table.watch({ from: 1 })) {
   *   if (commit.warning) console.error(`Check version ${commit.version}`);
   *   if (commit.version === 2) break;
   * }
   */
  watch(options: WatchOptions = {}): AsyncGenerator<HistoryEntry, void> {
    options = copyOfOptions(options);
    checkOptions("watch", options, watchChecks);
    return watch(this.#log, options);
  }

  /**
   * Yields the table's new rows, a commit at a time, with a position from which a later call can go on.
   * @example
   * let saved: string | undefined;
   * for await (const { scan, position } of table.follow({ from: saved, untilCaughtUp: true })) {
   *   console.log(await scan.count()); // => 3
   *   saved = position;
   * }
   */
  follow(options: FollowOptions = {}): AsyncGenerator<FollowStep, void> {
    options = copyOfOptions(options);
    checkOptions("follow", options, followChecks);
    return follow(this.#log, options, (plan) => this.#scanOfCommits(options, plan));
  }

  /**
   * Makes a writer, which gathers the rows of many calls into few appends.
   * @example
   * await using writer = table.writer();
   * await writer.write({ id: 4, day: "2026-01-04", price: 40 });
   */
  writer(options: TableWriterOptions = {}): TableWriter {
    options = copyOfOptions(options);
    checkOptions("writer", options, tableWriterChecks);
    return new TableWriter(this.#log, options, this.#prepare);
  }

  /**
   * Writes rows in one commit. Give `mode`: "append", or "overwrite" for all rows, some partitions or a `replaceWhere`.
   * @example
   * await table.write(rows, { mode: "overwrite", partitionOverwriteMode: "dynamic" });
   */
  async write(data: TableData, options: WriteOptions = {}): Promise<ChangeResult> {
    [data, options] = [copyOfRows(data), copyOfOptions(options)];
    checkOptions("write", options, writeChecks);
    return this.#traced("write", async () => {
      if (this.#prepare) data = await this.#prepare(data);
      return (this.#engine?.write ?? (await loadWrite()).write)(this.#log, data, options);
    });
  }

  /**
   * Deletes the rows that match, in one commit.
   * @example
   * const cutoff = "2026-01-02";
   * const { metrics } = await table.delete({ where: sql`day < ${cutoff}` });
   * console.log(metrics.numDeletedRows); // => 1
   */
  async delete(options: DeleteOptions): Promise<ChangeResult> {
    options = copyOfOptions(options);
    return this.#traced("delete", async () => {
      if (this.#engine) return this.#engine.delete(this.#log, options);
      return (await import("./operations/delete.js")).deleteWhere(this.#log, options);
    });
  }

  /**
   * Sets columns of the rows that match, in one commit. The values are SQL.
   * @example
   * await table.update({ set: { price: "price * 2" }, where: "id = 2" });
   */
  async update(options: UpdateOptions): Promise<ChangeResult> {
    options = copyOfOptions(options);
    return this.#traced("update", async () => {
      if (this.#engine) return this.#engine.update(this.#log, options);
      return (await import("./operations/update.js")).update(this.#log, options);
    });
  }

  /**
   * Starts a merge of `data`, called `source`, into the table, called `target`. Add clauses, then call `execute`.
   * @example
   * const merge = table.merge(rows, { on: "target.id = source.id" });
   * await merge.whenMatchedUpdateAll().whenNotMatchedInsertAll().execute();
   */
  merge(data: TableData, options: MergeOptions): MergeBuilder {
    [data, options] = [copyOfRows(data), copyOfOptions(options)];
    return new MergeBuilder(this.#log, data, options, this.#engine?.merge, this.#prepare);
  }

  /**
   * Changes columns, properties, constraints and features, all in one commit.
   * @example
   * await table.alter({ addColumns: "note STRING", addConstraints: { positive: "price > 0" } });
   */
  async alter(options: AlterOptions): Promise<ChangeResult> {
    options = copyOfOptions(options);
    return this.#traced("alter", async () => (await import("./operations/alter/index.js")).alter(this.#log, options));
  }

  /**
   * Brings back an earlier version or a backup, as a new commit: all of it, or only some partitions.
   * @example
   * // By mistake, this drops the other days.
   * await table.write(rows, { mode: "overwrite" });
   * await table.restore({ version: 2, where: "day < '2026-01-03'" });
   * console.log(await table.scan().count()); // => 3
   */
  async restore(options: RestoreOptions): Promise<ChangeResult> {
    options = copyOfOptions(options);
    return this.#traced("restore", async () =>
      (await import("./operations/restore/index.js")).restore(this.#log, options),
    );
  }

  /**
   * Takes back one commit, as a new commit: the rows that it removed come back, and those that it wrote go. Later commits
   * are kept. If they touched the same data, it changes nothing and throws an `UndoConflictError` that names them.
   * @example
   * const { rowChange, partitions, notes } = await table.undo(1, { dryRun: true });
   */
  async undo(version: number, options?: ChangeOptions): Promise<UndoResult> {
    options = copyOfOptions(options);
    return this.#traced("undo", async () =>
      (await import("./operations/undo/index.js")).undo(this.#log, version, options),
    );
  }

  /**
   * Makes a new table from this one, or from some of its partitions. The target must be an empty or new folder.
   * @example
   * await table.clone("./sales-backup", { where: "day < '2026-01-03'" });
   */
  async clone(target: TableLocation, options?: CloneOptions): Promise<ChangeResult> {
    options = copyOfOptions(options);
    return this.#traced("clone", async () => (await import("./operations/clone.js")).clone(this.#log, target, options));
  }

  /**
   * Rewrites small files, and files with deletion vectors, into large ones. No row changes.
   * @example
   * await table.optimize({ where: "day >= '2026-01-02'", zOrderBy: ["id"] });
   */
  async optimize(options?: OptimizeOptions): Promise<ChangeResult> {
    options = copyOfOptions(options);
    return this.#traced("optimize", async () => {
      if (this.#engine) return this.#engine.optimize(this.#log, options);
      return (await import("./operations/optimize/index.js")).optimize(this.#log, options);
    });
  }

  /**
   * Deletes for good the files that no version in the retention period needs. `dryRun` only lists them.
   * @example
   * const { files } = await table.vacuum({ dryRun: true });
   * console.log(`A vacuum would delete ${files.length} files.`); // => A vacuum would delete 0 files.
   */
  async vacuum(options?: VacuumOptions): Promise<VacuumResult> {
    options = copyOfOptions(options);
    return this.#traced("vacuum", async () =>
      (await import("./operations/vacuum/index.js")).vacuum(this.#log, options),
    );
  }

  /**
   * Deletes the log files that are past the table's log retention. Writers do this by themselves after a checkpoint.
   * @example
   * const { earliestVersion } = await table.expireLog();
   */
  async expireLog(options?: ExpireLogOptions): Promise<ExpireLogResult> {
    options = copyOfOptions(options);
    return this.#traced("expireLog", async () =>
      (await import("./operations/expire-log.js")).expireLog(this.#log, options),
    );
  }

  /**
   * Writes a checkpoint of the latest version, and gives that version. Writers do this by themselves, once in every
   * `delta.checkpointInterval` commits.
   * @example
   * console.log(await table.checkpoint()); // => 2
   */
  async checkpoint(): Promise<number> {
    return this.#traced("checkpoint", async () => {
      const state = await this.#log.at({});
      await this.#log.checkpoint(state);
      return state.version;
    });
  }

  /**
   * Checks the log and the files against each other. It changes nothing.
   * @example
   * const { ok } = await table.verify({ deep: true });
   * console.log(ok); // => true
   */
  async verify(options?: VerifyOptions): Promise<VerifyReport> {
    options = copyOfOptions(options);
    return this.#traced("verify", async () =>
      (await import("./operations/verify/index.js")).verify(this.#log, options),
    );
  }

  /** Old commits may lack a value that the table demands today, so NOT NULL is not promised of their rows. */
  #scanOfCommits(options: Pick<ScanOptions, "columns">, prepare: () => Promise<ScanPlan>): Scan {
    return this.#scanOf(async () => {
      const [plan, { schema }] = [await prepare(), this.#rows];
      assertAsDeclared(schema && asNullable(schema), plan.schema, "The table at these commits", options.columns);
      return plan;
    });
  }

  #scanOf(prepare: () => Promise<ScanPlan>): Scan {
    return new Scan(() => tracedPlan(this.url, prepare), this.#rows);
  }

  #traced<T>(name: string, operation: () => Promise<T>): Promise<T> {
    return traceOperation(name, this.url, operation);
  }
}

/**
 * A `DeltaTable` that was opened or created with a schema from `defineSchema`. The compiler checks its names and rows.
 * @example
 * const schema = defineSchema({ id: "BIGINT", day: "DATE", price: "DOUBLE" });
 * const table: TypedTable<typeof schema> = await DeltaTable.open("./sales", { schema });
 * await table.write([{ id: 4, day: "2026-01-04", price: 40 }], { mode: "append" });
 * const prices: { price: number | null }[] = await table.scan({ columns: ["price"] }).toRows();
 */
export interface TypedTable<Schema extends DeclaredSchema, out Json extends boolean = false> extends DeltaTable {
  /** One fixed version of the table: the latest, or that of a `version` or `timestamp`. */
  snapshot(options?: VersionOptions): Promise<TypedSnapshot<Schema, Json>>;
  /** Reads rows. The scan fails unless the columns that it gives are as declared in the version that it reads. */
  scan<const Names extends Selection<ColumnName<Schema>> = undefined>(
    options?: ScanOptions & VersionOptions & { readonly columns?: Names },
  ): ScanOf<Schema, Names, Json>;
  /** The change data feed: changed rows, with `_change_type`, `_commit_version` and `_commit_timestamp`. */
  changes<const Names extends Selection<ColumnName<Schema> | keyof ChangeFields> = undefined>(
    options?: ChangesOptions & { readonly columns?: Names },
  ): ChangesOf<Schema, Names, Json>;
  /** Yields the table's new rows, a commit at a time. To type `_change_type` too, name it in `columns`. */
  follow<const Names extends Selection<ColumnName<Schema> | keyof ChangeFields> = undefined>(
    options?: FollowOptions & { readonly columns?: Names },
  ): AsyncGenerator<FollowStep<NewRowsOf<Schema, Names, Json>>, void>;
  /** Makes a writer, which gathers the rows of many calls into few appends. */
  writer(options?: TableWriterOptions): TableWriter<InputRowOf<Schema, Json>>;
  /** Writes rows in one commit. */
  write(
    data: TableDataOf<InputRowOf<Schema, Json>>,
    options?: WriteOptions & { readonly partitionBy?: readonly ColumnName<Schema>[] },
  ): Promise<ChangeResult>;
  /** Sets columns of the rows that match, in one commit. The values are SQL. */
  update<Path extends ColumnPath<Schema>>(
    options: Omit<UpdateOptions, "set"> & { readonly set: Readonly<Record<Path, SqlExpression>> },
  ): Promise<ChangeResult>;
  /** Starts a merge. The source may lack columns of the table, and have others. */
  merge(data: MergeSourceOf<Schema, Json>, options: MergeOptions): TypedMergeBuilder<Schema>;
  /** Rewrites small files, and files with deletion vectors, into large ones. No row changes. */
  optimize(options?: OptimizeOptions & { readonly zOrderBy?: readonly ColumnPath<Schema>[] }): Promise<ChangeResult>;
}

/** A table is typed only if its schema is known to be a declared one, which `any` is not. */
type TableOf<Schema, Json extends boolean> = unknown extends Schema
  ? DeltaTable
  : [Schema] extends [DeclaredSchema]
    ? TypedTable<Schema, Json>
    : DeltaTable;
