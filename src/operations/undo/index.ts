// Undo: one commit that takes back an earlier one, and keeps those that came after it.

import { hasCode, NotFoundError, UsageError } from "../../../common/errors.js";
import { stringifyJson } from "../../../common/json.js";
import { publishRetry } from "../../../common/telemetry.js";
import { type Actions, hasDataChange } from "../../../log/actions.js";
import { HIGH_WATER_MARK } from "../../../log/commit/identity.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import { totalsOf } from "../../../log/files/file-set.js";
import { mapFields } from "../../../log/schema/walk.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { aCount, checkOptions } from "../../options.js";
import { changeTable, type Change, type ChangeOptions, type ChangeResult, type Outcome } from "../change.js";
import { changeChecks } from "../option-checks.js";
import { unreadableReason } from "../restore/compatibility.js";
import { fileDifference, rowsGained } from "../restore/difference.js";
import { restoreMetrics, restoreVersion } from "../restore/index.js";
import { markedTxn, marksOfUndo, UNDONE } from "../undone-txn.js";
import { laterCommits, restoresInto } from "./later-commits.js";
import { passedOverMatches } from "./reach.js";
import { assertNotVacuumed, reverseRows } from "./reverse-rows.js";
import { undoConflict, type UndoneCommit } from "./trace.js";

/** What an undo did, or in a dry run would do. */
export interface UndoResult extends ChangeResult {
  /** The version that is taken back. */
  readonly undoneVersion: number;
  /** How many rows the table gains, or if negative loses. Undefined if the log has no row counts. */
  readonly rowChange: number | undefined;
  /** Sentences about what stays as it is and may need your attention, such as a column that the commit added. */
  readonly notes: readonly string[];
}

type Findings = { -readonly [K in "rowChange" | "notes"]: UndoResult[K] };

/** How often to plan the undo before giving way to other writers. */
const ATTEMPTS = 5;

export async function undo(log: DeltaLog, version: number, options: ChangeOptions = {}): Promise<UndoResult> {
  const complaint = aCount(version);
  if (complaint) throw new UsageError("INVALID_OPTION", `undo: the version ${complaint}`);
  checkOptions("undo", options, changeChecks);
  for (let attempt = 1; ; attempt++) {
    const findings: Findings = { rowChange: 0, notes: [] };
    try {
      const result = await changeTable(log, options, (change, state) => plan(change, state, version, findings));
      return { ...result, undoneVersion: version, ...findings };
    } catch (error) {
      // The next plan counts the rival among the later commits, and so finds out whether it matters.
      const lostRace = hasCode(error, "DELTA_CONCURRENT_WRITE") || hasCode(error, "DELTA_CONCURRENT_DELETE_DELETE");
      if (!lostRace || options.readVersion !== undefined || attempt === ATTEMPTS) throw error;
      publishRetry("conflict", log.folder.url, attempt);
    }
  }
}

async function plan(change: Change, state: TableState, version: number, findings: Findings): Promise<Outcome> {
  const { log } = change;
  const [actions, undone] = await openCommit(log, state, version);
  const later = await laterCommits(log, version, state.version, change.options.signal);
  if (later.undoneBy !== undefined) {
    const reason = `went back to before version ${later.undoneBy} undid it`;
    const restores = restoresInto(later.commits, version, later.undoneBy).map((commit) => ({ commit, reason }));
    if (restores.length > 0) throw undoConflict(version, restores);
    throw new UsageError(
      "ALREADY_UNDONE",
      `Version ${later.undoneBy} has already undone version ${version}. To have it back, undo version ${later.undoneBy}.`,
    );
  }
  const { before, after, written, returning } = undone;
  await assertNotVacuumed(change, undone);
  const notes: string[] = [];
  for (const [mark, status] of marksOfUndo(actions.transactions)) {
    change.applicationVersions.set(mark, status);
    const txn = status === UNDONE && markedTxn(mark);
    if (!txn) continue;
    notes.push(
      `A write with transaction ${txn.version} of the application "${txn.appId}" is accepted once more. Other engines still skip it.`,
    );
  }

  const redefines = definitionText(before) !== definitionText(after);
  const misfit = returning.length > 0 ? unreadableReason(state, before) : undefined;
  // A change feed cannot be read across the loss of a column.
  const restoresDefinition = redefines && !later.changeTable && (misfit !== undefined || !state.config.changeDataFeed);
  let addedRows: number;
  if (restoresDefinition) {
    await restoreVersion(change, state, { log, state: before, label: `version ${version - 1}` });
    addedRows = rowsGained(change);
  } else if (misfit === undefined) {
    const reversal = await reverseRows(change, state, undone, actions, later.commits);
    addedRows = reversal.addedRows;
    if (redefines) notes.push("What the commit changed in the table's columns or properties stays as it is.");
    if (reversal.appenders.length > 0) notes.push(appendersNote(reversal.appenders));
    const merge = later.commits.find((each) => !each.isCancelled && passedOverMatches(each.actions.commitInfo ?? {}));
    if (merge && written.length > 0) {
      notes.push(
        `Merges from version ${merge.version} on left out rows that the table already held. If those are among the rows that go, merge them again.`,
      );
    }
  } else {
    const builtOnIt = later.commits.filter(
      (commit) => commit.actions.metadata ?? (redefines && hasDataChange(commit.actions)),
    );
    const reason = `${redefines ? "relies on the new columns" : "changed the columns"}, which the old files do not fit (${misfit})`;
    throw undoConflict(
      version,
      builtOnIt.map((commit) => ({ commit, reason })),
    );
  }

  const [gained, lost] = [totalsOf(returning).rows, totalsOf(written).rows];
  findings.rowChange = gained === undefined || lost === undefined ? undefined : gained - lost;
  findings.notes = notes;
  return {
    // Other engines, and readers that follow the table, know this name to mean that old files come back.
    operation: "RESTORE",
    parameters: { undoneVersion: version },
    metrics: await restoreMetrics(change, state),
    addedRows,
    // Any rival may be a vacuum that takes the returning files, or a change that covers their rows.
    exclusive: restoresDefinition || returning.length > 0,
    always: true,
  };
}

async function openCommit(log: DeltaLog, state: TableState, version: number): Promise<[Actions, UndoneCommit]> {
  if (version > state.version) {
    throw new NotFoundError(
      "DELTA_VERSION_NOT_FOUND",
      `There is no version ${version} to undo: the latest is ${state.version}.`,
    );
  }
  if (version === 0) {
    throw new UsageError(
      "NOTHING_TO_UNDO",
      "Version 0 created the table, so it cannot be undone. To take its rows out, delete them.",
    );
  }
  const expired = (error: unknown): never => {
    if (!(error instanceof NotFoundError)) throw error;
    const message = `Version ${version} cannot be undone: the log no longer holds the version before it. Nothing was changed. Restore from a backup.`;
    throw new NotFoundError(error.code, message, { cause: error });
  };
  const actions = await log.readCommit(version).catch(expired);
  if (!hasDataChange(actions)) throw changesNoRows(version, actions);
  const before = await log.at({ version: version - 1 }).catch(expired);
  const after = await log.at({ version });
  const [now, then] = [await (await after.files()).collect(), await (await before.files()).collect()];
  const { outgoing: written, incoming: returning } = await fileDifference(log.folder, now, log.folder, then);
  if (written.length + returning.length === 0) throw changesNoRows(version, actions);
  return [actions, { version, before, after, written, returning }];
}

/** The columns, partitioning and properties as text to compare. Every write moves an identity column's mark. */
function definitionText({ schema, partitionColumns, metadata }: TableState): string {
  const sorted = <T>(record: Readonly<Record<string, T>>): Record<string, T> =>
    Object.fromEntries(
      Object.entries(record)
        .filter(([key]) => key !== HIGH_WATER_MARK)
        .sort(([a], [b]) => (a < b ? -1 : 1)),
    );
  const columns = mapFields(schema, (field) => ({ ...field, metadata: sorted(field.metadata) }));
  return stringifyJson([columns, partitionColumns, sorted(metadata.configuration)]);
}

function changesNoRows(version: number, { commitInfo, metadata }: Actions): UsageError {
  const operation = commitInfo?.operation;
  const advice = metadata
    ? ` Change the columns or properties back with alter, or restore version ${version - 1}.`
    : operation?.startsWith("VACUUM")
      ? " The files that a vacuum has deleted can come back only from a backup."
      : "";
  return new UsageError(
    "NOTHING_TO_UNDO",
    `Version ${version}${operation ? ` (${operation})` : ""} changed no rows, so there is nothing to undo.${advice}`,
  );
}

function appendersNote(versions: readonly number[]): string {
  const who =
    versions.length === 1 ? `version ${versions[0]}` : `${versions.length} commits, from version ${versions[0]} on,`;
  return `The rows that ${who} appended stay, beside those that come back. If they were meant to replace them, undo that too.`;
}
