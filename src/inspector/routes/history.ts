// The answers about the table as a whole.

import { basename } from "node:path";
import { printableAddress } from "../../display/command-text.js";
import { commitViewOf, KIND_TITLES, partitionRefLabel, rangesText, timeText } from "../../display/commit-text.js";
import { MARKS } from "../../display/views.js";
import { counted, formatBytes, formatCount } from "../../display/wording.js";
import { COMMIT_KINDS } from "../../history/classify.js";
import { describe } from "../../history/describe.js";
import { isUnmended } from "../../history/mending.js";
import { partitionMatcher } from "../../history/partition-filter.js";
import type { CommitPage, Health, Overview, Status } from "../api.js";
import { pageOf, textIn, type Query } from "../query.js";
import { markAt, type TimelineEntry, type PartitionTrack } from "../timeline.js";

const COMMITS_A_PAGE = 25;
const MAX_CELLS = 240;
const MAX_CHART_STRETCHES = 150;
const MAX_ALERTS = 3;

export async function status({ inspection }: Query): Promise<Status> {
  const { latest, generation, isComplete, problem } = await inspection.refresh();
  const location = printableAddress(inspection.log);
  return {
    revision: `${latest.metadata.id}/${generation}/${latest.version}`,
    name: latest.metadata.name || basename(location),
    location,
    timeZone: inspection.log.timeZone,
    latest: latest.version,
    partitionColumns: latest.partitionColumns,
    isComplete,
    problem,
  };
}

export async function overview({ inspection }: Query): Promise<Overview> {
  const { timeline } = await inspection.current();
  const { entries } = timeline;
  const { timeZone } = inspection.log;
  const kinds = new Set(entries.map(({ kind }) => kind));
  const unresolved = entries.filter(isUnmended);
  return {
    size: entries.at(-1)?.totals,
    commits: entries.length,
    points: thinned(entries).map(({ version, timestamp, totals, aftermath }) => ({
      version,
      time: timeText(timestamp, timeZone),
      rows: totals?.rows,
      bytes: totals?.bytes,
      isFlagged: isUnmended({ aftermath }),
    })),
    alerts: unresolved
      .slice(-MAX_ALERTS)
      .reverse()
      .map((entry) => commitViewOf(entry, timeZone)),
    kinds: COMMIT_KINDS.filter((kind) => kinds.has(kind)).map((kind) => [kind, KIND_TITLES[kind]]),
  };
}

/** Few enough points to draw. Each stretch keeps its ends, its extremes and a flagged commit, so that no dip is lost. */
function thinned(entries: readonly TimelineEntry[]): TimelineEntry[] {
  const length = Math.ceil(entries.length / MAX_CHART_STRETCHES);
  const kept: TimelineEntry[] = [];
  for (let start = 0; start < entries.length; start += length) {
    const stretch = entries.slice(start, start + length);
    const bySize = stretch.toSorted((a, b) => (a.totals?.bytes ?? 0) - (b.totals?.bytes ?? 0));
    const notable = [stretch[0], stretch.at(-1), bySize[0], bySize.at(-1), stretch.findLast(isUnmended)];
    kept.push(...stretch.filter((entry) => notable.includes(entry)));
  }
  return kept;
}

export async function commits(query: Query): Promise<CommitPage> {
  const { log } = query.inspection;
  const { timeline, latest } = await query.inspection.current();
  const [where, kind] = [textIn(query, "where"), textIn(query, "kind")];
  const all = timeline.partitions();
  const tracks = where === undefined ? all : partitionMatcher(log, latest, where)(all);
  const touching = where === undefined ? undefined : versionsTouching(tracks);
  const matching = timeline.entries.filter(
    (entry) =>
      touching?.has(entry.version) !== false &&
      (kind === undefined || (kind === "flagged" ? entry.warning : entry.kind === kind)),
  );
  const [entries, page] = pageOf(query, matching.reverse(), COMMITS_A_PAGE);
  const shown = tracks.filter((track) => entries.some(({ version }) => markAt(track, version) !== "absent"));
  const count = Math.min(shown.length, MAX_CELLS);
  const edge = (cell: number): number => Math.floor((cell * shown.length) / count);
  const cells = Array.from({ length: count }, (_, i) => shown.slice(edge(i), edge(i + 1)));
  return {
    ...page,
    cells: cells.map((cell) => ({
      first: partitionRefLabel(cell[0]),
      last: partitionRefLabel(cell[cell.length - 1]),
      count: cell.length,
    })),
    commits: entries.map((entry) => ({
      ...commitViewOf(entry, log.timeZone),
      marks: cells.map((cell) => gravestMark(cell, entry.version)).join(""),
      isKnown: entry.totals !== undefined,
    })),
  };
}

function versionsTouching(tracks: readonly PartitionTrack[]): Set<number> {
  const isTouch = (mark: string): boolean => mark !== "kept" && mark !== "absent";
  return new Set(tracks.flatMap(({ versions, marks }) => versions.filter((_, i) => isTouch(marks[i]))));
}

function gravestMark(tracks: readonly PartitionTrack[], version: number): number {
  return tracks.reduce<number>(
    (gravest, track) => Math.min(gravest, MARKS.indexOf(markAt(track, version))),
    MARKS.length,
  );
}

export async function health({ inspection, signal }: Query): Promise<Health> {
  const { readableVersions, health, files } = await describe(inspection.log, { signal });
  const { smallFiles, deletedRows, vacuumBytes, commitsSinceCheckpoint } = health;
  return {
    readable: rangesText(readableVersions),
    findings: [
      {
        title: "Small files",
        value: `${formatCount(smallFiles)} of ${formatCount(files)}`,
        advice: "Files under 16 MiB that share a partition. deltalog optimize joins them.",
      },
      {
        title: "Vacuum would free",
        value: vacuumBytes === undefined ? "unknown" : formatBytes(vacuumBytes),
        advice:
          vacuumBytes === undefined
            ? "This table cannot be vacuumed from here."
            : "Files that no retained version needs. The versions that used them then cannot be restored.",
      },
      {
        title: "Hidden by deletion vectors",
        value: counted(deletedRows, "row"),
        advice: "They take space until deltalog optimize rewrites their files.",
      },
      {
        title: "Since the last checkpoint",
        value: counted(commitsSinceCheckpoint, "commit"),
        advice: "Every reader replays these when it opens the table.",
      },
    ],
  };
}
