// Puts one commit file into the log, and finds out the truth when the store's answer is lost or misleading.

import { sleep } from "../../common/concurrency.js";
import { DeltaError, messageOf, StorageError } from "../../common/errors.js";
import { publishRetry } from "../../common/telemetry.js";
import type { LogFolder } from "../segment/log-folder.js";
import { commitName } from "../segment/names.js";
import { isRemote } from "../storage.js";
import { compareBytes } from "../values/compare.js";

const TRIES = 3;
const RETRY_MS = 20;
const REFUSALS = new Set(["ACCESS_DENIED", "ATOMIC_CREATE_UNSUPPORTED", "READ_ONLY_STORAGE", "INVALID_PATH"]);

/** True if the commit is in the log, false if another writer has the version. */
export async function publish(log: LogFolder, version: number, bytes: Uint8Array): Promise<boolean> {
  /** The error of a request that the store may yet carry out. */
  let uncertainFailure: unknown;
  for (let attempt = 1; ; attempt++) {
    let failure: unknown;
    try {
      if (await log.storage.create(log.path(commitName(version)), bytes)) return true;
    } catch (error) {
      failure = error;
      if (mayStillLand(log, error)) uncertainFailure = error;
    }
    // Even "exists" may be the answer to a repeat of our own request.
    const found = await readBack(log, version, bytes.length, failure);
    if (found) return compareBytes(found, bytes) === 0;
    if (failure === undefined && uncertainFailure === undefined) return false;
    // Sending the same bytes again is safe: at most one of the requests can create the file.
    if (attempt === TRIES || isRefusal(failure)) {
      if (uncertainFailure !== undefined) throw stateUnknown(log, version, uncertainFailure);
      throw failure instanceof DeltaError ? failure : notCommitted(log, version, failure);
    }
    publishRetry("requestFailed", log.storage.url, attempt);
    await sleep(RETRY_MS * attempt);
  }
}

async function readBack(
  log: LogFolder,
  version: number,
  size: number,
  failure: unknown,
): Promise<Uint8Array | undefined> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await log.read(commitName(version), { offset: 0, length: size + 1 });
    } catch (error) {
      if (isRefusal(failure)) return undefined;
      if (attempt === TRIES) throw stateUnknown(log, version, failure ?? error);
      publishRetry("requestFailed", log.storage.url, attempt);
      await sleep(RETRY_MS * attempt);
    }
  }
}

/** The store answered, and said no. */
function isRefusal(error: unknown): boolean {
  return error instanceof DeltaError && REFUSALS.has(error.code);
}

/** A call to a disk or to memory is over when it fails. A request over a network may still be on its way. */
function mayStillLand(log: LogFolder, error: unknown): boolean {
  return !isRefusal(error) && isRemote(log.storage);
}

function notCommitted(log: LogFolder, version: number, cause: unknown): StorageError {
  const message = `Could not write ${log.url(commitName(version))}: ${messageOf(cause)}. Nothing was committed.`;
  return new StorageError("STORAGE_FAILED", message, { cause });
}

export function stateUnknown(log: LogFolder, version: number, cause: unknown): StorageError {
  return new StorageError(
    "COMMIT_STATE_UNKNOWN",
    `It is not known whether version ${version} of ${log.table.url} was committed (${messageOf(cause)}). ` +
      "Look at the table's history before trying again; a write with the txn option is safe to repeat.",
    { cause },
  );
}
