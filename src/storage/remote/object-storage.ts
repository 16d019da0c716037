import { unshared } from "../../../common/bytes.js";
import { mapLimit } from "../../../common/concurrency.js";
import { messageOf, StorageError } from "../../../common/errors.js";
import type { ByteRange, FileInfo, ListOptions, Storage, Upload } from "../../../log/storage.js";
import { compareBytes } from "../../../log/values/compare.js";
import { checkPath, fileNotFound, isListed, prefixOf, sortedByPath } from "../paths.js";
import { type Bucket, BULK_DELETE_SIZE, type ListingPage, type PageQuery } from "./bucket.js";
import { MAX_CONCURRENT_REQUESTS, type StoreReply } from "./client.js";
import { fileInfoFromHeaders, requestedBytes, rangeHeader } from "./download.js";
import type { Bytes } from "./exchange.js";
import { ObjectUpload } from "./upload.js";

/** Buckets on custom endpoints that this process has seen refuse a second create. */
const verifiedBuckets = new Set<string>();

function isMissingFile({ status, code }: StoreReply): boolean {
  return status === 404 && code !== "NoSuchBucket" && code !== "ContainerNotFound";
}

/** A bucket of S3, Azure or GCS. */
export class ObjectStorage implements Storage {
  readonly url: string;
  readonly deleteEmptyFolder?: (path: string) => Promise<void>;
  readonly #bucket: Bucket;

  constructor(bucket: Bucket) {
    this.url = bucket.client.url;
    this.#bucket = bucket;
    this.deleteEmptyFolder = bucket.deleteEmptyFolder?.bind(bucket);
  }

  async read(path: string, range?: ByteRange): Promise<Uint8Array> {
    const { client } = this.#bucket;
    const request = this.#bucket.readRequest(path);
    const reply = await client.send({ ...request, headers: { ...request.headers, ...rangeHeader(range) } });
    if (isMissingFile(reply) || this.#bucket.isFolder?.(reply)) throw fileNotFound(this.url, path);
    return requestedBytes(client, reply, range);
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    if (path === "") return undefined;
    const { client } = this.#bucket;
    const request = this.#bucket.statRequest?.(path) ?? { ...this.#bucket.readRequest(path), method: "HEAD" };
    const reply = await client.send(request);
    if (isMissingFile(reply) || this.#bucket.isFolder?.(reply)) return undefined;
    // A HEAD has no body in which to give a reason, and S3 refuses expired keys with a 400. A listing says more.
    if (!reply.ok && reply.status !== 400) throw client.failure(reply);
    const stated = reply.ok ? (this.#bucket.parseStat?.(reply) ?? fileInfoFromHeaders(client, reply)) : undefined;
    const info = stated ?? (await this.#findInListing(path));
    if (!info && reply.ok) throw client.malformed(reply);
    return info;
  }

  async #findInListing(path: string): Promise<FileInfo | undefined> {
    for await (const { files } of this.#pages({ prefix: path, delimiter: "/" })) {
      const found = files.find((file) => file.path === path);
      if (found) return found;
    }
    return undefined;
  }

  async *list(folder: string, options: ListOptions = {}): AsyncIterable<FileInfo> {
    const prefix = prefixOf(folder);
    const delimiter = options.recursive ? undefined : "/";
    // Only the clouds' own servers promise an order. On any other, the last page may hold the first name.
    const waitsForAll = !options.recursive && this.#bucket.customUrl !== undefined;
    const held = new Map<string, FileInfo>();
    for await (const { files, next } of this.#pages({ prefix, delimiter, after: options.after })) {
      // Other tools mark a folder with an empty object whose name ends in "/".
      for (const file of files)
        if (!file.path.endsWith("/") && isListed(file.path, prefix, options)) held.set(file.path, file);
      if (waitsForAll && next) continue;
      yield* sortedByPath(held.values());
      held.clear();
    }
  }

  async listFolders(folder: string): Promise<string[]> {
    const prefix = prefixOf(folder);
    const found = new Set<string>();
    for await (const { folders } of this.#pages({ prefix, delimiter: "/" })) {
      for (const path of folders) if (path.length > prefix.length + 1) found.add(path.slice(0, -1));
    }
    return [...found].sort();
  }

  async *#pages(query: Omit<PageQuery, "token">): AsyncGenerator<ListingPage, void> {
    const tokens = new Set<string>();
    let token: string | undefined;
    do {
      const page = await this.#bucket.listPage({ ...query, token });
      if (page.next && tokens.has(page.next)) {
        throw new StorageError(
          "STORAGE_FAILED",
          `The listing of ${this.url}${query.prefix} repeats a page. Check the endpoint.`,
        );
      }
      yield page;
      token = page.next;
      if (token) tokens.add(token);
    } while (token);
  }

  async create(path: string, bytes: Uint8Array): Promise<boolean> {
    checkPath(path);
    // Both run to their end, so that a refusal leaves no scratch file behind.
    const checks = [this.#bucket.checkCreate?.(path), this.#verifyConditionalWrites(path)];
    for (const check of await Promise.allSettled(checks.filter((check) => check !== undefined))) {
      if (check.status === "rejected") throw check.reason;
    }
    const reply = await this.#putIfAbsent(path, unshared(bytes));
    if (reply.ok || !reply.repeated) return reply.ok;
    // After a lost reply, the file in the way may be our own.
    const found = await this.read(path).catch((error: unknown) => {
      throw this.#unknownOutcome(path, error);
    });
    return compareBytes(found, bytes) === 0;
  }

  async put(path: string, bytes: Uint8Array): Promise<void> {
    await this.#bucket.client.expectOk(await this.#bucket.putRequest(path, unshared(bytes), false));
  }

  upload(path: string): Upload {
    return new ObjectUpload(this, this.#bucket, checkPath(path));
  }

  async delete(path: string): Promise<void> {
    // The empty path would name the bucket itself.
    if (path === "") return;
    const { client } = this.#bucket;
    const reply = await client.send({ method: "DELETE", path, url: this.#bucket.objectUrl(path) });
    if (!reply.ok && !isMissingFile(reply)) throw client.failure(reply);
  }

  async deleteMany(paths: readonly string[], onDeleted: (path: string) => void): Promise<void> {
    for (let start = 0; start < paths.length; start += BULK_DELETE_SIZE) {
      const batch = paths.slice(start, start + BULK_DELETE_SIZE).map(checkPath);
      const gone = batch.length > 1 ? await this.#bucket.deleteInBulk?.(batch) : undefined;
      for (const path of batch) if (gone?.has(path)) onDeleted(path);
      // A request of its own deletes each file that is left, or tells why it cannot.
      const left = batch.filter((path) => !gone?.has(path));
      await mapLimit(left, MAX_CONCURRENT_REQUESTS, (path) => this.delete(path).then(() => onDeleted(path)));
    }
  }

  /** The reply is ok, or says that the path is taken. */
  async #putIfAbsent(path: string, body: Bytes): Promise<StoreReply> {
    const { client } = this.#bucket;
    const reply = await client.send(await this.#bucket.putRequest(path, body, true));
    if (reply.ok || this.#bucket.isTaken(reply)) return reply;
    if (reply.repeated) throw this.#unknownOutcome(path, client.failure(reply));
    throw reply.status === 501 ? this.#noConditionalWrites() : client.failure(reply);
  }

  /** Some compatible servers accept the condition and overwrite anyway. Creating a scratch file twice detects them. */
  async #verifyConditionalWrites(besidePath: string): Promise<void> {
    const { customUrl } = this.#bucket;
    if (customUrl === undefined || verifiedBuckets.has(customUrl)) return;
    const name = crypto.getRandomValues(new Uint32Array(3)).join("-");
    const probe = `${besidePath.slice(0, besidePath.lastIndexOf("/") + 1)}.probe-${name}.tmp`;
    await this.#putIfAbsent(probe, Uint8Array.of(1));
    try {
      if ((await this.#putIfAbsent(probe, Uint8Array.of(2))).ok) throw this.#noConditionalWrites();
      verifiedBuckets.add(customUrl);
    } finally {
      // A writer need not have the right to delete.
      await this.delete(probe).catch(() => undefined);
    }
  }

  /** A refusal such as ACCESS_DENIED would tell the caller that nothing was written, though an earlier try may have been. */
  #unknownOutcome(path: string, cause: unknown): StorageError {
    const message = `A write of ${this.url}${path} got no answer and may have taken effect. Then: ${messageOf(cause)}`;
    return new StorageError("STORAGE_UNAVAILABLE", message, { cause });
  }

  #noConditionalWrites(): StorageError {
    return new StorageError(
      "ATOMIC_CREATE_UNSUPPORTED",
      `The server behind ${this.url} does not honour conditional writes, so one commit could replace another. ` +
        "Its tables can be read; to write, upgrade the server or use another store.",
    );
  }
}
