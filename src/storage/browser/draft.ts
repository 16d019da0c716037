// The File System API cannot create a file "only if absent", and shows a new file while it is still empty. So a file is
// written whole under a hidden name, and then renamed under a lock that all tabs of the site share. A tab that dies
// leaves only the hidden file, and the browser frees its lock.

import { StorageError } from "../../../common/errors.js";
import { folderAt, isNamed, splitPath, unlessMissing } from "./handles.js";

/** One for all folders, since two handles may lead to the same one. It is held only for a look-up and a rename. */
const LOCK = "deltalog-rename";
const TRIES = 3;

interface MovableFile extends FileSystemFileHandle {
  move(name: string): Promise<void>;
}

export function notAtomic(reason: string): StorageError {
  return new StorageError("ATOMIC_CREATE_UNSUPPORTED", `Tables here can be read but not written: ${reason}`);
}

function checkBrowser(): void {
  if (!(navigator as Partial<Navigator>).locks) {
    throw notAtomic("without Web Locks, one tab's commit could replace another's. Serve the page over https.");
  }
  if (!["move", "createWritable"].every((method) => method in FileSystemFileHandle.prototype)) {
    throw notAtomic("this browser cannot write and rename a file, so a crash could leave half a commit.");
  }
}

/** A file on its way to its path. */
export class Draft {
  private constructor(
    private readonly folder: FileSystemDirectoryHandle,
    private readonly name: string,
    private readonly file: MovableFile,
    private readonly hiddenName: string,
  ) {}

  private stream: FileSystemWritableFileStream | undefined;

  static async start(top: FileSystemDirectoryHandle, path: string): Promise<Draft> {
    checkBrowser();
    const [parent, name] = splitPath(path);
    // Vacuum knows names of this form in the log, and deletes those that a crash left.
    const hiddenName = `.${name.slice(0, 64)}.${crypto.randomUUID()}.tmp`;
    for (let attempt = 1; ; attempt++) {
      try {
        const folder = await folderAt(top, parent, { create: true });
        const file = await folder.getFileHandle(hiddenName, { create: true });
        return new Draft(folder, name, file as MovableFile, hiddenName);
      } catch (error) {
        // A vacuum may remove the folder while it is still empty.
        if (attempt === TRIES || !isNamed(error, "NotFoundError")) throw error;
      }
    }
  }

  async write(bytes: Uint8Array): Promise<void> {
    // A copy, since some browsers write the whole buffer behind a view, and none takes shared memory.
    const copy = new Uint8Array(bytes);
    this.stream ??= await this.file.createWritable();
    await this.stream.write(copy);
  }

  /** Gives the file its name. False if that is taken and may not be replaced. */
  async finish(mayReplace: boolean): Promise<boolean> {
    await this.stream?.close();
    this.stream = undefined;
    return navigator.locks.request(LOCK, async () => {
      const existing = await unlessMissing(this.folder.getFileHandle(this.name));
      if (!existing) await this.rename();
      // Browsers differ on a rename onto a file, but all replace its content in one step when a stream closes.
      else if (mayReplace) await (await this.file.getFile()).stream().pipeTo(await existing.createWritable());
      return !existing || mayReplace;
    });
  }

  private async rename(): Promise<void> {
    try {
      await this.file.move(this.name);
    } catch (error) {
      if (!isNamed(error, "NotSupportedError")) throw error;
      throw notAtomic("this browser cannot rename a file in this folder, so a crash could leave half a commit.");
    }
  }

  /** Removes what is left under the hidden name. It never fails, so that it cannot hide the outcome. */
  async discard(): Promise<void> {
    await this.stream?.abort().catch(() => undefined);
    await this.folder.removeEntry(this.hiddenName).catch(() => undefined);
  }
}
