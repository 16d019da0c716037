// An open Parquet file: its footer, and ranged reads of the rest.

import { untilAborted } from "../../../common/abort.js";
import { mapLimit } from "../../../common/concurrency.js";
import {
  CorruptTableError,
  DeltaError,
  messageOf,
  NotFoundError,
  StorageError,
  UnsupportedError,
} from "../../../common/errors.js";
import type { ParquetSource } from "../../../log/checkpoint/codec.js";
import type { ByteRange } from "../../../log/storage.js";
import { dispose } from "../../storage/disposal.js";
import { MAGIC, TRAILER_BYTES } from "../format/constants.js";
import { footerLength, verifyFooterChecksum } from "../format/footer.js";
import { type FileMetadata, fixOldChunkSizes, parseMetadata } from "../format/metadata.js";
import { crc32 } from "../platform.js";

/** A second request would cost more than fetching all of a file this small. */
const SMALL_FILE_BYTES = 256 << 10;
const TAIL_BYTES = 64 << 10;
const MAX_FOOTER_BYTES = 256 << 20;
/** Ranges this close are merged into one request, up to `REQUEST_BYTES`, so that large reads still run in parallel. */
const GAP_BYTES = 32 << 10;
const REQUEST_BYTES = 8 << 20;
const CONCURRENT_REQUESTS = 8;

interface Block {
  readonly offset: number;
  readonly bytes: Uint8Array;
}

/** The signal aborts a read that the store does not answer. */
type Source = ParquetSource & { readonly signal?: AbortSignal };

export interface OpenFile {
  readonly source: Source;
  readonly metadata: FileMetadata;
  /** The end of the file, which came with the footer. */
  readonly tail: Block;
  /** Other parts that are already in memory. */
  readonly fetched?: readonly Block[];
}

export function sourceUrl({ storage, path }: ParquetSource): string {
  return storage.url + path;
}

/** Wraps a parser's plain `Error`, which gives only the cause, in an error that names the file. */
export function asCorruptFile(source: ParquetSource, error: unknown): DeltaError {
  if (error instanceof DeltaError) return error;
  return new CorruptTableError(
    "CORRUPT_PARQUET_FILE",
    `The Parquet file ${sourceUrl(source)} is damaged: ${messageOf(error)}. ` +
      "Restore it from a backup, or read a version of the table that does not use it.",
    { cause: error },
  );
}

export function unsupportedParquet(source: ParquetSource, what: string): UnsupportedError {
  return new UnsupportedError(
    "UNSUPPORTED_PARQUET_FILE",
    `The Parquet file ${sourceUrl(source)} ${what}, which deltalog cannot read. Rewrite it with the tool that made it.`,
  );
}

/** A custom store may throw anything, and that must not be reported as a corrupt file. */
async function fromStore<T>(source: Source, call: () => Promise<T>): Promise<T> {
  try {
    return await untilAborted(call(), source.signal);
  } catch (error) {
    if (error instanceof DeltaError) throw error;
    throw new StorageError("STORAGE_FAILED", `Could not read ${sourceUrl(source)}: ${messageOf(error)}`, {
      cause: error,
    });
  }
}

export function readBytes(source: Source, range: ByteRange): Promise<Uint8Array> {
  return fromStore(source, () => source.storage.read(source.path, range));
}

export async function openFile(source: Source): Promise<OpenFile> {
  try {
    let tail = await readTail(source, source.size);
    if (tail.offset + tail.bytes.length !== source.size || tail.bytes.length === 0) {
      const info = await fromStore(source, () => source.storage.stat(source.path));
      if (!info) throw new NotFoundError("FILE_NOT_FOUND", `The Parquet file ${sourceUrl(source)} does not exist.`);
      tail = await readTail(source, info.size);
    }
    const footer = await readFooter(source, tail);
    const metadata = parseMetadata(footer);
    verifyFooterChecksum(footer, metadata.createdBy, crc32);
    if (metadata.encrypted) throw unsupportedParquet(source, "is encrypted");
    fixOldChunkSizes(metadata, tail.offset + tail.bytes.length - TRAILER_BYTES - footer.length);
    return { source, metadata, tail };
  } catch (error) {
    throw asCorruptFile(source, error);
  }
}

/** Asks for one byte too many, which shows whether the file is longer than the log says. */
async function readTail(source: Source, size: number): Promise<Block> {
  const end = size > 0 ? size : 0;
  const offset = end <= SMALL_FILE_BYTES ? 0 : end - TAIL_BYTES;
  return { offset, bytes: await readBytes(source, { offset, length: end - offset + 1 }) };
}

async function readFooter(source: Source, tail: Block): Promise<Uint8Array> {
  const length = footerLength(tail.bytes);
  if (length === undefined) {
    if (String.fromCharCode(...tail.bytes.subarray(-4)) === "PARE") throw unsupportedParquet(source, "is encrypted");
    throw new Error("it is cut short, or is not a Parquet file");
  }
  const offset = tail.offset + tail.bytes.length - TRAILER_BYTES - length;
  if (offset < MAGIC.length || length > MAX_FOOTER_BYTES) throw new Error(`its footer claims ${length} bytes`);
  return readRange({ source, tail }, { offset, length });
}

/** The range, if it came with the footer or was fetched ahead. */
function inMemory(
  { tail, fetched }: Omit<OpenFile, "metadata">,
  { offset, length }: ByteRange,
): Uint8Array | undefined {
  if (offset + length > tail.offset + tail.bytes.length) throw new Error("a column passes the end of the file");
  const block =
    offset >= tail.offset || length === 0
      ? tail
      : fetched?.find((held) => held.offset <= offset && offset + length <= held.offset + held.bytes.length);
  return block?.bytes.subarray(offset - block.offset, offset - block.offset + length);
}

/** The same file, with these ranges in memory. */
export async function withRanges(file: OpenFile, ranges: readonly ByteRange[]): Promise<OpenFile> {
  const pieces = await readRanges(file, ranges);
  return { ...file, fetched: pieces.map((bytes, i) => ({ offset: ranges[i].offset, bytes })) };
}

/** Frees what `withRanges` fetched. */
export function disposeFetched(file: OpenFile): void {
  for (const { bytes } of file.fetched ?? []) disposeBytes(file, bytes);
}

/** Frees the whole buffer of bytes that were read from the file, unless it is the tail, which belongs to the file. */
export function disposeBytes({ tail }: OpenFile, bytes: Uint8Array): void {
  if (bytes.buffer !== tail.bytes.buffer) dispose(bytes);
}

export async function readRange(file: Omit<OpenFile, "metadata">, range: ByteRange): Promise<Uint8Array> {
  const { offset, length } = range;
  const bytes = inMemory(file, range) ?? (await readBytes(file.source, { offset, length }));
  if (bytes.length !== length) throw new Error("it is cut short");
  return bytes;
}

/** The bytes of each range, in few requests. */
export async function readRanges(file: OpenFile, ranges: readonly ByteRange[]): Promise<Uint8Array[]> {
  const held: Uint8Array[] = [];
  for (const range of ranges) {
    const bytes = inMemory(file, range);
    if (!bytes) return fetchRanges(file, ranges);
    held.push(bytes);
  }
  return held;
}

async function fetchRanges(file: OpenFile, ranges: readonly ByteRange[]): Promise<Uint8Array[]> {
  const requests: { offset: number; length: number; members: number[] }[] = [];
  for (const i of [...ranges.keys()].sort((a, b) => ranges[a].offset - ranges[b].offset)) {
    const { offset, length } = ranges[i];
    const last = requests.at(-1);
    if (last && offset <= last.offset + last.length + GAP_BYTES && offset + length <= last.offset + REQUEST_BYTES) {
      last.length = Math.max(last.length, offset + length - last.offset);
      last.members.push(i);
    } else {
      requests.push({ offset, length, members: [i] });
    }
  }
  const results = new Array<Uint8Array>(ranges.length);
  await mapLimit(requests, CONCURRENT_REQUESTS, async (request) => {
    const bytes = await readRange(file, request);
    for (const i of request.members) {
      const start = ranges[i].offset - request.offset;
      results[i] = bytes.subarray(start, start + ranges[i].length);
    }
  });
  return results;
}
