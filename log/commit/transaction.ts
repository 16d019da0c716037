// An optimistic transaction: note what is read, then commit at the next free version unless a winner changed any of it.

import { untilAborted } from "../../common/abort.js";
import { sleep } from "../../common/concurrency.js";
import { abortedError, ConflictError, type ErrorCode, throwIfAborted, UsageError } from "../../common/errors.js";
import { publishRetry } from "../../common/telemetry.js";
import type { AddFile } from "../actions.js";
import { assertReachable } from "../catalog-binding.js";
import { type DeltaLog, asLoadedState } from "../delta-log.js";
import { readCommits } from "../segment/load.js";
import { headOf } from "../segment/log-folder.js";
import { commitName, completeCheckpoints } from "../segment/names.js";
import { LoadedState, type TableState } from "../segment/table-state.js";
import type { Scalar } from "../values/column.js";
import { compareBytes } from "../values/compare.js";
import { ConflictChecker, isBlindAppend, isolationOf, type ReadSet } from "./conflicts.js";
import { CommitDraft } from "./draft.js";
import { CommitFairness } from "./fairness.js";
import { type CheckedProposal, checkProposal, type Proposal } from "./proposal.js";
import { publish, stateUnknown } from "./publish.js";
import type { Continuation } from "./recent-commits.js";

/** Each lost race means that another writer got through, so a writer gives up only after a long time. */
const MAX_RETRY_MS = 10 * 60_000;
const MAX_PAUSE_MS = 1000;
/** The longest pause after the first, second, ... lost race, as a multiple of the time that the attempt took. */
const PAUSES = [1, 2, 4, 4, 2, 1];
/** How often a version may be reported taken although the log does not show it. */
const MAX_STALLS = 20;

export class Transaction {
  private readonly state: LoadedState | undefined;
  private readonly reads: ReadSet = { partitions: [], paths: new Set(), applications: new Set(), wholeTable: false };
  private used = false;
  /** The version whose commit file is on its way to the store, or has arrived. */
  private publishing: number | undefined;

  /** `state` is the version that the operation reads, or undefined if it creates the table. */
  constructor(
    private readonly log: DeltaLog,
    state: TableState | undefined,
  ) {
    this.state = state && asLoadedState(state);
  }

  /** A file that another writer adds to a partition that passes the test is a conflict. */
  readPartitions(test: (tuple: Scalar[], key: string) => boolean): void {
    this.reads.partitions.push(test);
  }

  /** Another writer's removal of any of these is a conflict. */
  readFiles(files: Iterable<AddFile>): void {
    for (const file of files) this.reads.paths.add(this.log.folder.identityOf(file.path));
  }

  readWholeTable(): void {
    this.reads.wholeTable = true;
  }

  /** The version that an application last committed. Another commit by it is then a conflict. */
  async readTransaction(appId: string): Promise<number | bigint | undefined> {
    this.reads.applications.add(appId);
    return (await this.state?.transactions())?.get(appId)?.version;
  }

  /** Throws if a commit since the version read has changed rows that were read. It commits nothing. */
  async assertReadsHold(): Promise<void> {
    const { log, state, reads } = this;
    if (!state) return;
    const nothing = checkProposal({ operation: "READ", parameters: {} }, state, log.folder);
    const checker = new ConflictChecker(log.folder, state, reads, nothing, "Serializable");
    for (const commit of (await this.catchUp(state)).commits) checker.check(commit);
  }

  /** Gives the new version. Any error but `COMMIT_STATE_UNKNOWN` means that nothing was committed. */
  async commit(proposal: Proposal, { signal }: { signal?: AbortSignal } = {}): Promise<number> {
    if (this.used) throw new UsageError("TRANSACTION_FINISHED", "A transaction commits once. Start a new one.");
    const change = checkProposal(proposal, this.state, this.log.folder);
    const { log } = this.log.context;
    assertReachable(change.definition.protocol, log, "write");
    this.used = true;
    const racing = this.log.inTurn(() => {
      const fairness = new CommitFairness(log);
      return this.race(change, fairness, signal).finally(() => fairness.release());
    });
    // An abandoned `race` checks the signal before it publishes, so only a request already sent can still commit.
    const committed = await untilAborted(racing, signal, (aborted) =>
      this.publishing === undefined ? abortedError(aborted) : stateUnknown(log, this.publishing, abortedError(aborted)),
    );
    // The commit stands whatever happens here, and the next checkpoint makes up for a missing one.
    await untilAborted(this.log.maintain(committed), signal).catch(() => undefined);
    return committed.version;
  }

  private async race(
    change: CheckedProposal,
    fairness: CommitFairness,
    signal: AbortSignal | undefined,
  ): Promise<LoadedState> {
    const { log, reads } = this;
    const checker = this.state && new ConflictChecker(log.folder, this.state, reads, change);
    const draft = new CommitDraft(log.context, change, {
      readVersion: this.state?.version,
      isolationLevel: isolationOf(change),
      isBlindAppend: isBlindAppend(change, reads),
    });
    const deadline = performance.now() + MAX_RETRY_MS;
    let previous = this.state;
    for (let losses = 0, stalls = 0; ; losses++) {
      throwIfAborted(signal);
      // Catch up even before the first attempt, so as never to fill a gap or reuse a version that was cleaned up.
      if (previous) {
        const from = previous.version;
        do {
          const { commits, state } = await this.catchUp(previous);
          for (const commit of commits) checker?.check(commit);
          previous = state;
        } while (await fairness.waitForOthers(signal));
        stalls = previous.version > from ? 0 : stalls + 1;
      } else {
        await this.assertNoTable();
        stalls++;
      }
      const started = performance.now();
      const version = (previous?.version ?? -1) + 1;
      const { bytes, actions } = await draft.after(previous, checker?.definition);
      const head = headOf(bytes);
      // Built before publishing, so that nothing can fail once the commit is in the log.
      const commits = [{ version, actions, head }];
      const next =
        previous?.after(commits) ??
        LoadedState.of(log.context, { version, head, hasChecksum: false, avoided: [] }, [actions]);
      throwIfAborted(signal);
      const proposed = { version, bytes, actions, before: previous, after: next };
      if (!previous) await log.catalog?.beforeCreate?.(proposed);
      this.publishing = version;
      if (await (log.catalog?.managedLog?.commit(proposed) ?? publish(log.context.log, version, bytes))) {
        if (previous?.origin.head) await this.assertInSequence(version);
        log.remember(next);
        if (previous) log.recent.add(previous, { commits, state: next });
        change.identities?.committed(version);
        await log.catalog?.afterCommit?.(proposed);
        return next;
      }
      this.publishing = undefined;
      if (stalls > MAX_STALLS || performance.now() > deadline) {
        throw this.conflict(
          "DELTA_MAX_COMMIT_RETRIES_EXCEEDED",
          `version ${version} was taken after ${losses} retries`,
        );
      }
      publishRetry("versionTaken", log.folder.url, losses + 1);
      // The pause shrinks again, so that a writer that has waited long gets ahead of those that just came.
      const attemptMs = performance.now() - started;
      const pause = Math.random() * Math.min(MAX_PAUSE_MS, attemptMs * (PAUSES.at(losses) ?? stalls));
      if (!(await fairness.askOthersToWait(losses + 1)) && pause >= 1) await sleep(pause);
    }
  }

  private async catchUp(state: LoadedState): Promise<Continuation> {
    const recent = this.log.recent.since(state);
    const rest = recent && (await this.log.follow(recent.state));
    if (rest) return { commits: [...recent.commits, ...rest.commits], state: rest.state };
    const followed = await this.log.follow(state);
    if (followed) return followed;
    // This reports a gap as the damage that it is.
    const latest = await this.log.latest();
    const { log } = this.log.context;
    const [known, found] = [state.origin.head, await log.readHead(state.version)];
    const isSame = known && found ? compareBytes(known, found) === 0 : latest?.metadata.id === state.metadata.id;
    if (!latest || !isSame || latest.version < state.version) {
      throw this.conflict(
        "TABLE_REPLACED",
        `the table was deleted or replaced after version ${state.version} was read`,
      );
    }
    const commits = await readCommits(log, state.version + 1, latest.version);
    const reached = state.version + commits.length;
    if (reached === latest.version) return { commits, state: latest };
    throw this.conflict(
      "READ_VERSION_EXPIRED",
      `the log no longer holds version ${reached + 1}, so the changes since version ${state.version} cannot be checked`,
    );
  }

  private async assertNoTable(): Promise<void> {
    if (await this.log.latest())
      throw this.conflict("DELTA_PROTOCOL_CHANGED", "another writer created the table first");
  }

  /** A writer that stalled just before it published may have taken a version that was used and cleaned up meanwhile. */
  private async assertInSequence(version: number): Promise<void> {
    const { log } = this.log.context;
    // If the store cannot say, its answer that the commit was created stands.
    if (await log.stat(commitName(version - 1)).catch(() => true)) return;
    const listing = await log.list(version, version).catch(() => []);
    if (completeCheckpoints(listing).length > 0) return;
    throw stateUnknown(log, version, "the commit before it vanished while it was written");
  }

  private conflict(code: ErrorCode, reason: string): ConflictError {
    return new ConflictError(
      code,
      `Nothing was committed to ${this.log.folder.url}: ${reason}. Run the operation again.`,
    );
  }
}
