// Takes away the rows that a commit wrote and brings back those that it removed, in the table as it is defined now.

import { NotFoundError, UndoConflictError } from "../../../common/errors.js";
import type { Actions, AddFile } from "../../../log/actions.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { NO_POSITIONS } from "../../scan/positions.js";
import { sourceOf } from "../../scan/table-source.js";
import type { Change } from "../change.js";
import { unreadableReason } from "../restore/compatibility.js";
import { fileDifference, incomingFiles, rowsGained } from "../restore/difference.js";
import { addRestoredFiles, admitFiles } from "../restore/partitions.js";
import { rewriteFiles, unsupportedFiles } from "../restore/rewrite.js";
import { findMissingFiles } from "../restore/transfer.js";
import { vacuumRisk } from "../restore/vacuum-risk.js";
import { RowEditor } from "../row-editor.js";
import { recordReversedChanges } from "./change-feed.js";
import type { LaterCommit } from "./later-commits.js";
import { matchRows } from "./moved-rows.js";
import { mayHideRows, withoutCopiedRows } from "./net-rows.js";
import { editsRows, traceCommit, undoConflict, type UndoneCommit } from "./trace.js";

export interface Reversal {
  readonly addedRows: number;
  /** The versions that appended other rows to partitions that get rows back. */
  readonly appenders: readonly number[];
}

export async function assertNotVacuumed(change: Change, { version, returning }: UndoneCommit): Promise<void> {
  const missing = await findMissingFiles(change, change.log.folder, returning);
  if (missing.length === 0) return;
  throw new NotFoundError(
    "DATA_FILES_MISSING",
    `Version ${version} cannot be undone: ${missing.length === 1 ? "a file that it removed is" : `${missing.length} files that it removed are`} gone, as after a vacuum (${missing[0]}${missing.length > 1 ? ", …" : ""}). Nothing was changed. Restore from a backup, or load the data again.`,
  );
}

/** Where the rows that must go are now. */
interface Location {
  readonly undone: UndoneCommit;
  /** The commit's files that are live as it left them, those that are not, and the other live files. */
  readonly inPlace: readonly AddFile[];
  readonly moved: readonly AddFile[];
  readonly others: readonly AddFile[];
  /** The files that hold the rows of `moved`, at `positions`. */
  readonly holders: readonly AddFile[];
  readonly positions: ReadonlyMap<AddFile, Uint32Array>;
  readonly appenders: readonly number[];
}

/** Goes by whole files, which is quick. If later commits have edited those, it goes by the rows that the commit changed. */
async function locateRows(
  change: Change,
  state: TableState,
  undone: UndoneCommit,
  commits: readonly LaterCommit[],
): Promise<Location> {
  try {
    return await followFiles(change, state, undone, commits);
  } catch (error) {
    if (!(error instanceof UndoConflictError)) throw error;
    const { after, written, returning } = undone;
    const inTheWay = new Set(error.versions);
    const keepsOtherRows = (each: LaterCommit): boolean =>
      each.isCancelled || editsRows(each) || each.actions.removes.length === 0;
    const mayPass = commits.some((each) => inTheWay.has(each.version) && keepsOtherRows(each));
    if (!mayPass || unreadableReason(state, after) !== undefined) throw error;
    if ((await findMissingFiles(change, change.log.folder, written)).length > 0) throw error;
    const { added, removed } = await withoutCopiedRows(change, state, written, returning);
    return followFiles(change, state, { ...undone, written: added, returning: removed, isRowByRow: true }, commits);
  }
}

async function followFiles(
  change: Change,
  state: TableState,
  undone: UndoneCommit,
  commits: readonly LaterCommit[],
): Promise<Location> {
  const { folder } = change.log;
  const { version, written } = undone;
  const { obstacles, movedTo, movers, appenders } = await traceCommit(change, state, undone, commits);
  if (obstacles.length > 0) throw undoConflict(version, obstacles);

  const live = await (await state.files()).collect();
  const { kept: inPlace, incoming: moved, outgoing: others } = await fileDifference(folder, live, folder, written);
  const paths = new Set([...movedTo, ...moved.map((file) => folder.identityOf(file.path))]);
  const holders = others.filter((file) => paths.has(folder.identityOf(file.path)));
  const unfindable = (why: string): Error =>
    undoConflict(
      version,
      movers.map((commit) => ({ commit, reason: `moved its rows into other files, ${why}` })),
    );
  if ((await findMissingFiles(change, folder, moved)).length > 0) {
    throw unfindable("and the old ones, which tell them from the rest, have been vacuumed");
  }
  const { found: positions, isComplete } = await matchRows(change, state, moved, holders);
  if (!isComplete) throw unfindable("where not all of them can be found");
  return { undone, inPlace, moved, others, holders, positions, appenders };
}

export async function reverseRows(
  change: Change,
  state: TableState,
  whole: UndoneCommit,
  actions: Actions,
  commits: readonly LaterCommit[],
): Promise<Reversal> {
  const { folder } = change.log;
  const located = await locateRows(change, state, whole, commits);
  const { undone, inPlace, moved, others, holders, positions, appenders } = located;
  const { before, returning, isRowByRow } = undone;
  if (whole.written.length > 0) change.assertRemovable();

  change.remove(inPlace);
  const incoming = incomingFiles(folder, { kept: [], outgoing: inPlace, incoming: returning });
  const source = sourceOf(change.log, state);
  await admitFiles(change, source, before, incoming);
  // A path can be live only once, so a file whose path stays in use comes back as a copy.
  const inUse = new Set(others.map((file) => folder.identityOf(file.path)));
  const isAtRisk = await vacuumRisk(change, state, before.version, incoming);
  const rewritten = new Set([
    ...unsupportedFiles(state, before, incoming),
    ...(isRowByRow ? incoming.filter(mayHideRows) : []),
  ]);
  const asTheyAre = incoming.filter((file) => !rewritten.has(file));
  await addRestoredFiles(change, source, asTheyAre, (path) => isAtRisk(path) || inUse.has(folder.identityOf(path)));
  const isTaken = state.config.rowTracking ? (): boolean => false : undefined;
  for (const file of await rewriteFiles(change, source, [...rewritten], isTaken)) change.adds.push(file);
  const addedRows = rowsGained(change);

  const editor = new RowEditor(change, state, { changeFiles: false });
  await editor.removeRows(holders, (file) => Promise.resolve({ positions: positions.get(file) ?? NO_POSITIONS }));
  await editor.finish();
  // Otherwise the file actions are the feed, as they were for the commit.
  if (state.config.changeDataFeed && (actions.changeFiles.length > 0 || moved.length > 0)) {
    await recordReversedChanges(change, state, undone, actions);
  }
  return { addedRows, appenders };
}
