// A table's commits, newest first, and what each did.

import type { JsonObject } from "../../common/json.js";
import type { CommitInfo } from "../../log/actions.js";
import type { DeltaLog } from "../../log/delta-log.js";
import type { TableState } from "../../log/segment/table-state.js";
import type { SqlExpression } from "../expressions/sql-tag.js";
import { aBoolean, aCount, aName, anExpression, aSignal, type OptionChecks } from "../options.js";
import { compareTuples, type Partition, partitionOf } from "../scan/partitions.js";
import { aVersionOrTime, millisOf, type VersionOrTime } from "../scan/time-travel.js";
import type { CommitKind, CommitWarning } from "./classify.js";
import type { Duplicate } from "./duplicates.js";
import { partitionEffects, type Amounts, type PartitionEffects } from "./effect.js";
import type { Aftermath } from "./mending.js";
import type { MetadataChange } from "./metadata-changes.js";
import { HistoryReplay, type HistoryStep } from "./replay.js";

/** The options of `table.history`. A commit must pass every filter that is given. */
export interface HistoryOptions {
  /** At most this many commits, counted after the filters. */
  readonly limit?: number;
  /** Only commits that touched a partition for which this is true. */
  readonly where?: SqlExpression;
  /** Only commits with this `operation` or `kind`, in any case. "overwrite" covers every kind of overwrite. */
  readonly operation?: string;
  /** Only commits from this version or time on. */
  readonly from?: VersionOrTime;
  /** Only commits up to this version or time. */
  readonly to?: VersionOrTime;
  /** Only commits with a `warning`. */
  readonly flagged?: boolean;
  /** Stops the reading of the log, which then fails with `ABORTED`. */
  readonly signal?: AbortSignal;
}

export const historyChecks: OptionChecks<HistoryOptions> = {
  limit: aCount,
  where: anExpression,
  operation: aName,
  from: aVersionOrTime,
  to: aVersionOrTime,
  flagged: aBoolean,
  signal: aSignal,
};

/** One commit: what it did to the table, and what its writer said about it. */
export interface HistoryEntry extends Amounts {
  /** The commit's number, from 0. Give it to `scan` or `restore` for the table as this commit left it. */
  readonly version: number;
  /** The time that time travel goes by. */
  readonly timestamp: Date;
  /** What the commit did, going by its actions. */
  readonly kind: CommitKind;
  /** Set when the commit may have lost or doubled data by accident. */
  readonly warning: CommitWarning | undefined;
  /** With `DUPLICATE_APPEND`: the rows that seem to have been there already, and their partitions, if the table has any. */
  readonly duplicates?: {
    /** How many of the appended rows, over all these partitions. */
    readonly rows: number;
    /** In order of value. Empty if the table is not partitioned. */
    readonly partitions: readonly Partition[];
  };
  /** With a `warning`: the later version that undid the commit, or put its partitions right in some other way. */
  readonly mendedBy?: number;
  /** Undefined when the version before can no longer be rebuilt. */
  readonly partitions: PartitionEffects | undefined;
  /** Undefined when the commit has some, but the version before can no longer be rebuilt. */
  readonly metadataChanges: readonly MetadataChange[] | undefined;
  /** The writer's own label, such as "WRITE". */
  readonly operation: string | undefined;
  /** The writer's record of its arguments, such as `mode` and `predicate`. Empty if it left none. */
  readonly operationParameters: JsonObject;
  /** The writer's own counts, such as `numOutputRows`. Spark records them as text. Empty if it left none. */
  readonly operationMetrics: JsonObject;
  /** The note that was given with the commit, if any. */
  readonly userMetadata: string | undefined;
  /** The program that wrote the commit and its version, if it said. */
  readonly engineInfo: string | undefined;
  /** All that the writer recorded about the commit. */
  readonly commitInfo: CommitInfo;
}

/** How many commits a filtered search looks at first. Each further window is four times as long. */
const FIRST_WINDOW = 50;

export async function history(log: DeltaLog, options: HistoryOptions): Promise<HistoryEntry[]> {
  return (await findSteps(log, options)).map(historyEntryOf);
}

export async function findSteps(log: DeltaLog, options: HistoryOptions): Promise<HistoryStep[]> {
  const { limit = Infinity, where, operation, from = 0, to = Infinity, flagged, signal } = options;
  const latest = await log.at({});
  const inPartitions =
    where === undefined ? undefined : (await import("./partition-filter.js")).partitionMatcher(log, latest, where);
  const isWanted = (step: HistoryStep): boolean =>
    (!flagged || step.warning !== undefined) &&
    (operation === undefined || isOperation(step, operation)) &&
    (!inPartitions || inPartitions(step.touches).length > 0);
  const since = typeof from === "number" ? -Infinity : millisOf(from, log.timeZone);
  const until = typeof to === "number" ? Infinity : millisOf(to, log.timeZone);

  const isFiltered = flagged || inPartitions || operation !== undefined || since > -Infinity || until < Infinity;
  const first = typeof from === "number" ? from : 0;
  let last = Math.min(latest.version, typeof to === "number" ? to : Infinity);
  let windowSize = isFiltered ? Math.max(limit, FIRST_WINDOW) : limit;
  let found: HistoryStep[] = [];
  let upToDate = new Set<HistoryStep>();
  for (; last >= first && found.length < limit; last -= windowSize, windowSize *= 4) {
    const commits = await log.commits({ from: Math.max(first, last - windowSize + 1), to: last });
    const timely = commits.filter(({ timestamp }) => timestamp >= since && timestamp <= until);
    const steps: HistoryStep[] = [];
    for await (const step of new HistoryReplay(log, latest.partitioning).through(timely, signal)) {
      if (isWanted(step)) steps.push(step);
    }
    if (timely.at(-1)?.version === latest.version) upToDate = new Set(steps);
    found = found.concat(steps.reverse());
  }
  return withAftermaths(log, latest, found.slice(0, limit), { upToDate, signal });
}

/** Follows the flagged steps that are not `upToDate` on to the latest version, since any later commit may mend one. */
async function withAftermaths(
  log: DeltaLog,
  latest: TableState,
  steps: HistoryStep[],
  { upToDate, signal }: { upToDate: ReadonlySet<HistoryStep>; signal?: AbortSignal },
): Promise<HistoryStep[]> {
  const oldest = steps.findLast((step) => step.warning && !upToDate.has(step));
  if (!oldest) return steps;
  const aftermaths = new Map<number, Aftermath>();
  const commits = await log.commits({ from: oldest.version, to: latest.version });
  for await (const { version, aftermath } of new HistoryReplay(log, latest.partitioning).through(commits, signal)) {
    if (aftermath) aftermaths.set(version, aftermath);
  }
  return steps.map((step) => (step.warning ? { ...step, aftermath: aftermaths.get(step.version) } : step));
}

function isOperation({ kind, commitInfo }: Pick<HistoryStep, "kind" | "commitInfo">, operation: string): boolean {
  const wanted = operation.toLowerCase();
  if (wanted === "overwrite" && (kind.endsWith("overwrite") || kind === "replace-where")) return true;
  return wanted.replace(" ", "-") === kind || wanted === commitInfo.operation?.toLowerCase();
}

function duplicatesOf(duplicates: readonly Duplicate[]): HistoryEntry["duplicates"] {
  return {
    rows: duplicates.reduce((sum, { rows }) => sum + rows, 0),
    partitions: duplicates
      .filter(({ tuple }) => tuple.length > 0)
      .sort((a, b) => compareTuples(a.tuple, b.tuple))
      .map(({ partitioning, tuple }) => partitionOf(partitioning, tuple)),
  };
}

export function historyEntryOf(step: HistoryStep): HistoryEntry {
  const { version, kind, warning, commitInfo, metadataChanges } = step;
  const { operation, operationParameters = {}, operationMetrics = {}, userMetadata, engineInfo } = commitInfo;
  return {
    version,
    timestamp: new Date(step.timestamp),
    kind,
    warning,
    ...(step.duplicates && { duplicates: duplicatesOf(step.duplicates) }),
    ...(step.aftermath?.mend && { mendedBy: step.aftermath.mend.version }),
    ...step.amounts,
    partitions: step.extent && partitionEffects(step.touches),
    metadataChanges,
    operation,
    operationParameters,
    operationMetrics,
    userMetadata,
    engineInfo,
    commitInfo,
  };
}
