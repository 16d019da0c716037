// The log of a catalog-managed table: the published files, overlaid by the commits that the catalog has ratified.

import { sleep } from "../../common/concurrency.js";
import { ConflictError, CorruptTableError, StorageError, UsageError } from "../../common/errors.js";
import { publishRetry } from "../../common/telemetry.js";
import type { ManagedLog, ProposedCommit } from "../catalog-binding.js";
import { publish, stateUnknown } from "../commit/publish.js";
import { hasFeature } from "../features/check.js";
import type { TableFolder } from "../files/table-folder.js";
import { LogFolder } from "../segment/log-folder.js";
import { commitName, type LogFile, newestVersion, versionPrefix } from "../segment/names.js";
import type { ByteRange } from "../storage.js";
import { compareBytes } from "../values/compare.js";
import { type CommitAuthority, type RatifiedCommits, STAGED_FOLDER } from "./commit-authority.js";
import type { StagedCommit, Verdict } from "./commit-authority.js";

const COMMIT_NAME = /^(\d{20})\.json$/;
/** How often a commit is offered to a catalog that is busy, and the first pause between two offers. */
const MAX_OFFERS = 8;
const PAUSE_MS = 50;

const ignore = (): undefined => undefined;
const stagedName = ({ name }: StagedCommit): string => `${STAGED_FOLDER}/${name}`;

export class ManagedLogFolder extends LogFolder implements ManagedLog {
  override readonly isManaged = true;
  /** The catalog's latest word. */
  private known: RatifiedCommits = { latestVersion: -1, staged: [] };
  /** This handle has seen to it that the commits up to this one are published. */
  private published = -1;

  constructor(
    table: TableFolder,
    private readonly catalog: CommitAuthority,
  ) {
    super(table);
  }

  /** The catalog is asked first, so that a commit which it no longer holds is sure to be listed. */
  override async list(from = 0, to = Infinity): Promise<LogFile[]> {
    const { latestVersion, staged } = await this.refresh();
    const last = Math.min(to, latestVersion);
    if (last < from) return [];
    const overlay = staged.filter(({ version }) => version >= from && version <= last);
    const isOverlaid = (file: LogFile): boolean =>
      file.kind === "commit" && overlay.some(({ version }) => version === file.version);
    const files = (await super.list(from, last)).filter((file) => !isOverlaid(file));
    files.push(...overlay.map((commit) => this.asLogFile(commit)));
    files.sort((a, b) => (a.name < b.name ? -1 : 1));
    // An older version must not pass for the latest.
    if (last === latestVersion && newestVersion(files) < last) throw this.gapError(last);
    return files;
  }

  override listTail(from: number): Promise<LogFile[]> {
    return this.list(from);
  }

  override async stat(name: string): Promise<LogFile | undefined> {
    const source = await this.sourceOf(name);
    return source === "folder" ? super.stat(name) : source && this.asLogFile(source);
  }

  override async read(name: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    const source = await this.sourceOf(name);
    if (source === undefined) return undefined;
    const bytes = source === "folder" ? undefined : await this.readStaged(source, range);
    // A staged file may be cleaned up once it is published.
    return bytes ?? super.read(name, range);
  }

  async commit(proposed: ProposedCommit): Promise<boolean> {
    const { protocol, config } = proposed.after;
    if (!hasFeature(protocol, "catalogManaged") || !config.inCommitTimestamps) {
      throw new UsageError(
        "DELTA_CANNOT_MODIFY_TABLE_PROPERTY",
        "A catalog-managed table needs the feature catalogManaged and delta.enableInCommitTimestamps. Nothing was committed.",
      );
    }
    return proposed.version === 0 ? this.create(proposed) : this.propose(proposed);
  }

  async publishUpTo(version: number): Promise<void> {
    for (const commit of this.known.staged) {
      if (commit.version <= this.published || commit.version > version) continue;
      const name = commitName(commit.version);
      const bytes = await this.read(name);
      if (!bytes) throw this.gapError(commit.version);
      if (!(await this.storage.create(this.path(name), bytes))) {
        // Readers go by this file once the catalog has forgotten the commit, so a wrong one must not stay.
        const found = await super.read(name);
        if (!found || compareBytes(found, bytes) !== 0) await this.storage.put(this.path(name), bytes);
      }
      this.published = Math.max(this.published, commit.version);
    }
  }

  /** Version 0 is written straight into the log, in a folder that nobody else knows until the table is registered. */
  private async create(proposed: ProposedCommit): Promise<boolean> {
    const isCreated =
      (await publish(new LogFolder(this.table), 0, proposed.bytes)) &&
      (await this.offer(proposed, () => this.catalog.register(proposed)));
    if (isCreated) return true;
    throw new ConflictError(
      "DELTA_PROTOCOL_CHANGED",
      "Nothing was committed: another writer created the table first. Run the operation again.",
    );
  }

  private async propose(proposed: ProposedCommit): Promise<boolean> {
    const { version, bytes } = proposed;
    const name = `${versionPrefix(version)}.${crypto.randomUUID()}.json`;
    const file = { version, name, size: bytes.length, modificationTime: Date.now() };
    await this.publishUpTo(version - 1);
    await this.storage.put(this.path(stagedName(file)), bytes);
    const published = (): number | undefined => (this.published > 0 ? this.published : undefined);
    if (!(await this.offer(proposed, () => this.catalog.ratify(proposed, file, published()), file))) {
      await this.storage.delete(this.path(stagedName(file))).catch(ignore);
      return false;
    }
    // The commit stands, and the next writer publishes it if this fails.
    await this.publishUpTo(version).catch(ignore);
    return true;
  }

  /** Whether the version became ours. Asking again is safe, since the catalog ratifies each version once. */
  private async offer(proposed: ProposedCommit, ask: () => Promise<Verdict>, file?: StagedCommit): Promise<boolean> {
    let mayHaveLanded = false;
    for (let offers = 1; ; offers++) {
      const verdict = await ask();
      if (verdict.kind === "ratified") {
        const { latestVersion, staged } = verdict.commits;
        this.note(verdict.commits);
        // A catalog may take a request for a repeat, and say yes though it ratified another file.
        if (file ? staged.some(({ name }) => name === file.name) : latestVersion >= 0) return true;
      }
      const isAnswered = verdict.kind === "ratified" || verdict.kind === "taken";
      if (!isAnswered) mayHaveLanded ||= verdict.mayHaveLanded;
      if (isAnswered || mayHaveLanded) {
        const isOurs = await this.isOurs(proposed);
        if (isOurs !== undefined) return isOurs;
        if (verdict.kind === "taken") return false;
        mayHaveLanded = true;
      }
      if (verdict.kind !== "busy" || offers === MAX_OFFERS) {
        const cause = verdict.kind === "failed" ? verdict.error : this.stayedBusy();
        throw mayHaveLanded ? stateUnknown(this, proposed.version, cause) : cause;
      }
      publishRetry("requestFailed", this.table.url, offers);
      await this.makeRoom().catch(ignore);
      if (offers > 1) await sleep(PAUSE_MS * 2 ** offers * Math.random());
    }
  }

  /** Undefined if nobody has the version yet. No two commits have the same bytes. */
  private async isOurs({ version, bytes }: ProposedCommit): Promise<boolean | undefined> {
    try {
      if ((await this.refresh()).latestVersion < version) return undefined;
      const found = await this.read(commitName(version));
      if (!found) throw this.gapError(version);
      return compareBytes(found, bytes) === 0;
    } catch (error) {
      // The table that the commit was meant for is gone.
      if (error instanceof ConflictError) throw error;
      throw stateUnknown(this, version, error);
    }
  }

  /** A catalog holds only a few unpublished commits. */
  private async makeRoom(): Promise<void> {
    const { latestVersion, staged } = await this.refresh();
    if (staged.length === 0) return;
    await this.publishUpTo(latestVersion);
    await this.catalog.reportPublished(latestVersion);
  }

  private stayedBusy(): StorageError {
    return new StorageError("STORAGE_UNAVAILABLE", `The catalog of ${this.table.url} is too busy. Try again later.`);
  }

  private async refresh(): Promise<RatifiedCommits> {
    const commits = await this.catalog.ratified();
    this.note(commits);
    return commits;
  }

  /** Replies may overtake one another. */
  private note(commits: RatifiedCommits): void {
    if (commits.latestVersion >= this.known.latestVersion) this.known = commits;
  }

  /** Where a file of the log is to be read. Undefined for a commit that the catalog has not ratified. */
  private async sourceOf(name: string): Promise<StagedCommit | "folder" | undefined> {
    const digits = COMMIT_NAME.exec(name)?.[1];
    if (digits === undefined) return "folder";
    const wanted = Number(digits);
    const { latestVersion, staged } = wanted > this.known.latestVersion ? await this.refresh() : this.known;
    return wanted > latestVersion ? undefined : (staged.find(({ version }) => version === wanted) ?? "folder");
  }

  private async readStaged(commit: StagedCommit, range: ByteRange | undefined): Promise<Uint8Array | undefined> {
    const bytes = await super.read(stagedName(commit), range);
    if (!bytes || range || bytes.length === commit.size) return bytes;
    throw new CorruptTableError(
      "CORRUPT_COMMIT",
      `The commit ${this.url(stagedName(commit))} has ${bytes.length} bytes, and the catalog ratified ${commit.size}. Restore it from a backup.`,
    );
  }

  private asLogFile(commit: StagedCommit): LogFile {
    const { version, size, modificationTime } = commit;
    const path = this.path(stagedName(commit));
    return { kind: "commit", name: commitName(version), path, version, size, modificationTime };
  }
}
