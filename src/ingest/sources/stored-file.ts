// Where an input's bytes are kept, and how to read them: in order, or by range.

import { close, createWriteStream, mkdtempSync, open as openDescriptor, read, rmSync } from "node:fs";
import { open, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Transform } from "node:stream";
import { pipeline } from "node:stream/promises";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { prefetch } from "../../../common/concurrency.js";
import { DataError, DeltaError, messageOf, StorageError, throwIfAborted } from "../../../common/errors.js";
import type { ParquetSource } from "../../../log/checkpoint/codec.js";
import type { ByteRange, Storage } from "../../../log/storage.js";
import { resolveLocation } from "../../storage/resolve.js";

export interface StoredFile {
  /** What messages call it. */
  readonly name: string;
  /** Its size when it was first seen. A local file that grows is read to here in every pass. */
  readonly size: number;
  readonly place: Place;
}

type Place =
  | { readonly kind: "disk"; readonly path: string }
  | { readonly kind: "store"; readonly storage: Storage; readonly path: string; readonly modified?: number };

export interface FoundFile {
  /** The path or URL that names this file alone. */
  readonly address: string;
  /** What its store said of it. Absent on the local disk and on the web. */
  readonly stored?: StoredFile;
}

const PIECE_BYTES = 1 << 20;
const PIECES_PER_REQUEST = 4;
const REQUESTS_AT_ONCE = 3;

/** Temporary copies of what can be read only once, such as a pipe. */
export class Spool {
  private folder: string | undefined;
  private count = 0;

  get isEmpty(): boolean {
    return this.count === 0;
  }

  /** A free path in a folder that `discard` deletes. */
  newPath(): string {
    if (this.folder === undefined) {
      this.folder = mkdtempSync(join(tmpdir(), "deltalog-input-"));
      process.once("exit", this.discard);
    }
    return join(this.folder, String(this.count++));
  }

  /** Copies the bytes to a temporary file. */
  async keep(name: string, bytes: AsyncIterable<Uint8Array>, signal: AbortSignal | undefined): Promise<StoredFile> {
    const path = this.newPath();
    await pipeline(bytes, copyingBytes(), createWriteStream(path), { signal }).catch((error: unknown) => {
      throwIfAborted(signal);
      throw readFailure(name, error);
    });
    return fileOnDisk(name, path);
  }

  readonly discard = (): void => {
    process.off("exit", this.discard);
    if (this.folder !== undefined) rmSync(this.folder, { recursive: true, force: true });
    this.folder = undefined;
  };
}

/** A stream may fill one buffer again and again, while its earlier pieces still wait to be written. */
function copyingBytes(): Transform {
  return new Transform({
    writableObjectMode: true,
    writableHighWaterMark: 1,
    transform(piece: unknown, _, done) {
      if (typeof piece === "string") done(null, piece);
      else if (ArrayBuffer.isView(piece))
        done(null, Buffer.from(new Uint8Array(piece.buffer, piece.byteOffset, piece.byteLength)));
      else done(new Error("it gives something other than bytes or text. Pass rows straight to the write."));
    },
  });
}

export async function fileOnDisk(name: string, path: string): Promise<StoredFile> {
  return { name, size: (await stat(path)).size, place: { kind: "disk", path } };
}

/** The file as the Parquet and Arrow readers take it. */
export async function asParquetSource({ place, size }: StoredFile): Promise<ParquetSource> {
  return { ...(place.kind === "disk" ? await resolveLocation(pathToFileURL(place.path)) : place), size };
}

/** For libraries that read only local files. */
export async function pathOnDisk(file: StoredFile, spool: Spool, signal: AbortSignal | undefined): Promise<string> {
  const local = file.place.kind === "disk" ? file : await spool.keep(file.name, storedBytes(file), signal);
  return local.place.path;
}

/** A range that passes the end comes back short. */
export async function readStoredRange({ name, place }: StoredFile, range: ByteRange): Promise<Buffer> {
  try {
    if (place.kind === "store") {
      const bytes = await place.storage.read(place.path, range);
      return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    const handle = await open(place.path);
    try {
      const { buffer, bytesRead } = await handle.read(Buffer.alloc(range.length), 0, range.length, range.offset);
      return buffer.subarray(0, bytesRead);
    } finally {
      await handle.close();
    }
  } catch (error) {
    throw readFailure(name, error);
  }
}

export interface PieceOptions {
  readonly pieceBytes?: number;
  /** The caller is done with each piece when it asks for the next, so that its memory may be used again. */
  readonly mayReuse?: boolean;
}

/** The bytes as they are stored, in pieces. */
export async function* storedBytes(
  file: StoredFile,
  { pieceBytes = PIECE_BYTES, mayReuse = false }: PieceOptions = {},
): AsyncGenerator<Buffer> {
  if (file.size === 0) return;
  const { name, place } = file;
  let size = 0;
  try {
    const pieces =
      place.kind === "store" ? download(file, pieceBytes) : readFromDisk(place.path, file.size, pieceBytes, mayReuse);
    for await (const piece of pieces) {
      size += piece.length;
      yield piece;
    }
  } catch (error) {
    throw readFailure(name, error);
  }
  if (size < file.size) throw new DataError("INPUT_CHANGED", `${name} became shorter while it was being read.`);
}

/** Reads one piece ahead. Reuse spares V8 the full garbage collection that it runs for every few dozen megabytes. */
async function* readFromDisk(
  path: string,
  size: number,
  pieceBytes: number,
  mayReuse: boolean,
): AsyncGenerator<Buffer> {
  // Not a FileHandle, for which Node throws if a caller drops its iterator without closing it.
  const descriptor = await promisify(openDescriptor)(path, "r");
  async function readAt(offset: number, used?: Buffer): Promise<Buffer> {
    const length = Math.min(pieceBytes, size - offset);
    const into = used && used.length >= length ? used : Buffer.allocUnsafeSlow(length);
    return length === 0
      ? Buffer.alloc(0)
      : into.subarray(0, (await promisify(read)(descriptor, into, 0, length, offset)).bytesRead);
  }
  let settled: Promise<unknown> | undefined;
  try {
    let used: Buffer | undefined;
    for (let offset = 0, piece = await readAt(0); piece.length > 0;) {
      const next = readAt((offset += piece.length), used);
      // A failure is reported when its turn comes.
      settled = next.catch(() => undefined);
      yield piece;
      if (mayReuse) used = piece;
      piece = await next;
    }
  } finally {
    await settled;
    await promisify(close)(descriptor);
  }
}

async function* download(file: StoredFile, pieceBytes: number): AsyncGenerator<Buffer> {
  const step = pieceBytes * PIECES_PER_REQUEST;
  async function request(offset: number): Promise<Buffer> {
    const length = Math.min(step, file.size - offset);
    // One byte past the end shows a file that was replaced by a longer one.
    const bytes = await readStoredRange(file, { offset, length: offset + length === file.size ? length + 1 : length });
    if (bytes.length !== length) throw replaced(file);
    return bytes;
  }
  function* piecesOf(bytes: Buffer): Generator<Buffer> {
    for (let start = 0; start < bytes.length; start += pieceBytes) yield bytes.subarray(start, start + pieceBytes);
  }
  // Nothing is fetched ahead of the first request, as many readers want only the top of a file.
  yield* piecesOf(await request(0));
  const offsets = Array.from({ length: Math.ceil(file.size / step) - 1 }, (_, i) => (i + 1) * step);
  for await (const bytes of prefetch(offsets, REQUESTS_AT_ONCE, request)) yield* piecesOf(bytes);
  if (offsets.length > 0) await checkNotReplaced(file);
}

/** A file in a store takes several requests to read. If it is replaced between two, the parts are of different files. */
export async function checkNotReplaced(file: StoredFile): Promise<void> {
  const { place } = file;
  if (place.kind === "disk" || place.modified === undefined) return;
  const info = await place.storage.stat(place.path);
  // A listing may give milliseconds where a file's own headers give seconds.
  if (info?.size !== file.size || Math.abs(info.modificationTime - place.modified) >= 1000) throw replaced(file);
}

function replaced({ name }: StoredFile): DataError {
  return new DataError("INPUT_CHANGED", `${name} was replaced while it was being read. Load it again.`);
}

export function readFailure(name: string, cause: unknown): DeltaError {
  if (cause instanceof DeltaError) return cause;
  return new StorageError("INPUT_UNREADABLE", `Could not read ${name}: ${messageOf(cause)}`, { cause });
}
