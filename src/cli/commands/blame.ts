import { stringifyJson } from "../../../common/json.js";
import type { BlameEntryView } from "../../display/blame-views.js";
import { printable, printableJson } from "../../display/terminal-text.js";
import type { Trail } from "../../history/blame/index.js";
import type { BlameOptions } from "../../index.js";
import type { CliCommand } from "../command.js";
import { jsonFlag, nameList, parseWholeNumber, versionOrTime } from "../flags.js";
import type { Session } from "../session.js";
import { openTable, tableCommand, type TableFlags } from "../table-flags.js";

type BlameFlags = TableFlags & Omit<BlameOptions, "signal">;

export function blameCommand(program: CliCommand, session: Session): void {
  tableCommand(program, "blame", "list the commits that inserted, changed or removed the rows that match")
    .requiredOption("--where <condition>", "the rows to trace")
    .option("--key <a,b>", "columns that identify a row, to pair its values before and after", nameList)
    .option("--from <version|timestamp>", "only commits from then on", versionOrTime)
    .option("--to <version|timestamp>", "only commits up to then", versionOrTime)
    .option("--limit <count>", "the most changes to list (default: 100, or 1000 with --json)", parseWholeNumber)
    .addOption(jsonFlag())
    .examples(
      'deltalog blame ./sales --where "id = 7"',
      `deltalog blame ./sales --where "day = '2026-01-02'" --key id --from 3`,
      'deltalog blame ./sales --where "id = 7" --json',
    )
    .action(async (location: string, flags: BlameFlags) => {
      const { log } = await openTable(location, flags);
      const [{ findTrail }, { blameViewOf }] = await Promise.all([
        import("../../history/blame/index.js"),
        import("../../display/blame-text.js"),
      ]);
      const { where, key, from, to, limit = flags.json ? 1000 : 100 } = flags;
      const trail = await findTrail(log, { where, key, from, to, limit, signal: session.signal });
      if (flags.json) return printJson(session, trail);
      const { summary, entries, truncated } = blameViewOf(trail, log.timeZone);
      for (const entry of entries) await printEntry(session, entry);
      return session.print(truncated ? `${summary} Raise --limit, or look further back with --to.` : summary);
    });
}

async function printEntry(session: Session, { commit, headline, remark, sheet }: BlameEntryView): Promise<void> {
  const lines = commit
    ? [
        `Version ${commit.version}, ${commit.time}: ${headline}`,
        [commit.operation, commit.author && `by ${commit.author}`].filter(Boolean).join(" "),
        commit.note && `Note: ${commit.note}`,
      ]
    : [`! ${headline}`];
  await session.print(...[...lines, remark].flatMap((line) => (line ? printable(line) : [])));
  if (sheet) {
    const rows = sheet.rows.map(({ tone = "", cells }) => [tone, ...cells.map((cell) => cell ?? "null")]);
    await session.table(["", ...sheet.columns], rows);
  }
  await session.print("");
}

async function printJson(session: Session, trail: Trail): Promise<void> {
  const [{ resultOf }, { jsonRowsOf }] = await Promise.all([
    import("../../history/blame/index.js"),
    import("../../display/sheets.js"),
  ]);
  const { changes, gaps, truncated } = resultOf(trail, jsonRowsOf);
  // The rows are JSON text already.
  const joined = (facts: object, rows: string): string => `${stringifyJson(facts).slice(0, -1)},${rows}}`;
  const changeTexts = changes.map(({ before = "null", after = "null", ...facts }) =>
    joined({ ...facts, timestamp: facts.timestamp.toJSON() }, `"before":${before},"after":${after}`),
  );
  const gapTexts = gaps.map(({ rows, ...facts }) => joined(facts, `"rows":[${rows.join()}]`));
  const text = `{"changes":[${changeTexts.join()}],"gaps":[${gapTexts.join()}],"truncated":${truncated}}`;
  return session.write(`${printableJson(text)}\n`);
}
