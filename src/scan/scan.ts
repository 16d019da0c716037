// The public `Scan` class, which returns a query's rows as Arrow or as plain objects.

import type { RecordBatch, Schema, Table } from "apache-arrow";
import { joinBytes } from "../../common/bytes.js";
import { yieldToEventLoop } from "../../common/concurrency.js";
import { throwIfAborted, UsageError } from "../../common/errors.js";
import type { StructType } from "../../log/schema/types.js";
import type { Batch } from "../../log/values/column.js";
import { utf8 } from "../../log/values/text.js";
import { arrowBytes } from "../columns/arrow-ipc.js";
import { sliceBatch, splitBatch } from "../columns/batch.js";
import { BATCHES, type Input } from "../columns/input.js";
import { toRows } from "../columns/rows.js";
import { aBoolean, checkOptions, oneOf } from "../options.js";
import { areWorkersBusy } from "../parquet/runtime/pool.js";
import { readWhile } from "./early-start.js";
import { readsBehind, withReads, type TableRead } from "./provenance.js";

/** What a scan reads, once its version and options are settled. */
export interface ScanPlan {
  readonly schema: StructType;
  readonly offset?: number;
  readonly limit?: number;
  readonly signal?: AbortSignal;
  /** The table versions that the rows come from. A write of the rows checks for conflicts since then. */
  readonly reads?: readonly TableRead[];
  /** `wantsAll` says that the caller will not stop early. */
  batches(wantsAll?: boolean): AsyncIterable<Batch>;
  /** The number of rows before `offset` and `limit`, by a way cheaper than `batches`. It may stop once it reaches their sum. */
  count?(): Promise<number>;
}

/** How `rows` and `toRows` turn columns into JavaScript values. */
export interface RowOptions {
  /** How long columns come back. With "number", a value past 2^53 is an error. Default: "bigint". */
  readonly longs?: "bigint" | "number";
  /**
   * Gives values that `JSON.stringify` keeps whole. A long is a number if that is exact, and text otherwise. Timestamps,
   * NaN and the infinities are text, binary is base64, and a map is an object, or pairs if its keys are not text.
   * Default: what the table was opened with, or else false.
   */
  readonly json?: boolean;
}

/** The options of `scan.toReadableStream`. */
export interface StreamOptions {
  /** An Arrow IPC stream, or a line of JSON for each row, with the values of `json: true`. Default: "arrow". */
  readonly format?: "arrow" | "jsonl";
}

/** `Uint8Array<ArrayBuffer>`, which a `Response` takes, in a spelling that TypeScript before 5.7 also knows. */
type OwnBytes = ReturnType<Uint8Array["slice"]>;

/** A row as a plain object, by column name. docs/types.md gives the value of each type; a long is a bigint. */
export type Row = Record<string, unknown>;

/** Few enough that turning them into objects does not hold up the event loop. */
const ROWS_AT_ONCE = 8192;

let arrow: typeof import("../columns/arrow.js") | undefined;

/** Each `import()` costs a fraction of a millisecond, even of a module that is loaded. */
async function loadArrow(): Promise<NonNullable<typeof arrow>> {
  return (arrow ??= await import("../columns/arrow.js"));
}

/**
 * A query that has not run yet. Its first use pins the version, and each use reads that version again. Iterating gives
 * Arrow record batches, read only as fast as they are taken. A scan can also be the data of a write.
 * @example
 * const scan = table.scan({ columns: ["id", "price"], where: "price > 25" });
 * console.log(await scan.toRows()); // => [ { id: 3n, price: 30 } ]
 */
export class Scan implements AsyncIterable<RecordBatch> {
  readonly #prepare: () => Promise<ScanPlan>;
  readonly #json: boolean | undefined;
  #plan: ScanPlan | undefined;

  /** @internal */
  constructor(prepare: () => Promise<ScanPlan>, defaults: Pick<RowOptions, "json"> = {}) {
    this.#json = defaults.json;
    this.#prepare = prepare;
    withReads(this, async () => (await this.#planned()).reads ?? []);
  }

  /**
   * The columns that the scan gives. It counts as a use, so it pins the version.
   * @example
   * const { fields } = await table.scan({ columns: ["price"] }).schema();
   * console.log(fields[0].type); // => double
   */
  async schema(): Promise<StructType> {
    // A copy, since the fields are those that the table reads and commits by.
    return structuredClone((await this.#planned()).schema);
  }

  /**
   * Streams the rows as Arrow record batches, so a table need not fit in memory.
   * @example
   * let count = 0;
   * for await (const batch of table.scan()) count += batch.numRows;
   * console.log(count); // => 3
   */
  async *[Symbol.asyncIterator](): AsyncGenerator<RecordBatch, void> {
    let schema: Schema | undefined;
    // Arrow takes as long to load as a million rows do to decode, which other threads can do meanwhile.
    for await (const batch of arrow ? this.#batches() : readWhile(loadArrow(), this.#batches(), areWorkersBusy)) {
      const { toArrowSchema, toRecordBatch } = await loadArrow();
      yield toRecordBatch(batch, (schema ??= toArrowSchema((await this.#planned()).schema)));
    }
  }

  /**
   * Reads all rows into one Arrow table.
   * @example
   * const arrow = await table.scan().toArrow();
   * console.log(arrow.numRows); // => 3
   */
  async toArrow(): Promise<Table> {
    const { toArrowSchema, toRecordBatch, toTable } = await loadArrow();
    const schema = toArrowSchema((await this.#planned()).schema);
    const batches: RecordBatch[] = [];
    for await (const batch of this.#batches(true)) batches.push(toRecordBatch(batch, schema));
    return toTable(schema, batches);
  }

  /**
   * Reads all rows into the bytes of an Arrow IPC stream, which `tableFromIPC` of any Arrow library opens.
   * @example
   * const response = new Response(await table.scan().toArrowIPC());
   */
  async toArrowIPC(): Promise<OwnBytes> {
    const pieces: Uint8Array[] = [];
    for await (const piece of this.#arrowBytes(true)) pieces.push(piece);
    return joinBytes(pieces);
  }

  /**
   * The rows as a web stream of bytes, read only as fast as they are taken. If the scan fails, so does the stream.
   * @example
   * const response = new Response(table.scan().toReadableStream({ format: "jsonl" }));
   */
  toReadableStream(options?: StreamOptions): ReadableStream<Uint8Array> {
    checkOptions("toReadableStream", options, { format: oneOf("arrow", "jsonl") });
    const pieces = options?.format === "jsonl" ? this.#jsonLines() : this.#arrowBytes();
    return new ReadableStream<Uint8Array>(
      {
        async pull(controller): Promise<void> {
          const next = await pieces.next();
          if (next.done) controller.close();
          else controller.enqueue(next.value);
        },
        cancel: async (): Promise<void> => void (await pieces.return()),
      },
      { highWaterMark: 0 },
    );
  }

  /**
   * Streams the rows as plain objects, one at a time.
   * @example
   * let total = 0;
   * for await (const { price } of table.scan().rows<{ price: number }>()) total += price;
   * console.log(total); // => 60
   */
  rows<T = Row>(options?: RowOptions): AsyncGenerator<T, void> {
    return withReads(this.#rows<T>(options), () => readsBehind(this));
  }

  /**
   * Reads all rows into an array of plain objects.
   * @example
   * const [dearest] = await table.scan({ orderBy: "price DESC", limit: 1 }).toRows({ longs: "number" });
   * console.log(dearest.id); // => 3
   */
  async toRows<T = Row>(options?: RowOptions): Promise<T[]> {
    const all: T[] = [];
    for await (const rows of this.#rowChunks<T>(options, true)) for (const row of rows) all.push(row);
    return all;
  }

  /**
   * The number of rows, from the log alone where that is enough.
   * @example
   * console.log(await table.scan({ where: "day >= '2026-01-02'" }).count()); // => 2
   */
  async count(): Promise<number> {
    const plan = await this.#planned();
    throwIfAborted(plan.signal);
    if (!plan.count) return countRows(this.#batches());
    return Math.min(Math.max(0, (await plan.count()) - (plan.offset ?? 0)), plan.limit ?? Infinity);
  }

  /** @internal */
  async [BATCHES](): Promise<Input> {
    const batches = this.#batches();
    const close = async (): Promise<void> => void (await batches.return());
    return { schema: await this.schema(), batches, close };
  }

  async #planned(): Promise<ScanPlan> {
    if (this.#plan) return this.#plan;
    const plan = await this.#prepare();
    // If two first uses race, both get the plan that was ready first.
    return (this.#plan ??= plan);
  }

  async *#batches(wantsAll = false): AsyncGenerator<Batch, void> {
    const plan = await this.#planned();
    throwIfAborted(plan.signal);
    let left = plan.limit ?? Infinity;
    let toSkip = plan.offset ?? 0;
    if (left === 0) return;
    for await (const batch of plan.batches(wantsAll && plan.limit === undefined)) {
      throwIfAborted(plan.signal);
      const part = sliceBatch(batch, toSkip, toSkip + left);
      if (toSkip === 0 || part.length > 0) yield part;
      toSkip = Math.max(0, toSkip - batch.length);
      left -= part.length;
      if (left <= 0) return;
      await yieldToEventLoop();
    }
  }

  async *#arrowBytes(wantsAll = false): AsyncGenerator<Uint8Array, void> {
    yield* arrowBytes((await this.#planned()).schema, this.#batches(wantsAll), false);
  }

  async *#jsonLines(): AsyncGenerator<Uint8Array, void> {
    for await (const rows of this.#rowChunks({ json: true }))
      yield utf8(rows.map((row) => `${JSON.stringify(row)}\n`).join(""));
  }

  async *#rows<T>(options: RowOptions | undefined): AsyncGenerator<T, void> {
    for await (const rows of this.#rowChunks<T>(options)) yield* rows;
  }

  async *#rowChunks<T>(options: RowOptions | undefined, wantsAll = false): AsyncGenerator<T[], void> {
    checkOptions("rows", options, { longs: oneOf("bigint", "number"), json: aBoolean });
    const { longs, json = this.#json } = options ?? {};
    if (json && longs === "bigint") {
      throw new UsageError("INVALID_OPTION", 'JSON has no bigints. With longs: "bigint", give json: false.');
    }
    let firstRow = 0;
    for await (const batch of this.#batches(wantsAll)) {
      for (const part of splitBatch(batch, ROWS_AT_ONCE, Infinity)) {
        // `T` is the caller's claim, and is not checked.
        yield toRows(part, { longs, json, firstRow }) as T[];
        firstRow += part.length;
        await yieldToEventLoop();
      }
    }
  }
}

export async function countRows(batches: AsyncIterable<Batch>, enough = Infinity): Promise<number> {
  let count = 0;
  for await (const batch of batches) {
    count += batch.length;
    if (count >= enough) break;
  }
  return count;
}
