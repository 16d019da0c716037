/// <reference lib="esnext.disposable" preserve="true" />
// The public `TableWriter` class: a queue of calls, cut into groups that are committed one at a time.

import { throwIfAborted, UsageError } from "../../../common/errors.js";
import { lazily } from "../../../common/lazy.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import type { StructType } from "../../../log/schema/types.js";
import { checkOptions } from "../../options.js";
import type { WriterContext } from "./commit-writes.js";
import { type TableWriterOptions, writeRowsChecks, type WriteRowsOptions, type WriteRowsResult } from "./options.js";
import { copyOfCall, type PendingWrite } from "./pending-write.js";
import { TxnOrder } from "./txn-order.js";

const loadCommit = lazily(() => import("./commit-writes.js"));

const MiB = 2 ** 20;
/** A timer that is set for longer fires at once. */
const LONGEST_DELAY_MS = 2 ** 31 - 1;

/** The calls that share a commit. */
interface Group {
  readonly writes: PendingWrite[];
  rows: number;
  bytes: number;
  /** Whether it has stopped waiting for more calls. It still takes them while an earlier group commits. */
  isDue: boolean;
  readonly timer: ReturnType<typeof setTimeout>;
  /** Told when every call has been answered, with the commit's failure if it had one. */
  readonly listeners: ((failure?: { readonly error: unknown }) => void)[];
}

/**
 * Appends rows from many callers in few commits. Make one with `table.writer()`, and close it before the program ends.
 * @example
 * await using writer = table.writer();
 * await Promise.all(rows.map((row) => writer.write(row)));
 */
export class TableWriter<T extends object = object> {
  readonly #context: WriterContext;
  readonly #limits: Required<Pick<TableWriterOptions, "maxRows" | "maxBytes" | "maxDelayMs" | "maxPendingBytes">>;
  readonly #waiting: Group[] = [];
  #committing: Group | undefined;
  #pendingBytes = 0;
  readonly #awaitingRoom: (() => void)[] = [];
  readonly #compactions = new Set<Promise<void>>();
  #schema: StructType | undefined;
  #closing: Promise<void> | undefined;
  readonly #onAbort = (): void => void this.flush().catch(() => undefined);

  /** @internal */
  constructor(log: DeltaLog, options: TableWriterOptions, validate?: WriterContext["validate"]) {
    const { maxRows = 100_000, maxBytes = 32 * MiB, maxDelayMs = 50, maxPendingBytes = 512 * MiB } = options;
    this.#limits = { maxRows, maxBytes, maxDelayMs: Math.min(maxDelayMs, LONGEST_DELAY_MS), maxPendingBytes };
    const onCompaction = (compaction: Promise<void>): void => {
      this.#compactions.add(compaction);
      void compaction.then(() => this.#compactions.delete(compaction));
    };
    this.#context = { log, options, order: new TxnOrder(), onCompaction, validate };
    this.#schema = log.lastSeen?.schema;
    options.signal?.addEventListener("abort", this.#onAbort);
  }

  /**
   * Appends a row or an array of rows, all or none, and resolves once they are committed. They are copied at once.
   * With `txn`, the call is skipped if its application has already committed that version or a later one.
   * @example
   * await using writer = table.writer();
   * const txn = { appId: "queue-0", version: 41 };
   * await writer.write(rows, { txn });
   * console.log((await writer.write(rows, { txn })).committed); // => false
   */
  write(rows: T | readonly T[], options?: WriteRowsOptions): Promise<WriteRowsResult> {
    return new Promise((resolve, reject) => {
      if (this.#closing)
        throw new UsageError("WRITER_CLOSED", "The writer is closed. Make another with table.writer().");
      throwIfAborted(this.#context.options.signal);
      if (options !== undefined) checkOptions("writer.write", options, writeRowsChecks);
      const txn = options?.txn && { appId: options.txn.appId, version: BigInt(options.txn.version) };
      this.#schema = this.#context.log.lastSeen?.schema ?? this.#schema;
      const { rows: copy, bytes } = copyOfCall(rows, this.#schema);
      // The room is freed before the caller hears, since it may write again at once.
      const freeing =
        <V>(answer: (value: V) => void) =>
        (value: V): void => {
          this.#pendingBytes -= bytes;
          answer(value);
        };
      this.#enqueue({ rows: copy, bytes, txn, resolve: freeing(resolve), reject: freeing(reject) });
    });
  }

  /**
   * Resolves once less than a full commit is waiting. A producer that does not await each write awaits this instead.
   * @example
   * await using writer = table.writer();
   * for (const row of rows) {
   *   await writer.ready();
   *   writer.write(row).catch(console.error);
   * }
   */
  async ready(): Promise<void> {
    if (this.#isBehind()) await new Promise<void>((resolve) => this.#awaitingRoom.push(resolve));
  }

  /**
   * Commits what is waiting, and resolves once all earlier calls are answered. It rejects if a commit fails, but not
   * for a bad row.
   * @example
   * await using writer = table.writer({ maxDelayMs: 60_000 });
   * writer.write(rows).catch(console.error);
   * await writer.flush();
   * console.log(await table.scan().count()); // => 4
   */
  async flush(): Promise<void> {
    const groups = this.#committing ? [this.#committing, ...this.#waiting] : this.#waiting;
    const ends = groups.map((group) => {
      group.isDue = true;
      return new Promise<{ readonly error: unknown } | undefined>((resolve) => group.listeners.push(resolve));
    });
    this.#commitNext();
    for (const failure of await Promise.all(ends)) if (failure) throw failure.error;
  }

  /**
   * Refuses later writes, flushes, and waits for any auto compaction.
   * @example
   * const writer = table.writer();
   * try {
   *   await writer.write(rows);
   * } finally {
   *   await writer.close();
   * }
   */
  close(): Promise<void> {
    return (this.#closing ??= this.flush().finally(async () => {
      await Promise.all(this.#compactions);
      this.#context.options.signal?.removeEventListener("abort", this.#onAbort);
    }));
  }

  /**
   * Closes the writer at the end of an `await using` block.
   * @example
   * await using writer = table.writer();
   */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #enqueue(write: PendingWrite): void {
    const { maxRows, maxBytes, maxPendingBytes } = this.#limits;
    const { rows, bytes, txn } = write;
    if (this.#pendingBytes > 0 && this.#pendingBytes + bytes > maxPendingBytes) {
      if (txn) this.#context.order.failed(txn);
      throw new UsageError(
        "WRITER_FULL",
        `The rows were not written: ${this.#pendingBytes} bytes are already waiting. Await each write or writer.ready(), or raise maxPendingBytes.`,
      );
    }
    const last = this.#waiting.at(-1);
    const fits = last && last.rows + rows.length <= maxRows && last.bytes + bytes <= maxBytes;
    const group = fits ? last : this.#startGroup();
    group.writes.push(write);
    group.rows += rows.length;
    group.bytes += bytes;
    this.#pendingBytes += bytes;
    this.#commitNext();
  }

  #startGroup(): Group {
    const timer = setTimeout(() => {
      group.isDue = true;
      this.#commitNext();
    }, this.#limits.maxDelayMs);
    const group: Group = { writes: [], rows: 0, bytes: 0, isDue: false, timer, listeners: [] };
    this.#waiting.push(group);
    return group;
  }

  /** Whether a whole commit's worth is waiting, or so much that the next writes might be refused. */
  #isBehind(): boolean {
    const { maxRows, maxBytes, maxPendingBytes } = this.#limits;
    const next = this.#waiting.at(0);
    if (this.#waiting.length > 1 || this.#pendingBytes > maxPendingBytes / 2) return true;
    return next !== undefined && (next.rows >= maxRows || next.bytes >= maxBytes);
  }

  #commitNext(): void {
    const group = this.#waiting.at(0);
    if (group && !this.#committing && (group.isDue || this.#isBehind())) {
      this.#committing = this.#waiting.shift();
      clearTimeout(group.timer);
      loadCommit()
        .then(({ commitWrites }) => commitWrites(this.#context, group.writes))
        .then(
          () => this.#ended(group),
          (error: unknown) => this.#ended(group, { error }),
        );
    }
    if (this.#awaitingRoom.length > 0 && !this.#isBehind())
      for (const resolve of this.#awaitingRoom.splice(0)) resolve();
  }

  #ended(group: Group, failure?: { readonly error: unknown }): void {
    this.#committing = undefined;
    for (const listener of group.listeners) listener(failure);
    this.#commitNext();
  }

  static {
    // Where the runtime lacks the symbol, esbuild and Babel compile `await using` to look for this one.
    Reflect.defineProperty(this.prototype, Symbol.for("Symbol.asyncDispose"), {
      value(this: TableWriter): Promise<void> {
        return this.close();
      },
    });
  }
}
