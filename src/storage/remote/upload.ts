import { mapLimit } from "../../../common/concurrency.js";
import type { Storage, Upload } from "../../../log/storage.js";
import { ByteQueue } from "../byte-queue.js";
import type { Bucket, MultipartUpload, Part } from "./bucket.js";

/** S3 wants at least 5 MiB, GCS a multiple of 256 KiB, and R2 the same size for every part but the last. */
const PART_SIZE = 8 * 1024 * 1024;

/** Sends a small file in one request and a large one in parts. */
export class ObjectUpload implements Upload {
  readonly #queue = new ByteQueue();
  #multipart: MultipartUpload | undefined;
  #sent = 0;
  #mayExist = false;

  constructor(
    private readonly storage: Storage,
    private readonly bucket: Pick<Bucket, "startUpload">,
    private readonly path: string,
  ) {}

  get buffered(): number {
    return this.#queue.length;
  }

  async write(bytes: Uint8Array): Promise<void> {
    this.#queue.push(bytes);
    // At least one byte stays behind, so that the last part is never empty.
    if (this.#queue.length > PART_SIZE) await this.#sendParts(false);
  }

  async finish(): Promise<void> {
    this.#mayExist = true;
    if (this.#multipart === undefined) return this.storage.put(this.path, this.#queue.take());
    try {
      await this.#sendParts(true);
      await this.#multipart.complete?.();
    } catch (error) {
      // When the last reply is lost, the repeat finds the upload gone because it succeeded.
      const stored = await this.storage.stat(this.path).catch(() => undefined);
      if (stored?.size !== this.#sent) throw error;
    }
  }

  async abort(): Promise<void> {
    this.#queue.clear();
    await this.#multipart?.abort?.();
    if (this.#mayExist) await this.storage.delete(this.path);
  }

  async #sendParts(isLast: boolean): Promise<void> {
    const multipart = (this.#multipart ??= await this.bucket.startUpload(this.path));
    const all = this.#queue.take();
    const end = isLast ? all.length : Math.floor((all.length - 1) / PART_SIZE) * PART_SIZE;
    const parts: Part[] = [];
    for (let start = 0; start < end; start += PART_SIZE) {
      const offset = this.#sent + start;
      parts.push({ index: offset / PART_SIZE, offset, bytes: all.subarray(start, start + PART_SIZE), isLast });
    }
    this.#queue.push(all.subarray(end));
    this.#sent += end;
    await mapLimit(parts, multipart.concurrency, (part) => multipart.send(part));
  }
}
