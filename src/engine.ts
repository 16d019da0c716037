// The interface to a cluster that does a table's heavy work. The core depends only on this, and imports no client.

import type { DeltaLog } from "../log/delta-log.js";
import type { TableDefinition } from "../log/metadata/definition.js";
import type { TableData } from "./columns/input.js";
import type { Change, ChangeResult } from "./operations/change.js";
import type { DeleteOptions } from "./operations/delete.js";
import type { ClauseCall } from "./operations/merge/clauses.js";
import type { MergeOptions } from "./operations/merge/options.js";
import type { OptimizeOptions } from "./operations/optimize/index.js";
import type { UpdateOptions } from "./operations/update.js";
import type { WriteOptions } from "./operations/write/options.js";
import { must } from "./options.js";

/** Runs write, delete, update, merge and optimize elsewhere. `connectSpark` from "deltalog/spark" makes one. */
export interface Engine {
  /** Where it runs, free of credentials. */
  readonly url: string;
  /** @internal */
  readonly operations: EngineOperations;
}

/** @internal Each replaces the in-process operation, and takes the same options. */
export interface EngineOperations {
  readonly write: (log: DeltaLog, data: TableData, options: WriteOptions) => Promise<ChangeResult>;
  /** Adds the rows to a change that gives the table a new definition, and counts them. */
  readonly fill: (change: Change, definition: TableDefinition, data: TableData) => Promise<number>;
  readonly delete: (log: DeltaLog, options: DeleteOptions) => Promise<ChangeResult>;
  readonly update: (log: DeltaLog, options: UpdateOptions) => Promise<ChangeResult>;
  readonly merge: (
    log: DeltaLog,
    data: TableData,
    options: MergeOptions,
    calls: readonly ClauseCall[],
  ) => Promise<ChangeResult>;
  readonly optimize: (log: DeltaLog, options?: OptimizeOptions) => Promise<ChangeResult>;
}

export const anEngine = must(
  'an engine, such as connectSpark from "deltalog/spark" gives',
  (value) => typeof value === "object" && value !== null && "operations" in value,
);
