// Following a table's new commits.

import { sleep } from "../../common/concurrency.js";
import { NotFoundError } from "../../common/errors.js";
import type { Actions } from "../../log/actions.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { fileTimes, type CommitTime } from "../../log/segment/commit-times.js";
import type { TableState } from "../../log/segment/table-state.js";
import { aCount, aPositiveCount, aSignal, type OptionChecks } from "../options.js";
import { historyEntryOf, type HistoryEntry } from "./history.js";
import { HistoryReplay } from "./replay.js";

/** The options of `table.watch`. */
export interface WatchOptions {
  /** The first version to give. Default: the one after the latest at the time of the call. */
  readonly from?: number;
  /** Milliseconds between looks at the log. Default: 500. */
  readonly pollInterval?: number;
  /** Ends the iteration, without an error. */
  readonly signal?: AbortSignal;
}

export const watchChecks: OptionChecks<WatchOptions> = { from: aCount, pollInterval: aPositiveCount, signal: aSignal };

export function watch(
  log: DeltaLog,
  { from, pollInterval = 500, signal }: WatchOptions,
): AsyncGenerator<HistoryEntry, void> {
  // Asked for now and not at the first `next`, so that no commit in between is missed.
  const starting = log.at({});
  starting.catch(() => undefined);

  async function* follow(): AsyncGenerator<HistoryEntry, void> {
    let state = await starting;
    const { id } = state.metadata;
    const replay = new HistoryReplay(log, state.partitioning);
    let previous: CommitTime | undefined;
    for (let next = from ?? state.version + 1; !signal?.aborted; state = await log.at({})) {
      if (state.metadata.id !== id) {
        throw new NotFoundError(
          "TABLE_REPLACED",
          `The table at ${log.folder.url} was deleted and made again. Watch it afresh.`,
        );
      }
      for (const commit of next <= state.version ? await commitsSince(log, state, previous ?? next) : []) {
        if (signal?.aborted) return;
        if (commit.version !== next) {
          throw new NotFoundError(
            "DELTA_VERSION_NOT_FOUND",
            `The log no longer holds version ${next}. Watch from ${commit.version} or later.`,
          );
        }
        yield historyEntryOf(await replay.step(commit, await readActions(log, commit.version)));
        previous = commit;
        next += 1;
      }
      await sleep(pollInterval, signal);
      if (signal?.aborted) return;
    }
  }
  return follow();
}

/** The commits up to a state, from a version on or after a known commit. The latter spares listing the whole log. */
export async function commitsSince(
  log: DeltaLog,
  state: TableState,
  start: CommitTime | number,
): Promise<CommitTime[]> {
  const from = typeof start === "number" ? start : start.version + 1;
  if (typeof start === "number" || state.config.inCommitTimestamps) return log.commits({ from, to: state.version });
  return fileTimes(await log.context.log.list(from, state.version)).map(({ version, timestamp }, i) => ({
    version,
    timestamp: Math.max(timestamp, start.timestamp + i + 1),
  }));
}

/** Unlike `readCommit` alone, this keeps the order of the commit's adds and removes. */
async function readActions(log: DeltaLog, version: number): Promise<Actions> {
  return (await log.context.log.readCommit(version))?.actions ?? log.readCommit(version);
}
