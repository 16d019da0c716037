// Follows the data of the commit to undo through the later commits: where its rows are now, and who else touched them.

import { UndoConflictError } from "../../../common/errors.js";
import { type AddFile, type CommitInfo, hasDataChange } from "../../../log/actions.js";
import { totalsOf } from "../../../log/files/file-set.js";
import { definitionOf, type TableDefinition } from "../../../log/metadata/definition.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { sourceOf } from "../../scan/table-source.js";
import type { Change } from "../change.js";
import { storedName } from "../restore/compatibility.js";
import { isIdentity } from "../rules/identity.js";
import { byPartition, partitionKey } from "./by-partition.js";
import type { LaterCommit } from "./later-commits.js";
import { loggedPredicates } from "./logged-condition.js";
import { withoutCopiedRows } from "./net-rows.js";
import { meetsCondition, reachOf, reloadedFiles, rowsMatchedBy, sharesMergeKey, type Footprint } from "./reach.js";

/** The commit to undo. */
export interface UndoneCommit {
  readonly version: number;
  readonly before: TableState;
  readonly after: TableState;
  /** The files that it added, whose rows must go. */
  readonly written: readonly AddFile[];
  /** The files that it removed, whose rows come back. */
  readonly returning: readonly AddFile[];
  /** Those files hide the rows that the commit only copied, and later edits of other rows in them are no obstacle. */
  readonly isRowByRow?: boolean;
}

/** A later commit that stands in the way. */
export interface Obstacle {
  readonly commit: LaterCommit;
  /** Completes the sentence "Version 7 (DELETE) …". */
  readonly reason: string;
}

export interface Trace {
  readonly obstacles: readonly Obstacle[];
  /** The paths of the files that its rows may have been moved to, as `TableFolder.identityOf` names them. */
  readonly movedTo: ReadonlySet<string>;
  /** The commits that moved them. */
  readonly movers: readonly LaterCommit[];
  /** The versions that appended other rows to partitions that get rows back. */
  readonly appenders: readonly number[];
}

const MAX_NAMED = 10;

export function undoConflict(version: number, obstacles: readonly Obstacle[]): UndoConflictError {
  const sorted = obstacles.toSorted((a, b) => a.commit.version - b.commit.version);
  const versions = sorted.map(({ commit }) => commit.version);
  const named = sorted.slice(0, MAX_NAMED).map(({ commit, reason }) => {
    const operation = commit.actions.commitInfo?.operation;
    return `version ${commit.version}${operation ? ` (${operation})` : ""} ${reason}`;
  });
  if (versions.length > MAX_NAMED)
    named.push(`and ${versions.length - MAX_NAMED} more, up to version ${versions.at(-1)}`);
  return new UndoConflictError(
    `Version ${version} cannot be undone: ${named.join("; ")}. Nothing was changed. ` +
      `Undo ${versions.length > 1 ? "those first, newest first" : "that first"}, or restore what you need from version ${version - 1}.`,
    versions,
  );
}

export async function traceCommit(
  change: Change,
  state: TableState,
  undone: UndoneCommit,
  commits: readonly LaterCommit[],
): Promise<Trace> {
  const pathOf = (file: { readonly path: string }): string => change.log.folder.identityOf(file.path);
  const keyOf = (file: AddFile): string => partitionKey(state, file);
  const live = new Map<string, { file: AddFile; since: number }>();
  await (await undone.after.files()).forEach((file) => live.set(pathOf(file), { file, since: undone.version }));
  const returning = byPartition(state, undone.returning);
  const returningPaths = new Set(undone.returning.map(pathOf));
  const holders = new Set(undone.written.map(pathOf));
  const [movedTo, disturbed] = [new Set<string>(), new Set<string>()];
  const [obstacles, movers]: [Obstacle[], LaterCommit[]] = [[], []];
  const appended = new Map<AddFile, LaterCommit>();
  let definition: TableDefinition = undone.after;

  for (const commit of commits) {
    const { version, actions, isCancelled } = commit;
    const { adds, commitInfo = {}, protocol, metadata } = actions;
    if (protocol ?? metadata)
      definition = definitionOf(protocol ?? definition.protocol, metadata ?? definition.metadata);
    const removed = actions.removes.flatMap((remove) => live.get(pathOf(remove))?.file ?? []);
    for (const file of removed) live.delete(pathOf(file));
    const hit = new Set(removed.filter((file) => holders.has(pathOf(file))).map(keyOf));

    if (isCancelled || (!hasDataChange(actions) && adds.length + removed.length > 0)) {
      // What an undone commit took away, its undo gives back, perhaps under other names.
      if (isCancelled) for (const key of hit) disturbed.add(key);
      const moved = adds.filter((file) => (isCancelled ? disturbed : hit).has(keyOf(file)));
      for (const path of moved.map(pathOf)) for (const paths of [holders, movedTo]) paths.add(path);
      if (hit.size > 0) movers.push(commit);
    } else if (hit.size > 0) {
      if (undone.isRowByRow && editsRows(commit)) {
        const reason = await overlapOfEdit(change, state, undone, { commitInfo, definition, removed, adds });
        if (reason !== undefined) obstacles.push({ commit, reason });
        movers.push(commit);
      } else obstacles.push({ commit, reason: `changed files that hold rows of version ${undone.version}` });
      // The rows that it kept are in its own files, which yet later commits may have changed too.
      for (const file of editsRows(commit) ? adds : []) {
        if (hit.has(keyOf(file))) for (const paths of [holders, movedTo]) paths.add(pathOf(file));
      }
    } else if (!editsRows(commit) && adds.some((file) => returningPaths.has(pathOf(file)))) {
      obstacles.push({ commit, reason: "has already brought back some of the rows" });
    } else if (returning.size > 0) {
      const seen = commitInfo.readVersion ?? version;
      const footprint = {
        removesRows: removed.length > 0 && hasDataChange(actions),
        removesEveryFile: !hasFileFrom(live, seen),
      };
      const own = [...removed, ...adds];
      const sharesPartition = own.some((file) => returning.has(keyOf(file)));
      const reason = await overlapOf(change, undone, { commitInfo, definition, footprint, own, sharesPartition });
      if (reason !== undefined) obstacles.push({ commit, reason });
      else if (removed.length === 0)
        for (const file of adds) if (returning.has(keyOf(file))) appended.set(file, commit);
    }
    for (const file of adds) live.set(pathOf(file), { file, since: version });
  }

  const reloads = obstacles.length > 0 ? [] : await findReloads(change, state, undone, [...appended.keys()]);
  for (const commit of new Set(reloads.flatMap((file) => appended.get(file) ?? []))) {
    obstacles.push({ commit, reason: "appended the same rows that would come back" });
  }
  return { obstacles, movedTo, movers, appenders: [...new Set([...appended.values()].map(({ version }) => version))] };
}

/** Whether the commit chose rows by a condition, and kept the others in the files that it changed. */
export function editsRows({ actions: { commitInfo = {} } }: LaterCommit): boolean {
  const { operation = "" } = commitInfo;
  return (
    /^(?:DELETE|UPDATE|MERGE)$/.test(operation) || (operation === "WRITE" && loggedPredicates(commitInfo).length > 0)
  );
}

/** How a later edit of the commit's files bears on the rows that go or come back, or undefined if it does not. */
async function overlapOfEdit(
  change: Change,
  state: TableState,
  undone: UndoneCommit,
  edit: Pick<LaterChange, "commitInfo" | "definition"> & Record<"removed" | "adds", readonly AddFile[]>,
): Promise<string | undefined> {
  const { commitInfo, definition, removed, adds } = edit;
  const { version, written, returning } = undone;
  const footprint = { removesRows: true, removesEveryFile: false };
  const overlapBy = async (own: readonly AddFile[]): Promise<string | undefined> => {
    const later = { commitInfo, definition, footprint, own, sharesPartition: true };
    if (written.length > 0 && (await overlapOf(change, { ...undone, returning: written }, later)) !== undefined) {
      return `may have changed rows that version ${version} wrote`;
    }
    return returning.length > 0 ? overlapOf(change, undone, later) : undefined;
  };
  const reason = await overlapBy([...removed, ...adds]);
  if (reason === undefined || commitInfo.operation !== "MERGE") return reason;
  const net = await withoutCopiedRows(change, state, adds, removed);
  // A row that it updated to the same values cannot be told from those that it copied.
  const showsEveryMatch = (totalsOf(net.removed).rows ?? NaN) >= rowsMatchedBy(commitInfo);
  return showsEveryMatch ? overlapBy([...net.removed, ...net.added]) : reason;
}

function hasFileFrom(live: ReadonlyMap<string, { since: number }>, version: number): boolean {
  for (const { since } of live.values()) if (since <= version) return true;
  return false;
}

interface LaterChange {
  readonly commitInfo: CommitInfo;
  readonly definition: TableDefinition;
  readonly footprint: Footprint;
  /** The files that it removed and added. */
  readonly own: readonly AddFile[];
  /** Whether one of those is in a partition that gets rows back. */
  readonly sharesPartition: boolean;
}

/** How a later commit bears on the rows that come back, or undefined if it does not. */
async function overlapOf(
  change: Change,
  { version, returning }: UndoneCommit,
  later: LaterChange,
): Promise<string | undefined> {
  const { commitInfo, definition, footprint, own, sharesPartition } = later;
  const [covers, mayCover] = ["covers rows that would come back", "may cover rows that would come back"];
  switch (reachOf(commitInfo, footprint, version)) {
    case "nothing":
      return undefined;
    case "everything":
      return commitInfo.operation === "MERGE" ? mayCover : "replaced the whole table";
    case "its partitions":
      return sharesPartition ? "replaced rows in a partition that would get rows back" : undefined;
    case "its condition": {
      const meets = await meetsCondition(change, definition, commitInfo, returning);
      return meets === false ? undefined : meets ? covers : mayCover;
    }
    case "its keys": {
      const shares = await sharesMergeKey(change, definition, commitInfo, own, returning);
      return shares === false ? undefined : shares ? "merged keys of rows that would come back" : mayCover;
    }
  }
}

async function findReloads(
  change: Change,
  state: TableState,
  { before, returning }: UndoneCommit,
  appended: readonly AddFile[],
): Promise<AddFile[]> {
  // A reload gets new identity values, and may fill columns that are new.
  const old = new Set(before.schema.fields.map((field) => storedName(before, field)));
  const fields = state.schema.fields.filter((field) => old.has(storedName(state, field)) && !isIdentity(field));
  const partitions = byPartition(state, returning);
  const found: AddFile[] = [];
  for (const [key, files] of byPartition(state, appended)) {
    const source = sourceOf(change.log, state);
    for (const file of await reloadedFiles(change, source, fields, files, partitions.get(key) ?? [])) found.push(file);
  }
  return found;
}
