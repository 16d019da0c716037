// Commits a group of a writer's calls as one append, and answers each. A call with a bad row is left out and fails alone.

import { sleep, yieldToEventLoop } from "../../../common/concurrency.js";
import { ConflictError, DataError, hasCode } from "../../../common/errors.js";
import { publishRetry, traceOperation } from "../../../common/telemetry.js";
import { emitWarningOnce } from "../../../common/warnings.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import type { TableState } from "../../../log/segment/table-state.js";
import type { Batch } from "../../../log/values/column.js";
import { openInput, type TableData } from "../../columns/input.js";
import { type Change, type ChangeResult, changeTable, type Outcome } from "../change.js";
import { DataWriter } from "../files/data-writer.js";
import { RowRules } from "../rules/row-rules.js";
import { assertNoNewColumns } from "../write/definition.js";
import { outcomeOf } from "../write/index.js";
import { adviseRewrite } from "../write/rewrite-advice.js";
import type { TableWriterOptions } from "./options.js";
import type { PendingWrite } from "./pending-write.js";
import { markedTxn, UNDONE } from "../undone-txn.js";
import type { SortedWrites, TxnOrder } from "./txn-order.js";

export interface WriterContext {
  readonly log: DeltaLog;
  readonly options: TableWriterOptions;
  readonly order: TxnOrder;
  /** Is given the auto compaction that follows a commit. */
  readonly onCompaction: (compaction: Promise<void>) => void;
  /** Passes rows through the table's validator, if it has one. */
  readonly validate?: (rows: TableData) => Promise<TableData>;
}

/** An append conflicts only with a change of the table's definition, identity values or the same application. */
const MAX_ATTEMPTS = 30;
const PAUSE_MS = 10;
const CALLS_AT_ONCE = 2048;

/** Answers every call. It also throws, if the commit as a whole failed. */
export async function commitWrites(context: WriterContext, writes: readonly PendingWrite[]): Promise<void> {
  const group = new WriteGroup(context, writes);
  try {
    await traceOperation("writer.commit", context.log.folder.url, () => group.commit());
  } catch (error) {
    const { left } = group;
    if (!(error instanceof DataError)) {
      for (const write of left) fail(context, write, error);
      throw error;
    }
    // Some values, such as those of a partition column, fail only as files are written. Halves that are committed apart find their call.
    if (left.length <= 1) return left.forEach((write) => drop(context, write, error));
    const outcomes = [];
    for (const half of halvesOf(left)) outcomes.push(...(await Promise.allSettled([commitWrites(context, half)])));
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  }
}

class WriteGroup {
  private sorted: SortedWrites = { fresh: [], repeats: [], refused: new Map() };

  constructor(
    private readonly context: WriterContext,
    /** The calls that have not been found bad. */
    public left: readonly PendingWrite[],
  ) {}

  async commit(): Promise<ChangeResult> {
    const { log, options } = this.context;
    const { signal, userMetadata } = options;
    for (let attempt = 1; ; attempt++) {
      try {
        const result = await changeTable(log, { signal, userMetadata }, (change, state) => this.plan(change, state));
        this.answer(result.version);
        return result;
      } catch (error) {
        // Only a conflict is tried again. After an unknown outcome, that could write the rows twice.
        if (!(error instanceof ConflictError) || attempt === MAX_ATTEMPTS) throw error;
        publishRetry("conflict", log.folder.url, attempt);
        await sleep(Math.random() * PAUSE_MS * attempt, signal);
      }
    }
  }

  private async plan(change: Change, state: TableState): Promise<Outcome | undefined> {
    const { order, options, onCompaction } = this.context;
    for (const appId of new Set(this.left.flatMap(({ txn }) => txn?.appId ?? []))) {
      order.observe(appId, await change.transaction.readTransaction(appId));
    }
    const rules = new RowRules(state, change.log.timeZone, change.now, change.identities);
    const batches = await this.admit(change, rules);
    if (this.sorted.repeats.length > 0) await warnOfUndoneRepeats(state, this.sorted.repeats);
    for (const { txn } of this.sorted.fresh) if (txn) change.applicationVersions.set(txn.appId, txn.version);
    const rows = batches.reduce((sum, { length }) => sum + length, 0);
    if (rows > 0) {
      const writer = await DataWriter.open(change, state, options);
      for (const batch of batches) await writer.write(batch);
      for (const file of await writer.finish()) change.adds.push(file);
      change.definition = rules.withHighWaterMarks(change.now);
    }
    return { ...outcomeOf(change, { mode: "append" }, { rows, files: change.adds }), waitElsewhere: onCompaction };
  }

  /** The rows to write. Converting all calls together is far quicker, so they are looked at apart only if that fails. */
  private async admit(change: Change, rules: RowRules): Promise<Batch[]> {
    for (;;) {
      this.sorted = this.context.order.sort(this.left);
      try {
        return await checkedRows(this.context, change, rules, this.sorted.fresh);
      } catch (error) {
        // Rules of its own keep the search from using up identity values.
        const trial = new RowRules(rules.definition, change.log.timeZone, change.now);
        const bad = new Map<PendingWrite, unknown>();
        await findBad(this.sorted.fresh, (writes) => checkedRows(this.context, change, trial, writes), bad);
        if (bad.size === 0) throw error;
        for (const [write, reason] of bad) {
          adviseRewrite(reason, rules.definition.schema, undefined);
          drop(this.context, write, reason);
        }
        this.left = this.left.filter((write) => !bad.has(write));
      }
    }
  }

  private answer(version: number): void {
    const { context, sorted } = this;
    const [written, skipped] = [true, false].map((committed) => Object.freeze({ version, committed }));
    for (const { txn, rows, resolve } of sorted.fresh) {
      if (txn) context.order.committed(txn);
      resolve(txn || rows.length > 0 ? written : skipped);
    }
    for (const { resolve } of sorted.repeats) resolve(skipped);
    for (const [write, error] of sorted.refused) fail(context, write, error);
  }
}

/** A commit records only the highest version of its calls, so which of the lower ones an undo took is not known. */
async function warnOfUndoneRepeats(state: TableState, repeats: readonly PendingWrite[]): Promise<void> {
  for (const [mark, { version }] of await state.transactions()) {
    const undone = version === UNDONE && markedTxn(mark);
    if (!undone || !repeats.some(({ txn }) => txn?.appId === undone.appId && txn.version <= undone.version)) continue;
    emitWarningOnce(
      "UNDONE_TXN_SKIPPED",
      `A writer skipped calls of "${undone.appId}" as repeats, but the commit that ended with its version ${undone.version} has been undone. To have those rows back, undo the undo, or write them without txn.`,
    );
  }
}

/** The calls' rows in the table's schema, once they have passed its rules. */
async function checkedRows(
  { validate }: WriterContext,
  change: Change,
  rules: RowRules,
  writes: readonly PendingWrite[],
): Promise<Batch[]> {
  const { schema } = rules.definition;
  const rows: object[] = [];
  for (const [i, write] of writes.entries()) {
    if (validate && i % CALLS_AT_ONCE === CALLS_AT_ONCE - 1) await yieldToEventLoop();
    // An array is given back as an array.
    const own = validate ? ((await (write.validated ??= validate(write.rows))) as object[]) : write.rows;
    for (const row of own) rows.push(row);
  }
  const input = await openInput(rows, {
    schema,
    allowExtra: true,
    timeZone: change.log.timeZone,
    signal: change.options.signal,
  });
  const batches: Batch[] = [];
  let firstRow = 0;
  for await (const batch of input.batches) {
    assertNoNewColumns(schema, batch.schema, "table");
    batches.push(rules.applyToNew(batch, firstRow));
    firstRow += batch.length;
  }
  return batches;
}

/** Finds by bisection the calls that fail the check alone. Their errors then count rows from the call's own first. */
async function findBad(
  writes: readonly PendingWrite[],
  check: (writes: readonly PendingWrite[]) => Promise<unknown>,
  bad: Map<PendingWrite, unknown>,
): Promise<void> {
  for (const half of halvesOf(writes)) {
    try {
      await check(half);
    } catch (error) {
      if (half.length === 0 || hasCode(error, "ABORTED")) throw error;
      if (half.length === 1) bad.set(half[0], error);
      else await findBad(half, check, bad);
    }
  }
}

function halvesOf<T>(items: readonly T[]): T[][] {
  const middle = Math.ceil(items.length / 2);
  return [items.slice(0, middle), items.slice(middle)];
}

function fail({ order }: WriterContext, write: PendingWrite, error: unknown): void {
  if (write.txn) order.failed(write.txn);
  write.reject(error);
}

function drop({ order }: WriterContext, write: PendingWrite, error: unknown): void {
  if (write.txn) order.dropped(write.txn);
  write.reject(error);
}
