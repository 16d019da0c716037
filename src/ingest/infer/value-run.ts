// What the kernel has found in a run of plainly written values.

import type { Workspace } from "../text/workspace.js";

/** The members from `wholeDigits` on are as in `NumberEvidence`. */
export interface ValueRun {
  readonly numbers: number;
  readonly dates: number;
  readonly booleans: number;
  readonly hasTime: boolean;
  /** Text among them has a decimal mark, which shows how its file writes numbers. */
  readonly showsMark: boolean;
  readonly wholeDigits: number;
  readonly scale: number;
  readonly fractional: boolean;
  readonly fitsDouble: boolean;
  readonly printedFromDouble: boolean;
  readonly leadingZero: boolean;
}

/** The results of the last call to `summarize`. */
export function lastRun({ results }: Workspace): ValueRun {
  return {
    numbers: results[0],
    dates: results[1],
    booleans: results[2],
    hasTime: results[3] === 1,
    showsMark: results[4] === 1,
    wholeDigits: results[5],
    scale: results[6],
    fractional: results[7] === 1,
    fitsDouble: results[8] === 1,
    printedFromDouble: results[9] === 1,
    leadingZero: results[10] === 1,
  };
}
