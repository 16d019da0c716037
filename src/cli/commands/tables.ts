import { mapLimit } from "../../../common/concurrency.js";
import { DeltaError } from "../../../common/errors.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import { numericColumn } from "../../display/views.js";
import { catalogAddress, type StoreAddress } from "../../storage/address.js";
import type { CliCommand } from "../command.js";
import { jsonFlag } from "../flags.js";
import type { Session } from "../session.js";
import { addTableFlags, tableOptions, type TableFlags } from "../table-flags.js";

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
  const address = catalogAddress(location);
  const { paths, open } = await (address ? tablesInCatalog(location, address, flags) : tablesInFolder(location, flags));
  return mapLimit(paths, 8, async (relative) => {
    const path = relative || ".";
    try {
      const { version, partitionColumns } = await (await open(relative)).at({});
      return { path, version, partitionColumns };
    } catch (error) {
      if (!(error instanceof DeltaError)) throw error;
      return { path, error: { code: error.code, message: error.message } };
    }
  });
}

interface Search {
  readonly paths: string[];
  readonly open: (path: string) => Promise<DeltaLog>;
}

async function tablesInFolder(location: string, flags: TableFlags): Promise<Search> {
  const [{ openLog }, { findTables }] = await Promise.all([
    import("../../context.js"),
    import("../../catalog/table-folders.js"),
  ]);
  const { folder } = await openLog(location, tableOptions(flags));
  const { storage, root } = folder;
  return {
    paths: await findTables({ storage, path: root }),
    open: (relative) => openLog(folder.path(relative), { storage, timeZone: flags.timeZone }),
  };
}

async function tablesInCatalog(location: string, address: StoreAddress, flags: TableFlags): Promise<Search> {
  const [{ Warehouse }, { schemaIn }] = await Promise.all([
    import("../../warehouse/warehouse.js"),
    import("../../catalog/addresses.js"),
  ]);
  const warehouse = await Warehouse.open(location, tableOptions(flags));
  return {
    paths: await warehouse.listTables(schemaIn(address)),
    open: async (name) => (await warehouse.table(name)).log,
  };
}
