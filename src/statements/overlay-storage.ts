// A store that reads from another and never writes to it. A dry run plays its statements on these, so that each sees
// what those before it would have done.

import { NotFoundError } from "../../common/errors.js";
import type { ByteRange, FileInfo, ListOptions, Storage, StorageLocation, Upload } from "../../log/storage.js";

export class OverlayStorage implements Storage {
  readonly url: string;

  /** `scratch` is a folder for what is written. */
  constructor(
    private readonly base: Storage,
    private readonly scratch: StorageLocation,
    /** For each path that was written, its path in the scratch folder; for each that was deleted, null. */
    private readonly changed = new Map<string, string | null>(),
  ) {
    this.url = base.url;
    // A store that cannot list is read by probing, which must stay so.
    if (!base.list) this.list = this.listFolders = undefined;
  }

  /** The same changes, over another handle on the same store. */
  over(base: Storage): OverlayStorage {
    return base === this.base ? this : new OverlayStorage(base, this.scratch, this.changed);
  }

  get hasChanges(): boolean {
    return this.changed.size > 0;
  }

  async read(path: string, range?: ByteRange): Promise<Uint8Array> {
    const own = this.changed.get(path);
    if (own === null) throw new NotFoundError("FILE_NOT_FOUND", `${this.url}${path} would have been deleted by then.`);
    return own === undefined ? this.base.read(path, range) : this.scratch.storage.read(own, range);
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    const own = this.changed.get(path);
    if (own === undefined) return this.base.stat(path);
    const info = own === null ? undefined : await this.scratch.storage.stat(own);
    return info && { ...info, path };
  }

  list: Storage["list"] = (folder, options) => this.files(folder, options);

  listFolders: Storage["listFolders"] = async (folder) => {
    const folders = new Set(await this.base.listFolders?.(folder));
    const prefix = folder === "" ? "" : `${folder}/`;
    const below = this.changedIn(folder, true).filter((path) => path.includes("/", prefix.length));
    for (const inner of new Set(below.map((path) => path.slice(0, path.indexOf("/", prefix.length))))) {
      if ((await this.files(inner, { recursive: true }).next()).done) folders.delete(inner);
      else folders.add(inner);
    }
    return [...folders].sort();
  };

  async create(path: string, bytes: Uint8Array): Promise<boolean> {
    if (await this.stat(path)) return false;
    await this.put(path, bytes);
    return true;
  }

  put(path: string, bytes: Uint8Array): Promise<void> {
    return this.scratch.storage.put(this.newPath(path), bytes);
  }

  upload(path: string): Upload {
    return this.scratch.storage.upload(this.newPath(path));
  }

  delete(path: string): Promise<void> {
    this.changed.set(path, null);
    return Promise.resolve();
  }

  private newPath(path: string): string {
    const own = `${this.scratch.path}/${crypto.randomUUID()}`;
    this.changed.set(path, own);
    return own;
  }

  private changedIn(folder: string, recursive: boolean): string[] {
    const prefix = folder === "" ? "" : `${folder}/`;
    return [...this.changed.keys()].filter(
      (path) => path.startsWith(prefix) && (recursive || !path.includes("/", prefix.length)),
    );
  }

  private async *files(folder: string, options: ListOptions = {}): AsyncGenerator<FileInfo, void> {
    const changed = this.changedIn(folder, options.recursive ?? false).filter((path) => path > (options.after ?? ""));
    const stored = this.base.list?.(folder, options) ?? [];
    if (changed.length === 0) {
      yield* stored;
      return;
    }
    const files: FileInfo[] = [];
    for await (const file of stored) if (!this.changed.has(file.path)) files.push(file);
    for (const path of changed) files.push(...[await this.stat(path)].filter((file) => file !== undefined));
    yield* files.sort((a, b) => (a.path < b.path ? -1 : 1));
  }
}
