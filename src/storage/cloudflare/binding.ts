// The part of Cloudflare's R2Bucket that deltalog calls, and what its failures mean.

import { sleep } from "../../../common/concurrency.js";
import { type ErrorCode, messageOf, StorageError } from "../../../common/errors.js";
import { publishRetry } from "../../../common/telemetry.js";

/**
 * The part of Cloudflare's `R2Object` that deltalog uses.
 * @inline
 */
export interface R2Entry {
  /** The object's whole path in the bucket. */
  readonly key: string;
  /** In bytes. */
  readonly size: number;
  /** When it was written, which serves as the file's modification time. */
  readonly uploaded: Date;
}

/**
 * What R2 gives for an uploaded part, and wants back to complete the object.
 * @inline
 */
export interface R2Part {
  /** Its place in the object, from 1. */
  readonly partNumber: number;
  /** R2's token for the part, which goes back unchanged. */
  readonly etag: string;
}

/**
 * The part of Cloudflare's `R2Objects`, one page of a listing, that deltalog uses.
 * @inline
 */
export interface R2Page {
  /** In the order of their keys. */
  readonly objects: readonly R2Entry[];
  /** With a `delimiter`, the folders directly under the prefix. Each ends in the delimiter. */
  readonly delimitedPrefixes: readonly string[];
  /** Whether more pages follow. */
  readonly truncated: boolean;
  /** Asks for the next page. Present if `truncated`. */
  readonly cursor?: string;
}

/**
 * A Worker's binding to an R2 bucket, such as `env.LAKE`. Cloudflare's type `R2Bucket` fits it.
 * @example
 * ```ts no-run
 * interface Env {
 *   LAKE: R2Binding;
 * }
 * const openSales = (env: Env) => DeltaTable.open("sales", { storage: new R2Storage(env.LAKE, "lake") });
 * ```
 */
export interface R2Binding {
  /** Null for a missing object. */
  head(key: string): Promise<R2Entry | null>;
  /** Null for a missing object. */
  get(
    key: string,
    options?: { range?: { offset: number; length: number } },
  ): Promise<{
    /** Reads the body, once. */
    arrayBuffer(): Promise<ArrayBuffer>;
  } | null>;
  /** Null if the condition failed. */
  put(key: string, value: Uint8Array, options?: { onlyIf?: { etagDoesNotMatch: string } }): Promise<R2Entry | null>;
  /** Takes up to 1,000 keys. */
  delete(keys: string[]): Promise<void>;
  /** One page of a listing, in the order of the keys. */
  list(options: { prefix: string; delimiter?: string; startAfter?: string; cursor?: string }): Promise<R2Page>;
  /** Starts a large object. */
  createMultipartUpload(key: string): Promise<{
    /** Sends one part. They are numbered from 1. */
    uploadPart(partNumber: number, value: Uint8Array): Promise<R2Part>;
    /** Joins the parts, and only then does the object appear. */
    complete(parts: R2Part[]): Promise<unknown>;
    /** Drops the parts that were sent. */
    abort(): Promise<void>;
  }>;
}

/** R2 takes one write a second to a key, so the waits add up to more than that. */
const RETRY_WAITS_MS = [50, 300, 1000, 2000];
const CODES = new Map<number, ErrorCode>([
  [10001, "STORAGE_UNAVAILABLE"], // InternalError
  [10002, "ACCESS_DENIED"], // Unauthorized
  [10003, "ACCESS_DENIED"],
  [10006, "BUCKET_NOT_FOUND"],
  [10043, "STORAGE_UNAVAILABLE"], // ServiceUnavailable
  [10058, "STORAGE_UNAVAILABLE"], // TooManyRequests
  [10069, "ACCESS_DENIED"], // ObjectLockedByBucketPolicy
]);

/** A binding's error has R2's number for it only at the end of its message. */
function r2ErrorNumber(error: unknown): number {
  return Number(/\((\d+)\)$/.exec(messageOf(error))?.[1]);
}

/** 10039 is InvalidRange. miniflare gives 0 for a range that starts at the very end. */
export function mayBeBadRange(error: unknown): boolean {
  return [10039, 0].includes(r2ErrorNumber(error));
}

function codeOf(error: unknown): ErrorCode {
  if (/connection lost|unspecified error/i.test(messageOf(error))) return "STORAGE_UNAVAILABLE";
  return CODES.get(r2ErrorNumber(error)) ?? "STORAGE_FAILED";
}

/** Repeats a call while R2 is busy or out of reach. `request` is told whether an earlier try may have taken effect. */
export async function callR2<T>(url: string, path: string, request: (isRepeat: boolean) => Promise<T>): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await request(failures > 0);
    } catch (cause) {
      const code = codeOf(cause);
      if (code !== "STORAGE_UNAVAILABLE" || failures === RETRY_WAITS_MS.length) {
        // A refusal would tell the caller that nothing was written, which after a lost answer is not known.
        const reported = failures > 0 && code === "ACCESS_DENIED" ? "STORAGE_UNAVAILABLE" : code;
        throw new StorageError(reported, `R2 failed on ${url}${path}: ${messageOf(cause)}`, { cause });
      }
      publishRetry("requestFailed", url, failures + 1);
      await sleep(RETRY_WAITS_MS[failures] * (1 + Math.random() / 2));
    }
  }
}
