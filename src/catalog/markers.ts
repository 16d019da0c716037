// The two small files that say what a warehouse's folders alone cannot: that a database exists though it has no table,
// and that a table or database lies somewhere else.

import { CorruptTableError, hasCode, StorageError } from "../../common/errors.js";
import { TableFolder } from "../../log/files/table-folder.js";
import type { Storage, StorageLocation } from "../../log/storage.js";
import { utf8 } from "../../log/values/text.js";
import { isRecord } from "../options.js";
import { inside } from "./table-folders.js";

/** In the folder that the table's name leads to. */
export const TABLE_MARKER = "_location.json";
/** In the folder NAME.db. */
export const DATABASE_MARKER = "_database.json";

export interface Marker {
  /** A URL. */
  readonly location?: string;
}

/** The top of a warehouse. */
export interface CatalogRoot extends StorageLocation {
  /** The same folder, with the other stores that the caller allows it to point into. */
  readonly folder?: TableFolder;
}

/** The same warehouse, with each store that it leads to replaced by what `shield` gives for it. */
export function shieldedRoot(root: CatalogRoot, shield: (storage: Storage) => Storage): CatalogRoot {
  const shielded = ({ storage, path }: StorageLocation): StorageLocation => ({ storage: shield(storage), path });
  const real = root.folder ?? new TableFolder(root);
  return {
    ...shielded(root),
    folder: new TableFolder(shielded(root), async (url) => shielded(await real.resolve(url))),
  };
}

export async function readMarker(folder: StorageLocation, name: string): Promise<Marker | undefined> {
  const { storage, path } = inside(folder, name);
  if (!(await storage.stat(path))) return undefined;
  const text = new TextDecoder().decode(await storage.read(path));
  let marker: unknown;
  try {
    marker = JSON.parse(text);
  } catch {
    marker = undefined;
  }
  if (isRecord(marker) && marker.location === undefined && name === DATABASE_MARKER) return {};
  if (isRecord(marker) && typeof marker.location === "string") return { location: marker.location };
  throw new CorruptTableError(
    "INVALID_LOCATION",
    `${storage.url}${path} must hold {"location": URL}. Mend or delete it.`,
  );
}

export async function writeMarker(folder: StorageLocation, name: string, marker: Marker): Promise<void> {
  await folder.storage.put(inside(folder, name).path, utf8(`${JSON.stringify(marker)}\n`));
}

/** Also deletes the folder, if nothing else is in it. */
export async function deleteMarker(folder: StorageLocation, name: string): Promise<void> {
  await folder.storage.delete(inside(folder, name).path);
  await folder.storage.deleteEmptyFolder?.(folder.path);
}

/** As with a path in a log, a stored location leads to another store, with the caller's credentials, only by consent. */
export async function followLocation(root: CatalogRoot, url: string): Promise<StorageLocation> {
  try {
    // A file in the folder is asked for, since allowing a folder covers only what is inside it.
    const { storage, path } = await (root.folder ?? new TableFolder(root)).resolve(`${url}/_`);
    return { storage, path: path.replace(/\/?_$/, "") };
  } catch (error) {
    if (!hasCode(error, "EXTERNAL_PATH_NOT_ALLOWED")) throw error;
    throw new StorageError(
      "EXTERNAL_PATH_NOT_ALLOWED",
      `The location ${url} is in another store than the warehouse. To use it, list its folder in allowExternalPaths.`,
      { cause: error },
    );
  }
}
