// The public API of a merge. It only collects the clauses: the code that checks and runs them loads on `execute`.

import { copyOfOptions } from "../../../common/arguments.js";
import { UsageError } from "../../../common/errors.js";
import { traceOperation } from "../../../common/telemetry.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import type { TableData } from "../../columns/input.js";
import type { SqlExpression } from "../../expressions/sql-tag.js";
import type { ChangeResult } from "../change.js";
import type { ColumnValues } from "../rules/assignments.js";
import type { ClauseCall } from "./clauses.js";
import type { merge } from "./index.js";
import type { MergeOptions } from "./options.js";

/** What every clause of a merge may have. Only the last clause of a kind may lack a condition. */
export interface MergeClause {
  /** The clause applies only where this is true. Leave the key out for no condition: `undefined` is refused. */
  readonly where?: SqlExpression;
}

/**
 * Each method adds a clause to this builder. A row gets the first clause of its kind whose condition is true.
 * @example
 * await table
 *   .merge(rows, { on: "target.id = source.id" })
 *   .whenMatchedDelete({ where: "source.price IS NULL" })
 *   .whenMatchedUpdate({ set: { price: "source.price" } })
 *   .whenNotMatchedInsertAll()
 *   .whenNotMatchedBySourceDelete({ where: "target.day = '2026-01-03'" })
 *   .execute();
 */
export class MergeBuilder {
  readonly #log: DeltaLog;
  readonly #data: TableData;
  readonly #options: MergeOptions;
  readonly #run: typeof merge | undefined;
  readonly #validate: ((data: TableData) => Promise<TableData>) | undefined;
  readonly #calls: ClauseCall[] = [];
  #executed = false;

  /** @internal */
  constructor(
    log: DeltaLog,
    data: TableData,
    options: MergeOptions,
    run?: typeof merge,
    validate?: (data: TableData) => Promise<TableData>,
  ) {
    this.#validate = validate;
    this.#log = log;
    this.#data = data;
    this.#options = options;
    this.#run = run;
  }

  /** Sets columns of a target row that a source row matches. */
  whenMatchedUpdate(clause: MergeClause & { readonly set: ColumnValues }): this {
    return this.#add("whenMatchedUpdate", clause);
  }

  /**
   * Sets every column of a matched row to the source's column of the same name. What a source row lacks becomes null,
   * unless the merge has `schemaMode: "merge"`.
   */
  whenMatchedUpdateAll(clause?: MergeClause): this {
    return this.#add("whenMatchedUpdateAll", clause);
  }

  /** Deletes a target row that a source row matches. */
  whenMatchedDelete(clause?: MergeClause): this {
    return this.#add("whenMatchedDelete", clause);
  }

  /** Adds a row for a source row that matches none. Columns left out get their default, or null. */
  whenNotMatchedInsert(clause: MergeClause & { readonly values: ColumnValues }): this {
    return this.#add("whenNotMatchedInsert", clause);
  }

  /** Adds a source row that matches none, column by column. */
  whenNotMatchedInsertAll(clause?: MergeClause): this {
    return this.#add("whenNotMatchedInsertAll", clause);
  }

  /** Sets columns of a target row that no source row matches. */
  whenNotMatchedBySourceUpdate(clause: MergeClause & { readonly set: ColumnValues }): this {
    return this.#add("whenNotMatchedBySourceUpdate", clause);
  }

  /** Deletes a target row that no source row matches. With no condition, an empty source empties the table. */
  whenNotMatchedBySourceDelete(clause?: MergeClause): this {
    return this.#add("whenNotMatchedBySourceDelete", clause);
  }

  /** Runs the merge, as one commit. Only once: a source that has been read to its end would look empty. */
  async execute(): Promise<ChangeResult> {
    this.#assertUnused();
    this.#executed = true;
    return traceOperation("merge", this.#log.folder.url, async () => {
      const run = this.#run ?? (await import("./index.js")).merge;
      return run(this.#log, this.#validate ? await this.#validate(this.#data) : this.#data, this.#options, this.#calls);
    });
  }

  #add(method: ClauseCall["method"], options: ClauseCall["options"] = {}): this {
    this.#assertUnused();
    this.#calls.push({ method, options: copyOfOptions(options) });
    return this;
  }

  #assertUnused(): void {
    if (!this.#executed) return;
    throw new UsageError("MERGE_ALREADY_EXECUTED", "A merge runs once. Call merge again, with a fresh source.");
  }
}
