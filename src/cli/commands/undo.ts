import { counted, formatCount, rowChangeText } from "../../display/wording.js";
import type { UndoResult } from "../../index.js";
import { addChangeFlags, type ChangeFlags, changeOptions, partitionLines, resultAsJson } from "../change-flags.js";
import type { CliCommand } from "../command.js";
import { withCopyProgress } from "../copy-flags.js";
import { parseWholeNumber } from "../flags.js";
import type { Session } from "../session.js";
import { openTable, tableCommand } from "../table-flags.js";

export function undoCommand(program: CliCommand, session: Session): void {
  const command = tableCommand(program, "undo", "take back one commit, and keep those that came after it").argument(
    "<version>",
    "the commit to take back, as history lists it",
    parseWholeNumber,
  );
  addChangeFlags(command)
    .examples("deltalog undo ./sales 4 --dry-run", 'deltalog undo ./sales 4 --user-metadata "loaded twice"')
    .action(async (location: string, version: number, flags: ChangeFlags) => {
      const options = changeOptions(session, flags);
      const table = await openTable(location, flags);
      const result = await withCopyProgress(session, (onProgress) => table.undo(version, { ...options, onProgress }));
      await (flags.json ? session.json(resultAsJson(result)) : session.print(...summary(result, flags)));
    });
}

function summary(result: UndoResult, { dryRun }: ChangeFlags): string[] {
  const { version, undoneVersion, committed, rowChange, addedFiles, removedFiles, notes } = result;
  if (!committed && !dryRun) return [`This transaction was already committed. The table stays at version ${version}.`];
  const opening = dryRun
    ? `Dry run: would undo version ${undoneVersion}`
    : `Version ${version}: undid version ${undoneVersion}`;
  const rows = rowChange === undefined ? "" : `${rowChangeText(rowChange)}, `;
  const files = `${counted(addedFiles, "file")} added, ${formatCount(removedFiles)} removed`;
  return [`${opening} (${rows}${files}).`, ...partitionLines(result), ...notes];
}
