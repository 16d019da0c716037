// Unity Catalog as the authority on one managed table's commits.

import { ConflictError, DeltaError, StorageError } from "../../../common/errors.js";
import type { ProposedCommit } from "../../../log/catalog-binding.js";
import type { CommitAuthority, RatifiedCommits, StagedCommit, Verdict } from "../../../log/managed/commit-authority.js";
import type { StoreReply } from "../../storage/remote/client.js";
import { fullName, type QualifiedName } from "../metastore.js";
import { type Call, COMMITTING, schemaPath, tablePath, type UnityClient } from "./client.js";
import type { LoadedTable } from "./replies.js";
import { creationOf, timeOf, updatesOf } from "./updates.js";

const UNREGISTERED: RatifiedCommits = { latestVersion: -1, staged: [] };
/** A name with a "/" would lead out of the folder of staged commits. */
const STAGED_NAME = /^\d{20}\.[\w-]+\.json$/;

const publishedUpTo = (version: number): object => ({
  action: "set-latest-backfilled-version",
  "latest-published-version": version,
});

export class UnityCommits implements CommitAuthority {
  constructor(
    private readonly client: UnityClient,
    private readonly name: QualifiedName,
    private readonly table: { readonly id: string; readonly location: string },
    /** False while it is a staging table, which has no name yet. */
    public isRegistered: boolean,
  ) {}

  async ratified(): Promise<RatifiedCommits> {
    const subject = fullName(this.name);
    return this.commitsOf(await this.client.find<LoadedTable>({ path: tablePath(this.name), action: "load", subject }));
  }

  register(commit: ProposedCommit): Promise<Verdict> {
    const { name, table } = this;
    const body = { name: name.table, location: table.location, "table-type": "MANAGED", ...creationOf(commit) };
    return this.offer({ path: `${schemaPath(name)}/tables`, body, action: COMMITTING, subject: fullName(name) });
  }

  ratify(commit: ProposedCommit, file: StagedCommit, published: number | undefined): Promise<Verdict> {
    const staged = {
      version: file.version,
      timestamp: timeOf(commit),
      "file-name": file.name,
      "file-size": file.size,
      "file-modification-timestamp": file.modificationTime,
    };
    const report = published === undefined ? [] : [publishedUpTo(published)];
    return this.offer(this.update([{ action: "add-commit", commit: staged }, ...report, ...updatesOf(commit)]));
  }

  async reportPublished(version: number): Promise<void> {
    await this.client.call({ ...this.update([publishedUpTo(version)]), action: "update" });
  }

  private update(updates: readonly object[]): Call {
    const body = { requirements: [{ type: "assert-table-uuid", uuid: this.table.id }], updates };
    return { path: tablePath(this.name), body, action: COMMITTING, subject: fullName(this.name) };
  }

  private async offer(call: Call): Promise<Verdict> {
    let reply: StoreReply | undefined;
    try {
      reply = await this.client.send(call);
      if (reply.status === 409) return { kind: "taken" };
      if (reply.status === 429) return { kind: "busy", mayHaveLanded: reply.repeated };
      return { kind: "ratified", commits: this.commitsOf(this.client.bodyOf<LoadedTable>(reply)) };
    } catch (error) {
      // Only a refusal of the request's first try is sure to have changed nothing.
      const isRefused = reply !== undefined && reply.status >= 400 && reply.status < 500 && !reply.repeated;
      return { kind: "failed", mayHaveLanded: !isRefused, error };
    }
  }

  private commitsOf(loaded: LoadedTable | undefined): RatifiedCommits {
    if (loaded && typeof (loaded as Partial<LoadedTable>).metadata?.["table-uuid"] !== "string") throw this.nonsense();
    if (loaded?.metadata["table-uuid"] !== this.table.id) {
      if (!this.isRegistered) return UNREGISTERED;
      throw new ConflictError(
        "TABLE_REPLACED",
        `uc://${fullName(this.name)} was dropped, renamed or replaced after it was opened. Open it again.`,
      );
    }
    this.isRegistered = true;
    const latestVersion = loaded["latest-table-version"];
    const staged = (loaded.commits ?? [])
      .map((commit) => ({
        version: commit.version,
        name: commit["file-name"],
        size: commit["file-size"],
        modificationTime: commit["file-modification-timestamp"],
      }))
      .sort((a, b) => a.version - b.version);
    if (latestVersion === undefined || !Number.isSafeInteger(latestVersion) || latestVersion < 0) throw this.nonsense();
    const isInOrder = ({ version, name }: StagedCommit, i: number): boolean =>
      version === latestVersion - staged.length + 1 + i && STAGED_NAME.test(name);
    if (!staged.every(isInOrder)) throw this.nonsense();
    return { latestVersion, staged };
  }

  private nonsense(): DeltaError {
    return new StorageError(
      "STORAGE_FAILED",
      `Could not load uc://${fullName(this.name)}: the catalog's reply does not give its latest commits in order.`,
    );
  }
}
