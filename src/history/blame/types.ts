// What `table.blame` takes and gives.

import type { SqlExpression } from "../../expressions/sql-tag.js";
import type { Row } from "../../scan/scan.js";
import type { VersionOrTime } from "../../scan/time-travel.js";

/**
 * Options of `table.blame`.
 * @example
 * await table.blame({ where: "day = '2026-01-02'", key: ["id"], from: 1, limit: 50 });
 */
export interface BlameOptions {
  /** The rows to trace: those for which this is true before or after a change. Columns go by their latest names. */
  readonly where: SqlExpression;
  /** Columns that identify a row, so that a removed and an added row are reported as one update. */
  readonly key?: readonly string[];
  /** Only commits from this version or time on. */
  readonly from?: VersionOrTime;
  /** Only commits up to this version or time. */
  readonly to?: VersionOrTime;
  /** The most changes to list. Default: 1,000. */
  readonly limit?: number;
  /** Stops the search. */
  readonly signal?: AbortSignal;
}

/**
 * What `table.blame` found.
 * @example
 * const { changes, gaps, truncated } = await table.blame({ where: "id = 7" });
 * const isWhole = gaps.length === 0 && !truncated;
 */
export interface BlameResult {
  /** One for each row that a commit changed, newest first. */
  readonly changes: readonly BlameChange[];
  /** The versions whose changes cannot all be known, newest first. */
  readonly gaps: readonly BlameGap[];
  /** There are more changes than `limit`. The oldest commit listed may have more, and older ones were not searched. */
  readonly truncated: boolean;
}

/**
 * What one commit did to one row. A row has the columns of its own version, under their latest names.
 * @example
 * const [{ version, before, after }] = (await table.blame({ where: "id = 2", limit: 1 })).changes;
 */
export interface BlameChange {
  /** The commit's version. */
  readonly version: number;
  /** The commit's time, as in `history`. */
  readonly timestamp: Date;
  /** A row that was replaced, where nothing shows by which, is a delete and an insert. */
  readonly type: "insert" | "update" | "delete";
  /** Undefined for an insert, and for an update whose earlier row cannot be told. */
  readonly before: Row | undefined;
  /** Undefined for a delete, and for an update whose later row cannot be told. */
  readonly after: Row | undefined;
  /** With both rows, the columns in which they differ. */
  readonly changedColumns: readonly string[] | undefined;
  /**
   * With both rows, why they are held to be one: the table's row ids, the `key` option, or the commit having updated only
   * one row. "inferred-key" is likely but not certain: they agree in columns that seem to identify a row.
   */
  readonly pairedBy: "row-id" | "key" | "only-update" | "inferred-key" | undefined;
  /** The columns of the key, given or inferred, that paired the rows. */
  readonly key: readonly string[] | undefined;
  /** The writer's own label for the commit, such as "MERGE". */
  readonly operation: string | undefined;
  /** The user who made the commit, if the writer recorded one. */
  readonly userName: string | undefined;
  /** The program that made the commit. */
  readonly engineInfo: string | undefined;
  /** The commit's note. */
  readonly userMetadata: string | undefined;
}

/**
 * A range of versions in which matching rows may have changed in ways that are not listed.
 * @example
 * for (const { from, to, reason } of (await table.blame({ where: "id = 7" })).gaps) console.warn(from, to, reason);
 */
export interface BlameGap {
  /** The first version of the range. */
  readonly from: number;
  /** The last version of the range. */
  readonly to: number;
  /**
   * "vacuumed": data files are gone. "log-expired": commits are gone. "log-damaged": a commit cannot be read.
   * "type-changed": the condition does not fit the column types of the time. "too-large": too many rows match to compare.
   */
  readonly reason: "vacuumed" | "log-expired" | "log-damaged" | "type-changed" | "too-large";
  /** Matching rows that version `to` is known to have held. The table may have held others. */
  readonly rows: readonly Row[];
}
