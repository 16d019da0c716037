// A table's _delta_log folder: listing it and reading single files from it.

import { CorruptTableError, hasCode, StorageError } from "../../common/errors.js";
import { isJsonObject, type JsonObject, parseJson } from "../../common/json.js";
import type { CommitInfo } from "../actions.js";
import type { ActionList } from "../commit/decode-actions.js";
import { assertNotTruncated, parseLogFile } from "../commit/log-file.js";
import type { TableFolder } from "../files/table-folder.js";
import type { ByteRange, Storage } from "../storage.js";
import { fromUtf8 } from "../values/text.js";
import {
  checkpointName,
  checkpointPartName,
  logFileOf,
  commitName,
  LOG_FOLDER,
  type LogFile,
  type LastCheckpoint,
  LAST_CHECKPOINT_NAME,
  versionPrefix,
  WAITING_NAME,
} from "./names.js";
import { probeCommits, probeLog } from "./probe.js";

/** How many requests run at once. */
export const CONCURRENT_REQUESTS = 16;
/** Enough of a commit to hold a time and a random id or file name, which tell it from any other. */
const HEAD_BYTES = 4096;
const MAX_PARTS = 10_000;
const LONG_LOG = 500;
const LISTING_SHARE = 50;
const MAX_LISTING_AGE_MS = 250;

export interface Commit {
  readonly version: number;
  readonly actions: ActionList;
  /** The first bytes of the commit file. */
  readonly head: Uint8Array;
}

export function headOf(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(bytes.subarray(0, HEAD_BYTES));
}

export class LogFolder {
  /** Whether a catalog decides which commits count. */
  readonly isManaged: boolean = false;
  /** When another writer asked the rest to wait (see commit/fairness.ts), if the last full listing showed that. */
  waitingSince: number | undefined;
  private nextListing = 0;

  constructor(readonly table: TableFolder) {}

  get storage(): Storage {
    return this.table.storage;
  }

  path(name: string): string {
    return this.table.path(`${LOG_FOLDER}/${name}`);
  }

  /** A file's address, for messages. */
  url(name: string): string {
    return this.storage.url + this.path(name);
  }

  /** The files of the versions in a range, in order. */
  async list(from = 0, to = Infinity): Promise<LogFile[]> {
    if (!this.storage.list) return probeLog(this, from, to);
    const files: LogFile[] = [];
    const after = this.path(versionPrefix(from));
    let waitingSince: number | undefined;
    let previous = "";
    for await (const info of this.storage.list(this.table.path(LOG_FOLDER), { after })) {
      const file = logFileOf(info);
      if (file && info.path < previous) throw this.outOfOrder();
      if (file) previous = info.path;
      if (file && file.version > to) return files;
      if (file) files.push(file);
      else if (info.path === this.path(WAITING_NAME)) waitingSince = info.modificationTime;
    }
    this.waitingSince = waitingSince;
    return files;
  }

  /**
   * The files from a recent version on. A disk reads the whole folder whatever the offset, so a long log that was
   * listed a moment ago is probed instead, which keeps a run of commits linear in time.
   */
  async listTail(from: number): Promise<LogFile[]> {
    const started = performance.now();
    if (!this.storage.list || (from > LONG_LOG && started < this.nextListing)) return probeCommits(this, from);
    const files = await this.list(from);
    if (this.storage.url.startsWith("file:")) {
      this.nextListing = started + Math.min(MAX_LISTING_AGE_MS, (performance.now() - started) * LISTING_SHARE);
    }
    return files;
  }

  async stat(name: string): Promise<LogFile | undefined> {
    const info = await this.storage.stat(this.path(name));
    return info && logFileOf(info);
  }

  async read(name: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    try {
      return await this.storage.read(this.path(name), range);
    } catch (error) {
      if (hasCode(error, "FILE_NOT_FOUND")) return undefined;
      throw error;
    }
  }

  /** An optional file that holds one JSON object; undefined if it is missing or holds anything else. */
  async readOptionalJson(name: string): Promise<JsonObject | undefined> {
    const bytes = await this.read(name);
    try {
      const json = bytes && parseJson(fromUtf8(bytes));
      return isJsonObject(json) ? json : undefined;
    } catch {
      return undefined;
    }
  }

  async readLastCheckpoint(): Promise<LastCheckpoint | undefined> {
    const { version, parts, v2Checkpoint } = (await this.readOptionalJson(LAST_CHECKPOINT_NAME)) ?? {};
    if (typeof version !== "number" || !Number.isSafeInteger(version) || version < 0) return undefined;
    const count = typeof parts === "number" && parts <= MAX_PARTS ? parts : 0;
    const names = Array.from({ length: count }, (_, i) => checkpointPartName(version, i + 1, count));
    const path = isJsonObject(v2Checkpoint) ? v2Checkpoint.path : undefined;
    const named = typeof path === "string" ? /\d{20}\.checkpoint\.[\w-]+\.(?:json|parquet)$/.exec(path) : null;
    return { version, names: [...names, ...(named ?? []), checkpointName(version)] };
  }

  async readCommit(version: number): Promise<Commit | undefined> {
    const name = commitName(version);
    const bytes = await this.read(name);
    if (bytes === undefined) return undefined;
    const actions = assertNotTruncated(await parseLogFile(bytes, this.url(name)), this.url(name));
    return { version, head: headOf(bytes), actions };
  }

  readHead(version: number): Promise<Uint8Array | undefined> {
    return this.read(commitName(version), { offset: 0, length: HEAD_BYTES });
  }

  /** A commit's commitInfo, without reading the rest of the file when it comes first. */
  async readCommitInfo(version: number, knownHead?: Uint8Array): Promise<CommitInfo | undefined> {
    const head = knownHead ?? (await this.readHead(version));
    if (head === undefined) return undefined;
    const line = head.subarray(0, head.indexOf(10) + 1);
    const first = line.length > 2 ? await parseLogFile(line, this.url(commitName(version))) : undefined;
    return first?.commitInfo ?? (await this.readCommit(version))?.actions.commitInfo;
  }

  /** A store of the user's own may break its contract, and the last file listed would pass for the latest version. */
  private outOfOrder(): StorageError {
    return new StorageError(
      "STORAGE_FAILED",
      `The store listed ${this.url("")} out of order. Its list method must give a folder's files sorted by path.`,
    );
  }

  /** The error for a commit that must exist because a later one does. */
  gapError(version: number): CorruptTableError {
    return new CorruptTableError(
      version === 0 ? "DELTA_TRUNCATED_TRANSACTION_LOG" : "DELTA_VERSIONS_NOT_CONTIGUOUS",
      `The log has a gap: ${this.url(commitName(version))} is missing, and no checkpoint covers it. Restore it from a backup.`,
    );
  }
}
