import { join } from "node:path";
import { UsageError } from "../../common/errors.js";
import { aPositiveCount, aTextRecord, checkOptions } from "../options.js";
import { runtimeRequire } from "../storage/node/require.js";
import { type AdapterOptions, AdapterProcess } from "./adapter-process.js";
import type { ConformanceEngine } from "./protocol.js";

const PYTHON_ADAPTERS = new Map([
  ["delta-rs", "delta_rs.py"],
  ["duckdb", "duckdb_delta.py"],
  ["polars", "polars_delta.py"],
  ["spark", "spark.py"],
]);

/** A path in the package's conformance/ folder. */
export function shippedPath(...parts: readonly string[]): string {
  return join(runtimeRequire().resolve("deltalog/package.json"), "..", "conformance", ...parts);
}

/**
 * "deltalog", "delta-rs", "spark", the readers "duckdb" and "polars", or the command that starts an adapter: text for
 * the shell, or a program and its arguments. Close the engine when done.
 * @example
 * ```ts no-run
 * const engine = openEngine(["./my-adapter", "--quiet"], { timeout: 60 });
 * console.log(formatReport(await runConformance({ engine })));
 * await engine.close();
 * ```
 */
export function openEngine(engine: string | readonly string[], options: AdapterOptions = {}): ConformanceEngine {
  checkOptions("openEngine", options, { env: aTextRecord, timeout: aPositiveCount });
  if (engine.length === 0) throw new UsageError("INVALID_OPTION", "Give the name of an engine, or a command.");
  if (engine === "deltalog") {
    return {
      request: async (request) => (await import("./deltalog-adapter.js")).answer(request),
      close: () => Promise.resolve(),
    };
  }
  const script = typeof engine === "string" ? PYTHON_ADAPTERS.get(engine) : undefined;
  if (script === undefined) return new AdapterProcess(engine, options);
  const python = options.env?.DELTALOG_PYTHON ?? process.env.DELTALOG_PYTHON ?? "python3";
  return new AdapterProcess([python, shippedPath("adapters", script)], options);
}
