// Opens a table's log from its location and the caller's options.

import { StorageError, UsageError } from "../common/errors.js";
import { DeltaLog, type DeltaLogOptions } from "../log/delta-log.js";
import { TableFolder, type ExternalResolver } from "../log/files/table-folder.js";
import type { Storage } from "../log/storage.js";
import { checkTimeZone } from "../log/values/time-zone.js";
import type { BoundTable, StoreAccess } from "./catalog/bound-table.js";
import type { Rehearsal } from "./catalog/rehearsal.js";
import { anEngine, type Engine } from "./engine.js";
import { aNameList, anObject, aString, type OptionChecks } from "./options.js";
import { checkpointCodec } from "./parquet/checkpoint-codec.js";
import { catalogAddress, type StoreAddress } from "./storage/address.js";
import type { StorageOptions } from "./storage/options/parse.js";
import { resolveLocation } from "./storage/resolve.js";

/** A folder path; a file:, memory:, s3:, az:, abfss:, gs: or https: URL; or a name, as uc://catalog.schema.table or glue://database.table. */
export type TableLocation = string | URL;

/** How to reach a table, for every call that takes a location. */
export interface OpenOptions {
  /** A store to use as it is. The location is then a path inside it. */
  readonly storage?: Storage;
  /** Credentials and settings for the store that the location names. */
  readonly storageOptions?: StorageOptions;
  /** The IANA zone of timestamps that carry none. Default: "UTC". */
  readonly timeZone?: string;
  /** Folder URLs in other stores that the log may point into, as a shallow clone's does. They get `storageOptions` too. */
  readonly allowExternalPaths?: readonly string[];
  /** A cluster to run write, delete, update, merge and optimize on. Default: this process. */
  readonly engine?: Engine;
}

export const openChecks: OptionChecks<OpenOptions> = {
  storage: anObject,
  storageOptions: anObject,
  timeZone: aString,
  allowExternalPaths: aNameList,
  engine: anEngine,
};

interface Purpose {
  /** A catalog is asked for a place if it has no such table. A folder needs no asking. */
  readonly mayCreate?: boolean;
  /** The dry run that alone sees what is done to the table. */
  readonly rehearsal?: Rehearsal;
}

export async function openLog(
  location: TableLocation,
  options: OpenOptions = {},
  purpose: Purpose = {},
): Promise<DeltaLog> {
  const { name, access } = accessTo(location, options);
  if (name) return logOf(await (await import("./catalog/addresses.js")).openByName(name, access, purpose), options);
  const folder = new TableFolder(await resolveLocation(location, access), access.external);
  return logOf({ folder: purpose.rehearsal ? folder.through(purpose.rehearsal.shield) : folder }, options);
}

/** How to reach a location, and its parts if it is a name in a catalog. */
export function accessTo(location: TableLocation, options: OpenOptions): { name?: StoreAddress; access: StoreAccess } {
  if (typeof location !== "string" && !(location instanceof URL)) {
    throw new UsageError("INVALID_LOCATION", "A table's location must be a path or a URL.");
  }
  const { storage, storageOptions, allowExternalPaths } = options;
  checkTimeZone(options.timeZone ?? "UTC");
  const external = allowExternalPaths && externalResolver(allowExternalPaths, storageOptions);
  return {
    name: storage ? undefined : catalogAddress(String(location)),
    access: { storage, storageOptions, external },
  };
}

export function logOf({ folder, catalog }: BoundTable, { storageOptions, timeZone = "UTC" }: OpenOptions): DeltaLog {
  const openAlike: DeltaLogOptions["openAlike"] = (other, purpose) =>
    openLog(other, { storageOptions, timeZone }, purpose);
  const now = (): number => Date.now();
  return new DeltaLog({ folder, catalog, codec: checkpointCodec, timeZone, now, autoCompact, openAlike });
}

const autoCompact: DeltaLogOptions["autoCompact"] = async (...args) =>
  (await import("./operations/optimize/auto-compact.js")).autoCompact(...args);

/** Only the caller's own URLs are ever opened, so no spelling in a log can send credentials anywhere else. */
function externalResolver(allowed: readonly string[], storageOptions: StorageOptions | undefined): ExternalResolver {
  let folders: Promise<TableFolder[]> | undefined;
  return async (url) => {
    folders ??= Promise.all(allowed.map(async (at) => new TableFolder(await resolveLocation(at, { storageOptions }))));
    const holder = (await folders).find((folder) => folder.relativeOf(url) !== undefined);
    if (holder) return holder.resolve(url);
    throw new StorageError(
      "EXTERNAL_PATH_NOT_ALLOWED",
      `The log names a file in ${URL.parse(url)?.host ?? "another store"} that no entry of allowExternalPaths covers. Add its folder if you trust the table.`,
    );
  };
}
