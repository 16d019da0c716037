// The commits that a handle has made or read while its changes run. Each change must check every commit since the
// version that it read, so without this N concurrent changes would read N * N / 2 commit files.

import type { Commit } from "../segment/log-folder.js";
import type { LoadedState } from "../segment/table-state.js";
import { compareBytes } from "../values/compare.js";

/** The commits after a state, and the state they lead to. */
export interface Continuation {
  readonly commits: readonly Commit[];
  readonly state: LoadedState;
}

/** Consecutive commits, after a version that is known by the first bytes of its own commit. */
interface CommitRun {
  start: Pick<LoadedState["origin"], "version" | "head">;
  readonly commits: Commit[];
  end: LoadedState;
}

export class RecentCommits {
  /** For each running change, oldest first: the latest version known when it started. */
  private readonly holds = new Set<{ readonly version: number }>();
  private run: CommitRun | undefined;

  /** Keeps the commits after a version until the function returned is called. */
  hold(version: number): () => void {
    const hold = { version };
    this.holds.add(hold);
    return () => {
      this.holds.delete(hold);
      this.trim();
    };
  }

  add(from: LoadedState, { commits, state }: Continuation): void {
    if (this.holds.size === 0 || commits.length === 0 || this.includes(state.origin)) return;
    const { run } = this;
    const overlap = (run?.end.version ?? -Infinity) - from.version;
    if (run && overlap >= 0 && overlap < commits.length && this.includes(commits[overlap - 1] ?? from.origin)) {
      for (const commit of commits.slice(overlap)) run.commits.push(commit);
      run.end = state;
    } else this.run = { start: from.origin, commits: [...commits], end: state };
  }

  /** What is known to follow a state. The caller must check that the log still holds the state that this ends in. */
  since(state: LoadedState): Continuation | undefined {
    const { run } = this;
    if (!run || state.version === run.end.version || !this.includes(state.origin)) return undefined;
    return { commits: run.commits.slice(state.version - run.start.version), state: run.end };
  }

  /** The bytes tell a commit from that of the same version in a table that was replaced. */
  private includes({ version, head }: CommitRun["start"]): boolean {
    const { run } = this;
    if (!run || !head || version < run.start.version) return false;
    const own = version === run.start.version ? run.start : run.commits.at(version - run.start.version - 1);
    return own?.head !== undefined && compareBytes(own.head, head) === 0;
  }

  private trim(): void {
    const [oldest = { version: Infinity }] = this.holds;
    const { run } = this;
    if (!run || oldest.version >= run.end.version) this.run = undefined;
    else run.start = run.commits.splice(0, oldest.version - run.start.version).at(-1) ?? run.start;
  }
}
