import { stringifyJson } from "../../../common/json.js";
import { factLines, printableJson } from "../../display/terminal-text.js";
import type { Sheet } from "../../display/views.js";
import { plainPartitions } from "../../display/wording.js";
import type { DiffOptions, VersionComparison } from "../../history/diff.js";
import type { RowSample } from "../../history/row-diff.js";
import type { CliCommand } from "../command.js";
import { jsonFlag, nameList, parseWholeNumber, versionOrTime } from "../flags.js";
import type { Session } from "../session.js";
import { openTable, tableCommand, type TableFlags } from "../table-flags.js";

type DiffFlags = TableFlags & Omit<DiffOptions, "signal">;

export function diffCommand(program: CliCommand, session: Session): void {
  tableCommand(program, "diff", "show what differs between two versions")
    .argument("<from>", "a version or timestamp", versionOrTime)
    .argument("<to>", "a version or timestamp", versionOrTime)
    .option("--rows", "also compare rows, reading only the files that differ")
    .option("--key <a,b>", "columns that identify a row, to show changed rows; implies --rows", nameList)
    .option("--where <condition>", "compare only the rows that match; implies --rows")
    .option(
      "--limit <count>",
      "the most rows to list of each sort (default: 20, or 1000 with --json)",
      parseWholeNumber,
    )
    .addOption(jsonFlag())
    .examples(
      "deltalog diff ./sales 3 5",
      "deltalog diff ./sales 3 5 --key id",
      "deltalog diff ./sales 2026-01-02 2026-01-03 --rows --json",
    )
    .action(async (location: string, from: number | string, to: number | string, flags: DiffFlags) => {
      const { log } = await openTable(location, flags);
      const { compareVersions } = await import("../../history/diff.js");
      const { rows, key, where, limit = flags.json ? 1000 : 20 } = flags;
      const options = { rows, key, where, limit, signal: session.signal };
      const comparison = await compareVersions(log, from, to, options);
      await (flags.json ? printJson(session, comparison) : printText(session, comparison, limit));
    });
}

async function printText(session: Session, comparison: VersionComparison, limit: number): Promise<void> {
  const [{ countsOf }, { effectFacts, rowCountsText }, { changesSheet, rowDifferenceSheet }] = await Promise.all([
    import("../../history/diff.js"),
    import("../../display/commit-text.js"),
    import("../../display/sheets.js"),
  ]);
  const printSheet = async ({ columns, rows }: Sheet): Promise<void> => {
    if (rows.length === 0) return;
    await session.print("");
    await session.table(
      ["", ...columns],
      rows.map(({ tone = "", cells }) => [tone, ...cells.map((cell) => cell ?? "null")]),
    );
  };
  const { from, to, metadataChanges, rows } = comparison;
  const facts = effectFacts(comparison);
  await session.print(
    `Version ${from.state.version} to ${to.state.version}`,
    ...(facts.length > 0 ? factLines(facts) : ["Both have the same files."]),
  );
  await printSheet(changesSheet(metadataChanges));
  if (!rows) return;
  await session.print("", rowCountsText(countsOf(rows), limit));
  await printSheet(rowDifferenceSheet(rows));
}

async function printJson(session: Session, comparison: VersionComparison): Promise<void> {
  const [{ countsOf, logDiffOf }, { jsonRowsOf }] = await Promise.all([
    import("../../history/diff.js"),
    import("../../display/sheets.js"),
  ]);
  const diff = logDiffOf(comparison);
  const fromLog = { ...diff, partitions: plainPartitions(diff.partitions) };
  const { rows } = comparison;
  if (!rows) return session.json(fromLog);
  const objects = ({ batches }: RowSample): string[] => batches.flatMap(jsonRowsOf);
  const after = objects(rows.after);
  const changed = objects(rows.before).map((before, i) => `{"before":${before},"after":${after[i]}}`);
  const lists = `"added":[${objects(rows.added).join()}],"removed":[${objects(rows.removed).join()}],"changed":[${changed.join()}]`;
  const text = `${stringifyJson(fromLog).slice(0, -1)},"rows":{"counts":${stringifyJson(countsOf(rows))},${lists}}}`;
  return session.write(`${printableJson(text)}\n`);
}
