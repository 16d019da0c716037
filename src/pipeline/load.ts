// A bronze or silver step, batch by batch: which input comes next, and which batch an earlier run left unfinished.

import { createHash } from "node:crypto";
import { NotFoundError } from "../../common/errors.js";
import { emitWarning } from "../../common/warnings.js";
import { sql } from "../expressions/sql-tag.js";
import type { Snapshot } from "../snapshot.js";
import { changeLogOf, LOG_BATCH, needsChangeLog } from "./cdc/change-log.js";
import { latestBatch, LoadLedger } from "./ledger.js";
import { type Job, loadOrWait } from "./load-batch.js";
import { emptyReport, type TableReport, type ReportDraft } from "./report.js";
import { fileSource } from "./sources/files.js";
import type { StepSource } from "./sources/source.js";
import { tableSource } from "./sources/table.js";
import { type LoadStep, refersTo, type PipelineStep, type Target, targetsOf, type Upsert } from "./spec.js";
import type { Tables } from "./tables.js";
import { BATCH_COLUMN } from "./transform-rows.js";

/** One of a step's sources. They share the table's ledger, where an append flow's inputs carry its name. */
interface Feed extends Job {
  readonly appendFlow?: string;
  /** Whether only its first batch is taken. */
  readonly once?: boolean;
}

/** How far a step's table has come. */
interface Progress {
  readonly ledger: LoadLedger;
  readonly stepHash: string;
  target: Snapshot | undefined;
  latest: number;
}

// The ledger holds only JSON objects.
const appendFlowOf = (input: string): string | undefined => (JSON.parse(input) as Pick<Feed, "appendFlow">).appendFlow;

/** `steps` are all of the pipeline's. A source that one of them fills need not exist yet. */
export async function runLoadStep(
  step: LoadStep,
  tables: Tables,
  steps: readonly PipelineStep[],
  dryRun: boolean,
): Promise<TableReport> {
  const report = emptyReport(step.flow, step.layer, step.target.name, step.rules);
  const feeds = await feedsOf(step, tables, steps, report);
  if (feeds.length === 0) return report;
  const stepHash = createHash("sha256").update(JSON.stringify(step)).digest("hex");
  // The target is read first, so that the ledger knows every batch that it holds.
  const target = await tables.snapshot(step.target);
  const latest = await latestBatch(target, step.target);
  const ledger = await LoadLedger.open(tables, step.target.name);
  const progress = { ledger, stepHash, target, latest };
  const unfinished = ledger.unfinished(latest);
  const goesFirst = ({ appendFlow }: Feed): number =>
    Number(!!unfinished && appendFlowOf(unfinished.input) === appendFlow);
  for (const feed of feeds.toSorted((a, b) => goesFirst(b) - goesFirst(a))) await takeNewInput(feed, progress, dryRun);
  if (!dryRun) await clearAbandoned(step, tables, progress);
  warnIfMostAreQuarantined(step, report);
  return report;
}

async function takeNewInput(feed: Feed, progress: Progress, dryRun: boolean): Promise<void> {
  const { step, tables, source, report, appendFlow } = feed;
  const { ledger, stepHash } = progress;
  const isOwn = (input: string): boolean => appendFlowOf(input) === appendFlow;
  // The source is not asked again once it has given all that it had, or a steady stream would never let the run end.
  for (let isFirst = true, hasLooked = false, empty: string | undefined; ; isFirst = false) {
    const chain = ledger.taken(progress.latest);
    const taken = chain.map(({ input }) => input).filter(isOwn);
    if (feed.once && taken.length > 0) return;
    let batch = isFirst && !dryRun ? ledger.unfinished(progress.latest) : undefined;
    if (!batch || !isOwn(batch.input) || batch.step_hash !== stepHash || !(await source.isIntact(batch.input))) {
      const next = hasLooked ? undefined : await source.next(taken, empty);
      hasLooked = !source.hasHeldBack?.();
      const input = next && JSON.stringify({ appendFlow, ...(JSON.parse(next) as object) });
      if (input === undefined || input === empty) return;
      if (dryRun) {
        report.hadInput = true;
        report.files = [...report.files, ...source.filesIn(input)];
        return;
      }
      batch = await ledger.record({ follows: progress.latest, step_hash: stepHash, input });
    }
    if (await loadOrWait(feed, batch, chain, progress.target)) {
      progress.target = await tables.snapshot(step.target, report.versions.at(-1));
      progress.latest = batch.batch;
      empty = undefined;
    } else empty = batch.input;
  }
}

async function feedsOf(
  step: LoadStep,
  tables: Tables,
  steps: readonly PipelineStep[],
  report: ReportDraft,
): Promise<Feed[]> {
  // An append flow's rows go to the table as they are. DLT-META fills the quarantine from the flow's own source alone.
  const appended = { ...step, select: undefined, where: [], quarantine: step.isDltMeta ? undefined : step.quarantine };
  const planned: Pick<Feed, "step" | "appendFlow" | "once">[] = [
    { step, once: step.upsert?.once },
    ...(step.appends ?? []).map(({ name, source, once }) => ({
      step: { ...appended, source },
      appendFlow: name,
      once,
    })),
  ];
  const feeds: Feed[] = [];
  for (const feed of planned) {
    const source = await sourceFor(feed.step, tables, steps.flatMap(targetsOf), report);
    if (source) feeds.push({ ...feed, tables, source, report, undecidedUpsert: undecidedUpsert(step, steps) });
  }
  return feeds;
}

function undecidedUpsert({ layer, flow }: LoadStep, steps: readonly PipelineStep[]): Upsert | undefined {
  const silver = steps.find((step) => step.flow === flow && step.layer === "silver");
  const upsert = layer === "bronze" && silver?.layer === "silver" ? silver.upsert : undefined;
  return upsert?.ignoresNulls === undefined ? upsert : undefined;
}

async function sourceFor(
  step: LoadStep,
  tables: Tables,
  targets: readonly Target[],
  report: ReportDraft,
): Promise<StepSource | undefined> {
  const { source } = step;
  if (source.kind === "files") return fileSource(source, tables, report);
  const { name } = source.table;
  const own = targets.find((target) => refersTo(source.table, target));
  const table = await tables.open(own ?? source.table);
  if (!table && !own)
    throw new NotFoundError("TABLE_NOT_FOUND", `The source of flow ${step.flow}, ${name}, is not a table.`);
  // Partitions are overwritten commit by commit: in one batch, a second delivery would not replace the first.
  return table && tableSource(source, table, tables, step.overwritesPartitions);
}

/** Takes what batches that were given up had already written out of the quarantine and the change log. */
async function clearAbandoned(step: LoadStep, tables: Tables, { ledger, latest }: Progress): Promise<void> {
  const batches = ledger.abandoned(latest);
  if (batches.length === 0) return;
  const clear = async (target: Target, column: string): Promise<void> => {
    const table = await tables.open(target);
    const where = sql`${sql.identifier(column)} IN ${batches}`;
    if (table && (await table.scan({ where, limit: 1 }).count()) > 0)
      await table.delete({ where, signal: tables.signal });
  };
  if (step.quarantine) await clear(step.quarantine, BATCH_COLUMN);
  if (needsChangeLog(step)) await clear(changeLogOf(step.target, ledger.taken(latest)[0].batch), LOG_BATCH);
  if (step.upsert)
    for (const first of ledger.abandonedStarts(latest)) await tables.drop(changeLogOf(step.target, first));
}

function warnIfMostAreQuarantined({ quarantine, isDltMeta }: LoadStep, report: TableReport): void {
  const { passed, dropped, quarantined } = report;
  // In DLT-META's dialect, a quarantined row is also counted as passed or dropped.
  const all = passed + dropped + (isDltMeta ? 0 : quarantined);
  if (!quarantine || quarantined * 2 <= all) return;
  const advice = isDltMeta
    ? "In DLT-META's dialect, an expect_or_quarantine condition describes the rows to quarantine."
    : "An expect_or_quarantine condition describes the good rows. If it describes the bad ones, as in DLT-META, " +
      "drop the flow's tables and run with --dialect dlt-meta.";
  emitWarning(
    "MOST_ROWS_QUARANTINED",
    `${quarantined} of ${all} rows for ${report.table} went to ${quarantine.name}. ${advice}`,
  );
}
