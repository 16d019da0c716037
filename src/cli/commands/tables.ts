import { mapLimit } from "../../../common/concurrency.js";
import { DeltaError } from "../../../common/errors.js";
import { numericColumn } from "../../display/views.js";
import type { CliCommand } from "../command.js";
import { jsonFlag } from "../flags.js";
import type { Session } from "../session.js";
import { addTableFlags, type TableFlags } from "../table-flags.js";

interface FoundTable {
  /** From the folder that was searched, or the name in the catalog. */
  readonly path: string;
  readonly version?: number;
  readonly partitionColumns?: readonly string[];
  /** Why the table does not open. */
  readonly error?: { readonly code: string; readonly message: string };
}

export function tablesCommand(program: CliCommand, session: Session): void {
  const command = program
    .command("tables")
    .description("find the Delta tables under a folder, or in a catalog")
    .argument("<folder>", "a folder or URL, uc://catalog[.schema] or glue://[database]");
  addTableFlags(command)
    .addOption(jsonFlag())
    .examples("deltalog tables ./warehouse", "deltalog tables s3://lake/gold --json", "deltalog tables uc://main.sales")
    .action(async (location: string, flags: TableFlags) => {
      const tables = await tablesUnder(location, flags);
      if (flags.json) return session.json(tables);
      if (tables.length === 0) return session.note("There are no Delta tables there.");
      return session.table(
        ["table", numericColumn("version"), "partitioned by"],
        tables.map(({ path, version, partitionColumns = [], error }) => [
          path,
          String(version ?? "?"),
          error ? `does not open: ${error.message}` : partitionColumns.join(", "),
        ]),
      );
    });
}

async function tablesUnder(location: string, flags: TableFlags): Promise<FoundTable[]> {
  const { names, open } = await (await import("../table-collection.js")).tablesAt(location, flags);
  return mapLimit(await names(), 8, async (path) => {
    try {
      const { version, partitionColumns } = await (await open(path)).at({});
      return { path, version, partitionColumns };
    } catch (error) {
      if (!(error instanceof DeltaError)) throw error;
      return { path, error: { code: error.code, message: error.message } };
    }
  });
}
