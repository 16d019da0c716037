// Decides when a file call may block this thread. The thread pool costs ten times what a small read from a local disk
// does, and loading a log takes several such reads. So calls in a much-used local folder block, while they stay fast.

import { closeSync, constants, openSync, readSync } from "node:fs";
import { statfs } from "node:fs/promises";
import { dirname } from "node:path";
import { yieldToEventLoop } from "../../../common/concurrency.js";

/** Linux's numbers for ext2 to ext4, XFS, Btrfs, ZFS, F2FS, tmpfs and overlayfs. A network mount could hang the process. */
const LOCAL_TYPES = new Set([0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0xf2f52010, 0x01021994, 0x794c7630]);
/** A table's partitions count as its own folder, since each has few files. */
const PARTITION_FOLDERS = /(?:\/[^/=]+=[^/]*)+$/;
const MIN_USES = 8;
const MAX_FOLDERS = 10_000;
const SLOW_MS = 2;
/** Long reads are slow once they are `MAX_LAG_MS` behind this pace. One alone may just have lost its core for a moment. */
const BYTES_PER_MS = 512 << 10;
const MS_PER_READ = 0.05;
const MAX_LAG_MS = 20;
/** After a slow call, the thread pool takes over for this many times as long. */
const PAUSE_FACTOR = 20;

interface Folder {
  readonly path: string;
  uses: number;
  isLocal: boolean;
  lookup?: Promise<unknown>;
}

const folders = new Map<string, Folder>();
let pausedUntil = 0;
let lagMs = 0;

export function mayBlock(file: string): boolean {
  const known = folderOf(file);
  if (++known.uses === MIN_USES) void lookUp(known);
  return known.isLocal && performance.now() >= pausedUntil;
}

/** Finds out at once what `mayBlock` would after a few calls, for a caller that has much to read. */
export async function learnDisk(file: string): Promise<void> {
  await lookUp(folderOf(file));
}

function folderOf(file: string): Folder {
  const path = dirname(file).replace(PARTITION_FOLDERS, "");
  let known = folders.get(path);
  if (known) return known;
  if (folders.size >= MAX_FOLDERS) folders.clear();
  folders.set(path, (known = { path, uses: 0, isLocal: false }));
  return known;
}

function lookUp(known: Folder): Promise<unknown> | undefined {
  if (process.platform !== "linux") return undefined;
  return (known.lookup ??= statfs(known.path).then(
    ({ type }) => (known.isLocal = LOCAL_TYPES.has(type)),
    () => folders.delete(known.path),
  ));
}

/** Runs a synchronous call on a file. Gives undefined, without running it, if the thread pool should be used. */
export async function tryBlocking<T>(file: string, call: () => T): Promise<T | undefined> {
  await yieldToEventLoop();
  if (!mayBlock(file)) return undefined;
  const started = performance.now();
  try {
    return call();
  } finally {
    const ended = performance.now();
    if (ended - started > SLOW_MS) pausedUntil = ended + (ended - started) * PAUSE_FACTOR;
  }
}

/**
 * Lets `work` fill arrays from a file for which `mayBlock` was true. False if anything fails, which a read through the
 * store can then explain.
 */
export function readBlocking(file: string, work: (fill: (offset: number, to: Uint8Array) => void) => void): boolean {
  try {
    const fd = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      work((offset, to) => fillFrom(fd, offset, to));
      return true;
    } finally {
      closeSync(fd);
    }
  } catch {
    return false;
  }
}

function fillFrom(fd: number, offset: number, to: Uint8Array): void {
  const started = performance.now();
  const count = readSync(fd, to, 0, to.length, offset);
  lagMs = Math.max(0, lagMs + performance.now() - started - MS_PER_READ - to.length / BYTES_PER_MS);
  if (lagMs > MAX_LAG_MS) [pausedUntil, lagMs] = [performance.now() + lagMs * PAUSE_FACTOR, 0];
  if (count !== to.length) throw new Error("the file is cut short");
}
