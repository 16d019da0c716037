// Runs scripts of Spark SQL statements.

import { copyOfOptions } from "../../common/arguments.js";
import { DeltaError, hasCode, throwIfAborted, UsageError } from "../../common/errors.js";
import type { Batch } from "../../log/values/column.js";
import { FOLDER_DEFAULTS } from "../catalog/catalog.js";
import { BATCHES } from "../columns/input.js";
import type { OpenOptions } from "../context.js";
import { Sql, type SqlExpression, type SqlValue } from "../expressions/sql-tag.js";
import {
  aBoolean,
  aFunction,
  aSignal,
  aTextRecord,
  checkOptions,
  isRecord,
  must,
  type OptionChecks,
} from "../options.js";
import type { Scan } from "../scan/scan.js";
import type { SparkEngine } from "../spark/index.js";
import type { WarehouseConf } from "../warehouse/conf.js";
import { Warehouse } from "../warehouse/warehouse.js";
import { DryRun } from "./dry-run.js";
import { parseScript, type ScriptStatement } from "./parser/script.js";
import type { StatementEffect } from "./run/context.js";
import { scanOfBatches } from "./run/questions.js";
import { runStatement, type SessionState } from "./run/statement.js";
import { Settings, TIME_ZONE } from "./settings.js";
import { StatementTables } from "./tables.js";

/** The options of `session.exec`. They hold for every statement of the script. */
export interface ExecOptions {
  /** The value of each `:name` in the script, or an array with a value for each `?`. A value never becomes syntax. */
  readonly values?: Readonly<Record<string, SqlValue>> | readonly SqlValue[];
  /** The text that is pasted in for each `${name}`, as in Spark. Use `values` for anything from outside. */
  readonly variables?: Readonly<Record<string, string>>;
  /** Plays the script on scratch files, so that each result says what would happen, and changes nothing. */
  readonly dryRun?: boolean;
  /** As for a write. With false, an INSERT OVERWRITE fails rather than drop a partition that its query has no rows for. */
  readonly allowDroppingPartitions?: boolean;
  /** Gets each result before the next statement starts. Read its `rows` here, and they need not fit in memory. */
  readonly onResult?: (result: StatementResult) => void | Promise<void>;
  /** Stops the script. Statements that have finished stay done. */
  readonly signal?: AbortSignal;
}

/** What one statement did, or in a dry run would do. */
export interface StatementResult extends StatementEffect {
  /** Its text, with the values in it. */
  readonly statement: string;
  /** The line of the script on which it starts, from 1. */
  readonly line: number;
}

const execChecks: OptionChecks<ExecOptions> = {
  values: must(
    "an object or an array, with no undefined in it",
    (values) => (isRecord(values) || Array.isArray(values)) && !Object.values(values).includes(undefined),
  ),
  variables: aTextRecord,
  dryRun: aBoolean,
  allowDroppingPartitions: aBoolean,
  onResult: aFunction,
  signal: aSignal,
};

/** @internal How the command's session differs from a program's. */
export interface CommandSettings {
  /** For tables that are named by path, when there is no warehouse. */
  readonly openOptions: OpenOptions;
  readonly conf: WarehouseConf;
}

/**
 * Runs Spark SQL on the tables of a warehouse. USE, SET and temporary views last as long as the session.
 * @example
 * const session = new SqlSession(warehouse);
 * await session.exec("USE shop");
 * await session.exec("DELETE FROM sales WHERE day < :day", { values: { day: "2026-01-02" } });
 */
export class SqlSession {
  readonly #warehouse: Warehouse | undefined;
  readonly #openOptions: OpenOptions;
  readonly #state: SessionState;
  readonly #isCommand: boolean;

  /** Starts in the warehouse's default database. A session needs no closing. */
  constructor(warehouse: Warehouse);
  /** @internal */
  constructor(warehouse: Warehouse | undefined, command: CommandSettings);
  constructor(warehouse: Warehouse | undefined, command?: CommandSettings) {
    const origin = command ?? (warehouse instanceof Warehouse ? warehouse : undefined);
    if (!origin)
      throw new UsageError("INVALID_ARGUMENT", "A SqlSession takes what `await Warehouse.open(location)` gives.");
    this.#warehouse = warehouse;
    this.#openOptions = origin.openOptions;
    this.#isCommand = command !== undefined;
    this.#state = {
      database: (warehouse?.defaults ?? FOLDER_DEFAULTS).database,
      views: new Map(),
      settings: new Settings(origin.conf),
    };
  }

  /**
   * Parses all the statements, then runs them in turn, and gives a result for each. Each is its own commit, so if one
   * fails, those before it stay done. Bind values with the `sql` tag or the `values` option.
   * @example
   * const [, { rows }] = await new SqlSession(warehouse).exec(`
   *   INSERT INTO shop.sales VALUES (4, DATE '2026-01-04', 40);
   *   SELECT id FROM shop.sales`);
   * console.log(await rows?.count()); // => 4
   */
  async exec(script: SqlExpression, given: ExecOptions = {}): Promise<StatementResult[]> {
    const options = copyOfOptions(given);
    checkOptions("exec", options, execChecks);
    const statements = await this.#parse(script, options);
    const dryRun = options.dryRun ? await DryRun.start() : undefined;
    const { database, views, settings } = this.#state;
    const state = dryRun ? { database, views: new Map(views), settings: settings.copy() } : this.#state;
    const results: StatementResult[] = [];
    try {
      for (const current of statements) {
        throwIfAborted(options.signal);
        let effect = await this.#run(current, statements, state, options, dryRun);
        // A later statement, or the end of a dry run, may delete the files that the rows are in.
        const mayLoseFiles = dryRun !== undefined || current !== statements.at(-1);
        if (effect.rows && mayLoseFiles && !options.onResult) effect = { ...effect, rows: await inMemory(effect.rows) };
        const result = { statement: current.sql.text, line: current.line, ...(dryRun ? uncommitted(effect) : effect) };
        await options.onResult?.(result);
        results.push(result);
      }
      return results;
    } catch (error) {
      if (error instanceof DeltaError && statements.length > 1) {
        const done = dryRun ? "" : `\n${progressText(results.length)}`;
        error.message = `Line ${statements[results.length].line}: ${error.message}${done}`;
      }
      throw error;
    } finally {
      await dryRun?.end();
    }
  }

  get #engine(): SparkEngine | undefined {
    const { engine } = this.#openOptions;
    // Spark's is the only engine that has queries.
    return engine && "sql" in engine ? (engine as SparkEngine) : undefined;
  }

  async #parse(
    script: SqlExpression,
    { values = {}, variables = {}, signal }: ExecOptions,
  ): Promise<ScriptStatement[]> {
    if (
      typeof script !== "string" &&
      !(script instanceof Sql && Object.keys({ ...values, ...variables }).length === 0)
    ) {
      throw new UsageError(
        "INVALID_ARGUMENT",
        "A script is a string, or the result of the sql tag, which takes no other values.",
      );
    }
    const engine = this.#engine;
    const known = new Map([...this.#state.settings.values, ...Object.entries(variables)]);
    const statements = parseScript(script, {
      values,
      variables: known,
      skipsQueries: engine !== undefined,
      defaults: this.#warehouse?.defaults,
    });
    for (const { statement, line } of statements.length > 1 ? statements : []) {
      if (!("query" in statement) || !statement.query) continue;
      // Spark knows none of the tables yet, so only its word on the syntax counts.
      await engine
        ?.sql(statement.query.text, { signal })
        .schema()
        .catch((error: unknown) => {
          if (!hasCode(error, "PARSE_SYNTAX_ERROR")) return;
          error.message = `Line ${line}: ${error.message}\n${progressText(0)}`;
          throw error;
        });
    }
    return statements;
  }

  #run(
    { statement, sql }: ScriptStatement,
    script: readonly ScriptStatement[],
    state: SessionState,
    { signal, allowDroppingPartitions }: ExecOptions,
    dryRun: DryRun | undefined,
  ): Promise<StatementEffect> {
    const { settings } = state;
    const { maxSortBytes } = settings;
    const timeZone = settings.get(TIME_ZONE) ?? this.#openOptions.timeZone;
    // A cluster would write to the real store, and cannot see a dry run's scratch files.
    const openOptions = { ...this.#openOptions, timeZone, ...(dryRun && { engine: undefined }) };
    const warehouse = this.#warehouse?.withOptions(openOptions, dryRun);
    const context = {
      sql,
      settings,
      tables: new StatementTables({ warehouse, openOptions, dryRun, maxSortBytes, signal }, state),
      engine: dryRun?.hasChanges ? undefined : this.#engine,
      isDryRun: dryRun !== undefined,
      allowDroppingPartitions,
      requiresOverwriteMode: this.#isCommand,
      options: { signal, userMetadata: settings.userMetadata },
    };
    return runStatement(
      statement,
      context,
      state,
      script.map((each) => each.statement),
    );
  }
}

function progressText(finished: number): string {
  if (finished === 0) return "No statement was run.";
  return `${finished === 1 ? "The statement" : `The ${finished} statements`} before it ran, and none after it.`;
}

async function inMemory(rows: Scan): Promise<Scan> {
  const batches: Batch[] = [];
  for await (const batch of (await rows[BATCHES]()).batches) batches.push(batch);
  return scanOfBatches(await rows.schema(), batches);
}

/** What a dry run commits to its scratch files is not committed. */
function uncommitted(effect: StatementEffect): StatementEffect {
  const { change, vacuum } = effect;
  return {
    ...effect,
    ...(change && { change: { ...change, committed: false, version: change.version - Number(change.committed) } }),
    ...(vacuum && { vacuum: { ...vacuum, committed: false } }),
  };
}
