// Going through commits in order, to find what each did. One version is loaded at the start, and another only after a
// stretch of the log that cannot be replayed.

import { yieldToEventLoop, prefetch } from "../../common/concurrency.js";
import { CorruptTableError, DeltaError, StorageError, throwIfAborted } from "../../common/errors.js";
import type { Actions, CommitInfo } from "../../log/actions.js";
import { ActionList } from "../../log/commit/decode-actions.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { Partitioning } from "../../log/files/partitions.js";
import { definitionOf, type TableDefinition } from "../../log/metadata/definition.js";
import type { CommitTime } from "../../log/segment/commit-times.js";
import { CONCURRENT_REQUESTS } from "../../log/segment/log-folder.js";
import { completeCheckpoints } from "../../log/segment/names.js";
import { commitKindOf, keepsRows, warningOf, type CommitKind, type CommitWarning } from "./classify.js";
import { type Duplicate, type DuplicateFiles, DuplicateFinder } from "./duplicates.js";
import { applyFiles, effectWithoutState, type Effect, type FileMoves } from "./effect.js";
import { COMPACTION_MEMORY } from "./held-loads.js";
import { LiveFiles } from "./live-files.js";
import { type Aftermath, MendTracker } from "./mending.js";
import { metadataChanges, type MetadataChange } from "./metadata-changes.js";

export interface HistoryStep extends CommitTime, Effect {
  readonly commitInfo: CommitInfo;
  readonly kind: CommitKind;
  readonly warning: CommitWarning | undefined;
  /** What it seems to have loaded a second time. */
  readonly duplicates?: readonly Duplicate[];
  /** For a flagged commit. It is up to date as far as the replay has gone. */
  readonly aftermath?: Aftermath;
  /** Undefined when they are unknown. */
  readonly metadataChanges: readonly MetadataChange[] | undefined;
  /** Why the commit's file cannot be read. */
  readonly damage?: string;
}

interface Position {
  readonly version: number;
  readonly definition: TableDefinition;
  readonly files: LiveFiles;
  readonly finder: DuplicateFinder;
}

/** A commit that was applied to the version before it. */
interface Advance {
  readonly effect: Effect;
  readonly kind: CommitKind;
  readonly changes: MetadataChange[];
  readonly live: LiveFiles;
  readonly moves: ReadonlyMap<string, FileMoves>;
  readonly duplicates: readonly DuplicateFiles[];
}

/** Undefined if the work fails because of the table, as for an expired version. Storage errors and aborts are thrown. */
export async function ifPossible<T>(work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof DeltaError && !(error instanceof StorageError) && error.code !== "ABORTED") return undefined;
    throw error;
  }
}

/** The actions of each commit, or what is wrong with its file. One that was cleaned up meanwhile is left out. */
export async function* readEach<C extends { readonly version: number }>(
  log: DeltaLog,
  commits: readonly C[],
  signal: AbortSignal | undefined,
): AsyncGenerator<readonly [C, ActionList | CorruptTableError], void> {
  const read = async (commit: C): Promise<readonly [C, ActionList | CorruptTableError | undefined]> => {
    try {
      return [commit, (await log.context.log.readCommit(commit.version))?.actions];
    } catch (error) {
      if (error instanceof CorruptTableError) return [commit, error];
      throw error;
    }
  };
  for await (const [commit, actions] of prefetch(commits, CONCURRENT_REQUESTS, read)) {
    throwIfAborted(signal);
    await yieldToEventLoop();
    if (actions) yield [commit, actions];
  }
}

export class HistoryReplay {
  private position?: Position;
  /** Known once a version has failed to load. From then on only these are worth trying. */
  private checkpoints?: ReadonlySet<number>;
  /** Compactions from this version on are known, as far as the log tells of them. */
  private knownSince = Infinity;
  private readonly mending = new MendTracker();

  /** `partitioning` stands in for that of versions that cannot be rebuilt. */
  constructor(
    private readonly log: DeltaLog,
    private readonly partitioning: Partitioning,
  ) {}

  async *through(commits: readonly CommitTime[], signal?: AbortSignal): AsyncGenerator<HistoryStep, void> {
    for await (const [commit, actions] of readEach(this.log, commits, signal)) {
      if (actions instanceof CorruptTableError) {
        const effect = effectWithoutState(this.log.folder, new ActionList(), this.partitioning);
        const unknown = { commitInfo: {}, warning: undefined, metadataChanges: undefined };
        yield { ...commit, ...effect, ...unknown, kind: "unreadable", damage: actions.message };
      } else yield await this.step(commit, actions, signal);
    }
  }

  async step({ version, timestamp }: CommitTime, actions: Actions, signal?: AbortSignal): Promise<HistoryStep> {
    this.knownSince = Math.min(this.knownSince, version);
    let known = await this.apply(version, actions);
    if (this.position?.finder.needsEarlierCommits && this.lacksCompactionsFor(version)) {
      if (await this.lookBack(version, signal)) known = await this.apply(version, actions);
    }
    const effect = known?.effect ?? effectWithoutState(this.log.folder, actions, this.partitioning);
    const kind = known?.kind ?? commitKindOf(version, actions, effect);
    const { commitInfo = {} } = actions;
    const step = {
      version,
      timestamp,
      ...effect,
      commitInfo,
      kind,
      warning: warningOf(kind, actions, effect),
      metadataChanges: (actions.metadata ?? actions.protocol) ? known?.changes : [],
    };
    if (!known) return step;
    const { live, moves, duplicates } = known;
    const applied = { version, kind, commitInfo, live, moves };
    this.mending.step(applied);
    if (step.warning) return { ...step, aftermath: this.mending.followLoss(applied, effect.touches) };
    if (duplicates.length === 0) return step;
    return { ...step, warning: "DUPLICATE_APPEND", duplicates, aftermath: this.mending.follow(version, duplicates) };
  }

  /** The live files of the version that was last stepped to, until the next step. */
  async filesAt(version: number): Promise<LiveFiles | undefined> {
    return (await this.positionAt(version))?.files;
  }

  private async apply(version: number, actions: Actions): Promise<Advance | undefined> {
    const before = version > 0 ? await this.positionAt(version - 1) : undefined;
    this.position = undefined;
    return before || version === 0 ? ifPossible(() => this.advance(version, before, actions)) : undefined;
  }

  private lacksCompactionsFor(version: number): boolean {
    return this.knownSince > Math.max(0, version - COMPACTION_MEMORY);
  }

  /**
   * If files were compacted or edited shortly before the replay's start, goes from before it up to `version`, and gives true.
   * That way a commit is judged alike wherever the replay starts.
   */
  private async lookBack(version: number, signal: AbortSignal | undefined): Promise<boolean> {
    const [first, start] = [Math.max(0, version - COMPACTION_MEMORY), this.knownSince];
    const range = (from: number, end: number): { version: number }[] =>
      Array.from({ length: end - from }, (_, i) => ({ version: from + i }));
    this.knownSince = 0;
    let compaction: number | undefined;
    for await (const [commit, actions] of readEach(this.log, range(first, start), signal)) {
      if (actions instanceof CorruptTableError || actions.removes.length === 0) continue;
      compaction = commit.version;
      break;
    }
    if (compaction === undefined) return false;
    this.checkpoints = undefined;
    for await (const [commit, actions] of readEach(this.log, range(compaction, version), signal)) {
      if (!(actions instanceof CorruptTableError)) await this.apply(commit.version, actions);
    }
    return true;
  }

  private async advance(version: number, before: Position | undefined, actions: Actions): Promise<Advance | undefined> {
    const { folder, timeZone } = this.log;
    const { protocol = before?.definition.protocol, metadata = before?.definition.metadata } = actions;
    if (!protocol || !metadata) return undefined;
    const same = (actions.metadata ?? actions.protocol) ? undefined : before;
    const definition = same?.definition ?? definitionOf(protocol, metadata);
    const partitioning = same?.files.partitioning ?? new Partitioning(definition, timeZone);
    const files = before?.files ?? new LiveFiles(folder, partitioning);
    const finder = before?.finder ?? new DuplicateFinder(files);
    const { effect, moves } = await applyFiles(folder, files, actions, partitioning);
    const kind = commitKindOf(version, actions, effect);
    const duplicates = finder.step(version, moves, {
      isAppend: kind === "append",
      keepsRows: keepsRows(kind, actions),
      looksBack: this.lacksCompactionsFor(version),
    });
    this.position = { version, definition, files, finder };
    const changes = before && !same ? metadataChanges(before.definition, definition) : [];
    return { effect, kind, changes, live: files, moves, duplicates };
  }

  private async positionAt(version: number): Promise<Position | undefined> {
    if (this.position?.version === version) return this.position;
    if (this.checkpoints?.has(version) === false) return undefined;
    const { log } = this;
    this.position = await ifPossible(async () => {
      const state = await log.at({ version });
      const files = new LiveFiles(log.folder, state.partitioning, await state.files());
      return { version, definition: state, files, finder: new DuplicateFinder(files) };
    });
    if (!this.position) {
      const listing = await log.context.log.list(version + 1);
      this.checkpoints = new Set(completeCheckpoints(listing).map((checkpoint) => checkpoint.version));
    }
    return this.position;
  }
}
