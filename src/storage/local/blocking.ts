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
const MAX_LAG_MS = 20;
/** After a slow call, the thread pool takes over for this many times as long. */
const PAUSE_FACTOR = 20;

const folders = new Map<string, { uses: number; isLocal: boolean }>();
let pausedUntil = 0;
let lagMs = 0;

export function mayBlock(file: string): boolean {
  const folder = dirname(file).replace(PARTITION_FOLDERS, "");
  const known = folders.get(folder) ?? { uses: 0, isLocal: false };
  if (known.uses === 0) {
    if (folders.size >= MAX_FOLDERS) folders.clear();
    folders.set(folder, known);
  }
  if (++known.uses === MIN_USES && process.platform === "linux") {
    statfs(folder).then(
      ({ type }) => (known.isLocal = LOCAL_TYPES.has(type)),
      () => folders.delete(folder),
    );
  }
  return known.isLocal && performance.now() >= pausedUntil;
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

/** Fills `to` from a file for which `mayBlock` was true. False for any failure, which a read through the store can explain. */
export function readBlocking(file: string, offset: number, to: Uint8Array): boolean {
  try {
    const fd = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      const started = performance.now();
      const count = readSync(fd, to, 0, to.length, offset);
      lagMs = Math.max(0, lagMs + performance.now() - started - to.length / BYTES_PER_MS);
      if (lagMs > MAX_LAG_MS) [pausedUntil, lagMs] = [performance.now() + lagMs * PAUSE_FACTOR, 0];
      return count === to.length;
    } finally {
      closeSync(fd);
    }
  } catch {
    return false;
  }
}
