// Delete, update and merge as Spark SQL. Each is first bound as the embedded engine would bind it, which gives the same
// refusals, and tells which files Spark need look at.

import { UnsupportedError } from "../../common/errors.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { formatPath } from "../../log/schema/ddl.js";
import type { StructType } from "../../log/schema/types.js";
import type { TableState } from "../../log/segment/table-state.js";
import { allOf, conjuncts } from "../../log/skipping/expression-tree.js";
import { concatBatches } from "../columns/batch.js";
import type { TableData } from "../columns/input.js";
import { sqlText, type SqlExpression } from "../expressions/sql-tag.js";
import { changeTable, type Change, type ChangeResult, type Outcome } from "../operations/change.js";
import { deleteChecks, type DeleteOptions } from "../operations/delete.js";
import type { FileOptions } from "../operations/files/data-writer.js";
import {
  checkClauses,
  parametersOf,
  type CheckedClause,
  type ClauseCall,
  type When,
} from "../operations/merge/clauses.js";
import { mergeChecks } from "../operations/merge/index.js";
import type { MergeOptions } from "../operations/merge/options.js";
import { planMerge, type MergePlan } from "../operations/merge/plan.js";
import { readsOnlySide, unqualified } from "../operations/merge/sides.js";
import { Assignments, parseAssignments, type ColumnValues } from "../operations/rules/assignments.js";
import { resolveSchema } from "../operations/schema-input.js";
import { assertWhereDefined, updateChecks, type UpdateOptions } from "../operations/update.js";
import { checkOptions } from "../options.js";
import { bindFilter, splitFilter } from "../scan/bind-filter.js";
import type { Filter } from "../scan/prune.js";
import { sourceOf } from "../scan/table-source.js";
import { withSession, type OpenSession } from "./client/session.js";
import { openRows, type ClusterRows } from "./input/rows.js";
import { expressionSql, nameSql } from "./quote.js";
import { applySparkChanges, onScratchTable } from "./scratch-table.js";
import { sessionOptions } from "./settings.js";

/** In the order that SQL wants them. */
const WHEN: Readonly<Record<When, string>> = {
  matched: "WHEN MATCHED",
  notMatched: "WHEN NOT MATCHED",
  notMatchedBySource: "WHEN NOT MATCHED BY SOURCE",
};

export async function deleteOnSpark(open: OpenSession, log: DeltaLog, options: DeleteOptions): Promise<ChangeResult> {
  checkOptions("delete", options, deleteChecks, ["where"]);
  return changeTable(log, options, (change, state) =>
    editRows(open, change, state, options, "DELETE", (table) => `DELETE FROM ${table}`),
  );
}

export async function updateOnSpark(open: OpenSession, log: DeltaLog, options: UpdateOptions): Promise<ChangeResult> {
  checkOptions("update", options, updateChecks, ["set"]);
  assertWhereDefined("update", options);
  return changeTable(log, options, (change, state) => {
    const { schema } = state;
    const scope = { schema, timeZone: log.timeZone, now: change.now };
    new Assignments(parseAssignments(options.set, schema), { into: "update", schema, scope });
    const set = setSql(options.set, [schema]);
    return editRows(open, change, state, options, "UPDATE", (table) => `UPDATE ${table} SET ${set}`);
  });
}

async function editRows(
  open: OpenSession,
  change: Change,
  state: TableState,
  options: FileOptions & { readonly where?: SqlExpression },
  operation: string,
  statement: (table: string) => string,
): Promise<Outcome> {
  const { where } = options;
  change.assertRemovable();
  const files = await change.read(bindFilter(sourceOf(change.log, state), where));
  const condition = expressionSql(where ?? "true", state.schema);
  const work = await withSession(open, sessionOptions(change, options), (session) =>
    onScratchTable(session, change, { definition: state, files }, ({ name }) =>
      session.run(`${statement(name)} WHERE (${condition})`),
    ),
  );
  applySparkChanges(change, work);
  return {
    operation,
    parameters: { predicate: JSON.stringify(where === undefined ? [] : [sqlText(where)]) },
    metrics: { [operation === "DELETE" ? "numDeletedRows" : "numUpdatedRows"]: 0, ...work.metrics },
  };
}

export async function mergeOnSpark(
  open: OpenSession,
  log: DeltaLog,
  data: TableData,
  options: MergeOptions,
  calls: readonly ClauseCall[],
): Promise<ChangeResult> {
  checkOptions("merge", options, mergeChecks, ["on"]);
  const given = checkClauses(calls);
  const planChange = async (change: Change, state: TableState): Promise<Outcome> => {
    const types = options.schema === undefined ? undefined : await resolveSchema(options.schema);
    const request = {
      table: state.schema,
      given: types,
      merges: true,
      timeZone: log.timeZone,
      signal: options.signal,
    };
    const work = await withSession(open, sessionOptions(change, options), async (session) => {
      const source = await openRows(session, data, request);
      const plan = planMerge(change, state, concatBatches(source.schema, []), options, given);
      assertNothingAbsent(plan, source);
      const schemas = [plan.definition.schema, source.schema];
      const clauses = Object.keys(WHEN)
        .flatMap((kind) => given.filter(({ when }) => when === kind))
        .filter(({ when }) => !source.isBlank || when === "notMatchedBySource")
        .map((clause) => clauseSql(clause, schemas));
      const on = source.isBlank ? "false" : expressionSql(options.on, ...schemas);
      // The schema has evolved already. This only lets Spark take a source that lacks some of the columns.
      const verb = options.schemaMode === "merge" ? "MERGE WITH SCHEMA EVOLUTION" : "MERGE";
      const files = await change.read(targetFilter(plan));
      return onScratchTable(session, change, { definition: plan.definition, files }, async ({ name }) => {
        if (clauses.length === 0) return;
        await session.run(
          `${verb} INTO ${name} AS target USING ${source.view} AS source ON (${on}) ${clauses.join(" ")}`,
        );
      });
    });
    applySparkChanges(change, work);
    const metrics = { numTargetRowsInserted: 0, numTargetRowsUpdated: 0, numTargetRowsDeleted: 0, ...work.metrics };
    return {
      operation: "MERGE",
      parameters: parametersOf(options.on, given),
      metrics,
      addedRows: metrics.numTargetRowsInserted,
    };
  };
  return changeTable(log, options, planChange, data);
}

/** Where the embedded engine would keep what a source row lacks, or refuse to erase it, Spark would write null. */
function assertNothingAbsent({ clauses, evolves }: MergePlan, { absent }: ClusterRows): void {
  const updatesAll = clauses.some(({ action, takesAll }) => action === "update" && takesAll);
  if (!absent || !updatesAll || !(evolves || absent.inEveryRow)) return;
  throw new UnsupportedError(
    "SPARK_UNSUPPORTED_INPUT",
    `A row of the source lacks ${formatPath(absent.path)}, which Spark would set to null. Give it in every row, or name the columns to update.`,
  );
}

/** The rows of the table that the merge can match or change. */
function targetFilter({ on, clauses, definition }: MergePlan): Filter {
  if (clauses.some(({ when }) => when === "notMatchedBySource")) return {};
  const own = conjuncts(on).filter((part) => readsOnlySide("target", part));
  return own.length === 0 ? {} : splitFilter(allOf(own.map(unqualified)), definition.partitionColumns);
}

function clauseSql({ when, action, where, values }: CheckedClause, schemas: readonly StructType[]): string {
  const opening = `${WHEN[when]}${where === undefined ? "" : ` AND (${expressionSql(where, ...schemas)})`} THEN`;
  if (action === "delete") return `${opening} DELETE`;
  if (action === "update") return `${opening} UPDATE SET ${values ? setSql(values, schemas) : "*"}`;
  if (!values) return `${opening} INSERT *`;
  const pairs = assignmentsSql(values, schemas);
  return `${opening} INSERT (${pairs.map(([name]) => name).join(", ")}) VALUES (${pairs.map(([, value]) => value).join(", ")})`;
}

function setSql(values: ColumnValues, schemas: readonly StructType[]): string {
  return assignmentsSql(values, schemas)
    .map((pair) => pair.join(" = "))
    .join(", ");
}

function assignmentsSql(values: ColumnValues, schemas: readonly StructType[]): [name: string, value: string][] {
  return parseAssignments(values, ...schemas).map(({ path, value }) => [nameSql(...path), `(${expressionSql(value)})`]);
}
