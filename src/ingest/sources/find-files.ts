// Expands paths, folders and globs into files, and reads column values from `key=value` folders.

import { existsSync } from "node:fs";
import { stat } from "node:fs/promises";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import glob from "fast-glob";
import { prefetch } from "../../../common/concurrency.js";
import { NULL_FOLDER } from "../../../log/files/partitions.js";
import { decodePath } from "../../../log/files/paths.js";
import type { StorageOptions } from "../../storage/options/parse.js";
import { noInputAt } from "../errors.js";
import { fileOfTable, isHidden } from "./excluded-files.js";
import type { FoundFile } from "./stored-file.js";

/**
 * The options of `findFiles`.
 * @inline
 */
export interface FindOptions {
  /** Gives no files for a pattern that finds none, in place of an error. */
  readonly allowNone?: boolean;
  /** For patterns in a store, such as s3://landing/*.csv. */
  readonly storageOptions?: StorageOptions;
}

/**
 * The files that some paths, folders and globs name, each once, in the order given and then by name. A folder or glob
 * leaves out names that start with "_" or ".", such as `_SUCCESS`. One that finds nothing is an error, unless `allowNone`.
 * @example
 * const files = await findFiles("exports", { allowNone: true });
 * if (files.length > 0) await table.write(readFiles(files), { mode: "append" });
 */
export async function findFiles(patterns: string | readonly string[], options: FindOptions = {}): Promise<string[]> {
  return (await locateFiles([patterns].flat(), options)).map(({ address }) => address);
}

/** `findFiles`, keeping what the search learned of each file. */
export async function locateFiles(patterns: readonly string[], options: FindOptions): Promise<FoundFile[]> {
  const found = new Map<string, FoundFile>();
  const searches = prefetch(patterns, 8, async (pattern) => ({ pattern, files: await search(pattern, options) }));
  for await (const { pattern, files } of searches) {
    if (files.length === 0 && !options.allowNone) throw noInputAt(pattern);
    for (const file of files) {
      const key = isUrl(file.address) ? file.address : resolve(file.address);
      if (!found.has(key)) found.set(key, file);
    }
  }
  return [...found.values()];
}

export function isUrl(pattern: string): boolean {
  return /^[a-z][a-z\d+.-]+:\/\//i.test(pattern);
}

export function isWebAddress(pattern: string): boolean {
  return /^https?:\/\//i.test(pattern);
}

async function search(pattern: string, { storageOptions }: FindOptions): Promise<FoundFile[]> {
  if (isWebAddress(pattern)) return [{ address: pattern }];
  const isFileUrl = /^file:\//i.test(pattern);
  if (isUrl(pattern) && !isFileUrl) return (await import("./find-in-store.js")).findInStore(pattern, storageOptions);
  return (await expand(isFileUrl ? fileURLToPath(pattern) : pattern)).map((address) => ({ address }));
}

async function expand(pattern: string): Promise<string[]> {
  if (pattern === "") return [];
  // A name that exists is taken as it is, even if it holds brackets.
  const info = await stat(pattern).catch(() => undefined);
  if (info && !info.isDirectory()) return [pattern];
  const slashed = pattern.replaceAll(sep, "/");
  const base = info ? pattern : (glob.generateTasks(slashed).at(0)?.base ?? ".");
  const matches = info
    ? (await glob("**", { cwd: pattern })).map((path) => join(pattern, path))
    : await globbed(slashed);
  const wantsHidden = !info && /(?:^|\/)_/.test(relative(base, pattern).replaceAll(sep, "/"));
  const paths = matches.filter((path) => wantsHidden || !relative(base, path).split(sep).some(isHidden)).sort();
  refuseDeltaTables(paths);
  return paths;
}

/** A folder such as "exports (2)" in front of the glob is a name, not a part of the pattern. */
async function globbed(pattern: string): Promise<string[]> {
  let folder = dirname(pattern);
  while (!existsSync(folder) && dirname(folder) !== folder) folder = dirname(folder);
  if (folder === "." || !glob.isDynamicPattern(glob.escapePath(folder))) return glob(pattern);
  const matches = await glob(pattern.slice(folder.length).replace(/^\/+/, ""), { cwd: folder });
  return matches.map((path) => join(folder, path));
}

function refuseDeltaTables(paths: readonly string[]): void {
  const seen = new Set<string>();
  for (const path of paths.filter((name) => name.endsWith(".parquet"))) {
    for (let folder = dirname(resolve(path)); !seen.has(folder); folder = dirname(folder)) {
      seen.add(folder);
      if (!existsSync(join(folder, "_delta_log"))) continue;
      throw fileOfTable(basename(path), folder);
    }
  }
}

/** The `key=value` folders in a path, unescaped as Hive escapes them. */
export function folderValues(path: string, baseFolder: string | undefined): Map<string, string | null> {
  const values = new Map<string, string | null>();
  const folders = dirname(baseFolder === undefined ? path : relative(baseFolder, path));
  for (const folder of folders.split(sep === "/" ? "/" : /[\\/]/)) {
    const split = folder.indexOf("=");
    if (split < 1) continue;
    const value = decodePath(folder.slice(split + 1));
    values.set(decodePath(folder.slice(0, split)), value === "" || value === NULL_FOLDER ? null : value);
  }
  return values;
}
