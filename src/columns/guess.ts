// Lets a write start on rows whose types are only a guess, and start again if the guess was wrong.

import { DeltaError, hasCode, StorageError } from "../../common/errors.js";
import type { TableData } from "./input.js";

export const GUESS: unique symbol = Symbol("deltalog.guess");

/** Rows, such as those of a large CSV file, whose types are certain only once all of them have been read. */
export interface GuessingSource {
  [GUESS](): GuessedRows;
}

export interface GuessedRows {
  /** They may guess when they are first opened, and then end only if the guess holds. The second time they do not. */
  readonly rows: TableData;
  /** Whether rows have been handed out whose types may be wrong. */
  isInDoubt(): boolean;
}

/** Thrown in place of the end of the rows. */
export class WrongGuess extends Error {}

/** `attempt` must leave nothing behind if it fails. */
export async function withGuessedTypes<T>(data: TableData, attempt: (rows: TableData) => Promise<T>): Promise<T> {
  // The write itself refuses data that is no object.
  const guessed = (data as Partial<GuessingSource> | null | undefined)?.[GUESS]?.();
  if (!guessed) return attempt(data);
  try {
    return await attempt(guessed.rows);
  } catch (error) {
    if (!guessed.isInDoubt() || !mayComeFromTypes(error)) throw error;
    return attempt(guessed.rows);
  }
}

function mayComeFromTypes(error: unknown): boolean {
  if (!(error instanceof DeltaError)) return error instanceof WrongGuess;
  return !(error instanceof StorageError || hasCode(error, "ABORTED"));
}
