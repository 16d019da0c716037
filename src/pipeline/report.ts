import type { Layer, Rule } from "./spec.js";

export interface RuleReport {
  readonly name: string;
  readonly action: Rule["action"];
  /** Rows for which the rule was true; or, for a quarantine rule in DLT-META's dialect, was not. */
  readonly passed: number;
  /** The other rows. Unless the action is "expect", they were kept out of the table. */
  readonly failed: number;
}

export interface TableReport {
  readonly flow: string;
  readonly layer: Layer;
  readonly table: string;
  /** The versions that this run committed. In a dry run, none. */
  readonly versions: readonly number[];
  /** Whether there was anything to take in. */
  readonly hadInput: boolean;
  /** Source files taken in, or in a dry run waiting. */
  readonly files: readonly string[];
  /** Source files that have changed since they were taken in. They are not read again. */
  readonly changedFiles: readonly string[];
  /** Rows that went on to the table. */
  readonly passed: number;
  readonly dropped: number;
  readonly quarantined: number;
  /** Partitions whose earlier rows were overwritten. */
  readonly replacedPartitions: number;
  readonly rules: readonly RuleReport[];
}

/** A report while it is being filled in. */
export type ReportDraft = { -readonly [K in keyof TableReport]: TableReport[K] };

export function emptyReport(flow: string, layer: Layer, table: string, rules: readonly Rule[] = []): ReportDraft {
  return {
    flow,
    layer,
    table,
    versions: [],
    hadInput: false,
    files: [],
    changedFiles: [],
    passed: 0,
    dropped: 0,
    quarantined: 0,
    replacedPartitions: 0,
    rules: rules.map(({ name, action }) => ({ name, action, passed: 0, failed: 0 })),
  };
}
