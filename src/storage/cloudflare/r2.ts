import { unshared } from "../../../common/bytes.js";
import { StorageError, UsageError } from "../../../common/errors.js";
import type { ByteRange, FileInfo, ListOptions, Storage, Upload } from "../../../log/storage.js";
import { compareBytes } from "../../../log/values/compare.js";
import { checkPath, fileNotFound, isListed, prefixOf, sortedByPath } from "../paths.js";
import { BULK_DELETE_SIZE, type MultipartUpload } from "../remote/bucket.js";
import { ObjectUpload } from "../remote/upload.js";
import { callR2, mayBeBadRange, type R2Binding, type R2Entry, type R2Page, type R2Part } from "./binding.js";

const IF_ABSENT = { onlyIf: { etagDoesNotMatch: "*" } };
/** The bindings that this isolate has seen refuse a second create. */
const verifiedBindings = new WeakSet<R2Binding>();

function infoOf({ key, size, uploaded }: R2Entry): FileInfo {
  return { path: key, size, modificationTime: uploaded.getTime() };
}

/**
 * An R2 bucket, through a Cloudflare Worker's binding to it.
 * @example
 * ```ts no-run
 * async function fetch(request: Request, env: { LAKE: R2Binding }) {
 *   const table = await DeltaTable.open("sales", { storage: new R2Storage(env.LAKE, "lake") });
 *   return Response.json(await table.scan({ limit: 20 }).toRows({ json: true }));
 * }
 * ```
 */
export class R2Storage implements Storage {
  /** `s3://NAME/`, as engines that use R2's S3 API call the bucket. */
  readonly url: string;
  readonly #binding: R2Binding;

  /** `bucketName` is the `bucket_name` of the binding, which does not know it. A log's absolute paths hold it. */
  constructor(binding: R2Binding, bucketName: string) {
    if (typeof (binding as Partial<R2Binding> | undefined)?.createMultipartUpload !== "function") {
      const message = "R2Storage needs a binding to an R2 bucket, such as env.LAKE. Check the Worker's r2_buckets.";
      throw new UsageError("INVALID_OPTION", message);
    }
    if (typeof bucketName !== "string" || !/^[\w.-]+$/.test(bucketName)) {
      throw new UsageError("INVALID_OPTION", `R2Storage needs the bucket's name too: new R2Storage(env.LAKE, "lake").`);
    }
    this.url = `s3://${bucketName}/`;
    this.#binding = binding;
  }

  /** The whole file, or a range of it. */
  async read(path: string, range?: ByteRange): Promise<Uint8Array> {
    const bytes = await this.#call(path, () => this.#get(path, range));
    if (!bytes) throw fileNotFound(this.url, path);
    return bytes;
  }

  async #get(path: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    try {
      const object = await this.#binding.get(path, range && { range: { offset: range.offset, length: range.length } });
      return object ? new Uint8Array(await object.arrayBuffer()) : undefined;
    } catch (error) {
      if (!range || !mayBeBadRange(error)) throw error;
      // R2 refuses a range that holds no byte.
      const entry = await this.#binding.head(path);
      if (!entry) return undefined;
      const length = Math.min(range.length, entry.size - range.offset);
      if (length <= 0) return new Uint8Array(0);
      if (length === range.length) throw error;
      return this.#get(path, { offset: range.offset, length });
    }
  }

  /** A file's size and time, if it exists. */
  async stat(path: string): Promise<FileInfo | undefined> {
    const entry = path === "" ? null : await this.#call(path, () => this.#binding.head(path));
    return entry ? infoOf(entry) : undefined;
  }

  /** The files in a folder. */
  async *list(folder: string, options: ListOptions = {}): AsyncIterable<FileInfo> {
    const prefix = prefixOf(folder);
    for await (const { objects } of this.#pages(prefix, options)) {
      // Other tools mark a folder with an empty object whose name ends in "/".
      yield* sortedByPath(
        objects.filter(({ key }) => !key.endsWith("/") && isListed(key, prefix, options)).map(infoOf),
      );
    }
  }

  /** The folders directly in a folder. */
  async listFolders(folder: string): Promise<string[]> {
    const prefix = prefixOf(folder);
    const found = new Set<string>();
    for await (const { delimitedPrefixes } of this.#pages(prefix, {})) {
      for (const path of delimitedPrefixes) if (path.length > prefix.length + 1) found.add(path.slice(0, -1));
    }
    return [...found].sort();
  }

  async *#pages(prefix: string, { after, recursive }: ListOptions): AsyncGenerator<R2Page, void> {
    let start: { startAfter?: string; cursor?: string } = { startAfter: after };
    for (;;) {
      const query = { prefix, delimiter: recursive ? undefined : "/", ...start };
      const page = await this.#call(prefix, () => this.#binding.list(query));
      yield page;
      if (!page.truncated) return;
      start = { cursor: page.cursor };
    }
  }

  /** Writes a file if its path is free, with a conditional put. */
  async create(path: string, bytes: Uint8Array): Promise<boolean> {
    await this.#verifyConditionalPuts(checkPath(path));
    return this.#call(path, async (isRepeat) => {
      if (await this.#binding.put(path, unshared(bytes), IF_ABSENT)) return true;
      // After a lost answer, the file in the way may be our own.
      const found = isRepeat && (await this.#get(path));
      return found ? compareBytes(found, bytes) === 0 : false;
    });
  }

  /** An emulator or a wrapper around the binding may drop the condition. Creating a scratch file twice detects that. */
  async #verifyConditionalPuts(besidePath: string): Promise<void> {
    if (verifiedBindings.has(this.#binding)) return;
    const probe = `${besidePath.slice(0, besidePath.lastIndexOf("/") + 1)}.probe-${crypto.randomUUID()}.tmp`;
    const put = (): Promise<unknown> => this.#call(probe, () => this.#binding.put(probe, Uint8Array.of(1), IF_ABSENT));
    await put();
    const replaced = await put().finally(() => this.delete(probe).catch(() => undefined));
    if (replaced) {
      throw new StorageError(
        "ATOMIC_CREATE_UNSUPPORTED",
        `The binding to ${this.url} does not honour conditional puts, so one commit could replace another. ` +
          "Its tables can be read; to write, pass the Worker's own binding.",
      );
    }
    verifiedBindings.add(this.#binding);
  }

  /** Writes or replaces a file. */
  async put(path: string, bytes: Uint8Array): Promise<void> {
    await this.#call(path, () => this.#binding.put(path, unshared(bytes)));
  }

  /** Starts a file, which is sent in parts if it grows large. */
  upload(path: string): Upload {
    return new ObjectUpload(this, { startUpload: () => this.#startUpload(path) }, checkPath(path));
  }

  async #startUpload(path: string): Promise<MultipartUpload> {
    const upload = await this.#call(path, () => this.#binding.createMultipartUpload(path));
    const parts: R2Part[] = [];
    return {
      // The binding copies a part while it sends it, and a Worker has little memory.
      concurrency: 1,
      send: async ({ index, bytes }) => {
        parts[index] = await this.#call(path, () => upload.uploadPart(index + 1, bytes));
      },
      complete: async () => void (await this.#call(path, () => upload.complete(parts))),
      // It fails if the upload was completed, and R2 drops one that is left after a week.
      abort: () => upload.abort().catch(() => undefined),
    };
  }

  /** Deletes a file, if it exists. */
  async delete(path: string): Promise<void> {
    if (path !== "") await this.#call(path, () => this.#binding.delete([path]));
  }

  /** Deletes a thousand files with each call to R2. */
  async deleteMany(paths: readonly string[], onDeleted: (path: string) => void): Promise<void> {
    for (let start = 0; start < paths.length; start += BULK_DELETE_SIZE) {
      const batch = paths.slice(start, start + BULK_DELETE_SIZE).map(checkPath);
      await this.#call(batch[0], () => this.#binding.delete(batch));
      for (const path of batch) onDeleted(path);
    }
  }

  #call<T>(path: string, request: (isRepeat: boolean) => Promise<T>): Promise<T> {
    return callR2(this.url, checkPath(path), request);
  }
}
