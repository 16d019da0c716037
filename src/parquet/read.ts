// Reads Parquet files as batches of a given schema.

import { yieldToEventLoop } from "../../common/concurrency.js";
import { throwIfAborted } from "../../common/errors.js";
import { memoryBudget } from "../../common/runtime.js";
import type { ParquetSource } from "../../log/checkpoint/codec.js";
import type { StructType } from "../../log/schema/types.js";
import type { BoundsSource } from "../../log/skipping/may-match.js";
import type { Batch } from "../../log/values/column.js";
import { chunkMetadata, type RowGroup } from "./format/metadata.js";
import type { LeafColumn } from "./format/schema.js";
import { leavesRead, totalBytes } from "./reading/decode-job.js";
import { structTypeOf } from "./reading/delta-schema.js";
import { FileWindow, WindowTooLargeError } from "./reading/file-window.js";
import {
  asCorruptFile,
  disposeBytes,
  disposeFetched,
  type OpenFile,
  openFile,
  withRanges,
} from "./reading/open-file.js";
import { type ProjectionContext, projectFile } from "./reading/projection.js";
import { rowGroupBounds } from "./reading/row-group-bounds.js";
import { type Window, windowsOf } from "./reading/windows.js";

/** Rows per batch when no column is read from the file. */
const EMPTY_WINDOW_ROWS = 1 << 18;
/** The most decoded bytes to read ahead. One window is read ahead whatever its size. */
const BYTES_AHEAD = memoryBudget(24 << 20);
const MAX_WINDOWS_AHEAD = 4;
/** `fetchAhead` fetches a file's column chunks in one go only within these two limits. */
const MAX_BYTES_AT_ONCE = memoryBudget(24 << 20);
const MAX_CHUNKS_AT_ONCE = 1024;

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
  /** The caller may stop after a few rows, so the first batch is kept small. */
  readonly wantsFew?: boolean;
  readonly signal?: AbortSignal;
}

interface FileBatch {
  readonly batch: Batch;
  /** The position of the batch's first row in the file. */
  readonly firstRow: number;
}

type Results<R> = Iterable<R> | AsyncIterable<R>;

export async function readParquetSchema(source: ParquetSource): Promise<{ schema: StructType; numRecords: number }> {
  const { metadata } = await openFile(source);
  return { schema: structTypeOf(source, metadata.root), numRecords: metadata.rows };
}

export function readParquet(source: ParquetSource, options: ReadOptions): AsyncGenerator<FileBatch, void> {
  return mapWindows(source, options, async (window) => ({
    batch: await window.read(options.schema),
    firstRow: window.firstRow,
  }));
}

export function readOpenParquet(file: OpenFile, options: ReadOptions): AsyncGenerator<FileBatch, void> {
  return readParquet(file.source, { ...options, opened: file });
}

/**
 * Yields what `work` makes of each window of the file, in order. It works ahead only after the first result is taken,
 * so reading a few rows decodes just one window.
 */
export async function* mapWindows<R>(
  { storage, path, size }: ParquetSource,
  options: ReadOptions,
  work: (window: FileWindow) => Promise<R>,
): AsyncGenerator<R, void> {
  const { signal } = options;
  throwIfAborted(signal);
  const file = options.opened ?? (await openFile({ storage, path, size, signal }));
  const context = { file, byFieldId: options.byFieldId ?? false, timeZone: options.timeZone ?? "UTC" };
  const leaves = leavesRead(projectFile(context, options.schema).shape);
  const places = new Map(leaves.map(({ index }, place) => [index, place]));
  const groups = keptGroups(context, options);
  const ready = await fetchAhead(file, groups, leaves, options.reserve);

  const running: { readonly results: Promise<Results<R>>; readonly bytes: number }[] = [];
  let isFirst = true;
  const isFarEnoughAhead = (): boolean =>
    running.length > MAX_WINDOWS_AHEAD || (running.length > 1 && totalBytes(running.slice(1)) > BYTES_AHEAD);
  async function* takeNext(): AsyncGenerator<R, void> {
    for await (const result of await running.splice(0, 1)[0].results) {
      throwIfAborted(signal);
      yield result;
      await yieldToEventLoop();
    }
  }
  for await (const window of windowsIn(ready, groups, leaves, options.wantsFew ?? false)) {
    const results = workOn(new FileWindow(context, places, window), work, () => {
      if (window.ownsPages) for (const { pages } of window.chunks) for (const bytes of pages) disposeBytes(file, bytes);
    });
    // Avoids an unhandled rejection. The error is thrown when the promise is awaited.
    results.catch(() => undefined);
    running.push({ results, bytes: totalBytes(window.chunks) });
    for (; isFirst || isFarEnoughAhead(); isFirst = false) yield* takeNext();
  }
  while (running.length > 0) yield* takeNext();
  // Only here is it sure that no job still needs them.
  if (ready !== file) disposeFetched(ready);
}

function keptGroups(context: ProjectionContext, { schema, keepRowGroup }: ReadOptions): RowGroup[] {
  return context.file.metadata.rowGroups.filter((group) => {
    const bounds: BoundsSource["bounds"] = (path, type) => rowGroupBounds(context, schema, group, path, type);
    return group.rows > 0 && (keepRowGroup?.({ numRecords: group.rows, bounds }) ?? true);
  });
}

async function* windowsIn(
  file: OpenFile,
  groups: readonly RowGroup[],
  leaves: readonly LeafColumn[],
  wantsFew: boolean,
): AsyncGenerator<Window, void> {
  try {
    yield* leaves.length > 0 ? windowsOf(file, groups, leaves, wantsFew) : emptyWindows(groups);
  } catch (error) {
    throw asCorruptFile(file.source, error);
  }
}

function* emptyWindows(groups: readonly RowGroup[]): Generator<Window> {
  for (const { rows, firstRow } of groups) {
    for (let start = 0; start < rows; start += EMPTY_WINDOW_ROWS) {
      yield { firstRow: firstRow + start, rows: Math.min(EMPTY_WINDOW_ROWS, rows - start), chunks: [] };
    }
  }
}

/** Given `reserve`, fetches all needed column chunks up front, which saves a round trip for each window. */
async function fetchAhead(
  file: OpenFile,
  groups: readonly RowGroup[],
  leaves: readonly LeafColumn[],
  reserve: Reserve | undefined,
): Promise<OpenFile> {
  if (!reserve || leaves.length === 0) return file;
  try {
    const chunks = groups.flatMap((group) => leaves.map(({ index }) => chunkMetadata(group.chunks[index])));
    const bytes = chunks.reduce((total, { length }) => total + length, 0);
    await reserve(bytes);
    return bytes <= MAX_BYTES_AT_ONCE && chunks.length <= MAX_CHUNKS_AT_ONCE ? await withRanges(file, chunks) : file;
  } catch (error) {
    throw asCorruptFile(file.source, error);
  }
}

/** A window that is too large for the decoder is worked on in halves. Otherwise `release` is called after the work. */
async function workOn<R>(
  window: FileWindow,
  work: (window: FileWindow) => Promise<R>,
  release?: () => void,
): Promise<Results<R>> {
  async function* inHalves(): AsyncGenerator<R, void> {
    for (const half of window.halves()) yield* await workOn(half, work);
  }
  try {
    const result = await work(window);
    release?.();
    return [result];
  } catch (error) {
    if (error instanceof WindowTooLargeError) return inHalves();
    throw error;
  }
}
