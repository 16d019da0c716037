// A run of commits in memory: what each did, the table's size after it, and the life of each partition.

import type { DeltaLog } from "../../log/delta-log.js";
import type { Partitioning } from "../../log/files/partitions.js";
import type { CommitTime } from "../../log/segment/commit-times.js";
import type { Mark } from "../display/views.js";
import type { PartitionRef, Totals } from "../history/live-files.js";
import { HistoryReplay, type HistoryStep } from "../history/replay.js";
import { compareTuples } from "../scan/partitions.js";

export interface TimelineEntry extends HistoryStep {
  /** Undefined if the version cannot be rebuilt. */
  readonly totals: Totals | undefined;
}

/** One partition, and the versions at which something happened to it. */
export interface PartitionTrack extends PartitionRef {
  readonly layout: number;
  readonly versions: number[];
  readonly marks: Mark[];
}

const isHeld = (mark: Mark | undefined): boolean => !["dropped", "absent", "touched", undefined].includes(mark);

export function markAt({ versions, marks }: PartitionTrack, version: number): Mark {
  let [low, high] = [0, versions.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (versions[middle] <= version) low = middle + 1;
    else high = middle;
  }
  if (versions[low - 1] === version) return marks[low - 1];
  return isHeld(marks[low - 1]) ? "kept" : "absent";
}

export class HistoryTimeline {
  /** Oldest first. */
  readonly entries: TimelineEntry[] = [];
  private readonly tracks = new Map<string, PartitionTrack>();
  private sorted: PartitionTrack[] = [];
  /** Each set of partition columns gets a number, since keys mean something only within one. */
  private readonly layouts = new Map<string, number>();
  private readonly layoutCache = new WeakMap<Partitioning, number>();
  private layout?: number;
  private readonly replay: HistoryReplay;

  constructor(log: DeltaLog, partitioning: Partitioning) {
    this.replay = new HistoryReplay(log, partitioning);
  }

  async extend(commits: readonly CommitTime[], signal: AbortSignal): Promise<void> {
    for await (const step of this.replay.through(commits, signal)) {
      const { version } = step;
      const files = await this.replay.filesAt(version);
      const totals = await files?.totals();
      for (const touch of step.touches) note(this.trackOf(touch), version, touch.outcome);
      const layout = files && this.layoutOf(files.partitioning);
      if (layout !== this.layout || !step.extent || this.entries.at(-1)?.version !== version - 1) {
        this.align(files?.partitionRefs() ?? [], version);
      }
      this.layout = layout;
      this.entries.push({ ...step, totals });
    }
  }

  at(version: number): TimelineEntry | undefined {
    return this.entries.findLast((entry) => entry.version === version);
  }

  /** Every partition that was seen, in order of value. */
  partitions(): readonly PartitionTrack[] {
    if (this.sorted.length < this.tracks.size) {
      this.sorted = [...this.tracks.values()].sort((a, b) => a.layout - b.layout || compareTuples(a.tuple, b.tuple));
    }
    return this.sorted;
  }

  /** Resets the tracks to a version's live partitions, when the commits that led to it are unknown. */
  private align(partitions: readonly PartitionRef[], version: number): void {
    const held = new Set(partitions.map((partition) => this.trackOf(partition)));
    for (const track of this.tracks.values()) {
      if (held.has(track) === isHeld(track.marks.at(-1))) continue;
      // Where the commit has its own mark, this one holds from just after it.
      const from = track.versions.at(-1) === version ? version + 0.5 : version;
      note(track, from, held.has(track) ? "kept" : "absent");
    }
  }

  private trackOf({ partitioning, key, tuple }: PartitionRef): PartitionTrack {
    const layout = this.layoutOf(partitioning);
    const id = `${layout}:${key}`;
    let track = this.tracks.get(id);
    if (!track) this.tracks.set(id, (track = { partitioning, key, tuple, layout, versions: [], marks: [] }));
    return track;
  }

  private layoutOf(partitioning: Partitioning): number {
    let layout = this.layoutCache.get(partitioning);
    if (layout === undefined) {
      const signature = JSON.stringify(partitioning.fields.map(({ name, type }) => [name, type]));
      layout = this.layouts.get(signature) ?? this.layouts.size;
      this.layouts.set(signature, layout);
      this.layoutCache.set(partitioning, layout);
    }
    return layout;
  }
}

function note(track: PartitionTrack, version: number, mark: Mark): void {
  track.versions.push(version);
  track.marks.push(mark);
}
