// Restore: one commit that makes the table, or some of its partitions, what an earlier version or a backup holds.

import { UsageError } from "../../../common/errors.js";
import { DeltaLog } from "../../../log/delta-log.js";
import { clusteringUnder, reclustering } from "../../../log/metadata/clustering.js";
import type { TableState } from "../../../log/segment/table-state.js";
import type { TableLocation } from "../../context.js";
import { sqlText, type SqlExpression } from "../../expressions/sql-tag.js";
import { anExpression, checkOptions, must, type OptionChecks } from "../../options.js";
import { sourceOf } from "../../scan/table-source.js";
import { stateAt, versionChecks, type VersionOptions } from "../../scan/time-travel.js";
import { backfillRowIds } from "../alter/existing-rows.js";
import { totalSize, changeTable, type Change, type ChangeOptions, type ChangeResult } from "../change.js";
import { changeChecks } from "../option-checks.js";
import { assertWhereDefined } from "../update.js";
import { restoredDefinition } from "./definition.js";
import { incomingFiles, fileDifference, rowsGained } from "./difference.js";
import { openOtherTable, otherTableChecks, type OtherTableOptions } from "./other-table.js";
import { addRestoredFiles, restoreBackup, restoreEarlierPartitions, type RestoreSource } from "./partitions.js";
import { assertFilesExist } from "./transfer.js";
import { vacuumRisk } from "./vacuum-risk.js";

/** Give one of `version`, `timestamp` and `from`. */
export interface RestoreOptions extends VersionOptions, ChangeOptions, OtherTableOptions {
  /** A backup, as a `DeltaTable` or a location. The partitions that it holds replace the table's; the others stay. */
  readonly from?:
    | TableLocation
    | {
        /** As `DeltaTable` has it. */
        readonly url: string;
        /** As `DeltaTable` has it. The backup's latest version is restored. */
        snapshot(): Promise<unknown>;
      };
  /** A condition on partition columns. Only those partitions are restored; all else stays. `undefined` is refused. */
  readonly where?: SqlExpression;
}

function isLocation(value: unknown): value is TableLocation {
  return typeof value === "string" || value instanceof URL;
}

function logOf(table: unknown): DeltaLog | undefined {
  return typeof table === "object" && table !== null && "log" in table && table.log instanceof DeltaLog
    ? table.log
    : undefined;
}

const restoreChecks: OptionChecks<RestoreOptions> = {
  ...versionChecks,
  ...changeChecks,
  ...otherTableChecks,
  from: must("a DeltaTable or a table's location", (value) => isLocation(value) || logOf(value) !== undefined),
  where: anExpression,
};

export async function restore(log: DeltaLog, options: RestoreOptions): Promise<ChangeResult> {
  checkOptions("restore", options, restoreChecks);
  const { version, timestamp, from, where, storage, storageOptions } = { ...options };
  if ([version, timestamp, from].filter((given) => given !== undefined).length !== 1) {
    throw new UsageError("INVALID_OPTION", 'restore: give exactly one of "version", "timestamp" and "from".');
  }
  assertWhereDefined("restore", options);
  if ((storage ?? storageOptions) && !isLocation(from)) {
    throw new UsageError(
      "INVALID_OPTION",
      'restore: "storage" and "storageOptions" apply only to a location in "from".',
    );
  }
  const backup = isLocation(from) ? await openOtherTable(log, from, options) : logOf(from);

  return changeTable(log, options, async (change, state) => {
    const origin = backup
      ? { log: backup, state: await backup.at({}), label: `the backup ${backup.folder.url}` }
      : await earlierVersion(log, state, options);
    const isWhole = !backup && where === undefined;
    if (backup) await restoreBackup(change, state, origin, where);
    else if (where === undefined) await restoreVersion(change, state, origin);
    else await restoreEarlierPartitions(change, state, origin, where);
    return {
      operation: "RESTORE",
      parameters: {
        version: backup ? null : origin.state.version,
        timestamp: timestamp instanceof Date ? timestamp.toISOString() : (timestamp ?? null),
        ...(backup && { source: backup.folder.url, sourceVersion: origin.state.version }),
        ...(where !== undefined && { predicate: JSON.stringify([sqlText(where)]) }),
      },
      metrics: await restoreMetrics(change, state),
      addedRows: rowsGained(change),
      // A vacuum commits before it deletes. That must fail a restore which has already found its files in place.
      exclusive: !backup,
      always: isWhole,
    };
  });
}

async function earlierVersion(log: DeltaLog, current: TableState, at: VersionOptions): Promise<RestoreSource> {
  const state = await stateAt(log, at);
  if (state.version < current.version) return { log, state, label: `version ${state.version}` };
  throw new UsageError(
    "DELTA_CANNOT_RESTORE_TABLE_VERSION",
    `Version ${state.version} cannot be restored, because the table is at version ${current.version}. Choose an earlier version or time.`,
  );
}

export async function restoreVersion(change: Change, state: TableState, origin: RestoreSource): Promise<void> {
  const { log } = change;
  const definition = restoredDefinition(state, origin.state);
  const source = sourceOf(log, definition);
  const [live, wanted] = [await (await state.files()).collect(), await (await origin.state.files()).collect()];
  const difference = await fileDifference(log.folder, live, log.folder, wanted);
  if (difference.outgoing.length > 0) change.assertRemovable();
  await assertFilesExist(change, log.folder, difference.incoming, origin.label);

  change.definition = definition;
  change.transaction.readWholeTable();
  // The clustering columns belong with the schema, so they go back too. Every other domain stays as it is, as in Spark.
  change.domains.push(...(await reclustering(state, await clusteringUnder(origin.state, definition))));
  change.remove(difference.outgoing);
  const needsCopy = await vacuumRisk(change, state, origin.state.version, difference.incoming);
  await addRestoredFiles(change, source, incomingFiles(log.folder, difference), needsCopy);
  if (definition.config.rowTracking) await backfillRowIds(change, source, difference.kept);
}

export async function restoreMetrics({ adds, removed }: Change, state: TableState): Promise<Record<string, number>> {
  const restored = adds.filter((file) => file.dataChange);
  const before = await (await state.files()).totals();
  return {
    numRestoredFiles: restored.length,
    restoredFilesSize: totalSize(restored),
    numRemovedFiles: removed.length,
    removedFilesSize: totalSize(removed),
    numOfFilesAfterRestore: before.files + restored.length - removed.length,
    tableSizeAfterRestore: before.bytes + totalSize(restored) - totalSize(removed),
  };
}
