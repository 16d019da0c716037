// A gold step: a table that holds the result of a query, made again whenever the query or a table that it reads changes.

import { createHash } from "node:crypto";
import { hasCode } from "../../common/errors.js";
import type { Snapshot } from "../snapshot.js";
import { query } from "../sql/query.js";
import { warehouseHas } from "../sql/tables.js";
import { emptyReport, type TableReport } from "./report.js";
import { type GoldStep, type PipelineStep, plainName, type Target, targetsOf } from "./spec.js";
import type { Tables } from "./tables.js";

/** `steps` are the whole pipeline. Until those of its tables that the query reads exist, there is nothing to do. */
export async function runGoldStep(
  step: GoldStep,
  tables: Tables,
  steps: readonly PipelineStep[],
  dryRun: boolean,
): Promise<TableReport> {
  const report = emptyReport(step.flow, "gold", step.target.name);
  // Read first, so that a run which saw newer inputs cannot be overwritten by this one.
  const current = await tables.open(step.target);
  const last = (await current?.history({ limit: 1 }))?.at(0);
  const targets = steps.flatMap(targetsOf);
  const inputs: [string, Snapshot][] = [];
  for (const name of step.reads) {
    const own = targets.find((target) => target.name === plainName(name, tables.warehouse.defaults));
    // Any other name may be a recursive query's own. If it is not, the query says that the table is missing.
    if (!own && !(await warehouseHas(tables.warehouse, name))) continue;
    const table = await tables.open(own ?? { name });
    if (!table) return report;
    inputs.push([name, await table.snapshot()]);
  }
  const userMetadata = JSON.stringify({
    step: createHash("sha256")
      .update(JSON.stringify([step, tables.timeZone]))
      .digest("hex"),
    inputs: inputs.map(([name, { id, version }]) => ({ name, id, version })),
  });
  if (last?.userMetadata === userMetadata) return report;
  if (dryRun) return { ...report, hadInput: true };
  const rows = query(step.sql, {
    tables: Object.fromEntries(inputs),
    timeZone: tables.timeZone,
    signal: tables.signal,
  });
  const mode = last ? ({ mode: "overwrite", schemaMode: "overwrite", readVersion: last.version } as const) : {};
  try {
    const result = await tables.writeScan(step.target, rows, { ...mode, userMetadata });
    return { ...report, hadInput: true, versions: result.committed ? [result.version] : [], passed: result.addedRows };
  } catch (error) {
    const isMissingColumn = hasCode(error, "INVALID_QUERY") && /\bcolumn\b|Could not find key/i.test(error.message);
    if (isMissingColumn && (await awaitsRows(step, tables, steps))) return report;
    throw error;
  }
}

/** Whether the query reads from a step with no rows in its table or its quarantine, which may yet get more columns. */
async function awaitsRows({ reads }: GoldStep, tables: Tables, steps: readonly PipelineStep[]): Promise<boolean> {
  const names = reads.map((name) => plainName(name, tables.warehouse.defaults));
  const isEmpty = async (target: Target): Promise<boolean> =>
    !(await (await tables.open(target))?.scan({ limit: 1, signal: tables.signal }).count());
  for (const targets of steps.map(targetsOf)) {
    if (!targets.some(({ name }) => names.includes(name))) continue;
    if ((await Promise.all(targets.map(isEmpty))).every(Boolean)) return true;
  }
  return false;
}
