// A table at one version. Its definition is read at once; files, tombstones, transactions and domains when asked for.

import { yieldToEventLoop } from "../../common/concurrency.js";
import { CorruptTableError, StorageError } from "../../common/errors.js";
import type { AddFile, DomainMetadata, Metadata, Protocol, RemoveFile, SetTransaction } from "../actions.js";
import type { Checkpoint } from "../checkpoint/read.js";
import type { ActionList } from "../commit/decode-actions.js";
import { assertReachable } from "../catalog-binding.js";
import { assertReadable } from "../features/check.js";
import { fileCountOf, filesOf, filterSlice, type Slice } from "../files/chunk.js";
import { FileSet } from "../files/file-set.js";
import { Partitioning } from "../files/partitions.js";
import { replayAdds, replayRemoves } from "../files/reconcile.js";
import { definitionOf, type TableDefinition } from "../metadata/definition.js";
import { compareBytes } from "../values/compare.js";
import { checkFileCount } from "./checksum.js";
import { LazyReplay } from "./lazy-replay.js";
import type { Commit, LogFolder } from "./log-folder.js";

export interface TableState extends TableDefinition {
  readonly version: number;
  readonly partitioning: Partitioning;
  /** By application, without those past `delta.setTransactionRetentionDuration`. */
  transactions(): Promise<ReadonlyMap<string, SetTransaction>>;
  /** By name, without removed ones. */
  domains(): Promise<ReadonlyMap<string, DomainMetadata>>;
  files(): Promise<FileSet>;
  /** Every tombstone that the log still holds, which includes all that have not expired. */
  tombstones(): Promise<RemoveFile[]>;
}

export interface StateContext {
  readonly log: LogFolder;
  readonly timeZone: string;
  readonly now: () => number;
  /** The same version, loaded afresh without the given checkpoints. */
  reload(version: number, without: readonly Checkpoint[]): Promise<LoadedState>;
}

/** What a state is built from. */
export interface StateOrigin {
  readonly version: number;
  /** The first bytes of this version's commit file, by which the log is known to be still the same one. */
  readonly head?: Uint8Array;
  readonly hasChecksum: boolean;
  /** Checkpoints that were found damaged on the way. */
  readonly avoided: readonly Checkpoint[];
}

/** The small keyed records of a table: application transactions and metadata domains. */
interface TransactionsAndDomains {
  readonly transactions: ReadonlyMap<string, SetTransaction>;
  readonly domains: ReadonlyMap<string, DomainMetadata>;
}

interface LazyParts {
  readonly adds: LazyReplay<readonly Slice<AddFile>[]>;
  readonly removes: LazyReplay<readonly Slice<RemoveFile>[]>;
  readonly records: LazyReplay<TransactionsAndDomains>;
}

/** With more commits waiting than this, a part of the state that nobody asked for restarts from a newer checkpoint. */
const MAX_BACKLOG = 200;
const NO_RECORDS: TransactionsAndDomains = { transactions: new Map(), domains: new Map() };

function replayRecords(base: TransactionsAndDomains, commits: readonly ActionList[]): TransactionsAndDomains {
  if (commits.every((commit) => commit.transactions.length + commit.domains.length === 0)) return base;
  const [transactions, domains] = [new Map(base.transactions), new Map(base.domains)];
  for (const commit of commits) {
    for (const transaction of commit.transactions) transactions.set(transaction.appId, transaction);
    for (const domain of commit.domains) {
      if (domain.removed) domains.delete(domain.domain);
      else domains.set(domain.domain, domain);
    }
  }
  return { transactions, domains };
}

function lazyPartsOf({ table }: LogFolder, checkpoint: Checkpoint | undefined): LazyParts {
  return {
    adds: LazyReplay.from(replayAdds.bind(undefined, table), async () => (await checkpoint?.adds()) ?? []),
    removes: LazyReplay.from(replayRemoves.bind(undefined, table), async () => (await checkpoint?.removes()) ?? []),
    records: LazyReplay.from(replayRecords, async () =>
      replayRecords(NO_RECORDS, checkpoint ? [await checkpoint.transactionsAndDomains()] : []),
    ),
  };
}

export class LoadedState implements TableState {
  readonly version: number;
  readonly protocol: Protocol;
  readonly metadata: Metadata;
  readonly schema: TableDefinition["schema"];
  readonly partitionColumns: TableDefinition["partitionColumns"];
  readonly config: TableDefinition["config"];
  readonly partitioning: Partitioning;
  private fileSet?: FileSet;

  private constructor(
    private readonly context: StateContext,
    readonly origin: StateOrigin,
    definition: TableDefinition & { readonly partitioning?: Partitioning },
    private readonly parts: LazyParts,
    /** The checkpoint that the parts started from. */
    private readonly checkpoint: Checkpoint | undefined,
  ) {
    this.version = origin.version;
    this.protocol = definition.protocol;
    this.metadata = definition.metadata;
    this.schema = definition.schema;
    this.partitionColumns = definition.partitionColumns;
    this.config = definition.config;
    this.partitioning = definition.partitioning ?? new Partitioning(definition, context.timeZone);
  }

  /** `start` is the checkpoint's protocol and metadata, and `commits` are those that follow it. */
  static of(
    context: StateContext,
    origin: StateOrigin,
    commits: readonly ActionList[],
    checkpoint?: Checkpoint,
    start?: Pick<TableDefinition, "protocol" | "metadata">,
  ): LoadedState {
    const { adds, removes, records } = lazyPartsOf(context.log, checkpoint);
    const parts = { adds: adds.after(commits), removes: removes.after(commits), records: records.after(commits) };
    return new LoadedState(context, origin, definitionAfter(context, origin, start, commits), parts, checkpoint);
  }

  /** The state after the next commits. `newer` is a checkpoint from this version up to the last of them. */
  after(commits: readonly Commit[], newer?: Checkpoint, hasChecksum = false): LoadedState {
    const last = commits.at(-1);
    if (last === undefined) return this;
    const origin = { version: last.version, head: last.head, hasChecksum, avoided: this.origin.avoided };
    const all = commits.map((commit) => commit.actions);
    const redefined = all.some((actions) => actions.protocol ?? actions.metadata);
    const definition = redefined ? definitionAfter(this.context, origin, this, all) : this;
    const restarted = newer && lazyPartsOf(this.context.log, newer);
    const advance = <V extends object>(part: LazyReplay<V>, restart?: LazyReplay<V>): LazyReplay<V> =>
      newer && restart && part.backlog > MAX_BACKLOG
        ? restart.after(all.slice(newer.version - this.version))
        : part.after(all);
    const parts = {
      adds: advance(this.parts.adds, restarted?.adds),
      removes: advance(this.parts.removes, restarted?.removes),
      records: advance(this.parts.records, restarted?.records),
    };
    return new LoadedState(this.context, origin, definition, parts, this.checkpoint);
  }

  async transactions(): Promise<ReadonlyMap<string, SetTransaction>> {
    const { transactions } = await this.records();
    const retention = this.config.transactionRetentionMs;
    if (retention === undefined) return transactions;
    const cutoff = this.context.now() - retention;
    return new Map([...transactions].filter(([, { lastUpdated }]) => (lastUpdated ?? -Infinity) > cutoff));
  }

  async domains(): Promise<ReadonlyMap<string, DomainMetadata>> {
    return (await this.records()).domains;
  }

  async files(): Promise<FileSet> {
    const slices = await this.addSlices();
    return (this.fileSet ??= new FileSet(slices, this.partitioning));
  }

  async tombstones(): Promise<RemoveFile[]> {
    const files: RemoveFile[] = [];
    for (const slice of await this.removeSlices()) filesOf(slice, files);
    return files;
  }

  addSlices(): Promise<readonly Slice<AddFile>[]> {
    const { log } = this.context;
    const checked = async (computed: Promise<readonly Slice<AddFile>[]>): Promise<readonly Slice<AddFile>[]> => {
      const slices = await computed;
      if (this.origin.hasChecksum) await checkFileCount(log, this.origin, this.config, fileCountOf(slices));
      return slices;
    };
    return this.parts.adds.get((computed) => this.recover(checked(computed), (other) => other.addSlices()));
  }

  /** The tombstones for a checkpoint. Like a reader of that checkpoint, later states then forget the expired ones. */
  async unexpiredTombstones(): Promise<readonly Slice<RemoveFile>[]> {
    const cutoff = this.context.now() - this.config.deletedFileRetentionMs;
    const kept: Slice<RemoveFile>[] = [];
    for (const slice of await this.removeSlices()) {
      await yieldToEventLoop();
      kept.push(...filterSlice(slice, (row) => (slice.chunk.at(row).deletionTimestamp ?? 0) >= cutoff));
    }
    return this.parts.removes.set(kept);
  }

  private removeSlices(): Promise<readonly Slice<RemoveFile>[]> {
    return this.parts.removes.get((computed) => this.recover(computed, (other) => other.removeSlices()));
  }

  private records(): Promise<TransactionsAndDomains> {
    return this.parts.records.get((computed) => this.recover(computed, (other) => other.records()));
  }

  /** A checkpoint may prove damaged, or be cleaned up, long after the state was opened. Then reload without it. */
  private async recover<V>(computed: Promise<V>, from: (other: LoadedState) => Promise<V>): Promise<V> {
    try {
      return await computed;
    } catch (error) {
      if (!(error instanceof CorruptTableError)) throw error;
      const { avoided } = this.origin;
      const without = this.checkpoint ? [...avoided, this.checkpoint] : avoided;
      const other = await this.context.reload(this.version, without).catch((failure: unknown) => {
        throw failure instanceof StorageError ? failure : error;
      });
      const isSameLog =
        this.origin.head && other.origin.head && compareBytes(this.origin.head, other.origin.head) === 0;
      if (!(isSameLog ?? other.metadata.id === this.metadata.id)) throw error;
      // Without a checkpoint on either side, the same commits would only give the same answer.
      if (!this.checkpoint && !other.checkpoint && error.code !== "CORRUPT_CHECKPOINT") throw error;
      return from(other);
    }
  }
}

function definitionAfter(
  { log }: StateContext,
  { version }: StateOrigin,
  start: Pick<TableDefinition, "protocol" | "metadata"> | undefined,
  commits: readonly ActionList[],
): TableDefinition {
  const protocol = commits.findLast((commit) => commit.protocol)?.protocol ?? start?.protocol;
  const metadata = commits.findLast((commit) => commit.metadata)?.metadata ?? start?.metadata;
  if (!protocol || !metadata) {
    throw new CorruptTableError(
      "DELTA_STATE_RECOVER_ERROR",
      `The log of ${log.table.url} has no ${protocol ? "metadata" : "protocol"} action up to version ${version}. Restore its first commit from a backup.`,
    );
  }
  assertReadable(protocol, metadata);
  assertReachable(protocol, log, "read");
  return definitionOf(protocol, metadata);
}
