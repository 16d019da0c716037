import type { ChangesOptions } from "../../index.js";
import type { CliCommand } from "../command.js";
import { versionOrTime } from "../flags.js";
import { addOutputFlags, addSelectionFlags, type OutputFlags, type SelectionFlags } from "../output-flags.js";
import { outputRows } from "../output-rows.js";
import type { Session } from "../session.js";
import { openTable, tableCommand, type TableFlags } from "../table-flags.js";

type ChangesFlags = TableFlags & SelectionFlags & OutputFlags & Pick<ChangesOptions, "from" | "to">;

export function changesCommand(program: CliCommand, session: Session): void {
  const command = tableCommand(program, "changes", "print the rows that commits inserted, updated and deleted")
    .option("--from <version|timestamp>", "the first commit (default: 0)", versionOrTime)
    .option("--to <version|timestamp>", "the last commit (default: the latest)", versionOrTime);
  addOutputFlags(addSelectionFlags(command))
    .examples("deltalog changes ./sales --from 3 --to 5", "deltalog changes ./sales --from 2026-01-02 --format jsonl")
    .action(async (location: string, flags: ChangesFlags) => {
      const table = await openTable(location, flags);
      const { from, to, where, columns, orderBy, maxSortBytes, offset, limit } = flags;
      const changes = table.changes({
        from,
        to,
        where,
        columns,
        orderBy,
        maxSortBytes,
        offset,
        limit,
        signal: session.signal,
      });
      await outputRows(session, changes, flags);
    });
}
