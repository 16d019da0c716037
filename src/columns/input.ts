// Reads the data that a caller passes to a write (objects, tables of Arrow and other libraries, or iterables of them) as a stream of batches.

import { yieldToEventLoop } from "../../common/concurrency.js";
import { throwIfAborted, UsageError } from "../../common/errors.js";
import type { StructType } from "../../log/schema/types.js";
import { fromArrowBytes } from "./arrow-ipc.js";
import { fromArrowSchema } from "./arrow/import-schema.js";
import { importRows } from "./arrow/import.js";
import { type ArrowTable, asArrowTable } from "./arrow/shape.js";
import { splitBatch } from "./batch.js";
import { copyColumn } from "./kernels.js";
import type { ArqueroTable } from "./libraries/arquero.js";
import type { FlechetteTable } from "./libraries/flechette.js";
import { adviceForData, isIterableOfOtherThings, libraryOf } from "./libraries/recognize.js";
import { isMap, isRowObject, showValue } from "./objects/values.js";
import { type InputBatch, type ObjectOptions, RowWindow } from "./objects/window.js";
import { inputFailed, InputIterator } from "./source.js";

export type { InputBatch };

/**
 * Rows to write: an array of objects; an Arrow table or record batch; a table of flechette, arquero or nodejs-polars; or
 * a sync or async iterable of objects, arrays of objects and such tables.
 */
export type TableData = Iterable<object> | AsyncIterable<object>;

export interface Input {
  /** Later batches may have other columns and types than the first. */
  readonly batches: AsyncIterable<InputBatch>;
  /** The schema of the first batch. Undefined if the input has neither rows nor a schema of its own. */
  readonly schema: StructType | undefined;
  close(): Promise<void>;
}

export const BATCHES: unique symbol = Symbol("deltalog.batches");

/** Something of ours, such as a scan, that hands over its batches without going through Arrow. */
export interface BatchSource {
  [BATCHES](
    target: StructType | undefined,
    context?: Pick<InputOptions, "timeZone" | "signal">,
  ): Input | Promise<Input>;
}

export interface InputOptions extends ObjectOptions {
  readonly signal?: AbortSignal;
}

/** A stretch of the input that has one schema. */
interface Part {
  readonly schema: StructType;
  readonly batches: Iterable<InputBatch>;
}

const MAX_ROWS = 131_072;
/** Wide rows are checked fewer at a time, so that the event loop does not wait long. */
const MAX_CELLS = 2 ** 20;
const MIN_ROWS = 1024;
const MAX_BYTES = 32 * 2 ** 20;

/** How many rows are read before yielding to the event loop. */
const STRIDE = 2048;

export async function openInput(data: TableData | BatchSource, options: InputOptions): Promise<Input> {
  throwIfAborted(options.signal);
  checkData(data);
  if (BATCHES in data) return data[BATCHES](options.schema, options);
  markAsRead(data);
  const items = libraryOf(data) === undefined ? data : [data];
  let source: InputIterator;
  try {
    source = new InputIterator(items, options.signal);
  } catch (error) {
    throw inputFailed(error);
  }
  const parts = partsOf(source, Array.isArray(items) ? items : undefined, options);
  const first = await parts.next();

  async function* batches(): AsyncGenerator<InputBatch> {
    try {
      for (let part = first; !part.done; part = await parts.next()) {
        for (const batch of part.value.batches) {
          yield batch;
          await yieldToEventLoop();
          throwIfAborted(options.signal);
        }
      }
    } catch (error) {
      throw inputFailed(error);
    } finally {
      await source.close();
    }
  }
  return { schema: first.done ? undefined : first.value.schema, batches: batches(), close: () => source.close() };
}

const alreadyRead = new WeakSet<object>();

/** A generator or stream that is given again, as in a retry, looks empty, and an overwrite would then empty the table. */
export function markAsRead(data: object): void {
  // To a polars frame, `in` asks for a column.
  if (libraryOf(data) || !["next", "pipe", "getReader"].some((key) => key in data)) return;
  if (alreadyRead.has(data)) {
    throw new UsageError(
      "INPUT_ALREADY_USED",
      "This iterator or stream was already read by an earlier write or dry run, so its rows are gone. Make a new one for each attempt.",
    );
  }
  alreadyRead.add(data);
}

export function checkData(data: unknown): void {
  if (libraryOf(data)) return;
  const isObject = typeof data === "object" && data !== null && !ArrayBuffer.isView(data) && !isMap(data);
  if (
    isObject &&
    !isIterableOfOtherThings(data) &&
    (BATCHES in data || Symbol.iterator in data || Symbol.asyncIterator in data)
  )
    return;
  let advice = "Pass an array of objects, an Arrow table or record batch, or an iterable of these.";
  if (isRowObject(data)) advice = "To write one row, put it in an array.";
  if (typeof data === "object" && data !== null) advice = adviceForData(data) ?? advice;
  throw new UsageError("INVALID_INPUT", `The data to write is ${showValue(data)}. ${advice}`);
}

/** Rows given as an array need no defensive copy, and all of them are seen before their schema is inferred. */
async function* partsOf(
  source: InputIterator,
  array: readonly unknown[] | undefined,
  options: InputOptions,
): AsyncGenerator<Part, void> {
  const isArray = array !== undefined;
  const window = new RowWindow(options);
  let chunk: unknown;
  const take = (item: unknown): boolean => {
    chunk = Array.isArray(item) || libraryOf(item) ? item : undefined;
    if (chunk !== undefined) return false;
    window.add(item, true);
    return window.length % STRIDE !== 0 && !window.full;
  };

  async function* addAll(items: readonly unknown[], mayNest: boolean): AsyncGenerator<Part, void> {
    for (let i = 0; i < items.length;) {
      const end = Math.min(items.length, i + STRIDE);
      while ((i = window.addRows(items, i, end, !isArray)) < end) {
        const item = items[i++];
        if (libraryOf(item)) yield* addTable(item);
        else if (mayNest && Array.isArray(item)) yield* addAll(item, false);
        else window.add(item, !isArray);
      }
      await yieldToEventLoop();
      throwIfAborted(options.signal);
    }
  }

  /** `libraryOf` has told the item's shape. */
  async function* addTable(item: unknown): AsyncGenerator<Part, void> {
    if (window.length > 0) yield window.drain();
    if (libraryOf(item) === "arquero") {
      const { fromArquero } = await import("./libraries/arquero.js");
      yield fromArquero(item as ArqueroTable, window.firstRow, options);
      window.firstRow += (item as ArqueroTable).indices().length;
      return;
    }
    const table = asArrowTable(item) ?? (await asArrow(item));
    yield { schema: fromArrowSchema(table.schema), batches: importTable(table, window.firstRow, !isArray) };
    window.firstRow += table.batches.reduce((sum, batch) => sum + batch.data.length, 0);
  }

  try {
    if (array) yield* addAll(array, true);
    while (!array && (await source.read(take))) {
      if (Array.isArray(chunk)) yield* addAll(chunk, false);
      else if (chunk !== undefined) yield* addTable(chunk);
      if (window.full) yield window.drain();
      await yieldToEventLoop();
    }
    if (window.length > 0) yield window.drain();
  } catch (error) {
    await source.close();
    throw inputFailed(error);
  }
  await source.close();
}

/** A table of flechette, or a data frame of polars, which keeps its memory outside JavaScript. */
async function asArrow(table: unknown): Promise<ArrowTable> {
  if (libraryOf(table) === "flechette")
    return (await import("./libraries/flechette.js")).fromFlechette(table as FlechetteTable);
  return fromArrowBytes((table as { writeIPC(): Uint8Array }).writeIPC());
}

/** `copy` is for a table whose source may fill the same buffers again. */
function* importTable(table: ArrowTable, firstRow: number, copy: boolean): Generator<InputBatch> {
  for (const batch of table.batches) {
    const schema = fromArrowSchema(batch.schema);
    const { length } = batch.data;
    const step = Math.min(MAX_ROWS, Math.max(MIN_ROWS, Math.floor(MAX_CELLS / schema.fields.length)));
    for (let start = 0; start < length; start += step) {
      const rows = importRows(batch, schema, start, Math.min(length, start + step), { firstRow });
      for (const part of splitBatch(rows, MAX_ROWS, MAX_BYTES)) {
        yield copy ? { ...part, columns: part.columns.map(copyColumn) } : part;
      }
    }
    firstRow += length;
  }
}
