// What the log of a catalog-managed table asks of its catalog.

import type { ProposedCommit } from "../catalog-binding.js";

export const STAGED_FOLDER = "_staged_commits";

/** A commit file in _delta_log/_staged_commits. */
export interface StagedCommit {
  readonly version: number;
  readonly name: string;
  readonly size: number;
  readonly modificationTime: number;
}

export interface RatifiedCommits {
  /** -1 while the table is not registered. */
  readonly latestVersion: number;
  /** The commits that the catalog does not know to be published, oldest first. */
  readonly staged: readonly StagedCommit[];
}

export type Verdict =
  | { readonly kind: "ratified"; readonly commits: RatifiedCommits }
  /** The version or the name is taken, perhaps by an earlier try of this very request. */
  | { readonly kind: "taken" }
  /** Too many commits are unpublished, or too many requests came. */
  | { readonly kind: "busy"; readonly mayHaveLanded: boolean }
  | { readonly kind: "failed"; readonly mayHaveLanded: boolean; readonly error: unknown };

export interface CommitAuthority {
  ratified(): Promise<RatifiedCommits>;
  /** Registers the table, whose version 0 is in the log. */
  register(commit: ProposedCommit): Promise<Verdict>;
  /** Proposes a staged commit, and reports that the versions up to `published` are in the log. */
  ratify(commit: ProposedCommit, file: StagedCommit, published: number | undefined): Promise<Verdict>;
  /** The catalog may then forget these commits. */
  reportPublished(version: number): Promise<void>;
}
