// What the server remembers of a table between requests. The newest commits are read first, so that the page need not
// wait for a long log; the rest follow in the background.

import { setTimeout } from "node:timers/promises";
import { messageOf } from "../../common/errors.js";
import type { DeltaLog } from "../../log/delta-log.js";
import type { TableState } from "../../log/segment/table-state.js";
import { commitsSince } from "../history/watch.js";
import { HistoryTimeline } from "./timeline.js";

export const FIRST_COMMITS = 200;
/** Time for the page to load its first view undisturbed. */
const HEAD_START_MS = 500;
const KEPT_STATES = 3;

export interface View {
  readonly latest: TableState;
  readonly timeline: HistoryTimeline;
  /** Counts the times that the timeline was replaced. */
  readonly generation: number;
  readonly isComplete: boolean;
  readonly problem?: string;
}

export class Inspection {
  private view?: View;
  private turn: Promise<unknown> = Promise.resolve();
  private generations = 0;
  private readonly states = new Map<number, TableState>();

  constructor(
    readonly log: DeltaLog,
    readonly storageOptionNames: readonly string[],
    /** Aborted when the server closes. */
    private readonly closing: AbortSignal,
  ) {}

  /** The table as of the last look at its log. */
  async current(): Promise<View> {
    return this.view ?? this.refresh();
  }

  /** Takes in any new commits. */
  refresh(): Promise<View> {
    return this.inTurn(async () => (this.view = await this.catchUp(this.view)));
  }

  async stateAt(version: number): Promise<TableState> {
    const { latest } = await this.current();
    if (version === latest.version) return latest;
    const state = this.states.get(version) ?? (await this.log.at({ version }));
    this.states.delete(version);
    this.states.set(version, state);
    for (const old of [...this.states.keys()].slice(0, -KEPT_STATES)) this.states.delete(old);
    return state;
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(work);
    this.turn = result.catch(() => undefined);
    return result;
  }

  private async catchUp(view: View | undefined): Promise<View> {
    const { log, closing } = this;
    const latest = await log.at({});
    if (view && view.latest.metadata.id === latest.metadata.id && view.latest.version <= latest.version) {
      const last = view.timeline.entries.at(-1);
      if ((last?.version ?? -1) < latest.version)
        await view.timeline.extend(await commitsSince(log, latest, last ?? 0), closing);
      return { ...view, latest };
    }
    this.states.clear();
    const timeline = new HistoryTimeline(log, latest.partitioning);
    const from = Math.max(0, latest.version + 1 - FIRST_COMMITS);
    await timeline.extend(await log.commits({ from, to: latest.version }), closing);
    const fresh = { latest, timeline, generation: ++this.generations, isComplete: from === 0 };
    if (!fresh.isComplete) void this.readEarlier(fresh);
    return fresh;
  }

  private async readEarlier({ latest, generation }: View): Promise<void> {
    const { log, closing } = this;
    const update = (change: (view: View) => Promise<View> | View): Promise<void> =>
      this.inTurn(async () => {
        if (this.view?.generation === generation)
          this.view = await change({ ...this.view, generation: ++this.generations });
      });
    try {
      await setTimeout(HEAD_START_MS, undefined, { signal: closing });
      const timeline = new HistoryTimeline(log, latest.partitioning);
      await timeline.extend(await log.commits({ to: latest.version }), closing);
      await update((view) => this.catchUp({ ...view, timeline, isComplete: true }));
    } catch (error) {
      await update((view) => ({ ...view, problem: messageOf(error) }));
    }
  }
}
