// One call of `writer.write`, from when it is made until it is answered.

import { UsageError } from "../../../common/errors.js";
import type { StructType } from "../../../log/schema/types.js";
import type { TableData } from "../../columns/input.js";
import { libraryOf } from "../../columns/libraries/recognize.js";
import { copyOf, estimateBytes, isRowObject, showValue } from "../../columns/objects/values.js";
import { Refusal, rowsFrom, valueError } from "../../columns/place.js";
import { inputFailed } from "../../columns/source.js";
import type { WriteRowsResult } from "./options.js";

export interface Txn {
  readonly appId: string;
  readonly version: bigint;
}

export interface PendingWrite {
  readonly rows: readonly object[];
  /** The validator's verdict. It is asked once however often the commit is planned, as it may change or remember a row. */
  validated?: Promise<TableData>;
  readonly bytes: number;
  readonly txn: Txn | undefined;
  readonly resolve: (result: WriteRowsResult) => void;
  readonly reject: (error: unknown) => void;
}

/** What a call's promise and records take, and a row's object, beside their values. */
const BYTES_PER_CALL = 200;
const BYTES_PER_ROW = 32;

/** A polars frame is a plain object too. */
const isRow = (value: unknown): boolean => isRowObject(value) && !libraryOf(value);

/** A deep copy of a call's rows, which the caller is then free to change. */
export function copyOfCall(data: unknown, schema: StructType | undefined): Pick<PendingWrite, "rows" | "bytes"> {
  if (!Array.isArray(data) && !isRow(data)) {
    throw new UsageError(
      "INVALID_INPUT",
      `A writer takes a row or an array of rows, not ${showValue(data)}. For a stream, an Arrow table or a data frame, use table.write.`,
    );
  }
  const given: readonly unknown[] = Array.isArray(data) ? data : [data];
  const rows: object[] = [];
  let bytes = BYTES_PER_CALL;
  for (const row of given) {
    try {
      if (!isRow(row)) throw new Refusal("INVALID_ROW", "is not a row. A row is an object with a key for each column.");
      // The copy of an object is an object.
      const copy = copyOf(row, schema, 0) as object;
      bytes += BYTES_PER_ROW + estimateBytes(copy, 0);
      rows.push(copy);
    } catch (error) {
      throw error instanceof Refusal ? valueError(rowsFrom(rows.length), 0, showValue(row), error) : inputFailed(error);
    }
  }
  return { rows, bytes };
}
