// The flags that say how to print rows, for every command that gives rows out.

import type { CliCommand } from "./command.js";
import { byteCount, choiceFlag, jsonFlag, nameList, parseWholeNumber } from "./flags.js";

const OUTPUT_FORMATS = ["table", "csv", "jsonl", "arrow", "parquet", "orc"] as const;
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

export interface OutputFlags {
  readonly format?: OutputFormat;
  readonly json?: boolean;
  readonly out?: string;
  readonly raw?: boolean;
  readonly nullListsAsEmpty?: boolean;
  /** The command applies the limit itself. Without one, the table format shows only the first rows. */
  readonly limit?: number;
}

export interface SelectionFlags {
  readonly where?: string;
  readonly columns?: string[];
  readonly orderBy?: string;
  readonly maxSortBytes?: number;
  readonly offset?: number;
  readonly limit?: number;
}

export function addSelectionFlags(command: CliCommand): CliCommand {
  return command
    .option("--where <condition>", "only the rows that match this SQL condition")
    .option("--columns <a,b>", "only these columns", nameList)
    .option("--order-by <keys>", 'the order of the rows, such as "price DESC, id"')
    .option("--max-sort-bytes <size>", "the most that --order-by may hold in memory (default: 1gb)", byteCount)
    .option("--offset <count>", "leave out this many rows first", parseWholeNumber)
    .option("--limit <count>", "at most this many rows", parseWholeNumber);
}

export function addOutputFlags(command: CliCommand): CliCommand {
  return command
    .addOption(choiceFlag("--format <format>", "by default a table, or what the name of --out says", OUTPUT_FORMATS))
    .addOption(jsonFlag().conflicts("format"))
    .option("--out <file>", "write to this file, which appears only once it is whole")
    .option("--raw", "in CSV, do not guard text that a spreadsheet would run as a formula")
    .option("--null-lists-as-empty", "in ORC, write null arrays and maps as empty ones");
}
