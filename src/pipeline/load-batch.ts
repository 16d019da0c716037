// Loads one batch. The target's commit comes last and alone decides that the batch was taken. Those of the quarantine
// and the change log come before it: a batch that is tried again skips them, and one that is given up has its rows deleted.

import { DataError, hasCode } from "../../common/errors.js";
import type { StructType } from "../../log/schema/types.js";
import type { Input, InputBatch } from "../columns/input.js";
import type { ChangeResult } from "../operations/change.js";
import type { WriteOptions } from "../operations/write/options.js";
import type { Snapshot } from "../snapshot.js";
import { ChangeLog, needsChangeLog } from "./cdc/change-log.js";
import { withoutHistoryColumns } from "./cdc/history-columns.js";
import { warnOfAbsentKey } from "./cdc/partial-rows.js";
import type { Destination } from "./cdc/replace-rows.js";
import { applySnapshot, type IncomingSnapshot } from "./cdc/snapshots.js";
import { Upserter } from "./cdc/upsert.js";
import { concurrentRunError, APP_ID, latestBatch, type LedgerRow } from "./ledger.js";
import type { ReportDraft } from "./report.js";
import type { StepSource } from "./sources/source.js";
import type { LoadStep, Target, Upsert } from "./spec.js";
import type { Tables } from "./tables.js";
import { addToReport, RowTransformer, type RunClock } from "./transform-rows.js";

export interface Job {
  readonly step: LoadStep;
  readonly tables: Tables;
  readonly source: StepSource;
  readonly report: ReportDraft;
  /** The silver upsert that these rows feed, if it does not set ignore_null_updates. */
  readonly undecidedUpsert: Upsert | undefined;
}

/**
 * `taken` are the batches that `target` holds. False if the batch waits for rows: until they come, a source may lack
 * columns that the step names.
 */
export async function loadOrWait(
  job: Job,
  batch: LedgerRow,
  taken: readonly LedgerRow[],
  target: Snapshot | undefined,
): Promise<boolean> {
  const { step, tables } = job;
  const numbers = [...taken, batch].map((row) => row.batch);
  const changeLog = needsChangeLog(step) ? await ChangeLog.open(tables, step.target, target, numbers) : undefined;
  const load = new BatchLoad(job, batch, target, changeLog);
  try {
    return await load.run();
  } catch (error) {
    if (!isMissingColumn(error) || (await load.hasRows())) throw error;
    return false;
  }
}

function isMissingColumn(error: unknown): boolean {
  const fault = hasCode(error, "INVALID_PIPELINE_SPEC") ? error.cause : error;
  return (["UNRESOLVED_COLUMN", "FIELD_NOT_FOUND", "DELTA_PARTITION_COLUMN_NOT_FOUND"] as const).some((code) =>
    hasCode(fault, code),
  );
}

class BatchLoad {
  private readonly moment: RunClock;
  private readonly txn: { readonly appId: string; readonly version: number };
  /** The columns that earlier batches had, which give text its types. */
  private readonly known: StructType | undefined;

  constructor(
    private readonly job: Job,
    private readonly batch: LedgerRow,
    private readonly target: Snapshot | undefined,
    private readonly changeLog: ChangeLog | undefined,
  ) {
    this.moment = { timeZone: job.tables.timeZone, now: batch.planned.getTime() };
    this.txn = { appId: APP_ID, version: batch.batch };
    const own = target && (job.step.upsert?.history ? withoutHistoryColumns(target.schema) : target.schema);
    this.known = (target && changeLog?.schema) ?? own;
  }

  /** False if there are no columns yet to make the table from. */
  async run(): Promise<boolean> {
    const { job, batch, target, moment } = this;
    const { step, source, report } = job;
    // A source that has had no rows may still lack the key and sequence columns.
    if (step.upsert && !step.upsert.isSnapshots && !target && !(await this.hasRows())) return false;
    if (step.quarantine) await this.fillQuarantine(step.quarantine);

    let undecided = job.undecidedUpsert;
    const result = await this.pass(this.open(), (transformer, rows) => {
      const good = mapped(rows, (part) => {
        const classified = transformer.classifyOrFail(part);
        addToReport(report, classified);
        const kept = transformer.kept(classified);
        if (undecided && warnOfAbsentKey(undecided, kept, target?.schema, moment)) undecided = undefined;
        return kept;
      });
      return this.commit(transformer.schema, good);
    });
    if (!result) return false;
    if (!result.committed) throw concurrentRunError(step.target.name);
    report.hadInput = true;
    report.versions = [...report.versions, result.version];
    report.files = [...report.files, ...source.filesIn(batch.input)];
    if (step.overwritesPartitions) report.replacedPartitions += result.partitions.replaced.length;
    return true;
  }

  async hasRows(): Promise<boolean> {
    const input = await this.open();
    try {
      for await (const { length } of input.batches) if (length > 0) return true;
      return false;
    } finally {
      await input.close();
    }
  }

  private open(): Promise<Input> {
    return this.job.source.open(this.batch.input, this.known);
  }

  /** One pass over the input. Any failure in it comes before the commit that it feeds. */
  private async pass<T>(
    opening: Promise<Input>,
    use: (transformer: RowTransformer, rows: AsyncIterable<InputBatch>) => Promise<T>,
  ): Promise<T | undefined> {
    const { job, batch, known } = this;
    const input = await opening;
    async function* rows(): AsyncGenerator<InputBatch, void> {
      yield* input.batches;
      if (await job.source.isIntact(batch.input)) return;
      throw new DataError(
        "SOURCE_CHANGED",
        `The source of ${job.step.target.name} changed while it was read. Run again once it is whole.`,
      );
    }
    try {
      const schema = input.schema?.fields.length ? input.schema : known;
      return schema && (await use(new RowTransformer(job.step, schema, known, this.moment), rows()));
    } finally {
      await input.close();
    }
  }

  private async fillQuarantine(quarantine: Target): Promise<void> {
    const { job, txn } = this;
    const written = await this.pass(this.open(), (transformer, rows) => {
      const bad = mapped(rows, (part) => transformer.quarantined(transformer.classifyOrFail(part), txn.version));
      const options: WriteOptions = { mode: "append", schemaMode: "merge", txn };
      return job.tables.writeBatches(quarantine, transformer.quarantineSchema, bad, options);
    });
    // It may have been skipped for a later batch's sake, and then lacks this one's rows.
    const held = written && (await latestBatch(await job.tables.snapshot(quarantine, written.version), quarantine));
    if (written && held !== txn.version) throw concurrentRunError(quarantine.name);
  }

  private async commit(schema: StructType, rows: AsyncIterable<InputBatch>): Promise<ChangeResult> {
    const { job, target, moment, changeLog } = this;
    const { step, tables, source } = job;
    const { upsert } = step;
    // From the version that was read, a batch of another run is a conflict.
    const change = { txn: this.txn, readVersion: target?.version, signal: tables.signal };
    if (!upsert) return tables.writeBatches(step.target, schema, rows, { ...change, ...modeOf(step, target) });

    const partitionColumns = target?.partitionColumns ?? step.target.partitionBy ?? [];
    const to: Destination = { tables, target: step.target, current: target, partitionColumns, change, moment };
    if (upsert.isSnapshots) return applySnapshot(upsert, this.asSnapshot(schema, rows), to);
    if (changeLog) return changeLog.apply(upsert, schema, rows, to);

    const upserter = new Upserter(upsert, schema, to);
    await upserter.take(rows);
    if ((upsert.ignoresNulls || (target && upserter.mayLackSequence)) && source.openAll) {
      await this.pass(source.openAll(this.batch.input), (own, all) => {
        const changes = mapped(all, (part) => own.kept(own.classify(part)));
        return upsert.ignoresNulls ? upserter.combineWith(changes) : upserter.dropOutdated(changes);
      });
    }
    return upserter.commit();
  }

  private asSnapshot(schema: StructType, rows: AsyncIterable<InputBatch>): IncomingSnapshot {
    const { job, batch } = this;
    const number = job.source.snapshotNumber?.(batch.input);
    const time = BigInt(batch.planned.getTime()) * 1000n;
    const version: IncomingSnapshot["version"] =
      number === undefined ? { type: "timestamp", value: time } : { type: "long", value: number };
    // DLT-META's files take snapshots of bronze tables that only append.
    return { schema, rows, version, mayRepeatKeys: job.step.isDltMeta === true && job.step.layer === "silver" };
  }
}

function modeOf({ overwritesPartitions }: LoadStep, target: Snapshot | undefined): WriteOptions {
  if (!target) return { mode: "error" };
  const mode: WriteOptions = overwritesPartitions
    ? { mode: "overwrite", partitionOverwriteMode: "dynamic" }
    : { mode: "append" };
  return { ...mode, schemaMode: "merge" };
}

async function* mapped(
  batches: AsyncIterable<InputBatch>,
  change: (batch: InputBatch) => InputBatch,
): AsyncGenerator<InputBatch, void> {
  for await (const batch of batches) yield change(batch);
}
