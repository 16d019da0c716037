// A private DuckDB instance for one query. It can access only the data files that it is given, and a temporary folder,
// which is deleted when it closes.

import { rmSync } from "node:fs";
import { mkdtemp, realpath, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, sep } from "node:path";
import type * as DuckDB from "@duckdb/node-api";
import { type ErrorCode, ExpressionError, messageOf, throwIfAborted } from "../../common/errors.js";
import { parseJson } from "../../common/json.js";
import { runtimeRequire } from "../storage/node/require.js";
import { importOptionalPeer } from "../storage/optional-peer.js";
import { duckdbLiteral } from "./text.js";

export type Api = typeof DuckDB;

const PACKAGE = "@duckdb/node-api";
const INTERRUPT_EVERY_MS = 20;
const CODES = new Map<string, ErrorCode>([
  ["parser", "PARSE_SYNTAX_ERROR"],
  ["binder", "INVALID_QUERY"],
  ["catalog", "INVALID_QUERY"],
  ["permission", "INVALID_QUERY"],
  ["conversion", "CAST_INVALID_INPUT"],
  ["out of range", "ARITHMETIC_OVERFLOW"],
]);

/** The folders of results that may never be read to their end. */
const openFolders = new Set<string>();

function removeOpenFolders(): void {
  for (const folder of openFolders) rmSync(folder, { recursive: true, force: true });
}

/** `import` takes twice as long as `require`, since it first searches the package's 180 files for their exports. */
async function loadDuckDb(): Promise<Api> {
  try {
    return runtimeRequire()(PACKAGE) as Api;
  } catch {
    return importOptionalPeer<Api>(PACKAGE, "Running SQL");
  }
}

export class Database {
  private files = 0;

  private constructor(
    readonly api: Api,
    private readonly folder: string,
    private readonly instance: DuckDB.DuckDBInstance,
    private readonly connection: DuckDB.DuckDBConnection,
    /** For helper queries, whose failure must not end the query's transaction. */
    private readonly sideConnection: DuckDB.DuckDBConnection,
    readonly signal: AbortSignal | undefined,
  ) {}

  static async open(signal: AbortSignal | undefined, dataFiles: readonly string[] = []): Promise<Database> {
    const api = await loadDuckDb();
    const instance = await api.DuckDBInstance.create(":memory:", {
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
    });
    const [connection, sideConnection] = [await instance.connect(), await instance.connect()];
    const folder = await mkdtemp(join(await realpath(tmpdir()), "deltalog-sql-"));
    if (openFolders.size === 0) process.on("exit", removeOpenFolders);
    openFolders.add(folder);
    const database = new Database(api, folder, instance, connection, sideConnection, signal);
    try {
      await database.run(
        `SET temp_directory = ${duckdbLiteral(join(folder, "spill"))}; SET allowed_directories = [${duckdbLiteral(folder + sep)}];` +
          `SET allowed_paths = [${dataFiles.map(duckdbLiteral).join(", ")}]; SET enable_geoparquet_conversion = false;` +
          "SET enable_external_access = false; SET GLOBAL Calendar = 'gregorian'",
      );
      return database;
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  /** The path for one more Parquet file. */
  newFile(): string {
    return join(this.folder, `${this.files++}.parquet`);
  }

  async run(sql: string, values?: DuckDB.DuckDBValue[], types?: DuckDB.DuckDBType[]): Promise<void> {
    await this.guard(() => this.connection.run(sql, values, types));
  }

  /** The first column of a query that stands outside the transaction. */
  async ask(sql: string): Promise<DuckDB.DuckDBValue[]> {
    return (await this.guard(() => this.sideConnection.runAndReadAll(sql))).getRows().map((row) => row[0]);
  }

  async columnsOf(sql: string): Promise<{ name: string; type: DuckDB.DuckDBType }[]> {
    const prepared = await this.guard(() => this.connection.prepare(sql));
    try {
      const length = prepared.columnCount;
      return Array.from({ length }, (_, i) => ({ name: prepared.columnName(i), type: prepared.columnType(i) }));
    } finally {
      prepared.destroySync();
    }
  }

  /** A query's syntax tree, or its optimised plan. The caller states the shape that DuckDB gives it. */
  async serialize<T>(what: "syntax" | "plan", sql: string): Promise<T> {
    const call =
      what === "syntax" ? "json_serialize_sql($1::VARCHAR)" : "json_serialize_plan($1::VARCHAR, optimize := true)";
    const text = String((await this.guard(() => this.connection.runAndReadAll(`SELECT ${call}`, [sql]))).value(0, 0));
    // DuckDB leaves bare the numbers that JSON has no spelling for.
    const quoted = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?Infinity|NaN/g, (t) => (t.startsWith('"') ? t : `"${t}"`));
    return parseJson(quoted) as T;
  }

  /** Frees DuckDB's memory, and keeps the files. */
  stop(): void {
    this.connection.closeSync();
    this.sideConnection.closeSync();
    this.instance.closeSync();
  }

  async close(): Promise<void> {
    this.stop();
    await rm(this.folder, { recursive: true, force: true });
    openFolders.delete(this.folder);
    if (openFolders.size === 0) process.off("exit", removeOpenFolders);
  }

  private async guard<T>(call: () => Promise<T>): Promise<T> {
    const { signal } = this;
    throwIfAborted(signal);
    // DuckDB forgets an interrupt that comes before the statement has started, so it is sent until the call ends.
    const watch = signal && setInterval(() => signal.aborted && this.connection.interrupt(), INTERRUPT_EVERY_MS);
    try {
      return await call();
    } catch (error) {
      throwIfAborted(signal);
      const [, kind = "", message = messageOf(error)] = /(\w[\w ]*) Error: (.*)/s.exec(messageOf(error)) ?? [];
      throw queryError(kind, message, error);
    } finally {
      clearInterval(watch);
    }
  }
}

export function queryError(kind: string, message: string, cause?: unknown): ExpressionError {
  // The excerpt would show our wrapping of the query, not the user's text.
  const text = message.replace(/\s*\n\s*LINE \d+:.*/s, "");
  return new ExpressionError(CODES.get(kind.toLowerCase()) ?? "QUERY_FAILED", `The query failed: ${text}`, { cause });
}
