import { mapLimit } from "../../../common/concurrency.js";
import { UnsupportedError, UsageError } from "../../../common/errors.js";
import type { ByteRange, FileInfo, ListOptions, Storage, Upload } from "../../../log/storage.js";
import { checkPath, fileNotFound, prefixOf, sortedByPath } from "../paths.js";
import { Draft, notAtomic } from "./draft.js";
import { asStorageError, folderAt, isNamed, splitPath, unlessMissing } from "./handles.js";

/** A `FileSystemDirectoryHandle`, in terms that compile without the DOM's types. */
export interface FolderHandle {
  /** Tells it from a file's handle. */
  readonly kind: "directory";
  /** The folder's own name. */
  readonly name: string;
}

/** Options of a `FolderStorage`. */
export interface FolderStorageOptions {
  /**
   * Your promise that no other program, site or browser profile writes to the folder while this site does. A page cannot
   * lock those out, so without it a picked folder is only read. Tabs of this site are always kept apart.
   */
  readonly soleWriter?: boolean;
}

const READ_TRIES = 5;
const FILES_AT_ONCE = 32;
/** Chromium keeps what an open stream has written in such a file. */
const SWAP_FILE = /\.crswap$/;

const urls = new WeakMap<FolderHandle, string>();
const nameCounts = new Map<string, number>();

/** A page never learns a folder's path, and two folders of one name must not pass for the same store. */
function urlOf(handle: FolderHandle): string {
  let url = urls.get(handle);
  if (url === undefined) {
    const name = handle.name.toLowerCase().replace(/[^\w.-]/g, "-") || "top";
    const count = (nameCounts.get(name) ?? 0) + 1;
    nameCounts.set(name, count);
    urls.set(handle, (url = `folder://${name}${count > 1 ? `~${count}` : ""}/`));
  }
  return url;
}

function infoOf(path: string, { size, lastModified }: File): FileInfo {
  return { path, size, modificationTime: Math.floor(lastModified) };
}

/**
 * A folder that a page has a handle to: one that the user picked, or one in the site's private file system (OPFS).
 * @example
 * ```ts no-run
 * const storage = new FolderStorage(await navigator.storage.getDirectory(), { soleWriter: true });
 * await writeDelta("sales", rows, { mode: "append", storage });
 * ```
 */
export class FolderStorage implements Storage {
  /** `folder://NAME/`. It only names the store, and cannot be opened. */
  readonly url: string;
  readonly #top: FileSystemDirectoryHandle;
  #mayWrite: boolean;

  /** Takes a handle from `showDirectoryPicker()` or `navigator.storage.getDirectory()`. Paths start in that folder. */
  constructor(handle: FolderHandle, options: FolderStorageOptions = {}) {
    if ((handle as Partial<FolderHandle> | undefined)?.kind !== "directory") {
      throw new UsageError("INVALID_OPTION", "FolderStorage needs a folder's handle: await showDirectoryPicker().");
    }
    const { soleWriter = false, ...others } = options;
    if (typeof soleWriter !== "boolean" || Object.keys(others).length > 0) {
      throw new UsageError("INVALID_OPTION", "The one option of FolderStorage is soleWriter, which is true or false.");
    }
    this.url = urlOf(handle);
    this.#top = handle as FileSystemDirectoryHandle;
    this.#mayWrite = soleWriter;
  }

  /** The whole file, or a range of it. */
  async read(path: string, range?: ByteRange): Promise<Uint8Array> {
    return this.#attempt(path, async () => {
      for (let attempt = 1; ; attempt++) {
        const file = await unlessMissing(this.#fileAt(path));
        if (!file) throw fileNotFound(this.url, path);
        try {
          return new Uint8Array(
            await (range ? file.slice(range.offset, range.offset + range.length) : file).arrayBuffer(),
          );
        } catch (error) {
          // A File is a snapshot, which cannot be read once the file has been replaced.
          if (attempt === READ_TRIES || !isNamed(error, "NotReadableError", "NotFoundError", "AbortError")) throw error;
        }
      }
    });
  }

  /** A file's size and time, if it exists. */
  async stat(path: string): Promise<FileInfo | undefined> {
    const file = path === "" ? undefined : await this.#attempt(path, () => unlessMissing(this.#fileAt(path)));
    return file && infoOf(path, file);
  }

  /** The files in a folder. */
  async *list(folder: string, options: ListOptions = {}): AsyncIterable<FileInfo> {
    const { after = "", recursive = false } = options;
    const entries = await this.#entries(folder);
    const wanted = entries.filter(
      ({ path, handle }) => handle.kind === "file" && path > after && !SWAP_FILE.test(path),
    );
    const files = await mapLimit(wanted, FILES_AT_ONCE, async ({ path, handle }) => {
      const file = await this.#attempt(path, () => unlessMissing((handle as FileSystemFileHandle).getFile()));
      return file ? [infoOf(path, file)] : [];
    });
    yield* sortedByPath(files.flat());
    if (!recursive) return;
    for (const { path, handle } of entries) if (handle.kind === "directory") yield* this.list(path, options);
  }

  /** The folders directly in a folder. */
  async listFolders(folder: string): Promise<string[]> {
    return (await this.#entries(folder)).flatMap(({ path, handle }) => (handle.kind === "file" ? [] : path)).sort();
  }

  /** Writes a file if its path is free. Of all tabs of the site, one succeeds. */
  create(path: string, bytes: Uint8Array): Promise<boolean> {
    return this.#write(path, bytes, false);
  }

  /** Writes or replaces a file. */
  async put(path: string, bytes: Uint8Array): Promise<void> {
    await this.#write(path, bytes, true);
  }

  /** Starts a file, which appears under its path when it is finished. */
  upload(path: string): Upload {
    let starting: Promise<Draft> | undefined;
    let isPlaced = false;
    const step = (work: (draft: Draft) => Promise<void>): Promise<void> =>
      this.#attempt(path, async () => work(await (starting ??= this.#startDraft(path))));
    return {
      buffered: 0,
      write: (bytes) => step((draft) => draft.write(bytes)),
      finish: () =>
        step(async (draft) => {
          isPlaced = await draft.finish(true);
          await draft.discard();
        }),
      abort: async () => {
        await (await starting?.catch(() => undefined))?.discard();
        if (isPlaced) await this.delete(path);
      },
    };
  }

  /** Deletes a file, if it exists. */
  delete(path: string): Promise<void> {
    return this.#remove(path, (folder, name) => folder.getFileHandle(name));
  }

  /** Removes a folder if it is empty. */
  async deleteEmptyFolder(path: string): Promise<void> {
    if ((await this.#entries(path)).length === 0)
      await this.#remove(path, (folder, name) => folder.getDirectoryHandle(name));
  }

  /** `find` makes sure of the entry's kind, since `removeEntry` takes either. */
  async #remove(
    path: string,
    find: (folder: FileSystemDirectoryHandle, name: string) => Promise<unknown>,
  ): Promise<void> {
    if (path === "") return;
    const [parent, name] = splitPath(path);
    const remove = async (): Promise<void> => {
      await this.#checkMayWrite();
      const folder = await folderAt(this.#top, parent);
      await find(folder, name);
      await folder.removeEntry(name);
    };
    await this.#attempt(path, () => unlessMissing(remove()));
  }

  #write(path: string, bytes: Uint8Array, mayReplace: boolean): Promise<boolean> {
    return this.#attempt(path, async () => {
      const draft = await this.#startDraft(path);
      try {
        await draft.write(bytes);
        return await draft.finish(mayReplace);
      } finally {
        await draft.discard();
      }
    });
  }

  async #startDraft(path: string): Promise<Draft> {
    await this.#checkMayWrite();
    return Draft.start(this.#top, path);
  }

  /** Only this site can reach its private file system, so there a lock that its tabs share keeps out every writer. */
  async #checkMayWrite(): Promise<void> {
    const isPrivate = async (): Promise<boolean> => (await (await privateTop()).resolve(this.#top)) !== null;
    if ((this.#mayWrite ||= await isPrivate().catch(() => false))) return;
    throw notAtomic(
      `a page cannot keep another program from replacing its commit in ${this.url}. ` +
        "If nothing else writes there at the same time, pass { soleWriter: true } to FolderStorage.",
    );
  }

  async #fileAt(path: string): Promise<File> {
    const [parent, name] = splitPath(path);
    return (await (await folderAt(this.#top, parent)).getFileHandle(name)).getFile();
  }

  #entries(folder: string): Promise<{ path: string; handle: FileSystemHandle }[]> {
    return this.#attempt(folder, async () => {
      const found = new Map<string, FileSystemHandle>();
      const handle = await unlessMissing(folderAt(this.#top, folder));
      for await (const entry of handle?.values() ?? []) found.set(prefixOf(folder) + entry.name, entry);
      return Array.from(found, ([path, handle]) => ({ path, handle }));
    });
  }

  async #attempt<T>(path: string, work: () => Promise<T>): Promise<T> {
    checkPath(path);
    try {
      return await work();
    } catch (error) {
      throw asStorageError(this.url + path, error);
    }
  }
}

async function privateTop(): Promise<FileSystemDirectoryHandle> {
  try {
    return await navigator.storage.getDirectory();
  } catch (cause) {
    const message = "An opfs:// address needs a browser that gives the page a private file system, over https.";
    throw new UnsupportedError("NO_LOCAL_DISK", message, { cause });
  }
}

/** The store behind `opfs://name/`: a folder at the top of the site's private file system. */
export async function opfsStorage(name: string): Promise<FolderStorage> {
  const url = `opfs://${name}/`;
  const top = await privateTop();
  const handle = await top.getDirectoryHandle(name, { create: true }).catch((error: unknown) => {
    throw asStorageError(url, error);
  });
  urls.set(handle, url);
  return new FolderStorage(handle);
}
