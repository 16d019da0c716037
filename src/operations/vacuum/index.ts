// Deleting the files that no retained version needs, between a VACUUM START and a VACUUM END commit.

import { ConflictError, DeltaError, messageOf, throwIfAborted, UsageError } from "../../../common/errors.js";
import type { JsonObject } from "../../../common/json.js";
import { Transaction } from "../../../log/commit/transaction.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import { assertWritable } from "../../../log/features/check.js";
import { deleteFiles } from "../../../log/files/delete-files.js";
import type { TableState } from "../../../log/segment/table-state.js";
import type { FileInfo } from "../../../log/storage.js";
import { aBoolean, aFunction, aSignal, aString, checkOptions, must, type OptionChecks } from "../../options.js";
import { totalSize } from "../change.js";
import { deleteEmptiedFolders, parentFolders } from "./inventory.js";
import { HOUR_MS, planVacuum, SAFE_ORPHAN_HOURS, type VacuumPlan } from "./plan.js";
import { References } from "./references.js";

/** The options of `table.vacuum`. A vacuum cannot be undone, so try `dryRun` first. */
export interface VacuumOptions {
  /** Keep what the versions of this many hours need. Default: the table's `delta.deletedFileRetentionDuration`. */
  readonly retentionHours?: number;
  /** Allow a `retentionHours` below the table's setting. */
  readonly force?: boolean;
  /** A file that the log does not name may be a running writer's, so it must also be this old. Default: 168. */
  readonly orphanRetentionHours?: number;
  /** Allow an `orphanRetentionHours` below 168. Only safe while nobody writes to the table. */
  readonly forceOrphans?: boolean;
  /** Say what would be deleted, and change nothing. */
  readonly dryRun?: boolean;
  /** A note for the table's history. */
  readonly userMetadata?: string;
  /** Stops the vacuum, which then fails with `ABORTED`. What it has deleted stays deleted. */
  readonly signal?: AbortSignal;
  /** Gets the files and bytes deleted so far. */
  readonly onProgress?: (progress: { readonly files: number; readonly bytes: number }) => void;
}

/** What `table.vacuum` deleted, or in a dry run would. */
export interface VacuumResult {
  /** The version of VACUUM END; in a dry run, the latest version. */
  readonly version: number;
  /** False for a dry run. */
  readonly committed: boolean;
  /** What was deleted, or in a dry run would be: unescaped paths from the table's folder, in order. */
  readonly files: readonly string[];
  /** The total size of `files`: the space that is freed. */
  readonly bytes: number;
}

const someHours = must(
  "a number of hours, 0 or more",
  (value) => typeof value === "number" && value >= 0 && value * HOUR_MS <= Number.MAX_SAFE_INTEGER,
);

const vacuumChecks: OptionChecks<VacuumOptions> = {
  retentionHours: someHours,
  force: aBoolean,
  orphanRetentionHours: someHours,
  forceOrphans: aBoolean,
  dryRun: aBoolean,
  userMetadata: aString,
  signal: aSignal,
  onProgress: aFunction,
};

/** Files deleted between two looks at the log. */
const STEP = 256;
const BULK_STEP = 1000;
const MAX_END_ATTEMPTS = 10;

export async function vacuum(log: DeltaLog, options: VacuumOptions = {}): Promise<VacuumResult> {
  checkOptions("vacuum", options, vacuumChecks);
  log.assertMaintainable("Vacuum");
  const { retentionHours, orphanRetentionHours = SAFE_ORPHAN_HOURS, userMetadata, signal } = options;
  const retentionMs = retentionHours === undefined ? undefined : Math.ceil(retentionHours * HOUR_MS);
  await checkRetention(log, options);
  const plan = await planVacuum(log, { retentionMs, orphanRetentionMs: orphanRetentionHours * HOUR_MS, signal });
  const { state } = plan;
  if (options.dryRun) return resultOf(state.version, false, plan.files);

  const parameters: JsonObject = {
    retentionCheckEnabled: !options.force,
    defaultRetentionMillis: state.config.deletedFileRetentionMs,
    ...(retentionMs !== undefined && { specifiedRetentionMillis: retentionMs }),
  };
  const metrics = { numFilesToDelete: plan.files.length, sizeOfDataToDelete: plan.bytes };
  // A restore allows no concurrent commit, so this one also stops any that has already checked its files.
  const startVersion = await new Transaction(log, state).commit(
    { operation: "VACUUM START", parameters, metrics, userMetadata },
    { signal },
  );

  const deleted: FileInfo[] = [];
  let swept: TableState;
  try {
    swept = await sweep(log, plan, startVersion, deleted, options);
  } catch (error) {
    await commitEnd(log, plan, "FAILED", deleted, userMetadata).catch(() => undefined);
    if (error instanceof DeltaError)
      error.message += ` Vacuum deleted ${deleted.length} of ${plan.files.length} files.`;
    throw error;
  } finally {
    const paths = deleted.map(({ path }) => path);
    await deleteEmptiedFolders(log.folder, paths);
  }
  return resultOf(await commitEnd(log, plan, "COMPLETED", deleted, userMetadata, swept), true, deleted);
}

function resultOf(version: number, committed: boolean, files: readonly FileInfo[]): VacuumResult {
  return { version, committed, files: files.map(({ path }) => path).sort(), bytes: totalSize(files) };
}

async function checkRetention(log: DeltaLog, options: VacuumOptions): Promise<void> {
  const { retentionHours = Infinity, orphanRetentionHours = Infinity } = options;
  const isLimited = retentionHours < Infinity && !options.force;
  const tableHours = isLimited ? (await log.at({})).config.deletedFileRetentionMs / HOUR_MS : 0;
  if (retentionHours < tableHours) {
    throw new UsageError(
      "DELTA_VACUUM_RETENTION_PERIOD_TOO_SHORT",
      `The table keeps removed files for ${tableHours} hours, and retentionHours is ${retentionHours}. Older versions, and readers that still use them, would lose their files. Add force if that is what you want.`,
    );
  }
  if (orphanRetentionHours < SAFE_ORPHAN_HOURS && !options.forceOrphans) {
    throw new UsageError(
      "ORPHAN_RETENTION_TOO_SHORT",
      `With orphanRetentionHours below ${SAFE_ORPHAN_HOURS}, vacuum may delete the files of a write that is still running. Add forceOrphans if nobody is writing to the table.`,
    );
  }
}

/** Deletes in steps, and before each one drops from the plan whatever a newer commit refers to. Gives the last state seen. */
async function sweep(
  log: DeltaLog,
  plan: VacuumPlan,
  startVersion: number,
  deleted: FileInfo[],
  options: VacuumOptions,
): Promise<TableState> {
  const { folder } = log;
  const stepSize = folder.storage.deleteMany ? BULK_STEP : STEP;
  // VACUUM START refers to no file, so it need not be read back.
  let seen = startVersion === plan.state.version + 1 ? startVersion : plan.state.version;
  let waiting = [...plan.files];
  for (let bytes = 0; ;) {
    const latest = await latestOf(log, plan.state);
    if (latest.version > seen) {
      const claimed = await claimedBetween(log, plan, seen, latest.version);
      assertNotLost(deleted, claimed, latest.version);
      waiting = await claimed.exclude(waiting);
      seen = latest.version;
    }
    if (waiting.length === 0) return latest;
    throwIfAborted(options.signal);
    const step = waiting.splice(0, stepSize);
    const byPath = new Map(step.map((file) => [folder.path(file.path), file]));
    await deleteFiles(folder.storage, [...byPath.keys()], (path) => {
      const file = byPath.get(path);
      if (file) deleted.push(file);
    });
    bytes += totalSize(step);
    options.onProgress?.({ files: deleted.length, bytes });
  }
}

async function latestOf(log: DeltaLog, planned: TableState): Promise<TableState> {
  const latest = await log.at({});
  if (latest.metadata.id !== planned.metadata.id || latest.version < planned.version) {
    throw new ConflictError("TABLE_REPLACED", `${log.folder.url} was replaced while it was vacuumed. Run it again.`);
  }
  assertWritable(latest.protocol, latest.metadata);
  return latest;
}

async function claimedBetween(log: DeltaLog, plan: VacuumPlan, after: number, last: number): Promise<References> {
  const claimed = new References(log.folder, plan.inventory);
  for (let version = after + 1; version <= last; version++) {
    const { adds, changeFiles } = await log.readCommit(version);
    await claimed.add([...adds, ...changeFiles]);
  }
  return claimed;
}

/** A delete cannot be conditional on the log's version, so another engine's restore can commit during a step. */
function assertNotLost(deleted: readonly FileInfo[], claimed: References, version: number): void {
  const lost = deleted.filter(({ path }) => claimed.has(path));
  if (lost.length === 0) return;
  throw new ConflictError(
    "VACUUM_DELETED_COMMITTED_FILE",
    `A commit up to version ${version} added ${lost.length} of the files that vacuum was deleting, such as ${lost[0].path}. Restore the version before that commit, and check the table with verify.`,
  );
}

/** It depends on nothing in the table, so after a conflict it starts again from the latest version. */
async function commitEnd(
  log: DeltaLog,
  plan: VacuumPlan,
  status: "COMPLETED" | "FAILED",
  deleted: readonly FileInfo[],
  userMetadata: string | undefined,
  justSeen?: TableState,
): Promise<number> {
  const visited = [...plan.inventory.keys()].filter((path) => !path.startsWith("_delta_log/"));
  const metrics = {
    numDeletedFiles: deleted.length,
    numVacuumedDirectories: new Set(visited.flatMap(parentFolders)).size + 1,
  };
  for (let attempt = 1; ; attempt++) {
    const transaction = new Transaction(log, attempt === 1 && justSeen ? justSeen : await latestOf(log, plan.state));
    try {
      return await transaction.commit({ operation: "VACUUM END", parameters: { status }, metrics, userMetadata });
    } catch (error) {
      if (error instanceof ConflictError && attempt < MAX_END_ATTEMPTS) continue;
      if (error instanceof DeltaError)
        error.message = `Vacuum deleted ${deleted.length} files, but could not record that. ${messageOf(error)}`;
      throw error;
    }
  }
}
