// One table's line in the list of tables: its size, its latest commit, and its flagged commits that are not mended.

import { DeltaError, messageOf, throwIfAborted } from "../../common/errors.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { commitViewOf } from "../display/commit-text.js";
import { withoutSecrets } from "../display/secrets.js";
import { tableTotals } from "../history/describe.js";
import { isUnmended } from "../history/mending.js";
import { HistoryReplay, type HistoryStep } from "../history/replay.js";
import type { TableLine } from "./api.js";

export interface TableSurvey {
  readonly line: TableLine;
  /** Absent if the table could not be read. */
  readonly seen?: {
    readonly id: string;
    readonly version: number;
    /** The first version that was checked. */
    readonly from: number;
    /** Where to start when the table has new commits: at the oldest flagged one, since they may mend it. */
    readonly resumeAt: number;
  };
}

/** Checks the latest `depth` commits or, given an `earlier` survey, what may have changed since. */
export async function surveyTable(
  name: string,
  open: () => Promise<DeltaLog>,
  { depth, earlier, signal }: { depth: number; earlier?: TableSurvey; signal: AbortSignal },
): Promise<TableSurvey> {
  let log: DeltaLog | undefined;
  try {
    log = await open();
    const { timeZone } = log;
    const latest = await log.at({});
    const { version, metadata } = latest;
    const seen = earlier?.seen?.id === metadata.id && earlier.seen.version <= version ? earlier.seen : undefined;
    if (earlier && seen?.version === version) return earlier;

    const start = seen?.resumeAt ?? Math.max(0, version + 1 - depth);
    const commits = await log.commits({ from: start, to: version });
    const flagged: HistoryStep[] = [];
    let last: HistoryStep | undefined;
    for await (last of new HistoryReplay(log, latest.partitioning).through(commits, signal)) {
      if (last.warning) flagged.push(last);
    }
    const unmended = flagged.filter(isUnmended);
    const [commit, alert] = [last, unmended.at(-1)].map((step) => step && commitViewOf(step, timeZone));
    const from = seen?.from ?? start;
    return {
      line: {
        name,
        version,
        size: await tableTotals(latest),
        commit,
        alert,
        alerts: unmended.length,
        isChecked: from === 0,
      },
      seen: { id: metadata.id, version, from, resumeAt: flagged.at(0)?.version ?? version + 1 },
    };
  } catch (error) {
    throwIfAborted(signal);
    // The line names the table, so its files need only their own paths.
    const text = log
      ? messageOf(error).replaceAll(`${log.folder.url.replace(/\/$/, "")}/_delta_log/`, "")
      : messageOf(error);
    const problem = { code: error instanceof DeltaError ? error.code : "UNEXPECTED", message: withoutSecrets(text) };
    return { line: { name, problem, alerts: 0, isChecked: true } };
  }
}
