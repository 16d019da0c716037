// The commits after the one to undo, and which of them have been undone in their turn.

import { prefetch } from "../../../common/concurrency.js";
import { NotFoundError, throwIfAborted } from "../../../common/errors.js";
import { type Actions, type CommitInfo, hasDataChange } from "../../../log/actions.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import { CONCURRENT_REQUESTS } from "../../../log/segment/log-folder.js";

export interface LaterCommit {
  readonly version: number;
  readonly actions: Actions;
  /** It is an undo, or has been undone. Its files count, but what its writer meant to do does not. */
  readonly isCancelled: boolean;
}

export interface LaterCommits {
  readonly commits: readonly LaterCommit[];
  /** The version that has taken the commit back, if one has and still stands. */
  readonly undoneBy: number | undefined;
  /** Whether they, taken together, change rows or metadata. */
  readonly changeTable: boolean;
}

/** The version that a commit takes back, if it is an undo. */
export function undoneVersionOf(commitInfo: CommitInfo | undefined): number | undefined {
  const version = commitInfo?.operation === "RESTORE" ? commitInfo.operationParameters?.undoneVersion : undefined;
  const number = typeof version === "string" ? Number(version) : version;
  return typeof number === "number" && Number.isSafeInteger(number) && number > 0 ? number : undefined;
}

/** The restores that took the table back to a time when `version` stood, and `undoneBy` had not yet undone it. */
export function restoresInto(commits: readonly LaterCommit[], version: number, undoneBy: number): LaterCommit[] {
  return commits.filter(({ version: at, isCancelled, actions: { commitInfo } }) => {
    if (isCancelled || at < undoneBy || commitInfo?.operation !== "RESTORE") return false;
    const restored = Number(commitInfo.operationParameters?.version ?? NaN);
    return restored >= version && restored < undoneBy;
  });
}

export async function laterCommits(
  log: DeltaLog,
  version: number,
  latest: number,
  signal: AbortSignal | undefined,
): Promise<LaterCommits> {
  const versions = Array.from({ length: latest - version }, (_, i) => version + 1 + i);
  const read = async (at: number): Promise<[number, Actions]> => [at, await log.readCommit(at)];
  const later = new Map<number, Actions>();
  for await (const [at, actions] of prefetch(versions, CONCURRENT_REQUESTS, read)) {
    throwIfAborted(signal);
    later.set(at, actions);
  }

  /** The commit that a chain of undos starts from. */
  const originalOf = async (at: number): Promise<number> => {
    const actions = later.get(at) ?? (await log.readCommit(at).catch(unlessExpired));
    const undone = undoneVersionOf(actions?.commitInfo);
    return undone === undefined || undone >= at ? at : originalOf(undone);
  };
  // The commits of a chain switch one change on and off, so an even number of them leaves things as they were.
  const chains = new Map<number, number[]>();
  for (const at of versions) {
    const start = await originalOf(at);
    chains.set(start, [...(chains.get(start) ?? []), at]);
  }
  const standing = new Map([...chains].filter(([, chain]) => chain.length % 2 === 1));
  const firsts = new Set([...standing.values()].map(([first]) => first));
  const original = await originalOf(version);
  // An undo has checked that it leaves the commits after its own alone, but not one that lay undone at the time.
  const counts = original === version ? standing : firsts;
  return {
    commits: [...later].map(([at, actions]) => ({ version: at, actions, isCancelled: !counts.has(at) })),
    undoneBy: standing.get(original)?.at(-1),
    changeTable: [...later].some(([at, actions]) => firsts.has(at) && (hasDataChange(actions) || actions.metadata)),
  };
}

function unlessExpired(error: unknown): undefined {
  if (error instanceof NotFoundError) return undefined;
  throw error;
}
