// What the log needs from a disk or object store.

export interface FileInfo {
  readonly path: string;
  readonly size: number;
  /** Milliseconds since the epoch, whole. */
  readonly modificationTime: number;
}

export interface ByteRange {
  readonly offset: number;
  readonly length: number;
}

export interface ListOptions {
  /** Only paths that sort after this one. */
  readonly after?: string;
  /** Also the files in folders below. Symbolic links are neither followed nor listed then. */
  readonly recursive?: boolean;
}

/** A large file on its way into a store. Each call is awaited before the next. */
export interface Upload {
  /** Bytes accepted but still held in memory. */
  readonly buffered: number;
  write(bytes: Uint8Array): Promise<void>;
  /** Resolves once the whole file is durable. */
  finish(): Promise<void>;
  /** Drops what was written. */
  abort(): Promise<void>;
}

/**
 * One disk, bucket or container. Paths are plain text from its top, separated by "/", with no leading or trailing "/"
 * and no escaping. A missing file is a `NotFoundError` with the code `FILE_NOT_FOUND`; other failures are `StorageError`s.
 */
export interface Storage {
  /** The address of the top, ending in "/" and free of credentials: "file:///", "s3://bucket/". */
  readonly url: string;
  /** The whole file, or a range of it. A range that passes the end comes back short. */
  read(path: string, range?: ByteRange): Promise<Uint8Array>;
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
