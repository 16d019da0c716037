// One run of a pipeline: read the spec, record it, then take each step once.

import { basename, dirname, resolve } from "node:path";
import { throwIfAborted, UsageError } from "../../common/errors.js";
import { stringifyJson } from "../../common/json.js";
import { openChecks, type OpenOptions, type TableLocation } from "../context.js";
import { sql, type SqlExpression } from "../expressions/sql-tag.js";
import {
  aBoolean,
  aFunction,
  aName,
  aNameList,
  aSignal,
  checkOptions,
  must,
  oneOf,
  type OptionChecks,
} from "../options.js";
import { Warehouse } from "../warehouse/warehouse.js";
import { runGoldStep } from "./gold.js";
import { runLoadStep } from "./load.js";
import { readSpec } from "./onboarding/read-spec.js";
import type { TableReport } from "./report.js";
import { DIALECTS, OWN_DATABASE, type PipelineDialect, type PipelineStep } from "./spec.js";
import { Tables } from "./tables.js";

/** The options of `runPipeline`. The storage options serve every table and source of the run. */
export interface PipelineOptions extends Omit<OpenOptions, "engine"> {
  /** The folder or URL that holds the tables. */
  readonly warehouse: TableLocation;
  /** Chooses among the fields that end in an environment's name. */
  readonly env: string;
  /** Run only the flows with this `data_flow_group`. */
  readonly group?: string;
  /** Run only the flows with one of these as their `data_flow_id`. */
  readonly flows?: readonly string[];
  /**
   * With "dlt-meta", the files mean what they mean to DLT-META: above all, an `expect_or_quarantine` condition describes
   * the rows to quarantine. By default they have deltalog's meaning, and files that may have either are refused.
   */
  readonly dialect?: PipelineDialect;
  /** Check the files and say which tables have input waiting, but store nothing. */
  readonly dryRun?: boolean;
  /** Stops the run. The tables that it has loaded stay loaded, and the next run does the rest. */
  readonly signal?: AbortSignal;
  /** Told of each table as soon as it is done, so also of those before a failure. */
  readonly onTable?: (report: TableReport) => void;
}

const { storage, storageOptions, timeZone, allowExternalPaths } = openChecks;
const pipelineChecks: OptionChecks<PipelineOptions> = {
  storage,
  storageOptions,
  timeZone,
  allowExternalPaths,
  warehouse: must("a path or a URL", (value) => typeof value === "string" || value instanceof URL),
  env: aName,
  group: aName,
  flows: aNameList,
  dialect: oneOf(...DIALECTS),
  dryRun: aBoolean,
  signal: aSignal,
  onTable: aFunction,
};

const SPEC = { name: `${OWN_DATABASE}.spec` };
const SPEC_SCHEMA =
  "onboarding STRING, env STRING, data_flow_id STRING, data_flow_group STRING, layer STRING, target STRING, step STRING";

/**
 * Brings every table of an onboarding file up to date, and reports on each in the order of loading.
 * @example
 * const [bronze] = await runPipeline("onboarding.json", { warehouse: "./lake", env: "dev" });
 * console.log(bronze.table, bronze.dropped); // => sales 0
 */
export async function runPipeline(onboarding: string, options: PipelineOptions): Promise<TableReport[]> {
  checkOptions("runPipeline", options, pipelineChecks, ["warehouse", "env"]);
  if (typeof onboarding !== "string")
    throw new UsageError("INVALID_ARGUMENT", "runPipeline takes the path of an onboarding file.");
  const { warehouse, env, group, flows, dialect, dryRun = false, signal, onTable, ...openOptions } = options;
  const folder = dirname(resolve(onboarding));
  const tables = new Tables(await Warehouse.open(warehouse, openOptions), folder, openOptions, signal);
  const { steps, chosen } = await readSpec(onboarding, {
    env,
    group,
    flows,
    dialect,
    defaults: tables.warehouse.defaults,
  });
  const file = basename(onboarding);
  const stored = await storedSteps(tables, file, env);
  if (dialect === undefined && stored.some((step) => step.includes('"isDltMeta":true'))) {
    throw new UsageError(
      "PIPELINE_DIALECT_REQUIRED",
      `${file} was last run in DLT-META's dialect. Give --dialect dlt-meta again, or --dialect deltalog to change its meaning. ` +
        "In a program, the option is dialect.",
    );
  }
  if (!dryRun) await recordSpec(tables, file, env, steps, stored);
  const reports: TableReport[] = [];
  for (const step of chosen) {
    throwIfAborted(signal);
    const report = await (step.layer === "gold"
      ? runGoldStep(step, tables, steps, dryRun)
      : runLoadStep(step, tables, steps, dryRun));
    reports.push(report);
    onTable?.(report);
  }
  return reports;
}

const rowsOf = (onboarding: string, env: string): SqlExpression => sql`onboarding = ${onboarding} AND env = ${env}`;

/** The steps of the last run, as JSON. */
async function storedSteps(tables: Tables, onboarding: string, env: string): Promise<string[]> {
  const scan = (await tables.open(SPEC))?.scan({ where: rowsOf(onboarding, env), columns: ["step"] });
  return ((await scan?.toRows<{ step: string }>()) ?? []).map(({ step }) => step);
}

/** Commits only a spec that differs from the last, so that the table's history is that of the spec. */
async function recordSpec(
  tables: Tables,
  onboarding: string,
  env: string,
  steps: readonly PipelineStep[],
  stored: readonly string[],
): Promise<void> {
  const rows = steps.map((step) => ({
    onboarding,
    env,
    data_flow_id: step.flow,
    data_flow_group: step.group ?? null,
    layer: step.layer,
    target: step.target.name,
    step: stringifyJson(step),
  }));
  if (String(stored.toSorted()) === String(rows.map(({ step }) => step).sort())) return;
  await tables.write(SPEC, rows, { mode: "overwrite", replaceWhere: rowsOf(onboarding, env), schema: SPEC_SCHEMA });
}
