import type { DeltaLog } from "../../log/delta-log.js";
import { earliestVersion } from "../../log/segment/load.js";
import { aBoolean, checkOptions } from "../options.js";

/** The options of `table.expireLog`. The retention itself is the table's `delta.logRetentionDuration`. */
export interface ExpireLogOptions {
  /** Say what would be deleted, and change nothing. */
  readonly dryRun?: boolean;
}

/** What `table.expireLog` deleted, and how far back time travel still goes. */
export interface ExpireLogResult {
  /** What was deleted, or in a dry run would be: paths from the table's folder, oldest first. */
  readonly files: readonly string[];
  /** The oldest version that the log can rebuild without them. */
  readonly earliestVersion: number;
}

export async function expireLog(log: DeltaLog, options: ExpireLogOptions = {}): Promise<ExpireLogResult> {
  checkOptions("expireLog", options, { dryRun: aBoolean });
  const files = await log.cleanUp({ dryRun: options.dryRun });
  const gone = new Set(files.map((path) => log.folder.path(path)));
  const kept = (await log.context.log.list()).filter(({ path }) => !gone.has(path));
  return { files, earliestVersion: earliestVersion(kept) ?? (await log.earliestVersion()) };
}
