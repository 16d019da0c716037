// What the log needs from a disk or object store.

/** What a `Storage` says of a file, from `stat` or in a listing. */
export interface FileInfo {
  /** From the top of the store, and not from the folder that was listed. */
  readonly path: string;
  /** In bytes. */
  readonly size: number;
  /** Milliseconds since the epoch, whole. */
  readonly modificationTime: number;
}

/** The part of a file that `Storage.read` is asked for. */
export interface ByteRange {
  /** The first byte, counted from 0. */
  readonly offset: number;
  /** The most bytes to give. There are fewer if the file ends first. */
  readonly length: number;
}

/** The options of `Storage.list`. */
export interface ListOptions {
  /** Only paths that sort after this one. */
  readonly after?: string;
  /** Also the files in folders below. Symbolic links are neither followed nor listed then. */
  readonly recursive?: boolean;
}

/**
 * A large file on its way into a store. Each call is awaited before the next.
 * @example
 * const upload = new MemoryStorage().upload("exports/sales.jsonl");
 * try {
 *   for (const row of rows) await upload.write(new TextEncoder().encode(`${JSON.stringify(row)}\n`));
 *   await upload.finish();
 * } catch (error) {
 *   await upload.abort();
 *   throw error;
 * }
 */
export interface Upload {
  /** Bytes accepted but still held in memory. */
  readonly buffered: number;
  /** Adds bytes to the end of the file. They need not be stored before `finish`. */
  write(bytes: Uint8Array): Promise<void>;
  /** Resolves once the whole file is durable. */
  finish(): Promise<void>;
  /** Drops what was written. */
  abort(): Promise<void>;
}

/**
 * One disk, bucket or container. Paths are plain text from its top, separated by "/", with no leading or trailing "/"
 * and no escaping. A missing file is a `NotFoundError` with the code `FILE_NOT_FOUND`; other failures are `StorageError`s.
 * @example
 * // A store of your own, which counts the reads of another.
 * const inner = new MemoryStorage();
 * let reads = 0;
 * const storage: Storage = {
 *   url: inner.url,
 *   read(path, range) {
 *     reads++;
 *     return inner.read(path, range);
 *   },
 *   stat: (path) => inner.stat(path),
 *   list: (folder, options) => inner.list(folder, options),
 *   create: (path, bytes) => inner.create(path, bytes),
 *   put: (path, bytes) => inner.put(path, bytes),
 *   upload: (path) => inner.upload(path),
 *   delete: (path) => inner.delete(path),
 * };
 * await writeDelta("sales", rows, { storage });
 */
export interface Storage {
  /** The address of the top, ending in "/" and free of credentials: "file:///", "s3://bucket/". */
  readonly url: string;
  /** The whole file, or a range of it. A range that passes the end comes back short. */
  read(path: string, range?: ByteRange): Promise<Uint8Array>;
  /** A file's size and time. For a missing file it gives undefined, and does not throw. */
  stat(path: string): Promise<FileInfo | undefined>;
  /** The files in a folder, sorted by path unless recursive; none if it is missing. Absent where a store cannot list. */
  list?(folder: string, options?: ListOptions): AsyncIterable<FileInfo>;
  /** The paths of the folders directly in a folder, sorted, without symbolic links. Absent where a store cannot list. */
  listFolders?(folder: string): Promise<string[]>;
  /**
   * Writes a file only if the path is free: it appears whole or not at all, and is durable on return. False means that
   * the path was taken. After a throw the file may or may not be there.
   */
  create(path: string, bytes: Uint8Array): Promise<boolean>;
  /** Writes or replaces a file in one step, durably. */
  put(path: string, bytes: Uint8Array): Promise<void>;
  /** Starts a file under a path that nobody else uses. */
  upload(path: string): Upload;
  /** Deleting a missing file succeeds. */
  delete(path: string): Promise<void>;
  /** Deletes files in any order and in few requests. `onDeleted` hears of each, even if the call then fails. */
  deleteMany?(paths: readonly string[], onDeleted: (path: string) => void): Promise<void>;
  /** Removes a folder if it is empty. Absent where a store has no real folders. */
  deleteEmptyFolder?(path: string): Promise<void>;
}

/** A place in a store. */
export interface StorageLocation {
  readonly storage: Storage;
  readonly path: string;
}

export function isRemote({ url }: Storage): boolean {
  return !/^(?:file|memory|opfs|folder):/.test(url);
}
