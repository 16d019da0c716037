// What is still missing after a flagged commit, and the restore that brings it back where an undo cannot.

import type { DeltaLog } from "../../log/delta-log.js";
import { planRecovery } from "../history/recovery.js";
import type { HistoryStep } from "../history/replay.js";
import { commandText } from "./command-text.js";
import { sizeText } from "./commit-text.js";
import type { Advice } from "./views.js";
import { counted, formatCount } from "./wording.js";

export async function restoreAdvice(log: DeltaLog, step: HistoryStep, signal?: AbortSignal): Promise<Advice> {
  const plan = await planRecovery(log, step, signal);
  const { version } = plan;
  const without = (verdict: Advice["verdict"], headline: string, detail: string): Advice => ({
    verdict,
    headline,
    details: [detail],
    commands: [],
  });
  if (plan.state !== "checked") {
    return plan.state === "expired"
      ? without("blocked", `Version ${version} can no longer be rebuilt from the log.`, "Restore from a backup.")
      : without(
          "blocked",
          "The table is partitioned differently now, so the partitions cannot be restored as they were.",
          `Read the rows that you need from version ${version}, and append them.`,
        );
  }
  const { isPartitioned, present, shrunk, lost, restorable } = plan;
  if (restorable + lost === 0 && shrunk > 0) {
    return without(
      "blocked",
      isPartitioned
        ? `Every dropped partition was written again, but ${formatCount(shrunk)} with fewer rows.`
        : "The table was written again, but with fewer rows.",
      `A restore would discard the newer rows. Compare version ${version} with the latest, and append what is missing.`,
    );
  }
  if (restorable + lost === 0) {
    const headline = isPartitioned ? "Every dropped partition holds data again." : "The table holds rows again.";
    return without(
      "resolved",
      headline,
      `Compare version ${version} with the latest to see whether the rows are the same.`,
    );
  }
  if (restorable === 0) {
    return without(
      "blocked",
      "The files are gone, most likely to a vacuum.",
      "Restore from a backup, or load the data again.",
    );
  }

  const start = ["--to", String(version)];
  const commands = isPartitioned ? plan.conditions.map((condition) => [...start, "--where", condition]) : [start];
  const what = isPartitioned ? counted(restorable, "partition") : "the rows";
  const details = [
    `This brings back ${what} from version ${version} (${sizeText(plan.files, plan.rows, plan.bytes)}) as a new commit.` +
      (isPartitioned ? " Every other partition stays as it is now." : ""),
    present > 0 &&
      `Left out, because they were written again: ${counted(present, "partition")}, ${formatCount(shrunk)} with fewer rows.`,
    lost > 0 && `Left out, because their files are gone: ${counted(lost, "partition")}.`,
  ];
  return {
    verdict: lost > 0 ? "partly" : "restorable",
    headline:
      lost > 0
        ? `The files of ${formatCount(restorable)} of the ${formatCount(restorable + lost)} missing partitions still exist.`
        : "The files still exist.",
    details: details.filter((detail) => detail !== false),
    commands: commands.map((words) => commandText(log, "restore", words)),
  };
}
