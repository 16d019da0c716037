// Restoring some partitions, from an earlier version or a backup, while the rest of the table stays as it is.

import { UsageError } from "../../../common/errors.js";
import type { AddFile } from "../../../log/actions.js";
import { withFurthestHighWaterMarks } from "../../../log/commit/identity.js";
import { assignsRowIds } from "../../../log/commit/row-ids.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import { redefine } from "../../../log/metadata/redefine.js";
import { formatPath } from "../../../log/schema/ddl.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { referencedColumns } from "../../../log/skipping/expression-tree.js";
import type { SqlExpression } from "../../expressions/sql-tag.js";
import { bindFilter } from "../../scan/bind-filter.js";
import { matchPartitions, prunePartitions, type Filter } from "../../scan/prune.js";
import { sourceOf, type TableSource } from "../../scan/table-source.js";
import { withRowCounts } from "../alter/existing-rows.js";
import type { Change } from "../change.js";
import { assertReadableUnder } from "./compatibility.js";
import { incomingFiles, fileDifference, type FileDifference } from "./difference.js";
import { checkNewRules } from "./new-rules.js";
import {
  filesStoringRowIds,
  filesWithTakenRowIds,
  rewriteFiles,
  rowIdsIn,
  unsupportedFiles,
  type RowIdTest,
} from "./rewrite.js";
import { assertFilesExist, copyFiles, withoutRowIds } from "./transfer.js";
import { vacuumRisk } from "./vacuum-risk.js";

/** Where restored files come from. */
export interface RestoreSource {
  readonly log: DeltaLog;
  readonly state: TableState;
  /** Names it in a message: "version 3". */
  readonly label: string;
}

/** Binds a condition that must choose whole partitions. */
export function bindWholePartitions(source: TableSource, where: SqlExpression | undefined, operation: string): Filter {
  const filter = bindFilter(source, where);
  if (!filter.rows) return filter;
  const { partitionColumns } = source.definition;
  const others = referencedColumns(filter.rows).filter((name) => !partitionColumns.includes(name));
  throw new UsageError(
    "DELTA_NON_PARTITION_COLUMN_REFERENCE",
    `A ${operation} takes whole partitions, so its condition cannot name ${formatPath(others.slice(0, 1))}. ` +
      (partitionColumns.length > 0
        ? `Use only ${partitionColumns.join(", ")}.`
        : "This table is not partitioned: leave the condition out."),
  );
}

/** Makes the partitions that match what they were in an earlier version. One that had no files then is emptied. */
export async function restoreEarlierPartitions(
  change: Change,
  state: TableState,
  origin: RestoreSource,
  where: SqlExpression,
): Promise<void> {
  const { log } = change;
  const source = sourceOf(log, state);
  const filter = bindWholePartitions(source, where, "restore");
  assertReadableUnder(state, origin.state, origin.label);
  const live = await change.read(filter);
  const wanted = await partitionsOf(origin, source, filter);
  const difference = await fileDifference(log.folder, live, log.folder, wanted.files);
  const incoming = incomingFiles(log.folder, difference);
  await checkAndRemoveOutgoing(change, source, origin, { ...difference, incoming });

  let clashing: AddFile[] = [];
  let isTaken: RowIdTest | undefined;
  if (state.config.rowTracking && incoming.length > 0) {
    const chosen = new Set((await prunePartitions(source, state, filter)).partitions().map(({ key }) => key));
    const others = (await (await state.files()).collect()).filter(
      (file) => !chosen.has(state.partitioning.keyOf(file.partitionValues)),
    );
    // Ids were unique in the earlier version, so only a file that has changed since can hold one of the restored ids.
    const changed = (await fileDifference(log.folder, others, log.folder, await (await origin.state.files()).collect()))
      .outgoing;
    isTaken = await rowIdsIn(change, source, changed);
    if (changed.length > 0) clashing = await filesWithTakenRowIds(change, source, incoming, isTaken);
  }
  const rewritten = new Set([...clashing, ...unsupportedFiles(state, origin.state, incoming)]);
  const asTheyAre = incoming.filter((file) => !rewritten.has(file));
  await addRestoredFiles(change, source, asTheyAre, await vacuumRisk(change, state, origin.state.version, incoming));
  for (const file of await rewriteFiles(change, source, [...rewritten], isTaken)) change.adds.push(file);
}

/** Replaces the partitions that a backup holds files of with copies of those files. */
export async function restoreBackup(
  change: Change,
  state: TableState,
  origin: RestoreSource,
  where: SqlExpression | undefined,
): Promise<void> {
  const source: TableSource = { log: origin.log, definition: state, partitioning: state.partitioning };
  const filter = bindWholePartitions(sourceOf(change.log, state), where, "restore");
  assertReadableUnder(state, origin.state, origin.label);
  const { keys, files } = await partitionsOf(origin, source, filter);
  const live = await (await state.files()).inPartitions(keys).collect();
  change.transaction.readPartitions((_, key) => keys.has(key));
  change.transaction.readFiles(live);
  const difference = await fileDifference(change.log.folder, live, origin.log.folder, files);
  const incoming = difference.incoming.map(withoutRowIds);
  await checkAndRemoveOutgoing(change, source, origin, { ...difference, incoming });

  const rewritten = new Set([
    ...(await filesStoringRowIds(source, incoming)),
    ...unsupportedFiles(state, origin.state, incoming),
  ]);
  const asTheyAre = incoming.filter((file) => !rewritten.has(file));
  await addRestoredFiles(change, source, asTheyAre, () => true);
  for (const file of await rewriteFiles(change, source, [...rewritten], undefined)) change.adds.push(file);
}

/** The origin's partitions that match, keyed as the table keys them now: a partition column may have been widened. */
async function partitionsOf(
  origin: RestoreSource,
  source: TableSource,
  filter: Filter,
): Promise<{ keys: Set<string>; files: AddFile[] }> {
  const { partitioning } = source;
  const all = (await origin.state.files()).partitions();
  const tuples = all.map(({ values }) => partitioning.parse(values));
  const mask = matchPartitions(source, filter, tuples);
  const chosen = all.filter((_, i) => mask[i] === 1);
  return {
    keys: new Set(chosen.map(({ values }) => partitioning.keyOf(values))),
    files: chosen.flatMap(({ files }) => files.toArray()),
  };
}

/** Makes every check, then takes the outgoing files away. */
async function checkAndRemoveOutgoing(
  change: Change,
  source: TableSource,
  origin: RestoreSource,
  { incoming, outgoing }: FileDifference,
): Promise<void> {
  if (outgoing.length > 0) change.assertRemovable();
  change.remove(outgoing);
  if (incoming.length === 0) return;
  await assertFilesExist(change, origin.log.folder, incoming, origin.label);
  await admitFiles(change, source, origin.state, incoming);
}

/** Checks files that were written under `origin` against the table's newer rules, and keeps their identity values taken. */
export async function admitFiles(
  change: Change,
  source: TableSource,
  origin: TableDefinition,
  files: readonly AddFile[],
): Promise<void> {
  if (files.length === 0) return;
  await checkNewRules(change, source, origin, files);
  const schema = withFurthestHighWaterMarks(source.definition, origin);
  if (schema !== source.definition.schema) change.definition = redefine(source.definition, { schema }, change.now);
}

/** Adds files that the log of `source` names to the commit. */
export async function addRestoredFiles(
  change: Change,
  source: TableSource,
  files: readonly AddFile[],
  needsCopy: (logPath: string) => boolean,
): Promise<void> {
  const { definition, log } = source;
  const counted = assignsRowIds(definition) ? await withRowCounts(change, source, files) : files;
  for (const file of await copyFiles(change, definition, log.folder, counted, needsCopy)) change.adds.push(file);
}
