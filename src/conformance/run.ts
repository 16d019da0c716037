import { basename } from "node:path";
import { messageOf, NotFoundError, throwIfAborted } from "../../common/errors.js";
import { checkTimeZone } from "../../log/values/time-zone.js";
import { aFunction, aName, anObject, aSignal, aString, aTextRecord, checkOptions } from "../options.js";
import { type Case, type CaseContext, inScratchFolder, Unsupported } from "./case.js";
import { openEngine, shippedPath } from "./engines.js";
import { findCases } from "./find-cases.js";
import type { ConformanceEngine } from "./protocol.js";
import { greet } from "./send.js";

/** The options of `runConformance`. With none, deltalog itself runs the scenarios that ship in the package. */
export interface ConformanceOptions {
  /** A folder to search for cases, or one scenario file. Default: the writer scenarios that ship in the package. */
  readonly path?: string;
  /** The engine under test, which the caller closes. Default: deltalog. */
  readonly engine?: ConformanceEngine;
  /** The engine that reads back what a scenario wrote. Default: the engine under test. */
  readonly reader?: ConformanceEngine;
  /** Only the cases whose name holds this text. */
  readonly only?: string;
  /** For a reader case, by its folder's name, the zone of partition timestamps that have none. Default: UTC. */
  readonly timeZones?: Readonly<Record<string, string>>;
  /** Stops the run between two cases. It then fails with `ABORTED`. */
  readonly signal?: AbortSignal;
  /** Gets each result as soon as its case ends. The next case waits for it. */
  readonly onResult?: (result: CaseResult) => void | Promise<void>;
}

/** "differs": the engine did what the scenario records as its deliberate difference from Spark. */
export type CaseStatus = "passed" | "differs" | "unsupported" | "failed";

/** How an engine fared on one stored table, scenario or random table. */
export interface CaseResult {
  /** The case's name, in which the option `only` looks for its text. */
  readonly name: string;
  /** Only "failed" counts against the engine. */
  readonly status: CaseStatus;
  /** The first difference, or the reason. */
  readonly detail?: string;
  /** How long the case took by the clock, with a fraction. */
  readonly seconds: number;
}

/** The outcome of a run. `formatReport` turns it into text. */
export interface ConformanceReport {
  /** The engine under test, as it named itself in its answer to "hello". */
  readonly engine: {
    /** Such as "deltalog". */
    readonly name: string;
    /** The engine's release, and not that of the Delta protocol. */
    readonly version: string;
  };
  /** No case failed, and at least one ran. */
  readonly ok: boolean;
  /** How many cases ended with each status. */
  readonly counts: Readonly<Record<CaseStatus, number>>;
  /** One for each case, in the order in which they ran. */
  readonly results: readonly CaseResult[];
}

/** For the options that random tables take too. */
export const RUN_CHECKS = { engine: anObject, signal: aSignal, onResult: aFunction };
const CHECKS = { ...RUN_CHECKS, path: aName, reader: anObject, only: aString, timeZones: aTextRecord };

/**
 * Runs every case that it finds. It throws if there is none, or if the engine does not start.
 * @example
 * const { ok, counts } = await runConformance({ path: "./cases" });
 * console.log(ok, counts.failed); // => true 0
 */
export async function runConformance(options: ConformanceOptions = {}): Promise<ConformanceReport> {
  checkOptions("runConformance", options, CHECKS);
  const { path = shippedPath("scenarios"), only = "" } = options;
  for (const zone of Object.values(options.timeZones ?? {})) checkTimeZone(zone);
  const cases = (await findCases(path)).filter(({ name }) => name.includes(only));
  if (cases.length === 0) {
    throw new NotFoundError(
      "CONFORMANCE_NO_CASES",
      `Found no case in ${path}${only && ` whose name holds "${only}"`}. A case is a folder that holds delta/ and ` +
        "expected/ or expected.json, or a scenario in a *.scenarios.json file.",
    );
  }
  return runCases(cases, options);
}

export async function runCases(
  cases: Iterable<Case>,
  options: Omit<ConformanceOptions, "path" | "only">,
): Promise<ConformanceReport> {
  const { engine = openEngine("deltalog"), reader = engine, signal } = options;
  const timeZones = new Map(Object.entries(options.timeZones ?? {}));
  const { name, version } = await greet(engine);
  const results: CaseResult[] = [];
  const counts = { passed: 0, differs: 0, unsupported: 0, failed: 0 };
  for (const testCase of cases) {
    throwIfAborted(signal);
    const timeZone = timeZones.get(basename(testCase.name));
    const result = await runCase(testCase, { engine, engineName: name, reader, timeZone });
    throwIfAborted(signal);
    results.push(result);
    counts[result.status]++;
    await options.onResult?.(result);
  }
  return { engine: { name, version }, ok: counts.failed === 0 && counts.unsupported < results.length, counts, results };
}

async function runCase(testCase: Case, context: Omit<CaseContext, "scratch">): Promise<CaseResult> {
  const start = performance.now();
  const result = (status: CaseStatus, detail: string | undefined): CaseResult => ({
    name: testCase.name,
    status,
    ...(detail !== undefined && { detail }),
    seconds: Math.round(performance.now() - start) / 1000,
  });
  try {
    const reason = await inScratchFolder((scratch) => testCase.run({ ...context, scratch }));
    return result(reason === undefined ? "passed" : "differs", reason);
  } catch (error) {
    return result(error instanceof Unsupported ? "unsupported" : "failed", messageOf(error));
  }
}
