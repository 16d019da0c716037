import type { Layer, Rule } from "./spec.js";

/** How the rows of one run fared under one data quality rule. */
export interface RuleReport {
  /** The rule's key in the rules file. */
  readonly name: string;
  /** What becomes of a row that fails: it is kept, dropped or quarantined, or it stops the run. */
  readonly action: Rule["action"];
  /** Rows for which the rule was true; or, for a quarantine rule in DLT-META's dialect, was not. */
  readonly passed: number;
  /** The other rows. They were kept out of the table, unless the action is "expect" or DLT-META's quarantine. */
  readonly failed: number;
}

/** What one run of a pipeline did to one table. */
export interface TableReport {
  /** The `data_flow_id` of the flow that loads the table. */
  readonly flow: string;
  /** Bronze holds the source's rows, silver transforms them, and gold is the result of a query. */
  readonly layer: Layer;
  /** The table's name, as the onboarding file gives it. */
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
  /** Rows that an `expect_or_drop` rule kept out of the table. */
  readonly dropped: number;
  /** Rows that went to the quarantine table. In DLT-META's dialect they also count as passed or dropped. */
  readonly quarantined: number;
  /** Partitions whose earlier rows were overwritten. */
  readonly replacedPartitions: number;
  /** The counts of each of the table's rules. Empty if it has none. */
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
