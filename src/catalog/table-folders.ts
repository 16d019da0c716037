// Telling which folders are tables, and deleting one.

import { mapLimit } from "../../common/concurrency.js";
import { UnsupportedError, UsageError } from "../../common/errors.js";
import { deleteFiles } from "../../log/files/delete-files.js";
import type { FileInfo, ListOptions, Storage, StorageLocation } from "../../log/storage.js";

const LOG = "_delta_log";
const AT_ONCE = 16;

export function inside({ storage, path }: StorageLocation, name: string): StorageLocation {
  return { storage, path: path === "" ? name : `${path}/${name}` };
}

function cannotList(storage: Storage): UnsupportedError {
  return new UnsupportedError(
    "LISTING_UNSUPPORTED",
    `${storage.url} cannot list its folders. Open each table by its own address.`,
  );
}

/** The names of the folders in a folder. */
export async function foldersIn({ storage, path }: StorageLocation): Promise<string[]> {
  if (!storage.listFolders) throw cannotList(storage);
  return (await storage.listFolders(path)).map((folder) => folder.slice(folder.lastIndexOf("/") + 1));
}

function filesIn({ storage, path }: StorageLocation, options?: ListOptions): AsyncIterable<FileInfo> {
  if (!storage.list) throw cannotList(storage);
  return storage.list(path, options);
}

/** Whether the folder has a log, readable or not. */
export async function isTable(folder: StorageLocation): Promise<boolean> {
  for await (const { path } of filesIn(inside(folder, LOG))) if (/\/\d{20}\.[^/]*$/.test(path)) return true;
  return false;
}

export async function hasFiles(folder: StorageLocation): Promise<boolean> {
  for await (const { path } of filesIn(folder, { recursive: true })) if (!path.endsWith("/")) return true;
  return false;
}

/** The name of a data file that a first load has stored and not yet committed, or left behind when it was killed. */
const STAGED = /\/part-\d{5,}-[0-9a-f-]{36}-c000(?:\.\w+)?\.parquet$/;

/** A file that no Delta table put in the folder, such as one of a Hive table. */
export async function foreignFileIn(folder: StorageLocation): Promise<string | undefined> {
  const log = `${inside(folder, LOG).path}/`;
  for await (const { path } of filesIn(folder, { recursive: true })) {
    if (!path.startsWith(log) && !STAGED.test(path) && !/\/\.[^/]*$/.test(path)) return path;
  }
  return undefined;
}

/** The paths of the tables at most `depth` folders down, in order. It does not look inside a table. */
export async function findTables(folder: StorageLocation, depth = Infinity, isFound = isTable): Promise<string[]> {
  const found: string[] = [];
  let level = [""];
  for (let down = 0; level.length > 0; down++) {
    const below = await mapLimit(level, AT_ONCE, async (relative) => {
      const place = relative === "" ? folder : inside(folder, relative);
      if (await isFound(place)) found.push(relative);
      else if (down < depth) {
        const names = (await foldersIn(place)).filter((name) => name !== LOG && !name.startsWith("."));
        return names.map((name) => (relative === "" ? name : `${relative}/${name}`));
      }
      return [];
    });
    level = below.flat();
  }
  return found.sort();
}

/**
 * Deletes a table's folder. The data goes first, then the log from its oldest file on, so that a drop that is cut short
 * never reads as an earlier version, and running it again finishes it.
 */
export async function deleteTable(folder: StorageLocation): Promise<void> {
  const { storage } = folder;
  const log = `${inside(folder, LOG).path}/`;
  const data: string[] = [];
  const commits: string[] = [];
  for await (const { path } of filesIn(folder, { recursive: true })) {
    if (!path.startsWith(log) && path.slice(folder.path.length).includes(`/${LOG}/`)) {
      throw new UsageError(
        "TABLE_HOLDS_TABLE",
        `${storage.url}${path} belongs to another table inside this one's folder. Move or drop that one first.`,
      );
    }
    (path.startsWith(log) && /^\d/.test(path.slice(log.length)) ? commits : data).push(path);
  }
  await deleteFiles(storage, data);
  for (const path of commits.sort()) await storage.delete(path);
  await deleteEmptyFolders(folder);
}

async function deleteEmptyFolders(folder: StorageLocation): Promise<void> {
  if (!folder.storage.deleteEmptyFolder) return;
  for (const name of await foldersIn(folder)) await deleteEmptyFolders(inside(folder, name));
  await folder.storage.deleteEmptyFolder(folder.path);
}
