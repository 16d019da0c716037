// The change data feed: the rows that a range of commits inserted, updated and deleted.

import { untilAborted } from "../../common/abort.js";
import { prefetch } from "../../common/concurrency.js";
import { NotFoundError, SchemaError, UsageError } from "../../common/errors.js";
import type { Actions } from "../../log/actions.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { assertReadable } from "../../log/features/check.js";
import { definitionOf, type TableDefinition } from "../../log/metadata/definition.js";
import { asNullable, isWidening, sameType } from "../../log/schema/compare-types.js";
import { isPreviewWidening } from "../../log/schema/evolution.js";
import { physicalSchema } from "../../log/schema/mapping.js";
import { field, findField, struct, type DataType } from "../../log/schema/types.js";
import { commitName } from "../../log/segment/names.js";
import { referencedColumns } from "../../log/skipping/expression-tree.js";
import type { Batch } from "../../log/values/column.js";
import { filterBatch, selectColumns } from "../columns/batch.js";
import { constantColumn } from "../columns/constant.js";
import { matchMask } from "../expressions/evaluate.js";
import type { OptionChecks } from "../options.js";
import { changeSources, type ChangeSource } from "./change-sources.js";
import { loadFilter } from "./load-filter.js";
import { loadSort, projection, scanChecks, sortKeysOf, sortRequestOf, type ScanOptions } from "./plan.js";
import { readOf } from "./provenance.js";
import { type Filter, matchPartitions } from "./prune.js";
import { readAhead } from "./read-ahead.js";
import { FileReader } from "./read-file.js";
import type { ScanPlan } from "./scan.js";
import { sourceOf } from "./table-source.js";
import { aVersionOrTime, versionOf, type VersionOrTime } from "./time-travel.js";

/** The options of `table.changes`. `columns`, `where` and `orderBy` may also name the feed's own three columns. */
export interface ChangesOptions extends ScanOptions {
  /** The first commit: a version, or the first one at or after a time. Default: 0. */
  readonly from?: VersionOrTime;
  /** The last commit, included: a version, or the last one at or before a time. Default: the latest. */
  readonly to?: VersionOrTime;
}

export const changesChecks: OptionChecks<ChangesOptions> = { ...scanChecks, from: aVersionOrTime, to: aVersionOrTime };

export const CHANGE_TYPE = field("_change_type", "string");
const COMMIT_FIELDS = [field("_commit_version", "long"), field("_commit_timestamp", "timestamp")];

interface Task extends ChangeSource {
  readonly size: number;
  readonly version: number;
  readonly timestamp: number;
}

export function planChanges(log: DeltaLog, options: ChangesOptions): Promise<ScanPlan> {
  return untilAborted(plan(log, options), options.signal);
}

async function plan(log: DeltaLog, options: ChangesOptions): Promise<ScanPlan> {
  const end = await log.at({
    version: options.to === undefined ? undefined : await versionOf(log, options.to, "atOrBefore"),
  });
  const from = await versionOf(log, options.from ?? 0, "atOrAfter");
  if (from > end.version) {
    throw new UsageError(
      "DELTA_INVALID_CDC_RANGE",
      `The changes cannot start at version ${from}, after their end at version ${end.version}.`,
    );
  }
  const { plan, filter } = await planTasks(log, end, options, () => findTasks(log, from, end));
  return { ...plan, reads: options.to === undefined ? [readOf(log, end, filter.rows ? {} : filter)] : [] };
}

/**
 * The changes of one commit, whether or not the table records its feed. If it does not, a row that was only copied to
 * another file shows as deleted and inserted.
 */
export async function planCommitChanges(
  log: DeltaLog,
  definition: TableDefinition,
  version: number,
  actions: Actions,
  options: ScanOptions,
): Promise<ScanPlan> {
  const reserved = [CHANGE_TYPE, ...COMMIT_FIELDS].find(({ name }) => findField(definition.schema, name));
  if (reserved) {
    throw new SchemaError(
      "DELTA_TABLE_ALREADY_CONTAINS_CDC_COLUMNS",
      `The table has a column ${reserved.name} of its own, so its changes cannot be given under that name. Rename it.`,
    );
  }
  if (actions.metadata && actions.removes.length > 0)
    checkSchema(await log.at({ version: version - 1 }), definition, version - 1);
  const file = await log.context.log.stat(commitName(version));
  const timestamp =
    actions.commitInfo?.inCommitTimestamp ?? file?.modificationTime ?? actions.commitInfo?.timestamp ?? 0;
  return (await planTasks(log, definition, options, () => tasksOf(log, version, timestamp, actions))).plan;
}

/** `end` gives the schema of the rows. The tasks are found only once the options have proved valid. */
async function planTasks(
  log: DeltaLog,
  end: TableDefinition,
  options: ScanOptions,
  find: () => Promise<Task[]>,
): Promise<{ plan: ScanPlan; filter: Filter }> {
  const { offset, limit, signal, where } = options;
  const source = sourceOf(log, end);
  // Rows from before a schema was overwritten may hold null in a column that is now NOT NULL.
  const tableFields = asNullable(end.schema).fields;
  const all = struct([...tableFields, CHANGE_TYPE, ...COMMIT_FIELDS]);
  const filter = await loadFilter(source, where, all);
  const selected = projection(all, options.columns);
  const keys = await sortKeysOf(log, all, options);
  const sorting = keys.length > 0 ? await loadSort() : undefined;
  const names = [...new Set([...selected.map(({ name }) => name), ...(sorting?.sortColumns(keys) ?? [])])];
  const needed = new Set([...names, ...(filter.rows ? referencedColumns(filter.rows) : [])]);
  const fields = tableFields.filter(({ name }) => needed.has(name));
  const schema = struct([...fields, CHANGE_TYPE, ...COMMIT_FIELDS]);

  const found = await find();
  const matches = matchPartitions(
    source,
    filter,
    found.map(({ file }) => source.partitioning.parse(file.partitionValues)),
  );
  const tasks = found.filter((_, i) => matches[i] === 1);
  const dataFiles = new FileReader(source, { fields, signal });
  const changeFiles = new FileReader(source, { fields: [...fields, CHANGE_TYPE], signal });

  async function* read({ file, type, positions, version, timestamp }: Task): AsyncGenerator<Batch, void> {
    const only = await positions?.();
    if (only?.length === 0) return;
    for await (const { batch } of (type ? dataFiles : changeFiles).read(file, only)) {
      const { length } = batch;
      const columns = [
        ...batch.columns,
        ...(type ? [constantColumn("string", type, length)] : []),
        constantColumn("long", BigInt(version), length),
        constantColumn("timestamp", BigInt(timestamp) * 1000n, length),
      ];
      const changes: Batch = { schema, length, columns };
      const wanted = selectColumns(changes, names);
      const kept = filter.rows ? filterBatch(wanted, matchMask(filter.rows, changes)) : wanted;
      if (kept.length > 0) yield kept;
    }
  }

  const sort = sortRequestOf(struct(selected), keys, options);
  const batches = (): AsyncIterable<Batch> =>
    sorting ? sorting.sortBatches(readAhead(tasks, read), sort) : readAhead(tasks, read);
  return { plan: { schema: sort.schema, offset, limit, signal, batches }, filter };
}

/** Checks the whole range before the first row goes out, so that a caller never acts on part of a feed that then fails. */
async function findTasks(log: DeltaLog, from: number, end: TableDefinition & { version: number }): Promise<Task[]> {
  const commits = await log.commits({ from, to: end.version });
  if (commits.length !== end.version - from + 1) {
    throw new NotFoundError(
      "DELTA_MISSING_CHANGE_DATA",
      `The log no longer holds every commit from version ${from} on. Start at version ${commits.at(0)?.version ?? end.version + 1} or later.`,
    );
  }
  let definition: TableDefinition = await log.at({ version: from });
  const tasks: Task[] = [];
  const read = prefetch(commits, 16, async (commit) => ({ ...commit, actions: await log.readCommit(commit.version) }));
  for await (const { version, timestamp, actions } of read) {
    const { protocol, metadata } = actions;
    if (protocol ?? metadata)
      definition = definitionOf(protocol ?? definition.protocol, metadata ?? definition.metadata);
    if (version === from || (protocol ?? metadata)) checkDefinition(definition, end, version);
    if (version === from && from > 0 && metadata && actions.removes.length > 0) {
      // The removed files were written under the definition that this commit replaced.
      checkSchema(await log.at({ version: from - 1 }), end, from - 1);
    }
    for (const task of await tasksOf(log, version, timestamp, actions)) tasks.push(task);
  }
  return tasks;
}

async function tasksOf(log: DeltaLog, version: number, timestamp: number, actions: Actions): Promise<Task[]> {
  const sources = await changeSources(log, version, actions);
  return sources.map((source) => ({ ...source, size: source.file.size, version, timestamp }));
}

function checkDefinition(definition: TableDefinition, end: TableDefinition, version: number): void {
  assertReadable(definition.protocol, definition.metadata);
  if (!definition.config.changeDataFeed) {
    throw new NotFoundError(
      "DELTA_MISSING_CHANGE_DATA",
      `Changes were not recorded for version ${version}. Set the table property delta.enableChangeDataFeed to true, and read from the version that sets it.`,
    );
  }
  checkSchema(definition, end, version);
}

/** Whether files that were written under one definition can be read under a later one. */
export function fitsSchemaOf(definition: TableDefinition, end: TableDefinition): boolean {
  if (definition.metadata === end.metadata) return true;
  const [before, after] = [definition, end].map(({ schema, config, partitionColumns }) => {
    const physical = physicalSchema(schema, config.mappingMode);
    const partitions = partitionColumns.map(
      (name) => physical.fields[schema.fields.findIndex((f) => f.name === name)].name,
    );
    return { physical, partitions: JSON.stringify(partitions) };
  });
  return before.partitions === after.partitions && isCompatibleChange(before.physical, after.physical);
}

function checkSchema(definition: TableDefinition, end: TableDefinition, version: number): void {
  if (fitsSchemaOf(definition, end)) return;
  throw new SchemaError(
    "DELTA_CHANGE_DATA_FEED_INCOMPATIBLE_SCHEMA_CHANGE",
    `Columns or partitioning were dropped or replaced after version ${version}, so its changes do not fit the schema at the end of the range. Read the changes before and after that separately.`,
  );
}

function isCompatibleChange(from: DataType, to: DataType): boolean {
  if (typeof from === "string" || typeof to === "string")
    return from === "void" || sameType(from, to) || isWidening(from, to) || isPreviewWidening(from, to);
  if (from.type === "array") return to.type === "array" && isCompatibleChange(from.elementType, to.elementType);
  if (from.type === "map") {
    return (
      to.type === "map" &&
      isCompatibleChange(from.keyType, to.keyType) &&
      isCompatibleChange(from.valueType, to.valueType)
    );
  }
  if (to.type !== "struct") return false;
  return from.fields.every(({ name, type }) => {
    const later = findField(to, name);
    return later !== undefined && isCompatibleChange(type, later.type);
  });
}
