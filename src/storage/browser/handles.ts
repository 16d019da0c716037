// From paths to the handles of the File System API, and from its exceptions to our errors.

import { DeltaError, type ErrorCode, messageOf, StorageError } from "../../../common/errors.js";

const CODES = new Map<string, ErrorCode>([
  ["NotAllowedError", "ACCESS_DENIED"],
  ["SecurityError", "ACCESS_DENIED"],
  ["QuotaExceededError", "STORAGE_FULL"],
]);

export function isNamed(error: unknown, ...names: readonly string[]): boolean {
  return error instanceof Error && names.includes(error.name);
}

/** Undefined if nothing is there, or a file where a folder was asked for, or the reverse. */
export function unlessMissing<T>(lookup: Promise<T>): Promise<T | undefined> {
  return lookup.catch((error: unknown) => {
    if (!isNamed(error, "NotFoundError", "TypeMismatchError")) throw error;
    return undefined;
  });
}

/** The folder that holds a path, and its last name. */
export function splitPath(path: string): [folder: string, name: string] {
  const slash = path.lastIndexOf("/");
  return [path.slice(0, Math.max(0, slash)), path.slice(slash + 1)];
}

export async function folderAt(
  top: FileSystemDirectoryHandle,
  path: string,
  options?: { create: true },
): Promise<FileSystemDirectoryHandle> {
  let folder = top;
  for (const name of path === "" ? [] : path.split("/")) folder = await folder.getDirectoryHandle(name, options);
  return folder;
}

export function asStorageError(url: string, cause: unknown): DeltaError {
  if (cause instanceof DeltaError) return cause;
  const code = (cause instanceof Error ? CODES.get(cause.name) : undefined) ?? "STORAGE_FAILED";
  const advice = code === "ACCESS_DENIED" ? ' The page needs the "readwrite" permission for a picked folder.' : "";
  return new StorageError(code, `The browser failed on ${url}: ${messageOf(cause)}${advice}`, { cause });
}
