// The files of one partition in the order of their writing, and the search among them for the rows of a new load. A
// checkpoint does not say which commit added a file, so an earlier load is any run of files that adds up to the new one.

import type { LiveFile } from "./live-files.js";
import { ENOUGH_BITS, LIKELY_BITS, matchBits, progressBits, rangeBits } from "./load-evidence.js";
import { type Bound, combined, type LoadProfile, mayBeWithin, profileOf } from "./load-profile.js";

/** For how many commits after a compaction or an edit the files that it rewrote can still be matched. */
export const COMPACTION_MEMORY = 100;
/** A minimum that more files than this share says nothing of where a load came from. */
const MOST_LOOKALIKES = 32;
const COLUMNS_SEARCHED = 3;
/** How many of the latest files show what is usual in the partition. */
const RECENT_FILES = 8;
/** What a match needs besides, where files of different sizes have had the same statistics before. */
const STEADY_BITS = 16;
/** How many files of other loads may lie among those of one load, on each side of where the search starts. */
const MOST_STRANGERS = 32;
/** How many of the latest files are looked at for what an edit left of a load. */
const MOST_EDITED = 1000;
/** Stands in for a column, to find files that have no bounds by their size. */
const SIZE = "\0";

interface Held {
  readonly file: LiveFile;
  readonly position: number;
  /** The last version at which its rows are known to be in the partition. */
  until: number;
  /** The most of its rows that may have left the partition. */
  lost: number;
  profile?: LoadProfile;
}

export interface EarlierLoad {
  readonly files: readonly LiveFile[];
  readonly profile: LoadProfile;
  /** The evidence that the match needs, which grows with the number of files that might have matched by chance. */
  readonly neededBits: number;
}

const profileIn = (held: Held): LoadProfile => (held.profile ??= profileOf(held.file));

export class HeldLoads {
  private held: Held[] = [];
  private readonly live = new Map<LiveFile, Held>();
  private compacted: Held[] = [];
  /** For the columns that were searched, the files by their minimum. It covers the first `indexed` files. */
  private readonly minimums = new Map<string, Map<Bound, Held[]>>();
  /** Those of the columns that some file has no minimum for. */
  private readonly patchy = new Set<string>();
  private indexed = 0;
  private mostRows = 0;
  /** How many files were left when the removed ones were last forgotten. */
  private remembered = 0;

  /** A file counts for as long as it holds most of its rows. */
  add(files: readonly LiveFile[], profiles?: ReadonlyMap<LiveFile, LoadProfile>): void {
    for (const file of files.toSorted((a, b) => a.modificationTime - b.modificationTime)) {
      if (!file.rows || file.deletedRows >= file.rows) continue;
      const held = { file, position: this.held.length, until: Infinity, lost: file.deletedRows };
      this.held.push(held);
      this.live.set(file, held);
      this.mostRows = Math.max(this.mostRows, file.rows);
      const profile = profiles?.get(file);
      if (profile && this.indexed === held.position) this.index(held, profile);
    }
  }

  /** `lost` is how many rows left the partition. The others of these files were written anew. */
  remove(files: readonly LiveFile[], version: number, lost: number): void {
    for (const file of files) {
      const held = this.live.get(file);
      if (!held) continue;
      this.live.delete(file);
      held.until = version + COMPACTION_MEMORY;
      this.compacted.push(held);
    }
    if (lost > 0 && files.length > 0) {
      // They may have been the rows of any file that was rewritten before, too.
      for (const held of this.compacted) {
        held.lost += lost;
        if (2 * held.lost >= (held.file.rows ?? 0) + held.file.deletedRows) held.until = -1;
      }
      this.compacted = this.compacted.filter(({ until }) => until >= version);
    }
    if (this.held.length > 4 * this.live.size + 10_000 + 2 * this.remembered) this.forget(version);
  }

  /** The oldest files that together have the statistics of `load`. */
  find(load: LoadProfile, version: number): EarlierLoad | undefined {
    if (this.hasNewMinimum(load)) return undefined;
    let starts: Held[] | undefined;
    for (const column of tellingColumns(load).slice(0, COLUMNS_SEARCHED)) {
      const sharing = this.withMinimum(column, load.ranges.get(column)?.min, version);
      if (sharing.length <= (starts?.length ?? MOST_LOOKALIKES)) starts = sharing;
      if (sharing.length <= 1) break;
    }
    for (const start of starts ?? []) {
      const run = this.runThrough(start, load, version);
      if (run) return { ...run, neededBits: this.neededBits(load, run.files, starts ?? []) };
    }
    // Without bounds on one side or the other, only a file of the very same size can be told.
    const twin = this.withMinimum(SIZE, load.bytes, version)
      .slice(0, MOST_LOOKALIKES)
      .find((held) => held.file.rows === load.rows && lacksBounds(held, load) && isSame(profileIn(held), load));
    const neededBits = ENOUGH_BITS + Math.log2(this.live.size);
    return twin && { files: [twin.file], profile: profileIn(twin), neededBits };
  }

  /** Whether `load` is telling enough to be flagged, and may lie in a file that a compaction or an edit may have written. */
  mayHide(load: LoadProfile): boolean {
    if (2 * this.mostRows <= load.rows || matchBits(load, load) < ENOUGH_BITS) return false;
    const [column] = tellingColumns(load);
    const range = load.ranges.get(column);
    let larger = 0;
    for (const held of this.live.values()) {
      const { rows = 0 } = held.file;
      if (2 * rows <= load.rows) continue;
      if (rows > load.rows && (++larger > MOST_STRANGERS || mayBeWithin(load, profileIn(held)))) return true;
      if (held.position < this.held.length - MOST_EDITED) continue;
      const other = profileIn(held).ranges.get(column);
      if (range && other && (other.min === range.min || other.max === range.max)) return true;
    }
    return false;
  }

  private neededBits(load: LoadProfile, matched: readonly LiveFile[], lookalikes: readonly Held[]): number {
    const twins = lookalikes.filter((held) => held.until === Infinity && isSame(profileIn(held), load));
    const isSteady = twins.some(({ file }) => file.size !== twins[0].file.size);
    const others = this.held
      .slice(-RECENT_FILES)
      .filter(({ file, until }) => until === Infinity && !matched.includes(file));
    const chance = 3 * Math.log2(lookalikes.length) + (isSteady ? STEADY_BITS : 0);
    return ENOUGH_BITS + chance - progressBits(load, others.map(profileIn));
  }

  /** The quick answer for most appends: every file has a minimum for some column, and none has this load's. */
  private hasNewMinimum({ ranges }: LoadProfile): boolean {
    if (this.indexed < this.held.length) return false;
    for (const [column, byMinimum] of this.minimums) {
      const range = ranges.get(column);
      if (range && !this.patchy.has(column) && !byMinimum.has(range.min)) return true;
    }
    return false;
  }

  private withMinimum(column: string, min: Bound | undefined, version: number): Held[] {
    if (!this.minimums.has(column)) {
      for (const each of [SIZE, column, ...this.minimums.keys()]) this.minimums.set(each, new Map());
      this.indexed = 0;
    }
    while (this.indexed < this.held.length) {
      const held = this.held[this.indexed];
      if (held.until < version) this.indexed++;
      else this.index(held, held.profile ?? profileOf(held.file));
    }
    const found: Held[] = [];
    for (const held of (min === undefined ? undefined : this.minimums.get(column)?.get(min)) ?? []) {
      if (held.until >= version && found.push(held) > MOST_LOOKALIKES) break;
    }
    return found;
  }

  private index(held: Held, { ranges, bytes }: LoadProfile): void {
    this.indexed++;
    for (const [column, byMinimum] of this.minimums) {
      const min = column === SIZE ? bytes : ranges.get(column)?.min;
      if (min === undefined) this.patchy.add(column);
      else if (!byMinimum.get(min)?.push(held)) byMinimum.set(min, [held]);
    }
  }

  private runThrough(start: Held, load: LoadProfile, version: number): Omit<EarlierLoad, "neededBits"> | undefined {
    if (!mayBeWithin(profileIn(start), load)) return undefined;
    const before = this.neighbours(start, -1, load, version).reverse();
    const nearby = [...before, start, ...this.neighbours(start, 1, load, version)];
    for (let first = 0, end = 0, rows = 0; first <= before.length; rows -= profileIn(nearby[first++]).rows) {
      while (end < nearby.length && (rows < load.rows || end <= before.length)) rows += profileIn(nearby[end++]).rows;
      if (rows !== load.rows) continue;
      const run = nearby.slice(first, end);
      const profile = combined(run.map(profileIn));
      if (isSame(profile, load)) return { files: run.map(({ file }) => file), profile };
    }
    return undefined;
  }

  /** The files on one side of `start` that may be part of the load, nearest first, until they hold its other rows. */
  private neighbours(start: Held, direction: 1 | -1, load: LoadProfile, version: number): Held[] {
    const found: Held[] = [];
    let [rows, strangers] = [profileIn(start).rows, 0];
    for (let at = start.position + direction; at >= 0 && at < this.held.length; at += direction) {
      if (rows >= load.rows || strangers > MOST_STRANGERS) break;
      const held = this.held[at];
      if (held.until < version) continue;
      if (mayBeWithin(profileIn(held), load)) {
        found.push(held);
        rows += profileIn(held).rows;
      } else strangers++;
    }
    return found;
  }

  private forget(version: number): void {
    const kept = this.held.filter(({ until }) => until >= version);
    this.held = kept.map((held, position) => ({ ...held, position }));
    this.compacted = this.held.filter(({ until }) => until < Infinity);
    for (const held of this.held) if (held.until === Infinity) this.live.set(held.file, held);
    this.remembered = kept.length;
    this.minimums.clear();
    this.indexed = 0;
  }
}

/** Those that say the most first. A single date says little by itself, but few files may share it. */
function tellingColumns(load: LoadProfile): string[] {
  return Array.from(load.ranges, ([column, range]) => ({
    column,
    bits: rangeBits(range, load) || (range.kind === "date" || range.kind === "time" ? LIKELY_BITS : 0),
  }))
    .sort((a, b) => b.bits - a.bits)
    .map(({ column }) => column);
}

function isSame(a: LoadProfile, b: LoadProfile): boolean {
  return mayBeWithin(a, b) && mayBeWithin(b, a);
}

function lacksBounds(held: Held, load: LoadProfile): boolean {
  return load.ranges.size === 0 || profileIn(held).ranges.size === 0;
}
