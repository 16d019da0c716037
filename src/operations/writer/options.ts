import { aCount, aPositiveCount, aSignal, aString, type OptionChecks } from "../../options.js";
import type { ChangeOptions } from "../change.js";
import type { FileOptions } from "../files/data-writer.js";
import { changeChecks, fileChecks } from "../option-checks.js";

/** The options of `table.writer`. Bytes are estimates of the rows' size in memory. */
export interface TableWriterOptions extends FileOptions {
  /** A commit starts once this many rows wait, and takes no more, unless one call gave more. Default: 100,000. */
  readonly maxRows?: number;
  /** As `maxRows`, in bytes. Default: 32 MiB. */
  readonly maxBytes?: number;
  /** How long a row waits for others to share its commit. Default: 50. */
  readonly maxDelayMs?: number;
  /** The most that the writer holds uncommitted. A write past this fails with `WRITER_FULL`. Default: 512 MiB. */
  readonly maxPendingBytes?: number;
  /** A note for the table's history, in each commit. */
  readonly userMetadata?: string;
  /** Fails the writes that are not yet committed, and all later ones. */
  readonly signal?: AbortSignal;
}

export const tableWriterChecks: OptionChecks<TableWriterOptions> = {
  ...fileChecks,
  maxRows: aPositiveCount,
  maxBytes: aPositiveCount,
  maxDelayMs: aCount,
  maxPendingBytes: aPositiveCount,
  userMetadata: aString,
  signal: aSignal,
};

/** The options of one call of `writer.write`. */
export type WriteRowsOptions = Pick<ChangeOptions, "txn">;

export const writeRowsChecks: OptionChecks<WriteRowsOptions> = { txn: changeChecks.txn };

/** What became of one call of `writer.write`. */
export interface WriteRowsResult {
  /** The version that committed the rows; for a skipped `txn`, one that already holds them. */
  readonly version: number;
  /** False for a skipped `txn`, and for a call with neither rows nor a `txn`. */
  readonly committed: boolean;
}
