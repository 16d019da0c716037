// Opens a table's log from its location and the caller's options.

import { StorageError, UsageError } from "../common/errors.js";
import { DeltaLog, type DeltaLogOptions } from "../log/delta-log.js";
import { TableFolder, type ExternalResolver } from "../log/files/table-folder.js";
import type { Storage } from "../log/storage.js";
import { checkTimeZone } from "../log/values/time-zone.js";
import { anEngine, type Engine } from "./engine.js";
import { aNameList, anObject, aString, type OptionChecks } from "./options.js";
import { checkpointCodec } from "./parquet/checkpoint-codec.js";
import { catalogAddress } from "./storage/address.js";
import type { StorageOptions } from "./storage/options/parse.js";
import { resolveLocation } from "./storage/resolve.js";

/** A folder path; a file:, memory:, s3:, az:, abfss:, gs: or https: URL; or a name, as uc://catalog.schema.table. */
export type TableLocation = string | URL;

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

/** With `mayCreate`, a catalog is asked for a place if it has no such table. A folder needs no asking. */
export async function openLog(
  location: TableLocation,
  options: OpenOptions = {},
  { mayCreate = false } = {},
): Promise<DeltaLog> {
  if (typeof location !== "string" && !(location instanceof URL)) {
    throw new UsageError("INVALID_LOCATION", "A table's location must be a path or a URL.");
  }
  const { storage, storageOptions, timeZone = "UTC", allowExternalPaths } = options;
  checkTimeZone(timeZone);
  const external = allowExternalPaths && externalResolver(allowExternalPaths, storageOptions);
  const name = storage ? undefined : catalogAddress(String(location));
  const table = name
    ? await (await import("./catalog/addresses.js")).openByName(name, { storageOptions, external }, mayCreate)
    : { folder: new TableFolder(await resolveLocation(location, { storage, storageOptions }), external) };
  const openAlike: DeltaLogOptions["openAlike"] = (other, purpose) =>
    openLog(other, { storageOptions, timeZone }, purpose);
  return new DeltaLog({ ...table, codec: checkpointCodec, timeZone, now: () => Date.now(), autoCompact, openAlike });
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
