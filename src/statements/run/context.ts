// What every statement runs with, and what it reports.

import type { TableState } from "../../../log/segment/table-state.js";
import type { Sql } from "../../expressions/sql-tag.js";
import type { ChangeOptions, ChangeResult } from "../../operations/change.js";
import type { VacuumResult } from "../../operations/vacuum/index.js";
import type { Scan } from "../../scan/scan.js";
import type { Snapshot } from "../../snapshot.js";
import type { SparkEngine } from "../../spark/index.js";
import type { DeltaTable } from "../../table.js";
import type { Settings } from "../settings.js";
import type { StatementTables } from "../tables.js";

/** What a statement did, or in a dry run would do. */
export interface StatementEffect {
  /** The table that it was to change, by name or path. */
  readonly table?: string;
  /** The answer of a SELECT, SHOW or DESCRIBE. */
  readonly rows?: Scan;
  /** The result of its commit. */
  readonly change?: ChangeResult;
  /** The rows that it deleted or overwrote. Undefined where that does not apply, or the log has no count. */
  readonly removedRows?: number;
  /** The tables that it deleted with their files and history, each with the number of its rows if the log has that. */
  readonly droppedTables?: readonly {
    /** Its name in the warehouse. */
    readonly name: string;
    /** Undefined if the log has no count. */
    readonly rows: number | undefined;
  }[];
  /** The result of a VACUUM. */
  readonly vacuum?: VacuumResult;
  /** Something to tell a person, such as why nothing was done. */
  readonly note?: string;
}

export interface RunContext {
  /** The statement's text. */
  readonly sql: Sql;
  readonly tables: StatementTables;
  readonly settings: Settings;
  /** Where queries run, if not here. */
  readonly engine: SparkEngine | undefined;
  readonly isDryRun: boolean;
  readonly allowDroppingPartitions: boolean | undefined;
  /** A static overwrite may drop partitions only once somebody has chosen that mode. */
  readonly requiresOverwriteMode: boolean;
  /** For an operation that commits. */
  readonly options: Pick<ChangeOptions, "signal" | "userMetadata">;
}

export async function rowsOfState(state: TableState): Promise<number | undefined> {
  return (await (await state.files()).totals()).rows;
}

/** The rows that a commit took out of the table as it was `before`. */
export async function rowsRemoved(
  table: DeltaTable,
  before: Snapshot,
  change: ChangeResult,
): Promise<number | undefined> {
  if (!change.committed || change.removedFiles === 0) return 0;
  if ("numDeletedRows" in change.metrics) return change.metrics.numDeletedRows;
  if (change.version !== before.version + 1) return undefined;
  const [old, left] = [
    await rowsOfState(before.state),
    await rowsOfState((await table.snapshot({ version: change.version })).state),
  ];
  return old === undefined || left === undefined ? undefined : Math.max(0, old + change.addedRows - left);
}
