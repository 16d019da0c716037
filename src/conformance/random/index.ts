// Compares two engines on random tables.

import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { messageOf, throwIfAborted, UsageError } from "../../../common/errors.js";
import { aCount, aName, anObject, aPositiveCount, checkOptions } from "../../options.js";
import { type Case, Unsupported } from "../case.js";
import { openEngine } from "../engines.js";
import type { ConformanceEngine } from "../protocol.js";
import { type ConformanceOptions, type ConformanceReport, RUN_CHECKS, runCases } from "../run.js";
import { SCENARIO_SUFFIX } from "../scenario-file.js";
import { greet } from "../send.js";
import { drawSteps } from "./draw-steps.js";
import { type Engines, type Failure, play } from "./play.js";
import { recordScenarios } from "./record.js";
import { shrink } from "./shrink.js";

/** The options of `runRandomConformance`. The same seed gives the same tables and operations. */
export interface RandomConformanceOptions extends Pick<ConformanceOptions, "engine" | "signal" | "onResult"> {
  /** The engine whose answers count as right, which the caller closes. */
  readonly against: ConformanceEngine;
  /** The seed of the first table. Each further table has the next one. */
  readonly seed: number;
  /** Default: 20. */
  readonly tables?: number;
  /** How many smaller forms of a failure may be tried. Default: 100. */
  readonly shrink?: number;
  /** The folder that gets a scenario file for each failure. Default: none is written. */
  readonly save?: string;
}

const CHECKS = { ...RUN_CHECKS, against: anObject, seed: aCount, tables: aPositiveCount, shrink: aCount, save: aName };

/**
 * Makes random tables and changes in two engines, and compares them. Each table is a case, named by its seed. It throws
 * if an engine does not start.
 * @example
 * ```ts no-run
 * const against = openEngine("spark");
 * const report = await runRandomConformance({ against, seed: 1, tables: 50, save: "./failures" });
 * await against.close();
 * ```
 */
export async function runRandomConformance(options: RandomConformanceOptions): Promise<ConformanceReport> {
  checkOptions("runRandomConformance", options, CHECKS, ["against", "seed"]);
  const { engine = openEngine("deltalog"), against, seed, tables = 20 } = options;
  if (tables - 1 > Number.MAX_SAFE_INTEGER - seed) {
    throw new UsageError("INVALID_OPTION", `The last table's seed must be at most ${Number.MAX_SAFE_INTEGER}.`);
  }
  await greet(against);
  function* cases(): Generator<Case> {
    for (let i = 0; i < tables; i++) {
      yield { name: `seed ${seed + i}`, run: () => runTable(seed + i, [engine, against], options) };
    }
  }
  return runCases(cases(), { engine, signal: options.signal, onResult: options.onResult });
}

async function runTable(
  seed: number,
  engines: Engines,
  { shrink: limit = 100, save, signal }: RandomConformanceOptions,
): Promise<string | undefined> {
  const { failure, difference } = await play(drawSteps(seed), engines);
  if (!failure) return difference;
  const attempt = async (steps: Failure["steps"]): Promise<Failure | undefined> => {
    throwIfAborted(signal);
    try {
      return (await play(steps, engines)).failure;
    } catch (error) {
      if (error instanceof Unsupported) return undefined;
      throw error;
    }
  };
  const smallest = await shrink(failure, attempt, limit);
  if (save === undefined) throw new Error(failureText(smallest));
  const outcome = await saveFailure(seed, smallest, engines[1], save).then(
    (path) => `saved as ${path}`,
    (error: unknown) => `not saved: ${messageOf(error)}`,
  );
  throw new Error(`${failureText(smallest)}\n${outcome}`);
}

function failureText({ steps, detail }: Failure): string {
  const { op, swapped } = steps[steps.length - 1];
  return `step ${steps.length} (${op}${swapped ? ", on each other's table" : ""}): ${detail}`;
}

async function saveFailure(
  seed: number,
  failure: Failure,
  reference: ConformanceEngine,
  folder: string,
): Promise<string> {
  const { name, version } = await greet(reference);
  const scenarios = await recordScenarios(`seed ${seed}`, failure.steps, reference);
  const file = { description: failureText(failure), recordedWith: `${name} ${version}`, scenarios };
  const path = join(folder, `seed-${seed}${SCENARIO_SUFFIX}`);
  await mkdir(folder, { recursive: true });
  await writeFile(path, `${JSON.stringify(file, null, 2)}\n`);
  return path;
}
