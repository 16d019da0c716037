// What the log's statistics say of some files' rows, in a form that does not depend on who wrote the files or on how the
// rows were split among them. These bounds serve only to compare loads. They are not safe to skip by.

import type { LiveFile } from "./live-files.js";

/** A time is in milliseconds, and a date in days. */
export type Bound = number | string;

export interface ColumnRange {
  readonly kind: "number" | "text" | "date" | "time";
  readonly min: Bound;
  readonly max: Bound;
}

/** Columns go by their physical path. One is left out unless every file tells of it. */
export interface LoadProfile {
  readonly rows: number;
  readonly bytes: number;
  readonly ranges: ReadonlyMap<string, ColumnRange>;
  readonly nulls: ReadonlyMap<string, number>;
}

const DATE = /^\d{4}-\d\d-\d\d$/;
const TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(Z|[+-]\d\d:\d\d)?$/;
const DAY_MS = 86_400_000;
/** Spark keeps 32 characters of a text and delta-rs 64 bytes, and either may change the last one. */
const TEXT_PREFIX = 31;

/** Rows that a deletion vector hides count too, since the statistics describe them. */
export function profileOf({ stats = "{}", rows = 0, deletedRows, size }: LiveFile): LoadProfile {
  const [ranges, nulls] = [new Map<string, ColumnRange>(), new Map<string, number>()];
  const { minValues, maxValues, nullCount } = parsed(stats);
  eachLeaf(minValues, maxValues, "", (column, min, max) => {
    const range = rangeOf(min, max);
    if (range) ranges.set(column, range);
  });
  eachLeaf(nullCount, undefined, "", (column, count) => typeof count === "number" && nulls.set(column, count));
  return { rows: rows + deletedRows, bytes: size, ranges, nulls };
}

/** The profile of all the rows together. */
export function combined(profiles: readonly LoadProfile[]): LoadProfile {
  return profiles.reduce((a, b) => {
    const [ranges, nulls] = [new Map<string, ColumnRange>(), new Map<string, number>()];
    for (const [column, one] of a.ranges) {
      const other = b.ranges.get(column) ?? (b.nulls.get(column) === b.rows ? one : undefined);
      if (other?.kind !== one.kind) continue;
      const [min, max] = [other.min < one.min ? other.min : one.min, other.max > one.max ? other.max : one.max];
      ranges.set(column, { kind: one.kind, min, max });
    }
    for (const [column, count] of a.nulls) {
      const more = b.nulls.get(column);
      if (more !== undefined) nulls.set(column, count + more);
      const range = count === a.rows ? b.ranges.get(column) : undefined;
      if (range) ranges.set(column, range);
    }
    return { rows: a.rows + b.rows, bytes: a.bytes + b.bytes, ranges, nulls };
  });
}

/** Whether nothing that both profiles tell rules out that the rows of `part` are among those of `whole`. */
export function mayBeWithin(part: LoadProfile, whole: LoadProfile): boolean {
  if (part.rows > whole.rows) return false;
  for (const [column, { kind, min, max }] of part.ranges) {
    const outer = whole.ranges.get(column);
    if (outer?.kind !== kind) continue;
    // Writers round the latest time to a millisecond, some up and some down.
    if (min < outer.min || (kind === "time" ? Number(max) - 1 : max) > outer.max) return false;
  }
  for (const [column, count] of part.nulls) if (count > (whole.nulls.get(column) ?? Infinity)) return false;
  return true;
}

function parsed(stats: string): Readonly<Record<string, unknown>> {
  try {
    const value: unknown = JSON.parse(stats);
    return isTree(value) ? value : {};
  } catch {
    return {};
  }
}

function isTree(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === "object" && value !== null;
}

/** Visits each leaf of a tree, with what a second tree has in the same place. */
function eachLeaf(
  tree: unknown,
  beside: unknown,
  path: string,
  visit: (column: string, leaf: unknown, other: unknown) => void,
): void {
  if (!isTree(tree)) return;
  for (const name in tree) {
    const [node, other] = [tree[name], isTree(beside) ? beside[name] : undefined];
    if (isTree(node)) eachLeaf(node, other, `${path}${name}\0`, visit);
    else visit(path + name, node, other);
  }
}

function rangeOf(min: unknown, max: unknown): ColumnRange | undefined {
  if (typeof min === "number" && typeof max === "number")
    return { kind: "number", min: shortest(min), max: shortest(max) };
  if (typeof min !== "string" || typeof max !== "string") return undefined;
  const [first, last] = [millisOf(min), millisOf(max)];
  if (Number.isNaN(first + last)) return { kind: "text", min: prefixOf(min), max: prefixOf(max) };
  return DATE.test(min)
    ? { kind: "date", min: first / DAY_MS, max: last / DAY_MS }
    : { kind: "time", min: first, max: last };
}

/** One writer logs a float as 3.4, and another as 3.4000000953674316. */
function shortest(value: number): number {
  if (Number.isInteger(value) || Math.fround(value) !== value) return value;
  for (let digits = 1; ; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
}

function millisOf(text: string): number {
  if (DATE.test(text)) return Date.parse(text);
  const time = TIME.exec(text);
  return time ? Date.parse(text.replace(" ", "T") + (time[1] ? "" : "Z")) : NaN;
}

/** A character outside ASCII counts double, since it takes more of the bytes that a writer keeps. */
function prefixOf(text: string): string {
  let end = 0;
  for (let used = 0; end < text.length && used < TEXT_PREFIX; end++) used += text.charCodeAt(end) < 128 ? 1 : 2;
  return text.slice(0, end);
}
