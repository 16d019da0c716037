// From the log alone, the commits that may have changed a matching row, and the stretches that the log cannot tell.

import { yieldToEventLoop } from "../../../common/concurrency.js";
import { CorruptTableError, ExpressionError } from "../../../common/errors.js";
import { type Actions, type AddFile, type ChangeFile, type CommitInfo, hasDataChange } from "../../../log/actions.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import { assertReadable } from "../../../log/features/check.js";
import { fileKey } from "../../../log/files/file-set.js";
import { definitionOf, type TableDefinition } from "../../../log/metadata/definition.js";
import type { CommitTime } from "../../../log/segment/commit-times.js";
import { completeCheckpoints } from "../../../log/segment/names.js";
import type { FileActions } from "../effect.js";
import { ifPossible, readEach } from "../replay.js";
import { Layout, type BlameQuestion } from "./layout.js";
import type { BlameGap } from "./types.js";

/** A file that a commit removed or added. */
export interface TouchedFile extends AddFile {
  /** The file on the commit's other side, if only its deletion vector changed. */
  readonly counterpart?: AddFile;
  /** Set for a change file: the values of `_change_type` whose rows count. */
  readonly changeTypes?: readonly string[];
}

export interface CommitSide {
  readonly layout: Layout;
  readonly files: readonly TouchedFile[];
  /** Those of `files` that may hold a matching row. */
  readonly candidates: readonly TouchedFile[];
}

export interface CandidateCommit extends CommitTime {
  readonly commitInfo: CommitInfo;
  /** What it removed, and what it added. */
  readonly sides: readonly [CommitSide, CommitSide];
  readonly changeFiles: readonly ChangeFile[];
}

export interface LogGap extends Omit<BlameGap, "rows"> {
  /** The files of version `to` that may hold a matching row. */
  readonly held?: CommitSide;
}

/** The table at one version. */
interface Position {
  version: number;
  /** Undefined before the first commit. */
  layout: Layout | undefined;
  readonly files: Map<string, AddFile>;
}

/** Oldest first, from version `first` to version `last`. `commits` are all that the log holds from `first` on. */
export async function* candidateCommits(
  question: BlameQuestion,
  commits: readonly CommitTime[],
  [first, last]: readonly [number, number],
  signal: AbortSignal | undefined,
): AsyncGenerator<CandidateCommit | LogGap, void> {
  const { log } = question;
  let reason: LogGap["reason"] = "log-expired";
  for (let next = first; next <= last; reason = "log-damaged") {
    const position = await positionFrom(question, next - 1, commits, signal);
    if (!position || position.version > last) {
      yield { from: next, to: last, reason };
      return;
    }
    if (position.version >= next) {
      const held = position.layout && sideOf(position.layout, [...position.files.values()]);
      yield { from: next, to: position.version, reason, held };
    }
    const ahead = commits.filter(({ version }) => version > position.version && version <= last);
    for await (const [commit, actions] of readEach(log, ahead, signal)) {
      if (commit.version !== position.version + 1 || actions instanceof CorruptTableError) break;
      const found = advance(question, position, commit, actions);
      if (found) yield found;
    }
    next = position.version + 1;
    // The next commit is lost, so the search goes on from a checkpoint after it.
    if (next <= last) commits = commits.filter(({ version }) => version > next);
  }
}

/** The earliest version from `version` on from which the commits can be followed. */
async function positionFrom(
  question: BlameQuestion,
  version: number,
  commits: readonly CommitTime[],
  signal: AbortSignal | undefined,
): Promise<Position | undefined> {
  const { log } = question;
  if (commits.at(0)?.version === version + 1) {
    const position = version < 0 ? { version, layout: undefined, files: new Map() } : await load(question, version);
    if (position) return position;
  }
  for (const checkpoint of completeCheckpoints(await log.context.log.list(version + 1))) {
    const position = await load(question, checkpoint.version);
    if (!position) continue;
    const behind = commits.filter((commit) => commit.version <= position.version).reverse();
    for await (const [commit, actions] of readEach(log, behind, signal)) {
      const isNext = commit.version === position.version && !(actions instanceof CorruptTableError);
      if (!isNext || !rewind(log, position, actions)) break;
    }
    return position;
  }
  return undefined;
}

function load(question: BlameQuestion, version: number): Promise<Position | undefined> {
  return ifPossible(async () => {
    const state = await question.log.at({ version });
    const files = new Map<string, AddFile>();
    await (await state.files()).forEach((file) => files.set(fileKey(file, question.log.folder), file));
    await yieldToEventLoop();
    return { version, layout: new Layout(question, state), files };
  });
}

/** Steps back over a commit, if its actions tell all that the version before it held. */
function rewind({ folder }: DeltaLog, position: Position, { protocol, metadata, adds, removes }: Actions): boolean {
  const removed = removes.flatMap(({ size, partitionValues, ...file }) =>
    size !== undefined && partitionValues ? { ...file, size, partitionValues, modificationTime: 0 } : [],
  );
  // An add that changes no data may only restate a file that was there.
  const mayRestate = removes.length === 0 && adds.some((file) => !file.dataChange);
  if (protocol || metadata || mayRestate || removed.length < removes.length) return false;
  for (const file of adds) position.files.delete(fileKey(file, folder));
  for (const file of removed) position.files.set(fileKey(file, folder), file);
  position.version--;
  return true;
}

function advance(
  question: BlameQuestion,
  position: Position,
  commit: CommitTime,
  actions: Actions,
): CandidateCommit | LogGap | undefined {
  const { version } = commit;
  const earlier = position.layout;
  const layout =
    earlier && !(actions.protocol ?? actions.metadata)
      ? earlier
      : new Layout(question, redefined(earlier?.definition, actions));
  Object.assign(position, { version, layout });
  const [removed, added] = applyCommit(question.log, position.files, actions);
  if (!hasDataChange(actions)) return undefined;

  const [before, after] = [sideOf(earlier ?? layout, removed), sideOf(layout, added)];
  if (!before || !after) return { from: version, to: version, reason: "type-changed", held: after };
  if (before.candidates.length + after.candidates.length === 0) return undefined;
  // The other files are kept only where an update may have moved a row into or out of them.
  const trimmed = (side: CommitSide): CommitSide =>
    removed.length > 0 && added.length > 0 ? side : { ...side, files: side.candidates };
  const { commitInfo = {}, changeFiles } = actions;
  return { ...commit, commitInfo, changeFiles, sides: [trimmed(before), trimmed(after)] };
}

function redefined(earlier: TableDefinition | undefined, actions: Actions): TableDefinition {
  const { protocol = earlier?.protocol, metadata = earlier?.metadata } = actions;
  if (!protocol || !metadata) {
    throw new CorruptTableError(
      "DELTA_STATE_RECOVER_ERROR",
      "The table's first commit lacks its protocol or metadata.",
    );
  }
  assertReadable(protocol, metadata);
  return definitionOf(protocol, metadata);
}

/** Changes the live files in place, and gives those that really left and came. */
function applyCommit(
  { folder }: DeltaLog,
  live: Map<string, AddFile>,
  { adds, removes, removesLast }: FileActions,
): [TouchedFile[], TouchedFile[]] {
  const [removed, added] = [new Map<string, AddFile>(), new Map<string, AddFile>()];
  const removedKeys = new Set(removes.map((file) => fileKey(file, folder)));
  for (const key of removedKeys) {
    const file = live.get(key);
    if (file) removed.set(folder.identityOf(file.path), file);
    live.delete(key);
  }
  for (const file of adds) {
    const [key, path] = [fileKey(file, folder), folder.identityOf(file.path)];
    if (removesLast && removedKeys.has(key)) continue;
    const earlier = removed.get(path);
    if (earlier && fileKey(earlier, folder) === key) removed.delete(path);
    else if (!live.has(key)) added.set(path, file);
    live.set(key, file);
  }
  const touched = (own: Map<string, AddFile>, other: Map<string, AddFile>): TouchedFile[] =>
    [...own].flatMap(([path, file]) => {
      const counterpart = other.get(path);
      // Where the other side hides no row of the file, this side has none of its own.
      return counterpart ? (counterpart.deletionVector ? { ...file, counterpart } : []) : file;
    });
  return [touched(removed, added), touched(added, removed)];
}

/**
 * A commit's two sides as its change files give them, each from the rows of some change types. Undefined if it has no
 * such files, or the condition cannot be tested on them.
 */
export function recordedSides(
  { changeFiles, sides: [, { layout }] }: CandidateCommit,
  types: readonly [before: readonly string[], after: readonly string[]],
): CandidateCommit["sides"] | undefined {
  const [before, after] = types.map((changeTypes) =>
    sideOf(
      layout,
      changeFiles.map((file) => ({ ...file, modificationTime: 0, changeTypes })),
    ),
  );
  return changeFiles.length > 0 && before && after ? [before, after] : undefined;
}

/** Undefined if the condition cannot be tested on these files. */
function sideOf(layout: Layout, files: readonly TouchedFile[]): CommitSide | undefined {
  if (files.length === 0) return { layout, files, candidates: [] };
  try {
    return layout.condition && { layout, files, candidates: layout.mayMatch(files, layout.condition) };
  } catch (error) {
    if (error instanceof ExpressionError && layout.isRetyped) return undefined;
    throw error;
  }
}
