import { Option } from "commander";
import type { DeltaLog } from "../../../log/delta-log.js";
import { printable } from "../../display/terminal-text.js";
import { numericColumn } from "../../display/views.js";
import { formatBytes, formatCount, plainPartitions } from "../../display/wording.js";
import type { HistoryStep } from "../../history/replay.js";
import type { HistoryEntry, HistoryOptions } from "../../index.js";
import type { CliCommand } from "../command.js";
import { jsonFlag, parseWholeNumber, versionOrTime } from "../flags.js";
import type { Session } from "../session.js";
import { openTable, tableCommand, type TableFlags } from "../table-flags.js";

type HistoryFlags = TableFlags &
  Omit<HistoryOptions, "signal"> & { readonly lastHours?: number; readonly exitCode?: boolean };

/** Advice takes a look at the store for each commit, so only the latest few get it. */
const MAX_ADVISED = 3;
const HOUR_MS = 3_600_000;

export function historyCommand(program: CliCommand, session: Session): void {
  tableCommand(
    program,
    "history",
    "say what each commit did, newest first, and flag those that may have lost or doubled data",
  )
    .option("--limit <count>", "only the latest commits that match", parseWholeNumber)
    .option("--where <condition>", "only commits that touched a matching partition")
    .option("--operation <name>", "only one kind of commit, such as append, overwrite or merge")
    .option("--from <version|timestamp>", "only commits from then on", versionOrTime)
    .option("--to <version|timestamp>", "only commits up to then", versionOrTime)
    .addOption(
      new Option("--last-hours <hours>", "only commits of the last so many hours")
        .argParser(parseWholeNumber)
        .conflicts("from"),
    )
    .option("--flagged", "only commits that dropped partitions, emptied the table or loaded rows a second time")
    .option("--exit-code", "exit with 1 if a listed commit is flagged and has not been mended")
    .addOption(jsonFlag())
    .examples(
      "deltalog history ./sales --limit 10",
      "deltalog history ./sales --flagged",
      "deltalog history ./sales --flagged --exit-code --last-hours 25",
      `deltalog history ./sales --where "day = '2026-01-02'" --limit 1`,
      "deltalog history ./sales --operation overwrite --from 2026-01-01 --json",
    )
    .action(async (location: string, flags: HistoryFlags) => {
      const { log } = await openTable(location, flags);
      const { historyEntryOf, findSteps } = await import("../../history/history.js");
      const { limit, where, operation, flagged, to, lastHours } = flags;
      const from = lastHours === undefined ? flags.from : new Date(Math.max(0, Date.now() - lastHours * HOUR_MS));
      const steps = await findSteps(log, { limit, where, operation, flagged, from, to, signal: session.signal });
      const unmended = steps.filter((await import("../../history/mending.js")).isUnmended);
      if (flags.exitCode && unmended.length > 0) session.exitCode = 1;
      if (flags.json) return session.json(steps.map(historyEntryOf).map(plainEntry));
      if (steps.length === 0) return session.note("No commit matches.");
      await list(session, log, steps);
      return advise(session, log, unmended.slice(0, MAX_ADVISED), flags);
    });
}

function plainEntry({ duplicates, ...entry }: HistoryEntry): object {
  return {
    ...entry,
    partitions: entry.partitions && plainPartitions(entry.partitions),
    ...(duplicates && { duplicates: { ...duplicates, ...plainPartitions({ partitions: duplicates.partitions }) } }),
  };
}

function signed(amount: number | undefined, format: (size: number) => string): string {
  if (amount === undefined) return "?";
  return amount === 0 ? "0" : `${amount < 0 ? "-" : "+"}${format(Math.abs(amount))}`;
}

async function list(session: Session, log: DeltaLog, steps: readonly HistoryStep[]): Promise<void> {
  const { commitViewOf } = await import("../../display/commit-text.js");
  await session.table(
    [numericColumn("version"), "time", "kind", numericColumn("rows"), numericColumn("size"), "what it did"],
    steps.map((step) => {
      const { version, time, warning, mend, rowChange, summary, note } = commitViewOf(step, log.timeZone);
      const { addedBytes, removedBytes } = step.amounts;
      return [
        `${warning && !mend ? "! " : ""}${version}`,
        time,
        step.kind,
        signed(rowChange, formatCount),
        signed(removedBytes === undefined ? undefined : addedBytes - removedBytes, formatBytes),
        [mend && `[${mend}]`, step.duplicates ? warning : summary, note && `(${note})`].filter(Boolean).join(" "),
      ];
    }),
  );
}

async function advise(
  session: Session,
  log: DeltaLog,
  flagged: readonly HistoryStep[],
  flags: TableFlags,
): Promise<void> {
  if (flagged.length === 0) return;
  const [{ adviceFor }, { commitViewOf }] = await Promise.all([
    import("../../display/advice.js"),
    import("../../display/commit-text.js"),
  ]);
  const options = { storageOptionNames: Object.keys(flags.storageOption ?? {}), signal: session.signal };
  for (const step of flagged) {
    const { headline, details, commands } = await adviceFor(log, step, options);
    const lines = [`! Version ${step.version} ${commitViewOf(step, log.timeZone).warning}. ${headline}`, ...details];
    session.note(["", ...lines.map(printable), ...commands.map((command) => `  ${command}`)].join("\n"));
  }
}
