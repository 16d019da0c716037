// Resolves a version number or a timestamp to a version of the table.

import { UsageError } from "../../common/errors.js";
import type { DeltaLog } from "../../log/delta-log.js";
import type { TableState } from "../../log/segment/table-state.js";
import { parseTimestamp } from "../../log/values/datetime.js";
import { aCount, aTime, must, type OptionChecks } from "../options.js";

/** A version of a table. With neither option, the latest. */
export interface VersionOptions {
  /** A commit's number, from 0. One that the log cannot rebuild is an error. */
  readonly version?: number;
  /** The last version committed at or before this time. Text without a zone is read in the table's `timeZone`. */
  readonly timestamp?: Date | string;
}

export const versionChecks: OptionChecks<VersionOptions> = { version: aCount, timestamp: aTime };

/** A version number, or a time as a Date or text. */
export type VersionOrTime = number | Date | string;

export const aVersionOrTime = must("a version number, a Date or timestamp text", (v) => !aCount(v) || !aTime(v));

export async function stateAt(log: DeltaLog, { version, timestamp }: VersionOptions): Promise<TableState> {
  if (version !== undefined && timestamp !== undefined) {
    throw new UsageError("INVALID_OPTION", 'Give "version" or "timestamp", not both.');
  }
  return log.at({ version, timestamp: timestamp === undefined ? undefined : millisOf(timestamp, log.timeZone) });
}

export async function hasReadableVersion(log: DeltaLog): Promise<boolean> {
  try {
    await log.at({ version: await log.earliestVersion() });
    return true;
  } catch {
    return false;
  }
}

export async function versionOf(log: DeltaLog, at: VersionOrTime, rule: "atOrBefore" | "atOrAfter"): Promise<number> {
  return typeof at === "number" ? at : log.versionAt(millisOf(at, log.timeZone), rule);
}

export function millisOf(time: Date | string, timeZone: string): number {
  if (time instanceof Date) return time.getTime();
  // Spark reads bare digits as a year. Here they are far more likely a version in quotes, which would give the latest rows.
  const micros = /^\s*\d+\s*$/.test(time) ? undefined : parseTimestamp(time, timeZone);
  if (micros === undefined) {
    throw new UsageError(
      "INVALID_OPTION",
      `"${time}" is not a timestamp. Write it as 2026-01-02, 2026-01-02 03:04:05 or 2026-01-02T03:04:05Z; give a version as a number.`,
    );
  }
  return Math.floor(Number(micros) / 1000);
}

export function asksForLatest({ version, timestamp }: VersionOptions = {}): boolean {
  return version === undefined && timestamp === undefined;
}
