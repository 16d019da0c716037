// Who changed a row. The log says which commits may have; their files, read newest first, say which did.

import { CorruptTableError, hasCode, throwIfAborted, UsageError } from "../../../common/errors.js";
import type { CommitInfo } from "../../../log/actions.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import { definitionOf, type TableDefinition } from "../../../log/metadata/definition.js";
import { findField, struct } from "../../../log/schema/types.js";
import type { CommitTime } from "../../../log/segment/commit-times.js";
import type { Batch } from "../../../log/values/column.js";
import { sliceBatch } from "../../columns/batch.js";
import { toRows } from "../../columns/rows.js";
import { bindPredicate } from "../../expressions/bind.js";
import { aCount, aNameList, anExpression, aSignal, checkOptions, type OptionChecks } from "../../options.js";
import { requireField } from "../../scan/plan.js";
import { readAhead } from "../../scan/read-ahead.js";
import { aVersionOrTime, millisOf } from "../../scan/time-travel.js";
import { earlierFields, modesOf } from "../metadata-changes.js";
import { ifPossible, readEach } from "../replay.js";
import { type ChangedRows, type ChangeRequest, commitChanges, type CommitChanges } from "./commit-changes.js";
import { type CandidateCommit, candidateCommits, type LogGap } from "./commits.js";
import type { BlameQuestion } from "./layout.js";
import type { BlameChange, BlameGap, BlameOptions, BlameResult } from "./types.js";

const blameChecks: OptionChecks<BlameOptions> = {
  where: anExpression,
  key: aNameList,
  from: aVersionOrTime,
  to: aVersionOrTime,
  limit: aCount,
  signal: aSignal,
};

export interface BlamedCommit
  extends CommitTime, Pick<BlameChange, "operation" | "userName" | "engineInfo" | "userMetadata"> {
  readonly changes: readonly ChangedRows[];
}

export interface TrailGap extends Omit<BlameGap, "rows"> {
  readonly rows: Batch | undefined;
}

/** A `BlameResult` whose rows are still columns, so that they can be spelled exactly. */
export interface Trail {
  /** Newest first. */
  readonly entries: readonly (BlamedCommit | TrailGap)[];
  readonly truncated: boolean;
}

export async function blame(log: DeltaLog, options: BlameOptions, json: boolean | undefined): Promise<BlameResult> {
  return resultOf(await findTrail(log, options), (batch) => toRows(batch, { json }));
}

type With<T, Replaced> = Omit<T, keyof Replaced> & Replaced;

/** A trail as a `BlameResult`, with rows in the form that `rowsOf` gives. */
export function resultOf<R>(
  { entries, truncated }: Trail,
  rowsOf: (batch: Batch) => R[],
): {
  changes: With<BlameChange, Record<"before" | "after", R | undefined>>[];
  gaps: With<BlameGap, { rows: R[] }>[];
  truncated: boolean;
} {
  const commits = entries.filter((entry) => "changes" in entry);
  const changes = commits.flatMap(({ version, timestamp, changes, ...author }) =>
    changes.flatMap(({ type, length, before, after, changedColumns, pairedBy, key }) => {
      const [earlier, later] = [before && rowsOf(before), after && rowsOf(after)];
      return Array.from({ length }, (_, row) => ({
        version,
        timestamp: new Date(timestamp),
        type,
        before: earlier?.[row],
        after: later?.[row],
        changedColumns: changedColumns?.[row],
        pairedBy,
        key,
        ...author,
      }));
    }),
  );
  const gaps = entries.filter((entry) => "reason" in entry);
  return { changes, gaps: gaps.map((gap) => ({ ...gap, rows: gap.rows ? rowsOf(gap.rows) : [] })), truncated };
}

export async function findTrail(log: DeltaLog, options: BlameOptions): Promise<Trail> {
  checkOptions("blame", options, blameChecks, ["where"]);
  const { limit = 1000, signal } = options;
  if (options.key?.length === 0) {
    throw new UsageError("INVALID_OPTION", 'blame: option "key" must name at least one column.');
  }
  throwIfAborted(signal);
  const latest = await log.at({});
  const [commits, range] = await commitsIn(log, latest.version, options);
  const question = await questionOf(log, latest, options);
  const key = options.key?.map((name) => requireField(question.latest.schema, name).name);

  const leads: (CandidateCommit | LogGap)[] = [];
  for await (const lead of candidateCommits(question, commits, range, signal)) leads.push(lead);
  const tasks = leads.reverse().map((lead) => ({ lead, size: bytesOf(lead) }));
  // One more than is wanted shows whether there are more.
  const request = { key, limit: limit + 1, signal };
  const followed = readAhead(tasks, async function* ({ lead }) {
    yield [lead, await follow(lead, request)] as const;
  });

  const entries: (BlamedCommit | TrailGap)[] = [];
  let [room, roomInGaps] = [limit, limit];
  for await (const [lead, { changes, gap }] of followed) {
    throwIfAborted(signal);
    if ("version" in lead) {
      const listed = changes.flatMap((rows) => {
        const length = Math.min(rows.length, room);
        room -= rows.length;
        return length > 0 ? firstOf(rows, length) : [];
      });
      const { version, timestamp, commitInfo } = lead;
      if (listed.length > 0) entries.push({ version, timestamp, ...authorOf(commitInfo), changes: listed });
    }
    if (gap) {
      const { from, to } = "version" in lead ? { from: lead.version, to: lead.version } : lead;
      const rows = gap.rows && gap.rows.length > 0 && roomInGaps > 0 ? sliceBatch(gap.rows, 0, roomInGaps) : undefined;
      roomInGaps -= rows?.length ?? 0;
      const newer = entries.at(-1);
      const isContinued = newer && "reason" in newer && newer.reason === gap.reason && !rows;
      if (isContinued) entries[entries.length - 1] = { ...newer, from };
      else entries.push({ from, to, reason: gap.reason, rows });
    }
    if (room < 0) break;
  }
  return { entries, truncated: room < 0 };
}

/** The commits that the log holds in the range that was asked for, and that range's first and last version. */
async function commitsIn(
  log: DeltaLog,
  latest: number,
  { from = 0, to = latest }: BlameOptions,
): Promise<[CommitTime[], [number, number]]> {
  if (typeof from === "number" && from > (typeof to === "number" ? Math.min(to, latest) : latest)) {
    throw new UsageError(
      "INVALID_OPTION",
      `blame: "from" is version ${from}, which is after "to" or the latest version.`,
    );
  }
  const all = await log.commits({ from: typeof from === "number" ? from : 0, to: latest });
  const since = typeof from === "number" ? -Infinity : millisOf(from, log.timeZone);
  const until = typeof to === "number" ? Infinity : millisOf(to, log.timeZone);
  // A time before the oldest commit that is left reaches into those that have expired.
  const first =
    typeof from === "number" ? from : (all.findLast(({ timestamp }) => timestamp < since)?.version ?? -1) + 1;
  const last =
    typeof to === "number"
      ? Math.min(to, latest)
      : (all.find(({ timestamp }) => timestamp > until)?.version ?? latest + 1) - 1;
  return [all.filter(({ version }) => version >= first), [first, last]];
}

/** Checks the condition. One that names a column of the past gets the table's dropped columns to choose from too. */
async function questionOf(
  log: DeltaLog,
  latest: TableDefinition,
  { where, signal }: BlameOptions,
): Promise<BlameQuestion> {
  const now = log.now();
  const checked = (definition: TableDefinition): BlameQuestion => {
    bindPredicate(where, { schema: definition.schema, timeZone: log.timeZone, now });
    return { log, latest: definition, where, now };
  };
  try {
    return checked(latest);
  } catch (error) {
    if (!hasCode(error, "UNRESOLVED_COLUMN")) throw error;
  }
  const { protocol, metadata, partitionColumns, config } = latest;
  let { schema } = latest;
  const include = (earlier: TableDefinition | undefined): void => {
    if (!earlier) return;
    const continued = earlierFields(earlier.schema, schema, modesOf(earlier, latest));
    const dropped = earlier.schema.fields.filter((old) => !continued.includes(old) && !findField(schema, old.name));
    schema = struct([...schema.fields, ...dropped]);
  };
  for await (const [, actions] of readEach(log, (await log.commits()).reverse(), signal)) {
    const earlier = actions instanceof CorruptTableError ? undefined : actions.metadata;
    if (earlier) include(await ifPossible(() => Promise.resolve(definitionOf(protocol, earlier))));
  }
  include(await ifPossible(async () => log.at({ version: await log.earliestVersion() })));
  return checked({ protocol, metadata, partitionColumns, config, schema });
}

function bytesOf(lead: CandidateCommit | LogGap): number {
  const sides = "version" in lead ? lead.sides : lead.held ? [lead.held] : [];
  return sides.flatMap(({ candidates }) => candidates).reduce((sum, { size }) => sum + size, 0);
}

async function follow(lead: CandidateCommit | LogGap, request: ChangeRequest): Promise<CommitChanges> {
  if ("version" in lead) return commitChanges(lead, request);
  const { reason, held, to } = lead;
  if (!held) return { changes: [], gap: { reason } };
  // The rows of a version are what one commit of all its files would insert.
  const sides = [{ ...held, files: [], candidates: [] }, held] as const;
  const { changes } = await commitChanges(
    { version: to, timestamp: 0, commitInfo: {}, changeFiles: [], sides },
    request,
  );
  return { changes: [], gap: { reason, rows: changes.at(0)?.after } };
}

function firstOf(rows: ChangedRows, length: number): ChangedRows {
  const [before, after] = [rows.before, rows.after].map((batch) => batch && sliceBatch(batch, 0, length));
  return { ...rows, length, before, after };
}

function authorOf(info: CommitInfo): Pick<BlameChange, "operation" | "userName" | "engineInfo" | "userMetadata"> {
  const text = (...values: unknown[]): string | undefined => values.find((value) => typeof value === "string");
  return {
    operation: info.operation,
    userName: text(info.userName, info.userId),
    engineInfo: text(info.engineInfo, info.clientVersion),
    userMetadata: info.userMetadata,
  };
}
