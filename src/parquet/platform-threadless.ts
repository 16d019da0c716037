// What browsers and Cloudflare Workers share: they have no zlib or disk, and every job runs on the calling thread.

import CRC32 from "crc-32";
import type { Decompressors } from "./reading/decode-job.js";
import type { Thread } from "./runtime/messages.js";

export { nextTurn as turnBetweenJobs } from "../../common/concurrency.js";

export const decompressors: Decompressors = {};

export function crc32(bytes: Uint8Array): number {
  return CRC32.buf(bytes);
}

export function blockingPath(): undefined {
  return undefined;
}

export function expectLongRead(): Promise<void> {
  return Promise.resolve();
}

export function readBlocking(): boolean {
  return false;
}

export function threadLimit(): number {
  return 0;
}

export function startThread(): Thread {
  throw new Error("This runtime has no threads.");
}
