// What every task, plan and receipt has in common: it is plain JSON, says what it is, and holds no credentials.

import { UnsupportedError, UsageError } from "../../common/errors.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { openChecks, openLog, type OpenOptions } from "../context.js";
import { aName, aSignal, aString, isRecord, shaped, type Check, type OptionChecks } from "../options.js";

export const FORMAT = 1;

/**
 * Where a worker finds the table. It holds no credentials.
 * @inline
 */
export interface TableAddress {
  /** The table's address, as `table.url` gives it. */
  readonly url: string;
  /** The folder's path in its store, for a worker that brings its own `storage`. */
  readonly path: string;
  /** The zone that the table was opened with, so that all workers read times alike. */
  readonly timeZone: string;
}

/** How this process reaches the table. */
export interface WorkerOptions extends Omit<OpenOptions, "timeZone" | "engine"> {
  /** Stops this call, which then fails with `ABORTED`. Other workers go on. */
  readonly signal?: AbortSignal;
}

const { storage, storageOptions, allowExternalPaths } = openChecks;
export const workerChecks: OptionChecks<WorkerOptions> = {
  storage,
  storageOptions,
  allowExternalPaths,
  signal: aSignal,
};

export const aTableAddress = shaped({ url: aName, path: aString, timeZone: aName }, ["url", "path", "timeZone"]);

export function addressOf({ address, folder, timeZone }: DeltaLog): TableAddress {
  return { url: address, path: folder.root, timeZone };
}

export function openAddress({ url, path, timeZone }: TableAddress, options: WorkerOptions): Promise<DeltaLog> {
  return openLog(options.storage ? path : url, { ...options, timeZone });
}

/** Checks something that has come from another process. */
export function checkEnvelope(
  value: unknown,
  kind: string,
  fields: Readonly<Record<string, Check>>,
  optional: Readonly<Record<string, Check>> = {},
): void {
  if (!isRecord(value) || value.kind !== kind) {
    const cure = typeof value === "string" ? "Parse its JSON first." : "Pass it on just as it was made.";
    throw new UsageError("INVALID_TASK", `This is not a ${kind}. ${cure}`);
  }
  if (value.format !== FORMAT) {
    throw new UnsupportedError(
      "UNSUPPORTED_TASK_FORMAT",
      `The ${kind} has format ${String(value.format)}, and this deltalog reads format ${FORMAT}. Run one release on all machines.`,
    );
  }
  const complaint = shaped(
    { ...fields, ...optional, kind: aName, format: () => undefined },
    Object.keys(fields),
  )(value);
  if (complaint) throw new UsageError("INVALID_TASK", `The ${kind} ${complaint}`);
}
