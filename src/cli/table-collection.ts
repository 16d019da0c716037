// The tables under a folder or in a catalog, for the commands that take either.

import { stat } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { DeltaError, throwIfAborted } from "../../common/errors.js";
import type { DeltaLog } from "../../log/delta-log.js";
import type { StorageLocation } from "../../log/storage.js";
import { findTables, hasFiles, isTable } from "../catalog/table-folders.js";
import { openLog } from "../context.js";
import { printableAddress } from "../display/command-text.js";
import type { TableCollection } from "../inspector/table-list.js";
import { catalogAddress, type StoreAddress } from "../storage/address.js";
import { tableOptions, type TableFlags } from "./table-flags.js";

/** The name of a table that is the searched folder itself. */
const ITSELF = ".";

export async function tablesAt(location: string, flags: TableFlags): Promise<TableCollection> {
  const address = catalogAddress(location);
  return address
    ? tablesInCatalog(location, address, flags)
    : tablesInFolder(await openLog(location, tableOptions(flags)), flags);
}

/** For a location that failed to open as a table. It throws that `error` again unless this is a place for tables. */
export async function tablesInsteadOfTable(
  location: string,
  flags: TableFlags,
  error: unknown,
): Promise<TableCollection> {
  const code = error instanceof DeltaError ? error.code : undefined;
  const address = catalogAddress(location);
  if (address && code === "INVALID_LOCATION") return tablesInCatalog(location, address, flags);
  if (address || code !== "TABLE_NOT_FOUND") throw error;
  const log = await openLog(location, tableOptions(flags));
  if (!(await isFolder(log).catch(() => false))) throw error;
  return tablesInFolder(log, flags);
}

/** An object store has no empty folders, so there one without files is a mistyped address. */
async function isFolder(log: DeltaLog): Promise<boolean> {
  const { storage, root, url } = log.folder;
  return url.startsWith("file:") ? (await stat(fileURLToPath(url))).isDirectory() : hasFiles({ storage, path: root });
}

function tablesInFolder(log: DeltaLog, flags: TableFlags): TableCollection {
  const { folder } = log;
  const { storage, root } = folder;
  return {
    location: printableAddress(log),
    timeZone: log.timeZone,
    async names(search) {
      const isFound = async (place: StorageLocation): Promise<boolean> => {
        throwIfAborted(search?.signal);
        const name = place.path.slice(root.length).replace(/^\//, "");
        // A folder that cannot be read is listed, and opening it says why.
        const found = await (name === "" ? isTable(place) : isTable(place).catch(() => true));
        if (found) search?.onFound(name || ITSELF);
        return found;
      };
      return (await findTables({ storage, path: root }, Infinity, isFound)).map((name) => name || ITSELF);
    },
    open: (name) => openLog(folder.path(name === ITSELF ? "" : name), { ...tableOptions(flags), storage }),
  };
}

async function tablesInCatalog(location: string, address: StoreAddress, flags: TableFlags): Promise<TableCollection> {
  const [{ Warehouse }, { schemaIn }] = await Promise.all([
    import("../warehouse/warehouse.js"),
    import("../catalog/addresses.js"),
  ]);
  const warehouse = await Warehouse.open(location, tableOptions(flags));
  return {
    location,
    timeZone: flags.timeZone ?? "UTC",
    names: () => warehouse.listTables(schemaIn(address)),
    open: async (name) => (await warehouse.table(name)).log,
  };
}
