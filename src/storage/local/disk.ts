import { closeSync, constants, fstatSync, openSync, readSync, statSync } from "node:fs";
import { link, readdir, rename, rmdir, stat, unlink } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { StorageError } from "../../../common/errors.js";
import type { ByteRange, FileInfo, ListOptions, Storage, Upload } from "../../../log/storage.js";
import { markDisposable } from "../disposal.js";
import { checkPath, fileNotFound, prefixOf } from "../paths.js";
import { tryBlocking } from "./blocking.js";
import { inFolder, syncEntry } from "./folders.js";
import { infoOf, listDiskFiles, noneIfMissing } from "./listing.js";
import { diskError, failedWith, fstat, fsync, isMissing, MAX_TRANSFER, read, withFile } from "./system.js";
import { LocalUpload, writeAll } from "./upload.js";

/** A longer range is first cut to the file's size, so that a damaged length cannot allocate gigabytes. */
const MAX_UNCHECKED_RANGE = 4 * 1024 * 1024;
const MAX_BLOCKING_READ = 512 * 1024;

/** Undefined if there is too much to read, or it does not come in one piece. */
function readSmall(file: string, { offset, length }: ByteRange): Uint8Array | undefined {
  // Opening a named pipe would otherwise wait for a writer.
  const fd = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const wanted = Math.max(0, Math.min(length, fstatSync(fd).size - offset));
    if (wanted > MAX_BLOCKING_READ) return undefined;
    const bytes = new Uint8Array(wanted);
    return readSync(fd, bytes, 0, wanted, offset) === wanted ? markDisposable(bytes) : undefined;
  } finally {
    closeSync(fd);
  }
}

async function readRange(fd: number, { offset, length }: ByteRange): Promise<Uint8Array> {
  const wanted = length <= MAX_UNCHECKED_RANGE ? length : Math.min(length, (await fstat(fd)).size - offset);
  // Clearing the bytes would cost half as much as reading them, and none is returned that was not read.
  const bytes = new Uint8Array(Buffer.allocUnsafeSlow(Math.max(0, wanted)).buffer);
  for (let done = 0; done < bytes.length;) {
    const { bytesRead } = await read(fd, bytes, done, Math.min(bytes.length - done, MAX_TRANSFER), offset + done);
    if (bytesRead === 0) return bytes.slice(0, done);
    done += bytesRead;
  }
  return markDisposable(bytes);
}

/** Unlike a rename, a link fails when its target exists. */
async function linkIfFree(temp: string, file: string): Promise<boolean> {
  try {
    await link(temp, file);
    return true;
  } catch (error) {
    // NFS can repeat a link that worked and report the second try; the link count tells.
    if (failedWith(error, "EEXIST")) return (await stat(temp)).nlink > 1;
    if (!failedWith(error, "EPERM", "ENOTSUP", "ENOSYS", "EXDEV", "EISDIR")) throw error;
    throw new StorageError(
      "ATOMIC_CREATE_UNSUPPORTED",
      `The file system of ${dirname(file)} has no hard links, so one commit could replace another. ` +
        "Write to another disk or, if this is a mounted bucket, to its s3://, az:// or gs:// address.",
      { cause: error },
    );
  }
}

/** Spark keeps a checksum beside each local file, and refuses a later file of that name if it does not match. */
async function dropHadoopChecksum(file: string): Promise<void> {
  await unlink(join(dirname(file), `.${basename(file)}.crc`)).catch(() => undefined);
}

async function replace(temp: string, file: string): Promise<boolean> {
  await dropHadoopChecksum(file);
  await rename(temp, file);
  return true;
}

/** The machine's file system, or one Windows network host. */
export class LocalStorage implements Storage {
  constructor(
    readonly url: string,
    /** What goes before a path to make it absolute. */
    private readonly root: string,
    private readonly sync: boolean,
  ) {}

  async read(path: string, range: ByteRange = { offset: 0, length: Infinity }): Promise<Uint8Array> {
    const file = this.systemPath(path);
    try {
      const mayBeSmall = range.length <= MAX_BLOCKING_READ || range.length === Infinity;
      const small = mayBeSmall ? await tryBlocking(file, () => readSmall(file, range)) : undefined;
      return small ?? (await withFile(file, "r", (fd) => readRange(fd, range)));
    } catch (error) {
      throw isMissing(error) || failedWith(error, "EISDIR")
        ? fileNotFound(this.url, path)
        : diskError(error, "read", file);
    }
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    const file = this.systemPath(path);
    try {
      const [stats] = (await tryBlocking(file, () => [statSync(file, { throwIfNoEntry: false })])) ?? [
        await stat(file),
      ];
      return stats?.isFile() ? infoOf(path, stats) : undefined;
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw diskError(error, "inspect", file);
    }
  }

  async *list(folder: string, options: ListOptions = {}): AsyncIterable<FileInfo> {
    try {
      yield* listDiskFiles(this.root, prefixOf(folder), options);
    } catch (error) {
      throw diskError(error, "list", this.root + folder);
    }
  }

  async listFolders(folder: string): Promise<string[]> {
    try {
      const prefix = prefixOf(folder);
      const entries = await readdir(this.root + prefix, { withFileTypes: true }).catch(noneIfMissing);
      return entries.flatMap((entry) => (entry.isDirectory() ? prefix + entry.name : [])).sort();
    } catch (error) {
      throw diskError(error, "list", this.root + folder);
    }
  }

  create(path: string, bytes: Uint8Array): Promise<boolean> {
    return this.#publish(path, bytes, linkIfFree);
  }

  async put(path: string, bytes: Uint8Array): Promise<void> {
    await this.#publish(path, bytes, replace);
  }

  upload(path: string): Upload {
    return new LocalUpload(this.systemPath(path), this.sync);
  }

  async delete(path: string): Promise<void> {
    const file = this.systemPath(path);
    try {
      await unlink(file);
      await dropHadoopChecksum(file);
    } catch (error) {
      // A name too long to create is not there either.
      if (!isMissing(error) && !failedWith(error, "ENAMETOOLONG")) throw diskError(error, "delete", file);
    }
  }

  async deleteEmptyFolder(path: string): Promise<void> {
    const folder = this.systemPath(path);
    try {
      await rmdir(folder);
    } catch (error) {
      if (isMissing(error) || failedWith(error, "ENOTEMPTY", "EEXIST", "EBUSY", "ENAMETOOLONG")) return;
      throw diskError(error, "delete", folder);
    }
  }

  /** The path by which other programs on this machine know the file. */
  systemPath(path: string): string {
    return this.root + checkPath(path);
  }

  /** Completes the file under a hidden name, then lets `place` give it the real one in a single step. */
  async #publish(
    path: string,
    bytes: Uint8Array,
    place: (temp: string, file: string) => Promise<boolean>,
  ): Promise<boolean> {
    const file = this.systemPath(path);
    const temp = join(dirname(file), `.${basename(file).slice(0, 64)}.${crypto.randomUUID()}.tmp`);
    const fill = async (fd: number): Promise<void> => {
      await writeAll(fd, bytes);
      if (this.sync) await fsync(fd);
    };
    try {
      const placed = await inFolder(file, () => withFile(temp, "wx", fill))
        .then(() => place(temp, file))
        // A hidden file left over is harmless, and must not change what the caller is told.
        .finally(() => unlink(temp).catch(() => undefined));
      if (placed && this.sync) await syncEntry(file);
      return placed;
    } catch (error) {
      throw diskError(error, "write", file);
    }
  }
}
