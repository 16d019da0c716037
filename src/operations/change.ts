// The one road that every change takes: snapshot -> write files -> actions -> commit.

import { untilAborted } from "../../common/abort.js";
import { ConflictError, hasCode, messageOf, throwIfAborted, UsageError } from "../../common/errors.js";
import type { JsonObject } from "../../common/json.js";
import { publishRetry } from "../../common/telemetry.js";
import { emitWarning } from "../../common/warnings.js";
import type { AddFile, ChangeFile, DomainMetadata } from "../../log/actions.js";
import { IdentityShare } from "../../log/commit/identity.js";
import { Transaction } from "../../log/commit/transaction.js";
import { assertReachable } from "../../log/catalog-binding.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { assertWritable } from "../../log/features/check.js";
import { fileKey, removeOf } from "../../log/files/file-set.js";
import { CLUSTERING_DOMAIN, clusteringUnder, reclustering } from "../../log/metadata/clustering.js";
import type { TableDefinition } from "../../log/metadata/definition.js";
import { containsType } from "../../log/schema/compare-types.js";
import type { TableState } from "../../log/segment/table-state.js";
import { readsOfTable } from "../scan/provenance.js";
import { matchingFiles, matchPartitions, type Filter } from "../scan/prune.js";
import { sourceOf } from "../scan/table-source.js";
import { StagedFiles } from "./files/staged-files.js";
import { assertManifestsFit, keepManifests, warnOfAbandonedManifests } from "./manifests.js";
import { NO_PARTITION_CHANGES, partitionChanges, type PartitionChanges } from "./partition-changes.js";
import { isTxnUndone, isTxnWritten, undoMarkOf, WRITTEN_AGAIN } from "./undone-txn.js";

/** What an operation has done so far. */
export interface Progress {
  /** Rows handed to the file writer. */
  readonly rows: number;
  /** Bytes written. */
  readonly bytes: number;
  /** Files finished. */
  readonly files: number;
}

/** The options of every operation that commits. */
export interface ChangeOptions {
  /** Do all the work and every check, but store nothing. */
  readonly dryRun?: boolean;
  /** Start from this version. The commits after it are then checked for conflicts. */
  readonly readVersion?: number;
  /** Skip the operation if this application has already committed this version or a later one, unless that commit was undone. */
  readonly txn?: {
    /** A name that your job keeps from run to run. */
    readonly appId: string;
    /** The job's own rising counter, such as a batch number. It is not the table's version. */
    readonly version: number | bigint;
  };
  /** A note for the table's history. */
  readonly userMetadata?: string;
  /** Aborts the operation, which then fails with `ABORTED` and leaves no commit and no file. */
  readonly signal?: AbortSignal;
  /** Gets the totals written so far, as they grow. */
  readonly onProgress?: (progress: Progress) => void;
}

/** What an operation did, or in a dry run would do. */
export interface ChangeResult {
  /** The version committed; otherwise the one that the operation started from, or -1 if there is no table. */
  readonly version: number;
  /** False for a dry run, a skipped `txn`, and an operation that found nothing to change. */
  readonly committed: boolean;
  /** Data files that joined the table, those that hold only copied rows included. */
  readonly addedFiles: number;
  /** Data files that left the table. They stay in storage until a vacuum. */
  readonly removedFiles: number;
  /** New rows. Rows that were updated or copied to another file do not count. */
  readonly addedRows: number;
  /** The partitions that were added, replaced and dropped. Check `dropped` in a dry run of an overwrite. */
  readonly partitions: PartitionChanges;
  /** The commit's `operationMetrics`, under Spark's names. */
  readonly metrics: Readonly<Record<string, number>>;
}

/** How an operation describes itself in the log. */
export interface Outcome {
  readonly operation: string;
  readonly parameters: JsonObject;
  readonly metrics?: Readonly<Record<string, number>>;
  readonly addedRows?: number;
  /** Any commit since the version read is a conflict. */
  readonly exclusive?: boolean;
  /** Commit even with no actions. */
  readonly always?: boolean;
  /** What to do instead if another writer creates the table first. The staged files last until it has ended. */
  readonly ifCreatedMeanwhile?: (conflict: ConflictError) => Promise<ChangeResult>;
  /** Takes over the wait for auto compaction, so that the operation returns once it has committed. */
  readonly waitElsewhere?: (compaction: Promise<void>) => void;
}

/** The actions of one commit, while an operation gathers them. */
export class Change {
  readonly transaction: Transaction;
  readonly staged: StagedFiles;
  /** One moment for the whole operation, as `current_timestamp()` needs. */
  readonly now: number;
  /** The table's definition after the commit. Undefined until an operation that creates the table sets it. */
  definition: TableDefinition | undefined;
  readonly adds: AddFile[] = [];
  readonly changeFiles: ChangeFile[] = [];
  readonly domains: DomainMetadata[] = [];
  /** The version that the commit records for each application. */
  readonly applicationVersions = new Map<string, number | bigint>();
  /** The live files that the commit removes. */
  readonly removed: AddFile[] = [];
  /** False for an operation that only rearranges rows. */
  dataChange = true;
  private progress: Progress = { rows: 0, bytes: 0, files: 0 };

  constructor(
    readonly log: DeltaLog,
    readonly state: TableState | undefined,
    readonly options: ChangeOptions,
    /** Keeps its identity values apart from those of the handle's other running changes. */
    readonly identities?: IdentityShare,
  ) {
    this.transaction = new Transaction(log, state);
    this.staged = new StagedFiles(log.folder, options.dryRun ?? false);
    this.now = log.now();
    this.definition = state;
    if (options.txn) this.applicationVersions.set(options.txn.appId, options.txn.version);
  }

  /** The files that may hold rows matching the filter. A concurrent change to them, or to their partitions, will conflict. */
  async read(filter: Filter): Promise<AddFile[]> {
    if (!this.state) return [];
    const source = sourceOf(this.log, this.state);
    const files = await matchingFiles(source, this.state, filter);
    this.transaction.readPartitions((tuple) => matchPartitions(source, filter, [tuple])[0] === 1);
    this.transaction.readFiles(files);
    return files;
  }

  remove(files: Iterable<AddFile>): void {
    for (const file of files) this.removed.push(file);
  }

  /** Operations that may take rows away call this before they start, as in Spark, even if they then find none. */
  assertRemovable(): void {
    if (!this.state?.config.appendOnly) return;
    throw new UsageError(
      "DELTA_CANNOT_MODIFY_APPEND_ONLY",
      "The table is append-only, so its rows cannot be overwritten, updated or deleted. Set delta.appendOnly to false first.",
    );
  }

  /** Counts work done, and stops the operation if it was aborted. */
  advance({ rows = 0, bytes = 0, files = 0 }: Partial<Progress>): void {
    throwIfAborted(this.options.signal);
    const before = this.progress;
    this.progress = { rows: before.rows + rows, bytes: before.bytes + bytes, files: before.files + files };
    this.options.onProgress?.(this.progress);
  }

  async partitionChanges(): Promise<PartitionChanges> {
    if (!this.definition || !this.dataChange) return NO_PARTITION_CHANGES;
    return partitionChanges(this.state, sourceOf(this.log, this.definition).partitioning, this.adds, this.removed);
  }
}

type Plan = (change: Change) => Promise<Outcome | undefined>;

/** Changes a table that exists. `data` is the rows that the change takes in, if any. */
export function changeTable(
  log: DeltaLog,
  options: ChangeOptions,
  plan: (change: Change, state: TableState) => Promise<Outcome | undefined>,
  data?: object,
): Promise<ChangeResult> {
  const load = (): Promise<TableState> => log.at({ version: options.readVersion });
  return start(log, options, load, plan, data);
}

/** Changes a table, or creates it: `change.state` is undefined if there is none yet. */
export function changeOrCreateTable(
  log: DeltaLog,
  options: ChangeOptions,
  plan: Plan,
  data?: object,
): Promise<ChangeResult> {
  const { readVersion: version } = options;
  const load = (): Promise<TableState | undefined> => (version === undefined ? log.latest() : log.at({ version }));
  return start(log, options, load, plan, data);
}

/** A change whose data was read from the table itself starts from the version that was read, and depends on those rows. */
async function start<S extends TableState | undefined>(
  log: DeltaLog,
  options: ChangeOptions,
  load: () => Promise<S>,
  plan: (change: Change, state: S | TableState) => Promise<Outcome | undefined>,
  data: object | undefined,
): Promise<ChangeResult> {
  const { dryRun, readVersion, signal } = options;
  const identities = dryRun ? undefined : new IdentityShare(log.identities);
  const releaseCommits = log.recent.hold(log.lastSeen?.version ?? -1);
  let dataVersion: number | undefined;
  try {
    const found = await untilAborted(load(), signal);
    const reads =
      found && data && !(await isRepeat(found, options)) ? await untilAborted(readsOfTable(found, data), signal) : [];
    if (reads.length > 0 && readVersion === undefined) dataVersion = Math.min(...reads.map(({ version }) => version));
    const isBehind = found && dataVersion !== undefined && dataVersion < found.version;
    const state = isBehind ? await untilAborted(log.at({ version: dataVersion }), signal) : found;
    const change = new Change(log, state, options, identities);
    const result = await run(change, async () => {
      // A filter is bound to the schema of its own version.
      for (const { version, filter } of reads) if (filter) await change.read(version === state?.version ? filter : {});
      return plan(change, state);
    });
    // That there was nothing to change then does not say that there is nothing now.
    if (isBehind && !result.committed) await untilAborted(change.transaction.assertReadsHold(), signal);
    return result;
  } catch (error) {
    if (dataVersion !== undefined && error instanceof ConflictError) {
      error.message += ` Its data was read from version ${dataVersion} of this table, so make a new scan or query first.`;
    }
    throw error;
  } finally {
    identities?.release();
    releaseCommits();
  }
}

async function isRepeat(state: TableState, { txn, signal }: ChangeOptions): Promise<boolean> {
  return txn !== undefined && isTxnWritten(await untilAborted(state.transactions(), signal), txn);
}

/** Whether the change is still to be made. One that makes up for an undone commit clears its mark. */
async function claimTxn({ state, options: { txn }, transaction, applicationVersions }: Change): Promise<boolean> {
  if (!txn) return true;
  const committed = await transaction.readTransaction(txn.appId);
  const isBehind = committed !== undefined && committed >= txn.version;
  if (!state || !isTxnUndone(await state.transactions(), txn)) return !isBehind;
  await transaction.readTransaction(undoMarkOf(txn));
  applicationVersions.set(undoMarkOf(txn), WRITTEN_AGAIN);
  if (isBehind) applicationVersions.delete(txn.appId);
  return true;
}

/** A plan that gives no outcome commits nothing. Unless a commit lands, every file that the plan staged is deleted. */
async function run(change: Change, plan: Plan): Promise<ChangeResult> {
  const { state, options } = change;
  throwIfAborted(options.signal);
  if (state) assertWritable(state.protocol, state.metadata);
  let result: ChangeResult = {
    version: state?.version ?? -1,
    committed: false,
    addedFiles: 0,
    removedFiles: 0,
    addedRows: 0,
    partitions: NO_PARTITION_CHANGES,
    metrics: {},
  };
  if (options.txn && !(await untilAborted(claimTxn(change), options.signal))) return result;
  let mayHaveLanded = false;
  let outcome: Outcome | undefined;
  try {
    // A plan that is left behind can store nothing once its files are discarded.
    outcome = await untilAborted(plan(change), options.signal);
    if (!outcome) return result;
    result = {
      ...result,
      addedFiles: change.adds.length,
      removedFiles: change.removed.length,
      addedRows: outcome.addedRows ?? 0,
      partitions: await untilAborted(change.partitionChanges(), options.signal),
      metrics: outcome.metrics ?? {},
    };
    throwIfAborted(options.signal);
    const version = await commit(change, outcome);
    mayHaveLanded = version !== undefined;
    if (version === undefined) return result;
    const compaction = compactAfter(change, outcome, version);
    if (outcome.waitElsewhere) outcome.waitElsewhere(compaction);
    else await compaction;
    return { ...result, version, committed: true };
  } catch (error) {
    mayHaveLanded = hasCode(error, "COMMIT_STATE_UNKNOWN");
    if (!state && error instanceof ConflictError && outcome?.ifCreatedMeanwhile) {
      publishRetry("conflict", change.log.folder.url, 1);
      return await outcome.ifCreatedMeanwhile(error);
    }
    throw error;
  } finally {
    if (!mayHaveLanded) await change.staged.discard(state === undefined, options.signal);
  }
}

/** The commit's tag for the time zone that its condition was read in. */
export const TIME_ZONE_TAG = "deltalog.timeZone";

function tagsOf({ definition, log }: Change, { parameters }: Outcome): Record<string, string> | undefined {
  if (!definition) return undefined;
  const zoneMatters =
    parameters.predicate !== undefined && containsType(definition.schema, (type) => type === "timestamp");
  if (!zoneMatters && !definition.config.rowTracking) return undefined;
  return {
    ...(definition.config.rowTracking && { "delta.rowTracking.preserved": "true" }),
    ...(zoneMatters && { [TIME_ZONE_TAG]: log.timeZone }),
  };
}

async function commit(change: Change, outcome: Outcome): Promise<number | undefined> {
  const { state, definition, adds, removed, changeFiles, domains, applicationVersions } = change;
  const { dryRun, userMetadata, signal } = change.options;
  const redefined = definition?.metadata !== state?.metadata || definition?.protocol !== state?.protocol;
  if (definition && redefined) {
    assertWritable(definition.protocol, definition.metadata);
    assertReachable(definition.protocol, change.log.context.log, "write");
  }
  if (state && definition && redefined && !domains.some(({ domain }) => domain === CLUSTERING_DOMAIN)) {
    domains.push(...(await reclustering(state, await clusteringUnder(state, definition))));
  }
  const hasManifests = definition?.config.symlinkManifests && (redefined || adds.length + removed.length > 0);
  // A table that only starts to have manifests may hold deletion vectors from before.
  if (hasManifests) assertManifestsFit(definition, state?.config.symlinkManifests ? adds : await filesAfter(change));
  const hasActions = redefined || applicationVersions.size + adds.length + removed.length + domains.length > 0;
  if (dryRun || !(hasActions || outcome.always)) return undefined;
  const now = change.log.now();
  const { operation, parameters, metrics, exclusive } = outcome;
  const version = await change.transaction.commit(
    {
      definition: redefined ? definition : undefined,
      adds,
      removes: removed.map((file) => removeOf(file, now, change.dataChange)),
      changeFiles,
      domains,
      transactions: Array.from(applicationVersions, ([appId, version]) => ({ appId, version, lastUpdated: now })),
      operation,
      parameters,
      metrics,
      userMetadata,
      exclusive,
      identities: change.identities?.isUsed ? change.identities : undefined,
      tags: tagsOf(change, outcome),
    },
    { signal },
  );
  if (hasManifests) await keepManifests(change.log, version, redefined ? undefined : [...adds, ...removed], signal);
  else if (state?.config.symlinkManifests && adds.length + removed.length > 0)
    warnOfAbandonedManifests(change.log, version);
  return version;
}

/** These add files, but do not write rows. */
const NOT_WRITES = /^(?:RESTORE|CLONE|CONVERT)/;

/** Runs the auto compaction that the table asks for. It never fails, since the commit stands. */
async function compactAfter(change: Change, { operation }: Outcome, version: number): Promise<void> {
  const { log, definition, adds, dataChange, options } = change;
  try {
    if (!dataChange || adds.length === 0 || NOT_WRITES.test(operation) || !definition?.config.autoCompact) return;
    if (!log.context.log.isManaged) await log.autoCompact?.(log, adds, options.signal);
  } catch (error) {
    // Another writer's commit got in the way, most often its own compaction. The next write tries again.
    if (error instanceof ConflictError || options.signal?.aborted) return;
    emitWarning(
      "AUTO_COMPACTION_FAILED",
      `Version ${version} of ${log.folder.url} was committed, but compacting small files after it failed: ${messageOf(error)}`,
    );
  }
}

async function filesAfter({ log, state, adds, removed }: Change): Promise<AddFile[]> {
  const gone = new Set(removed.map((file) => fileKey(file, log.folder)));
  const live = (await (await state?.files())?.collect()) ?? [];
  return [...live.filter((file) => !gone.has(fileKey(file, log.folder))), ...adds];
}

export function totalSize(files: readonly { readonly size: number }[]): number {
  return files.reduce((sum, file) => sum + file.size, 0);
}
