import type { CliCommand } from "../command.js";
import { addOutputFlags, addSelectionFlags, type OutputFlags, type SelectionFlags } from "../output-flags.js";
import { outputRows } from "../output-rows.js";
import type { Session } from "../session.js";
import { atFlag, openSnapshot, type SnapshotFlags, tableCommand } from "../table-flags.js";

type ReadFlags = SnapshotFlags & SelectionFlags & OutputFlags;

export function readCommand(program: CliCommand, session: Session): void {
  const command = tableCommand(program, "read", "print a table's rows, or save them to a file").addOption(atFlag());
  addOutputFlags(addSelectionFlags(command))
    .examples(
      `deltalog read ./sales --where "day = '2026-01-02' AND price > 10" --columns id,price`,
      'deltalog read ./sales --order-by "price DESC, id" --offset 40 --limit 20',
      "deltalog read ./sales --at 3 --out before.parquet",
      'deltalog read ./sales --at "2026-01-02 15:00:00" --format jsonl',
    )
    .action(async (location: string, flags: ReadFlags) => {
      const snapshot = await openSnapshot(location, flags);
      const { where, columns, orderBy, maxSortBytes, offset, limit } = flags;
      await outputRows(
        session,
        snapshot.scan({ where, columns, orderBy, maxSortBytes, offset, limit, signal: session.signal }),
        flags,
      );
    });
}
