// Passes the rows of a write through the caller's validator: any that follows Standard Schema (standardschema.dev).

import { yieldToEventLoop } from "../../common/concurrency.js";
import { DataError } from "../../common/errors.js";
import { splitBatch } from "../columns/batch.js";
import {
  BATCHES,
  type BatchSource,
  checkData,
  type InputBatch,
  markAsRead,
  openInput,
  type TableData,
} from "../columns/input.js";
import { libraryOf } from "../columns/libraries/recognize.js";
import { isPlain, isRowObject } from "../columns/objects/values.js";
import { toRows } from "../columns/rows.js";
import { inputFailed } from "../columns/source.js";
import { readsBehind, withReads } from "../scan/provenance.js";

/** One reason why a row failed its validator. */
interface ValidationIssue {
  /** The validator's own words, which deltalog's error quotes. */
  readonly message: string;
  /** The keys that lead from the row to the value at fault. Absent if it is the row as a whole. */
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** A validator's answer: the row to write, or why it is refused. */
type ValidationResult =
  { readonly value: unknown; readonly issues?: undefined } | { readonly issues: readonly ValidationIssue[] };

/** The part of a Standard Schema that deltalog uses. The schemas of zod, valibot and arktype all have it. */
export interface RowValidator {
  /** The key under which every Standard Schema keeps its interface. */
  readonly "~standard": {
    /** Gives `{ value }` for a row that passes, and `{ issues }` for one that fails. */
    readonly validate: (value: unknown) => ValidationResult | Promise<ValidationResult>;
  };
}

const ROWS_AT_ONCE = 2048;

/** The same data, which fails at the first row that the validator refuses. Only an array is checked at once. */
export async function validated(data: TableData, validator: RowValidator): Promise<TableData> {
  checkData(data);
  const checker = new RowChecker(validator);
  if (Array.isArray(data) || libraryOf(data)) return checker.item(data) as Promise<TableData>;
  async function* items(): AsyncGenerator<object, void> {
    markAsRead(data);
    for await (const item of data) yield (await checker.item(item)) as object;
  }
  const checked: TableData & Partial<BatchSource> = { [Symbol.asyncIterator]: items };
  if (BATCHES in data) {
    checked[BATCHES] = async (target, context) => {
      const input = await (data as BatchSource)[BATCHES](target, context);
      return { ...input, batches: checker.batches(input.batches) };
    };
  }
  return withReads(checked, () => readsBehind(data));
}

class RowChecker {
  private seen = 0;

  constructor(private readonly validator: RowValidator) {}

  /** What to write for a row, an array or a table. Anything else is left for the write to refuse. */
  async item(item: unknown): Promise<unknown> {
    if (libraryOf(item)) {
      const input = await openInput(item as TableData, { allowExtra: true, timeZone: "UTC" });
      for await (const batch of input.batches) await this.batch(batch);
      return item;
    }
    if (!Array.isArray(item)) return isRowObject(item) ? withDroppedKeys(await this.row(item), item) : item;
    const items: unknown[] = [];
    for (const inner of item) items.push(await this.item(inner));
    return items;
  }

  async *batches(batches: AsyncIterable<InputBatch>): AsyncGenerator<InputBatch, void> {
    for await (const batch of batches) {
      await this.batch(batch);
      yield batch;
    }
  }

  private async batch(batch: InputBatch): Promise<void> {
    for (const part of splitBatch(batch, ROWS_AT_ONCE, Infinity)) for (const row of toRows(part)) await this.row(row);
  }

  private async row(row: object): Promise<unknown> {
    if (++this.seen % ROWS_AT_ONCE === 0) await yieldToEventLoop();
    let result;
    try {
      result = await this.validator["~standard"].validate(row);
    } catch (error) {
      throw inputFailed(error);
    }
    if (!result.issues) return result.value;
    const issues = result.issues.slice(0, 5).map(describeIssue).join("; ");
    throw new DataError("ROW_VALIDATION_FAILED", `Row ${this.seen} fails the table's validator: ${issues}`, {
      cause: result.issues,
    });
  }
}

function describeIssue({ message, path = [] }: ValidationIssue): string {
  const keys = path.map((step) => String(typeof step === "object" ? step.key : step));
  return keys.length === 0 ? message : `"${keys.join(".")}": ${message}`;
}

/** Validators strip the keys that they were not told of. Writing only what is left would lose those values unseen. */
function withDroppedKeys(output: unknown, input: unknown): unknown {
  if (output === input) return output;
  if (Array.isArray(output) && Array.isArray(input)) {
    return output.length === input.length ? output.map((item, i) => withDroppedKeys(item, input[i])) : output;
  }
  if (!isRowObject(output) || !isPlain(output) || !isRowObject(input)) return output;
  // An instance's getters would not survive a copy.
  if (!isPlain(input)) return input;
  const kept = Object.entries(output).map(([key, value]) => [key, withDroppedKeys(value, input[key])]);
  return { ...input, ...Object.fromEntries(kept) };
}
