// Plays a writer scenario on a new table.

import { join } from "node:path";
import { parseDdl } from "../../log/schema/ddl.js";
import { ask, type CaseContext, errorText, expectRows, expectSame, rowsIn, succeeded } from "./case.js";
import { lastPartitionFields, readCommitFiles, removedPartitions } from "./commit-files.js";
import { normalizeRows } from "./normalize.js";
import type { AdapterReply, ConformanceEngine, Rows } from "./protocol.js";
import type { Expectation, Scenario, ScenarioStep } from "./scenario-file.js";
import { send } from "./send.js";

/** What a step did. */
export interface StepOutcome {
  readonly reply: AdapterReply;
  readonly committed: boolean;
  readonly partitionColumns: readonly string[];
  readonly removed: Rows;
}

export async function playStep(step: ScenarioStep, table: string, engine: ConformanceEngine): Promise<StepOutcome> {
  const before = (await readCommitFiles(table)).length;
  const schema = step.schema === undefined ? undefined : parseDdl(step.schema);
  const fields = Object.entries(step).filter(([name]) => !["expect", "differs", "by"].includes(name));
  const columns = { ...(schema && { schema }), ...(step.op === "create" && { ddl: step.schema }) };
  const given = await send(engine, { ...Object.fromEntries(fields), op: step.op, table, ...columns });
  // A statement such as INSERT may answer with rows of no columns, which is no answer.
  const reply = given.schema?.fields.length === 0 ? {} : given;
  const commits = await readCommitFiles(table);
  return {
    reply,
    committed: commits.length > before,
    partitionColumns: lastPartitionFields(commits).map((field) => field.name),
    removed: removedPartitions(commits, before),
  };
}

/** The rows of the step's reply if it has any, or else of the table. */
export async function rowsAfter(
  what: string,
  { reply }: StepOutcome,
  table: string,
  reader: ConformanceEngine,
): Promise<Rows> {
  return rowsIn(`${what}, read back`, reply.rows ? reply : await ask(reader, { op: "read", table }));
}

export async function runScenario({ steps }: Scenario, context: CaseContext): Promise<string | undefined> {
  if (!steps.some((step) => Object.keys(step.expect ?? {}).length > 0)) throw new Error("no step expects anything");
  const table = join(context.scratch, "table");
  let reason: string | undefined;
  for (const [index, step] of steps.entries()) {
    const what = `step ${index + 1} (${step.op})`;
    const differs = step.differs?.engine === context.engineName ? step.differs : undefined;
    const expected = (differs ?? step).expect ?? {};
    reason ??= differs?.reason;
    const outcome = await playStep(step, table, step.by === "reader" ? context.reader : context.engine);
    checkReply(what, outcome, expected);
    if (expected.rows) {
      const rows = await rowsAfter(what, outcome, table, context.reader);
      const schema = expected.schema === undefined ? rows.schema : parseDdl(expected.schema);
      expectRows(what, ...normalizeRows(rows, { schema, rows: expected.rows }, steps));
    }
    checkLog(what, outcome, expected);
  }
  return reason;
}

function checkReply(what: string, { reply, committed }: StepOutcome, { error }: Expectation): void {
  if (error === undefined) return void succeeded(what, reply);
  if (!reply.error) throw new Error(`${what}: succeeded, but must fail${error === true ? "" : ` with ${error}`}`);
  if (committed) throw new Error(`${what}: failed, but committed a version`);
  // What follows a dot is Spark's subclass of the error, which another engine need not give.
  const family = (code: string): string => code.split(".")[0];
  if (error !== true && reply.error.code && family(reply.error.code) !== family(error)) {
    throw new Error(`${what}: must fail with ${error}, but failed with ${errorText(reply.error)}`);
  }
}

function checkLog(what: string, outcome: StepOutcome, expected: Expectation): void {
  for (const key of ["committed", "partitionColumns"] as const) {
    if (expected[key] !== undefined) expectSame(`${what}: ${key}`, outcome[key], expected[key]);
  }
  const { removed } = outcome;
  const rows = expected.removedPartitions;
  if (rows) expectRows(`${what}, removed partitions`, removed, { schema: removed.schema, rows });
}
