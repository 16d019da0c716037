// Sorting rows by SQL expressions, as Spark's ORDER BY does.

import { yieldToEventLoop } from "../../common/concurrency.js";
import { throwIfAborted, UnsupportedError } from "../../common/errors.js";
import { formatType } from "../../log/schema/ddl.js";
import { field, struct, type StructType } from "../../log/schema/types.js";
import { referencedColumns, type Expression } from "../../log/skipping/expression-tree.js";
import { valueAt } from "../../log/values/column-access.js";
import type { Batch, Column, Value } from "../../log/values/column.js";
import { batchBytes, concatBatches, copyBatches, takeBatch } from "../columns/batch.js";
import { asInt32s } from "../columns/buffers.js";
import { firstRows, type RowOrder, sortRows } from "../columns/sort-rows.js";
import { allRows } from "../columns/take.js";
import { bindExpression, type Scope } from "../expressions/bind.js";
import { fail } from "../expressions/call.js";
import { evaluate } from "../expressions/evaluate.js";
import { type Direction, orderBetween } from "../expressions/kernels/order.js";
import { parseSortItems } from "../expressions/parser/parse.js";
import type { SqlExpression } from "../expressions/sql-tag.js";
import { isOrdered } from "../expressions/types.js";

/** One item of an ORDER BY. */
export interface SortKey extends Direction {
  readonly expression: Expression;
}

const ROWS_PER_BATCH = 65_536;
const MAX_BYTES = 2 ** 30;
const SCAN_ADVICE =
  'Ask for fewer with "limit", "where" or "columns", raise "maxSortBytes", or use ORDER BY in deltalog/duckdb, which can sort on disk.';
const ASCENDING: Direction = { descending: false, nullsFirst: true };

/** The keys of a list such as "price DESC NULLS FIRST, id". */
export function bindSortKeys(orderBy: SqlExpression, scope: Scope): SortKey[] {
  return parseSortItems(orderBy).map(({ expression: text, descending, nullsFirst }) => {
    const expression = bindExpression(text, scope);
    if (referencedColumns(expression).length === 0) {
      fail("INVALID_EXPRESSION", `Cannot order by the constant ${text}. Name a column, or bind sql.identifier(name).`);
    }
    if (!isOrdered(expression.type)) {
      fail("DATATYPE_MISMATCH", `Cannot order by ${text}: values of ${formatType(expression.type)} have no order.`);
    }
    return { expression, descending, nullsFirst };
  });
}

/** The top-level columns that the keys need. */
export function sortColumns(keys: readonly SortKey[]): string[] {
  return [...new Set(keys.flatMap(({ expression }) => referencedColumns(expression)))];
}

export interface SortRequest {
  /** The columns of the result. Each batch starts with these, and may go on with others that only the keys need. */
  readonly schema: StructType;
  readonly keys: readonly SortKey[];
  /** Only the first this many rows are wanted. Without it, all rows are held in memory. */
  readonly limit?: number;
  /** It fails rather than hold more than this. Default: 1 GiB. */
  readonly maxBytes?: number;
  /** What that error tells the user to do, where a scan's options do not apply. */
  readonly advice?: string;
  readonly signal?: AbortSignal;
}

/** The rows in order. Those that tie stay in the order they came. */
export async function* sortBatches(batches: AsyncIterable<Batch>, request: SortRequest): AsyncGenerator<Batch, void> {
  const sorter = new Sorter(request);
  for await (const batch of batches) await sorter.add(batch);
  yield* sorter.finish();
}

/** Gathers rows, and drops those that can no longer be among the first `limit`. */
export class Sorter {
  /** The result's columns, then a column for each key, then each row's arrival, which breaks ties. */
  private readonly wide: StructType;
  private held: Batch[] = [];
  private heldRows = 0;
  private heldBytes = 0;
  private arrived = 0;
  /** The last of the best `limit` rows at some point. No row after it is wanted. */
  private last: Batch | undefined;

  constructor(private readonly request: SortRequest) {
    const keyFields = request.keys.map(({ expression }) => field("key", expression.type));
    this.wide = struct([...request.schema.fields, ...keyFields, field("arrival", "long")]);
  }

  /** The keys that a row must not come after; undefined until `limit` rows have been added. */
  cutoff(): Value[] | undefined {
    const { last, request } = this;
    const first = request.schema.fields.length;
    return last && request.keys.map(({ expression }, i) => valueAt(last.columns[first + i], expression.type, 0));
  }

  /** Of rows that tie, those of a lower `rank` come first, and then those added earlier. */
  async add(batch: Batch, rank = 0): Promise<void> {
    const { schema, keys, limit = Infinity, maxBytes = MAX_BYTES, advice = SCAN_ADVICE, signal } = this.request;
    throwIfAborted(signal);
    if (limit === 0) return;
    const columns = [
      ...batch.columns.slice(0, schema.fields.length),
      ...keys.map(({ expression }) => evaluate(expression, batch)),
      this.arrivals(batch.length, rank),
    ];
    let rows: Batch = { schema: this.wide, length: batch.length, columns };
    if (limit < Infinity) rows = this.candidates(rows, limit);
    if (rows.length > 0) {
      this.held.push(rows);
      this.heldBytes += batchBytes(rows);
    }
    this.heldRows += rows.length;
    // Waiting for half as many again keeps the work of trimming in step with the rows added.
    if (this.heldRows >= (this.last ? 1.5 * limit : limit)) this.trim(limit);
    if (this.heldBytes > maxBytes) {
      throw new UnsupportedError(
        "SORT_TOO_LARGE",
        `The rows to sort take more than ${maxBytes} bytes of memory. ${advice}`,
      );
    }
    await yieldToEventLoop();
  }

  async *finish(): AsyncGenerator<Batch, void> {
    const { schema, limit, signal } = this.request;
    const all = concatBatches(this.wide, this.held.splice(0));
    const rows = (await sortRows(all.length, this.order(all, all), signal)).subarray(0, limit);
    const result = { schema, length: all.length, columns: all.columns.slice(0, schema.fields.length) };
    for (let start = 0; start < rows.length; start += ROWS_PER_BATCH) {
      yield takeBatch(result, rows.subarray(start, start + ROWS_PER_BATCH));
    }
  }

  private arrivals(length: number, rank: number): Column {
    const values = new BigInt64Array(length);
    const words = asInt32s(values);
    for (let row = 0; row < length; row++) {
      words[2 * row] = this.arrived++;
      words[2 * row + 1] = rank;
    }
    return { layout: "int64", length, validity: null, values };
  }

  /** The rows that may be wanted, as a copy, since a view would keep the whole batch in memory. */
  private candidates(batch: Batch, limit: number): Batch {
    let rows = allRows(batch.length);
    if (this.last) {
      const order = this.order(batch, this.last);
      let count = 0;
      for (let row = 0; row < batch.length; row++) if (order(row, 0) < 0) rows[count++] = row;
      rows = rows.subarray(0, count);
    }
    if (rows.length > limit) rows = firstRows(rows, limit, this.order(batch, batch));
    return copyBatches(this.wide, [takeBatch(batch, rows)]);
  }

  private trim(limit: number): void {
    const all = concatBatches(this.wide, this.held);
    const rows = firstRows(allRows(all.length), limit, this.order(all, all));
    this.held = [takeBatch(all, rows)];
    this.heldRows = limit;
    this.heldBytes = batchBytes(this.held[0]);
    this.last = takeBatch(this.held[0], Uint32Array.of(limit - 1));
  }

  private order(left: Batch, right: Batch): RowOrder {
    const first = this.request.schema.fields.length;
    return [...this.request.keys, ASCENDING]
      .map((key, i) => {
        const at = first + i;
        return orderBetween(left.columns[at], right.columns[at], this.wide.fields[at].type, key);
      })
      .reduceRight((rest, order) => (a, b) => order(a, b) || rest(a, b));
  }
}
