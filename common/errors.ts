// Every failure that deltalog reports. The class gives the family; `code` is stable and gives the exact cause, under
// Spark's name for it where Spark has one. A message says what happened and what to do next.

import type { ErrorCode } from "./error-codes.js";

export type { ErrorCode };

/**
 * The base of every error that deltalog throws. The class gives the family, `code` the exact cause, and the message
 * what to do next. An aborted operation throws this class itself, with the code `ABORTED`.
 * @example
 * try {
 *   await table.write(rows, { mode: "append", signal: AbortSignal.abort() });
 * } catch (error) {
 *   if (!(error instanceof DeltaError)) throw error;
 *   console.log(error.code); // => ABORTED
 * }
 */
export class DeltaError extends Error {
  /** The name of the error's class. It is fixed text, so a minifier leaves it alone. */
  override readonly name: string = "DeltaError";

  /** A `Storage` of your own makes these too. Give the failure behind it as `options.cause`. */
  constructor(
    /** One of deltalog's codes, or one that Spark or your own store gave. */
    readonly code: ErrorCode | (string & {}),
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/**
 * An option, argument or call that cannot be honoured as given.
 * @example
 * const error = await table.write(rows).catch((error: unknown) => error); // It gives no mode.
 * if (error instanceof UsageError) console.log(error.code); // => DELTA_PATH_EXISTS
 */
export class UsageError extends DeltaError {
  /** Tells the class where `instanceof` cannot, as in a log. */
  override readonly name = "UsageError";
}

/**
 * A schema that is not legal, or that does not fit the table's.
 * @example
 * const error = await table.write([{ id: 4, color: "red" }], { mode: "append" }).catch((error: unknown) => error);
 * if (error instanceof SchemaError) console.log(error.code); // => DELTA_METADATA_MISMATCH
 */
export class SchemaError extends DeltaError {
  /** Tells the class where `instanceof` cannot, as in a log. */
  override readonly name = "SchemaError";
}

/**
 * A value that does not fit its column, breaks a constraint, or cannot be read from an input file.
 * @example
 * const error = await table.write([{ id: 4.5 }], { mode: "append" }).catch((error: unknown) => error);
 * if (error instanceof DataError) console.log(error.code); // => LOSSY_CONVERSION
 */
export class DataError extends DeltaError {
  /** Tells the class where `instanceof` cannot, as in a log. */
  override readonly name = "DataError";
}

/**
 * An expression that does not parse, resolve or evaluate.
 * @example
 * const error = await table.delete({ where: "price >" }).catch((error: unknown) => error);
 * if (error instanceof ExpressionError) console.log(error.code); // => PARSE_SYNTAX_ERROR
 */
export class ExpressionError extends DeltaError {
  /** Tells the class where `instanceof` cannot, as in a log. */
  override readonly name = "ExpressionError";
}

/**
 * A table, version or file that is not there.
 * @example
 * const error = await table.snapshot({ version: 99 }).catch((error: unknown) => error);
 * if (error instanceof NotFoundError) console.log(error.code); // => DELTA_VERSION_NOT_FOUND
 */
export class NotFoundError extends DeltaError {
  /** Tells the class where `instanceof` cannot, as in a log. */
  override readonly name = "NotFoundError";
}

/**
 * Another writer committed a change that this one cannot follow. Nothing was committed, so it is safe to run again.
 * @example
 * // Version 2 added a row that a delete which started from version 1 has not seen.
 * const error = await table.delete({ where: "price > 15", readVersion: 1 }).catch((error: unknown) => error);
 * if (error instanceof ConflictError) console.log(error.code); // => DELTA_CONCURRENT_APPEND
 */
export class ConflictError extends DeltaError {
  /** Tells the class where `instanceof` cannot, as in a log. */
  override readonly name = "ConflictError";
}

/**
 * Later commits touched the data of the commit that `table.undo` was to take back. Nothing was committed.
 * @example
 * const error = await table.undo(1).catch((error: unknown) => error);
 * if (error instanceof UndoConflictError) console.log("In the way:", error.versions);
 */
export class UndoConflictError extends ConflictError {
  /** Makes the error, whose code is `UNDO_CONFLICT`. */
  constructor(
    message: string,
    /** The versions that stand in the way, oldest first. */
    readonly versions: readonly number[],
  ) {
    super("UNDO_CONFLICT", message);
  }
}

/**
 * A table feature, format or optional package that is not available.
 * @example
 * const error = await table.alter({ enableFeatures: ["icebergCompatV2"] }).catch((error: unknown) => error);
 * if (error instanceof UnsupportedError) console.log(error.code); // => DELTA_UNSUPPORTED_FEATURES_FOR_WRITE
 */
export class UnsupportedError extends DeltaError {
  /** Tells the class where `instanceof` cannot, as in a log. */
  override readonly name = "UnsupportedError";
}

/**
 * A log, checkpoint, data file or deletion vector that is damaged. The message names the file.
 * @example
 * try {
 *   await table.scan().toRows();
 * } catch (error) {
 *   if (!(error instanceof CorruptTableError)) throw error;
 *   console.error((await table.verify()).problems);
 * }
 */
export class CorruptTableError extends DeltaError {
  /** Tells the class where `instanceof` cannot, as in a log. */
  override readonly name = "CorruptTableError";
}

/**
 * The disk or object store failed or refused. After the code `COMMIT_STATE_UNKNOWN`, the commit may have landed.
 * @example
 * // With a txn, a second try cannot write the rows twice.
 * const load = () => table.write(rows, { mode: "append", txn: { appId: "nightly", version: 1 } });
 * await load().catch((error: unknown) => (error instanceof StorageError ? load() : Promise.reject(error)));
 */
export class StorageError extends DeltaError {
  /** Tells the class where `instanceof` cannot, as in a log. */
  override readonly name = "StorageError";
}

export function hasCode(error: unknown, code: ErrorCode): error is DeltaError {
  return error instanceof DeltaError && error.code === code;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortedError(signal);
}

export function abortedError(signal: AbortSignal): DeltaError {
  return new DeltaError("ABORTED", `The operation was aborted: ${messageOf(signal.reason)}`, { cause: signal.reason });
}
