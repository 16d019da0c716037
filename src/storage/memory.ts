import type { ByteRange, FileInfo, ListOptions, Storage, Upload } from "../../log/storage.js";
import { ByteQueue } from "./byte-queue.js";
import { checkPath, fileNotFound, isListed, prefixOf, sortedByPath } from "./paths.js";

interface StoredFile {
  readonly bytes: Uint8Array;
  readonly info: FileInfo;
}

let unnamedStores = 0;

/** Runs a step in a later microtask, so that its failure is a rejection as with any other store. */
function later<T>(step: () => T): Promise<T> {
  return Promise.resolve().then(step);
}

/**
 * A store that keeps its files in this process's memory.
 * @example
 * const storage = new MemoryStorage();
 * await writeDelta("sales", rows, { storage });
 * console.log(await DeltaTable.exists("sales", { storage })); // => true
 */
export class MemoryStorage implements Storage {
  /** `memory://unnamed-N/`. It only names the store: to reach its tables, pass the store itself as `storage`. */
  readonly url: string = `memory://unnamed-${++unnamedStores}/`;
  readonly #files = new Map<string, StoredFile>();

  /** A copy of the whole file, or of a range of it. */
  read(path: string, range?: ByteRange): Promise<Uint8Array> {
    return later(() => {
      const file = this.#files.get(checkPath(path));
      if (file === undefined) throw fileNotFound(this.url, path);
      return range ? file.bytes.slice(range.offset, range.offset + range.length) : file.bytes.slice();
    });
  }

  /** A file's size and time, if it exists. */
  stat(path: string): Promise<FileInfo | undefined> {
    return later(() => this.#files.get(checkPath(path))?.info);
  }

  /** The files in a folder, sorted by path. */
  async *list(folder: string, options: ListOptions = {}): AsyncIterable<FileInfo> {
    yield* await later(() => {
      const prefix = prefixOf(folder);
      const found: FileInfo[] = [];
      for (const { info } of this.#files.values()) if (isListed(info.path, prefix, options)) found.push(info);
      return sortedByPath(found);
    });
  }

  /** The folders directly in a folder. A folder exists only while it holds a file. */
  listFolders(folder: string): Promise<string[]> {
    return later(() => {
      const prefix = prefixOf(folder);
      const folders = new Set<string>();
      for (const path of this.#files.keys()) {
        const end = path.startsWith(prefix) ? path.indexOf("/", prefix.length) : -1;
        if (end >= 0) folders.add(path.slice(0, end));
      }
      return [...folders].sort();
    });
  }

  /** Stores a copy of the bytes if the path is free, and gives false if it is not. */
  create(path: string, bytes: Uint8Array): Promise<boolean> {
    return later(() => {
      if (this.#files.has(path)) return false;
      this.#store(path, new Uint8Array(bytes));
      return true;
    });
  }

  /** Stores a copy of the bytes, in place of any file at that path. */
  put(path: string, bytes: Uint8Array): Promise<void> {
    return later(() => this.#store(path, new Uint8Array(bytes)));
  }

  /** Starts a file, which appears under its path when it is finished. */
  upload(path: string): Upload {
    const queue = new ByteQueue();
    return {
      // Writers finish files early to free buffered memory. Here that would free none.
      buffered: 0,
      write: (bytes) => later(() => queue.push(bytes)),
      finish: () => later(() => this.#store(path, queue.take())),
      abort: () => later(() => queue.clear()),
    };
  }

  /** Deletes a file, if it exists. */
  delete(path: string): Promise<void> {
    return later(() => void this.#files.delete(checkPath(path)));
  }

  #store(path: string, bytes: Uint8Array): void {
    this.#files.set(checkPath(path), { bytes, info: { path, size: bytes.length, modificationTime: Date.now() } });
  }
}

const namedStores = new Map<string, MemoryStorage>();

/** The store behind `memory://name/`. It lives as long as the process. */
export function namedMemoryStorage(name: string): MemoryStorage {
  const storage = namedStores.get(name) ?? Object.assign(new MemoryStorage(), { url: `memory://${name}/` });
  namedStores.set(name, storage);
  return storage;
}
