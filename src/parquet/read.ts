// Reads Parquet files as batches of a given schema.

import { yieldToEventLoop } from "../../common/concurrency.js";
import { DataError, messageOf, throwIfAborted } from "../../common/errors.js";
import type { ParquetSource } from "../../log/checkpoint/codec.js";
import type { StructType } from "../../log/schema/types.js";
import type { BoundsSource } from "../../log/skipping/may-match.js";
import type { Batch, Column } from "../../log/values/column.js";
import { chunkMetadata, type RowGroup } from "./format/metadata.js";
import type { LeafColumn } from "./format/schema.js";
import { decodeColumns } from "./reading/decode-columns.js";
import { leavesRead, totalBytes } from "./reading/decode-job.js";
import { structTypeOf } from "./reading/delta-schema.js";
import { ValueRangeError } from "./reading/leaf-values.js";
import { asCorruptFile, disposeFetched, sourceUrl, type OpenFile, openFile, withRanges } from "./reading/open-file.js";
import { type FileShape, type ProjectionContext, projectFile } from "./reading/projection.js";
import { rowGroupBounds } from "./reading/row-group-bounds.js";
import { type Window, windowsOf } from "./reading/windows.js";

/** Rows per batch when no column is read from the file. */
const EMPTY_WINDOW_ROWS = 1 << 18;
/** The most decoded bytes to read ahead. One window is read ahead whatever its size. */
const BYTES_AHEAD = 24 << 20;
const MAX_WINDOWS_AHEAD = 4;
/** `fetchAhead` fetches a file's column chunks in one go only within these two limits. */
const MAX_BYTES_AT_ONCE = 24 << 20;
const MAX_CHUNKS_AT_ONCE = 1024;
/** Matches parquet-wasm's errors for running out of memory and for overflowing 32-bit offsets. */
const TOO_LARGE = /unreachable|overflow/i;

/** Reserves room in the caller's read-ahead budget. Resolves once this many stored bytes may be fetched. */
export type Reserve = (bytes: number) => Promise<void>;

interface ReadOptions {
  /** In physical names. Fields that the file lacks are null. */
  readonly schema: StructType;
  /** Matches fields that have a "parquet.field.id" by that id instead of by name. */
  readonly byFieldId?: boolean;
  /** Decides from a row group's statistics whether to read it. The paths of its bounds name fields of `schema`. */
  readonly keepRowGroup?: (group: BoundsSource) => boolean;
  /** The writer's time zone, for a file in Spark's legacy calendar that does not record it. */
  readonly timeZone?: string;
  /** Called after the footer is read. If it is given, all needed column chunks are fetched at once, if they fit. */
  readonly reserve?: Reserve;
  /** The file, if the caller has opened it. Only the row groups that its metadata lists are read. */
  readonly opened?: OpenFile;
  readonly signal?: AbortSignal;
}

interface FileBatch {
  readonly batch: Batch;
  /** The position of the batch's first row in the file. */
  readonly firstRow: number;
}

interface Decoded {
  readonly root: Column;
  readonly firstRow: number;
}

type Parts = Iterable<Decoded> | AsyncIterable<Decoded>;

export async function readParquetSchema(source: ParquetSource): Promise<{ schema: StructType; numRecords: number }> {
  const { metadata } = await openFile(source);
  return { schema: structTypeOf(source, metadata.root), numRecords: metadata.rows };
}

export async function* readParquet(source: ParquetSource, options: ReadOptions): AsyncGenerator<FileBatch, void> {
  const { signal, opened } = options;
  throwIfAborted(signal);
  yield* readOpenParquet(
    opened ?? (await openFile({ storage: source.storage, path: source.path, size: source.size, signal })),
    options,
  );
}

export async function* readOpenParquet(file: OpenFile, options: ReadOptions): AsyncGenerator<FileBatch, void> {
  const { schema, signal } = options;
  const context = { file, byFieldId: options.byFieldId ?? false, timeZone: options.timeZone ?? "UTC" };
  const { shape, build } = projectFile(context, schema);
  const groups = keptGroups(context, options);
  for await (const { root, firstRow } of shape.children.length > 0
    ? decodeGroups(file, groups, shape, options.reserve)
    : emptyWindows(groups)) {
    throwIfAborted(signal);
    const built = build(root);
    yield {
      batch: { schema, length: root.length, columns: built.layout === "struct" ? built.children : [] },
      firstRow,
    };
    await yieldToEventLoop();
  }
}

function keptGroups(context: ProjectionContext, { schema, keepRowGroup }: ReadOptions): RowGroup[] {
  return context.file.metadata.rowGroups.filter((group) => {
    const bounds: BoundsSource["bounds"] = (path, type) => rowGroupBounds(context, schema, group, path, type);
    return group.rows > 0 && (keepRowGroup?.({ numRecords: group.rows, bounds }) ?? true);
  });
}

function* emptyWindows(groups: readonly RowGroup[]): Generator<Decoded> {
  for (const { rows, firstRow } of groups) {
    for (let start = 0; start < rows; start += EMPTY_WINDOW_ROWS) {
      const length = Math.min(EMPTY_WINDOW_ROWS, rows - start);
      yield { root: { layout: "struct", length, validity: null, children: [] }, firstRow: firstRow + start };
    }
  }
}

/** Fetches all needed column chunks up front, which saves a round trip for each window. */
async function fetchAhead(
  file: OpenFile,
  groups: readonly RowGroup[],
  leaves: readonly LeafColumn[],
  reserve: Reserve,
): Promise<OpenFile> {
  const chunks = groups.flatMap((group) => leaves.map(({ index }) => chunkMetadata(group.chunks[index])));
  const bytes = chunks.reduce((total, { length }) => total + length, 0);
  await reserve(bytes);
  return bytes <= MAX_BYTES_AT_ONCE && chunks.length <= MAX_CHUNKS_AT_ONCE ? withRanges(file, chunks) : file;
}

/** Starts decoding ahead only after the first batch is taken, so reading a few rows decodes just one window. */
async function* decodeGroups(
  file: OpenFile,
  groups: readonly RowGroup[],
  shape: FileShape,
  reserve: Reserve | undefined,
): AsyncGenerator<Decoded> {
  const running: { readonly parts: Promise<Parts>; readonly bytes: number }[] = [];
  let isFirst = true;
  const isFarEnoughAhead = (): boolean =>
    running.length > MAX_WINDOWS_AHEAD || (running.length > 1 && totalBytes(running.slice(1)) > BYTES_AHEAD);
  try {
    const leaves = leavesRead(shape);
    const ready = reserve ? await fetchAhead(file, groups, leaves, reserve) : file;
    for await (const window of windowsOf(ready, groups, leaves)) {
      const parts = decodeWindow(shape, window);
      // Avoids an unhandled rejection. The error is thrown when the promise is awaited.
      parts.catch(() => undefined);
      running.push({ parts, bytes: totalBytes(window.chunks) });
      for (; isFirst || isFarEnoughAhead(); isFirst = false) yield* await running.splice(0, 1)[0].parts;
    }
    while (running.length > 0) yield* await running.splice(0, 1)[0].parts;
    // Only here is it sure that no job still needs them.
    if (ready !== file) disposeFetched(ready);
  } catch (error) {
    if (!(error instanceof ValueRangeError)) throw asCorruptFile(file.source, error);
    throw new DataError(
      "PARQUET_VALUE_OUT_OF_RANGE",
      `In the Parquet file ${sourceUrl(file.source)}, ${error.message} for its type in the table. Rewrite the file, or widen the type.`,
    );
  }
}

/** A window's size is only an estimate. One that proves too large for the decoder is decoded in halves. */
async function decodeWindow(shape: FileShape, { chunks, rows, firstRow }: Window): Promise<Parts> {
  try {
    return [{ root: await decodeColumns({ shape, chunks, rows }), firstRow }];
  } catch (error) {
    if (rows === 1 || !TOO_LARGE.test(messageOf(error))) throw error;
    return decodeHalves(shape, { chunks, rows, firstRow });
  }
}

async function* decodeHalves(shape: FileShape, { chunks, rows, firstRow }: Window): AsyncGenerator<Decoded> {
  const half = rows >>> 1;
  yield* await decodeWindow(shape, { chunks, rows: half, firstRow });
  const later = chunks.map((chunk) => ({ ...chunk, skip: chunk.skip + half }));
  yield* await decodeWindow(shape, { chunks: later, rows: rows - half, firstRow: firstRow + half });
}
