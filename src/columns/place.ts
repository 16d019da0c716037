// Where a value came from, so that an error can name its row and column.

import { hexOf } from "../../common/bytes.js";
import { DataError, type ErrorCode } from "../../common/errors.js";
import type { DataType } from "../../log/schema/types.js";

export interface ValuePlace {
  /** The dotted name of the column; "" for the row itself. */
  readonly path: string;
  /** The input row, from 0, that holds the value at this index. */
  readonly rowOf: (index: number) => number;
  /** A sentence to add to any error. */
  readonly advice?: string;
}

/** Why a value cannot be stored. `reason` continues a sentence that begins with the value. */
export class Refusal extends Error {
  constructor(
    readonly code: ErrorCode,
    readonly reason: string,
    /** A type that holds this value, and as far as can be told the column's others. */
    readonly wider?: DataType,
  ) {
    super(reason);
  }
}

export function rowsFrom(firstRow: number): ValuePlace {
  return { path: "", rowOf: (index) => firstRow + index };
}

export function joinPath(path: string, name: string): string {
  return path === "" ? name : `${path}.${name}`;
}

export function fieldPlace(parent: ValuePlace, name: string): ValuePlace {
  return { ...parent, path: joinPath(parent.path, name) };
}

/** The place of a list's elements, counted from the first that its rows cover. */
export function elementPlace(parent: ValuePlace, offsets: Int32Array): ValuePlace {
  const rowOf = (index: number): number => parent.rowOf(offsets.findIndex((end) => end - offsets[0] > index) - 1);
  return { ...parent, rowOf };
}

export function describePlace(place: ValuePlace, index: number): string {
  return `Row ${place.rowOf(index) + 1}${place.path === "" ? "" : `, column "${place.path}"`}`;
}

/** The errors about a value that a wider type would take. */
export const tooNarrow = new WeakMap<Error, { readonly path: string; readonly wider: DataType }>();

export function valueError(place: ValuePlace, index: number, shown: string, refusal: Refusal): DataError {
  const value = shown.length > 80 ? `${shown.slice(0, 77)}...` : shown;
  const advice = place.advice === undefined ? "" : ` ${place.advice}`;
  const error = new DataError(refusal.code, `${describePlace(place, index)}: ${value} ${refusal.reason}${advice}`);
  if (refusal.wider) tooNarrow.set(error, { path: place.path, wider: refusal.wider });
  return error;
}

export function showBytes(bytes: Uint8Array): string {
  return `0x${hexOf(bytes.subarray(0, 48))}`;
}
