// Finding the appends that look like a second load of rows that their partition already holds.

import type { FileMoves } from "./effect.js";
import { type EarlierLoad, HeldLoads } from "./held-loads.js";
import { type LiveFile, type LiveFiles, type PartitionRef, rowsIn } from "./live-files.js";
import { countsBits, LIKELY_BITS, matchBits } from "./load-evidence.js";
import { combined, type LoadProfile, profileOf } from "./load-profile.js";

/** The rows of an append that one partition seems to have held already. */
export interface Duplicate extends PartitionRef {
  readonly rows: number;
}

/** Which copy of doubled rows a file holds. A "mixed" file may hold other rows too. */
export type Copy = "first" | "second" | "both" | "mixed";

export interface DuplicateFiles extends Duplicate {
  /** The keys of the append's files, and of those that it repeats unless they were compacted. */
  readonly files: readonly (readonly [key: string, copy: Copy])[];
}

interface Load {
  readonly key: string;
  readonly files: readonly LiveFile[];
  readonly profile: LoadProfile;
  readonly earlier: EarlierLoad | undefined;
}

/** A time this close to the writing of a file is taken for the time of its load. */
const LOAD_STAMP_MS = 3_600_000;

/** How many other partitions show what is usual in the table. */
const PARTITIONS_SEEN = 8;

/** Follows the commits that are applied to one set of live files. */
export class DuplicateFinder {
  /** Set once an append may repeat files that were compacted before the first commit that this finder saw. */
  needsEarlierCommits = false;
  /** Only for the partitions that were appended to, compacted or edited. */
  private readonly partitions = new Map<string, HeldLoads>();

  private regroupings = 0;

  constructor(private readonly live: LiveFiles) {}

  /**
   * Takes in a commit that has been applied. Only an append has duplicates. With `keepsRows`, the added files carry on the
   * rows of the removed ones, as far as their counts go.
   */
  step(
    version: number,
    moves: ReadonlyMap<string, FileMoves>,
    commit: { isAppend: boolean; keepsRows: boolean; looksBack: boolean },
  ): DuplicateFiles[] {
    if (this.regroupings !== this.live.regroupings) this.partitions.clear();
    this.regroupings = this.live.regroupings;
    const loads: Load[] = [];
    for (const [key, { added, removed }] of moves) {
      const count = this.live.filesIn(key);
      if (count === 0 || (!commit.keepsRows && count === added.length)) {
        this.partitions.delete(key);
        continue;
      }
      const held =
        commit.isAppend || commit.keepsRows ? this.heldBefore(key, added, removed) : this.partitions.get(key);
      held?.remove(removed, version, commit.keepsRows ? rowsIn(removed) - rowsIn(added) : Infinity);
      if (!held || !commit.isAppend || added.some(({ rows }) => rows === undefined)) {
        held?.add(added);
        continue;
      }
      const profiles = new Map(added.filter(({ rows }) => rows).map((file) => [file, profileOf(file)]));
      if (profiles.size === 0) continue;
      const profile = withoutLoadStamps(combined([...profiles.values()]), added[0].modificationTime);
      let earlier = held.find(profile, version);
      if (earlier?.profile.bytes === profile.bytes && count === 2 && this.areOthersLoadedOnce(key, profile.rows)) {
        earlier = { ...earlier, neededBits: earlier.neededBits - LIKELY_BITS };
      }
      if (!earlier && commit.looksBack) this.needsEarlierCommits ||= held.mayHide(profile);
      held.add(added, profiles);
      loads.push({ key, files: added, profile, earlier });
    }
    const { partitioning } = this.live;
    return convincing(loads).map(({ key, files, profile, earlier }) => ({
      partitioning,
      key,
      tuple: files[0].partition.tuple,
      rows: profile.rows,
      files: [...files, ...(earlier?.files ?? [])]
        .filter((file) => file.partition.indexed.has(file))
        .map((file) => [file.key, files.includes(file) ? "second" : "first"]),
    }));
  }

  /** Whether it is the table's habit to give each partition one load of about so many rows. */
  private areOthersLoadedOnce(key: string, rows: number): boolean {
    let seen = 0;
    for (const held of this.live.soleFileRows(key)) {
      if (held === undefined || held >= 2 * rows) return false;
      if (++seen === PARTITIONS_SEEN) break;
    }
    return seen > 1;
  }

  private heldBefore(key: string, added: readonly LiveFile[], removed: readonly LiveFile[]): HeldLoads {
    let held = this.partitions.get(key);
    if (!held) {
      this.partitions.set(key, (held = new HeldLoads()));
      const fresh = new Set(added);
      held.add([...this.live.indexedIn(key), ...removed].filter((file) => !fresh.has(file)));
    }
    return held;
  }
}

/** A partition may be too small to tell by itself. If every one matches, they are also judged as one load. */
function convincing(loads: readonly Load[]): readonly Load[] {
  const matches = loads.flatMap(({ earlier }) => earlier ?? []);
  if (matches.length === 0) return [];
  const sure = loads.filter(
    ({ profile, earlier }) => earlier && matchBits(profile, earlier.profile) >= earlier.neededBits,
  );
  if (matches.length < loads.length) return sure;
  const whole = (parts: readonly { profile: LoadProfile }[]): LoadProfile =>
    combined(parts.map(({ profile }) => profile));
  const needed = matches.reduce((most, { neededBits }) => Math.max(most, neededBits), 0);
  const counts = loads.length > 1 ? countsBits(loads.map(({ profile }) => profile.rows)) : 0;
  return sure.length > 0 || Math.max(counts, matchBits(whole(loads), whole(matches))) >= needed ? loads : [];
}

/**
 * A column that holds the time of the load differs between two loads of the same rows. It is passed over if the rows
 * have times of their own. If they have none, it is all that tells one round of readings from the next.
 */
function withoutLoadStamps(profile: LoadProfile, writtenAt: number): LoadProfile {
  const times = [...profile.ranges].filter(([, { kind }]) => kind === "time");
  const stamps = times.filter(([, { min, max }]) => min === max && Math.abs(Number(min) - writtenAt) < LOAD_STAMP_MS);
  if (stamps.length === 0 || times.every(([, { min, max }]) => min === max)) return profile;
  const ranges = new Map(profile.ranges);
  for (const [column] of stamps) ranges.delete(column);
  return { ...profile, ranges };
}
