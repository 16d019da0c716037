// A handle on one table's log. It remembers the latest state that it saw, and catches up from there.

import { NotFoundError, UnsupportedError, UsageError } from "../common/errors.js";
import type { Actions, AddFile } from "./actions.js";
import type { CatalogBinding } from "./catalog-binding.js";
import type { CheckpointCodec } from "./checkpoint/codec.js";
import { Checkpoint } from "./checkpoint/read.js";
import { writeCheckpoint } from "./checkpoint/write.js";
import { IdentityPool } from "./commit/identity.js";
import { type Continuation, RecentCommits } from "./commit/recent-commits.js";
import { assertWritable } from "./features/check.js";
import { deleteFiles } from "./files/delete-files.js";
import type { TableFolder } from "./files/table-folder.js";
import { type CommitTime, CommitTimes, type TimeRule } from "./segment/commit-times.js";
import { expiredFiles, expiryCutoff } from "./segment/expiry.js";
import { earliestVersion, hasChecksum, type LoadContext, loadState } from "./segment/load.js";
import { readCommits, versionNotFound } from "./segment/load.js";
import { LogFolder } from "./segment/log-folder.js";
import { commitName, completeCheckpoints, LOG_FOLDER, newestVersion } from "./segment/names.js";
import { LoadedState, type TableState } from "./segment/table-state.js";
import { compareBytes } from "./values/compare.js";

export interface DeltaLogOptions {
  readonly folder: TableFolder;
  readonly codec: CheckpointCodec;
  readonly timeZone: string;
  readonly now: () => number;
  /** Merges small files in the partitions that a write has added these files to. */
  readonly autoCompact?: (log: DeltaLog, added: readonly AddFile[], signal?: AbortSignal) => Promise<void>;
  /** Set if the table was opened by its name in a catalog. */
  readonly catalog?: CatalogBinding;
  /** Opens another table, or this one anew, with the same options. */
  readonly openAlike?: (location: string, purpose?: { mayCreate: boolean }) => Promise<DeltaLog>;
}

/** Further behind than this, starting again from a newer checkpoint beats reading every commit. */
const MAX_CATCH_UP = 200;

const ignore = (): void => undefined;

export class DeltaLog {
  readonly folder: TableFolder;
  readonly timeZone: string;
  readonly now: () => number;
  readonly context: LoadContext;
  readonly identities = new IdentityPool();
  readonly recent = new RecentCommits();
  readonly autoCompact: DeltaLogOptions["autoCompact"];
  readonly catalog: DeltaLogOptions["catalog"];
  readonly openAlike: DeltaLogOptions["openAlike"];
  private readonly log: LogFolder;
  private current?: LoadedState;
  private refreshing: Promise<void> = Promise.resolve();
  private nextRefresh?: Promise<LoadedState | undefined>;
  private committing: Promise<void> = Promise.resolve();
  private oldestCommit = 0;

  constructor({ folder, codec, timeZone, now, autoCompact, catalog, openAlike }: DeltaLogOptions) {
    this.folder = folder;
    this.timeZone = timeZone;
    this.now = now;
    this.autoCompact = autoCompact;
    this.catalog = catalog;
    this.openAlike = openAlike;
    this.log = catalog?.managedLog ?? new LogFolder(folder);
    const reload: LoadContext["reload"] = async (version, without) =>
      (await loadState(this.context, version, without)) ?? this.noTable();
    this.context = { log: this.log, codec, timeZone, now, reload };
  }

  /** The location by which the table is opened, free of credentials. */
  get address(): string {
    return this.catalog?.address ?? this.folder.url;
  }

  /** The log of the table that another writer created first. A catalog may give each new table a folder of its own. */
  async ofWinner(): Promise<DeltaLog> {
    return this.catalog && this.openAlike ? this.openAlike(this.address) : this;
  }

  /** `operation` starts a sentence. */
  assertMaintainable(operation: string): void {
    if (!this.log.isManaged) return;
    throw new UnsupportedError(
      "DELTA_UNSUPPORTED_CATALOG_MANAGED_TABLE_OPERATION",
      `${operation} is not allowed on the catalog-managed table ${this.address}. Its catalog maintains it.`,
    );
  }

  /** The latest version that this handle has seen. Others may have committed since. */
  get lastSeen(): TableState | undefined {
    return this.current;
  }

  /** The latest version, or undefined if there is no table. It includes every commit made before the call. */
  latest(): Promise<LoadedState | undefined> {
    // A refresh that is under way may have missed a commit, so callers share the one after it.
    return (this.nextRefresh ??= this.refreshing.then(() => {
      this.nextRefresh = undefined;
      const refreshed = this.refresh();
      this.refreshing = refreshed.then(ignore, ignore);
      return refreshed;
    }));
  }

  /** The table at a version, at a time, or as it is now. */
  async at({ version, timestamp }: { version?: number; timestamp?: number } = {}): Promise<TableState> {
    if (timestamp !== undefined) {
      if (version !== undefined) throw new UsageError("INVALID_OPTION", "Give a version or a timestamp, not both.");
      return this.at({ version: await this.versionAt(timestamp, "atOrBefore") });
    }
    if (version === undefined) return (await this.latest()) ?? this.noTable();
    checkVersion(version);
    const { current } = this;
    if (current?.version === version && (await this.isIntact(current))) return current;
    return this.context.reload(version, []);
  }

  async versionAt(timestamp: number, rule: TimeRule): Promise<number> {
    return (await this.timeline()).versionAt(timestamp, rule);
  }

  /** The commits whose files exist, oldest first. */
  async commits({ from = 0, to = Infinity }: { from?: number; to?: number } = {}): Promise<CommitTime[]> {
    return (await this.timeline()).between(from, to);
  }

  async readCommit(version: number): Promise<Actions> {
    checkVersion(version);
    const commit = await this.log.readCommit(version);
    if (commit) return commit.actions.toActions();
    const listing = await this.log.list();
    const first = listing.find((file) => file.kind === "commit")?.version ?? Infinity;
    const last = newestVersion(listing);
    if (last < 0) this.noTable();
    if (version > first && version < last) throw this.log.gapError(version);
    throw versionNotFound(this.log, version, Math.min(first, last), last);
  }

  /** The oldest version that can be rebuilt. */
  async earliestVersion(): Promise<number> {
    const listing = await this.log.list();
    if (newestVersion(listing) < 0) this.noTable();
    const version = earliestVersion(listing);
    if (version === undefined) throw this.log.gapError(0);
    return version;
  }

  async checkpoint(state: TableState): Promise<void> {
    assertWritable(state.protocol, state.metadata);
    await this.catalog?.managedLog?.publishUpTo(state.version);
    const { codec } = this.context;
    const isCurrent = (this.current?.version ?? 0) - state.version < state.config.checkpointInterval;
    await writeCheckpoint(this.log, codec, asLoadedState(state), isCurrent, () =>
      this.assertIntact(asLoadedState(state)),
    );
  }

  /** Deletes the log files that have expired, unless the table turns that off. Gives their paths in the table. */
  async cleanUp({ dryRun = false }: { dryRun?: boolean } = {}): Promise<string[]> {
    this.assertMaintainable("Expiring the log");
    const latest = await this.at();
    assertWritable(latest.protocol, latest.metadata);
    if (!latest.config.expiredLogCleanup) return [];
    const listing = await this.log.list(0, latest.version);
    const names = await expiredFiles(this.context, listing, latest);
    if (!dryRun) {
      await deleteFiles(
        this.log.storage,
        names.map((name) => this.log.path(name)),
      );
      const gone = new Set(names);
      this.oldestCommit = listing.find(({ kind, name }) => kind === "commit" && !gone.has(name))?.version ?? 0;
    }
    return names.map((name) => `${LOG_FOLDER}/${name}`);
  }

  /** The checkpoint and the clean-up that are due after a commit. */
  async maintain(state: LoadedState): Promise<void> {
    if (state.version === 0 || state.version % state.config.checkpointInterval !== 0) return;
    await this.checkpoint(state);
    if (!state.config.expiredLogCleanup || this.log.isManaged) return;
    // While the oldest commit is young there is no need to list the whole log.
    const oldest = await this.log.stat(commitName(this.oldestCommit));
    if (!oldest || oldest.modificationTime <= expiryCutoff(state, this.now())) await this.cleanUp();
  }

  /**
   * What has been committed since a state. Undefined if the log does not plainly go on from it, because the table was
   * replaced, the log was cleaned up or it has a gap; or if a checkpoint lies more than `limit` commits ahead.
   */
  async follow(state: LoadedState, limit = Infinity): Promise<Continuation | undefined> {
    const [listing, intact] = await Promise.all([this.log.listTail(state.version), this.isIntact(state)]);
    const last = newestVersion(listing);
    const newer = completeCheckpoints(listing).at(-1);
    if (!intact || last < state.version || (newer && newer.version - state.version > limit)) return undefined;
    const commits = await readCommits(this.log, state.version + 1, last);
    if (state.version + commits.length < last) return undefined;
    const checkpoint = newer && new Checkpoint(this.log, this.context.codec, newer, state.metadata.id);
    const followed = { commits, state: state.after(commits, checkpoint, hasChecksum(listing, last)) };
    this.recent.add(state, followed);
    return followed;
  }

  /** Runs the commits of one handle in turn, since racing each other would only waste their attempts. */
  inTurn<T>(commit: () => Promise<T>): Promise<T> {
    const result = this.committing.then(commit);
    this.committing = result.then(ignore, ignore);
    return result;
  }

  /** Takes note of a state that is, or just was, the latest. */
  remember(state: LoadedState): void {
    if (state.version > (this.current?.version ?? -1)) this.current = state;
  }

  private async refresh(): Promise<LoadedState | undefined> {
    const followed = this.current && (await this.follow(this.current, MAX_CATCH_UP));
    if (!followed) this.current = undefined;
    const state = followed?.state ?? (await loadState(this.context));
    if (state) this.remember(state);
    return state;
  }

  /** Whether a state's own commit file is still there, and still the same one. */
  private async isIntact({ origin }: LoadedState): Promise<boolean> {
    const head = origin.head && (await this.log.readHead(origin.version));
    return origin.head !== undefined && head !== undefined && compareBytes(head, origin.head) === 0;
  }

  /** A checkpoint of a table that is gone must not land in the log of one that took its place. */
  private async assertIntact(state: LoadedState): Promise<void> {
    if (state.origin.head === undefined || (await this.isIntact(state))) return;
    throw new NotFoundError(
      "DELTA_VERSION_NOT_FOUND",
      `Version ${state.version} is no longer in the log of ${this.folder.url}. Checkpoint the latest version instead.`,
    );
  }

  private async timeline(): Promise<CommitTimes> {
    const latest = await this.at();
    return new CommitTimes(this.log, await this.log.list(0, latest.version), latest);
  }

  private noTable(): never {
    if (this.folder.url === `${this.address}/`) {
      throw new NotFoundError(
        "TABLE_NOT_FOUND",
        `The catalog has no table ${this.address}. Check the name, or create it.`,
      );
    }
    throw new NotFoundError(
      "TABLE_NOT_FOUND",
      `There is no Delta table at ${this.folder.url}: it has no commits in ${LOG_FOLDER}. Check the path, or create the table.`,
    );
  }
}

function checkVersion(version: number): void {
  if (Number.isSafeInteger(version) && version >= 0) return;
  throw new UsageError("INVALID_OPTION", `A version is a whole number from 0 up, not ${String(version)}.`);
}

/** Every `TableState` comes from a `DeltaLog`. */
export function asLoadedState(state: TableState): LoadedState {
  if (state instanceof LoadedState) return state;
  throw new UsageError("INVALID_OPTION", "The state did not come from this library's log.");
}
