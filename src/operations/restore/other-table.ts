// Opening the second table of a clone or a restore.

import type { DeltaLog } from "../../../log/delta-log.js";
import { openChecks, openLog, type OpenOptions, type TableLocation } from "../../context.js";
import type { OptionChecks } from "../../options.js";
import { catalogAddress } from "../../storage/address.js";

/** How to reach the other table. With neither option, a URL in this table's own store is reached as this table is. */
export type OtherTableOptions = Pick<OpenOptions, "storage" | "storageOptions">;

export const otherTableChecks: OptionChecks<OtherTableOptions> = {
  storage: openChecks.storage,
  storageOptions: openChecks.storageOptions,
};

export function openOtherTable(
  log: DeltaLog,
  location: TableLocation,
  { storage, storageOptions }: OtherTableOptions,
  purpose?: { mayCreate: boolean },
): Promise<DeltaLog> {
  // A catalog's credentials reach only their own table.
  const involvesCatalog = log.catalog ?? catalogAddress(String(location));
  if (involvesCatalog && log.openAlike && !storage && !storageOptions) return log.openAlike(String(location), purpose);
  const own = log.folder.storage;
  const shares = !storage && !storageOptions && String(location).startsWith(own.url);
  return openLog(location, { storage: shares ? own : storage, storageOptions, timeZone: log.timeZone }, purpose);
}
