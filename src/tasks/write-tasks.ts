// A write in pieces: one process plans it, workers stage files, and one process commits all of them at once.

import { mapLimit } from "../../common/concurrency.js";
import { ConflictError, NotFoundError, UnsupportedError, UsageError } from "../../common/errors.js";
import { type JsonObject, parseJson, stringifyJson } from "../../common/json.js";
import type { AddFile } from "../../log/actions.js";
import { decodeAdd } from "../../log/commit/decode-actions.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { assertWritable } from "../../log/features/check.js";
import type { TableState } from "../../log/segment/table-state.js";
import type { TableData } from "../columns/input.js";
import { Change, changeTable, type ChangeOptions, type ChangeResult } from "../operations/change.js";
import type { FileOptions } from "../operations/files/data-writer.js";
import { changeChecks, fileChecks } from "../operations/option-checks.js";
import { isTxnWritten } from "../operations/undone-txn.js";
import { checkMode, outcomeOf, replaceFiles, writeRows } from "../operations/write/index.js";
import { writeChecks, type WriteOptions } from "../operations/write/options.js";
import { aBoolean, aCount, aName, checkOptions, must, oneOf, shaped, type OptionChecks } from "../options.js";
import { readsOfTable } from "../scan/provenance.js";
import type { DeltaTable } from "../table.js";
import { tableRowChecks } from "../typed/row-options.js";
import { type RowValidator, validated } from "../typed/validator.js";
import { addressOf, aTableAddress, checkEnvelope, FORMAT, openAddress, workerChecks } from "./envelope.js";
import type { TableAddress, WorkerOptions } from "./envelope.js";

/** The options of `planWrite`. */
export interface PlanWriteOptions extends Pick<WriteOptions, "partitionOverwriteMode" | "readVersion" | "txn"> {
  /** An overwrite replaces the whole table, unless `partitionOverwriteMode` is "dynamic". */
  readonly mode: "append" | "overwrite";
  /** How many tasks there are. They are numbered from 0, and the commit needs a receipt from each. */
  readonly tasks: number;
}

/** A write that several workers share, as plain JSON. Pass it unchanged to `stageFiles` and `commitReceipts`. */
export interface WritePlan {
  /** Tells it from a task or a receipt. */
  readonly kind: "write plan";
  /** The version of this layout. A release with another one fails with `UNSUPPORTED_TASK_FORMAT`. */
  readonly format: number;
  /** Unique to this plan. */
  readonly job: string;
  /** Where the table is. Each worker brings its own credentials. */
  readonly table: TableAddress;
  /** The table's unique id. If another table has taken its place, the write fails with `TABLE_REPLACED`. */
  readonly tableId: string;
  /** Files are written for this version, and conflicts count from it. */
  readonly version: number;
  /** How many tasks there are. The commit needs a receipt from each. */
  readonly tasks: number;
  /** As it was given to `planWrite`. */
  readonly mode: "append" | "overwrite";
  /** As it was given to `planWrite`, or else "static". */
  readonly partitionOverwriteMode: "static" | "dynamic";
  /** `partitionOverwriteMode` was given as undefined, which the commit warns of if it drops a partition. */
  readonly isModeUnset?: true;
  /** The table's handle has a validator, so each worker must bring one. */
  readonly needsValidator?: true;
  /** What the commit records, so that the plan is not committed twice. */
  readonly txn: {
    /** As given to `planWrite`, or else "deltalog.job." and the plan's `job`. */
    readonly appId: string;
    /** A whole number as text, so that no serialiser rounds it. */
    readonly version: string;
  };
}

/** The files that one task has staged, as plain JSON. Send it back unchanged, for `commitReceipts`. */
export interface Receipt {
  /** Tells it from a task or a plan. */
  readonly kind: "receipt";
  /** The version of this layout. A release with another one fails with `UNSUPPORTED_TASK_FORMAT`. */
  readonly format: number;
  /** The `job` of its plan. No other plan accepts it. */
  readonly job: string;
  /** The task's number, from 0. */
  readonly task: number;
  /** How many rows the staged files hold. */
  readonly rows: number;
  /** The version of the table itself that the rows were read from, if that is before the plan's. */
  readonly readVersion?: number;
  /** For `commitReceipts` alone. */
  readonly files: string;
}

/** The options of `stageFiles`. */
export interface StageOptions extends WorkerOptions, FileOptions, Pick<ChangeOptions, "onProgress"> {
  /** A Standard Schema that each row must pass. It must be given if the plan's table was opened with one. */
  readonly validator?: RowValidator;
}

/** The options of `commitReceipts`. */
export interface CommitOptions
  extends WorkerOptions, Pick<WriteOptions, "dryRun" | "userMetadata" | "allowDroppingPartitions"> {}

const STATS_AT_ONCE = 16;
const aMode = oneOf("append", "overwrite");
const { partitionOverwriteMode, allowDroppingPartitions } = writeChecks;
const { readVersion, txn, dryRun, userMetadata, onProgress } = changeChecks;
const planChecks: OptionChecks<PlanWriteOptions> = {
  mode: aMode,
  tasks: aCount,
  partitionOverwriteMode,
  readVersion,
  txn,
};
const aWholeText = must("a whole number as text", (value) => typeof value === "string" && /^-?\d{1,19}$/.test(value));

/**
 * Plans a write to a table that exists. It stores nothing.
 * @example
 * const plan = await planWrite(table, { mode: "overwrite", partitionOverwriteMode: "dynamic", tasks: 8 });
 * const message = JSON.stringify(plan);
 */
export async function planWrite(table: DeltaTable, options: PlanWriteOptions): Promise<WritePlan> {
  checkOptions("planWrite", options, planChecks, ["mode", "tasks"]);
  const { log } = table;
  const state = await log.at({ version: options.readVersion });
  assertWritable(state.protocol, state.metadata);
  checkMode(new Change(log, state, {}), options);
  const job = crypto.randomUUID();
  const { appId, version } = options.txn ?? { appId: `deltalog.job.${job}`, version: 0 };
  return {
    kind: "write plan",
    format: FORMAT,
    job,
    table: addressOf(log),
    tableId: state.metadata.id,
    version: state.version,
    tasks: options.tasks,
    mode: options.mode,
    partitionOverwriteMode: options.partitionOverwriteMode ?? "static",
    ...("partitionOverwriteMode" in options && !options.partitionOverwriteMode && { isModeUnset: true }),
    ...(table.hasValidator && { needsValidator: true }),
    txn: { appId, version: String(version) },
  };
}

/**
 * Writes one task's rows to files that no reader sees yet. It may be run again: each attempt has files of its own.
 * @example
 * const plan = await planWrite(table, { mode: "append", tasks: 2 });
 * const receipt = await stageFiles(plan, 0, rows);
 * console.log(receipt.rows); // => 1
 */
export async function stageFiles(
  plan: WritePlan,
  task: number,
  data: TableData,
  options: StageOptions = {},
): Promise<Receipt> {
  checkOptions("stageFiles", options, {
    ...workerChecks,
    ...fileChecks,
    onProgress,
    validator: tableRowChecks.validator,
  });
  checkPlan(plan);
  checkTask(plan, task);
  const { validator } = options;
  if (validator) data = await validated(data, validator);
  else if (plan.needsValidator) {
    throw new UsageError(
      "INVALID_OPTION",
      'The plan\'s table was opened with a validator, which a plan cannot carry. Give it to stageFiles as "validator".',
    );
  }
  const log = await openAddress(plan.table, options);
  const state = assertSameTable(await log.at({ version: plan.version }), plan);
  const change = new Change(log, state, options);
  try {
    const { rows, files } = await writeRows(change, data, options, "nothing");
    if (change.definition?.metadata !== state.metadata) {
      throw new UnsupportedError(
        "IDENTITY_IN_TASKS",
        "Separate workers would hand out the same identity values. Give the identity column's values, or write from one process.",
      );
    }
    const read = Math.min(...(await readsOfTable(state, data)).map(({ version }) => version));
    const earlier = read < plan.version && { readVersion: read };
    return { kind: "receipt", format: FORMAT, job: plan.job, task, rows, ...earlier, files: stringifyJson(files) };
  } catch (error) {
    await change.staged.discard(false, options.signal);
    throw error;
  }
}

/**
 * Commits the first receipt of each task, all in one version. A plan that has been committed is not committed again.
 * @example
 * const plan = await planWrite(table, { mode: "append", tasks: 2 });
 * const receipts = [await stageFiles(plan, 0, rows), await stageFiles(plan, 1, [])];
 * console.log((await commitReceipts(plan, receipts)).version); // => 3
 */
export async function commitReceipts(
  plan: WritePlan,
  receipts: readonly Receipt[],
  options: CommitOptions = {},
): Promise<ChangeResult> {
  checkOptions("commitReceipts", options, { ...workerChecks, dryRun, userMetadata, allowDroppingPartitions });
  checkPlan(plan);
  const chosen = onePerTask(plan, receipts);
  const files = chosen.flatMap(filesOf);
  const log = await openAddress(plan.table, options);
  const latest = assertSameTable(await log.at({}), plan);
  const job = { appId: plan.txn.appId, version: BigInt(plan.txn.version) };
  const hasLanded = isTxnWritten(await latest.transactions(), job);
  const read = chosen.reduce((least, receipt) => Math.min(least, receipt.readVersion ?? least), plan.version);
  const write: WriteOptions = {
    ...options,
    mode: plan.mode,
    partitionOverwriteMode: plan.isModeUnset ? undefined : plan.partitionOverwriteMode,
    txn: job,
    // From the latest version, a job that has landed is skipped like any other txn.
    readVersion: hasLanded ? latest.version : read,
  };
  return changeTable(log, write, async (change) => {
    const replacement = checkMode(change, write);
    if (replacement === undefined || (files.length === 0 && replacement !== "everything")) return undefined;
    await mapLimit(files, STATS_AT_ONCE, (file) => assertStaged(log, file));
    for (const file of files) change.adds.push(file);
    await replaceFiles(change, replacement, write);
    return outcomeOf(change, write, { rows: chosen.reduce((sum, { rows }) => sum + rows, 0), files });
  });
}

function checkPlan(plan: WritePlan): void {
  checkEnvelope(
    plan,
    "write plan",
    {
      job: aName,
      table: aTableAddress,
      tableId: aName,
      version: aCount,
      tasks: aCount,
      mode: aMode,
      partitionOverwriteMode,
      txn: shaped({ appId: aName, version: aWholeText }, ["appId", "version"]),
    },
    { isModeUnset: aBoolean, needsValidator: aBoolean },
  );
}

function checkTask({ tasks }: WritePlan, task: number): void {
  if (Number.isInteger(task) && task >= 0 && task < tasks) return;
  throw new UsageError("INVALID_TASK", `The plan has ${tasks} tasks, numbered from 0, so there is no task ${task}.`);
}

function assertSameTable(state: TableState, plan: WritePlan): TableState {
  if (state.metadata.id === plan.tableId) return state;
  throw new ConflictError(
    "TABLE_REPLACED",
    `The table at ${plan.table.url} is not the one that was planned for. Plan the write again.`,
  );
}

function onePerTask(plan: WritePlan, receipts: readonly Receipt[]): Receipt[] {
  const given: unknown = receipts;
  if (!Array.isArray(given)) throw new UsageError("INVALID_TASK", "commitReceipts takes an array of receipts.");
  const chosen = new Map<number, Receipt>();
  for (const receipt of receipts) {
    checkEnvelope(receipt, "receipt", { job: aName, task: aCount, rows: aCount, files: aName }, { readVersion });
    if (receipt.job !== plan.job) {
      throw new UsageError(
        "INVALID_TASK",
        `A receipt for task ${receipt.task} belongs to another plan. Nothing was committed.`,
      );
    }
    checkTask(plan, receipt.task);
    if (!chosen.has(receipt.task)) chosen.set(receipt.task, receipt);
  }
  if (chosen.size === plan.tasks) return [...chosen.values()].sort((a, b) => a.task - b.task);
  const missing: number[] = [];
  for (let task = 0; task < plan.tasks && missing.length < 10; task++) if (!chosen.has(task)) missing.push(task);
  throw new UsageError(
    "MISSING_RECEIPTS",
    `${plan.tasks - chosen.size} of ${plan.tasks} tasks have no receipt, starting with ${missing.join(", ")}. ` +
      "Nothing was committed. Run them; a task without rows must still stage its empty input.",
  );
}

function filesOf({ task, files }: Receipt): AddFile[] {
  try {
    // Whatever else it is fails here.
    return (parseJson(files) as readonly JsonObject[]).map((file) => decodeAdd(file));
  } catch (cause) {
    throw new UsageError("INVALID_TASK", `The receipt of task ${task} is damaged. Run the task again.`, { cause });
  }
}

async function assertStaged({ folder }: DeltaLog, { path, size }: AddFile): Promise<void> {
  const relative = folder.relativeOf(path);
  const found = relative === undefined ? undefined : await folder.storage.stat(folder.path(relative));
  if (found?.size === size) return;
  throw new NotFoundError(
    "STAGED_FILE_MISSING",
    `The staged file ${path} is ${found ? `${found.size} bytes, not ${size}` : "not in the table's folder"}. ` +
      "Nothing was committed. Check that all workers write to one store, and run its task again.",
  );
}
